"""Fits, comparisons and their groups as reports, JSON and tables."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from relfit.analyses.fit.document import comparison_document
from relfit.analyses.fit.groups import groups_document
from relfit.analyses.fit.modes import combined_at, modes_document, shares_table
from relfit.analyses.fit.tables import top_assets_table, unfitted_table
from relfit.analyses.histogram.view import histogram_content
from relfit.analyses.shared import account
from relfit.estimates import Json, strict
from relfit.fitting.analysis import Analysis
from relfit.fitting.compare import Comparison
from relfit.fitting.fit import Fit
from relfit.fitting.goodness.chi_square import overdispersion
from relfit.fitting.intervals.methods import worst_case_error
from relfit.fitting.modes import Modes
from relfit.fitting.restoring import saved_observations, saved_solution
from relfit.records.groups import Groups
from relfit.report.document import Document
from relfit.report.table import Table, Tables, keyed, stacked
from relfit.results import content_of, document_of, tables_of
from relfit.support import parallel


def _shared(analysis: Analysis, fits: Sequence[Fit]) -> Json:
    """The part that all fits of the same records have in common."""
    histogram = histogram_content(analysis.histogram)
    ages = {"oldest_age": analysis.oldest, "constant_rate_mean": analysis.constant_rate_mean}
    return {
        "data": histogram["data"] | ages,
        "level": analysis.questions.level,
        "risk": analysis.questions.risk,
        "histogram": histogram["histogram"],
        "trend": analysis.trend,
        "saved_observations": saved_observations(analysis.seen)
        if any(fit.method == "mle" for fit in fits)
        else None,
    }


def _life(fit: Fit) -> Json:
    if fit.by_likelihood:
        return fit.life
    return fit.life | {"mean": fit.mean().to_dict() | {"worst_case_error": worst_case_error(fit.solution)}}


def _regression(fit: Fit) -> Json | None:
    if (own := fit.regression) is None:
        return None
    figures = ("scales", "parameters", "ratios", "baseline", "loglik", "verdict", "common_shape")
    return {name: getattr(own, name) for name in figures} | {"given": fit.given, "saved": own.effects.saved()}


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
            "backtest_scores": outlook.scores,
            "top_assets": outlook.top_assets,
            "rate_ratios": fit.rate_ratios,
            "reference_levels": fit.ratios.references,
            "regression": _regression(fit),
            "prior": fit.prior,
            "notes": fit.own_notes,
            "saved": saved_solution(fit.uncertainty.solution),
        }
    )
    return entry


def _rows(fit: Fit, aicc: float) -> tuple[Json, Tables]:
    summary = {"formula": fit.model.formula, "loglik": fit.loglik, "aicc": aicc, "tests": fit.tests}
    own = fit.regression
    tables: Tables = {
        "parameters": Table(keyed("parameter", fit.parameters)),
        "fits": Table([summary | {"life": _life(fit), "service_life": fit.life_at_risk}]),
        "at": Table(fit.at),
        "forecast": Table([period.to_dict() for period in fit.forecast]),
        "backtest": Table([period.to_dict() for period in fit.backtest]),
        "rate_ratios": Table(keyed("term", fit.rate_ratios)),
        "regression_ratios": Table(
            [{"scales": own.scales, **row} for row in keyed("term", own.ratios)] if own else []
        ),
        "regression_parameters": Table(keyed("parameter", own.parameters) if own else []),
        "given": Table([{**fit.given.life, "service_life": fit.given.service_life}] if fit.given else []),
        "given_at": Table(fit.given.at if fit.given else []),
        "top_assets": top_assets_table(fit),
        "prior": Table(keyed("parameter", fit.prior.parameters) if fit.prior else []),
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
    return stacked([_rows(fit, fit.aicc)]) | tables_of(fit.histogram)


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
        "prior": comparison.recommended.prior if every else None,
        "across_models": comparison.across_models if every else None,
        "notes": comparison.notes,
    }
    return _shared(comparison.analysis, comparison.fits) | own


@tables_of.register
def _tables(comparison: Comparison) -> Tables:
    fitted, tried = (
        stacked(_rows(fit, score) for fit, score in _scored(comparison, fits))
        for fits in (comparison.fits, comparison.alternatives)
    )
    beside = {
        "alternatives" if name == "fits" else f"alternative_{name}": rows for name, rows in tried.items()
    }
    return {
        "fits": Table([]),
        **fitted,
        "unfitted": unfitted_table(comparison.unfitted),
        **beside,
        **tables_of(comparison.histogram),
    }


@content_of.register
def _groups_content(groups: Groups[Any]) -> Json:
    parts = {name: content_of(part) for name, part in groups.groups.items()}
    total = {"forecast_total": groups.forecast_total} if groups.forecast_total else {}
    return {
        "data": account.data_of(groups.records),
        "by": groups.by,
        "groups": parts,
        **total,
        "notes": groups.notes,
    }


@tables_of.register
def _groups_tables(groups: Groups[Any]) -> Tables:
    parts = (({"group": name}, tables_of(part)) for name, part in groups.groups.items())
    return stacked(parts) | account.set_aside_table(groups.records)


@content_of.register
def _modes_content(modes: Modes) -> Json:
    combined = {"life": modes.combined.life, "at": combined_at(modes)}
    return _groups_content(modes) | {"combined": combined, "causes": modes.causes}


@tables_of.register
def _modes_tables(modes: Modes) -> Tables:
    own = {
        "causes": Table(modes.causes),
        "combined": Table([modes.combined.life]),
        "combined_at": combined_at(modes),
        "causes_at": shares_table(modes),
    }
    return _groups_tables(modes) | own


@document_of.register
def _fit_document(fit: Fit) -> Document:
    return comparison_document(Comparison(fit.analysis, (fit,), ()))


document_of.register(comparison_document)
document_of.register(groups_document)
document_of.register(modes_document)
