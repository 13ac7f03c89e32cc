"""Rows that seem to be something else than the failures that they count as."""

import re
import shlex

import numpy as np

from relfit.estimates import Note
from relfit.ingest.columns.attributes import labels_of
from relfit.ingest.columns.cells import Cells
from relfit.ingest.columns.profiles import holds_words
from relfit.ingest.values import status
from relfit.support import units
from relfit.support.arrays import Array
from relfit.support.words import counted, listed, quoted

_NO_FAILURE = re.compile(
    r"(non|no|not( a)?) ?fail(ure|ed)?s?( incident| event)?|false alarm|near miss|kein ausfall|brak awarii"
)
_AWAY = 30 * units.DAY  # a longer gap says no more of how busy an asset is
_GLANCE = 20_000  # rows


def note_no_failures(cells: Cells) -> None:
    """On rows that count as failures, although a column says in so many words that they are none."""
    values = cells.values
    for column in cells.sheet.columns[:100]:
        if not (
            holds_words(column)
            and any(_NO_FAILURE.fullmatch(status.word_of(cell)) for cell in set(column.sample()))
        ):
            continue
        failing = cells.screen.keep & np.isfinite(values.get("failed", values.get("upper", 0.0)))
        labels = labels_of(column)
        counts = np.bincount(
            labels.codes[failing & (values.get("event", status.FAILED) == status.FAILED)],
            minlength=len(labels.names),
        )
        rows = {
            name: n
            for name, n in zip(labels.names, counts.tolist(), strict=True)
            if n and _NO_FAILURE.fullmatch(status.word_of(name))
        }
        if rows and not (column is cells.columns.get("event") and all(map(status.is_void, rows))):
            text = (
                f"{counted(sum(rows.values()), 'row')} whose {quoted(column.name)} is "
                f"{listed(map(quoted, rows))} count "
                "as failures. If they were none, give ⟦where "
                f"{shlex.quote(f'{column.name}!=' + ','.join(rows))}⟧."
            )
            cells.sheet.notes.append(Note("status-doubtful", text))


def note_slices(cells: Cells) -> None:
    """A row for each day or half hour down looks like a burst of failures."""
    rows = np.flatnonzero(cells.screen.keep & (cells.values["event"] == status.FAILED))[:_GLANCE]
    names = cells.values["asset"][rows].astype(str) if "asset" in cells.values else np.zeros(len(rows))
    # On the wall's clock, so that every day is as long.
    keys = np.unique(
        np.unique(names, return_inverse=True)[1] + 1j * cells.zone.local(cells.values["time"][rows])
    )
    assets = keys.real.astype(int)
    steps: Array = np.diff(keys.imag)[np.diff(assets) == 0]
    if len(steps) < 3:
        return
    for minutes in (1, 5, 10, 15, 30, 60):
        if (steps == 60 * minutes).mean() >= 0.5:
            text = (
                f"Most rows come {counted(minutes, 'minute')} after the one before, and each counts as a "
                f"failure. If a row stands for that much time down, give ⟦duration {minutes}min⟧."
            )
            cells.sheet.notes.append(Note("repeated-rows", text))
    # By chance, a row follows on the next day as often as its asset's days have rows.
    running, by_chance = int((steps == units.DAY).sum()), units.DAY / float(np.minimum(steps, _AWAY).mean())
    if running >= 4 and running / len(steps) >= max(0.5, by_chance + 0.35):
        text = (
            f"{running:,} of {counted(len(keys), 'row')} come on the day after another of their asset, and "
            "each "
            "counts as a failure. If there is a row for each day that a unit is down, give ⟦duration 1d⟧."
        )
        cells.sheet.notes.append(Note("runs-of-days", text))
