"""A table as it was found: named columns of cells, and each row's number in its file."""

import itertools
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from relfit.estimates import Note
from relfit.ingest.errors import ReadingError
from relfit.records.account import Source
from relfit.records.shapes import Shapes
from relfit.support.arrays import Array
from relfit.support.words import PADDING, listed, quoted, squeezed, tidy

MISSING = (
    "", "na", "n/a", "n.a.", "n.a", "#n/a", "#na", "<na>", "nan", "nat", "null", "(null)", "\\n",
    "none", "nil", "missing", "unknown", "(blank)", "-", "--", "---", "–", "—", ".", "?",
    "brak", "b/d", "b.d.", "k.a.", "n/d",
)  # fmt: skip

# What a spreadsheet shows in place of a value that it could not work out.
CELL_ERROR = r"^#(N/A|NV|N/D|[¡¿]?[^\W\d][^ ]*[!?])$"


def to_array(values: pa.Array | pa.ChunkedArray) -> Array:
    """Numbers or flags as numpy. Arrow's own to_numpy imports pandas, which takes longer than a
    large file.
    """
    flags = pa.types.is_boolean(values.type)
    if values.null_count:
        values = pc.fill_null(values, as_arrow("false" if flags else "nan").cast(values.type))
    numbers = pc.cast(values, pa.uint8()) if flags else values
    whole = numbers.combine_chunks() if isinstance(numbers, pa.ChunkedArray) else numbers
    array = np.from_dlpack(whole)
    return np.asarray(array.view(bool) if flags else array)


def from_texts(texts: Sequence[str]) -> pa.Array:
    """Built by hand, since pa.array imports pandas too."""
    encoded = [text.encode() for text in texts]
    offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int32)
    return pa.StringArray.from_buffers(len(encoded), _owned(offsets.data), _owned(b"".join(encoded)))


def as_arrow(value: Any) -> Any:
    """A text, None, flags or positions as an argument of Arrow's functions, likewise."""
    if value is None or isinstance(value, str):
        return (pa.nulls(1, pa.string()) if value is None else from_texts([value]))[0]
    if not isinstance(value, np.ndarray):
        return value
    kind, numbers = (pa.uint8(), np.uint8) if value.dtype == bool else (pa.int64(), np.int64)
    array = pa.Array.from_buffers(kind, len(value), [None, _owned(np.ascontiguousarray(value, numbers).data)])
    return array.cast(pa.bool_()) if value.dtype == bool else array


def if_else(*arguments: Any) -> pa.ChunkedArray:
    return pc.if_else(*map(as_arrow, arguments))


def _owned(content: bytes | memoryview) -> pa.Buffer:
    """A copy in Arrow's own memory. Its threads let go of their input after a read has returned. To free
    Python's memory they would need the interpreter, and the process aborts if that is shutting down.
    """
    # From the system, which takes it back when it is freed. Arrow's own pool would keep it.
    copy = pa.allocate_buffer(memoryview(content).nbytes, pa.system_memory_pool())
    if copy.size:
        memoryview(copy).cast("B")[:] = memoryview(content).cast("B")
    return copy


def arrow_reader(content: bytes | memoryview) -> pa.BufferReader:
    return pa.BufferReader(_owned(content))


def matches(text: pa.ChunkedArray, pattern: str) -> Array:
    return to_array(pc.match_substring_regex(text, pattern)).astype(bool)


def factorise(text: pa.ChunkedArray) -> tuple[Array, list[str]]:
    """Codes into the distinct values, so that slow work is done once for each."""
    values = pc.unique(text)
    return to_array(pc.index_in(text, values)).astype(np.intp), values.to_pylist()


