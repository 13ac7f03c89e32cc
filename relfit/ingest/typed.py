"""Sources whose cells have types: workbooks, DataFrames, Parquet and JSON."""

import datetime
import io
import json
import re
import zipfile
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from relfit import limits
from relfit.errors import InputError, RelfitError
from relfit.ingest import layout
from relfit.ingest.headers import names_a_role
from relfit.ingest.sheet import Column, Sheet, squeezed
from relfit.records.account import Source
from relfit.words import counted, listed, quoted, suggestion


def _cell_text(cell: object) -> str:
    """A typed cell in a spelling that cannot be misread."""
    if isinstance(cell, str):
        return cell.encode(errors="replace").decode()
    if cell is None or str(cell) in ("nan", "NaT", "<NA>"):
        return ""
    if isinstance(cell, float | np.floating):
        return str(int(cell)) if abs(float(cell)) < 1e16 and float(cell).is_integer() else repr(float(cell))
    if isinstance(cell, datetime.timedelta):
        return f"{cell.total_seconds():.4f} s"
    return str(cell)


def _mixed(name: str, cells: Sequence[object]) -> Column:
    native = np.array([isinstance(cell, float | int | np.number | Decimal) for cell in cells], bool)
    return Column.of_text(name, [_cell_text(cell) for cell in cells], native)


def _arrow(name: str, cells: pa.ChunkedArray) -> Column:
    kind = cells.type
    if pa.types.is_dictionary(kind):
        return _arrow(name, pc.cast(cells, kind.value_type))
    if pa.types.is_integer(kind) or pa.types.is_float64(kind):
        return Column(name, cells)
    naive = pa.types.is_timestamp(kind) and kind.tz is None
    if pa.types.is_string(kind) or pa.types.is_large_string(kind) or pa.types.is_date(kind) or naive:
        return Column(name, pc.fill_null(pc.cast(cells, pa.string()), ""))
    return _mixed(name, cells.to_pylist())


def _sheet(source: Source, columns: list[Column], first_row: int) -> Sheet:
    size = len(columns[0].cells) if columns else 0
    return Sheet(source, columns, np.arange(first_row, first_row + size, dtype=np.int32))


def read_frame(frame: Any, source: Source) -> Sheet:
    """Rows are numbered as in the CSV that the frame would make: the first is row 2."""
    layout.check_rows(len(frame), source.name)
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    names = layout.header_names([str(name) for name in frame.columns], frame.shape[1], source.name)
    columns = []
    for position, name in enumerate(names):
        series = frame.iloc[:, position]
        if series.dtype == object or str(series.dtype).startswith(
            ("period", "interval", "complex", "Sparse")
        ):
            columns.append(_mixed(name, series.tolist()))
        else:
            columns.append(
                _arrow(name, pa.chunked_array(pa.table({"cells": pa.array(series, from_pandas=True)})[0]))
            )
    return _sheet(source, columns, 2)


def read_parquet(content: bytes, source: Source) -> Sheet:
    import pyarrow.parquet

    try:
        file = pyarrow.parquet.ParquetFile(pa.BufferReader(content))
        about = file.metadata
        layout.check_rows(about.num_rows, source.name)
        layout.header_names([], about.num_columns, source.name)
        # A constant column takes next to no bytes until it is read.
        packed = sum(about.row_group(index).total_byte_size for index in range(about.num_row_groups))
        check_unpacked(max(packed, 4 * about.num_rows * about.num_columns), source.name)
        table = file.read()
        names = layout.header_names(table.column_names, table.num_columns, source.name)
        return _sheet(
            source, [_arrow(name, cells) for name, cells in zip(names, table.columns, strict=True)], 2
        )
    except RelfitError:
        raise
    except (pa.ArrowException, OSError, ValueError, OverflowError) as error:
        raise _damaged(source.name, "Parquet file", error) from None


def read_json(text: bytes, source: Source) -> Sheet:
    """A list of objects, alone or as the one such list in an object, or one object a line. Row 1 is the
    first.
    """
    try:
        try:
            records = json.loads(text)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
            records = [json.loads(line) for line in text.splitlines() if line.strip()]
    except (ValueError, RecursionError) as error:
        raise _damaged(source.name, "JSON file", error) from None
    if isinstance(records, dict):
        lists = [value for value in records.values() if isinstance(value, list | dict)]
        tables = [
            value for value in lists if isinstance(value, list) and value and isinstance(value[0], dict)
        ]
        records = (
            [records] if not lists else tables[0] if len(tables) == 1 and "schema" not in records else None
        )
    if not isinstance(records, list) or not all(isinstance(record, dict) for record in records):
        raise InputError(
            f'{source.name} is JSON, but not a list of records such as [{{"time": 5, "event": 1}}].'
        )
    layout.check_rows(len(records), source.name)
    keys = list(dict.fromkeys(key for record in records for key in record))
    names = layout.header_names([_cell_text(key) for key in keys], len(keys), source.name)
    columns = [
        _mixed(name, [record.get(key) for record in records]) for name, key in zip(names, keys, strict=True)
    ]
    return _sheet(source, columns, 1)


