"""The forecast as a result: how many failures, on which assets, and how far to trust it."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from relfit.analyses.forecast.against import Against
from relfit.analyses.forecast.notes import forecast_notes
from relfit.analyses.shared.priors import unused_notes
from relfit.estimates import Estimate, Fields, Note, distinct
from relfit.forecasting.backtest import PROMISED, Backtest, Trial, backtest_of
from relfit.forecasting.by_age import ByAge
from relfit.forecasting.downtime import Downtime
from relfit.forecasting.forecaster import Description, Forecaster
from relfit.forecasting.portfolio import UNSEEN, Portfolio
from relfit.planning.renewal import Limit, Planner, break_even
from relfit.planning.spares import Spares, spares_for
from relfit.planning.terms import Terms, charged_size
from relfit.records.attributes import Labels
from relfit.records.base import Records, whole_if_so
from relfit.records.exposure import UNLISTED
from relfit.records.ledger import log_notes
from relfit.records.lifetimes import Lifetimes
from relfit.records.outages import Outages
from relfit.records.planned import planned_notes
from relfit.report.table import Columnar
from relfit.results import Result
from relfit.support.arrays import Array, constant, members_by_code
from relfit.support.words import number, plain

# The log's rows that are set aside for these reasons are failures of assets that are gone.
_NOT_LISTED = ("not-in-inventory", "event-before-installation")


def _counts(values: Array) -> Array:
    """Those that are whole as ints, so that JSON shows 146 and not 146.0."""
    if ((values == np.floor(values)) & (np.abs(values) < 2**53)).all():
        return values.astype(np.int64)
    return np.array(list(map(whole_if_so, values.tolist())), object)


class ComingPeriod(Fields):
    """With dates, `start` and `end` are its first and its last day. Only a stop log has a downtime."""

    start: str | float
    end: str | float
    failures: Estimate
    downtime: Estimate | None


class Coming(Fields):
    total: Estimate
    periods: list[ComingPeriod]
    downtime: Estimate | None
    spares: Spares | None


class AssetForecast(Fields):
    asset: str
    rank: int
    age: float
    size: float
    past_failures: float
    rate: float  # per unit of exposure, over the horizon
    chance: float  # of at least one failure
    failures: Estimate


class AssetRisk(Fields):
    asset: str
    rank: int
    size: float
    consequence: float
    failures: float
    risk: float


class RenewedAsset(Fields):
    order: int
    asset: str
    size: float
    size_unit: str
    cost: float
    failures_avoided: float


class Renewal(Fields):
    """The assets are best first. The figures are over the horizon, and the saving is a present value.

    If none pays, `programme` and `break_even` are of those that would be renewed without the costs.
    """

    size: float
    assets: list[str]
    failures_avoided: Estimate
    saving: Estimate | None
    break_even: float
    stopped: str | None
    programme: list[RenewedAsset]


@dataclass(frozen=True, eq=False, repr=False)
class Forecast(Result, shown_by="forecast"):
    """`chosen` names those of `per` and `horizon` that were not given."""

    records: Records
    portfolio: Portfolio
    forecaster: Forecaster
    trials: Sequence[Trial]
    level: float
    terms: Terms
    consequence: str | None
    by: Labels | None = None
    chosen: tuple[str, ...] = ()
    fitting_notes: tuple[Note, ...] = ()
    limit: Limit | None = None  # of a renewal now
    against: Against | None = None
    paths: tuple[str, ...] = ()
    cover: float | None = None  # the chance that the spares are to give
    # Groups that are causes, and not parts of the assets, each have a forecast of their own.
    cause_column: str | None = None
    causes: Mapping[str, tuple[Portfolio, Forecaster]] = field(default_factory=dict)

    @property
    def size_unit(self) -> str:
        return "km" if self.portfolio.traits.by_length else "assets"

    @property
    def ageing(self) -> str | None:
        return None if self.portfolio.by_fit else self.forecaster.periods.ageing

    @property
    def per(self) -> str:
        return self.forecaster.periods.per

    @property
    def horizon(self) -> int:
        return self.forecaster.periods.horizon

    def _coming(
        self, portfolio: Portfolio, forecaster: Forecaster, groups: Sequence[Array] = ()
    ) -> Iterator[Coming]:
        periods, durations, groups = (
            forecaster.periods,
            portfolio.durations,
            groups or [np.arange(len(forecaster.size))],
        )
        exposure = forecaster.exposure
        stops = None if durations is None else Downtime(durations, exposure.asset_of, len(exposure))
        bounds = [
            periods.bounds(edge, edge + 1) for edge in range(periods.past, periods.past + periods.horizon)
        ]
        for group, failures in zip(groups, forecaster.failures(groups, self.level), strict=True):
            down: Sequence[Estimate | None] = [None] * len(periods.ahead)
            if stops:
                down = stops.of(
                    failures, forecaster.serving[group], forecaster.mean[group], periods.ahead, self.level
                )
            each = [ComingPeriod(*ends, failures.periods[t], down[t]) for t, ends in enumerate(bounds)]
            yield Coming(
                failures.total, each, down[-1], spares_for(failures, self.cover) if self.cover else None
            )

    @cached_property
    def _whole(self) -> Coming:
        return next(self._coming(self.portfolio, self.forecaster))

    @property
    def total(self) -> Estimate:
        return self._whole.total

    @property
    def periods(self) -> Sequence[ComingPeriod]:
        return self._whole.periods

    @property
    def downtime(self) -> Estimate | None:
        return self._whole.downtime

    @property
    def spares(self) -> Spares | None:
        return self._whole.spares

    @property
    def grouped_by(self) -> str | None:
        return self.by.column if self.by else self.cause_column

    @cached_property
    def groups(self) -> Mapping[str, Coming]:
        """Parts of the one model, for the values of `by` that have assets in service."""
        if self.by is None:
            return {name: next(self._coming(*own)) for name, own in self.causes.items()}
        used, codes = np.unique(self.by.codes[self.forecaster.serving], return_inverse=True)
        parts = self._coming(self.portfolio, self.forecaster, members_by_code(codes, len(used)))
        return {self.by.names[code]: part for code, part in zip(used, parts, strict=True)}

    @cached_property
    def names(self) -> Array:
        """Of the assets in service. Units that the records do not name go by their place among them."""
        exposure, serving = self.forecaster.exposure, self.forecaster.serving
        names = np.full(len(serving), "", object) if exposure.names is None else exposure.names[serving]
        names[names == ""] = [f"unit {place + 1}" for place in serving[names == ""]]
        if isinstance(self.records, Lifetimes) and self.records.unlisted:
            names[-1] = UNLISTED
        return np.asarray(names)

    @cached_property
    def order(self) -> Array:
        """The assets in service, worst first. Single precision keeps rounding from breaking ties."""
        size = charged_size(self.forecaster.size, self.portfolio.traits.by_length)
        return np.argsort(-(self.forecaster.mean / size).astype(np.float32), kind="stable")

    @cached_property
    def _each(self) -> tuple[Estimate, Array]:
        return self.forecaster.each(self.level)

    def ranked(self, count: int | None = None) -> Columnar:
        """The fields of `worst`, as columns."""
        forecaster, (failures, chance), order = self.forecaster, self._each, self.order[:count]
        exposure, serving = forecaster.exposure, forecaster.serving
        ages = exposure.leave[serving] if self.portfolio.aged else constant(math.nan, len(serving))
        ages = forecaster.ages if self.portfolio.renewed and isinstance(forecaster, ByAge) else ages
        past = exposure.failures[serving] * exposure.repeats
        rates = forecaster.mean / forecaster.size / forecaster.periods.ahead[-1]
        limits = _counts(failures.lower[order]), _counts(failures.upper[order])
        return Columnar(
            {
                "asset": self.names[order],
                "rank": np.arange(1, len(order) + 1),
                "age": ages[order],
                "size": forecaster.size[order],
                "past_failures": _counts(past[order]),
                "rate": rates[order],
                "chance": chance[order],
                "failures": Estimate(failures.value[order], failures.stderr[order], *limits),
            }
        )

    def worst(self, count: int | None = None) -> Iterator[AssetForecast]:
        return (AssetForecast(**row) for row in self.ranked(count))

    @cached_property
    def assets(self) -> Sequence[AssetForecast]:
        """Every asset in service, worst first."""
        return tuple(self.worst())

    @cached_property
    def effects(self) -> Mapping[str, Estimate]:
        return self.forecaster.effects(self.level)

    @cached_property
    def model(self) -> Description:
        return self.forecaster.description()

    @cached_property
    def backtest(self) -> Backtest:
        return backtest_of(self.trials)

    @cached_property
    def renewal(self) -> Renewal | None:
        if (limit := self.limit) is None:
            return None
        planner = Planner(self.forecaster, self.names, self.terms, 1)
        listed = chosen = planner.programme(limit)
        avoided = (
            self.forecaster.renewed(chosen, self.level)[1] if len(chosen.assets) else Estimate(0.0, 0.0, 0, 0)
        )
        if not len(chosen.assets):
            size = (
                limit.size
                if limit.size < math.inf
                else max(PROMISED * self.forecaster.size.sum(), self.forecaster.size.max())
            )
            listed = planner.programme(Limit(size))
        own, shown = planner.appraisal(chosen), planner.appraisal(listed)
        rows = zip(
            self.names[listed.assets].tolist(), *(column.tolist() for column in shown[:3]), strict=True
        )
        return Renewal(
            whole_if_so(float(own.size.sum())),
            self.names[chosen.assets].tolist(),
            avoided,
            planner.saving(chosen, own, avoided),
            break_even(shown),
            planner.stopped(chosen, limit),
            [
                RenewedAsset(n, name, whole_if_so(size), self.size_unit, *rest)
                for n, (name, size, *rest) in enumerate(rows, 1)
            ],
        )

    @cached_property
    def risk_order(self) -> Array:
        """The assets in service by their risk for their size; without a consequence, by their failures."""
        if self.terms.consequence is None:
            return self.order
        size = charged_size(self.forecaster.size, self.portfolio.traits.by_length)
        return np.argsort(
            -(self.forecaster.mean * self.terms.consequence / size).astype(np.float32), kind="stable"
        )

    @cached_property
    def risk_ranking(self) -> Sequence[AssetRisk] | None:
        if (harm := self.terms.consequence) is None:
            return None
        mean, order = self.forecaster.mean, self.risk_order
        columns = (own[order].tolist() for own in (self.forecaster.size, harm, mean, mean * harm))
        return tuple(map(AssetRisk, self.names[order].tolist(), range(1, len(order) + 1), *columns))

    def columns(self) -> dict[str, Array]:
        """For a layer, of the assets in service."""
        forecaster = self.forecaster
        rate = forecaster.mean / forecaster.size / forecaster.periods.ahead[-1]
        found = {"rank": np.argsort(self.order) + 1.0, "rate": rate, "chance": self._each[1]}
        if self.terms.consequence is not None:
            found |= {
                "risk": forecaster.mean * self.terms.consequence,
                "risk_rank": np.argsort(self.risk_order) + 1.0,
            }
        if self.renewal:
            places = {name: place for place, name in enumerate(self.renewal.assets, 1)}
            found["renew"] = np.array([places.get(name, math.nan) for name in self.names.tolist()])
        return found

    @cached_property
    def _shares_lost(self) -> tuple[float, float]:
        exposure, reasons = (
            self.portfolio.exposure,
            Counter(item.why.code for item in self.records.account.set_aside),
        )
        if exposure.serving is None or not exposure.repeats:
            return 0.0, 0.0
        unlisted, unusable = sum(reasons[code] for code in _NOT_LISTED), reasons["inventory-row-unusable"]
        retired = float(exposure.count @ (exposure.serving[exposure.asset_of] == 0))
        whole = max(unlisted + unusable + float(exposure.count.sum()), 1)
        return (unlisted + retired) / whole, unusable / whole

    @property
    def left_out(self) -> float:
        """The share of the log's failures that are on assets since retired or replaced, or not listed."""
        return self._shares_lost[0]

    @property
    def undescribed(self) -> float:
        """And the share on listed assets that lack a date or a length."""
        return self._shares_lost[1]

    @cached_property
    def notes(self) -> tuple[Note, ...]:
        # The forecast tells vintage from drift, and stands in for the assets that a log does not name.
        settled = {"age-or-vintage", *["no-survivors"] * (self.names[-1] == UNSEEN)}
        fitted = self.forecaster.notes()
        # It leaves a gap out, which the reader takes to be counted.
        settled |= {note.code for note in fitted} & {"records-gap"}
        inherited = (note for note in self.records.notes if note.code not in settled)
        own = forecast_notes(self.portfolio, self.forecaster, self.backtest)
        lengths = (
            (*self.records.length_notes(), *log_notes(self.records), *planned_notes(self.records))
            if isinstance(self.records, Outages)
            else ()
        )
        unused = unused_notes(
            self.records.account, "`relfit fit` with ⟦forecast⟧ and `relfit availability` take one"
        )
        return distinct(
            [
                *self.fitting_notes,
                *self.terms.notes,
                *own,
                *fitted,
                *lengths,
                *unused,
                *inherited,
            ]
        )

    @property
    def inputs(self) -> tuple[str, ...]:
        return (*self.records.account.paths, *self.paths)

    def __repr__(self) -> str:
        total = self.total
        return (
            f"<Forecast: {number(total.value)} failures ({plain(total.lower)} to {plain(total.upper)}) in "
            f"{self.forecaster.periods.spelt(self.horizon)}>"
        )
