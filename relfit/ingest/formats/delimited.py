"""Delimited text: CSV in its many dialects, TSV, and columns set apart by spaces."""

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.csv

from relfit.errors import InputError
from relfit.ingest.errors import ReadingError
from relfit.ingest.formats import layout
from relfit.ingest.formats.headers import names_a_role
from relfit.ingest.formats.sheet import Column, Sheet, arrow_reader
from relfit.records.account import Source
from relfit.support.words import counted

_DELIMITERS = ("\t", ";", "|", ",", " ")
_HEAD_BYTES = 1024**2
_MOMENT = r"\d{1,4}[-./]\d{1,2}[-./]\d{1,4} \d{1,2}:\d\d\S*(?: [AaPp][Mm]\b)?"
_TOKEN = re.compile(rf'"([^"]*)"|({_MOMENT}|\S+)')
# One value that happens to hold the delimiter: 1,5 or 1 200 or a date with its time.
_ONE_VALUE = {
    ",": re.compile(
        r"[-+]?[\d. ]+,\d+([eE][-+]?\d+)?|[-+]?\d{1,3}(,\d{3})+(\.\d*)?|[^\W\d]+\.? \d\d?, \d{4}.*"
    ),
    " ": re.compile(r"[-+]?\d{1,3}( \d{3})+([.,]\d*)?|[\d.,]+ [^\W\d]+|.*[^\W\d]{3}.* \d{4}( \d+:.*)?"),
}


def read_delimited(content: bytes, source: Source, typed: Sequence[str]) -> Sheet:
    """`content` is UTF-8. Arrow reads a regular body; the csv module takes over when rows are ragged."""
    if b"\r" in content:
        content = (
            re.sub(rb"\r+\n|\r", b"\n", content)
            if b"\r\r" in content
            else content.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        )
    content, unframed = _without_frame(content)
    declared = re.match(rb'"?sep=([\t -~])"?[,;\t]*\n', content, re.IGNORECASE)
    # A spreadsheet obeys a sep= line and does not show it, so it has no row number.
    content = content[declared.end() :] if declared else content
    line_count = content.count(b"\n") + (not content.endswith(b"\n"))
    layout.check_rows(line_count - layout.HEAD_ROWS, source.name)
    lines = list(
        itertools.islice(io.StringIO(content[:_HEAD_BYTES].decode(errors="ignore")), layout.HEAD_ROWS)
    )
    delimiter = declared[1].decode() if declared and declared[1] != b'"' else _find_delimiter(lines)
    head = list(_split(lines, delimiter, source.name))
    header = layout.find_header([cells for cells, _ in head], typed)
    if header is None:
        first = next(
            (
                i
                for i, (cells, _) in enumerate(head)
                if any(map(layout.is_value, map(str.strip, cells))) and not layout.is_comment(cells)
            ),
            0,
        )
        names = layout.header_names(
            [], max((len(cells) for cells, _ in head[first:]), default=1), source.name
        )
    else:
        first, names = header.below, layout.header_names(header.cells, len(header.cells), source.name)
    start = 0
    for _ in range(skipped_lines := head[first - 1][1] if first else 0):
        start = content.find(b"\n", start) + 1 or len(content)
    body = memoryview(content)[start:]
    columns = _regular(body, names, delimiter, line_count - skipped_lines)
    overlong = None
    if columns is None:
        columns, overlong = _ragged(body, names, delimiter, source.name)
    numbers = np.arange(first + 1, first + 1 + len(columns[0].cells), dtype=np.int32)
    sheet = Sheet(source, columns, numbers, delimiter, header is not None, overlong)
    layout.remark_on_titles(sheet, (cells for cells, _ in head[: header.top if header else first]))
    if unframed:
        sheet.remarks.append(f"Skipped {counted(unframed, 'line')} outside the frame of {source.name}.")
    return sheet


def _without_frame(content: bytes) -> tuple[bytes, int]:
    """A printed list, as SAP saves it, has rows between bars, and rules and page headers among them. These
    are left as empty lines, so that rows keep their numbers. Also gives the number of page headers.
    """
    top = b"\n" + content[:20_000]
    if b"\n|" not in top or not re.search(rb"\n\|.*\| *\n[|+]?[-+|: ]*-{3}[-+|: ]*\n", top):
        return content, 0
    lines, outside = [], 0
    for line in content.split(b"\n"):
        worded, framed = bool(line.strip(b"-+|: ")), line.startswith(b"|")
        outside += worded and not framed
        lines.append(line.rstrip()[1:].removesuffix(b"|") if worded and framed else b"")
    return b"sep=|\n" + b"\n".join(lines), outside


