"""The study file: its format, and transactions on it."""

import os
import re
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path, PurePath
from urllib.parse import quote

from relfit.errors import InputError
from relfit.support.files import draft_of, is_sqlite

FORMAT = 3
_APPLICATION_ID = 0x524C4654  # "RLFT"
_WAIT_SECONDS = 120

# docs/studies.md describes these tables. Each format is the statements that make it from the one before.
_FIRST = """
CREATE TABLE imports (number INTEGER PRIMARY KEY, state TEXT NOT NULL, entry TEXT NOT NULL);
CREATE TABLE rows (
    part TEXT, key TEXT, facts TEXT NOT NULL, columns TEXT NOT NULL, file TEXT NOT NULL, row INTEGER NOT NULL,
    PRIMARY KEY (part, key)
) WITHOUT ROWID;
CREATE TABLE rows_undo (
    import INTEGER, part TEXT, key TEXT, facts TEXT, columns TEXT, file TEXT, row INTEGER,
    PRIMARY KEY (import, part, key)
) WITHOUT ROWID;
CREATE TABLE outages (
    asset TEXT, start INTEGER, end INTEGER NOT NULL, file TEXT NOT NULL, row INTEGER NOT NULL,
    PRIMARY KEY (asset, start)
) WITHOUT ROWID;
CREATE TABLE outages_undo (
    import INTEGER, asset TEXT, start INTEGER, end INTEGER, file TEXT, row INTEGER,
    PRIMARY KEY (import, asset, start)
) WITHOUT ROWID;
CREATE TABLE episodes (
    asset TEXT, start INTEGER, end INTEGER NOT NULL, PRIMARY KEY (asset, start)
) WITHOUT ROWID;
CREATE TABLE episode_sums (
    asset TEXT PRIMARY KEY, count INTEGER NOT NULL, downtime INTEGER NOT NULL
) WITHOUT ROWID
"""
_SECOND = """
ALTER TABLE outages ADD COLUMN columns TEXT NOT NULL DEFAULT '';
ALTER TABLE outages_undo ADD COLUMN columns TEXT NOT NULL DEFAULT ''
"""
# The third has the same tables, and more in the state of an import.
_FORMATS = (_FIRST, _SECOND, "")


def is_database(path: object) -> bool:
    return isinstance(path, str | os.PathLike) and (is_sqlite(path) or os.path.isfile(f"{path}-journal"))


def address_of(path: PurePath) -> str:
    """As SQLite takes it. It refuses a host, so a network path's server stands in the path, after ////."""
    text = re.sub(r"^//\?/(UNC/)?", lambda long: "//" if long[1] else "", path.as_posix())
    return f"file://{'' if text.startswith('/') else '/'}{quote(os.fsencode(text), safe='/:')}"


def _not_a_study(path: Path) -> InputError:
    return InputError(
        f"{path} is not a relfit study, and was left as it is. The study comes first: relfit update STUDY "
        "FILE."
    )


@contextmanager
def transaction(path: Path, write: bool = False, create: bool = False) -> Iterator[sqlite3.Connection]:
    """All or nothing. A writer takes the lock before it reads, so two updates run one after the other."""
    if not path.exists() and not create:
        raise InputError(f"There is no study {path}. Check the name, or start one: relfit update {path} FILE")
    # An empty file is what a first update leaves if it is killed.
    if path.exists() and (not path.is_file() or path.stat().st_size) and not is_database(path):
        raise _not_a_study(path)
    address = f"{address_of(path.absolute())}?mode={'rwc' if create else 'rw'}"
    try:
        with closing(sqlite3.connect(address, timeout=_WAIT_SECONDS, isolation_level=None, uri=True)) as db:
            db.execute("PRAGMA trusted_schema = OFF")
            db.execute("BEGIN IMMEDIATE" if write else "BEGIN")
            _check_format(db, path, write)
            yield db
            db.execute("COMMIT")
    except sqlite3.Error as error:
        if getattr(error, "sqlite_errorname", "") == "SQLITE_BUSY":
            raise InputError(
                f"{path} is held by another program. Nothing was changed; try again when it is done."
            ) from None
        raise InputError(
            f"Cannot use the study {path}: {error}. Nothing was changed. Check the folder, its permissions "
            "and free space; if the file is damaged, restore a copy."
        ) from None


@contextmanager
def in_memory(copy_of: Path | None = None) -> Iterator[sqlite3.Connection]:
    """An empty study, or a copy of one, that is gone afterwards."""
    with closing(sqlite3.connect(":memory:")) as db:
        if copy_of:
            with transaction(copy_of) as original:
                original.backup(db)
        _upgrade(db)
        yield db


def save_as_new(db: sqlite3.Connection, path: Path) -> bool:
    """Put a whole study in place. False if another got there first, or the disk cannot link files."""
    draft = draft_of(path)
    try:
        db.commit()
        with closing(sqlite3.connect(draft)) as copy:
            db.backup(copy)
        # Unlike a rename, a link never replaces a file.
        os.link(draft, path)
    except (OSError, sqlite3.Error):
        return False
    finally:
        with suppress(OSError):
            draft.unlink()
    return True


def _check_format(db: sqlite3.Connection, path: Path, write: bool) -> None:
    (application,), (version,) = (
        db.execute(f"PRAGMA {name}").fetchone() for name in ("application_id", "user_version")
    )
    blank = application == version == 0 and not db.execute("SELECT 1 FROM sqlite_master").fetchone()
    if not blank and application != _APPLICATION_ID:
        raise _not_a_study(path)
    if version > FORMAT:
        raise InputError(
            f"{path} is a study of format {version}, newer than this relfit's {FORMAT}. It was left as it "
            "is; upgrade relfit."
        )
    if write:
        _upgrade(db)


def _upgrade(db: sqlite3.Connection) -> None:
    """Bring a blank or older study to today's format, inside the caller's transaction."""
    for number, statements in list(enumerate(_FORMATS, 1))[format_of(db) :]:
        # One by one: executescript would commit the transaction first.
        for statement in statements.split(";"):
            db.execute(statement)
        db.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
        db.execute(f"PRAGMA user_version = {number}")


def format_of(db: sqlite3.Connection) -> int:
    """0 for a blank file. A reader may meet an older format, which only a writer upgrades."""
    return int(db.execute("PRAGMA user_version").fetchone()[0])
