"""One model fitted to one set of records by one method."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from relfit.errors import InputError, NoEstimateError
from relfit.estimates import Estimate, Note, Test, brief, distinct
from relfit.fitting.analysis import FEW_FAILURES, Analysis
from relfit.fitting.covariates.predictions import predictions
from relfit.fitting.covariates.regression import Given, Regression, assets_differ_note, widened
from relfit.fitting.goodness import chi_square, verdicts
from relfit.fitting.goodness.chi_square import Pearson
from relfit.fitting.goodness.distance import distance_test
from relfit.fitting.goodness.nonparametric import contradiction_notes
from relfit.fitting.goodness.verdicts import RateChange
from relfit.fitting.intervals.methods import Delta, uncertainty_of
from relfit.fitting.intervals.uncertainty import Uncertainty
from relfit.fitting.life import AtTime, Figures, Life, extrapolation_notes, reported_ages
from relfit.fitting.outlook import Outlook, Period
from relfit.fitting.priors.account import PriorAccount, account_of, conflict_notes
from relfit.fitting.priors.posterior import Updated
from relfit.fitting.priors.stated import Borrowed
from relfit.fitting.solve.coordinates import Solution
from relfit.fitting.solve.least_squares import least_squares
from relfit.fitting.solve.likelihood import Likelihood
from relfit.fitting.solve.mle import maximum_likelihood
from relfit.models.family import RateModel, parameter_ranges
from relfit.records.events import Events
from relfit.records.histogram import Histogram
from relfit.results import Result
from relfit.stats.draws import SEED
from relfit.support import checks, limits, units
from relfit.support.arrays import Array, Times

if TYPE_CHECKING:
    import pandas as pd

METHODS = ("ls", "wls", "mle", "bayes")
# Handed in by the caller, since forecasting builds on fits.
Projector = Callable[["Fit"], Outlook]


@dataclass(frozen=True, eq=False)
class Ratios:
    """From the regression in which the covariates multiply the rate, whatever the family's own does."""

    analysis: Analysis
    pooled: Solution

    @property
    def ratios(self) -> Mapping[str, Estimate]:
        with suppress(NoEstimateError):
            return (
                self.analysis.regression(self.pooled, "rate").ratios
                if self.analysis.questions.covariate
                else {}
            )
        return {}

    @property
    def references(self) -> Mapping[str, str]:
        """For each category, the level that is 1."""
        return self.analysis.units.design.references if self.analysis.questions.covariate else {}


def _held(family: type[RateModel], given: Mapping[str, float]) -> dict[str, float]:
    ranges = parameter_ranges(family)
    held = {
        name: ranges[checks.choice(f"parameter of the {family.name} model", name, ranges)].check(
            f"⟦fix {name}⟧", value
        )
        for name, value in given.items()
    }
    if len(held) == len(ranges):
        raise InputError(
            f"⟦fix⟧ holds every parameter of the {family.name} model, which leaves nothing to fit. For its "
            f"figures, use: relfit predict {family.name} NAME=VALUE ..."
        )
    return held


