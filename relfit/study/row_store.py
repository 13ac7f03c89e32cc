"""Stored rows of lifetimes, events, totals, tables and inventories, each under its identity."""

import hashlib
import json
import math
import sqlite3
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from relfit.ingest import status
from relfit.ingest.attributes import SheetAttributes
from relfit.ingest.rows import ROLE_DEFAULTS, Rows
from relfit.ingest.sheet import Column, Sheet, squeezed
from relfit.records.account import Account, Source
from relfit.results import Row


@dataclass
class Tally:
    """What an import did with its rows. `stale` are among the unchanged: they differ, but tell less."""

    added: int = 0
    changed: int = 0
    unchanged: int = 0
    stale: int = 0
    conflicts: int = 0


def _known(facts: Row, role: str) -> float:
    value = facts.get(role, math.nan)
    return -math.inf if math.isnan(value) else float(value)


def _recency(kind: str, facts: Row) -> tuple[float, ...]:
    """Of two rows with one identity the greater is kept, so the order of imports cannot matter."""
    if kind == "totals":
        return tuple(_known(facts, role) for role in ("uptime", "failures", "downtime", "repairs"))
    if kind == "lifetimes" and "upper" in facts:
        failed = facts["upper"] < math.inf
        return (failed, -facts["upper"], facts["lower"]) if failed else (False, facts["lower"])
    if kind == "events":
        return _known(facts, "time"), facts.get("count", 1.0)
    failed = _known(facts, "failed")
    return (
        failed > -math.inf,
        -failed,
        _known(facts, "retired"),
        _known(facts, "installed"),
        _known(facts, "length"),
    )


def _contradicts(kind: str, kept: Row, other: Row) -> bool:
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


def _identified(rows: Rows) -> Iterator[tuple[str, Row, str, int]]:
    """Each row's key, facts, other columns and number."""
    sheet, kind = rows.attributes.picked(), rows.account.kind
    facts = [
        dict(zip(rows.values, row, strict=True))
        for row in zip(*(v.tolist() for v in rows.values.values()), strict=True)
    ]
    in_use = (
        {name for role, name in rows.account.columns.items() if role not in ("asset", "event")}
        if kind != "inventory"
        else ()
    )
    others = [column for column in sheet.columns if column.name not in in_use]
    texts = zip(*(column.text.to_pylist() for column in others), strict=True) if others else [()] * len(rows)
    columns = [
        json.dumps({c.name: t for c, t in zip(others, row, strict=True) if t}, sort_keys=True)
        for row in texts
    ]
    spelt = [json.dumps(row, sort_keys=True) for row in facts]
    order = sorted(range(len(rows)), key=lambda index: (spelt[index], columns[index]))
    content = hashlib.sha256(
        "\n".join(spelt[index] + columns[index] for index in order).encode()
    ).hexdigest()[:32]
    ranks: Counter[str] = Counter()
    for index in order:
        row = facts[index]
        if kind == "events":
            identity = json.dumps([row.get("asset"), "end" if row["event"] == status.END else row["time"]])
        else:
            identity = json.dumps([row["asset"]] if row.get("asset") else [None, content])
        ranks[identity] += 1
        yield f"{identity}{ranks[identity]:09d}", row, columns[index], int(rows.number[index])


def store(db: sqlite3.Connection, number: int, part: str, rows: Rows, tally: Tally) -> None:
    """Add the rows of one file to the `part` "records" or "inventory"."""
    kind, file = rows.account.kind, rows.account.sources[0].name
    for key, facts, columns, row in _identified(rows):
        spelt = json.dumps(
            {
                role: value
                for role, value in facts.items()
                if value != ROLE_DEFAULTS.get(role) and value == value
            },
            sort_keys=True,
        )
        old = db.execute(
            "SELECT facts, columns, file, row FROM rows WHERE part = ? AND key = ?", (part, key)
        ).fetchone()
        if old is not None:
            earlier = json.loads(old[0])
            wins = (_recency(kind, facts), spelt, len(columns), columns) > (
                _recency(kind, earlier),
                old[0],
                len(old[1]),
                old[1],
            )
            differs = spelt != old[0]
            tally.changed += differs and wins
            tally.unchanged += not (differs and wins)
            tally.stale += differs and not wins
            tally.conflicts += differs and _contradicts(
                kind, *((facts, earlier) if wins else (earlier, facts))
            )
            if not wins:
                continue
        tally.added += old is None
        _put(db, number, part, key, (spelt, columns, file, row), old)


def _put(
    db: sqlite3.Connection,
    number: int,
    part: str,
    key: str,
    new: tuple[object, ...],
    old: tuple[object, ...] | None,
) -> None:
    db.execute(
        "INSERT OR IGNORE INTO rows_undo VALUES (?, ?, ?, ?, ?, ?, ?)",
        (number, part, key, *(old or (None,) * 4)),
    )
    db.execute("INSERT OR REPLACE INTO rows VALUES (?, ?, ?, ?, ?, ?)", (part, key, *new))


def store_bystanders(db: sqlite3.Connection, number: int, rows: Rows) -> None:
    for name in set(rows.bystanders) - set(bystanders(db)):
        _put(db, number, "bystander", name, ("{}", "{}", rows.account.sources[0].name, 0), None)


def bystanders(db: sqlite3.Connection) -> tuple[str, ...]:
    return tuple(name for (name,) in db.execute("SELECT key FROM rows WHERE part = 'bystander'"))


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
    spellings: dict[str, list[str]] = {}
    for name in dict.fromkeys(name for row in others for name in row):
        spellings.setdefault(squeezed(name), []).append(name)
    columns = [
        Column.of_text(names[0], [next((row[name] for name in names if name in row), "") for row in others])
        for names in spellings.values()
    ]
    return as_rows(account, values, [row[2] for row in stored], [row[3] for row in stored], columns, decimal)
