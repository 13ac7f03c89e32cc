"""JSON: lists of records, and the features of GeoJSON and Esri JSON."""

import json
from dataclasses import replace
from typing import Any

import numpy as np

from relfit.estimates import Note
from relfit.ingest.errors import ReadingError
from relfit.ingest.formats import layout
from relfit.ingest.formats.layers import json_shapes
from relfit.ingest.formats.sheet import Sheet
from relfit.ingest.formats.typed import cell_text, damaged, mixed_column, sheet_of
from relfit.records.account import Source


def read_json(text: bytes, source: Source) -> Sheet:
    """A list of objects, alone or as the one such list in an object, or one object a line."""
    try:
        try:
            records = json.loads(text)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
            records = [json.loads(line) for line in text.splitlines() if line.strip()]
    except (ValueError, RecursionError) as error:
        raise damaged(source.name, "JSON file", error) from None
    if isinstance(records, dict) and isinstance(records.get("features"), list):
        return _features(records, source)
    if isinstance(records, dict):
        lists = [value for value in records.values() if isinstance(value, list | dict)]
        tables = [
            value for value in lists if isinstance(value, list) and value and isinstance(value[0], dict)
        ]
        records = (
            [records] if not lists else tables[0] if len(tables) == 1 and "schema" not in records else None
        )
    return _records(records, source)


def _domain(field: dict[str, Any]) -> dict[str, str]:
    """The names of an Esri field's codes."""
    values = field["domain"].get("codedValues") if isinstance(field.get("domain"), dict) else None
    pairs = (
        (own for own in values if isinstance(own, dict) and "name" in own) if isinstance(values, list) else ()
    )
    return {cell_text(own.get("code")): cell_text(own["name"]) for own in pairs}


def _moment(milliseconds: float) -> str:
    """Esri counts from 1970 in UTC, which near that year looks like any other number."""
    if not abs(milliseconds) < 2.6e14:
        return "?"
    return f"{np.datetime64(round(milliseconds), 'ms')}+00:00".replace(".000+", "+")


def _features(layer: dict[str, Any], source: Source) -> Sheet:
    records: list[Any] = [
        (feature.get("properties") or feature.get("attributes") or {}) if isinstance(feature, dict) else None
        for feature in layer["features"]
    ]
    fields = (
        [own for own in layer.get("fields") or () if isinstance(own, dict)]
        if isinstance(layer.get("fields"), list)
        else []
    )
    domains = {str(own.get("name")): domain for own in fields if (domain := _domain(own))}
    dates = [str(own.get("name")) for own in fields if own.get("type") == "esriFieldTypeDate"]
    ids = [feature.get("id") for feature in layer["features"] if isinstance(feature, dict)]
    if all(isinstance(record, dict) for record in records):
        # A feature's id is often a copy of a property.
        own_ids = not any(
            key.lower() == "id" or [r.get(key) for r in records] == ids
            for key in (records[0] if records else ())
        )
        for record, name in zip(records, ids, strict=True):
            record |= {"id": name} if own_ids and name is not None else {}
            record |= {
                key: domain.get(cell_text(record[key]), record[key])
                for key, domain in domains.items()
                if key in record
            }
            record |= {key: _moment(record[key]) for key in dates if type(record.get(key)) in (int, float)}
    sheet, about = replace(_records(records, source), domains=domains), layer.get("properties")
    if layer.get("exceededTransferLimit") or (isinstance(about, dict) and about.get("exceededTransferLimit")):
        text = (
            f"{source.name} says that the server sent only the first {len(sheet):,} records. Export the "
            "whole layer, or give its other pages too."
        )
        sheet.notes.append(Note("export-cut-short", text))
    return replace(sheet, shapes=json_shapes(layer, source.name))


def _records(records: object, source: Source) -> Sheet:
    if not isinstance(records, list) or not all(isinstance(record, dict) for record in records):
        raise ReadingError(
            "format-unknown",
            f'{source.name} is JSON, but not a list of records such as [{{"time": 5, "event": 1}}].',
        )
    layout.check_rows(len(records), source.name)
    keys = list(dict.fromkeys(key for record in records for key in record))
    names = layout.header_names([cell_text(key) for key in keys], len(keys), source.name)
    columns = [
        mixed_column(name, [record.get(key) for record in records])
        for name, key in zip(names, keys, strict=True)
    ]
    return sheet_of(source, columns, 1)
