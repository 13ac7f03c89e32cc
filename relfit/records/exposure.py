"""Records on the calendar: who is in service now, and what a model expects period by period."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from relfit.errors import InputError
from relfit.fitting.goodness.chi_square import cell_starts
from relfit.models.lifetime import Lifetime
from relfit.records.base import AgeRecords
from relfit.records.events import Events
from relfit.records.lifetimes import Lifetimes
from relfit.records.table import Table
from relfit.results import Test
from relfit.support.arrays import Array, dot, tally


@dataclass(frozen=True, eq=False)
class Stock:
    """The assets in service: their ages now, and their sizes."""

    ages: Array
    size: Array
    repeats: bool
    names: Array | None = None

    @classmethod
    def of(cls, records: AgeRecords, width: float | None) -> "Stock":
        if isinstance(records, Events):
            now = records.in_service
            return cls(records.leave[now], records.size[now], True, records.assets[now])
        if isinstance(records, Lifetimes):
            now = records.running()
            if records.unlisted:
                ages = np.append(records.lower[now], records.survivor_age(width))
                return cls(ages, np.append(records.count[now], records.unlisted), False)
            return cls(
                records.lower[now],
                records.count[now],
                False,
                None if records.assets is None else records.assets[now],
            )
        if isinstance(records, Table) and (records.at_risk is not None or records.account.axis == "calendar"):
            seen = records._observations()
            last = seen.leave == records.end.max()
            return cls(seen.leave[last], seen.size[last], seen.repeats)
        raise InputError(
            "--forecast needs the ages of the assets now in service, which this table does not give. Use the "
            "failure log with an --inventory, or read the rate at the ages you need with --at."
        )

    def merged(self) -> "Stock":
        return Stock(*tally(self.ages, self.size), self.repeats)

    def expects(self, span: tuple[float, float], model: Lifetime) -> float:
        return float(self.each_expects(model, *span).sum())

    def each_expects(self, model: Lifetime, start: float, end: float) -> Array:
        """Failures from `start` to `end` after now. A unit that fails once must first survive to `start`."""
        before, after = (model._cumulative_hazard(self.ages + time) for time in (start, end))
        if self.repeats:
            return np.asarray(self.size * (after - before))
        surviving = np.exp(model._cumulative_hazard(self.ages) - before)
        return np.asarray(self.size * np.where(surviving > 0, surviving * -np.expm1(before - after), 0.0))


@dataclass(frozen=True, eq=False)
class Timeline:
    """Watches and failures on a clock that starts with the window."""

    origin: Array
    entry: Array
    leave: Array
    size: Array
    clock: Array
    count: Array
    length: float

    @classmethod
    def of(cls, records: AgeRecords) -> "Timeline | None":
        if isinstance(records, Events):
            return cls(
                records.origin,
                records.entry,
                records.leave,
                records.size,
                records.clock(),
                records.count,
                records.length,
            )
        if not isinstance(records, Lifetimes) or records.origin is None or records.unlisted:
            return None
        failed = records.failed
        last = np.where(failed, (records.lower + records.upper) / 2, records.lower)
        clock = (records.origin + last)[failed]
        return cls(
            records.origin, records.entry, last, records.count, clock, records.count[failed], records.length
        )

    def expected_by(self, model: Lifetime, moment: float) -> float:
        """Expected failures up to a moment, plus a constant: only differences have meaning."""
        return dot(self.size, model._cumulative_hazard(np.clip(moment - self.origin, self.entry, self.leave)))

    def expected(self, model: Lifetime, edges: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.diff([self.expected_by(model, moment) for moment in edges])

    def expected_within(self, span: Array, model: Lifetime) -> float:
        return float(self.expected(model, span)[0])

    def observed(self, edges: Array) -> Array:
        """Failures in each period (start, end]. One that opens the window is in the first."""
        period = np.searchsorted(edges, np.clip(self.clock, np.nextafter(0, 1), self.length)) - 1
        inside = (period >= 0) & (period < len(edges) - 1)
        return np.bincount(period[inside], self.count[inside], len(edges) - 1)

    def periods(self) -> Array:
        """Edges of whole time units back from the window's end; several units each if there are very many."""
        step = max(math.ceil(self.length / 60), 1)
        return np.asarray(
            np.maximum(self.length - step * np.arange(max(round(self.length / step), 1), -1, -1), 0.0)
        )

    def dispersion(self, model: Lifetime, parameters: int) -> Test:
        """Pearson's χ² of the periods' counts. Over its degrees of freedom it is the overdispersion."""
        edges = self.periods()
        expected = self.expected(model, edges)
        firsts = cell_starts(np.nan_to_num(expected))
        if (dof := len(firsts) - parameters) < 2 or not np.isfinite(expected).all():
            return Test(remark="too few periods")
        seen, wanted = np.add.reduceat(self.observed(edges), firsts), np.add.reduceat(expected, firsts)
        statistic = float(np.sum((seen - wanted) ** 2 / wanted))
        return Test(statistic, dof, float(special.chdtrc(dof, statistic)))


def overdispersion(test: Test) -> float:
    return max(test.statistic / test.dof, 1.0) if test.dof else 1.0
