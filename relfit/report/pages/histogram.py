"""The report of a histogram."""

from functools import partial

import numpy as np

from relfit.records.histogram import Histogram
from relfit.report import show
from relfit.report.document import Document, Plot, Section, Table
from relfit.report.pages import account
from relfit.report.plots.rates import draw_histogram
from relfit.report.views import document_of
from relfit.results import Estimate
from relfit.support import units
from relfit.support.words import number, percent, plain


def _of_bin(histogram: Histogram, index: int) -> Estimate:
    return Estimate(histogram.rate[index], np.nan, histogram.lower[index], histogram.upper[index])


def _span(histogram: Histogram, index: int) -> str:
    return (
        f"{plain(histogram.start[index])} to {plain(histogram.end[index])} "
        f"{units.plural(histogram.records.unit)}"
    )


def histogram_sentence(histogram: Histogram) -> str:
    records = histogram.records
    highest = int(np.nanargmax(histogram.rate))
    if not histogram.rate[highest]:
        return "There were no failures; the table gives the upper limit of the rate in each bin."
    overall = (
        ""
        if np.isnan(records.failures)
        else f"Overall the rate is {show.rate(histogram.overall(), records.account)}. "
    )
    return (
        f"{overall}The highest rate is {show.rate(_of_bin(histogram, highest), records.account)}, from "
        f"{_span(histogram, highest)}."
    )


def histogram_plot(histogram: Histogram, scaled: bool = True) -> Plot:
    return Plot("The failure rate in each bin.", partial(draw_histogram, histogram=histogram, scaled=scaled))


def histogram_table(histogram: Histogram) -> Table:
    rows = [
        [
            f"{plain(row.start)} to {plain(row.end)}",
            *(plain(count) if show.known(count) else "–" for count in (row.failures, row.at_risk)),
            number(row.exposure, 4),
            *map(number, (row.rate, row.lower, row.upper)),
        ]
        for row in histogram.bins()
    ]
    about = histogram.records.account
    caption = f"Rates are {show.rate_unit(about)}, with exact {percent(histogram.level)} limits."
    return Table(
        caption, [show.time_axis(about), "Failures", "At risk", "Exposure", "Rate", "Lower", "Upper"], rows
    )


@document_of.register
def histogram_document(histogram: Histogram) -> Document:
    about, amounts = histogram.records.account, (histogram.records.failures, float(histogram.exposure.sum()))
    table, highest, per = (
        histogram_table(histogram),
        int(np.nanargmax(histogram.rate)),
        show.Per.of(about, histogram.overall().value),
    )
    figures = [
        show.key_figure("Overall rate", per.figure(histogram.overall()), per.words),
        show.key_figure(
            f"Highest, {_span(histogram, highest)}", per.figure(_of_bin(histogram, highest)), per.words
        ),
    ]
    return Document(
        f"Failure-rate histogram: {account.title(about)}",
        account.summary(about, *amounts),
        [("Rate", histogram_sentence(histogram))],
        histogram.notes,
        account.account_section(about, *amounts),
        [Section("The bins", [table], unfolded=len(table.rows) <= 30)],
        account.hashes(about),
        histogram_plot(histogram),
        figures,
        table,
        histogram_plot(histogram, scaled=False),
    )
