"""The periods of a forecast: calendar steps back and forth from the end of the record."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from relfit.errors import InputError
from relfit.records.account import Account
from relfit.records.exposure import Exposure
from relfit.records.ledger import MONTHS
from relfit.support import checks, limits, units
from relfit.support.arrays import Array
from relfit.support.words import counted

SECONDS = {per: months * units.YEAR / 12 or 7 * units.DAY for per, months in MONTHS.items()}
PER_YEAR = {"year": 1, "quarter": 4, "month": 12, "week": 52}
AGEING = ("levels-off", "continues", "stops")  # what a trend does beyond the record
_USUAL_HORIZON = {"year": 5, "quarter": 4, "month": 12, "week": 8}


@dataclass(frozen=True, eq=False)
class Periods:
    """Edges on the clock that starts with the window. `past` periods are on record; the rest are to come."""

    per: str  # a calendar period, or so many of the records' unit
    unit: str
    edges: Array
    past: int
    days: Array | None = None  # each edge's date
    ageing: str = AGEING[0]

    @property
    def horizon(self) -> int:
        return len(self.edges) - 1 - self.past

    @property
    def now(self) -> float:
        return float(self.edges[self.past])

    @property
    def ahead(self) -> Array:
        """The edges of the periods to come, counted from now."""
        return np.asarray(self.edges[self.past :] - self.now)

    @cached_property
    def times(self) -> Array:
        """Each period's middle in lengths of the record, from −½ to ½ within it.

        Beyond it they usually level off at 1½, so that a trend is followed for no longer than it was seen.
        """
        middles = (self.edges[:-1] + self.edges[1:]) / 2 / self.now
        beyond = {"levels-off": np.tanh(middles - 1), "continues": middles - 1, "stops": 0.0}[self.ageing]
        return np.asarray(np.where(middles > 1, 0.5 + beyond, middles - 0.5))

    @property
    def seasons(self) -> Array | None:
        """Each period's middle in years, where the record can show a season."""
        if self.days is None or self.per == "year" or np.ptp(self.days[: self.past + 1].astype(int)) < 365:
            return None
        days = self.days.astype(float)
        return np.asarray((days[:-1] + days[1:]) / 2 * units.DAY / units.YEAR)

    def earlier(self, past: int, horizon: int) -> Self:
        """As they stood after so many periods."""
        kept = slice(past + horizon + 1)
        return replace(
            self, edges=self.edges[kept], past=past, days=None if self.days is None else self.days[kept]
        )

    def bounds(self, first: int, last: int) -> tuple[str | float, str | float]:
        """From one edge to another. With dates, the first and the last day."""
        if self.days is None:
            return float(f"{self.edges[first]:.12g}"), float(f"{self.edges[last]:.12g}")
        return str(self.days[first]), str(self.days[last] - np.timedelta64(1, "D"))

    def spelt(self, count: int) -> str:
        """So many periods, in words."""
        return (
            counted(count, self.per) if self.per in MONTHS else units.amount(count * self.ahead[1], self.unit)
        )

    def places(self, clock: Array) -> Array:
        """Moments as numbers of periods since the window opened."""
        return np.asarray(np.interp(clock, self.edges[: self.past + 1], np.arange(self.past + 1)))


