"""Unpacking gzip and zip files."""

import gzip
import io
import lzma
import re
import zipfile
import zlib
from dataclasses import dataclass

from relfit.errors import RelfitError
from relfit.ingest.errors import ReadingError
from relfit.ingest.formats.dbase import SIDECARS
from relfit.ingest.formats.grids import Choice
from relfit.ingest.formats.typed import check_unpacked, damaged
from relfit.records.account import Source
from relfit.support.words import listed, quoted

_TABLE = re.compile(r"(?i).*\.(csv|tsv|txt|dat|xlsx|xlsm|xls|ods|parquet|dbf|gpkg|(geo|nd)?jsonl?)(\.gz)?")
_ASIDE = re.compile(
    r"(?i)(.*/)?(__MACOSX/.*|\.[^/]*|read_?me\b[^/]*|read_?me_[^/]*|licen[cs]e([-. ][^/]*)?\.txt)"
)
_HELD = 4 * 1024**2
_BROKEN = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, OSError, EOFError, RuntimeError, ValueError)


def gunzip(content: bytes, name: str) -> bytes:
    """A large file is measured before it is held."""
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(content)) as file:
            if len(opening := file.read(_HELD)) < _HELD:
                check_unpacked(len(opening), name)
                return opening
            # Its last four bytes give its size, if it is whole and under 4 GB. Deflate packs by 1,032 at
            # most.
            if (declared := int.from_bytes(content[-4:], "little")) <= 1032 * len(content) < 8 * declared:
                check_unpacked(declared, name)
            while file.read(_HELD):
                check_unpacked(file.tell(), name)
        return gzip.decompress(content)
    except (OSError, EOFError, zlib.error) as error:
        raise damaged(name, "gzip file", error) from None


@dataclass(frozen=True)
class Unzipped:
    contents: dict[str, tuple[bytes, dict[str, bytes]]]  # each file, and the others of its shapefile
    chosen: bool  # from among several


def unzip(content: bytes, source: Source, choice: Choice) -> Unzipped | None:
    """The files of a zip are chosen as sheets are. None if the zip is itself a workbook."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            names = [member.filename for member in archive.infolist() if member.file_size]
            if {"[Content_Types].xml", "content.xml", "xl/workbook.xml"} & set(names):
                return None
            check_unpacked(sum(member.file_size for member in archive.infolist()), source.name)
            tables = [name for name in names if _TABLE.fullmatch(name) and not _ASIDE.fullmatch(name)]
            if not tables:
                raise ReadingError(
                    "format-unknown",
                    f"{source.name} is a zip, but no workbook, and holds no table: "
                    f"{listed(map(quoted, names), 5)}.",
                    "Export the records as CSV.",
                )
            wanted = choice.settled(choice.among(tables, source), source) if tables[1:] else tables
            contents = {
                name: (
                    archive.read(name),
                    {
                        own[-4:].lower(): archive.read(own)
                        for own in names
                        if own[:-4] == name[:-4] and own[-4:].lower() in SIDECARS[1:]
                    },
                )
                for name in wanted
            }
            return Unzipped(contents, len(tables) > 1)
    except RelfitError:
        raise
    except _BROKEN as error:
        raise damaged(source.name, "zip file or workbook", error) from None