def _split(
    lines: Iterator[str] | list[str], delimiter: str, name: str, strict: bool = False
) -> Iterator[tuple[list[str], int]]:
    """Each row's cells, and the number of lines read so far. No delimiter means one column."""
    if delimiter == " ":
        for count, line in enumerate(lines, 1):
            comment = line.lstrip().startswith(("#", "%"))
            cells = [quoted or bare for quoted, bare in _TOKEN.findall(line)]
            yield [line.strip()] if comment else cells, count
        return
    reader = csv.reader(lines, delimiter=delimiter or "\x1f", skipinitialspace=True, strict=strict)
    try:
        for cells in reader:
            yield cells, reader.line_num
    except csv.Error as error:
        raise ReadingError(
            "file-damaged",
            f"{name} has a quotation mark that is never closed, or a huge cell, about {reader.line_num:,} "
            f"lines into the table ({error}).",
            "Mend that cell, or save the file again from a spreadsheet.",
        ) from None


def _find_delimiter(lines: list[str]) -> str:
    """The delimiter that gives most rows the same number of cells, or "" for a single column."""
    filled = [line for line in lines if line.strip() and not re.match(r"\s*(#+\s|//|%)", line)]
    best, best_share = "", 0.0
    for delimiter in _DELIMITERS:
        if delimiter == " " and best:
            break
        try:
            rows = [cells for cells, _ in _split(filled, delimiter, "")]
        except InputError:
            continue
        widths = Counter(len(cells) for cells in rows if len(cells) > 1)
        if not widths or _is_one_column(filled, rows, delimiter):
            continue
        # Rows that drop their empty last cells still count for the delimiter, but for less.
        share = (widths.most_common(1)[0][1] + widths.total()) / 2 / len(rows)
        if share > best_share + 0.15 * bool(best):
            best, best_share = delimiter, share
    return best


def _is_one_column(lines: list[str], rows: list[list[str]], delimiter: str) -> bool:
    """Whether the delimiter only shows up in titles, or inside the values of a single column."""
    valued = [
        index for index, cells in enumerate(rows) if any(layout.is_value(cell.strip()) for cell in cells)
    ]
    if not valued or delimiter not in _ONE_VALUE:
        return not valued and delimiter == " "
    split = [index for index in valued if len(rows[index]) > 1]
    above = [rows[index] for index in range(valued[0] + 1) if not any(map(layout.is_value, rows[index]))]
    if delimiter == "," and above and len(above[-1]) > 1 and (split or names_a_role(above[-1][0])):
        return False
    if 2 * len(split) < len(valued) and (above or delimiter == " "):
        return True
    whole = len(rows) == len(lines) and all(_ONE_VALUE[delimiter].fullmatch(lines[i].strip()) for i in split)
    several_names = (
        bool(above) and sum(map(names_a_role, above[-1])) > 1 and not names_a_role(" ".join(above[-1]))
    )
    return whole and bool(above) and not several_names


def _regular(body: memoryview, names: list[str], delimiter: str, line_count: int) -> list[Column] | None:
    """The columns, if every line is one row of the header's width."""
    if delimiter == " " or not len(body):
        return None
    keys = [str(index) for index in range(len(names))]
    try:
        table = pyarrow.csv.read_csv(
            arrow_reader(body),
            pyarrow.csv.ReadOptions(column_names=keys, block_size=4 * 1024**2),
            pyarrow.csv.ParseOptions(delimiter=delimiter or "\x1f", ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(keys, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    # Or Arrow would keep its parser's memory, which numpy cannot use.
    pa.default_memory_pool().release_unused()
    # Arrow would keep the quotation marks of a cell that has a space before them.
    padded_quote = delimiter and f'{delimiter} "'.encode() in bytes(body[:_HEAD_BYTES])
    if table.num_rows != line_count or padded_quote:
        return None
    return [Column(name, cells) for name, cells in zip(names, table.columns, strict=True)]


def _ragged(body: memoryview, names: list[str], delimiter: str, name: str) -> tuple[list[Column], np.ndarray]:
    text, width = bytes(body).decode(), len(names)
    cells: list[list[str]] = [[] for _ in names]
    overlong, lines_read = [], 0
    for row, lines_read in _split(io.StringIO(text), delimiter, name):  # noqa: B007
        if layout.is_comment(row) and not any(layout.is_value(cell.strip()) for cell in row[1:width]):
            row = ["#"]
        shifted = delimiter == " " and 1 < len(row) < width
        overlong.append(shifted or (len(row) > width and any(map(str.strip, row[width:]))))
        for column, cell in zip(cells, itertools.chain(row, itertools.repeat("")), strict=False):
            column.append(cell)
    if lines_read > len(overlong):
        # Cells span lines. That is sound only if their quotes are, or one stray mark swallows many rows.
        for _ in _split(io.StringIO(text), delimiter, name, strict=True):
            pass
    return [Column.of_text(header, texts) for header, texts in zip(names, cells, strict=True)], np.array(
        overlong, bool
    )