def periods_of(account: Account, exposure: Exposure, per: str | None, horizon: int | None) -> Periods:
    """What is not given is chosen from the record. Records on no clock have only periods to come."""
    size, on_clock = units.SECONDS.get(account.unit), not math.isnan(exposure.length)
    length = exposure.length if on_clock else float(exposure.leave.max())
    if per and size is None:
        raise InputError(
            f"These records count {units.plural(account.unit)}, which cannot be turned into {per}s. Leave "
            "out ⟦per⟧, or name their unit of time with ⟦unit⟧."
        )
    if size and (per or account.opened is not None):
        per = _calendar_period(account, exposure, length * size, per)
        step = SECONDS[per] / size
    else:
        # Undated hours may be running hours, so they stay hours, and a horizon counts them.
        step = 1.0 if 4 <= length <= 60 else float(f"{length / 20:.0e}")
        if horizon:
            parts = max(
                n
                for n in range(1, 61)
                if n == 1 or (horizon % n == 0 and not horizon / n < on_clock * length / 100)
            )
            step, horizon = horizon / parts, parts
        per = account.unit if step == 1 and account.unit in MONTHS else units.amount(step, account.unit)
    if on_clock and length / step > limits.BINS:
        raise InputError(
            f"The record is too long for periods of {per}: the limit is {limits.BINS:,} of them. Give a "
            "longer ⟦per⟧ or ⟦horizon⟧."
        )
    past = max(math.ceil(length / step - 0.02), 1)
    horizon = (
        checks.whole("⟦horizon⟧", horizon, limits.PERIODS)
        if horizon
        else min(max(round(past / 4), 1), _USUAL_HORIZON.get(per, 5))
    )
    steps, days = np.arange(-past * on_clock, horizon + 1), None
    if account.opened is None or size is None or not on_clock:
        edges = length * on_clock + step * steps
    else:
        # A change of the clocks may put the window's last midnight an hour late.
        today = np.datetime64(math.ceil((account.opened + length * size - 3601) / units.DAY), "D")
        days = _dates(today, MONTHS[per], steps)
        days[0] = np.datetime64(math.floor(account.opened / units.DAY), "D")
        edges = (days.astype(float) * units.DAY - account.opened) / size
    if on_clock:
        edges[0], edges[past] = 0.0, max(edges[past], length)
    return Periods(per, account.unit, edges, past * on_clock, days)


def _dates(today: np.datetime64, months: int, steps: Array) -> Array:
    if not months:
        return np.asarray(today + 7 * steps)
    month = today.astype("datetime64[M]")
    first, following = ((month + months * steps + later).astype("datetime64[D]") for later in (0, 1))
    return np.asarray(np.minimum(first + (today - month), following - 1))


def grain_of(account: Account, exposure: Exposure) -> str | None:
    """The "year", "month" or "day" to which the failures' dates are rounded, if they are."""
    if account.opened is None or not exposure.repeats:
        return None
    moments = np.round(account.opened + exposure.clock * units.SECONDS[account.unit], -1) / units.DAY
    days = np.unique(np.floor(moments)).astype("datetime64[D]")
    for grain, code, slack in (("year", "Y", 1), ("month", "M", 0)):
        if len(days) >= 4 and np.ptp((days - days.astype(f"datetime64[{code}]")).astype(int)) <= slack:
            return grain
    return None if (moments % 1).any() else "day"


def completed(account: Account, exposure: Exposure) -> Exposure:
    """A window that ends on the last date takes in the rest of that day, month or year."""
    grain = grain_of(account, exposure)
    if grain is None or account.opened is None or exposure.serving is None:
        return exposure
    size = units.SECONDS[account.unit]
    if (exposure.length - exposure.clock.max(initial=0)) * size > 1:
        return exposure
    last = np.datetime64(round((account.opened + exposure.length * size) / units.DAY), "D")
    following = _dates(last, MONTHS[grain], np.array(1)) if grain in MONTHS else last + np.timedelta64(1, "D")
    more = float((following - last).astype(int)) * units.DAY / size
    return replace(
        exposure, leave=exposure.leave + more * (exposure.serving > 0), length=exposure.length + more
    )


def _calendar_period(account: Account, exposure: Exposure, seconds: float, given: str | None) -> str:
    """Years for a long record, unless its assets each fail about monthly; but never finer than its dates."""
    grain = grain_of(account, exposure)
    grain = grain if grain in MONTHS else "week"
    if given and SECONDS[given] < SECONDS[grain]:
        raise InputError(
            f"The dates give only the {grain} of each failure, not its {given}. Give ⟦per {grain}⟧."
        )
    busy = len(exposure) > 1 and exposure.count.sum() > 12 * len(exposure) * seconds / units.YEAR
    usual = (
        "year"
        if seconds > 2.9 * units.YEAR and not busy
        else "month"
        if seconds > 0.49 * units.YEAR
        else "week"
    )
    return given or max(usual, grain, key=SECONDS.__getitem__)
