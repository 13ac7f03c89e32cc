"""Opening a source. Its format is told from its content, since names lie."""

import gzip
import hashlib
import io
import os
import re
import sys
import zlib
from dataclasses import dataclass
from typing import Any

from relfit.ingest.errors import ReadingError
from relfit.ingest.formats import layout, typed
from relfit.ingest.formats.decoding import to_utf8
from relfit.ingest.formats.delimited import read_delimited
from relfit.ingest.formats.sheet import Sheet
from relfit.ingest.formats.workbook import read_workbook
from relfit.ingest.options import Options
from relfit.records.account import Source
from relfit.support import limits
from relfit.support.files import SQLITE_MAGIC, read_bytes


@dataclass(frozen=True, eq=False)
class Loaded:
    """A source held in memory, so that even a pipe can be parsed twice."""

    source: Source
    content: Any  # bytes or a DataFrame


def each_source(given: Any) -> list[Any]:
    return [] if given is None else list(given) if isinstance(given, list | tuple) else [given]


def load(given: Any) -> Loaded:
    """A path, "-" for standard input, an open file, or a DataFrame."""
    if isinstance(given, Loaded):
        return given
    path = None
    if isinstance(given, str) and given == "-":
        name, content = "standard input", sys.stdin.buffer.read(limits.FILE_BYTES + 1)
        if len(content) > limits.FILE_BYTES:
            raise ReadingError(
                "too-large",
                f"Standard input is over the limit of {limits.FILE_BYTES // 1024**2:,} MB.",
                "Split it.",
            )
    elif isinstance(given, str | os.PathLike):
        content, path = read_bytes(given, limits.FILE_BYTES), os.path.abspath(given)
        name = os.path.basename(path).encode(errors="replace").decode()
    elif hasattr(given, "iloc"):
        return _load_frame(given.to_frame() if given.ndim == 1 else given)
    elif hasattr(given, "read"):
        name, content = os.path.basename(str(getattr(given, "name", "stream"))), given.read()
        content = content.encode(errors="replace") if isinstance(content, str) else content
    else:
        raise ReadingError(
            "format-unknown",
            f"Cannot read a {type(given).__name__}.",
            "Give a path, an open file or a pandas DataFrame.",
        )
    return Loaded(Source(name, hashlib.sha256(content).hexdigest(), path), content)


def _load_frame(frame: Any) -> Loaded:
    from pandas.util import hash_pandas_object

    try:
        hashes = hash_pandas_object(frame, index=False) if frame.size else None
    except (TypeError, UnicodeError):
        hashes = hash_pandas_object(frame.map(ascii), index=False)
    content = ascii(list(frame.columns)).encode() + (b"" if hashes is None else hashes.to_numpy().tobytes())
    return Loaded(Source("DataFrame", hashlib.sha256(content).hexdigest()), frame)


def open_sheet(given: Any, options: Options, inventory: bool = False) -> Sheet:
    loaded = load(given)
    sheet = layout.without_clutter(_parse(loaded, options, inventory))
    if not len(sheet):
        raise ReadingError(
            "file-empty",
            f"{loaded.source.name} has no data rows.",
            "Check that the export is complete; in a study, --until alone records a quiet period.",
        )
    return sheet


def _parse(loaded: Loaded, options: Options, inventory: bool) -> Sheet:
    source, content = loaded.source, loaded.content
    if not isinstance(content, bytes):
        return typed.read_frame(content, source)
    if content.startswith(b"\x1f\x8b"):
        content = _gunzip(content, source.name)
    named = options.inventory_column if inventory else options.column
    names = [*named.values(), *(condition.column for condition in options.conditions)]
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        option = "inventory_sheet" if inventory else "sheet"
        return read_workbook(content, source, getattr(options, option), names, option)
    if content.startswith(b"PAR1") and b"\0" in content:
        return typed.read_parquet(content, source)
    if content.startswith(SQLITE_MAGIC):
        raise ReadingError(
            "study-among-files",
            f"{source.name} is a study or database.",
            "A study is read on its own, not with other files.",
        )
    text, notes = to_utf8(content, source.name, options.encoding, options.typed_text())
    if not re.search(rb"\S", text):
        raise ReadingError(
            "file-empty", f"{source.name} is empty: it has no rows.", "Check that the export is complete."
        )
    if re.match(rb"\s*(<\?xml|<!doctype|<html|<table|%PDF)", text, re.IGNORECASE):
        raise ReadingError(
            "format-unknown",
            f"{source.name} is a web page, XML or PDF.",
            "Open it in a spreadsheet and save it as CSV.",
        )
    is_json = re.match(rb'\s*(\[\s*[\[{\]]|\{\s*["}])', text)
    sheet = typed.read_json(text, source) if is_json else read_delimited(text, source, names)
    sheet.notes.extend(notes)
    return sheet


def _gunzip(content: bytes, name: str) -> bytes:
    parts, size = [], 0
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(content)) as file:
            while part := file.read(16 * 1024**2):
                size += len(part)
                typed.check_unpacked(size, name)
                parts.append(part)
    except (OSError, EOFError, zlib.error) as error:
        raise ReadingError(
            "file-damaged", f"{name} is a damaged gzip file ({error}).", "Copy or export it again."
        ) from None
    return b"".join(parts)
