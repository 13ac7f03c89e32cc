"""The JSON and the tables of a histogram."""

from relfit.records.histogram import Histogram
from relfit.report.exports.parts import data_of, set_aside_table
from relfit.report.views import Tables, content_of, tables_of
from relfit.results import Json


def histogram_data(histogram: Histogram) -> Json:
    return data_of(histogram.records) | {"exposure": float(histogram.exposure.sum())}


@content_of.register
def _content(histogram: Histogram) -> Json:
    return {
        "data": histogram_data(histogram),
        "level": histogram.level,
        "histogram": histogram.bins(),
        "notes": histogram.notes,
    }


@tables_of.register
def _tables(histogram: Histogram) -> Tables:
    return {"histogram": histogram.bins(), **set_aside_table(histogram.records)}
