"""The conditions under which other libraries' solvers run."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

# Both settings belong to the whole process, so threads take turns.
_TURN = threading.RLock()


@cache
def _thread_pools() -> Any:
    import scipy.linalg  # noqa: F401 (loads scipy's own BLAS, so that the controller finds it)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def quiet_and_repeatable() -> Iterator[None]:
    """One BLAS thread, since their number changes the last digits; and no warnings, since callers check the
    result.
    """
    with _TURN, _thread_pools().limit(limits=1, user_api="blas"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield
