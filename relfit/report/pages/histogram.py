"""The report of a histogram."""

from functools import partial

import numpy as np

from relfit.records.histogram import Histogram
from relfit.report import show
from relfit.report.document import Document, Plot, Section, Table
from relfit.report.pages import account
from relfit.report.plots.rates import draw_histogram
from relfit.report.views import document_of
from relfit.support import units
from relfit.support.words import number, percent, plain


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
            f"{plain(row.start)} to {plain(row.end)}",
            *(plain(count) if show.known(count) else "–" for count in (row.failures, row.at_risk)),
            number(row.exposure, 4),
            *map(number, (row.rate, row.lower, row.upper)),
        ]
        for row in histogram.bins()
    ]
    about = histogram.records.account
    caption = f"Rates are {show.rate_unit(about)}, with exact {percent(histogram.level)} limits."
    table = Table(
        caption, [show.time_axis(about), "Failures", "At risk", "Exposure", "Rate", "Lower", "Upper"], rows
    )
    return Section(
        title,
        [Plot("The failure rate in each bin.", partial(draw_histogram, histogram=histogram)), table],
        nested=nested,
    )


@document_of.register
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
