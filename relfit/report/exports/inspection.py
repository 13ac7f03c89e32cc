"""The JSON and the tables of an inspection."""

from relfit.ingest.inspection import Inspection
from relfit.report.exports.parts import data_of, flat, set_aside_table
from relfit.report.views import Tables, content_of, tables_of
from relfit.results import Json


def _periods(found: Inspection) -> list[Json]:
    periods = zip(*found.calendar.periods, strict=True) if found.calendar else ()
    return [{"period": str(period), "rows": int(count)} for period, count in periods]


@content_of.register
def _content(found: Inspection) -> Json:
    named = {
        name: getattr(found, name) for name in ("kind", "files", "join", "questions", "command", "notes")
    }
    return named | {"data": found.records and data_of(found.records), "periods": _periods(found)}


@tables_of.register
def _tables(found: Inspection) -> Tables:
    columns = [(file.name, column) for file in found.files for column in file.columns]
    return {
        "columns": [
            {"file": file} | flat(column) | {"examples": "; ".join(column.examples)}
            for file, column in columns
        ],
        "values": [
            {"file": file, "column": column.name, **value}
            for file, column in columns
            for value in column.counts
        ],
        "questions": [flat(question) for question in found.questions],
        "periods": _periods(found),
        **(set_aside_table(found.records) if found.records else {}),
    }
