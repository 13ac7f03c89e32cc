"""Workbooks in XML: Excel 2003's SpreadsheetML, and the merged cells of an ods."""

import re
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree

from relfit.errors import RelfitError
from relfit.ingest.formats import layout
from relfit.ingest.formats.grids import Choice, Grid, Merged, check_reach, sheets_of
from relfit.ingest.formats.sheet import Sheet
from relfit.ingest.formats.typed import damaged
from relfit.records.account import Source

SPREADSHEET_ML = b"urn:schemas-microsoft-com:office:spreadsheet"
_SS, _TABLE = f"{{{SPREADSHEET_ML.decode()}}}", "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"


def _root(xml: bytes) -> ElementTree.Element:
    if b"<!DOCTYPE" in xml:
        raise ValueError("it declares entities of its own")
    return ElementTree.fromstring(re.sub(rb"^\s*<\?xml [^>]*>", b"", xml))


def _value(cell: ElementTree.Element) -> Any:
    if (data := cell.find(f"{_SS}Data")) is None:
        return ""
    text, kind = "".join(data.itertext()), data.get(f"{_SS}Type")
    if kind == "DateTime":
        # A time of day stands on the day before the calendar's first.
        return re.sub(r"^1899-12-3[01] |\.0+$", "", text.replace("T", " "))
    return (
        float(text)
        if kind == "Number" and text.strip()
        else {"1": True, "0": False}.get(text, text)
        if kind == "Boolean"
        else text
    )


def _placed(parent: ElementTree.Element, tag: str, span: str) -> Iterator[tuple[int, ElementTree.Element]]:
    """Rows or cells with their places, from 0. An Index skips empty ones."""
    place = 0
    for child in parent.iterfind(f"{_SS}{tag}"):
        place = max(int(child.get(f"{_SS}Index", 0)) - 1, place)
        yield place, child
        place += 1 + max(int(child.get(f"{_SS}{span}", 0)), 0)


def _grid(table: ElementTree.Element, name: str) -> Grid | None:
    cells, merged = {}, []
    for row, element in _placed(table, "Row", "Span"):
        for column, cell in _placed(element, "Cell", "MergeAcross"):
            if (value := _value(cell)) != "":
                cells[row, column] = value
                merged += (
                    [((row, column), (row + down, column))]
                    if (down := int(cell.get(f"{_SS}MergeDown", 0))) > 0
                    else []
                )
    if not cells:
        return None
    height, width = (max(place[axis] for place in cells) + 1 for axis in (0, 1))
    layout.check_width(width, name)
    check_reach(height, width, name)
    return Grid([[cells.get((row, column), "") for column in range(width)] for row in range(height)], merged)


def read_spreadsheet_ml(text: bytes, source: Source, choice: Choice) -> list[Sheet]:
    try:
        pages = {page.get(f"{_SS}Name", ""): page for page in _root(text).iterfind(f"{_SS}Worksheet")}
        tables = ((name, pages[name].find(f"{_SS}Table")) for name in choice.among(list(pages), source))
        grids = {
            name: grid for name, table in tables if table is not None and (grid := _grid(table, source.name))
        }
    except RelfitError:
        raise
    except (ElementTree.ParseError, ValueError) as error:
        raise damaged(source.name, "Excel 2003 XML workbook", error) from None
    chosen = choice.tables({name: grid.rows for name, grid in grids.items()}, source)
    return sheets_of({name: grids[name] for name in chosen}, source, choice, len(pages))


def ods_merges(xml: bytes) -> dict[str, list[Merged]]:
    """Each sheet's cells that are merged downwards, which calamine does not report."""
    found: dict[str, list[Merged]] = {}
    if not re.search(rb'number-rows-spanned="(?!1")', xml):
        return found
    for table in _root(xml).iter(f"{_TABLE}table"):
        row, merged = 0, found.setdefault(table.get(f"{_TABLE}name", ""), [])
        for element in table.iter(f"{_TABLE}table-row"):
            column = 0
            for cell in element:
                if (down := int(cell.get(f"{_TABLE}number-rows-spanned", 1))) > 1:
                    merged.append(((row, column), (row + down - 1, column)))
                column += int(cell.get(f"{_TABLE}number-columns-repeated", 1))
            row += int(element.get(f"{_TABLE}number-rows-repeated", 1))
    return found
