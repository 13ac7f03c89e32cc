"""Stored outages. Their merged episodes and running sums are kept too, so an update's cost follows its own
size.
"""

import sqlite3
from collections.abc import Iterable

import numpy as np

from relfit.ingest.build.logs import asset_codes
from relfit.ingest.build.outages import closed_ends, ticks
from relfit.ingest.columns.rows import Rows
from relfit.records.account import Account
from relfit.records.outages import merge_outages, window_sums
from relfit.study.row_store import Tally, as_rows
from relfit.support.arrays import Array, members_by_code

OPEN = 2**62  # the end of an outage that has none yet
_MOST_PATCHES = 100


def store(db: sqlite3.Connection, number: int, rows: Rows, tally: Tally) -> None:
    """Of rows with the same asset and start, one with an end beats one without, and the longer wins."""
    asset_of, names = asset_codes(rows)
    start, end = (
        np.minimum(ticks(moments, rows.dated), OPEN).astype(np.int64)
        for moments in (rows.values["start"], closed_ends(rows))
    )
    file = rows.account.sources[0].name
    for name, members in zip(names.tolist(), members_by_code(asset_of, len(names)), strict=False):
        if not len(members):
            continue
        members = members[np.argsort(end[members], kind="stable")]
        given = dict(
            zip(
                start[members].tolist(),
                zip(end[members].tolist(), rows.number[members].tolist(), strict=True),
                strict=True,
            )
        )
        tally.unchanged += len(members) - len(given)
        stored = _stored(db, name, sorted(given))
        fresh = []
        for moment, (finish, row) in sorted(given.items()):
            old = stored.get(moment)
            newer = old is None or (finish != OPEN and (old[0] == OPEN or finish > old[0]))
            tally.added += old is None
            tally.changed += old is not None and newer
            tally.unchanged += not newer
            if old is not None and old[0] != finish:
                tally.stale += not newer
                tally.conflicts += OPEN not in (old[0], finish)
            if newer:
                fresh.append((moment, finish, row, old or (None, None, None)))
        db.executemany(
            "INSERT OR IGNORE INTO outages_undo VALUES (?, ?, ?, ?, ?, ?)",
            ((number, name, f[0], *f[3]) for f in fresh),
        )
        db.executemany(
            "INSERT OR REPLACE INTO outages VALUES (?, ?, ?, ?, ?)",
            ((name, f[0], f[1], file, f[2]) for f in fresh),
        )
        _rebuild(db, name, [(f[0], f[1]) for f in fresh])


def _stored(db: sqlite3.Connection, asset: str, starts: list[int]) -> dict[int, tuple[int, str, int]]:
    found = {}
    for first in range(0, len(starts), 500):
        batch = starts[first : first + 500]
        query = (
            "SELECT start, end, file, row FROM outages WHERE asset = ? AND start IN "
            f"({','.join('?' * len(batch))})"
        )
        found.update({row[0]: row[1:] for row in db.execute(query, (asset, *batch))})
    return found


def _merged(spans: Iterable[tuple[int, int]]) -> list[tuple[int, int]]:
    start, end = np.array(list(spans), np.int64).reshape(-1, 2).T
    _, start, end = merge_outages(np.zeros(len(start), np.int8), start, end)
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
        "INSERT INTO outages SELECT asset, start, end, file, row FROM outages_undo WHERE import = ? AND "
        "end NOT NULL",
        (number,),
    )
    db.execute("DELETE FROM outages_undo WHERE import = ?", (number,))
    for asset, spans in touched.items():
        _rebuild(db, asset, spans)


def load(db: sqlite3.Connection, account: Account, dated: bool, named: bool) -> Rows:
    stored = db.execute("SELECT asset, start, end, file, row FROM outages").fetchall()
    assets, start, end, files, numbers = (
        (list(column) for column in zip(*stored, strict=True)) if stored else ([],) * 5
    )
    ends, per_unit = np.array(end, float), float(ticks(1.0, dated))
    values = {
        "start": np.array(start, float) / per_unit,
        "end": np.where(ends == OPEN, np.inf, ends / per_unit),
    }
    return as_rows(
        account, values | ({"asset": np.array(assets, object)} if named else {}), files, numbers, [], None
    )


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
    inside = window_sums(np.zeros(len(start), np.intp), start, end, 1, np.array(since), np.array(until))[:, 0]
    return np.asarray(
        inside + np.array([sums[0] - len(edge), sums[0] - len(edge), sums[1] - _closed_length(edge)])
    )


def left_open(db: sqlite3.Connection, asset: str) -> bool:
    """Whether an outage without an end is followed by a later one."""
    last = db.execute(
        "SELECT start, end FROM episodes WHERE asset = ? ORDER BY start DESC LIMIT 1", (asset,)
    ).fetchone()
    if last is None or last[1] != OPEN:
        return False
    query = (
        "SELECT min(CASE WHEN end = ? THEN start END) < max(start) FROM outages WHERE asset = ? AND start "
        ">= ?"
    )
    return bool(db.execute(query, (OPEN, asset, last[0])).fetchone()[0])
