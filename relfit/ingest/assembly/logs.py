"""What logs of events and of outages share."""

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from relfit.estimates import Note
from relfit.ingest.columns.rows import Rows
from relfit.ingest.errors import ReadingError
from relfit.ingest.values.window import Window
from relfit.records.account import Account
from relfit.support.arrays import Array
from relfit.support.words import listed, quoted

ALL = "all"


def asset_codes(rows: Rows) -> tuple[Array, Array]:
    """Each row's index into the sorted names of the assets. A log that names none is about one."""
    if "asset" not in rows.values:
        return np.zeros(len(rows), np.intp), np.array([ALL], object)
    names = sorted({*rows.values["asset"].tolist(), *rows.bystanders})
    index = dict(zip(names, range(len(names)), strict=True))
    return np.array([index[name] for name in rows.values["asset"].tolist()], np.intp), np.array(names, object)


def log_bounds(span: tuple[float, float] | None, dated: bool, window: Window) -> tuple[float, float]:
    """The window, with the log's own span where no bound was given. One without dates starts at 0."""
    if span is None and (window.until is None or (dated and window.since is None)):
        raise ReadingError(
            "window-needed",
            "No rows are left to show the period of watch.",
            "Give {option} and ⟦until⟧.",
            option="since",
        )
    first, last = span or (0.0, 0.0)
    return window.bounds((first if dated else 0.0, last))


def window_note(window: Window, rows: Rows, since: float, until: float) -> list[Note]:
    """A window taken from the failures themselves starts and ends with one, which raises the rate."""
    open_sides = [
        side for side, bound in (("⟦since⟧", window.since), ("⟦until⟧", window.until)) if bound is None
    ]
    open_sides = [side for side in open_sides if rows.dated or side == "⟦until⟧"]
    if not open_sides:
        return []
    first, last = window.shown(since, until, rows.dated, rows.zone)
    text = (
        f"The window is the file's own span, {first} to {last}. If failures were recorded over another "
        f"period, give {' and '.join(open_sides)}: every rate depends on it."
    )
    return [Note("window-assumed", text)]


def with_window(account: Account, window: Window, since: float, until: float, rows: Rows) -> Account:
    opened = float(rows.zone.local(np.array([since]))[0]) if rows.dated else None
    shown, offsets = window.shown(since, until, rows.dated, rows.zone), rows.zone.offsets
    return replace(account, window=shown, opened=opened, offsets=offsets if rows.zone.known else None)


def loosely(name: str) -> str:
    """A name without its case, its spaces, and the zeros that open a number."""
    return re.sub(r"(?<![\d.])0+(?=\d)", "", re.sub(r"(?<!\d)\s+|\s+(?!\d)", "", name.casefold()))


def look_alike(names: Iterable[str]) -> list[Note]:
    spellings: dict[str, list[str]] = {}
    for name in names:
        spellings.setdefault(loosely(name), []).append(name)
    if not (alike := [name for group in spellings.values() if len(group) > 1 for name in group]):
        return []
    text = (
        f"{listed(map(quoted, alike), 6)} differ only in case, spaces or leading zeros, and count as "
        "different assets. If they are one, spell them alike."
    )
    return [Note("similar-names", text)]
