"""Numbers with only the digits that they deserve. These functions are also the types of a table's columns."""

import math
import re
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, Protocol

import numpy as np

from relfit.estimates import Estimate, Test
from relfit.report.document import KeyFigure
from relfit.support.arrays import Array
from relfit.support.words import number, plain

# An age this many times the oldest seen is not shown.
BEYOND = 20.0
_FAR = 1e6


class Estimated(Protocol):
    @property
    def value(self) -> float: ...
    @property
    def lower(self) -> float: ...
    @property
    def upper(self) -> float: ...


def ends_of(figures: Iterable[Estimated | None]) -> Array:
    """The values, the lower and the upper limits as three rows, with NaN for what is unknown."""
    return np.array([(None,) * 3 if f is None else (f.value, f.lower, f.upper) for f in figures], float).T


def digits(count: int) -> Callable[[float], str]:
    return partial(number, digits=count)


def worked_out(figure: str) -> str:
    """A figure that is written already, and is set right as numbers are."""
    return figure


def whole_percent(share: float) -> str:
    return f"{share:.0%}"


def known(value: Any) -> bool:
    return value is not None and not math.isnan(value)


def _places(value: float, error: float) -> int:
    """Down to the second digit of the error, or its first if that is 3 or more."""
    if not (0 < abs(value) < math.inf and 0 < error < math.inf):
        return 3
    return min(max(math.floor(math.log10(abs(value))) - math.floor(math.log10(error / 3)) + 1, 2), 12)


def limits(value: float, lower: float, upper: float) -> tuple[str, str, str]:
    sides = [side for side in (value - lower, upper - value) if side > 0]
    error = min(sides, default=math.nan)
    most = _places(value, error)
    low, high = (
        number(end, min(_places(end, error), most + 1 if abs(end) < 3 * abs(value) else 2))
        for end in (lower, upper)
    )
    # So far from the value, a limit's digits are only the formula's.
    return (
        number(value, most),
        "0" if 0 < lower < value / _FAR else low,
        "∞" if upper > _FAR * value > 0 else high,
    )


def estimate(e: Estimate) -> str:
    if not known(e.lower) or not known(e.upper) or e.lower == e.upper:
        return number(e.value, 4 if not known(e.stderr) else _places(e.value, e.stderr))
    return "{} ({} to {})".format(*limits(e.value, e.lower, e.upper))


def life(e: Estimate, oldest: float | None, limits: bool = True) -> str:
    """An age, unless it lies so far past the `oldest` seen that its digits are only the formula's."""
    reach = math.inf if oldest is None else BEYOND * oldest
    if e.value > reach:
        return "beyond the data"
    if not limits:
        return number(e.value)
    return f"{number(e.value, 2)} ({number(e.lower, 2)} or more)" if e.upper > 50 * reach else estimate(e)


def key_figure(label: str, text: str, unit: str = "") -> KeyFigure:
    """From a figure as it is written, with its interval in brackets."""
    value, limits, words = re.fullmatch(r"(.*?)(?: \((.*?)\)(.*))?", text, re.DOTALL).groups("")  # type: ignore[union-attr]
    unit = "" if value.startswith("beyond") else f"{words} {unit}".strip()
    return KeyFigure(label, value, unit, limits)


def count(e: Estimate) -> str:
    """A forecast of whole failures."""
    if not known(e.lower):
        return number(e.value)
    return f"{expected(e.value)} ({plain(e.lower)} to {plain(e.upper)})"


def expected(value: float) -> str:
    return plain(round(value)) if 10 <= value < 1000 else number(value, 2 if value < 10 else 3)


def chance(p: float, digits: int = 3) -> str:
    """A probability, with enough digits to show its distance from 1."""
    if not 0.5 < p < 1:
        return "1" if p == 1 else number(p, digits)
    return f"{p:.{min(digits - 1 - math.floor(math.log10(1 - p)), 15)}f}"


def reliability(e: Estimate) -> str:
    return (
        f"{chance(e.value, 2)} ({chance(e.lower, 2)} to {chance(e.upper, 2)})"
        if known(e.lower)
        else chance(e.value, 4)
    )


def share(p: float) -> str:
    """A percentage that never rounds to a false 0% or 100%. Shares that add up to 1 may miss it by a hair."""
    if not 0.5 < p < 1 - 1e-12:
        return f"{number(100 * p, 2)}%"
    return f"{100 * p:.{max(-1 - math.floor(math.log10(1 - p)), 0)}f}%"


def odds(p: float) -> str:
    """The chance that a statement is true. No model of field data supports more than this many nines."""
    return "over 99.9%" if p > 0.999 else "under 0.1%" if p < 0.001 else share(p)


def p_of(test: Test) -> str:
    return (
        "no test"
        if not known(test.p_value)
        else "<0.001"
        if test.p_value < 0.001
        else number(test.p_value, 2)
    )


def verdict(test: Test) -> str:
    return "not tested" if not known(test.p_value) else "rejected" if test.rejected else "not rejected"


def fits(test: Test) -> str:
    return "untested" if not known(test.p_value) else "does not fit" if test.rejected else "fits"


def shares(e: Estimate) -> str:
    return share(e.value) + (f" ({share(e.lower)} to {share(e.upper)})" if known(e.lower) else "")


def tenths(value: float) -> str:
    return f"{value:,.1f}" if math.isfinite(value) else number(value)


def money(amount: float) -> str:
    """To three digits, and in millions where it is large."""
    return f"{number(amount / 1e6)} million" if abs(amount) >= 1e6 else number(amount) if amount else "0"


def money_range(e: Estimate) -> str:
    size, word = (1e6, " million") if max(abs(e.lower), abs(e.upper)) >= 1e6 else (1.0, "")
    return "{} ({} to {})".format(*(number(part / size, 2) for part in (e.value, e.lower, e.upper))) + word


def failed(surviving: Estimate) -> str:
    return shares(Estimate(1 - surviving.value, math.nan, 1 - surviving.upper, 1 - surviving.lower))
