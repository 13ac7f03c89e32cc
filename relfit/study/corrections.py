"""Exports that correct earlier ones: the stored rows that they lack, and making them the truth."""

import math
import sqlite3
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from relfit.estimates import Fields, Note
from relfit.ingest.assembly.logs import ALL, asset_codes, loosely
from relfit.ingest.columns.rows import Rows
from relfit.ingest.values.window import Window
from relfit.study import contents, outage_store, row_store
from relfit.study.row_store import Tally, Version
from relfit.study.state import State
from relfit.support import units
from relfit.support.words import counted, listed, plain, quoted

_DATES = ("start", "end", "time", "installed", "failed", "retired")
# A list of units that repeats this much of the study is a new edition of it, not a further batch.
_EDITION = 0.8


class RowChange(Fields):
    change: str  # added, changed, removed, or missing
    asset: str
    before: str | None
    after: str | None
    file: str
    row: int


def _timed_by(state: State) -> str | None:
    """The role that places a row in a window. A list of units or totals has none: it is whole."""
    if state.kind == "lifetimes":
        return "failed" if "failed" in state.roles and "installed" not in state.roles else None
    return {"outages": "start", "events": "time", "table": "time"}.get(state.kind)


def _spelt(version: Version | None, state: State) -> str | None:
    def shown(role: str, value: float) -> str:
        dated = role in _DATES and (state.dated or version.key[0] == "inventory") if version else False
        return "none" if math.isinf(value) else state.zone.show(value) if dated else plain(value)

    if version is None:
        return None
    facts = [
        f"{role} {shown(role, value)}"
        for role, value in version.facts.items()
        if role not in ("asset", "event") and not role.endswith("_year")
    ]
    asset = version.facts.get("asset")
    return ", ".join(
        [*facts, *(f"{name} {quoted(text)}" for name, text in version.columns.items() if text != asset)]
    )


def _change(kind: str, before: Version | None, after: Version | None, state: State) -> RowChange:
    row = after or before
    assert row is not None
    return RowChange(
        kind, row.facts.get("asset", ""), _spelt(before, state), _spelt(after, state), row.file, row.row
    )


@dataclass(frozen=True)
class Export:
    """The files of one import, and the window that they speak for."""

    state: State
    files: Sequence[Rows]
    window: tuple[float, float]

    @classmethod
    def of(cls, state: State, files: Sequence[Rows], replaced: Window | None) -> "Export":
        """A bound that is not given is the files' own. A stop carried over from the month before must not
        stretch it, so a stop log's runs from the first end to the last start. A bare last date stands for
        its whole day.
        """
        if (role := _timed_by(state)) is None:
            return cls(state, files, (-math.inf, math.inf))
        starts, ends = (
            np.concatenate([rows.values.get(name, rows.values[role]) for rows in files])
            for name in (role, "end")
        )
        last = float(np.fmax.reduce(starts, initial=-math.inf))
        first = min(float(np.fmin.reduce(ends, initial=math.inf)), last) if len(starts) else math.inf
        given = replaced or Window()
        if (
            replaced
            and state.dated
            and math.isfinite(last)
            and not state.zone.local(np.array([last]))[0] % units.DAY
        ):
            last += units.DAY - 0.001
        until = last if given.until is None else given.until - 0.001 * given.open_end
        return cls(state, files, (first if given.since is None else given.since, until))

    def _holds(self, version: Version) -> bool:
        role = _timed_by(self.state)
        return role is None or self.window[0] <= version.facts.get(role, math.nan) <= self.window[1]

    def missing(self, db: sqlite3.Connection) -> list[RowChange]:
        """Before the files are stored: the rows that they lack, of their own assets or moved to one."""
        state, role = self.state, _timed_by(self.state)
        assets = {name for rows in self.files for name in asset_codes(rows)[1].tolist()}
        if state.kind == "outages":
            absent = outage_store.absent(db, self.files, self.window)
        elif "asset" in state.roles or state.kind == "events":
            sizes, stored = (
                row_store.sizes(self.files),
                list(filter(self._holds, row_store.versions(db, "records"))),
            )
            absent = [row for row in stored if (place := row_store.place_of(row))[1] > sizes[place[0]]]
            if state.kind != "events" and len(stored) - len(absent) >= _EDITION * len(stored):
                assets |= {row.facts.get("asset", ALL) for row in absent}
        else:
            return []
        moments = (
            {round(m, 3) for rows in self.files for m in rows.values[role].tolist()}
            if role and absent
            else set()
        )
        folded = set(map(loosely, assets))
        return [
            _change("missing", row, None, state)
            for row in absent
            if loosely(row.facts.get("asset", ALL)) in folded
            or round(row.facts.get(role or "", math.nan), 3) in moments
        ]

    def clear(self, db: sqlite3.Connection, number: int) -> None:
        """Remove the rows of the window, and earlier versions of the files' own rows wherever they lie."""
        if self.state.kind == "outages":
            ups = (
                up
                for up in row_store.versions(db, "up")
                if self.window[0] <= up.facts["end"] <= self.window[1]
            )
            row_store.remove(db, number, ups)
            own = (
                (asset, start) for asset, ends in outage_store.keys_of(self.files).items() for start in ends
            )
            absent = outage_store.absent(db, self.files, self.window)
            outage_store.remove(db, number, [*own, *(row.key for row in absent)])
        else:
            sizes, stored = row_store.sizes(self.files), row_store.versions(db, "records")
            row_store.remove(
                db, number, [r for r in stored if self._holds(r) or sizes[row_store.place_of(r)[0]]]
            )

    def left_behind(self, db: sqlite3.Connection, number: int) -> list[RowChange]:
        """After `clear`: what stays of a file that it has nearly all removed, such as a row with a mistyped
        year; and of any that it touched, the rows within a day after its window, which may have been moved.
        """
        stops, dated = self.state.kind == "outages", self.state.dated
        gone = (
            outage_store.touched(db, number, dated) if stops else row_store.touched(db, number, "records")
        )[0]
        cleared = Counter(row.file for row in gone)
        rest = (
            outage_store.from_files(db, list(cleared), dated) if stops else row_store.versions(db, "records")
        )
        kept = Counter(row.file for row in rest)
        editions = {name for name, rows in cleared.items() if rows >= _EDITION * (rows + kept[name])}
        role, end = _timed_by(self.state) or "", self.window[1]
        return [
            _change("missing", row, None, self.state)
            for row in rest
            if row.file in editions
            or (cleared[row.file] and dated and end < row.facts.get(role, end) < end + units.DAY)
        ]


