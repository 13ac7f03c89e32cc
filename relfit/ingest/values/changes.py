"""Words that say that an asset went down or came up."""

import re
from collections.abc import Iterator

import numpy as np

from relfit.ingest.formats.headers import bare, words_of
from relfit.ingest.formats.sheet import MISSING, Column, as_name
from relfit.ingest.values.status import TRUTH, is_flag, word_of
from relfit.support.arrays import Array

# What a log may call going down and coming up. "Start" is either: of a fault, or of the machine.
_CHANGES = (
    ("start|started|begin|began|raised|set|active|alm|came|gekommen|kommt|beginn|debut|inicio|poczatek",
     "end|ended|finish|finished|cleared|clear|reset|inactive|rtn|went|gegangen|geht|ende|fin|koniec"),
    ("down|stop|stopped|shutdown|offline|trip|tripped|fault|faulted|fail|failed|failure|breakdown|outage|"
     "alarm|error|unavailable|ausfall|stillstand|arret|panne|parada|awaria|postoj",
     "up|start|started|startup|restart|restarted|online|run|running|ok|normal|restored|repair|repaired|resumed|"
     "recovered|available|betrieb|marche|marcha|praca"),
)  # fmt: skip


def going_down(column: Column, failed: tuple[str, ...] = (), familiar: bool = False) -> Array | None:
    """1 where a row says that its asset went down, 0 that it came up, and NaN if it says neither, as an
    acknowledged alarm does. None if the column says anything else. A later export of a `familiar` log may
    have only one sort of row, if its words leave no doubt.
    """
    codes, names = column.names()
    idle = np.array(
        [word_of(name) in MISSING or bool(re.match("ack|quittiert", word_of(name))) for name in names]
    )
    sides = [own for own in _sides(column.name, names, failed) if ((own[0] != own[1]) | idle).all()]
    for down, up in sides:
        if (down.any() and up.any()) or (familiar and len(sides) == 1):
            return np.asarray(np.where(idle, np.nan, down)[codes])
    return None


def sampling_step(assets: Array, moments: Array) -> float | None:
    """The time between an asset's rows, if that is nearly always the same."""
    order = np.lexsort((moments, assets))
    steps = np.diff(moments[order])[np.diff(assets[order]) == 0]
    usual = float(np.median(steps[steps > 0])) if (steps > 0).sum() >= 5 else np.nan
    return usual if (np.abs(steps - usual) < 0.05 * usual).sum() > 0.8 * len(steps) else None


def _sides(header: str, names: list[str], failed: tuple[str, ...]) -> Iterator[tuple[Array, Array]]:
    """Ways to tell which names say down, and which up."""
    if failed:
        chosen = np.isin([word_of(name) for name in names], [word_of(as_name(value)) for value in failed])
        yield chosen, ~chosen
        return
    words = [set(words_of(name)) for name in names]
    for pair in _CHANGES:
        down, up = (np.array([bool(own & set(side.split("|"))) for own in words]) for side in pair)
        yield down, up
    true, false = (np.array([TRUTH.get(word_of(name)) is truth for name in names]) for truth in (True, False))
    for side, sides in zip(_CHANGES[1], ((true, false), (false, true)), strict=True):
        if bare(header) in side.split("|"):
            yield sides


def says_up_and_down(column: Column) -> bool:
    """Whether some cells may stand for going down, and others for coming up."""
    names = sorted(set(column.sample()))
    return len(names) > 1 and (
        is_flag(set(names))
        or any((down & ~up).any() and (up & ~down).any() for down, up in _sides(column.name, names, ()))
    )
