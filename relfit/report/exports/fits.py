"""The JSON and the tables of fits and comparisons."""

import math
from collections.abc import Iterator, Sequence

from relfit.fitting.analysis import Analysis
from relfit.fitting.compare import Comparison
from relfit.fitting.fit import Fit
from relfit.fitting.goodness.chi_square import overdispersion
from relfit.fitting.intervals.methods import worst_case_error
from relfit.fitting.restoring import saved_observations, saved_solution
from relfit.report.exports.histogram import histogram_data
from relfit.report.exports.parts import flat, labelled
from relfit.report.views import Tables, content_of, tables_of
from relfit.results import Json, strict
from relfit.support import parallel


def _shared(analysis: Analysis, fits: Sequence[Fit]) -> Json:
    """The part that all fits of the same records have in common."""
    ages = {"oldest_age": analysis.oldest, "constant_rate_mean": analysis.constant_rate_mean}
    return {
        "data": histogram_data(analysis.histogram) | ages,
        "level": analysis.questions.level,
        "risk": analysis.questions.risk,
        "histogram": analysis.histogram.bins(),
        "trend": analysis.trend,
        "saved_observations": saved_observations(analysis.seen)
        if any(fit.method == "mle" for fit in fits)
        else None,
    }


def _life(fit: Fit) -> Json:
    if fit.method == "mle":
        return fit.life
    return fit.life | {"mean": fit.mean().to_dict() | {"worst_case_error": worst_case_error(fit.solution)}}


def _entry(fit: Fit, aicc: float) -> Json:
    outlook = fit.outlook
    entry: Json = strict(
        {
            "model": fit.model.name,
            "method": fit.method,
            "formula": fit.model.formula,
            "bin_time": fit.bin_time,
            "intervals": fit.uncertainty.method,
            "parameters": fit.parameters,
            "fixed": list(fit.solution.coordinates.held),
            "covariance": fit.covariance,
            "loglik": fit.loglik,
            "aicc": aicc,
            "tests": fit.tests,
            "cells": fit.pearson.cells,
            "rate_change": fit.rate_change,
            "life": _life(fit),
            "at": fit.at,
            "service_life": fit.life_at_risk,
            "overdispersion": overdispersion(fit.dispersion) if fit.dispersion.dof else None,
            "forecast": outlook.forecast,
            "forecast_total": outlook.forecast_total,
            "backtest": outlook.backtest,
            "backtest_total": outlook.backtest_total,
            "top_assets": outlook.top_assets,
            "rate_ratios": fit.rate_ratios,
            "reference_levels": fit.ratios.references,
            "notes": fit.own_notes,
            "saved": saved_solution(fit.solution),
        }
    )
    return entry


def _rows(fit: Fit, aicc: float) -> tuple[Json, Tables]:
    summary = {"formula": fit.model.formula, "loglik": fit.loglik, "aicc": aicc, "tests": fit.tests}
    tables: Tables = {
        "parameters": [{"parameter": name, **value.to_dict()} for name, value in fit.parameters.items()],
        "fits": [flat(summary | {"life": _life(fit), "service_life": fit.life_at_risk})],
        "at": [flat(row) for row in fit.at],
        "forecast": [flat(period.to_dict()) for period in fit.forecast],
        "backtest": [flat(period.to_dict()) for period in fit.backtest],
        "rate_ratios": [{"term": name, **value.to_dict()} for name, value in fit.rate_ratios.items()],
        "top_assets": fit.outlook.top_assets,
    }
    return {"model": fit.model.name, "method": fit.method}, tables


def _scored(comparison: Comparison, fits: Sequence[Fit]) -> Iterator[tuple[Fit, float]]:
    """The scores of a table of rates rank its fits, but are no AICc."""
    for fit in parallel.tracked(fits, len(fits), "Intervals"):
        yield fit, comparison.score(fit) if comparison.analysis.has_counts else math.nan


@content_of.register
def _fit_content(fit: Fit) -> Json:
    return _shared(fit.analysis, [fit]) | _entry(fit, fit.aicc) | {"notes": fit.notes}


@tables_of.register
def _fit_tables(fit: Fit) -> Tables:
    return labelled([_rows(fit, fit.aicc)]) | tables_of(fit.histogram)


@content_of.register
def _content(comparison: Comparison) -> Json:
    every = (*comparison.fits, *comparison.alternatives)
    entries = {fit: _entry(fit, score) for fit, score in _scored(comparison, every)}
    own = {
        "fits": [entries[fit] for fit in comparison.fits],
        "unfitted": comparison.unfitted,
        "alternatives": [entries[fit] for fit in comparison.alternatives],
        "unfitted_alternatives": comparison.unfitted_alternatives,
        "recommended": entries[comparison.recommended] if every else None,
        "across_models": comparison.across_models if every else None,
        "notes": comparison.notes,
    }
    return _shared(comparison.analysis, comparison.fits) | own


@tables_of.register
def _tables(comparison: Comparison) -> Tables:
    fitted, tried = (
        labelled(_rows(fit, score) for fit, score in _scored(comparison, fits))
        for fits in (comparison.fits, comparison.alternatives)
    )
    beside = {
        "alternatives" if name == "fits" else f"alternative_{name}": rows for name, rows in tried.items()
    }
    return {
        "fits": [],
        **fitted,
        "unfitted": comparison.unfitted,
        **beside,
        **tables_of(comparison.histogram),
    }
