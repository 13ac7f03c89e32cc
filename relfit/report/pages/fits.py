"""The report of a fit, or of a comparison of fits."""

from functools import partial

from relfit.fitting.compare import Comparison
from relfit.fitting.fit import Fit
from relfit.models.distributions import Weibull
from relfit.report.document import Document, Plot, Section
from relfit.report.pages import account
from relfit.report.pages.fit_findings import findings
from relfit.report.pages.fit_tables import (
    forecast_section,
    parameter_section,
    prediction_section,
    test_section,
)
from relfit.report.pages.histogram import histogram_document
from relfit.report.plots.rates import draw_histogram, draw_residuals
from relfit.report.plots.survival import draw_mean_cumulative, draw_reliability, draw_weibull_paper
from relfit.report.show import fit_name
from relfit.report.views import document_of
from relfit.support.words import percent

_CURVES = 4


def interval_key(level: float) -> str:
    return f"Figures in brackets are {percent(level)} intervals."


def curves_of(comparison: Comparison) -> list[Fit]:
    """The fits worth drawing: the lead, the next best by likelihood, and the best by least squares."""
    lead = comparison.recommended
    squares = [fit for fit in comparison.fits if fit.method != "mle" and fit is not lead][:2]
    squares = squares if any(fit.bin_time == "start" for fit in squares) else squares[:1]
    others = [fit for fit in comparison.fits if fit is not lead and fit not in squares]
    return [lead, *others[: _CURVES - 1 - len(squares)], *squares]


def _figure_sections(comparison: Comparison) -> list[Section]:
    curves, analysis = curves_of(comparison), comparison.analysis
    lead = curves[0]
    residuals = "Residuals of {}" + (
        ", in cells that expect 5 failures or more. Chance alone rarely leaves the band of ±2."
        if lead.pearson.cells
        else "."
    )
    rate = [
        Plot(
            "The failure rate in each bin, and the fitted curves.",
            partial(draw_histogram, histogram=comparison.histogram, fits=curves),
            4.4,
        ),
        Plot(residuals.format(fit_name(lead)), partial(draw_residuals, fit=lead), 2.5),
    ]
    repeats = analysis.has_counts and analysis.seen.repeats
    meaning = "The chance of no failure yet" if repeats else "The share of units that survive to each age"
    life = [Plot(f"{meaning}. The band is by the delta method.", partial(draw_reliability, fits=curves))]
    if analysis.curve and not repeats:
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
    return [Section("Failure rate", rate), Section("Reliability", life)]


def comparison_sections(comparison: Comparison) -> list[Section]:
    figures, tables = (
        _figure_sections(comparison),
        [prediction_section(comparison), parameter_section(comparison), test_section(comparison)],
    )
    return [*figures, *forecast_section(comparison.recommended), *tables]


@document_of.register
def comparison_document(comparison: Comparison) -> Document:
    if not comparison.fits:
        return histogram_document(comparison.histogram)
    about = comparison.analysis.records.account
    amounts = comparison.analysis.records.failures, float(comparison.histogram.exposure.sum())
    return Document(
        f"Failure rates: {account.title(about)}",
        f"{account.summary(about, *amounts)} {interval_key(comparison.analysis.questions.level)}",
        findings(comparison),
        comparison.notes_with(comparison.recommended),
        account.account_section(about, *amounts),
        comparison_sections(comparison),
        account.hashes(about),
    )


@document_of.register
def fit_document(fit: Fit) -> Document:
    return comparison_document(Comparison(fit.analysis, (fit,), ()))
