"""Stored rows of lifetimes, events, totals, tables and inventories, each under its identity."""

import hashlib
import itertools
import json
import math
import sqlite3
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from relfit.estimates import Json
from relfit.ingest.columns.attributes import SheetAttributes
from relfit.ingest.columns.rows import ROLE_DEFAULTS, Rows, Up
from relfit.ingest.formats.sheet import Column, Sheet
from relfit.ingest.values import status
from relfit.records.account import Account, Source
from relfit.support.arrays import Array
from relfit.support.words import squeezed


@dataclass
class Tally:
    """What an import did with its rows. `stale` are among the unchanged: they differ, but tell less."""

    added: int = 0
    changed: int = 0
    unchanged: int = 0
    stale: int = 0
    conflicts: int = 0
    removed: int = 0


class Version(NamedTuple):
    """A row as it is or was stored."""

    key: tuple[Any, ...]
    facts: Json
    columns: Json
    file: str
    row: int


def _known(facts: Json, role: str) -> float:
    value = facts.get(role, math.nan)
    return -math.inf if math.isnan(value) else float(value)


def _recency(kind: str, facts: Json) -> tuple[float, ...]:
    """Greater for the row that tells of a later state. The first item adds up over an asset's rows."""
    if kind == "totals":
        return tuple(_known(facts, role) for role in ("uptime", "failures", "downtime", "repairs"))
    if kind == "lifetimes" and "upper" in facts:
        failed = facts["upper"] < math.inf
        return (failed, -facts["upper"], facts["lower"]) if failed else (False, facts["lower"])
    if kind == "events":
        return (facts["time"] if facts["event"] == status.END else facts.get("count", 1.0),)
    failed = _known(facts, "failed")
    return (
        failed > -math.inf,
        -failed,
        _known(facts, "retired"),
        _known(facts, "installed"),
        _known(facts, "length"),
    )


def _contradicts(kind: str, kept: Json, other: Json) -> bool:
    """Whether two rows of one asset cannot both be true, as against one being older."""
    if kind == "totals":
        return (
            any(_known(kept, role) < _known(other, role) for role in ("failures", "downtime"))
            or "uptime" not in kept
        )
    if "upper" in kept:
        return bool(other["lower"] > kept["upper"] or other["upper"] < kept["lower"])
    return any(
        -math.inf < _known(other, role) != _known(kept, role) for role in ("installed", "failed", "length")
    )


class StoredRow(NamedTuple):
    facts: str
    columns: str
    file: str
    row: int


def descriptions(rows: Rows) -> dict[str, list[str]]:
    """The columns that are stored as text, for `by` and `covariate`."""
    sheet, account = rows.attributes.picked(), rows.account
    parsed = [
        name
        for role, name in account.columns.items()
        if role not in ("asset", "event", "cause") and account.kind != "inventory"
    ]
    return {column.name: column.text.to_pylist() for column in sheet.columns if column.name not in parsed}


def described(texts: list[Json], places: Array | None = None) -> list[Column]:
    """Those columns back from each row's JSON, or from the distinct ones and each row's place among them."""
    spellings: dict[str, list[str]] = {}
    for name in dict.fromkeys(name for row in texts for name in row):
        spellings.setdefault(squeezed(name), []).append(name)
    columns = [
        Column.of_text(names[0], [next((row[name] for name in names if name in row), "") for row in texts])
        for names in spellings.values()
    ]
    return columns if places is None else [column.take(places) for column in columns]


def _spelt(rows: Rows) -> Iterator[tuple[Json, StoredRow]]:
    others, account = descriptions(rows), rows.account
    for index, values in enumerate(zip(*(column.tolist() for column in rows.values.values()), strict=True)):
        # NaN, the one value unequal to itself, is left out with the defaults.
        facts = {
            role: v
            for role, v in zip(rows.values, values, strict=True)
            if v == v and v != ROLE_DEFAULTS.get(role)
        }
        columns = {name: cells[index] for name, cells in others.items() if cells[index]}
        yield (
            facts,
            StoredRow(_dumps(facts), _dumps(columns), account.sources[0].name, int(rows.number[index])),
        )


def _dumps(values: Json) -> str:
    return json.dumps(values, sort_keys=True)


def _bundles(rows: Rows) -> dict[str, list[StoredRow]]:
    """The file's rows by identity. Rows that share one, such as a unit and its replacement, stay together."""
    spelt = sorted(_spelt(rows), key=lambda pair: pair[1])
    content = hashlib.sha256("\n".join(row.facts + row.columns for _, row in spelt).encode()).hexdigest()[:32]
    bundles: dict[str, list[StoredRow]] = {}
    for facts, row in spelt:
        if rows.account.kind == "events":
            identity = [
                facts.get("asset", "").casefold(),
                "end" if facts["event"] == status.END else facts["time"],
            ]
        else:
            identity = [facts["asset"]] if facts.get("asset") else [None, content]
        bundles.setdefault(json.dumps(identity), []).append(row)
    return bundles


def _weight(kind: str, bundle: list[StoredRow]) -> tuple[object, ...]:
    """Of two bundles with one identity the greater is kept, so the order of imports cannot matter."""
    each = sorted(_recency(kind, json.loads(row.facts)) for row in bundle)
    return sum(recency[0] for recency in each), len(each), each, [row.facts.casefold() for row in bundle]


def store(db: sqlite3.Connection, number: int, part: str, rows: Rows, tally: Tally) -> None:
    """Add the rows of one file to the `part` "records" or "inventory". A key is an identity and a rank."""
    kind, query = (
        rows.account.kind,
        "SELECT facts, columns, file, row FROM rows WHERE part = ? AND key > ? AND key < ? ORDER BY key",
    )
    for identity, new in _bundles(rows).items():
        old = [StoredRow(*row) for row in db.execute(query, (part, identity, identity + ":"))]
        same = (
            Counter(row.facts.casefold() for row in new) & Counter(row.facts.casefold() for row in old)
        ).total()
        wins = not old or _weight(kind, new) > _weight(kind, old)
        changed = (min(len(new), len(old)) - same) * wins
        added = max(len(new) - len(old), 0) * wins
        tally.added, tally.changed = tally.added + added, tally.changed + changed
        tally.unchanged += len(new) - added - changed
        tally.stale += (len(new) - same) * (not wins)
        kept = new if wins else old
        if len(new) == len(old) == 1:
            facts = [json.loads(row.facts) for row in (new + old if wins else old + new)]
            tally.conflicts += not same and _contradicts(kind, *facts)
            # Descriptions, such as a material, do not show which is newer: the later import has them right.
            kept = [kept[0]._replace(columns=_dumps(json.loads(old[0].columns) | json.loads(new[0].columns)))]
        for rank, (row, before) in enumerate(itertools.zip_longest(kept, old), 1):
            if row != before:
                _put(db, number, part, f"{identity}{rank:09d}", row, before)


def _put(
    db: sqlite3.Connection, number: int, part: str, key: str, new: StoredRow | None, old: StoredRow | None
) -> None:
    db.execute(
        "INSERT OR IGNORE INTO rows_undo VALUES (?, ?, ?, ?, ?, ?, ?)",
        (number, part, key, *(old or (None,) * 4)),
    )
    if new is None:
        db.execute("DELETE FROM rows WHERE part = ? AND key = ?", (part, key))
    else:
        db.execute("INSERT OR REPLACE INTO rows VALUES (?, ?, ?, ?, ?, ?)", (part, key, *new))


def _version(key: tuple[str, str], facts: str, columns: str, file: str, row: int) -> Version:
    return Version(key, json.loads(facts), json.loads(columns), file, row)


def versions(db: sqlite3.Connection, part: str) -> list[Version]:
    stored = db.execute("SELECT key, facts, columns, file, row FROM rows WHERE part = ?", (part,))
    return [_version((part, key), *rest) for key, *rest in stored]


def sizes(files: Sequence[Rows]) -> dict[str, int]:
    """How many rows the files have of each identity."""
    found: Counter[str] = Counter()
    for rows in files:
        found |= Counter({identity: len(bundle) for identity, bundle in _bundles(rows).items()})
    return found


