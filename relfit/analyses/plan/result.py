"""A plan as a result: scenarios side by side, each with its programme."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from relfit.analyses.forecast.result import Forecast
from relfit.estimates import Estimate, Fields, Note, distinct
from relfit.forecasting.forecaster import Programme
from relfit.planning.renewal import Limit, Planner, break_even
from relfit.records.attributes import required
from relfit.records.base import whole_if_so
from relfit.results import Result
from relfit.support import parallel
from relfit.support.arrays import Array
from relfit.support.words import counted, number, plain


class PlannedPeriod(Fields):
    """It is `tested` if the back-tests reach so far ahead."""

    start: str | float
    end: str | float
    failures: Estimate
    renewed: float
    cost: float
    tested: bool


class PlannedAsset(Fields):
    asset: str
    period: str | float
    material: str | None
    size: float
    size_unit: str
    cost: float
    failures_avoided: float


class Subtotal(Fields):
    name: str
    assets: int
    renewed: float
    cost: float
    failures_avoided: float


class Scenario(Fields):
    """`renew` or `budget` is what was asked for each period. The other figures are over the horizon."""

    name: str
    renew: float | None
    budget: float | None
    total: Estimate
    renewed: float
    cost: float
    failures_avoided: Estimate
    saving: Estimate | None
    break_even: float
    stopped: str | None
    periods: list[PlannedPeriod]
    assets: list[PlannedAsset]
    totals: list[Subtotal]  # by the plan's `by`, or else by material


class HoldLevel(Fields):
    """For each period. NaN if no renewal is enough."""

    renewed: float
    cost: float


@dataclass(frozen=True, eq=False, repr=False)
class Plan(Result, shown_by="plan"):
    """`forecast` is that of doing nothing, with its back-test."""

    forecast: Forecast
    limits: Sequence[Limit]

    @cached_property
    def _planner(self) -> Planner:
        base = self.forecast
        return Planner(base.forecaster, base.names, base.terms, base.horizon)

    @cached_property
    def programmes(self) -> list[Programme]:
        return [self._planner.programme(limit) for limit in (Limit(0), *self.limits)]

    def _labels(self, column: str | None) -> Array | None:
        forecaster = self.forecast.forecaster
        if column is None:
            return None
        labels = required(forecaster.exposure.attributes).labels(column)
        return np.asarray(np.array(labels.names, object)[labels.codes[forecaster.serving]])

    @cached_property
    def _materials(self) -> Array | None:
        return self._labels(self.forecast.portfolio.traits.material)

    @property
    def by(self) -> str | None:
        return self.forecast.by.column if self.forecast.by else self.forecast.portfolio.traits.material

    @cached_property
    def _groups(self) -> Array | None:
        by = self.forecast.by
        return (
            np.array(by.names, object)[by.codes[self.forecast.forecaster.serving]] if by else self._materials
        )

    def _name(self, limit: Limit) -> str:
        each = (
            self.forecast.forecaster.periods.spelt(1).replace("1 ", "a ", 1)
            if self.forecast.per in ("year", "quarter", "month", "week")
            else "a period"
        )
        if limit.money < math.inf:
            return f"Spend {plain(limit.money)} {each}"
        if limit.paying or not limit.size:
            return "Renew what pays" if limit.paying else "Do nothing"
        if self.forecast.size_unit == "km":
            return f"Renew {plain(float(f'{limit.size:.3g}'))} km {each}"
        return f"Renew {counted(math.floor(limit.size + 1e-9), 'asset')} {each}"

    def _scenario(self, limit: Limit, programme: Programme) -> Scenario:
        base, planner, (assets, steps, _) = self.forecast, self._planner, programme
        own, priced = planner.appraisal(programme), 1 if base.terms.planned is not None else math.nan
        if len(assets):
            failures, avoided = base.forecaster.renewed(programme, base.level)
            counts, total = failures.periods, failures.total
        else:
            counts, total, avoided = (
                [period.failures for period in base.periods],
                base.total,
                Estimate(0.0, 0.0, 0, 0),
            )
        sizes, costs = (np.bincount(steps, values, base.horizon).tolist() for values in (own.size, own.cost))
        periods = [
            PlannedPeriod(
                period.start,
                period.end,
                count,
                whole_if_so(size),
                priced * cost,
                step < base.backtest.horizon,
            )
            for step, (period, count, size, cost) in enumerate(
                zip(base.periods, counts, sizes, costs, strict=True)
            )
        ]
        materials = [None] * len(assets) if self._materials is None else self._materials[assets].tolist()
        rows = zip(
            base.names[assets].tolist(),
            steps.tolist(),
            materials,
            *(x.tolist() for x in own[:3]),
            strict=True,
        )
        listed = [
            PlannedAsset(name, periods[step].start, material, whole_if_so(size), base.size_unit, cost, fewer)
            for name, step, material, size, cost, fewer in rows
        ]
        totals = []
        if self._groups is not None:
            names, codes = np.unique(self._groups[assets], return_inverse=True)
            sums = (np.bincount(codes, values, len(names)).tolist() for values in (None, *own[:3]))
            totals = sorted(map(Subtotal, names.tolist(), *sums), key=lambda row: -row.renewed)
        renew, budget = (amount if 0 < amount < math.inf else None for amount in limit[:2])
        return Scenario(
            self._name(limit),
            renew,
            budget,
            total,
            whole_if_so(float(own.size.sum())),
            priced * float(own.cost.sum()),
            avoided,
            planner.saving(programme, own, avoided),
            break_even(own),
            planner.stopped(programme, limit) if limit.size else None,
            periods,
            listed,
            totals,
        )

    @cached_property
    def scenarios(self) -> list[Scenario]:
        """The first is to do nothing."""
        pairs = list(zip((Limit(0), *self.limits), self.programmes, strict=True))
        return [self._scenario(*pair) for pair in parallel.tracked(pairs, len(pairs), "Scenarios")]

    @cached_property
    def hold_level(self) -> HoldLevel:
        if (programme := self._planner.holding()) is None:
            return HoldLevel(math.nan, math.nan)
        own, count = self._planner.appraisal(programme), self.forecast.horizon
        priced = 1 if self.forecast.terms.planned is not None else math.nan
        return HoldLevel(float(own.size.sum()) / count, priced * float(own.cost.sum()) / count)

    def first_steps(self, scenario: int) -> Array:
        """For each asset in service, the period of its renewal, or −1."""
        steps, programme = np.full(len(self.forecast.names), -1), self.programmes[scenario]
        steps[programme.assets[::-1]] = programme.steps[::-1]
        return steps

    def columns(self) -> dict[str, Array]:
        """For a layer: the forecast's, and each scenario's planned year, or date."""
        starts = [period.start for period in self.forecast.periods]
        yearly = self.forecast.per == "year" and isinstance(starts[0], str)
        when = (
            np.array([*(float(str(start)[:4]) for start in starts), math.nan])
            if yearly
            else np.array([*map(str, starts), None], object)
        )
        planned = {
            f"planned_{n}".removesuffix("_1"): when[self.first_steps(n)]
            for n in range(1, len(self.programmes))
        }
        return self.forecast.columns() | planned

    @cached_property
    def notes(self) -> tuple[Note, ...]:
        base, idle = (
            self.forecast,
            [
                own.name
                for own in self.scenarios[1:]
                if not own.assets and not own.stopped and (own.renew or own.budget)
            ],
        )
        text = (
            f"{'; '.join(idle)}: no whole asset that helps fits into so little, and nothing is carried to "
            "the next period. Give more."
        )
        return distinct([*[Note("nothing-renewed", text)] * bool(idle), *base.notes])

    @property
    def inputs(self) -> tuple[str, ...]:
        return self.forecast.inputs

    def __repr__(self) -> str:
        totals = "; ".join(f"{own.name}: {number(own.total.value)}" for own in self.scenarios)
        return (
            f"<Plan, with the failures in {self.forecast.forecaster.periods.spelt(self.forecast.horizon)}. "
            f"{totals}>"
        )
