"""One set of records with the questions asked of them, shared by all their fits."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from relfit.errors import InputError, NoEstimateError
from relfit.estimates import Note, Test
from relfit.fitting.covariates.regression import Regression, regress
from relfit.fitting.covariates.units import Units
from relfit.fitting.priors.axes import ratio_ranges
from relfit.fitting.priors.posterior import Updated, updated
from relfit.fitting.priors.stated import LifePrior
from relfit.fitting.solve.coordinates import Solution
from relfit.fitting.solve.mle import maximum_likelihood
from relfit.models.family import RateModel
from relfit.models.rates import ConstantRate
from relfit.records.base import AgeRecords
from relfit.records.curves import Curve, observed_curve
from relfit.records.events import Events
from relfit.records.exposure import Exposure
from relfit.records.grid import Grid
from relfit.records.histogram import Histogram, make_histogram
from relfit.records.lifetimes import ROUNDED, Lifetimes
from relfit.records.observations import Observations
from relfit.records.renewals import regular_gap_notes
from relfit.records.table import Table
from relfit.regression.design import checked_unit
from relfit.stats.trend import laplace
from relfit.support import checks, limits, units
from relfit.support.arrays import Array
from relfit.support.words import counted, number, plain

FEW_FAILURES = 10


@dataclass(frozen=True)
class Questions:
    bin: float | None = None
    bin_time: str = "whole"
    level: float = 0.95
    at: tuple[float, ...] = ()
    risk: float | None = None
    forecast: int = 0
    backtest: int = 0
    covariate: tuple[str, ...] = ()
    fix: Mapping[str, float] = field(default_factory=dict)
    given: Mapping[str, object] = field(default_factory=dict)
    prior: LifePrior | None = None

    @classmethod
    def checked(
        cls,
        bin: object,
        bin_time: object,
        level: object,
        at: object,
        risk: object,
        forecast: object,
        backtest: object,
        covariate: object,
        fix: object,
        given: object,
        prior: LifePrior | None,
    ) -> "Questions":
        if not isinstance(fix, Mapping | None):
            raise InputError('fix takes parameters with their values, such as {"shape": 2}.')
        given = checked_unit(given)
        if given and not checks.several(covariate):
            raise InputError(
                "⟦given⟧ describes a unit by its covariates. Fit them too, as in "
                f"⟦covariate {next(iter(given))}⟧."
            )
        return cls(
            None if bin is None else checks.positive("⟦bin⟧", bin),
            checks.choice("⟦bin_time⟧", bin_time, ("whole", "start")),
            checks.probability("⟦level⟧", level),
            checks.times("⟦at⟧", at),
            None if risk is None else checks.probability("⟦risk⟧", risk),
            0 if forecast is None else checks.whole("⟦forecast⟧", forecast, limits.PERIODS),
            0 if backtest is None else checks.whole("⟦backtest⟧", backtest, limits.PERIODS),
            tuple(map(str, checks.several(covariate))),
            dict(fix or {}),
            given,
            prior,
        )


@dataclass(frozen=True, eq=False)
class Analysis:
    records: AgeRecords
    questions: Questions
    _regressions: dict[tuple[type, str], Regression | NoEstimateError] = field(default_factory=dict)
    _posteriors: dict[tuple[type, str], Updated] = field(default_factory=dict)

    @property
    def has_counts(self) -> bool:
        return not isinstance(self.records, Table) or self.records.counts is not None

    @cached_property
    def seen(self) -> Observations:
        return self.records.observations(self.questions.bin)

    @cached_property
    def histogram(self) -> Histogram:
        return make_histogram(self.records, self.questions.bin, self.questions.level)

    @cached_property
    def grid(self) -> Grid | None:
        return self.records.grid(self.seen)

    @cached_property
    def curve(self) -> Curve | None:
        """What the records say without a model, if they hold a failure."""
        return observed_curve(self.seen) if self.has_counts and self.seen.failures else None

    @cached_property
    def steady_loglik(self) -> float:
        """That of the best constant rate."""
        try:
            return (
                (maximum_likelihood(ConstantRate, self.seen).loglik or 0.0) if self.has_counts else math.nan
            )
        except NoEstimateError:
            return math.nan

    @cached_property
    def exposure(self) -> Exposure:
        return self.records.by_asset(self.questions.bin)

    @property
    def timeline(self) -> Exposure | None:
        """The exposure, if it is on a clock."""
        return self.exposure if self.records.on_clock else None

    @cached_property
    def trend(self) -> Test | None:
        """Whether repeated failures come late or early in each asset's own watch."""
        if not isinstance(self.records, Events):
            return None
        watched = self.exposure
        entry, leave = watched.entry[watched.asset_of], watched.leave[watched.asset_of]
        # A failure that ends its asset's watch was bound to be late, and is left out.
        last, count = np.flatnonzero(watched.ages >= leave * (1 - 1e-12)), watched.count.astype(float)
        count[last[np.unique(watched.asset_of[last], return_index=True)[1]]] -= 1
        if not (count * (leave - entry)).any():
            return Test(remark="there are no failures before the end of the watch")
        return laplace(watched.ages - entry, leave - entry, count)

    @property
    def oldest(self) -> float:
        return self.seen.oldest if self.has_counts else float(self.histogram.edges[-1])

    @cached_property
    def typical_ages(self) -> Array:
        """The ages between which the middle 80% of the failures came."""
        if self.has_counts and self.seen.failures >= FEW_FAILURES:
            ages = self.seen.failure_quantiles([0.1, 0.9])
            if ages[1] > ages[0]:
                return ages
        first = float(
            self.seen.entry.min(initial=self.oldest) if self.has_counts else self.histogram.edges[0]
        )
        return np.asarray(first + (self.oldest - first) * np.array([0.1, 0.9]))

    @cached_property
    def units(self) -> Units:
        return Units(self.records, self.questions.covariate, bool(self.questions.prior))

    def updated(self, family: type[RateModel], held: Mapping[str, float], scales: str = "") -> Updated:
        """A family's posterior; with `scales`, that of its regression."""
        assert self.questions.prior is not None
        if (family, scales) not in self._posteriors:
            by_asset = scales or (isinstance(self.records, Events) and len(self.records.watched) > 1)
            self._posteriors[family, scales] = updated(
                family,
                held,
                self.questions.prior,
                self.records.unit,
                self.seen,
                self.units if by_asset else None,
                scales,
            )
        return self._posteriors[family, scales]

    def _regressed(self, pooled: Solution, scales: str) -> Regression:
        family, held = pooled.coordinates.family, pooled.coordinates.held
        if prior := self.questions.prior:
            if scales != family._scales and ratio_ranges(self.units.design, prior):
                raise NoEstimateError("A prior for a ratio of lives says nothing of a ratio of rates.")
            return self.updated(family, held, scales).regression(scales, self.questions.level)
        if pooled.loglik is None:
            pooled = maximum_likelihood(family, self.seen, held)
        return regress(self.units, pooled, scales, self.questions.level)

    def regression(self, pooled: Solution, scales: str = "") -> Regression:
        """That of a fit's family, with its held parameters, and by default on its own scale."""
        scales = scales or pooled.model._scales
        if (key := (pooled.coordinates.family, scales)) not in self._regressions:
            try:
                self._regressions[key] = self._regressed(pooled, scales)
            except NoEstimateError as error:
                self._regressions[key] = error
        if isinstance(found := self._regressions[key], NoEstimateError):
            raise found
        return found

    def check_outlook(self) -> None:
        """A forecast or back-test that these records cannot give is refused now, not on first use."""
        if self.questions.forecast:
            self.exposure.in_service()
        if self.questions.backtest:
            with suppress(NoEstimateError):
                self.past.exposure.in_service()

    @cached_property
    def past(self) -> "Analysis":
        """The analysis as it stood before the periods of the back-test."""
        if self.timeline is None or not isinstance(self.records, Events | Lifetimes):
            raise InputError(
                "⟦backtest⟧ needs to know when each failure came and who was in service then: events, or "
                "lifetimes with dates and listed survivors. Leave it out for these records."
            )
        cut = self.timeline.length - self.questions.backtest
        if cut <= 0:
            raise InputError(
                f"⟦backtest {self.questions.backtest}⟧ leaves nothing to fit: the window is "
                f"{number(self.timeline.length)} long, in {units.plural(self.records.unit)}. Hold back fewer "
                "periods."
            )
        asked = self.questions
        past = Analysis(
            self.records.until(cut),
            Questions(asked.bin, asked.bin_time, asked.level, fix=asked.fix, prior=asked.prior),
        )
        if past.seen.exposure <= 0:
            raise NoEstimateError("Nothing was in service before the periods held back.")
        return past

    @cached_property
    def coarse_step(self) -> float | None:
        """The step of lifetimes that were given as exact, if rounding to it would bias a fit."""
        if not isinstance(self.records, Lifetimes) or self.seen.failures < FEW_FAILURES or self.grid is None:
            return None
        ages, counts, step = self.seen.ages, self.seen.counts, self.grid.step
        moved = np.average(np.minimum(step / 2 / ages, 1), weights=counts)
        spread = math.sqrt(np.cov(np.log(ages), aweights=counts, ddof=0))
        # Half a step moves the mean log age by `moved`. At 0.4 standard errors, a 95% interval covers 93%.
        return step if moved >= 0.4 * spread / math.sqrt(counts.sum()) else None

    @cached_property
    def as_ranges(self) -> list["Analysis"]:
        """Such lifetimes as they would be read if rounded up, to the nearest, or down."""
        records, step = self.records, self.coarse_step
        if step is None or not isinstance(records, Lifetimes):
            return []
        return [
            Analysis(records.widened(step, rounded), Questions(fix=self.questions.fix)) for rounded in ROUNDED
        ]

    @cached_property
    def notes(self) -> tuple[Note, ...]:
        regular = (
            regular_gap_notes(self.exposure, self.records.account) if isinstance(self.records, Events) else []
        )
        return (*self.histogram.notes, *regular, *self._fitting_notes())

    def _fitting_notes(self) -> list[Note]:
        if step := self.coarse_step:
            text = (
                f"The failures' ages are in steps of {plain(step)}. The fits take them as exact; if they "
                "were rounded, the figures are biased and the intervals too sure. Give "
                f"⟦resolution {step:.6g}⟧, and ⟦rounded⟧ up or nearest unless they were rounded down."
            )
            return [Note("rounded-ages", text)]
        if not self.has_counts or self.seen.failures >= FEW_FAILURES:
            return []
        text = f"With {'only ' * bool(self.seen.failures)}{counted(self.seen.failures, 'failure')}, " + (
            "the records can hardly test the model or the prior. Use the limits, not the single values."
            if self.questions.prior
            else (
                "models can hardly be told apart and the intervals are approximate. Use the limits, not "
                "the single values, and prefer the constant rate unless another model fits far better. A "
                "⟦prior⟧ adds what is known from elsewhere."
            )
        )
        return [Note("few-failures", text)]

    @property
    def constant_rate_mean(self) -> float:
        if not self.has_counts:
            return math.nan
        try:
            return maximum_likelihood(ConstantRate, self.seen).model.mean()
        except NoEstimateError:
            return math.nan
