"""Opening a source. Its format is told from its content, since names lie."""

import hashlib
import os
import re
import sys
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from relfit.estimates import Note
from relfit.ingest.errors import ReadingError
from relfit.ingest.formats import dbase, layers, layout, typed
from relfit.ingest.formats.archives import gunzip, unzip
from relfit.ingest.formats.clutter import without_clutter
from relfit.ingest.formats.decoding import to_utf8
from relfit.ingest.formats.delimited import read_delimited
from relfit.ingest.formats.grids import Choice, part_of
from relfit.ingest.formats.json_records import read_json
from relfit.ingest.formats.sheet import Sheet
from relfit.ingest.formats.web_page import read_web_page
from relfit.ingest.formats.workbook import read_workbook
from relfit.ingest.formats.xml_workbook import SPREADSHEET_ML, read_spreadsheet_ml
from relfit.ingest.options import Options
from relfit.records.account import Source
from relfit.support import checks, limits
from relfit.support.files import SQLITE_MAGIC, is_geopackage, read_bytes
from relfit.support.words import listed, quoted

_ZIP = b"PK\x03\x04"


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


def open_sheets(given: Any, options: Options, inventory: bool = False) -> list[Sheet]:
    """The source's table, or as many as `sheet` names."""
    loaded, option = load(given), "inventory_sheet" if inventory else "sheet"
    named = options.inventory_column if inventory else options.column
    names = [part for name in named.values() for part in name.split("+") if part]
    choice = Choice(
        option,
        checks.several(getattr(options, option)),
        [*names, *(condition.column for condition in options.conditions)],
    )
    sheets = [without_clutter(sheet) for sheet in _parse(loaded, options, choice)]
    filled = [sheet for sheet in sheets if len(sheet)]
    layout.check_rows(sum(map(len, filled)), loaded.source.name)
    if not filled:
        raise ReadingError(
            "file-empty",
            f"{loaded.source.name} has no data rows.",
            "Check that the export is complete; in a study, ⟦until⟧ alone records a quiet period.",
        )
    filled[0].remarks.extend(f"{sheet.source.name} has no data rows." for sheet in sheets if not len(sheet))
    return filled


def open_inventory(given: Any, options: Options) -> Sheet:
    sheet, *others = open_sheets(given, options, inventory=True)
    if others:
        raise ReadingError(
            "sheet-unclear",
            "The inventory must be on one sheet.",
            "Name it with {option}.",
            option="inventory_sheet",
        )
    return sheet


def unused_option(option: str, why: str) -> Note:
    return Note("option-unused", f"⟦{option}⟧ had no effect: {why}.")


def _parse(loaded: Loaded, options: Options, choice: Choice) -> list[Sheet]:
    source, content = loaded.source, loaded.content
    if not isinstance(content, bytes):
        return _alone(typed.read_frame(content, source), choice)
    files = unzip(content, source, choice) if content.startswith(_ZIP) else None
    if files is None:
        shapes = content.startswith(layers.SHAPEFILE_MAGIC)
        beside = dbase.beside(source.path) if shapes or dbase.is_dbase(content) else {}
        if shapes and not (content := beside.get(".dbf", b"")):
            raise ReadingError(
                "file-missing",
                f"{source.name} holds only shapes, and the .dbf file with their records is not beside it.",
                "Give that file.",
            )
        return _parse_file(content, beside, source, options, choice)
    # What was wanted of the zip is not wanted again of the file inside.
    inner = replace(choice, wanted=()) if files.chosen else choice
    return [
        sheet
        for name, (content, beside) in files.contents.items()
        for sheet in _parse_file(content, beside, part_of(source, name), options, inner)
    ]


def _read_dbase(
    content: bytes, beside: Mapping[str, bytes], source: Source, options: Options, choice: Choice
) -> Sheet:
    table, rows, starred = dbase.as_csv(content, source.name)
    encoding = options.encoding or dbase.code_page(beside.get(".cpg", b""), content)
    text, notes = to_utf8(table, source.name, encoding, options.typed_text())
    sheet = read_delimited(text, source, choice.typed)
    sheet.notes.extend(notes)
    if starred:
        fields = listed(f"{quoted(name)} ({count:,})" for name, count in starred.items())
        sheet.remarks.append(
            "Asterisks, which mark a number that is missing or was too wide for its field, were read as "
            f"missing in {fields}."
        )
    return replace(
        sheet, shapes=layers.shapefile_shapes(beside, rows, source.name) if len(sheet) == len(rows) else None
    )


def _parse_file(
    content: bytes, beside: Mapping[str, bytes], source: Source, options: Options, choice: Choice
) -> list[Sheet]:
    if content.startswith(b"\x1f\x8b"):
        content = gunzip(content, source.name)
    if content.startswith((_ZIP, b"\xd0\xcf\x11\xe0")):
        return read_workbook(content, source, choice)
    if content.startswith(b"PAR1") and b"\0" in content:
        return _alone(typed.read_parquet(content, source), choice)
    if is_geopackage(content):
        return layers.read_geopackage(content, source, choice)
    if content.startswith(SQLITE_MAGIC):
        raise ReadingError(
            "study-among-files",
            f"{source.name} is a study or database.",
            "A study is read on its own, not with other files.",
        )
    if dbase.is_dbase(content):
        return _alone(_read_dbase(content, beside, source, options, choice), choice)
    text, notes = to_utf8(content, source.name, options.encoding, options.typed_text())
    if not re.search(rb"\S", text):
        raise ReadingError(
            "file-empty", f"{source.name} is empty: it has no rows.", "Check that the export is complete."
        )
    if (
        text[:200].lstrip().startswith(b"<")
        and SPREADSHEET_ML in text[:4000]
        and re.search(rb"<(\w+:)?Workbook\b", text[:4000])
    ):
        sheets = read_spreadsheet_ml(text, source, choice)
    elif re.match(
        rb"\s*(<(\?xml|!doctype|!--|html|head|meta|style|body|div|table)|%PDF)", text, re.IGNORECASE
    ):
        sheets = read_web_page(text, source, choice)
    elif re.match(rb'\s*(\[\s*[\[{\]]|\{\s*["}])', text):
        sheets = _alone(read_json(text, source), choice)
    else:
        sheets = _alone(read_delimited(text, source, choice.typed), choice)
    sheets[0].notes.extend(notes)
    return sheets


def _alone(sheet: Sheet, choice: Choice) -> list[Sheet]:
    if choice.wanted:
        sheet.notes.append(unused_option(choice.option, f"{sheet.source.name} has no sheets"))
    return [sheet]
