"""Which rows meet a condition of `where`."""

import operator
from typing import Any

import numpy as np

from relfit.estimates import Note
from relfit.ingest.columns.attributes import BLANK, labels_of
from relfit.ingest.columns.profiles import type_of
from relfit.ingest.errors import ReadingError
from relfit.ingest.formats import headers
from relfit.ingest.formats.sheet import Column, Sheet, as_name
from relfit.ingest.options import Condition, Options
from relfit.ingest.values.dates import parse_dates
from relfit.ingest.values.measures import parse_measures
from relfit.ingest.values.numbers import parse_spans
from relfit.ingest.values.window import bound_of
from relfit.ingest.values.zones import Zone
from relfit.support import units
from relfit.support.arrays import Array
from relfit.support.words import counted, quoted, suggestion

_BOUNDS: dict[str, Any] = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


def meeting(sheet: Sheet, column: Column, condition: Condition, options: Options) -> Array:
    """Case is ignored, and an empty value stands for an empty cell."""
    if condition.sign in _BOUNDS:
        return _within(sheet, column, condition, options)
    labels = labels_of(column)
    hits = _named(sheet, column, condition, labels.names)
    for value, codes in hits.items():
        if not codes:
            text = f"⟦where⟧: no row of {sheet.source.name} has {quoted(value)} in {quoted(column.name)}."
            sheet.notes.append(Note("filter-unmatched", f"{text} {suggestion(value, labels.names)}"))
    hit = np.isin(labels.codes, [code for codes in hits.values() for code in codes])
    return ~hit if condition.sign.startswith("!") else hit


def occurs_in(sheet: Sheet, column: Column, condition: Condition) -> bool:
    """Whether the column holds any of the condition's values."""
    return condition.sign in _BOUNDS or any(
        _named(sheet, column, condition, labels_of(column).names).values()
    )


def _named(sheet: Sheet, column: Column, condition: Condition, names: list[str]) -> dict[str, list[int]]:
    """For each of the condition's values, the places of the names that it takes."""
    folded, inside = [name.casefold() for name in names], condition.sign.endswith("~")

    def taken(value: str) -> list[int]:
        wanted = (sheet.decoded(column, as_name(value.strip())) or BLANK).casefold()
        return [
            code
            for code, name in enumerate(folded)
            if name == wanted or (inside and name != BLANK and wanted in name)
        ]

    whole = taken(condition.text)
    return {condition.text: whole} if whole else {value: taken(value) for value in condition.text.split(",")}


def _within(sheet: Sheet, column: Column, condition: Condition, options: Options) -> Array:
    sign = condition.sign
    if type_of(column) == "date" or (type_of(column) == "year" and not condition.text.isdecimal()):
        values = parse_dates(sheet, column, options.date_order).local
        # A bare day, month or year is all on one side of the bound.
        bound, whole = bound_of(
            "where", condition.text, True, Zone(), options.date_order, sign in ("<=", ">")
        )
        sign = {"<=": "<", ">": ">="}[sign] if whole else sign
    else:
        values, bound = _amounts(sheet, column, condition, options)
    if (unknown := np.isnan(values)).all():
        raise ReadingError(
            "filter-unusable",
            f"⟦where {quoted(condition)}⟧ needs numbers or dates, and {quoted(column.name)} has none.",
            "For words, use = or ~.",
            option="where",
        )
    if unknown.any():
        text = (
            f"⟦where {quoted(condition)}⟧ also left out {counted(unknown.sum(), 'row')} of "
            f"{sheet.source.name} "
            f"with no readable value, such as {sheet.place(column, int(unknown.argmax()))}."
        )
        sheet.notes.append(Note("filter-unmatched", text))
    return np.asarray(_BOUNDS[sign](values, bound))


def _amounts(sheet: Sheet, column: Column, condition: Condition, options: Options) -> tuple[Array, float]:
    """The column and the bound in one unit: the header's; or, for lengths of time that are spelt out,
    hours.
    """
    bound, unit = units.quantity("⟦where⟧", condition.text)
    own = headers.time_unit(column.name) or headers.length_unit(column.name)
    if type_of(column) == "duration":
        own = own or "hour"
        values = parse_spans(column, ~column.missing, own, brief=True) / units.SECONDS.get(own, np.nan)
    else:
        values = parse_measures(sheet, column, options.decimal)
    if (factor := units.factor(unit, own or "") if unit else 1.0) is None:
        raise ReadingError(
            "filter-unusable",
            f"The header {quoted(column.name)} names no unit into which {quoted(condition.text)} can be put.",
            "Give the bound as a plain number, in the column's unit.",
            option="where",
        )
    return values, bound * factor
