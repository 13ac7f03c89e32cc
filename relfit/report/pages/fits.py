"""The report of a fit, or of a comparison of fits."""

from functools import partial

import numpy as np

from relfit.fitting.compare import Comparison
from relfit.fitting.fit import Fit
from relfit.fitting.life import FAR
from relfit.models.distributions import Weibull
from relfit.report import show
from relfit.report.document import Document, KeyFigure, Plot, Section, Table
from relfit.report.pages import account
from relfit.report.pages.fit_findings import failed_text, findings, last_age, latest_rate, repeats
from relfit.report.pages.fit_tables import (
    forecast_plot,
    forecast_section,
    parameter_section,
    prediction_section,
    ranking_table,
    test_section,
)
from relfit.report.pages.histogram import histogram_document
from relfit.report.plots.rates import draw_histogram, draw_residuals
from relfit.report.plots.survival import draw_mean_cumulative, draw_reliability, draw_weibull_paper
from relfit.report.show import fit_name
from relfit.report.views import document_of
from relfit.support import units
from relfit.support.words import number, p_value, percent, plain


def interval_key(level: float) -> str:
    return f"Figures in brackets are {percent(level)} intervals."


def curves_of(comparison: Comparison) -> list[Fit]:
    """The recommended fit and two rivals: the published procedure if it was used, and the next best."""
    lead = comparison.recommended
    others = sorted(
        (fit for fit in comparison.fits if fit is not lead), key=lambda fit: fit.bin_time != "start"
    )
    return [lead, *others[:2]]


def rate_plot(comparison: Comparison, scaled: bool = True) -> Plot:
    draw = partial(draw_histogram, histogram=comparison.histogram, fits=curves_of(comparison), scaled=scaled)
    return Plot("The failure rate as observed, and as fitted. The findings use the solid curve.", draw, 3.9)


def _key_figures(comparison: Comparison) -> list[KeyFigure]:
    fit, analysis = comparison.recommended, comparison.analysis
    account, unit, oldest = analysis.records.account, units.plural(analysis.records.unit), analysis.oldest
    figures = (
        [show.key_figure("Failures to expect", show.count(total.failures))]
        if (total := fit.outlook.forecast_total)
        else []
    )
    if repeats(fit) or not analysis.records.failures > 0:
        label, rate = latest_rate(fit)
        per = show.Per.of(account, rate.value or rate.upper)
        figures.append(show.key_figure(f"Rate {label.lower()}", per.figure(rate), per.words))
    elif fit.trusted:
        lives = {"A tenth fail by": fit.life.b10, "Half fail by": fit.median()}
        near = {label: age for label, age in lives.items() if age.value <= FAR * oldest}
        figures += [show.key_figure(label, show.life(age, oldest), unit) for label, age in near.items()]
        if len(near) < 2:
            age, middle = last_age(fit), float(np.mean(analysis.typical_ages))
            per = show.Per.of(account, fit.model.hazard(middle))
            figures.append(
                show.key_figure(f"Failed by {plain(age)} {unit}", failed_text(fit.reliability(age)))
            )
            figures.append(
                show.key_figure(
                    f"Rate at {number(middle, 2)} {unit}", per.figure(fit.hazard(middle)), per.words
                )
            )
    if analysis.has_counts:
        figures.append(
            KeyFigure("Failures seen", plain(analysis.records.failures), f"to {number(oldest)} {unit}")
        )
    verdict = {"not rejected": "fits", "rejected": "does not fit"}.get(show.verdict(fit.verdict), "untested")
    return [
        *figures[:3],
        KeyFigure("The model", verdict, f"{fit.model.name}, {p_value(fit.verdict.p_value)}"),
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
        *[rate_plot(comparison)] * bool(lead.forecast),
        *[forecast_plot(lead)] * bool(lead.backtest and not lead.forecast),
        Plot(residuals.format(fit_name(lead)), partial(draw_residuals, fit=lead), 2.5),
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


def table_sections(comparison: Comparison, full: bool) -> list[Section]:
    return [
        prediction_section(comparison, full),
        parameter_section(comparison, full),
        test_section(comparison),
    ]


def comparison_sections(comparison: Comparison, full: bool) -> list[Section]:
    return [
        *forecast_section(comparison.recommended),
        *_figure_sections(comparison),
        *table_sections(comparison, full),
    ]


@document_of.register
def comparison_document(comparison: Comparison) -> Document:
    if not comparison.fits:
        return histogram_document(comparison.histogram)
    about, lead = comparison.analysis.records.account, comparison.recommended
    amounts = comparison.analysis.records.failures, float(comparison.histogram.exposure.sum())
    return Document(
        f"Failure rates: {account.title(about)}",
        f"{account.summary(about, *amounts)} {interval_key(comparison.analysis.questions.level)}",
        findings(comparison),
        comparison.notes_with(comparison.recommended),
        account.account_section(about, *amounts),
        partial(comparison_sections, comparison),
        account.hashes(about),
        forecast_plot(lead) if lead.forecast else rate_plot(comparison),
        _key_figures(comparison),
        next(item for item in forecast_section(lead)[0].items if isinstance(item, Table))
        if lead.forecast
        else ranking_table(comparison),
        rate_plot(comparison, scaled=False),
    )


@document_of.register
def fit_document(fit: Fit) -> Document:
    return comparison_document(Comparison(fit.analysis, (fit,), ()))
