"""One model fitted to one set of records by one method."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from types import MappingProxyType
from typing import Any

import numpy as np

from relfit.errors import NoEstimateError
from relfit.fitting.analysis import Analysis, Questions
from relfit.fitting.covariates import Ratios
from relfit.fitting.goodness import chi_square, verdicts
from relfit.fitting.intervals.uncertainty import Delta, Uncertainty, uncertainty_of
from relfit.fitting.life import Figures, extrapolation_notes, reported_ages
from relfit.fitting.solve.coordinates import Solution
from relfit.fitting.solve.least_squares import least_squares
from relfit.fitting.solve.likelihood import Likelihood
from relfit.fitting.solve.mle import maximum_likelihood
from relfit.forecasting.backtest import Period, backtest_notes, backtest_periods, spans
from relfit.forecasting.counts import Predictor, forecast_periods, likeliest_assets
from relfit.models.family import RateModel
from relfit.models.rates import ConstantRate
from relfit.models.registry import family_of
from relfit.records.base import Records, by_age, set_aside_table
from relfit.records.exposure import overdispersion
from relfit.records.histogram import Histogram
from relfit.results import Estimate, Note, Result, Row, Test, brief, distinct, flat
from relfit.support import checks, units
from relfit.support.arrays import Array, Times

METHODS = ("ls", "wls", "mle")


def solve(analysis: Analysis, family: type[RateModel], method: str) -> "Fit":
    if method == "mle":
        fitted = Fit(analysis, maximum_likelihood(family, analysis.seen), method)
    else:
        fitted = Fit(
            analysis, least_squares(family, analysis.histogram, method, analysis.questions.bin_time), method
        )
    # What was asked for outright must fail here, not on first use.
    if analysis.questions.covariate:
        fitted.rate_ratios  # noqa: B018
    if analysis.questions.forecast or analysis.questions.backtest:
        fitted.forecast, fitted.backtest  # noqa: B018
    return fitted


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Result):
    """A fitted model. Everything beyond the parameters is worked out when first asked for."""

    _analysis: Analysis
    _solution: Solution
    method: str

    @property
    def model(self) -> RateModel:
        """The fitted Lifetime, whose methods give plain numbers."""
        return self._solution.model

    @property
    def histogram(self) -> Histogram:
        return self._analysis.histogram

    @property
    def lmfit_result(self) -> Any:
        """lmfit's ModelResult for a least-squares fit, else None."""
        return self._solution.lmfit_result

    @cached_property
    def _uncertainty(self) -> Uncertainty:
        seen = self._analysis.seen if self.method == "mle" else None
        return uncertainty_of(self._solution, self._analysis.questions.level, seen)

    @cached_property
    def _figures(self) -> Figures:
        return Figures(self.model, self._uncertainty)

    @cached_property
    def _parameters(self) -> dict[str, Estimate]:
        return self._uncertainty.parameters()

    @property
    def parameters(self) -> Mapping[str, Estimate]:
        return MappingProxyType(self._parameters)

    @property
    def covariance(self) -> Array:
        slopes = self._solution.coordinates.slopes(self.model)
        with np.errstate(all="ignore"):
            return np.asarray(self._solution.covariance * np.outer(slopes, slopes))

    @cached_property
    def loglik(self) -> float:
        """The likelihood of the records under this model, however it was fitted. NaN for a table of rates."""
        if self._solution.loglik is not None or not self._analysis.has_counts:
            return math.nan if self._solution.loglik is None else self._solution.loglik
        with np.errstate(all="ignore"):
            return Likelihood(self._analysis.seen)(self.model)

    def _criterion(self, corrected: bool) -> float:
        size, failures = len(self.model.parameters), self._analysis.records.failures
        return (
            2 * size - 2 * self.loglik + (2 * size * (size + 1) / (failures - size - 1) if corrected else 0)
        )

    @property
    def _correctable(self) -> bool:
        return self._analysis.records.failures > len(self.model.parameters) + 1

    @property
    def aicc(self) -> float:
        """With the number of failures as n; plain AIC when they are too few for the correction."""
        return self._criterion(self._correctable)

    @property
    def _bin_time(self) -> str:
        return "whole" if self.method == "mle" else self._analysis.questions.bin_time

    @cached_property
    def _pearson(self) -> tuple[Test, tuple[chi_square.Cell, ...]]:
        return chi_square.pearson(self._solution, self.histogram, self._bin_time == "start")

    @property
    def tests(self) -> Mapping[str, Test]:
        """`pearson` gives the verdict; `propagated_error` is the published test, and is not calibrated."""
        return {
            "pearson": self._pearson[0],
            "propagated_error": chi_square.propagated_error(self._solution, self.histogram, self._bin_time),
        }

    @cached_property
    def _life(self) -> dict[str, Estimate]:
        return self._figures.life()

    def mean(self) -> Estimate:
        return self._life["mean"]

    def sd(self) -> Estimate:
        return self._life["sd"]

    def median(self) -> Estimate:
        return self._life["median"]

    def quantile(self, p: Times) -> Estimate:
        return self._figures.quantile(p)

    def service_life(self, risk: float) -> Estimate:
        return self.quantile(checks.probability("risk", risk))

    def reliability(self, t: Times) -> Estimate:
        return self._figures.reliability(t)

    def hazard(self, t: Times) -> Estimate:
        return self._figures.hazard(t)

    @cached_property
    def _at(self) -> list[Row]:
        return self._figures.at(self._analysis.questions.at)

    @cached_property
    def _service_life(self) -> Estimate | None:
        risk = self._analysis.questions.risk
        return None if risk is None else self.service_life(risk)

    @cached_property
    def _rate_change(self) -> Row:
        return verdicts.rate_change(self._uncertainty, self._analysis.typical_ages, self._dispersion)

    @cached_property
    def _dispersion(self) -> Test:
        timeline = self._analysis.timeline
        return timeline.dispersion(self.model, len(self.model.parameters)) if timeline else Test()

    def _predictor(self) -> Predictor:
        return Predictor(self._uncertainty, self._analysis.records.failures, self._dispersion)

    @cached_property
    def _forecast(self) -> list[Period]:
        if not (count := self._analysis.questions.forecast):
            return []
        timeline = self._analysis.timeline
        now, periods = timeline.length if timeline else 0.0, spans(count)
        counts = forecast_periods(self._predictor(), self._analysis.stock, periods)
        return [
            Period(now + start, now + end, count) for (start, end), count in zip(periods, counts, strict=True)
        ]

    @property
    def forecast(self) -> Sequence[Period]:
        """Failures in each coming period among the assets now in service, with prediction intervals."""
        return tuple(self._forecast[:-1])

    @cached_property
    def _backtest(self) -> tuple[list[Period], list[Note]]:
        if not self._analysis.questions.backtest:
            return [], []
        try:
            earlier = solve(self._analysis.past, type(self.model), self.method)
        except NoEstimateError as error:
            return [], [Note("no-backtest", f"There is no back-test. Without the last periods: {error}")]
        periods = backtest_periods(self._analysis, earlier._predictor())
        return periods, backtest_notes(periods[-1], self._analysis.records.unit)

    @property
    def backtest(self) -> Sequence[Period]:
        return tuple(self._backtest[0][:-1])

    @cached_property
    def _top_assets(self) -> list[Row]:
        if not self._analysis.records.account.inventory_columns:
            return []
        return likeliest_assets(
            self._uncertainty, self._analysis.stock, self._analysis.questions.forecast or 1
        )

    @property
    def _ratios(self) -> Ratios:
        if not self._analysis.questions.covariate:
            return Ratios({}, {}, ())
        return self._analysis.ratios(by_age=not isinstance(self.model, ConstantRate))

    @property
    def rate_ratios(self) -> Mapping[str, Estimate]:
        return MappingProxyType(self._ratios.ratios)

    @cached_property
    def _own_notes(self) -> tuple[Note, ...]:
        analysis, unit = self._analysis, self._analysis.records.unit
        ages = reported_ages(self._life, analysis.questions.at, self._service_life)
        if self.forecast:
            ages["the forecast's end"] = analysis.stock.ages.max(initial=0) + len(self.forecast)
        return (
            *verdicts.fit_notes(*self._pearson, self.model.name, units.plural(unit)),
            *verdicts.model_notes(self._solution, self.loglik),
            *self._backtest[1],
            *verdicts.dispersion_notes(self._dispersion, unit),
            *extrapolation_notes(ages, analysis.oldest, units.plural(unit)),
            *(verdicts.coverage_notes(self.model, analysis.oldest) if self.method == "mle" else ()),
            *self._ratios.notes,
        )

    @property
    def notes(self) -> tuple[Note, ...]:
        return distinct([*self._analysis.notes, *self._own_notes])

    def _worst_case_error(self) -> float:
        """The total differential Σ|∂mean/∂θ|·stderr of Opyrchał & Bąk (2016)."""
        solution = self._solution
        alone = (
            np.diag(np.eye(len(solution.covariance))[i] * solution.covariance[i, i])
            for i in range(len(solution.covariance))
        )
        parts = (Delta(Solution(self.model, solution.coordinates, covariance), 0.95) for covariance in alone)
        return float(sum(part.stderr(lambda model: model.mean()) for part in parts))

    @cached_property
    def _entry(self) -> Row:
        """This fit's part of the JSON document."""
        life: Row = dict(self._life)
        if self.method != "mle":
            life["mean"] = life["mean"].to_dict() | {"worst_case_error": self._worst_case_error()}
        solution, backtest = self._solution, self._backtest[0]
        return {
            "model": self.model.name,
            "method": self.method,
            "formula": self.model.formula,
            "bin_time": self._bin_time,
            "intervals": self._uncertainty.method,
            "parameters": self._parameters,
            "covariance": self.covariance,
            "loglik": self.loglik,
            "aicc": self.aicc,
            "tests": dict(self.tests),
            "cells": self._pearson[1],
            "rate_change": self._rate_change,
            "life": life,
            "at": self._at,
            "service_life": self._service_life,
            "overdispersion": overdispersion(self._dispersion) if self._dispersion.dof else None,
            "forecast": self.forecast,
            "forecast_total": self._forecast[-1] if self._forecast else None,
            "backtest": self.backtest,
            "backtest_total": backtest[-1] if backtest else None,
            "top_assets": self._top_assets,
            "rate_ratios": self._ratios.ratios,
            "reference_levels": self._ratios.references,
            "notes": self._own_notes,
            "saved": {
                "values": self.model._values,
                "sizes": solution.coordinates.sizes,
                "covariance": solution.covariance,
                "on_bound": solution.on_bound,
                "dof": solution.dof,
            },
        }

    def _content(self) -> Row:
        return analysis_content(self._analysis, self.method == "mle") | self._entry | {"notes": self.notes}

    def _own_tables(self) -> dict[str, list[Row]]:
        entry = self._entry
        summary = {key: entry[key] for key in ("formula", "loglik", "aicc", "tests", "life", "service_life")}
        tables = {
            "parameters": [
                {"parameter": name, **value.to_dict()} for name, value in self._parameters.items()
            ],
            "fits": [summary],
            "at": self._at,
            "forecast": [period.to_dict() for period in self.forecast],
            "backtest": [period.to_dict() for period in self.backtest],
            "rate_ratios": [{"term": name, **value.to_dict()} for name, value in self.rate_ratios.items()],
            "top_assets": self._top_assets,
        }
        label = {"model": self.model.name, "method": self.method}
        return {name: [label | flat(row) for row in rows] for name, rows in tables.items()}

    def _tables(self) -> dict[str, list[Row]]:
        return (
            self._own_tables()
            | {"histogram": self.histogram._rows()}
            | set_aside_table(self._analysis.records)
        )

    def _inputs(self) -> tuple[str, ...]:
        return self._analysis.records.account.paths

    def __repr__(self) -> str:
        values = ", ".join(f"{name} = {brief(estimate)}" for name, estimate in self._parameters.items())
        return f"<Fit {self.model} by {self.method}: {values}>"


def analysis_content(analysis: Analysis, with_observations: bool) -> Row:
    """The part of the JSON document that all fits of the same records share."""
    return {
        "data": analysis.data(),
        "level": analysis.questions.level,
        "risk": analysis.questions.risk,
        "histogram": analysis.histogram._rows(),
        "trend": analysis.trend,
        "saved_observations": analysis.saved() if with_observations else None,
    }


def fit(
    records: Records,
    model: str | type[RateModel],
    method: str | None = None,
    *,
    bin: float | None = None,
    bin_time: str = "whole",
    level: float = 0.95,
    at: Times | None = None,
    risk: float | None = None,
    forecast: int | None = None,
    backtest: int | None = None,
    covariate: str | Sequence[str] | None = None,
) -> Fit:
    """Fit one model by "mle" (the default, where the records hold counts), "ls" or "wls"."""
    analysis = Analysis(
        by_age(records), Questions.checked(bin, bin_time, level, at, risk, forecast, backtest, covariate)
    )
    chosen = method or ("mle" if analysis.has_counts else "ls")
    return solve(analysis, family_of(model), checks.choice("--method", chosen, METHODS))
