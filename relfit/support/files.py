"""Reading and writing whole files."""

import os
import secrets
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TypeAlias

from relfit.errors import InputError

PathLike: TypeAlias = str | os.PathLike[str]
SQLITE_MAGIC = b"SQLite format 3\0"


def read_bytes(path: PathLike, most: int) -> bytes:
    try:
        size = os.stat(path).st_size
        with open(path, "rb") as file:
            # A pipe or device has no size, so the read itself is bounded too.
            content = b"" if size > most else file.read() if size else file.read(most + 1)
    except FileNotFoundError:
        raise InputError(f"There is no file {path}. Check the name and the folder.") from None
    except (OSError, ValueError) as error:
        cause = error.strerror if isinstance(error, OSError) else error
        raise InputError(f"Cannot read {path}: {cause}. Give the path of a readable file.") from None
    if max(size, len(content)) > most:
        raise InputError(f"{path} is larger than the limit of {most // 1024**2:,} MB. Split or trim it.")
    return content


def is_geopackage(content: bytes) -> bool:
    return content.startswith(SQLITE_MAGIC) and content[68:70] == b"GP"


def is_sqlite(path: PathLike) -> bool:
    """Whether a regular file is a database, and no GeoPackage. Pipes are left unread: they can be read only
    once.
    """
    try:
        if not os.path.isfile(path):
            return False
        with open(path, "rb") as file:
            return (opening := file.read(100)).startswith(SQLITE_MAGIC) and not is_geopackage(opening)
    except OSError:
        return False


def refuse_overwrite(path: PathLike, inputs: Iterable[PathLike]) -> None:
    if not os.path.exists(path):
        return
    if any(os.path.exists(source) and os.path.samefile(path, source) for source in inputs):
        raise InputError(f"{path} is one of the inputs and will not be overwritten. Choose another name.")
    if is_sqlite(path):
        raise InputError(f"{path} is a study or database and will not be overwritten. Choose another name.")


def draft_of(path: Path) -> Path:
    return path.with_name(f".{secrets.token_hex(6)}.part")


def write_whole(contents: Mapping[Path, str | bytes], inputs: Iterable[PathLike] = ()) -> None:
    """Write each file beside its place, and move them in only when all are complete."""
    inputs = list(inputs)
    for path in contents:
        refuse_overwrite(path, inputs)
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is a folder or device. Give the name of a file.")
    drafts: dict[Path, Path] = {}
    try:
        for path, text in contents.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            draft = draft_of(path)
            with open(draft, "xb") as file:
                drafts[path] = draft
                file.write(text.encode(errors="replace") if isinstance(text, str) else text)
                file.flush()
                os.fsync(file.fileno())
        for path, draft in drafts.items():
            os.replace(draft, path)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another place.") from None
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)
