"""The reports of histograms and fits."""

from functools import partial

import numpy as np

from relfit.fitting.compare import Comparison
from relfit.fitting.fit import Fit
from relfit.fitting.goodness.nonparametric import has_survival_curve
from relfit.models.distributions import Weibull
from relfit.records.histogram import Histogram
from relfit.report.document import Document, Plot, Section, Table
from relfit.report.pages import account, show
from relfit.report.pages.fitting.findings import doubts, findings, lead_of
from relfit.report.pages.fitting.tables import (
    forecast_section,
    parameter_section,
    prediction_section,
    test_section,
)
from relfit.report.plots import rates
from relfit.report.plots.rates import fit_name
from relfit.support import units
from relfit.support.words import number, percent, plain

_CURVES = 4


def interval_key(level: float) -> str:
    return f"Figures in brackets are {percent(level)} intervals."


def histogram_sentence(histogram: Histogram) -> str:
    records = histogram.records
    per, highest = show.rate_unit(records.account), int(np.nanargmax(histogram.rate))
    if not histogram.rate[highest]:
        return "There were no failures; the table gives the upper limit of the rate in each bin."
    overall = (
        ""
        if np.isnan(records.failures)
        else f"Overall the rate is {number(records.failures / histogram.exposure.sum())} {per}. "
    )
    rate = (
        "{} ({} to {})".format(
            *show.limits(*(column[highest] for column in (histogram.rate, histogram.lower, histogram.upper)))
        )
        if overall
        else number(histogram.rate[highest])
    )
    return (
        f"{overall}The highest rate is {rate} {per}, from {plain(histogram.start[highest])} to "
        f"{plain(histogram.end[highest])} {units.plural(records.unit)}."
    )


def histogram_section(histogram: Histogram, title: str = "Failure rate", nested: bool = False) -> Section:
    rows = [
        [
            f"{plain(row['start'])} to {plain(row['end'])}",
            *(plain(row[key]) if show.known(row[key]) else "–" for key in ("failures", "at_risk")),
            number(row["exposure"], 4),
            *(number(row[key]) for key in ("rate", "lower", "upper")),
        ]
        for row in histogram._rows()
    ]
    about = histogram.records.account
    caption = f"Rates are {show.rate_unit(about)}, with exact {percent(histogram.level)} limits."
    table = Table(
        caption, [show.time_axis(about), "Failures", "At risk", "Exposure", "Rate", "Lower", "Upper"], rows
    )
    return Section(
        title,
        [
            Plot("The failure rate in each bin.", partial(rates.draw_histogram, histogram=histogram)),
            table,
        ],
        nested=nested,
    )


def histogram_document(histogram: Histogram) -> Document:
    about, amounts = histogram.records.account, (histogram.records.failures, float(histogram.exposure.sum()))
    return Document(
        f"Failure-rate histogram: {account.title(about)}",
        account.summary(about, *amounts),
        [("Rate", histogram_sentence(histogram))],
        histogram.notes,
        account.account_section(about, *amounts),
        [histogram_section(histogram)],
        account.hashes(about),
    )


def curves_of(comparison: Comparison) -> list[Fit]:
    """The fits worth drawing: the lead, the next best by likelihood, and the best by least squares."""
    lead = lead_of(comparison)
    squares = [fit for fit in comparison.fits if fit.method != "mle" and fit is not lead][:2]
    squares = squares if any(fit._bin_time == "start" for fit in squares) else squares[:1]
    others = [fit for fit in comparison.fits if fit is not lead and fit not in squares]
    return [lead, *others[: _CURVES - 1 - len(squares)], *squares]


def _figure_sections(comparison: Comparison) -> list[Section]:
    curves, analysis = curves_of(comparison), comparison._analysis
    lead = curves[0]
    residuals = "Residuals of {}" + (
        ", in cells that expect 5 failures or more. Chance alone rarely leaves the band of ±2."
        if lead._pearson[1]
        else "."
    )
    rate = [
        Plot(
            "The failure rate in each bin, and the fitted curves.",
            partial(rates.draw_histogram, histogram=comparison.histogram, fits=curves),
            4.4,
        ),
        Plot(residuals.format(fit_name(lead)), partial(rates.draw_residuals, fit=lead), 2.5),
    ]
    repeats = analysis.has_counts and analysis.seen.repeats
    meaning = "The chance of no failure yet" if repeats else "The share of units that survive to each age"
    life = [
        Plot(f"{meaning}. The band is by the delta method.", partial(rates.draw_reliability, fits=curves))
    ]
    if has_survival_curve(analysis):
        weibull = [fit for fit in comparison.fits if isinstance(fit.model, Weibull) and fit is not lead][:1]
        life.append(
            Plot(
                "Weibull probability plot, on which a Weibull model is a straight line.",
                partial(rates.draw_weibull_paper, fits=[lead, *weibull]),
            )
        )
    elif repeats and analysis.records.failures > 0 and analysis.timeline:
        life.append(
            Plot(
                "The cumulative number of failures, seen and expected.",
                partial(rates.draw_cumulative, fit=lead),
                3.2,
            )
        )
    return [Section("Failure rate", rate), Section("Reliability", life)]


def comparison_sections(comparison: Comparison) -> list[Section]:
    figures, tables = (
        _figure_sections(comparison),
        [prediction_section(comparison), parameter_section(comparison), test_section(comparison)],
    )
    return [*figures, *forecast_section(lead_of(comparison)), *tables]


def comparison_document(comparison: Comparison) -> Document:
    if not comparison.fits:
        return histogram_document(comparison.histogram)
    about, data = comparison._analysis.records.account, comparison._analysis.data()
    amounts = data["failures"], data["exposure"]
    return Document(
        f"Failure rates: {account.title(about)}",
        f"{account.summary(about, *amounts)} {interval_key(comparison._analysis.questions.level)}",
        findings(comparison),
        doubts(comparison),
        account.account_section(about, *amounts),
        comparison_sections(comparison),
        account.hashes(about),
    )


def fit_document(fit: Fit) -> Document:
    return comparison_document(Comparison(fit._analysis, (fit,), ()))
