"""Stored outages. Their merged episodes and running sums are kept too, so an update's cost follows its own
size.
"""

import json
import math
import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from relfit.ingest.assembly.logs import asset_codes
from relfit.ingest.assembly.outages import closed_ends, ticks
from relfit.ingest.columns.rows import Rows
from relfit.ingest.formats.sheet import Column
from relfit.records.account import Account
from relfit.records.stops import Stops
from relfit.study.database import format_of
from relfit.study.row_store import Tally, Version, as_rows, described, descriptions
from relfit.support.arrays import Array, members_by_code

OPEN = 2**62  # the end of an outage that has none yet
_MOST_PATCHES = 100


class _Stored(NamedTuple):
    end: int
    file: str
    row: int
    # JSON: the end and the other columns of each row that starts here, the longest first. Empty without any.
    columns: str


def _ticks(rows: Rows) -> tuple[Array, Array]:
    start, end = (
        np.minimum(ticks(moments, rows.dated), OPEN).astype(np.int64)
        for moments in (rows.values["start"], closed_ends(rows))
    )
    return start, end


def _by_asset(rows: Rows) -> Iterator[tuple[str, dict[int, _Stored], int]]:
    """Each asset's outages by their starts, and how many rows they came from."""
    (asset_of, names), (start, end) = asset_codes(rows), _ticks(rows)
    texts, file = descriptions(rows), rows.account.sources[0].name
    texts.pop(rows.account.columns.get("asset", ""), None)
    spelt = cache(
        lambda cells: json.dumps(
            {n: cell for n, cell in zip(texts, cells, strict=True) if cell}, sort_keys=True
        )
    )
    cells = list(zip(*texts.values(), strict=True))
    for name, members in zip(names.tolist(), members_by_code(asset_of, len(names)), strict=False):
        members = members[np.argsort(-end[members], kind="stable")]
        given: dict[int, _Stored] = {}
        for index, moment, finish, row in zip(
            *(column.tolist() for column in (members, start[members], end[members], rows.number[members])),
            strict=True,
        ):
            entry = f"[{finish},{spelt(cells[index])}]" if cells else ""
            if (longest := given.get(moment)) is None:
                given[moment] = _Stored(finish, file, row, entry and f"[{entry}]")
            elif entry not in longest.columns:
                given[moment] = longest._replace(columns=f"{longest.columns[:-1]},{entry}]")
        if given:
            yield name, given, len(members)


def _redescribed(old: str, new: str) -> str:
    """Descriptions do not show which is newer, so the later import wins. Its blanks erase nothing."""
    if not (old and new) or old == new:
        return new or old
    earlier, later = json.loads(old), json.loads(new)
    if len(earlier) == len(later) == 1:
        return f"[[{later[0][0]},{json.dumps(earlier[0][1] | later[0][1], sort_keys=True)}]]"
    return new if len(later) >= len(earlier) else old


def _causes(stored: _Stored, column: str | None) -> list[str]:
    return [texts[column] for _, texts in json.loads(stored.columns or "[]") if column in texts]


def store(db: sqlite3.Connection, number: int, rows: Rows, tally: Tally) -> None:
    """Of rows with the same asset and start, one with an end beats one without, and the longer wins."""
    cause = rows.account.columns.get("cause")
    for name, given, count in _by_asset(rows):
        tally.unchanged += count - len(given)
        stored, fresh = _stored(db, name, sorted(given)), []
        for moment, new in sorted(given.items()):
            old = stored.get(moment)
            newer = old is None or (new.end != OPEN and (old.end == OPEN or new.end > old.end))
            tally.added += old is None
            if old is not None:
                tally.conflicts += old.end != new.end and OPEN not in (old.end, new.end)
                new = (new if newer else old)._replace(columns=_redescribed(old.columns, new.columns))
                changed = newer or (new != old and _causes(old, cause) not in ([], _causes(new, cause)))
                tally.changed, tally.unchanged = tally.changed + changed, tally.unchanged + (not changed)
            if new != old:
                fresh.append((moment, new, old))
        db.executemany(
            "INSERT OR IGNORE INTO outages_undo VALUES (?, ?, ?, ?, ?, ?, ?)",
            ((number, name, moment, *(old or (None, None, None, ""))) for moment, _, old in fresh),
        )
        db.executemany(
            "INSERT OR REPLACE INTO outages VALUES (?, ?, ?, ?, ?, ?)",
            ((name, moment, *new) for moment, new, _ in fresh),
        )
        _rebuild(db, name, [(moment, new.end) for moment, new, _ in fresh])


