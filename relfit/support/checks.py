"""Checks on the numbers and names that callers pass in."""

import math
from collections.abc import Collection, Iterable
from numbers import Real
from typing import Any

from relfit.errors import InputError
from relfit.support.words import quoted, suggestion


def finite(name: str, value: object) -> float:
    if isinstance(value, Real) and not isinstance(value, bool) and -1e308 < value < 1e308:  # type: ignore[operator]
        return float(value)
    given = f"the text {quoted(value)}" if isinstance(value, str) else quoted(value)
    raise InputError(f"{name} must be a finite number, not {given}.")


def positive(name: str, value: object) -> float:
    result = finite(name, value)
    if result <= 0:
        raise InputError(f"{name} must be above 0, not {result:g}.")
    return result


def non_negative(name: str, value: object) -> float:
    result = finite(name, value)
    if result < 0:
        raise InputError(f"{name} must be 0 or more, not {result:g}.")
    return result


def whole(name: str, value: object, most: float = math.inf, least: int = 1) -> int:
    result = finite(name, value)
    if not result.is_integer() or result < least:
        raise InputError(f"{name} must be a whole number of {least} or more, not {result:g}.")
    if result > most:
        raise InputError(f"{name} is {result:,.0f}, and the limit is {most:,.0f}. Give a smaller number.")
    return int(result)


def probability(name: str, value: object, or_zero: bool = False) -> float:
    result = finite(name, value)
    if not (0 < result < 1 or (or_zero and result == 0)):
        hint = f" For {result:g}%, give {result / 100:g}." if 1 <= result < 100 else ""
        raise InputError(f"{name} must lie between 0 and 1, not {result:g}.{hint}")
    return result


def choice(name: str, value: object, known: Collection[str]) -> str:
    if not isinstance(value, str) or value not in known:
        raise InputError(f"Unknown {name} {quoted(value)}. {suggestion(value, known)}")
    return value


def several(value: object) -> tuple[Any, ...]:
    """None, one value or many, as a tuple."""
    if value is None:
        return ()
    return tuple(value) if isinstance(value, Iterable) and not isinstance(value, str) else (value,)


def times(name: str, values: object) -> tuple[float, ...]:
    return tuple(non_negative(name, value) for value in several(values))


def worth(value: object) -> float:
    """Of a prior, in failures."""
    if not 0.1 <= (result := finite("⟦worth⟧", value)) <= 1e6:
        raise InputError(
            "⟦worth⟧ is the number of failures that the prior counts for, from 0.1 to a million; not "
            f"{result:g}. To go by the records alone, leave out the ⟦prior⟧."
        )
    return result