def check_unpacked(size: int, name: str) -> None:
    if size > limits.UNPACKED_BYTES:
        raise InputError(
            f"{name} unpacks to more than the limit of {limits.UNPACKED_BYTES // 1024**2:,} MB. Split it, or "
            "export only the columns that you need as CSV."
        )


def _damaged(name: str, what: str, error: BaseException) -> InputError:
    return InputError(f"{name} is not a readable {what} ({str(error)[:120]}). Export it again, or as CSV.")


def _check_archive(content: bytes, name: str) -> None:
    """Refuse a workbook that unpacks too far, or whose one stray cell would make its grid enormous."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        check_unpacked(sum(member.file_size for member in archive.infolist()), name)
        for member in archive.namelist():
            if member.startswith("xl/worksheets/") and member.endswith(".xml"):
                xml = archive.read(member)
                # Only cells past column Z can make a grid of a million rows too large.
                far = set(re.findall(rb'<c r="([A-Z]{2,3})\d+"[^>/]*>', xml))
                last = re.match(rb'<row r="(\d+)"', xml[max(xml.rfind(b'<row r="'), 0) :][:30])
                width = max(
                    (sum((c - 64) * 26**i for i, c in enumerate(reversed(f))) for f in far), default=26
                )
                if last and width * int(last[1]) > limits.SHEET_CELLS:
                    raise InputError(
                        f"A sheet of {name} reaches row {int(last[1]):,} and column {width:,}, and the "
                        f"limit is {limits.SHEET_CELLS:,} cells. Delete the stray cells, or save the table "
                        "as CSV."
                    )


def read_workbook(
    content: bytes, source: Source, wanted: str | None, typed: Sequence[str], flag: str
) -> Sheet:
    from python_calamine import CalamineWorkbook

    try:
        if content.startswith(b"PK"):
            _check_archive(content, source.name)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = book.sheet_names if wanted is None else [_sheet_named(wanted, book.sheet_names, source.name)]
        sheets = {name: book.get_sheet_by_name(name) for name in names}
        filled = {name: sheet for name, sheet in sheets.items() if sheet.height}
        heads = {name: sheet.to_python(False, layout.HEAD_ROWS) for name, sheet in filled.items()}
        name = _choose(
            {n: [list(map(_cell_text, row)) for row in rows] for n, rows in heads.items()},
            source,
            typed,
            flag,
        )
        grid = filled[name].to_python(skip_empty_area=False)
    except (RelfitError, KeyboardInterrupt):
        raise
    except BaseException as error:  # a panic in the Rust reader is not an Exception
        raise _damaged(source.name, "xlsx, xls or ods workbook", error) from None
    header = layout.find_header([list(map(_cell_text, row)) for row in grid[: layout.HEAD_ROWS]], typed)
    first = 0 if header is None else header + 1
    headers = layout.header_names(
        list(map(_cell_text, grid[header])) if first and header is not None else [], len(grid[0]), source.name
    )
    columns = [
        _mixed(title, [row[position] for row in grid[first:]]) for position, title in enumerate(headers)
    ]
    sheet = Sheet(source, columns, np.arange(first + 1, len(grid) + 1), has_header=header is not None)
    if len(book.sheet_names) > 1:
        sheet.remarks.append(f"Read sheet {quoted(name)} of the {len(book.sheet_names)} in {source.name}.")
    if above := sum(any(cell != "" for cell in row) for row in grid[: header or 0]):
        sheet.remarks.append(f"Skipped {counted(above, 'title or comment row')} at the top of {source.name}.")
    return sheet


def _sheet_named(wanted: str, names: list[str], file: str) -> str:
    for name in [name for name in names if name == wanted] or names:
        if squeezed(name) == squeezed(wanted):
            return name
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return names[int(wanted) - 1]
    raise InputError(f"{file} has no sheet {quoted(wanted)}. {suggestion(wanted, names)}")


def _choose(heads: dict[str, list[list[str]]], source: Source, typed: Sequence[str], flag: str) -> str:
    """The one sheet that holds a table, as against a cover page or notes."""
    if not heads:
        raise InputError(f"{source.name} is empty: it has no rows. Check the export, or the {flag}.")

    def holds_table(rows: list[list[str]]) -> bool:
        header = layout.find_header(rows, typed)
        below = rows[0 if header is None else header + 1 :]
        return sum(any(map(layout.is_value, row)) for row in below) > (
            header is None or not any(map(names_a_role, rows[header]))
        )

    tables = [name for name, rows in heads.items() if holds_table(rows)] or list(heads)
    if len(tables) > 1:
        raise InputError(
            f"{source.name} has tables on several sheets: {listed(map(quoted, tables))}. Choose with {flag}."
        )
    return tables[0]
