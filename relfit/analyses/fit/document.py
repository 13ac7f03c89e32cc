"""The report of a fit, or of a comparison of fits."""

from dataclasses import replace
from functools import partial

import numpy as np

from relfit.analyses.fit.composites import rests_on_share
from relfit.analyses.fit.findings import findings, last_age, latest_rate, repeats
from relfit.analyses.fit.plots import draw_fits, draw_forecast, draw_residuals
from relfit.analyses.fit.prior import prior_plots
from relfit.analyses.fit.regression import curve_plots, lives_table, regression_figures, regression_sections
from relfit.analyses.fit.survival_plots import draw_mean_cumulative, draw_reliability, draw_weibull_paper
from relfit.analyses.fit.tables import (
    forecast_section,
    forecast_table,
    parameter_table,
    prediction_section,
    ranking_table,
    test_section,
)
from relfit.analyses.histogram.view import histogram_document
from relfit.analyses.shared import account, phrases
from relfit.fitting.analysis import FEW_FAILURES
from relfit.fitting.compare import Comparison
from relfit.fitting.fit import Fit
from relfit.fitting.life import FAR
from relfit.models.distributions import Weibull
from relfit.report import show
from relfit.report.document import Document, KeyFigure, Plot, Section
from relfit.support import units
from relfit.support.words import number, p_value, percent, plain


def interval_key(level: float, credible: bool = False) -> str:
    return f"Figures in brackets are {percent(level)} {'credible ' * credible}intervals."


def curves_of(comparison: Comparison) -> list[Fit]:
    """The recommended fit and two rivals: the published procedure if it was used, and the next best."""
    lead = comparison.recommended
    others = sorted(
        (fit for fit in comparison.fits if fit is not lead), key=lambda fit: fit.bin_time != "start"
    )
    return [lead, *others[:2]]


def rate_plot(comparison: Comparison, scaled: bool = True) -> Plot:
    if regression := comparison.recommended.regression:
        return curve_plots(comparison.recommended, regression)[0]
    draw = partial(draw_fits, fits=curves_of(comparison), scaled=scaled)
    return Plot("The failure rate as observed, and as fitted. The findings use the solid curve.", draw, 3.9)


def forecast_plot(fit: Fit) -> Plot:
    return Plot(
        f"Failures per {fit.analysis.records.unit}, seen and forecast.", partial(draw_forecast, fit=fit), 3.4
    )


def _key_figures(comparison: Comparison) -> list[KeyFigure]:
    fit, analysis = comparison.recommended, comparison.analysis
    about, unit, oldest = analysis.records.account, units.plural(analysis.records.unit), analysis.oldest
    figures = (
        [show.key_figure("Failures to expect", show.count(total.failures))]
        if (total := fit.outlook.forecast_total)
        else []
    )
    figures += [
        show.key_figure(f"Failed by {units.amount(row.time, about.unit)}", show.failed(row.reliability))
        for row in fit.at[:1]
    ]
    if repeats(fit) or not (analysis.records.failures > 0 or fit.prior):
        label, rate = latest_rate(fit)
        per = phrases.Per.of(about, rate.value or rate.upper)
        figures.append(show.key_figure(f"Rate {label.lower()}", per.figure(rate), per.words))
    elif fit.trusted:
        lives = {"A tenth fail by": fit.life.b10, "Half fail by": fit.median()}
        near = {
            label: age
            for label, age in lives.items()
            if age.value <= FAR * oldest and not rests_on_share(fit)
        }
        figures += [show.key_figure(label, show.life(age, oldest), unit) for label, age in near.items()]
        if len(near) < 2 or rests_on_share(fit):
            age = last_age(fit)
            middle = age if rests_on_share(fit) else float(np.mean(analysis.typical_ages))
            per = phrases.Per.of(about, fit.model.hazard(middle))
            failed = show.key_figure(f"Failed by {plain(age)} {unit}", show.failed(fit.reliability(age)))
            figures += [failed] * (not fit.at)
            figures.append(
                show.key_figure(
                    f"Rate at {number(middle, 2)} {unit}", per.figure(fit.hazard(middle)), per.words
                )
            )
    if analysis.has_counts:
        figures.append(
            KeyFigure("Failures seen", plain(analysis.records.failures), f"to {number(oldest)} {unit}")
        )
    return [
        *figures[:3],
        KeyFigure("The model", show.fits(fit.verdict), f"{fit.model.name}, {p_value(fit.verdict.p_value)}"),
    ]


