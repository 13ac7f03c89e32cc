"""Workbooks: xlsx, xls and ods."""

import io
import re
import zipfile
from collections.abc import Sequence

import numpy as np

from relfit.errors import RelfitError
from relfit.ingest.errors import ReadingError
from relfit.ingest.formats import layout
from relfit.ingest.formats.headers import names_a_role
from relfit.ingest.formats.sheet import Sheet, squeezed
from relfit.ingest.formats.typed import cell_text, check_unpacked, damaged, mixed_column
from relfit.records.account import Source
from relfit.support import limits
from relfit.support.words import listed, quoted

# calamine reads a cell in error, or a formula never calculated, as empty; and an empty end means "still
# down". Each is turned into text first, which the reader then sets aside.
_AS_TEXT = (
    (rb'(<c [^>]*)t="e"', rb'\1t="str"'),
    (
        rb'(<c r="\w+"(?: s="\d+")?)(?: t="n")?><f[^>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>',
        rb'\1 t="str"><v>#FORMULA!</v></c>',
    ),
    (rb'office:string-value=""( calcext:value-type="error")', rb'office:string-value="#ERROR!"\1'),
)


def _prepared(content: bytes, name: str) -> bytes:
    """The archive, checked for size, with its error cells made visible."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        check_unpacked(sum(member.file_size for member in archive.infolist()), name)
        changed = {}
        for member in archive.namelist():
            if member == "content.xml" or re.fullmatch(r"xl/worksheets/[^/]*\.xml", member):
                xml = original = archive.read(member)
                _check_reach(*(_ods_reach if member == "content.xml" else _xlsx_reach)(xml), name)
                if any(sign in xml for sign in (b't="e"', b"</f>", b'"error"')):
                    for pattern, replacement in _AS_TEXT:
                        xml = re.sub(pattern, replacement, xml)
                if xml != original:
                    changed[member] = xml
        if not changed:
            return content
        with zipfile.ZipFile(repacked := io.BytesIO(), "w") as copy:
            for member in archive.namelist():
                copy.writestr(member, changed.get(member) or archive.read(member))
        return repacked.getvalue()


def _xlsx_reach(xml: bytes) -> tuple[int, int]:
    """The last row and column. Only columns past Z can make a grid too large, so only they are sought."""
    far = set(re.findall(rb'<c r="([A-Z]{2,3})\d+"[^>/]*>', xml))
    last = re.match(rb'<row r="(\d{1,9})"', xml[max(xml.rfind(b'<row r="'), 0) :][:30])
    width = max((sum((c - 64) * 26**i for i, c in enumerate(reversed(f))) for f in far), default=1)
    return int(last[1]) if last else 0, width


def _ods_reach(xml: bytes) -> tuple[int, int]:
    """The last row and column that hold a value. A few bytes can repeat a cell a million times."""
    row = column = height = width = 0
    if re.search(rb'-repeated="\d{3}', xml):
        for tag, rest in re.findall(rb"<table:table(-row|-cell|)([ /][^>]*|)>", xml):
            repeats = re.search(rb'-repeated="(\d{1,12})', rest)
            count = int(repeats[1]) if repeats else 1
            if tag == b"-row":
                row, column = row + count, 0
            elif tag:
                column += count
                if b"value-type" in rest:
                    height, width = max(height, row), max(width, column)
            else:
                row = 0
    return height, width


def _check_reach(height: int, width: int, name: str) -> None:
    if height * width > limits.SHEET_CELLS:
        raise ReadingError(
            "too-large",
            f"A sheet of {name} reaches row {height:,} and column {width:,}, and the limit is "
            f"{limits.SHEET_CELLS:,} cells.",
            "Delete the stray cells, or save the table as CSV.",
        )


def read_workbook(
    content: bytes, source: Source, wanted: str | None, typed: Sequence[str], option: str
) -> Sheet:
    from python_calamine import CalamineWorkbook

    try:
        if content.startswith(b"PK"):
            content = _prepared(content, source.name)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = (
            book.sheet_names
            if wanted is None
            else [_sheet_named(wanted, book.sheet_names, source.name, option)]
        )
        sheets = {name: book.get_sheet_by_name(name) for name in names}
        filled = {name: sheet for name, sheet in sheets.items() if sheet.height}
        heads = {name: sheet.to_python(False, layout.HEAD_ROWS) for name, sheet in filled.items()}
        name = _choose(
            {n: [list(map(cell_text, row)) for row in rows] for n, rows in heads.items()},
            source,
            typed,
            option,
        )
        grid = filled[name].to_python(skip_empty_area=False)
    except (RelfitError, KeyboardInterrupt):
        raise
    except BaseException as error:  # a panic in the Rust reader is not an Exception
        raise damaged(source.name, "xlsx, xls or ods workbook", error) from None
    header = layout.find_header([list(map(cell_text, row)) for row in grid[: layout.HEAD_ROWS]], typed)
    first = 0 if header is None else header + 1
    headers = layout.header_names(
        list(map(cell_text, grid[header])) if first and header is not None else [], len(grid[0]), source.name
    )
    columns = [
        mixed_column(title, [row[position] for row in grid[first:]]) for position, title in enumerate(headers)
    ]
    sheet = Sheet(source, columns, np.arange(first + 1, len(grid) + 1), has_header=header is not None)
    if len(book.sheet_names) > 1:
        sheet.remarks.append(f"Read sheet {quoted(name)} of the {len(book.sheet_names)} in {source.name}.")
    layout.remark_on_titles(sheet, (list(map(cell_text, row)) for row in grid[: header or 0]))
    return sheet


def _sheet_named(wanted: str, names: list[str], file: str, option: str) -> str:
    for name in [name for name in names if name == wanted] or names:
        if squeezed(name) == squeezed(wanted):
            return name
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return names[int(wanted) - 1]
    raise ReadingError(
        "sheet-unknown",
        f"{file} has no sheet {quoted(wanted)}.",
        "{suggestion}",
        option=option,
        candidates=names,
        given=wanted,
    )


def _choose(heads: dict[str, list[list[str]]], source: Source, typed: Sequence[str], option: str) -> str:
    """The one sheet that holds a table, as against a cover page or notes."""
    if not heads:
        raise ReadingError(
            "file-empty",
            f"{source.name} is empty: it has no rows.",
            "Check the export, or the {option}.",
            option=option,
        )

    def holds_table(rows: list[list[str]]) -> bool:
        header = layout.find_header(rows, typed)
        below = rows[0 if header is None else header + 1 :]
        return sum(any(map(layout.is_value, row)) for row in below) > (
            header is None or not any(map(names_a_role, rows[header]))
        )

    tables = [name for name, rows in heads.items() if holds_table(rows)] or list(heads)
    if len(tables) > 1:
        raise ReadingError(
            "sheet-unclear",
            f"{source.name} has tables on several sheets: {listed(map(quoted, tables))}.",
            "Choose with {option}.",
            option=option,
            candidates=tables,
        )
    return tables[0]
