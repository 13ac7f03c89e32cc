"""dBASE tables, which hold the attributes of a shapefile.

Their fields are cut out as the text that they are. GDAL and pyshp make 1 of a 1.9 in a field that is declared
without decimals, and nothing of the asterisks that mark an overflow.
"""

import codecs
import csv
import io
import os
import re
import struct

import numpy as np

from relfit.ingest.formats import layout
from relfit.ingest.formats.typed import cell_text, damaged
from relfit.support import limits
from relfit.support.arrays import Array
from relfit.support.files import read_bytes

SIDECARS = (".dbf", ".cpg", ".shp", ".shx", ".prj")
_HEAD = re.compile(
    rb"[\x03\x04\x30-\x32\x83\x8b\xf5].[\x00-\x0c][\x00-\x1f].{28}[^\0].{9}\0[A-Z@+0]", re.DOTALL
)
# The header's language driver. 0x57, "the computer's own", and the 0x03 that tools write unasked say nothing.
_CODE_PAGES = {
    0x01: 437,
    0x02: 850,
    0x13: 932,
    0x1F: 852,
    0x22: 852,
    0x23: 852,
    0x26: 866,
    0x4D: 936,
    0x4E: 949,
}
_CODE_PAGES |= {0x4F: 950, 0x64: 852, 0x65: 866, 0x7D: 1255, 0x7E: 1256, 0xC8: 1250, 0xC9: 1251, 0xCA: 1254}
_CODE_PAGES |= {0xCB: 1253, 0xCC: 1257}
_BINARY = {(b"I", 4): "<i4", (b"B", 8): "<f8"}  # FoxPro's


def is_dbase(content: bytes) -> bool:
    return _HEAD.match(content) is not None


def beside(path: str | None) -> dict[str, bytes]:
    """The files of a shapefile, by their suffixes."""
    stem = os.path.splitext(path or "")[0]
    names = ((suffix, stem + spelling) for suffix in SIDECARS for spelling in (suffix.upper(), suffix))
    return {
        suffix: read_bytes(name, limits.FILE_BYTES) for suffix, name in names if path and os.path.isfile(name)
    }


def code_page(cpg: bytes, content: bytes) -> str | None:
    """The encoding that a .cpg file names, as "UTF-8", "1252" or "ANSI 1252"; or else the table itself."""
    name = re.sub(r"^(ANSI|OEM) ", "", cpg[:40].decode("ascii", "ignore").strip())
    name = {"65001": "utf-8"}.get(name) or re.sub(r"^8859-?", "iso-8859-", name)
    if re.fullmatch(
        r"(?i)utf-?8|(cp|windows-)?(125[0-8]|437|85[02]|866|93[26]|949|950)|iso-?8859-([1-9]|1[35])", name
    ):
        return codecs.lookup(f"cp{name}" if name.isdecimal() else name).name
    return f"cp{_CODE_PAGES[content[29]]}" if content[29] in _CODE_PAGES else None


def _cells(kind: bytes, raw: Array) -> list[str]:
    if binary := _BINARY.get((kind, raw.shape[1])):
        return list(map(cell_text, raw.view(binary).ravel().tolist()))
    cells = [cell.decode("latin-1").strip(" \0") for cell in raw.view(f"S{raw.shape[1]}").ravel().tolist()]
    if kind in b"NF":
        # GDAL fills a whole field with asterisks for a null, as dBASE does for a number that is too wide.
        return [
            ""
            if cell.startswith("*")
            else cell.replace(",", ".").rstrip("0").rstrip(".") or "0"
            if re.fullmatch(r"-?\d*[.,]\d*", cell)
            else cell
            for cell in cells
        ]
    if kind == b"D":
        return [f"{cell[:4]}-{cell[4:6]}-{cell[6:]}" if cell.strip("0") else "" for cell in cells]
    if kind == b"L":
        return [
            "True" if cell in ("T", "t", "Y", "y") else "False" if cell.isalpha() else "" for cell in cells
        ]
    return cells


def as_csv(content: bytes, name: str) -> tuple[bytes, Array, dict[str, int]]:
    """The table as CSV in the encoding that it had; its records that are not deleted; and how many numbers of
    each field are asterisks.
    """
    count, start, size = struct.unpack_from("<IHH", content, 4)
    layout.check_rows(count, name)
    end = start + count * max(size, 1)
    if end > len(content) or content[end:].strip(b"\x1a\0\r\n "):
        raise damaged(name, "dbf file", EOFError("it is cut short, or longer than it says"))
    fields: list[tuple[bytes, bytes, int]] = []
    while (place := 32 * (len(fields) + 1)) + 32 <= start and content[place] != 0x0D:
        fields.append(struct.unpack_from("<11sc4xB", content, place))
    edges = np.cumsum([1, *(width for *_, width in fields)])
    if edges[-1] > size or not np.diff(edges).all():
        raise damaged(name, "dbf file", ValueError("its fields do not fit its records"))
    records = np.frombuffer(content, np.uint8, count * size, start).reshape(count, size)
    rows = np.flatnonzero(records[:, 0] != ord("*"))
    headers, columns, starred = [], [], {}
    for (header, kind, width), left in zip(fields, edges, strict=False):
        raw = np.ascontiguousarray(records[rows, left : left + width])
        headers.append(header.partition(b"\0")[0].decode("latin-1"))
        columns.append(_cells(kind, raw))
        if kind in b"NF" and (stars := int((raw == ord("*")).any(axis=1).sum())):
            starred[headers[-1]] = stars
    text = io.StringIO()
    csv.writer(text, quoting=csv.QUOTE_ALL).writerows([headers, *zip(*columns, strict=True)])
    return b"sep=,\n" + text.getvalue().encode("latin-1"), rows, starred
