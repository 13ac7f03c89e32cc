"""Sources whose cells have types: DataFrames and Parquet."""

import datetime
import re
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from relfit.errors import RelfitError
from relfit.ingest.errors import ReadingError
from relfit.ingest.formats import layout
from relfit.ingest.formats.sheet import Column, Sheet, arrow_reader, as_arrow
from relfit.records.account import Source
from relfit.support import limits


def cell_text(cell: object) -> str:
    """A typed cell in a spelling that cannot be misread."""
    if isinstance(cell, str):
        return cell.encode(errors="replace").decode()
    if cell is None or str(cell) in ("nan", "NaT", "<NA>"):
        return ""
    if isinstance(cell, float | np.floating):
        return str(int(cell)) if abs(float(cell)) < 1e16 and float(cell).is_integer() else repr(float(cell))
    if isinstance(cell, Decimal):
        return re.sub(
            r"(\.\d*[1-9])0+$|\.0+$",
            r"\1",
            f"{cell:f}" if cell.is_finite() and abs(cell.adjusted()) < 400 else "",
        )
    if isinstance(cell, bytes):
        # An id is text that was stored as bytes, or else a number such as a UUID.
        text = cell.decode(errors="replace").rstrip("\0")
        return text if text.isprintable() and "\ufffd" not in text else cell.hex()
    if isinstance(cell, datetime.timedelta):
        return f"{cell.total_seconds():.4f} s"
    return str(cell)


def mixed_column(name: str, cells: Sequence[object]) -> Column:
    native = np.array([isinstance(cell, float | int | np.number | Decimal) for cell in cells], bool)
    return Column.of_text(name, [cell_text(cell) for cell in cells], native)


def _zoned_text(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    """Local times with their offsets. Arrow's own cast of these to text is many times slower."""
    utc = pc.cast(cells, pa.timestamp(cells.type.unit))
    local = pa.chunked_array([pa.array(cells.to_pandas().dt.tz_localize(None), utc.type)])
    ahead = pc.minutes_between(utc, local)
    offsets = pc.unique(ahead).drop_null()
    spelt = [f"{'-' if m < 0 else '+'}{abs(m) // 60:02d}:{abs(m) % 60:02d}" for m in offsets.to_pylist()]
    zones = pa.array(spelt, pa.string()).take(pc.index_in(ahead, offsets))
    return pc.binary_join_element_wise(pc.cast(local, pa.string()), zones, "")


def _arrow(name: str, cells: pa.ChunkedArray) -> Column:
    kind = cells.type
    if pa.types.is_dictionary(kind):
        return _arrow(name, pc.cast(cells, kind.value_type))
    if pa.types.is_integer(kind) or pa.types.is_float64(kind):
        return Column(name, cells)
    if pa.types.is_timestamp(kind) and kind.unit == "ns":
        return _arrow(name, pc.cast(cells, pa.timestamp("us", kind.tz), safe=False))
    if pa.types.is_timestamp(kind) and kind.tz is not None:
        return _arrow(name, _zoned_text(cells))
    if (
        pa.types.is_string(kind)
        or pa.types.is_large_string(kind)
        or pa.types.is_date(kind)
        or pa.types.is_timestamp(kind)
    ):
        return Column(name, pc.fill_null(pc.cast(cells, pa.string()), as_arrow("")))
    return mixed_column(name, cells.to_pylist())


def sheet_of(source: Source, columns: list[Column], first_row: int) -> Sheet:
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
            ("period", "interval", "complex", "Sparse", "category")
        ):
            columns.append(mixed_column(name, series.tolist()))
        else:
            columns.append(
                _arrow(name, pa.chunked_array(pa.table({"cells": pa.array(series, from_pandas=True)})[0]))
            )
    return sheet_of(source, columns, 2)


def read_table(table: pa.Table, source: Source, first_row: int = 1) -> Sheet:
    names = layout.header_names(table.column_names, table.num_columns, source.name)
    return sheet_of(
        source, [_arrow(name, cells) for name, cells in zip(names, table.columns, strict=True)], first_row
    )


def read_parquet(content: bytes, source: Source) -> Sheet:
    import pyarrow.parquet

    try:
        file = pyarrow.parquet.ParquetFile(arrow_reader(content), coerce_int96_timestamp_unit="us")
        about = file.metadata
        layout.check_rows(about.num_rows, source.name)
        layout.header_names([], about.num_columns, source.name)
        # A constant column takes next to no bytes until it is read.
        packed = sum(about.row_group(index).total_byte_size for index in range(about.num_row_groups))
        check_unpacked(max(packed, 4 * about.num_rows * about.num_columns), source.name)
        return read_table(file.read(), source, 2)
    except RelfitError:
        raise
    except (pa.ArrowException, OSError, ValueError, OverflowError) as error:
        raise damaged(source.name, "Parquet file", error) from None


def check_unpacked(size: int, name: str) -> None:
    if size > limits.UNPACKED_BYTES:
        raise ReadingError(
            "too-large",
            f"{name} unpacks to more than the limit of {limits.UNPACKED_BYTES // 1024**2:,} MB.",
            "Split it, or export only the columns that you need as CSV.",
        )


def damaged(name: str, what: str, error: BaseException) -> ReadingError:
    return ReadingError(
        "file-damaged",
        f"{name} is not a readable {what} ({str(error)[:120]}).",
        "Export it again, or as CSV.",
    )