def solve(analysis: Analysis, family: type[RateModel], method: str, project: Projector) -> "Fit":
    questions, held = analysis.questions, _held(family, analysis.questions.fix)
    if questions.covariate:
        analysis.units  # noqa: B018
    if method == "bayes":
        solution = analysis.updated(family, held).solution
    elif method == "mle":
        solution = maximum_likelihood(family, analysis.seen, held)
    else:
        solution = least_squares(family, analysis.histogram, method, questions.bin_time, held)
    analysis.check_outlook()
    return Fit(analysis, solution, method, Ratios(analysis, solution), project)


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Result, shown_by="fit"):
    """A fitted model. Everything beyond the parameters is worked out when first asked for."""

    analysis: Analysis
    solution: Solution
    method: str
    ratios: Ratios
    _project: Projector

    @property
    def model(self) -> RateModel:
        """The fitted Lifetime, whose methods give plain numbers."""
        return self.solution.model

    @property
    def histogram(self) -> Histogram:
        return self.analysis.histogram

    @cached_property
    def lmfit_result(self) -> Any:
        """lmfit's ModelResult for a least-squares fit, else None."""
        return self.solution.by_lmfit and self.solution.by_lmfit()

    @property
    def by_likelihood(self) -> bool:
        return self.method in ("mle", "bayes")

    @cached_property
    def updated(self) -> Updated | None:
        """The posterior that the findings speak of: with covariates, the regression's."""
        family, held = self.solution.coordinates.family, self.solution.coordinates.held
        return (
            self.analysis.updated(family, held, family._scales * bool(self.regression))
            if self.solution.sample
            else None
        )

    @cached_property
    def prior(self) -> PriorAccount | None:
        """What the prior said, how much of the answer is its own, and whether the records bear it out."""
        questions = self.analysis.questions
        return (
            account_of(self.updated, questions.prior, questions.level)
            if self.updated and questions.prior
            else None
        )

    @property
    def prior_notes(self) -> list[Note]:
        stated, account = self.analysis.questions.prior, self.analysis.records.account
        if not (stated and self.updated and self.prior):
            return []
        return [
            *conflict_notes(self.updated, stated, self.prior, account.unit),
            *(stated.notes(account, self.analysis.oldest) if isinstance(stated, Borrowed) else ()),
            *[assets_differ_note("its figures")] * (self.updated.updating.dispersion > 1),
        ]

    @cached_property
    def _tested(self) -> Solution:
        """A test of fit is of the family, so it is made where the records alone would put it."""
        coordinates = self.solution.coordinates
        return (
            self.analysis.updated(coordinates.family, coordinates.held).alone
            if self.solution.sample
            else self.solution
        )

    @property
    def bin_time(self) -> str:
        return "whole" if self.by_likelihood else self.analysis.questions.bin_time

    @property
    def label(self) -> str:
        return f"{self.model.name} ({self.method}{', bin start' if self.bin_time == 'start' else ''})"

    @cached_property
    def _widened(self) -> Solution:
        """Its solution, with a wider covariance if repeated failures show that assets differ. With
        covariates, that is for the regression to judge.
        """
        if self.analysis.questions.covariate:
            return self.solution
        records = self.analysis.records
        if (
            self.method != "mle"
            or not isinstance(records, Events)
            or len(records.watched) < 2
            or not records.failures
        ):
            return self.solution
        return widened(self.analysis.units, self.solution)

    def uncertainty_at(self, level: float, these_assets: bool = False) -> Uncertainty:
        """For the average asset. How they differ does not matter to the sum of `these_assets` themselves."""
        if not these_assets and self._widened is not self.solution:
            return Delta(self._widened, level)
        return self._plain if level == self.analysis.questions.level else self._plain_at(level)

    def _plain_at(self, level: float) -> Uncertainty:
        return uncertainty_of(self.solution, level, self.analysis.seen if self.method == "mle" else None)

    @cached_property
    def _plain(self) -> Uncertainty:
        return self._plain_at(self.analysis.questions.level)

    @cached_property
    def uncertainty(self) -> Uncertainty:
        return self.uncertainty_at(self.analysis.questions.level)

    @property
    def _figures(self) -> Figures:
        return Figures(self.model, self.uncertainty)

    @cached_property
    def parameters(self) -> Mapping[str, Estimate]:
        return self.uncertainty.parameters()

    def draws(self, count: int = 1000, *, seed: int = SEED) -> list[RateModel]:
        """Models drawn from the posterior or the normal approximation, to give any figure its error."""
        random = np.random.default_rng(checks.whole("seed", seed, least=0))
        return self._widened.draws(random, checks.whole("count", count, limits.DRAWS))

    @cached_property
    def covariance(self) -> Array:
        return self.uncertainty.covariance

    @cached_property
    def loglik(self) -> float:
        """The likelihood of the records under this model, however it was fitted. NaN for a table of rates."""
        if self.solution.loglik is not None or not self.analysis.has_counts:
            return math.nan if self.solution.loglik is None else self.solution.loglik
        with np.errstate(all="ignore"):
            return float(Likelihood(self.analysis.seen)(self.model))

    @property
    def aicc(self) -> float:
        """With the number of failures as n; plain AIC when they are too few for the correction."""
        return information_criteria([self])[0]

    @cached_property
    def _in_ranges(self) -> "Fit | None":
        """Rounding alone would get a true model rejected. So rounded ages test the model fitted to their
        ranges, whichever way of rounding suits it best.
        """
        fits = []
        for analysis in self.analysis.as_ranges if self.by_likelihood else ():
            with suppress(NoEstimateError):
                fits.append(solve(analysis, type(self.model), "mle", self._project))
        return max(fits, key=lambda fit: np.nan_to_num(fit.verdict.p_value, nan=-1), default=None)

    @cached_property
    def pearson(self) -> Pearson:
        """On the histogram's bins; or, where those are our choice and do not suit, on cells of its own."""
        if self._in_ranges:
            return self._in_ranges.pearson
        analysis = self.analysis
        binned = chi_square.pearson(self._tested, self.histogram, self.bin_time == "start")
        if binned.blind and self.by_likelihood and analysis.questions.bin is None:
            return chi_square.even_pearson(self._tested, analysis.seen, analysis.grid) or binned
        return binned

    @cached_property
    def distance(self) -> Test:
        if self._in_ranges:
            return self._in_ranges.distance
        if not self.pearson.blind:
            return Test(remark="Pearson's test applies")
        if not self.by_likelihood or self.analysis.seen.failures < FEW_FAILURES:
            return Test(remark=f"it needs a likelihood fit of {FEW_FAILURES} failures or more")
        return distance_test(self._tested, self.analysis.seen.merged, self.analysis.grid)

    @property
    def verdict(self) -> Test:
        """The test that decides whether the model fits."""
        return self.pearson.test if math.isnan(self.distance.p_value) else self.distance

    @property
    def tests(self) -> Mapping[str, Test]:
        """`distance` gives the verdict if it has a p-value, and otherwise `pearson`. `propagated_error` is
        the published test, and is not calibrated.
        """
        published = chi_square.propagated_error(self._tested, self.histogram, self.bin_time)
        return {"pearson": self.pearson.test, "propagated_error": published, "distance": self.distance}

    @cached_property
    def dispersion(self) -> Test:
        timeline = self.analysis.timeline
        return Test() if timeline is None else chi_square.dispersion([(timeline, self._tested.model)])

    @cached_property
    def rate_change(self) -> RateChange:
        gain = self.loglik - self.analysis.steady_loglik
        return verdicts.rate_change(self.uncertainty, self.analysis.typical_ages, self.dispersion, gain)

    @cached_property
    def life(self) -> Life:
        return self._figures.life()

    def mean(self) -> Estimate:
        return self.life.mean

    def sd(self) -> Estimate:
        return self.life.sd

    def median(self) -> Estimate:
        return self.life.median

    def quantile(self, p: Times) -> Estimate:
        return self._figures.quantile(p)

    def service_life(self, risk: float) -> Estimate:
        return self.quantile(checks.probability("risk", risk))

    def reliability(self, t: Times) -> Estimate:
        return self._figures.reliability(t)

    def hazard(self, t: Times) -> Estimate:
        return self._figures.hazard(t)

    @cached_property
    def at(self) -> list[AtTime]:
        """The figures at the times that were asked for."""
        return self._figures.at(self.analysis.questions.at)

    @cached_property
    def life_at_risk(self) -> Estimate | None:
        """The service life at the risk that was asked for."""
        risk = self.analysis.questions.risk
        return None if risk is None else self.service_life(risk)

    @cached_property
    def outlook(self) -> Outlook:
        return self._project(self)

    @property
    def forecast(self) -> Sequence[Period]:
        """Failures in each coming period among the assets now in service, with prediction intervals."""
        return self.outlook.forecast

    @property
    def backtest(self) -> Sequence[Period]:
        return self.outlook.backtest

    @cached_property
    def rate_ratios(self) -> Mapping[str, Estimate]:
        return self.ratios.ratios

    @cached_property
    def regression(self) -> Regression | None:
        """The family and the covariates fitted together; None without covariates, or without a maximum."""
        with suppress(NoEstimateError):
            return self.analysis.regression(self.solution) if self.analysis.questions.covariate else None
        return None

    @cached_property
    def given(self) -> Given | None:
        """The figures of the unit that was asked about, unless its level has had no failures."""
        questions = self.analysis.questions
        with suppress(NoEstimateError):
            if self.regression and questions.given:
                return self.regression.given(questions.given, questions.at, questions.risk)
        return None

    def predict(self, units: "pd.DataFrame", ages: Times) -> "pd.DataFrame":
        """A row for each unit at each age, with its covariates' reliability and rate and their limits."""
        if self.regression is None:
            raise InputError(
                "This fit has no covariates, so all units have its figures. Fit with ⟦covariate⟧, or use "
                "`reliability`."
            )
        return predictions(self.regression, units, checks.times("ages", np.ravel(ages).tolist()))

    def _regression_notes(self) -> list[Note]:
        try:
            regression, analysis = self.analysis.regression(self.solution), self.analysis
        except NoEstimateError as error:
            return [Note("no-regression", str(error))]
        if (given := self.given) is None:
            return list(regression.notes())
        ages = reported_ages(given.life, analysis.questions.at, given.service_life)
        beyond = extrapolation_notes(ages, analysis.oldest, units.plural(analysis.records.unit))
        return [*regression.effects.outside(given.unit), *regression.notes(), *beyond]

    @property
    def cut_off(self) -> bool:
        """Whether its life figures come from a falling line that reaches zero, and not from the data."""
        return any(note.code == "negative-rate" for note in self.model._notes())

    @cached_property
    def contradiction(self) -> list[Note]:
        """A note if the records' own curve rules out one of the life figures."""
        analysis = self.analysis
        if analysis.curve is None or analysis.seen.repeats:
            return []
        ages = [*self.model.quantile([0.1, 0.5, analysis.questions.risk or 0.5]), analysis.oldest]
        return contradiction_notes(self.model, analysis.curve, ages, units.plural(analysis.records.unit))

    @property
    def trusted(self) -> bool:
        """Whether its life figures may be quoted. Least squares on ranges spread over many bins may not."""
        smeared = not self.by_likelihood and self.histogram.life_table and self.histogram.smeared
        return not (self.contradiction or smeared)

    @cached_property
    def own_notes(self) -> tuple[Note, ...]:
        """Those that are about this fit, or its regression, and not about the records."""
        analysis, unit = self.analysis, self.analysis.records.unit
        if self.regression:
            return (
                *self.prior_notes,
                *self._regression_notes(),
                *self.outlook.notes,
                *verdicts.dispersion_notes(self.dispersion, unit),
            )
        ages = reported_ages(self.life, analysis.questions.at, self.life_at_risk)
        ages["the forecast's end"] = self.outlook.oldest
        return (
            *self.prior_notes,
            *verdicts.fit_notes(self.verdict, self.pearson.cells, self.model.name, units.plural(unit)),
            *self.contradiction,
            *verdicts.model_notes(self.solution, self.loglik, analysis.oldest),
            *self.outlook.notes,
            *verdicts.dispersion_notes(self.dispersion, unit),
            *extrapolation_notes(ages, analysis.oldest, units.plural(unit)),
            *(self.model._interval_notes(analysis.oldest) if self.method == "mle" else ()),
            *[assets_differ_note("its figures")] * (self._widened is not self.solution),
            *(self._regression_notes() if analysis.questions.covariate else ()),
        )

    @property
    def notes(self) -> tuple[Note, ...]:
        return distinct([*self.analysis.notes, *self.own_notes])

    @property
    def inputs(self) -> tuple[str, ...]:
        return self.analysis.records.account.paths

    def __repr__(self) -> str:
        values = ", ".join(f"{name} = {brief(estimate)}" for name, estimate in self.parameters.items())
        return f"<Fit {self.model} by {self.method}: {values}>"


def information_criteria(fits: Sequence[Fit]) -> list[float]:
    return corrected_aic(
        [(fit.loglik, len(fit.solution.coordinates.names), fit.analysis.records.failures) for fit in fits]
    )


def corrected_aic(fits: Sequence[tuple[float, int, float]]) -> list[float]:
    """From each log-likelihood, its parameters, and the failures as n. AIC if any correction is undefined."""
    corrected = all(failures - size > 1 for _, size, failures in fits)
    return [
        2 * size - 2 * loglik + (2 * size * (size + 1) / (failures - size - 1) if corrected else 0)
        for loglik, size, failures in fits
    ]
