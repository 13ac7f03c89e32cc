"""Numbers with only the digits that they deserve, and the names of their units."""

import datetime
import math
import re
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

import numpy as np

from relfit.records.account import Account
from relfit.report.document import KeyFigure
from relfit.results import Estimate, Test
from relfit.support import units
from relfit.support.arrays import Array
from relfit.support.words import number, plain

if TYPE_CHECKING:
    from relfit.fitting.fit import Fit


# An age this many times the oldest seen is not shown.
BEYOND = 20.0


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


def known(value: Any) -> bool:
    return value is not None and not math.isnan(value)


def _digits(value: float, doubt: float) -> int:
    """Down to the second digit of the doubt, or its first if that is 3 or more."""
    if not (0 < abs(value) < math.inf and 0 < doubt < math.inf):
        return 3
    return min(max(math.floor(math.log10(abs(value))) - math.floor(math.log10(doubt / 3)) + 1, 2), 12)


def limits(value: float, lower: float, upper: float) -> tuple[str, str, str]:
    sides = [side for side in (value - lower, upper - value) if side > 0]
    doubt = min(sides, default=math.nan)
    digits = _digits(value, doubt)
    low, high = (
        number(end, min(_digits(end, doubt), digits + 1 if abs(end) < 3 * abs(value) else 2))
        for end in (lower, upper)
    )
    return number(value, digits), low, high


def estimate(e: Estimate) -> str:
    if not known(e.lower) or not known(e.upper) or e.lower == e.upper:
        return number(e.value, 4 if not known(e.stderr) else _digits(e.value, e.stderr))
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


class Per(NamedTuple):
    """A way to say rates: multiplied by `factor`, they are so many failures `words`."""

    factor: float
    words: str

    @classmethod
    def of(cls, account: Account, typical: float) -> "Per":
        """Such that a typical rate is 1 or more, unless it is near that already."""
        power = min(-math.floor(math.log10(typical)), 12) if 0 < typical < 0.1 else 0
        many = {6: "million", 9: "billion"}.get(power, f"{10**power:,}")
        if not account.per:
            return cls(
                10**power, f"per {many} {units.plural(account.unit)}" if power else f"per {account.unit}"
            )
        subject = f"{many} {account.per}{'s' * (account.per != 'km')}" if power else account.per
        each = (
            f"{'an' if account.unit == 'hour' else 'a'} {account.unit}"
            if account.unit in units.SECONDS
            else f"per {account.unit}"
        )
        return cls(10**power, f"per {subject} {each}")

    def figure(self, e: Estimate) -> str:
        return estimate(Estimate(*(self.factor * part for part in (e.value, e.stderr, e.lower, e.upper))))


def rate(e: Estimate, account: Account) -> str:
    """As an engineer would say it: "5.9 per 10,000 units a year", or "one failure every 180 hours"."""
    if account.unit != "year" and account.per != "km" and 0 < e.value < 0.5:
        between = Estimate(1 / e.value, math.nan, 1 / e.upper, 1 / e.lower if e.lower else math.inf)
        shown = estimate(between) if known(e.lower) else number(between.value, 2)
        return f"one failure every {shown} {units.plural(account.unit)}" + f" per {account.per}" * bool(
            account.per
        )
    per = Per.of(account, e.value)
    return f"{per.figure(e) if known(e.lower) else number(per.factor * e.value, 2)} {per.words}"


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


def rate_unit(account: Account) -> str:
    return f"per {account.exposure_unit}"


def time_axis(account: Account) -> str:
    if account.axis == "calendar":
        return (
            f"Time since {account.window[0] if account.window else 'the first row'} "
            f"({units.plural(account.unit)})"
        )
    return f"Age ({units.plural(account.unit)})"


def moment(account: Account, clock: float) -> datetime.datetime | None:
    """The date of a point on the window's clock, if the records are dated."""
    seconds = None if account.opened is None else account.opened + clock * units.SECONDS[account.unit]
    if seconds is None or seconds > 2.5e11:
        return None
    return datetime.datetime(1970, 1, 1) + datetime.timedelta(seconds=seconds)


def period(account: Account, start: float, end: float) -> str:
    first, last = moment(account, start), moment(account, end)
    if first is None or last is None:
        return f"{plain(start)} to {plain(end)}"
    if units.SECONDS[account.unit] < units.DAY:
        return f"{first:%Y-%m-%d %H:%M} to {last:%Y-%m-%d %H:%M}"
    slack = datetime.timedelta(days=2)
    if account.unit == "year" and (first + slack).timetuple().tm_yday <= 4:
        years = (first + slack).year, (last - slack).year
        return str(years[0]) if years[0] == years[1] else f"{years[0]}–{years[1]}"
    return f"{first:%Y-%m-%d} to {last:%Y-%m-%d}"


def ahead(account: Account, start: float, end: float) -> str:
    if account.opened is None:
        return f"in the next {units.amount(end - start, account.unit)}"
    return f"in {period(account, start, end)}"


def fit_name(fit: "Fit") -> str:
    return f"{fit.model.name} ({fit.method}{', bin start' if fit.bin_time == 'start' else ''})"