def _figure_sections(comparison: Comparison) -> list[Section]:
    curves, analysis = curves_of(comparison), comparison.analysis
    lead = curves[0]
    residuals = "Residuals of {}" + (
        ", in cells that expect 5 failures or more. Chance alone rarely leaves the band of ±2."
        if lead.pearson.cells
        else "."
    )
    rate = [
        *[rate_plot(comparison)] * bool(lead.forecast or _prior_leads(lead)),
        *[forecast_plot(lead)] * bool(lead.backtest and not lead.forecast),
        Plot(residuals.format(lead.label), partial(draw_residuals, fit=lead), 2.5),
    ]
    meaning = (
        "The chance of no failure yet" if repeats(lead) else "The share of units that survive to each age"
    )
    life = [Plot(f"{meaning}. The band is by the delta method.", partial(draw_reliability, fits=curves))]
    if analysis.curve and not analysis.seen.repeats:
        weibull = [fit for fit in comparison.fits if isinstance(fit.model, Weibull) and fit is not lead][:1]
        life.append(
            Plot(
                "Weibull probability plot, on which a Weibull model is a straight line.",
                partial(draw_weibull_paper, fits=[lead, *weibull]),
            )
        )
    elif analysis.curve:
        caption = "The mean cumulative function: the failures to expect by each age, seen and fitted."
        life.append(Plot(caption, partial(draw_mean_cumulative, fit=lead), 3.2))
    return [Section("Reliability", life, unfolded=True), Section("How well the model fits", rate)]


def _prior_leads(fit: Fit) -> bool:
    """Few failures make a poor chart of the rate."""
    return (
        bool(fit.prior and fit.prior.parameters and not fit.regression)
        and fit.analysis.records.failures < FEW_FAILURES
    )


def _prior_section(comparison: Comparison) -> list[Section]:
    lead = comparison.recommended
    plots = prior_plots(lead)[_prior_leads(lead) and not lead.forecast :]
    return [Section("The prior and the records", plots, unfolded=True)] * bool(plots)


def table_sections(comparison: Comparison, full: bool) -> list[Section]:
    sections = [
        prediction_section(comparison, full),
        Section("Parameters", [parameter_table(comparison, full)]),
        test_section(comparison),
    ]
    if regression := comparison.recommended.regression:
        pooled = (replace(section, title=f"{section.title}, without the covariates") for section in sections)
        return [*regression_sections(comparison, regression), *pooled]
    return sections


def comparison_sections(comparison: Comparison, full: bool) -> list[Section]:
    if comparison.recommended.regression:
        return [
            *_prior_section(comparison),
            *table_sections(comparison, full),
            *forecast_section(comparison.recommended),
        ]
    return [
        *forecast_section(comparison.recommended),
        *_prior_section(comparison),
        *_figure_sections(comparison),
        *table_sections(comparison, full),
    ]


def comparison_document(comparison: Comparison) -> Document:
    if not comparison.fits:
        return histogram_document(comparison.histogram)
    lead, regression = comparison.recommended, comparison.recommended.regression
    document = Document(
        "Failure rates",
        interval_key(comparison.analysis.questions.level, bool(lead.prior)),
        findings(comparison),
        comparison.notes_with(lead),
        partial(comparison_sections, comparison),
        lead=forecast_plot(lead)
        if lead.forecast and not regression
        else prior_plots(lead)[0]
        if _prior_leads(lead)
        else rate_plot(comparison),
        figures=regression_figures(lead, regression) if regression else _key_figures(comparison),
        table=lives_table(lead, regression)
        if regression
        else forecast_table(lead)
        if lead.forecast
        else parameter_table(comparison, False)
        if lead.prior and len(comparison.fits) == 1
        else ranking_table(comparison),
        main=rate_plot(comparison, scaled=False),
    )
    return account.of_records(
        document, comparison.analysis.records, float(comparison.histogram.exposure.sum())
    )