def _same(before: Version, after: Version) -> bool:
    """A column that was not stored before, as in format 1, is no change."""
    return before.facts == after.facts and all(after.columns.get(k) == v for k, v in before.columns.items())


def differences(
    db: sqlite3.Connection, number: int, state: State, part: str
) -> list[tuple[Version | None, Version | None]]:
    """Each row before and after an import, where the two differ."""
    stops = state.kind == "outages" and part == "records"
    before, after = (
        outage_store.touched(db, number, state.dated) if stops else row_store.touched(db, number, part)
    )
    # Rows without an identity get new keys with each file, so equal rows are paired first.
    pool: dict[str, list[Version]] = {}
    for row in before:
        pool.setdefault(repr(row.facts), []).append(row)
    fresh = []
    for row in after:
        alike = pool.get(repr(row.facts), [])
        if (twin := next((old for old in alike if _same(old, row)), None)) is None:
            fresh.append(row)
        else:
            alike.remove(twin)
    gone = {row.key: row for rows in pool.values() for row in rows}
    return [*((gone.pop(row.key, None), row) for row in fresh), *((row, None) for row in gone.values())]


def changes_of(pairs: Sequence[tuple[Version | None, Version | None]], state: State) -> list[RowChange]:
    found = [
        _change("changed" if old and new else "added" if new else "removed", old, new, state)
        for old, new in pairs
    ]
    return sorted(
        found, key=lambda item: (("removed", "changed", "added").index(item.change), item.file, item.row)
    )


def tally_of(changes: Sequence[RowChange], rows: int) -> Tally:
    counts = Counter(item.change for item in changes)
    return Tally(
        counts["added"],
        counts["changed"],
        rows - counts["added"] - counts["changed"],
        removed=counts["removed"],
    )


def shrunk(
    db: sqlite3.Connection, state: State, pairs: Sequence[tuple[Version | None, Version | None]]
) -> State:
    """The state without an end of its span that only a corrected row, such as one of 2062, had set."""
    old = np.array([value for row, _ in pairs if row for role, value in row.facts.items() if role in _DATES])
    if (
        state.span is None
        or not (moved := np.abs(old[:, None] - state.span).min(axis=0, initial=1) < 0.002).any()
    ):
        return state
    values = contents.stored_rows(db, state).values
    moments = np.concatenate(
        [column[np.isfinite(column)] for role, column in values.items() if role in _DATES]
    )
    if not len(moments):
        return state
    first, last = np.where(moved, [moments.min(), moments.max()], state.span).tolist()
    return replace(state, span=(first, last))


def correction_notes(changes: Sequence[RowChange], export: Export, replaced: bool) -> list[Note]:
    notes = []
    if missing := [item for item in changes if item.change == "missing"]:
        some = "; ".join(
            f"{quoted(item.asset)}, {item.before} (row {item.row} of {item.file})" for item in missing[:3]
        )
        where, remedy = (
            (
                "outside its window, of a file that it otherwise replaces",
                "take this import back with `relfit undo`, and repeat it with a ⟦since⟧ and ⟦until⟧ that "
                "reach those rows. The window keeps that reach, so for a mistyped year undo the import that "
                "brought it instead",
            )
            if replaced
            else (
                "of the time that it covers",
                "run the update again with ⟦replace⟧; ⟦dry_run⟧ shows what that would do",
            )
        )
        text = (
            f"This export lacks {counted(len(missing), 'stored row')} {where}: {some}"
            f"{'; …' * (len(missing) > 3)}. What it lacks is still counted. If the export corrects the "
            f"study, {remedy}."
        )
        notes.append(Note("rows-missing", text))
    named = {name for rows in export.files for name in asset_codes(rows)[1].tolist()}
    if others := sorted({item.asset for item in changes if item.change == "removed" and item.asset} - named):
        text = (
            f"Rows of {listed(map(quoted, others), 6)} were removed, since the export has none of theirs. If "
            "it covers only some of the assets, take this import back with `relfit undo`."
        )
        notes.append(Note("assets-removed", text))
    return notes
