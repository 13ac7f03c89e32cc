"""A histogram as a report, JSON and tables."""

from functools import partial

import numpy as np

from relfit.analyses.histogram.plots import draw_histogram
from relfit.analyses.shared import account, phrases
from relfit.estimates import Estimate, Json
from relfit.records.histogram import Histogram
from relfit.report import show
from relfit.report.document import Document, Plot, Section
from relfit.report.table import Column, Table, Tables
from relfit.results import content_of, document_of, tables_of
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
        else f"Overall the rate is {phrases.rate(histogram.overall(), records.account)}. "
    )
    return (
        f"{overall}The highest rate is {phrases.rate(_of_bin(histogram, highest), records.account)}, from "
        f"{_span(histogram, highest)}."
    )


def histogram_plot(histogram: Histogram, scaled: bool = True) -> Plot:
    return Plot("The failure rate in each bin.", partial(draw_histogram, histogram=histogram, scaled=scaled))


def histogram_table(histogram: Histogram) -> Table:
    about = histogram.records.account
    columns = [
        Column(lambda row: f"{plain(row.start)} to {plain(row.end)}", phrases.time_axis(about)),
        Column("failures", "Failures", plain),
        Column("at_risk", "At risk", plain),
        Column("exposure", "Exposure", show.digits(4)),
        *(Column(name, name.capitalize(), number) for name in ("rate", "lower", "upper")),
    ]
    caption = f"Rates are {phrases.rate_unit(about)}, with exact {percent(histogram.level)} limits."
    return Table(histogram.bins(), columns, caption)


@content_of.register
def histogram_content(histogram: Histogram) -> Json:
    data = account.data_of(histogram.records) | {"exposure": float(histogram.exposure.sum())}
    return {
        "data": data,
        "level": histogram.level,
        "histogram": histogram_table(histogram),
        "notes": histogram.notes,
    }


@tables_of.register
def _tables(histogram: Histogram) -> Tables:
    return {"histogram": histogram_table(histogram), **account.set_aside_table(histogram.records)}


@document_of.register
def histogram_document(histogram: Histogram) -> Document:
    table, highest = histogram_table(histogram), int(np.nanargmax(histogram.rate))
    per = phrases.Per.of(histogram.records.account, histogram.overall().value)
    rates = {
        "Overall rate": histogram.overall(),
        f"Highest, {_span(histogram, highest)}": _of_bin(histogram, highest),
    }
    document = Document(
        "Failure-rate histogram",
        "",
        [("Rate", histogram_sentence(histogram))],
        histogram.notes,
        [Section("The bins", [table], unfolded=len(table.rows) <= 30)],
        lead=histogram_plot(histogram),
        figures=[show.key_figure(label, per.figure(rate), per.words) for label, rate in rates.items()],
        table=table,
        main=histogram_plot(histogram, scaled=False),
    )
    return account.of_records(document, histogram.records, float(histogram.exposure.sum()))
