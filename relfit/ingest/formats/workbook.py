"""Workbooks: xlsx, xls and ods."""

import io
import re
import zipfile

from relfit.errors import RelfitError
from relfit.ingest.formats import layout
from relfit.ingest.formats.grids import Choice, Grid, Merged, check_reach, sheets_of
from relfit.ingest.formats.sheet import Sheet
from relfit.ingest.formats.typed import check_unpacked, damaged
from relfit.ingest.formats.xml_workbook import ods_merges
from relfit.records.account import Source

# calamine reads a cell in error, or a formula never calculated, as empty; and an empty end means "still
# down". Each is turned into text first, which the reader then sets aside. Tags may have a prefix, as x:c.
_AS_TEXT = (
    (rb'(<(?:\w+:)?c [^>]*)\bt="e"', rb'\1t="str"'),
    (
        rb'<(\w+:|)c((?: (?!t=)\w+="\w*")*)(?: t="n")?((?: (?!t=)\w+="\w*")*)>'
        rb"<\1f(?:[^>]*/>|[^>]*>[^<]*</\1f>)(?:<\1v ?/>|<\1v></\1v>)?</\1c>",
        rb'<\1c\2\3 t="str"><\1v>#FORMULA!</\1v></\1c>',
    ),
    (rb'office:string-value=""( calcext:value-type="error")', rb'office:string-value="#ERROR!"\1'),
)


def _prepared(content: bytes, name: str) -> tuple[bytes, dict[str, list[Merged]]]:
    """The archive, checked for size, with its error cells made visible; and an ods's merged cells."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        check_unpacked(sum(member.file_size for member in archive.infolist()), name)
        changed, merges = {}, dict[str, list[Merged]]()
        for member in archive.namelist():
            if member == "content.xml" or re.fullmatch(r"xl/worksheets/[^/]*\.xml", member):
                xml = original = archive.read(member)
                check_reach(*(_ods_reach if member == "content.xml" else _xlsx_reach)(xml), name)
                merges |= ods_merges(xml) if member == "content.xml" else {}
                if any(sign in xml for sign in (b't="e"', b"f>", b"<f ", b":f ", b'"error"')):
                    for pattern, replacement in _AS_TEXT:
                        xml = re.sub(pattern, replacement, xml)
                if xml != original:
                    changed[member] = xml
        if not changed:
            return content, merges
        with zipfile.ZipFile(repacked := io.BytesIO(), "w") as copy:
            for member in archive.namelist():
                copy.writestr(member, changed.get(member) or archive.read(member))
        return repacked.getvalue(), merges


def _xlsx_reach(xml: bytes) -> tuple[int, int]:
    """The last row and column. Only columns past Z can make a grid too large, so only they are sought."""
    far = set(re.findall(rb'[<:]c r="([A-Z]{2,3})\d+"[^>/]*>', xml))
    last = re.match(rb'row r="(\d{1,9})"', xml[max(xml.rfind(b'row r="'), 0) :][:30])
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


def read_workbook(content: bytes, source: Source, choice: Choice) -> list[Sheet]:
    from python_calamine import CalamineWorkbook

    try:
        content, merges = _prepared(content, source.name) if content.startswith(b"PK") else (content, {})
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        pages = {name: book.get_sheet_by_name(name) for name in choice.among(book.sheet_names, source)}
        heads = {name: page.to_python(False, layout.HEAD_ROWS) for name, page in pages.items() if page.height}
        grids = {
            name: Grid(
                pages[name].to_python(skip_empty_area=False),
                merges.get(name) or pages[name].merged_cell_ranges or [],
            )
            for name in choice.tables(heads, source)
        }
    except (RelfitError, KeyboardInterrupt):
        raise
    except BaseException as error:  # a panic in the Rust reader is not an Exception
        raise damaged(source.name, "xlsx, xls or ods workbook", error) from None
    return sheets_of(grids, source, choice, len(book.sheet_names))