def _stored(db: sqlite3.Connection, asset: str, starts: list[int]) -> dict[int, _Stored]:
    found = {}
    for first in range(0, len(starts), 500):
        batch = starts[first : first + 500]
        query = (
            "SELECT start, end, file, row, columns FROM outages WHERE asset = ? AND start IN "
            f"({','.join('?' * len(batch))})"
        )
        found.update({row[0]: _Stored(*row[1:]) for row in db.execute(query, (asset, *batch))})
    return found


def _version(asset: str, start: int, stored: _Stored, dated: bool) -> Version:
    per_unit = float(ticks(1.0, dated))
    facts = {
        "asset": asset,
        "start": start / per_unit,
        "end": math.inf if stored.end == OPEN else stored.end / per_unit,
    }
    entries = json.loads(stored.columns or "[]")
    columns = {
        name: "; ".join(own.get(name, "") for _, own in entries) for _, texts in entries for name in texts
    }
    return Version((asset, start), facts, columns, stored.file, stored.row)


def keys_of(files: Sequence[Rows]) -> dict[str, dict[int, int]]:
    """The files' ends, by asset and start."""
    found: dict[str, dict[int, int]] = {}
    for rows in files:
        (asset_of, names), (start, end) = asset_codes(rows), _ticks(rows)
        for name, moment, finish in zip(names[asset_of].tolist(), start.tolist(), end.tolist(), strict=True):
            found.setdefault(name, {})[moment] = finish
    return found


def absent(db: sqlite3.Connection, files: Sequence[Rows], window: tuple[float, float]) -> list[Version]:
    """The stored outages that the files lack: those that begin in the window, and those that reach into it
    with the very end of one of the files' own, whose start or asset must have been corrected.
    """
    given, dated = keys_of(files), files[0].dated
    low, high = (int(np.clip(ticks(moment, dated), -OPEN, OPEN)) for moment in window)
    query = (
        "SELECT start, end FROM outages WHERE asset = ?1 AND start BETWEEN coalesce((SELECT CASE WHEN end "
        ">= ?2 THEN start END FROM episodes WHERE asset = ?1 AND start <= ?2 ORDER BY start DESC LIMIT 1), "
        "?2) AND ?3"
    )
    spans, found = {span for own in given.values() for span in own.items() if span[0] < low}, []
    for asset in asset_names(db):
        own = given.get(asset, {})
        ends = set(own.values()) - {OPEN}
        stored = db.execute(query, (asset, low, high))
        starts = [
            start
            for start, end in stored
            if start not in own and (start >= low or end in ends or (start, end) in spans)
        ]
        found += [_version(asset, *item, dated) for item in _stored(db, asset, starts).items()]
    return found


def from_files(db: sqlite3.Connection, names: Sequence[str], dated: bool) -> list[Version]:
    query = (
        "SELECT asset, start, end, file, row, columns FROM outages WHERE file IN (SELECT value FROM "
        "json_each(?))"
    )
    return [
        _version(asset, start, _Stored(*rest), dated)
        for asset, start, *rest in db.execute(query, (json.dumps(names),))
    ]


