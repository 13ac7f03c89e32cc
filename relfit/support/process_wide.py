"""Settings that belong to the whole process: warnings, BLAS threads and matplotlib's style."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

# Each is put back as it was found, which works only if threads take turns.
_TURN = threading.RLock()


@contextmanager
def own_settings() -> Iterator[None]:
    """No other thread changes a setting meanwhile, and the warning filters are put back afterwards."""
    with _TURN, warnings.catch_warnings():
        yield


@cache
def _thread_pools() -> Any:
    import scipy.linalg  # noqa: F401 (loads scipy's own BLAS, so that the controller finds it)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def quiet_and_repeatable() -> Iterator[None]:
    """For other libraries' solvers: one BLAS thread, since their number changes the last digits; and no
    warnings, since callers check the result.
    """
    with own_settings(), _thread_pools().limit(limits=1, user_api="blas"):
        warnings.simplefilter("ignore")
        yield
