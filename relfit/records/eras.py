"""What the order of a log's rows shows: groups that follow each other, and assets that come or go."""

from typing import NamedTuple

import numpy as np

from relfit.estimates import Note
from relfit.records.account import Account
from relfit.records.attributes import Labels
from relfit.records.exposure import Exposure
from relfit.support.arrays import Array
from relfit.support.words import listed, quoted

# Groups follow time if they alternate under this share as often as shuffled rows would, where that is often.
_ALTERNATING, _OFTEN = 0.1, 8
# An asset is absent where so many failures were due, and it has under one in so many of them.
_DUE, _STRAYS = 15, 30


class Eras(NamedTuple):
    """Stretches of the window's clock, each of one asset and one group."""

    asset: Array
    since: Array
    until: Array
    group: Array

    @classmethod
    def of(cls, group: Array, asset: Array, clock: Array, assets: int) -> "Eras | None":
        """From the rows of a log, if their groups follow each other: in the whole log, or in each asset's.
        One gives way to the next midway between their rows.
        """
        for owner in (np.zeros(len(asset), np.intp), asset):
            order = np.lexsort((group, clock, owner))
            own, moment, code = owner[order], clock[order], group[order]
            opens = np.diff(own, prepend=-1) != 0
            turns = np.diff(code, prepend=-1) != 0
            pairs, sizes = np.unique(own * (group.max(initial=0) + 1) + code, return_counts=True)
            rows = np.bincount(own)[pairs // (group.max(initial=0) + 1)]
            least = len(pairs) - opens.sum()
            shuffled = (sizes * (rows - sizes) / rows).sum()
            if shuffled - least >= _OFTEN and (turns & ~opens).sum() - least <= _ALTERNATING * (
                shuffled - least
            ):
                firsts = np.flatnonzero(opens | turns)
                since = np.where(opens, -np.inf, (moment + np.roll(moment, 1)) / 2)[firsts]
                eras = cls(own[firsts], since, np.abs(np.roll(since, -1)), code[firsts])
                if owner is asset:
                    return eras
                return cls(np.repeat(np.arange(assets), len(firsts)), *(np.tile(x, assets) for x in eras[1:]))
        return None

    def note(self, labels: Labels, account: Account) -> Note:
        turns = self.since[np.isfinite(self.since)]
        text = (
            f"The values of {quoted(labels.column)} follow each other in time, so none was at risk for the "
            "whole window. `relfit availability` gives each its own time, as far as the rows show it; the "
            "other commands do not, and their rates are too low. To compare before and after, use `relfit "
            f"availability` with the true date, as in ⟦change {account.day(float(np.median(turns)))}⟧."
        )
        return Note("groups-follow-time", text)


def _quiet_end(moments: Array, length: float, assets: int) -> float | None:
    """The last of an asset's sorted failures before a silence that chance and its bursts cannot explain."""
    count = len(moments)
    for strays in range(count // _STRAYS + 1):
        last, kept = moments[count - 1 - strays], count - strays
        due = kept * (length - last) / max(last - moments[0], 1e-3 * length)
        chance = ((last - moments[0]) / max(length - moments[0], 1e-300)) ** (kept - 1) * count**strays
        longest = np.diff(moments[:kept]).max(initial=0)
        if due >= _DUE + _STRAYS * strays and chance < 1e-4 / assets and length - last > 2 * longest:
            # A stray row must not pass for the end, if an earlier one will do.
            earlier = (
                _quiet_end(moments[: kept - 1], length, assets)
                if longest > last - moments[0] - longest
                else None
            )
            return float(last if earlier is None else earlier)
    return None


def presences(exposure: Exposure, account: Account) -> dict[int, tuple[float, float]]:
    """For assets whose records begin late or end early, the first and last moment of those, on the clock.
    An inventory's dates are believed.
    """
    found, dated = {}, account.inventory_columns
    opens, closes = exposure.origin + exposure.entry, exposure.origin + exposure.leave
    order = np.lexsort((exposure.clock, exposure.asset_of))
    bounds = np.searchsorted(exposure.asset_of[order], np.arange(len(exposure) + 1))
    clock, counts = exposure.clock[order], np.diff(bounds)
    many = np.flatnonzero(counts >= 10)
    # For speed, only those whose rows leave room for it at one end.
    first, last = (
        clock[bounds[many] + counts[many] // _STRAYS],
        clock[bounds[many + 1] - 1 - counts[many] // _STRAYS],
    )
    room = np.maximum(first - opens[many], closes[many] - last)
    for asset in many[counts[many] * room >= _DUE * (last - first)].tolist():
        moments = clock[bounds[asset] : bounds[asset + 1]] - opens[asset]
        length = closes[asset] - opens[asset]
        went = None if "retired" in dated else _quiet_end(moments, length, len(exposure))
        came = None if "installed" in dated else _quiet_end(length - moments[::-1], length, len(exposure))
        if came is not None or went is not None:
            found[asset] = (
                opens[asset] if came is None else closes[asset] - came,
                closes[asset] if went is None else opens[asset] + went,
            )
    return found


def absence_notes(exposure: Exposure, account: Account) -> list[Note]:
    assert exposure.names is not None
    opens, closes = exposure.origin + exposure.entry, exposure.origin + exposure.leave
    parts = [
        f"{quoted(exposure.names[asset])}{f' from {account.day(first)}' * bool(first > opens[asset])}"
        f"{f' until {account.day(last)}' * bool(last < closes[asset])}"
        for asset, (first, last) in presences(exposure, account).items()
    ]
    text = (
        f"Some assets' records cover only part of the window: {listed(parts, 6)}. If they were away for the "
        "rest, their long-run figures and the fleet's are too good: give an ⟦inventory⟧ with installed and "
        "retired dates. A record that ends early is not taken for an improvement; if it is one, give "
        "⟦change⟧ to `relfit availability`."
    )
    return [Note("records-end-early", text)] * bool(parts)