def remove(db: sqlite3.Connection, number: int, keys: Iterable[tuple[Any, ...]]) -> None:
    starts: dict[str, list[int]] = {}
    for asset, start in keys:
        starts.setdefault(asset, []).append(start)
    for asset, own in starts.items():
        stored = _stored(db, asset, own).items()
        db.executemany(
            "INSERT OR IGNORE INTO outages_undo VALUES (?, ?, ?, ?, ?, ?, ?)",
            ((number, asset, start, *old) for start, old in stored),
        )
        db.executemany(
            "DELETE FROM outages WHERE asset = ? AND start = ?", ((asset, start) for start, _ in stored)
        )
        _rebuild(db, asset, [(start, old.end) for start, old in stored])


def touched(db: sqlite3.Connection, number: int, dated: bool) -> tuple[list[Version], list[Version]]:
    """The outages that an import changed or removed, and what it changed them to or added."""
    before, after = (
        [
            _version(asset, start, _Stored(*rest), dated)
            for asset, start, *rest in db.execute(
                f"SELECT asset, start, {side}.end, {side}.file, {side}.row, {side}.columns FROM outages_undo "
                f"AS old LEFT JOIN outages AS new USING (asset, start) WHERE import = ? AND {side}.end NOT "
                "NULL AND (old.end IS NOT new.end OR old.columns IS NOT new.columns)",
                (number,),
            )
        ]
        for side in ("old", "new")
    )
    return before, after


def _merged(spans: Iterable[tuple[int, int]]) -> list[tuple[int, int]]:
    start, end = np.array(list(spans), np.int64).reshape(-1, 2).T
    _, start, end = Stops(np.zeros(len(start), np.int8), start, end).merged()
    return list(zip(start.tolist(), end.tolist(), strict=True))


def _rebuild(db: sqlite3.Connection, asset: str, touched: list[tuple[int, int]]) -> None:
    """Merge the asset's outages anew wherever the touched spans reach."""
    patches = _merged(touched)
    if len(patches) > _MOST_PATCHES or _holds_nothing_after(db, asset, patches):
        patches = [(patches[0][0], patches[-1][1])]
    for low, high in patches:
        before = db.execute(
            "SELECT start, end FROM episodes WHERE asset = ? AND start <= ? ORDER BY start DESC LIMIT 1",
            (asset, low),
        ).fetchone()
        low = before[0] if before and before[1] >= low else low
        old = db.execute(
            "SELECT start, end FROM episodes WHERE asset = ? AND start BETWEEN ? AND ?", (asset, low, high)
        ).fetchall()
        high = max([high, *(end for _, end in old)])
        new = _merged(
            db.execute(
                "SELECT start, end FROM outages WHERE asset = ? AND start BETWEEN ? AND ?", (asset, low, high)
            )
        )
        db.execute("DELETE FROM episodes WHERE asset = ? AND start BETWEEN ? AND ?", (asset, low, high))
        db.executemany("INSERT INTO episodes VALUES (?, ?, ?)", ((asset, *episode) for episode in new))
        db.execute(
            "INSERT INTO episode_sums VALUES (?, ?, ?) ON CONFLICT (asset) "
            "DO UPDATE SET count = count + excluded.count, downtime = downtime + excluded.downtime",
            (asset, len(new) - len(old), _closed_length(new) - _closed_length(old)),
        )
    db.execute("DELETE FROM episode_sums WHERE asset = ? AND count = 0", (asset,))


def _holds_nothing_after(db: sqlite3.Connection, asset: str, patches: list[tuple[int, int]]) -> bool:
    query = "SELECT 1 FROM episodes WHERE asset = ? AND start > ? LIMIT 1"
    return bool(patches) and not db.execute(query, (asset, patches[0][1])).fetchone()


def _closed_length(episodes: Iterable[tuple[int, int]]) -> int:
    return sum(end - start for start, end in episodes if end != OPEN)


