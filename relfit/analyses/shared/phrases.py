"""Rates, availabilities and times as an engineer would say them, in the records' own units."""

import datetime
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from relfit.estimates import Estimate
from relfit.records.account import Account
from relfit.report import show
from relfit.report.show import Estimated, estimate, known
from relfit.report.table import Column
from relfit.support import units
from relfit.support.words import number, plain

if TYPE_CHECKING:
    from relfit.fitting.life import AtTime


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

    def figure(self, e: Estimated) -> str:
        parts = e.value, getattr(e, "stderr", math.nan), e.lower, e.upper
        return estimate(Estimate(*(self.factor * part for part in parts)))


class TimeUnit(NamedTuple):
    """A way to say times: multiplied by `factor`, they are so many `words`."""

    factor: float
    words: str

    @classmethod
    def of(cls, typical: float, unit: str) -> "TimeUnit":
        """The records' own unit, unless a typical time is a small fraction of it."""
        seconds = typical * units.SECONDS.get(unit, math.nan)
        if not (0 < typical < 0.2 and seconds > 0):
            return cls(1.0, units.plural(unit))
        own = next((name for name in ("day", "hour", "minute") if seconds >= units.SECONDS[name]), "second")
        return cls(units.SECONDS[unit] / units.SECONDS[own], units.plural(own))

    def text(self, time: float) -> str:
        return number(self.factor * time)

    def scaled(self, e: Estimate) -> Estimate:
        return Estimate(*(self.factor * part for part in e.to_dict().values()))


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


def availability_text(up: Estimated | None, least_places: int = 0) -> str:
    """As percentages, down to the digit that the interval leaves meaningful."""
    if up is None:
        return "–"
    if not known(up.lower):
        return f"{100 * up.value:.{min(max(-math.floor(math.log10(max(1 - up.value, 1e-9))), 1), 7)}f}%"
    width = max(min(up.upper - min(up.lower, up.value), 3 * (1 - up.value)), 1e-11)
    places = min(max(-math.floor(math.log10(100 * width / 5)), least_places), 9)
    return "{:.{p}f}% ({:.{p}f} to {:.{p}f})".format(
        *(100 * x for x in (up.value, up.lower, up.upper)), p=places
    )


def exact_share(up: float) -> str:
    """An availability as counted, with two digits of its downtime and at least one decimal."""
    places = min(max(-math.floor(math.log10(1 - up)) - 1, 1), 7) if up < 1 - 1e-12 else 0
    return f"{100 * up:.{places}f}%" if known(up) else "–"


def rate_text(rate: Estimated) -> str:
    if not known(rate.lower):
        return number(rate.value)
    return "{} ({} to {})".format(*show.limits(rate.value, rate.lower, rate.upper))


def at_columns(time: str, per: str) -> list[Column]:
    """Of the figures at the times that were asked for."""
    return [
        Column("time", time, plain),
        Column("rate", f"Rate {per}", estimate),
        Column("reliability", "Reliability", show.reliability),
    ]


def at_findings(rows: Sequence["AtTime"], account: Account, repeats: bool) -> list[tuple[str, str]]:
    """The share failed by each age that was asked for."""
    whole = "of 1 km lengths" if account.per == "km" else "of units"
    return [
        (
            f"At {plain(row.time)}",
            f"By {'age' if account.axis == 'age' else 'time'} {units.amount(row.time, account.unit)}, "
            f"{show.failed(row.reliability)} {whole} have failed{' at least once' * repeats}. The "
            f"reliability is {show.reliability(row.reliability)}, and the rate {rate(row.rate, account)}.",
        )
        for row in rows[:5]
    ]
