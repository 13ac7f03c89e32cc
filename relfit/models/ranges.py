"""The ranges that a parameter may have, and the coordinate in which each is searched."""

from collections.abc import Callable
from dataclasses import dataclass

from relfit.errors import InputError
from relfit.support import checks


def _share(name: str, value: object) -> float:
    result = checks.positive(name, value)
    if result > 1:
        raise InputError(f"{name} is a share, so it must be at most 1, not {result:g}.")
    return result


@dataclass(frozen=True)
class Range:
    """With x the coordinate, a parameter is e^(sign·x) if it is `logged`, and otherwise x times its size."""

    check: Callable[[str, object], float]
    logged: bool = False
    sign: float = 1.0
    floored: bool = False  # x ≥ 0, and the best fit may lie at 0
    # The c of c^t. Its logarithm stands in for it, as log_c, since c itself may round to 1 or overflow.
    base: bool = False


RANGES = {
    "positive": Range(checks.positive, logged=True),
    "non-negative": Range(checks.non_negative, floored=True),
    "real": Range(checks.finite),
    "share": Range(_share, logged=True, sign=-1.0, floored=True),
    "base": Range(checks.positive, base=True),
}
