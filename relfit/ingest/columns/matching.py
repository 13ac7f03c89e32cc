"""Finding, by their values, the two columns that join a log to its inventory."""

import re
from dataclasses import replace

import numpy as np

from relfit.estimates import Fields
from relfit.ingest.columns.profiles import type_of
from relfit.ingest.columns.suitability import suitability
from relfit.ingest.formats.sheet import Column, Sheet
from relfit.ingest.options import Options
from relfit.support.words import quoted

_SAMPLE = 2_000
_LEAST_EVIDENCE = 0.3


class Join(Fields):
    column: str
    inventory_column: str
    matched: float  # the share of the log's rows


def _ids(column: Column) -> list[str]:
    codes, names = column.names()
    return [name.casefold().lstrip("0") or name for name in np.array(names, object)[codes].tolist()]


def _sampled(column: Column) -> list[str]:
    return _ids(column.take(np.arange(0, len(column.cells), len(column.cells) // _SAMPLE + 1)))


def _may_name(column: Column) -> bool:
    whole = type_of(column) != "amount" or all(
        cell.removesuffix(".0").isdecimal() for cell in column.sample()
    )
    return whole and type_of(column) in ("id", "label", "amount", "text")


def _tells_apart(column: Column) -> bool:
    cells = _sampled(column)
    return len(set(cells) - {""}) >= 0.8 * len(cells)


def counts_rows(cells: list[str]) -> bool:
    """Whole numbers that never repeat and leave few gaps."""
    numbers = {int(cell) for cell in cells if cell.isascii() and cell.isdecimal() and len(cell) < 19}
    return len(numbers) == len(cells) > 3 and max(numbers) - min(numbers) < 1.2 * len(numbers)


def _evidence(column: Column, cells: list[str], other: Column, listed: set[str], counter: bool) -> float:
    """The share of rows that match, less the share that neighbouring numbers would; and what headers add."""
    found = [cell for cell in cells if cell in listed]
    if len(set(found)) < min(3, len(listed), len(cells)):
        return 0.0
    numbers = [int(cell) for cell in found if cell.isascii() and cell.isdecimal() and len(cell) < 19]
    by_chance = sum(str(number + step) in listed for number in numbers for step in (-7, -3, 3, 7)) / 4
    named = suitability("asset", column, "events") + (column.name.casefold() == other.name.casefold())
    if counter and suitability("asset", column, "lifetimes") < 2:
        return 0.0
    weight = 0.35 * named + 0.1 * bool(suitability("asset", other, "inventory"))
    return (len(found) - by_chance + weight * len(found)) / len(cells)


def _by_header(sheet: Sheet, given: str | None, kind: str) -> list[Column]:
    if given is not None:
        return [sheet.column(given)]
    fits = [suitability("asset", column, kind) for column in sheet.columns]
    return [column for column, fit in zip(sheet.columns, fits, strict=True) if fit and fit == max(fits)]


def join_of(column: Column, other: Column) -> Join:
    listed, cells = set(_ids(other)) - {""}, _ids(column)
    return Join(column.name, other.name, sum(cell in listed for cell in cells) / len(cells))


def _by_values(ours: list[Column], theirs: list[Column]) -> tuple[Column, Column] | None:
    """The pair with clearly the most evidence. Columns that say the same count as one."""
    logged = [(column, _sampled(column), counts_rows(_ids(column.head(_SAMPLE)))) for column in ours]
    pairs = []
    for other in theirs:
        listed = set(_ids(other)) - {""}
        pairs += [
            (_evidence(column, cells, other, listed, counter), column, other)
            for column, cells, counter in logged
        ]
    best = max(pairs, key=lambda pair: pair[0], default=None)
    if best is None or best[0] < _LEAST_EVIDENCE:
        return None
    rivals = (pair for pair in pairs if pair[0] > best[0] - 0.05)
    same = all(
        column.text.equals(best[1].text) and other.text.equals(best[2].text) for _, column, other in rivals
    )
    return best[1:] if same else None


def _name_in(sheet: Sheet, column: Column) -> str:
    return column.name if sheet.headers.count(column.name) == 1 else f"#{sheet.columns.index(column) + 1}"


def with_join(sheet: Sheet, listing: Sheet | None, options: Options) -> Options:
    """The options with both asset columns named, where the headers do not settle them but the values do."""
    given = options.column.get("asset"), options.inventory_column.get("asset")
    if listing is None or all(given) or "" in given:
        return options
    ours, theirs = _by_header(sheet, given[0], "events"), _by_header(listing, given[1], "inventory")
    matched = join_of(ours[0], theirs[0]).matched if len(ours) == len(theirs) == 1 else 0.0
    # Names are shared and misspelt, so a number that both files have goes before them.
    names = [c for c in (*ours, *theirs) if re.search("name|description", c.name.lower()) and not any(given)]
    if matched >= 0.5 and not names:
        return options
    logged = ours if given[0] else list(filter(_may_name, sheet.columns))
    listed = (
        theirs
        if given[1]
        else [column for column in listing.columns if _may_name(column) and _tells_apart(column)]
    )
    pair = _by_values(*([c for c in own if c not in names] for own in (logged, listed))) if names else None
    shared = len(theirs) == 1 and len(theirs[0].names()[1]) < len(listing)
    if pair is None or join_of(*pair).matched < (0.5 if shared else 0.9) * matched:
        if matched >= 0.5:
            return options
        pair = _by_values(logged, listed)
    if pair is None and options.snap and not given[0]:
        # Whatever looks like an id numbers the points, unless it names some main.
        if len(theirs) == 1 and any(
            join_of(own, theirs[0]).matched and not counts_rows(_sampled(own)) for own in ours
        ):
            return options
        return replace(options, column={**options.column, "asset": ""})
    if pair is None or (ours, theirs) == ([pair[0]], [pair[1]]):
        return options
    sheet.remarks.append(
        f"By their values, {quoted(pair[0].name)} joins the inventory's {quoted(pair[1].name)}: "
        f"{join_of(*pair).matched:.0%} of the rows match."
    )
    return replace(
        options,
        column={**options.column, "asset": _name_in(sheet, pair[0])},
        inventory_column={**options.inventory_column, "asset": _name_in(listing, pair[1])},
    )
