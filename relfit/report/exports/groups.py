"""The JSON and the tables of one result for each value of a column."""

from typing import Any

from relfit.records.groups import Groups
from relfit.report.exports.parts import data_of, labelled, set_aside_table
from relfit.report.views import Tables, content_of, tables_of
from relfit.results import Json


@content_of.register
def groups_content(groups: Groups[Any]) -> Json:
    parts = {name: content_of(part) for name, part in groups.groups.items()}
    total = {"forecast_total": groups.forecast_total} if groups.forecast_total else {}
    return {"data": data_of(groups.records), "by": groups.by, "groups": parts, **total, "notes": groups.notes}


@tables_of.register
def groups_tables(groups: Groups[Any]) -> Tables:
    parts = (({"group": name}, tables_of(part)) for name, part in groups.groups.items())
    return labelled(parts) | set_aside_table(groups.records)