def place_of(version: Version) -> tuple[str, int]:
    """Its identity, and its rank among the rows that share it."""
    return version.key[1][:-9], int(version.key[1][-9:])


def remove(db: sqlite3.Connection, number: int, rows: Iterable[Version]) -> None:
    for (part, key), facts, columns, file, row in rows:
        _put(db, number, part, key, None, StoredRow(_dumps(facts), _dumps(columns), file, row))


def touched(db: sqlite3.Connection, number: int, part: str) -> tuple[list[Version], list[Version]]:
    """The rows that an import wrote over or removed, and those that it wrote."""
    before, after = (
        [
            _version((part, key), *rest)
            for key, *rest in db.execute(
                f"SELECT key, {side}.facts, {side}.columns, {side}.file, {side}.row FROM rows_undo AS old "
                f"LEFT JOIN rows AS new USING (part, key) WHERE import = ? AND part = ? AND {side}.facts NOT "
                "NULL",
                (number, part),
            )
        ]
        for side in ("old", "new")
    )
    return before, after


def store_bystanders(db: sqlite3.Connection, number: int, rows: Rows) -> None:
    for name in set(rows.bystanders) - set(bystanders(db)):
        _put(db, number, "bystander", name, StoredRow("{}", "{}", rows.account.sources[0].name, 0), None)


def bystanders(db: sqlite3.Connection) -> tuple[str, ...]:
    return tuple(name for (name,) in db.execute("SELECT key FROM rows WHERE part = 'bystander'"))


def store_ups(db: sqlite3.Connection, number: int, rows: Rows) -> int:
    """Returns how many are new."""
    stored = {up[:2] for up in ups(db)}
    fresh = {up[:2]: up for up in rows.ups if up[:2] not in stored}
    for key, up in fresh.items():
        facts = _dumps({"asset": up.asset, "end": up.moment})
        _put(
            db,
            number,
            "up",
            json.dumps(key),
            StoredRow(facts, _dumps({"event": up.value}), up.file, up.row),
            None,
        )
    return len(fresh)


def ups(db: sqlite3.Connection) -> tuple[Up, ...]:
    return tuple(
        Up(own.facts["asset"], own.facts["end"], own.file, own.row, own.columns["event"])
        for own in versions(db, "up")
    )


def undo(db: sqlite3.Connection, number: int) -> None:
    db.execute(
        "DELETE FROM rows WHERE (part, key) IN (SELECT part, key FROM rows_undo WHERE import = ?)", (number,)
    )
    db.execute(
        "INSERT INTO rows SELECT part, key, facts, columns, file, row FROM rows_undo WHERE import = ? AND "
        "facts NOT NULL",
        (number,),
    )
    db.execute("DELETE FROM rows_undo WHERE import = ?", (number,))


def as_rows(
    account: Account,
    values: dict[str, np.ndarray],
    files: list[str],
    numbers: list[int],
    columns: list[Column],
    decimal: str | None,
) -> Rows:
    """Stored values as if they had just been read. Each row still knows the file and row that it
    came from.
    """
    names = {name: index for index, name in enumerate(dict.fromkeys(files))}
    sheet = Sheet(Source("the study", ""), columns, np.array(numbers, np.int64))
    account = replace(account, sources=tuple(Source(name, "") for name in names), rows=len(files))
    file = np.array([names[name] for name in files], np.intp)
    return Rows(account, values, file, sheet.row_numbers, SheetAttributes(sheet, None, decimal))


def load(
    db: sqlite3.Connection, part: str, account: Account, roles: tuple[str, ...], decimal: str | None
) -> Rows:
    stored = db.execute(
        "SELECT facts, columns, file, row FROM rows WHERE part = ? ORDER BY key", (part,)
    ).fetchall()
    facts, others = ([json.loads(row[index]) for row in stored] for index in (0, 1))
    values = {
        role: np.array(
            [row.get(role, ROLE_DEFAULTS.get(role, math.nan)) for row in facts],
            object if role == "asset" else float,
        )
        for role in roles
    }
    return as_rows(
        account, values, [row[2] for row in stored], [row[3] for row in stored], described(others), decimal
    )
