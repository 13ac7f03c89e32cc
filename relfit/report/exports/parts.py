"""The parts that many exports share."""

from collections.abc import Iterable, Mapping
from typing import Any

from relfit.records.base import Records, whole_if_so
from relfit.report.views import Tables
from relfit.results import Estimate, Json, Test


def flat(row: Mapping[str, Any], prefix: str = "") -> Json:
    """One table row from nested figures: {"mean": Estimate} gives mean, mean_stderr, mean_lower, ..."""
    cells: Json = {}
    for key, value in row.items():
        name = prefix if key == "value" and prefix else f"{prefix}_{key}" if prefix else key
        if isinstance(value, Estimate | Test):
            value = value.to_dict()
        if isinstance(value, Mapping):
            cells |= flat(value, name)
        elif not isinstance(value, list | tuple):
            cells[name] = value
    return cells


def set_aside_table(records: Records) -> Tables:
    return {"set_aside": [item.to_dict() for item in records.account.set_aside]}


def data_of(records: Records) -> Json:
    return records.account.to_dict() | {
        "failures": whole_if_so(records.failures),
        "exposure": records.exposure,
    }


def labelled(parts: Iterable[tuple[Json, Tables]]) -> Tables:
    """The tables of one name under each other, each part's rows opening with its label."""
    tables: dict[str, list[Json]] = {}
    for label, own in parts:
        for name, rows in own.items():
            tables.setdefault(name, []).extend({**label, **row} for row in rows)
    return dict(tables)