def undo(db: sqlite3.Connection, number: int) -> None:
    touched: dict[str, list[tuple[int, int]]] = {}
    for asset, start, end in db.execute(
        "SELECT asset, start, coalesce(end, start) FROM outages_undo WHERE import = ?", (number,)
    ):
        touched.setdefault(asset, []).append((start, end))
    db.execute(
        "DELETE FROM outages WHERE (asset, start) IN (SELECT asset, start FROM outages_undo WHERE import "
        "= ?)",
        (number,),
    )
    db.execute(
        "INSERT INTO outages SELECT asset, start, end, file, row, columns FROM outages_undo WHERE import = "
        "? AND end NOT NULL",
        (number,),
    )
    db.execute("DELETE FROM outages_undo WHERE import = ?", (number,))
    for asset, spans in touched.items():
        _rebuild(db, asset, spans)


def load(db: sqlite3.Connection, account: Account, dated: bool, named: bool, decimal: str | None) -> Rows:
    kept = "columns" if format_of(db) > 1 else "''"
    stored = []
    places: dict[str, int] = {}
    for asset, start, end, file, row, columns in db.execute(
        f"SELECT asset, start, end, file, row, {kept} FROM outages"
    ):
        # Parsing each row's JSON would take most of the time, so a lone entry is cut out as text.
        entries = [(end, columns[columns.find("{") : -2] or "{}")]
        if "}],[" in columns:
            (_, longest), *others = json.loads(columns)
            entries = [(min(own, end), json.dumps(texts)) for own, texts in ((end, longest), *others)]
        stored += [
            (asset, start, own, file, row, places.setdefault(text, len(places))) for own, text in entries
        ]
    assets, start, end, files, numbers, place = map(list, zip(*stored, strict=True)) if stored else ([],) * 6
    ends, per_unit = np.array(end, float), float(ticks(1.0, dated))
    values = {
        "start": np.array(start, float) / per_unit,
        "end": np.where(ends == OPEN, np.inf, ends / per_unit),
    }
    others = described(list(map(json.loads, places)), np.array(place, np.intp))
    if named:
        values["asset"] = np.array(assets, object)
        others.append(Column.of_text(account.columns["asset"], assets))
    return as_rows(account, values, files, numbers, others, decimal)


def asset_names(db: sqlite3.Connection) -> list[str]:
    return [name for (name,) in db.execute("SELECT asset FROM episode_sums")]


def sums_within(db: sqlite3.Connection, asset: str, since: int, until: int, open_end: bool) -> Array:
    """Failures, repairs and downtime: the running sums, corrected for the episodes at or beyond the window's
    edges.
    """
    sums = db.execute("SELECT count, downtime FROM episode_sums WHERE asset = ?", (asset,)).fetchone()
    if sums is None:
        return np.zeros(3)
    edge = db.execute(
        "SELECT start, end FROM episodes WHERE asset = ?1 AND start < ?2 UNION "
        "SELECT start, end FROM episodes WHERE asset = ?1 AND start >= "
        "coalesce((SELECT max(start) FROM episodes WHERE asset = ?1 AND start < ?3), ?3)",
        (asset, since, until),
    ).fetchall()
    start, end = np.array([e for e in edge if not (open_end and e[0] >= until)], float).reshape(-1, 2).T
    inside = Stops(np.zeros(len(start), np.intp), start, end).sums(1, np.array(since), np.array(until))[:, 0]
    return np.asarray(
        inside + np.array([sums[0] - len(edge), sums[0] - len(edge), sums[1] - _closed_length(edge)])
    )


def left_open(db: sqlite3.Connection, asset: str) -> bool:
    """Whether an outage without an end is followed by a later one."""
    if (start := open_since(db, asset)) is None:
        return False
    query = (
        "SELECT min(CASE WHEN end = ? THEN start END) < max(start) FROM outages WHERE asset = ? AND start "
        ">= ?"
    )
    return bool(db.execute(query, (OPEN, asset, start)).fetchone()[0])


def open_since(db: sqlite3.Connection, asset: str) -> int | None:
    """The start of its last outage, if that has no end."""
    query = "SELECT start, end FROM episodes WHERE asset = ? ORDER BY start DESC LIMIT 1"
    last = db.execute(query, (asset,)).fetchone()
    return last[0] if last and last[1] == OPEN else None