def _digits(chunk: pa.StringArray) -> Any:
    """Its values if every cell is the one character 0 or 1, straight from its bytes; otherwise None."""
    if chunk.null_count or not len(chunk):
        return None
    _, offsets, text = chunk.buffers()
    starts = np.frombuffer(offsets, np.int32, len(chunk) + 1, 4 * chunk.offset)
    if not (np.diff(starts) == 1).all():
        return None
    digits = np.frombuffer(text, np.uint8, len(chunk), int(starts[0])) - np.uint8(ord("0"))
    return digits.view(np.int8) if digits.max() < 2 else None


@dataclass(frozen=True, eq=False)
class Column:
    """Cells of text, or of numbers if the source was typed. `native` marks text made from typed numbers."""

    name: str
    cells: pa.ChunkedArray
    native: Array | None = None

    @classmethod
    def of_text(cls, name: str, texts: Sequence[str], native: Array | None = None) -> "Column":
        return cls(name, pa.chunked_array([from_texts(texts)], pa.string()), native)

    @property
    def typed(self) -> bool:
        return not pa.types.is_string(self.cells.type)

    @cached_property
    def text(self) -> pa.ChunkedArray:
        """Without padding, and empty where a typed cell is null."""
        text = pc.cast(self.cells, pa.string())
        if pa.types.is_floating(self.cells.type):
            # One blank makes floats of a column of ids, and Arrow would give the long ones an exponent.
            whole = pc.and_(pc.equal(pc.floor(self.cells), self.cells), pc.less(pc.abs(self.cells), 1e16))
            text = pc.if_else(whole, pc.cast(pc.cast(self.cells, pa.int64(), safe=False), pa.string()), text)
        return pc.utf8_trim(pc.fill_null(text, as_arrow("")) if text.null_count else text, PADDING)

    @cached_property
    def floats(self) -> Array | None:
        """The values, if every cell is a number as a program would write it."""
        try:
            # A failing cast is slow on a long column, so try the top first.
            pc.cast(self.cells[:100], pa.float64(), safe=False)
            values, done = np.empty(len(self.cells)), 0
            # A chunk at a time, so that Arrow never holds a second copy.
            for chunk in filter(len, self.cells.chunks):
                values[done : done + len(chunk)] = to_array(pc.cast(chunk, pa.float64(), safe=False))
                done += len(chunk)
        except pa.ArrowInvalid:
            return None
        values.flags.writeable = False
        return values

    @cached_property
    def bits(self) -> Array | None:
        """The values, if every cell is 0 or 1."""
        if not self.typed:
            # Single digits need no parsing, and no floats that would take eight times the memory.
            plain = list(itertools.takewhile(lambda own: own is not None, map(_digits, self.cells.chunks)))
            if plain and len(plain) == self.cells.num_chunks:
                return np.concatenate(plain)
        values = self.floats
        if values is None or not ((values == 0) | (values == 1)).all():
            return None
        return values.astype(np.int8)

    @cached_property
    def missing(self) -> Array:
        if self.floats is not None:
            return np.asarray(np.isnan(self.floats))
        return to_array(pc.is_in(pc.utf8_lower(self.text), from_texts(MISSING))).astype(bool)

    def unknown(self, *also: str) -> Array:
        """Cells that say there is a value, but not which: where empty means "not yet", these do not."""
        return to_array(pc.is_in(pc.utf8_lower(self.text), from_texts(["unknown", "?", "missing", *also])))

    def head(self, count: int = 500) -> "Column":
        native = None if self.native is None else self.native[:count]
        return Column(self.name, self.cells[:count], native)

    def sample(self) -> list[str]:
        """Cells that hold a value, from the top, the middle and the end: files are often sorted."""
        return self._sample

    @cached_property
    def _sample(self) -> list[str]:
        size, cells = len(self.cells), self.cells
        parts = [cells] if size <= 500 else [cells[:300], cells[size // 2 + 50 :][:100], cells[-100:]]
        some = Column(self.name, pa.chunked_array([c for part in parts for c in part.chunks], cells.type))
        return list(itertools.compress(some.text.to_pylist(), ~some.missing))

    def cell(self, row: int) -> str:
        return str(self.text[int(row)].as_py())

    def take(self, rows: Array) -> "Column":
        return Column(
            self.name, self.cells.take(as_arrow(rows)), None if self.native is None else self.native[rows]
        )

    def names(self) -> tuple[Array, list[str]]:
        """Codes into the cells as names: 007 is not 7 and NA is a name, but a spreadsheet's 7.0 is 7."""
        codes, values = factorise(self.text)
        index: dict[str, int] = {}
        merged = np.array([index.setdefault(as_name(value), len(index)) for value in values], np.intp)
        return merged[codes], list(index)


_WHOLE = re.compile(r"(-?\d+)[.,]00?")


def as_name(text: str) -> str:
    whole = text.endswith("0") and _WHOLE.fullmatch(text)
    return whole[1] if whole else " ".join((text if text.isascii() else tidy(text)).split())


@dataclass(frozen=True, eq=False)
class Sheet:
    source: Source
    columns: list[Column]
    row_numbers: Array
    delimiter: str = ""
    has_header: bool = True
    # Rows whose cells do not line up with the header's: their values cannot be trusted to be in place.
    overlong: Array | None = None
    familiar: bool = False  # a later export to a study, whose options are known to be right
    # Gathered while the sheet is read: how it was understood, and what deserves a warning.
    remarks: list[str] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    shapes: Shapes | None = None
    # By column, the names that stand in the place of a layer's codes.
    domains: Mapping[str, Mapping[str, str]] = field(default_factory=dict)

    def decoded(self, column: Column, value: str) -> str:
        """A value that the user gave, who may know it by its code."""
        domain = self.domains.get(column.name, {})
        return value if value in domain.values() else domain.get(value, value)

    def __len__(self) -> int:
        return len(self.row_numbers)

    @property
    def headers(self) -> list[str]:
        return [column.name for column in self.columns]

    def take(self, rows: Array) -> "Sheet":
        if len(rows) == len(self) and np.array_equal(rows, np.arange(len(self))):
            return self
        overlong = None if self.overlong is None else self.overlong[rows]
        columns = [column.take(rows) for column in self.columns]
        return replace(
            self,
            columns=columns,
            row_numbers=self.row_numbers[rows],
            overlong=overlong,
            shapes=self.shapes and self.shapes.take(rows),
        )

    def look_up(self, name: str, prefixes: bool = True) -> Column | None:
        """The column of this name: exactly, else ignoring case and spaces, else as a unique prefix."""
        key = squeezed(name)
        for found in (
            [column for column in self.columns if column.name == name],
            [column for column in self.columns if squeezed(column.name) == key],
            [column for column in self.columns if prefixes and key and squeezed(column.name).startswith(key)],
        ):
            if len(found) > 1 and not all(column.text.equals(found[0].text) for column in found):
                names = listed(f"{quoted(c.name)} (column {self.columns.index(c) + 1})" for c in found)
                raise ReadingError(
                    "column-unclear",
                    f"{quoted(name)} could mean several columns of {self.source.name}: {names}.",
                    "Give the whole name, or the column's number as #2.",
                    candidates=[c.name for c in found],
                )
            if found:
                return found[0]
        if (position := re.fullmatch(r"#([1-9]\d{0,5})", name.strip())) and int(position[1]) <= len(
            self.columns
        ):
            return self.columns[int(position[1]) - 1]
        return None

    def column(self, name: str) -> Column:
        column = self.look_up(name)
        if column is None:
            raise ReadingError(
                "column-unknown",
                f"{self.source.name} has no column {quoted(name)}.",
                "{suggestion}",
                candidates=self.headers,
                given=name,
            )
        return column

    def place(self, column: Column, row: int) -> str:
        """A cell, for a message."""
        where = f"row {self.row_numbers[row]} of {self.source.name}, column {quoted(column.name)}"
        return f"{quoted(column.cell(row))} ({where})"
