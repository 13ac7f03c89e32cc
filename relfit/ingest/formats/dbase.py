"""dBASE tables, which hold the attributes of a shapefile."""

import codecs
import csv
import io
import os
import re
import struct
import warnings

from relfit.ingest.formats import layout
from relfit.ingest.formats.typed import cell_text, damaged
from relfit.support import limits
from relfit.support.files import read_bytes
from relfit.support.process_wide import own_settings

SHAPES_MAGIC = b"\x00\x00\x27\x0a"
_HEAD = re.compile(
    rb"[\x03\x04\x30-\x32\x83\x8b\xf5].[\x00-\x0c][\x00-\x1f].{28}[^\0].{9}\0[A-Z@+0]", re.DOTALL
)


def is_dbase(content: bytes) -> bool:
    return _HEAD.match(content) is not None


def beside(path: str | None, suffix: str) -> bytes:
    """The file of a shapefile that has this suffix, or nothing."""
    for spelling in (suffix, suffix.upper()):
        if path and os.path.isfile(other := os.path.splitext(path)[0] + spelling):
            return read_bytes(other, limits.FILE_BYTES)
    return b""


def code_page(cpg: bytes) -> str | None:
    """The encoding that a .cpg file names, as "UTF-8", "1252" or "ANSI 1252"."""
    name = cpg[:40].decode("ascii", "ignore").strip().removeprefix("ANSI ")
    if re.fullmatch(
        r"(?i)utf-?8|(cp|windows-)?(125[0-8]|437|85[02]|866|93[26]|949|950)|iso-?8859-[1-9]", name
    ):
        return codecs.lookup(f"cp{name}" if name.isdecimal() else name).name
    return None


def as_csv(content: bytes, name: str) -> bytes:
    """The table as CSV in the encoding that it had, which the file itself seldom states truly."""
    import shapefile

    count, start, size = struct.unpack_from("<IHH", content, 4)
    layout.check_rows(count, name)
    end = start + count * max(size, 1)
    if end > len(content) or content[end:].strip(b"\x1a\0\r\n "):
        raise damaged(name, "dbf file", EOFError("it is cut short, or longer than it says"))
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_ALL)
    try:
        with (
            own_settings(),
            warnings.catch_warnings(action="error"),
            shapefile.Reader(dbf=io.BytesIO(content[:end] + b"\x1a"), encoding="latin-1") as table,
        ):
            writer.writerow(column[0] for column in table.fields[1:])
            writer.writerows(map(cell_text, record) for record in table.iterRecords())
    except Exception as error:  # pyshp lets through whatever a damaged field causes
        raise damaged(name, "dbf file", error) from None
    return b"sep=,\n" + text.getvalue().encode("latin-1")
