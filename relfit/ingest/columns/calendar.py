"""What the spread of a log's dates says of how it was kept."""

import time
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from relfit.estimates import Note
from relfit.ingest.columns.rows import Rows
from relfit.ingest.values import status
from relfit.support import units
from relfit.support.arrays import Array
from relfit.support.words import counted, listed, number

_MOMENTS = {"events": "time", "outages": "start", "lifetimes": "failed"}


@dataclass(frozen=True, eq=False)
class Calendar:
    days: Array  # of each failure or stop
    reach: Array  # the first and the last day of the window
    is_log: bool  # whether failures should have kept coming, which those of a batch of units need not

    @classmethod
    def of(cls, rows: Rows, since: float | None = None, until: float | None = None) -> "Calendar | None":
        """Of the rows inside a window, unless they have no dates."""
        if not rows.dated or (moments := rows.values.get(_MOMENTS.get(rows.account.kind, ""))) is None:
            return None
        inside = (moments >= (-np.inf if since is None else since)) & (
            moments < (np.inf if until is None else until)
        )
        moments = moments[inside & (rows.get("event", status.FAILED) != status.END)]
        if not len(moments):
            return None
        is_log = rows.account.kind != "lifetimes"
        first = since if is_log and since is not None else moments.min()
        last = until - 0.001 if is_log and until is not None else moments.max()
        days, reach = (
            np.floor(rows.zone.local(own) / units.DAY).astype("datetime64[D]")
            for own in (moments, np.array([first, max(last, moments.max())]))
        )
        return cls(days, reach, is_log)

    @cached_property
    def _grain(self) -> str:
        """Dates that give only a year or a month all stand on one day of it."""
        days = np.unique(self.days)
        return next(own for own in "YMD" if len(np.unique(days.astype(f"datetime64[{own}]"))) == len(days))

    @cached_property
    def periods(self) -> tuple[Array, Array]:
        """Years, months or days, whichever makes a readable number of them; and the rows in each."""
        span = np.ptp(self.reach.astype(int))
        size = min("Y" if span > 2200 else "M" if span > 120 else "D", self._grain, key="YMD".index)
        periods, (first, last) = (own.astype(f"datetime64[{size}]") for own in (self.days, self.reach))
        counts = np.bincount((periods - first).astype(int), minlength=(last - first).astype(int) + 1)
        return first + np.arange(len(counts)), counts

    def notes(self, opening: bool = True) -> list[Note]:
        """Only the `opening` part of a record shows when it starts."""
        return [
            *self._future_notes(),
            *self._end_notes(opening),
            *self._last_year_notes(),
            *self._gap_notes(),
            *self._pile_notes(),
        ]

    def _pile_notes(self) -> list[Note]:
        days, counts = np.unique(self.days, return_counts=True)
        usual = float(np.quantile(counts, 0.9))
        piled = np.flatnonzero(counts >= max(10, 6 * usual))
        if len(days) < 10 or not len(piled):
            return []
        which = listed(
            (f"{counts[i]:,} on {days[i]}" for i in piled[np.argsort(-counts[piled], kind="stable")]), 3
        )
        text = (
            f"Far more rows share a date than on a busy day, which has {number(usual, 1)}: {which}. If that "
            "is the day on which they were entered, not on which they happened, the counts by period and "
            "any trend are wrong."
        )
        return [Note("piled-dates", text)]

    def _lulls(self, backwards: bool = False) -> list[tuple[int, int]]:
        """Runs of periods with under a fifth of the rows that soon follow, where chance cannot explain it."""
        if not self.is_log:
            return []
        periods, counts = self.periods
        # The first and the last period are only partly in the export.
        edges = np.append(periods, periods[-1] + 1).astype("datetime64[D]")
        shares = np.diff(np.clip(edges, self.reach[0], self.reach[1] + 1)) / np.diff(edges)
        counts, shares = (counts[::-1], shares[::-1]) if backwards else (counts, shares)
        usual, kept = np.zeros(len(counts)), list[float]()
        for index in reversed(range(len(counts))):
            usual[index] = shares[index] * np.median(kept[-8:]) if kept else 0
            if counts[index] >= usual[index] / 5 and shares[index] > 0.5:
                kept.append(counts[index] / shares[index])
        turns = np.flatnonzero(np.diff(np.concatenate([[0], counts < usual / 5, [0]]))).reshape(-1, 2)

        def chance(run: slice) -> float:
            """Of so few rows, at the rate that follows and at the rate of the whole log."""
            rows, part = counts[run].sum(), shares[run].sum() / shares.sum()
            return float(
                max(special.gammaincc(rows + 1, usual[run].sum()), special.bdtr(rows, counts.sum(), part))
            )

        # A day or two may be a weekend.
        least = 5 if periods.dtype == "datetime64[D]" else 1
        return [
            (first, end)
            for first, end in turns.tolist()
            if end - first >= least and chance(slice(first, end)) < 1e-4 / len(counts)
        ]

    @cached_property
    def true_window(self) -> dict[str, tuple[str, int]]:
        """Where stray rows lie before or after the recording: `since` or `until`, and their number."""
        found, days = {}, np.sort(self.days)
        for name, order in (("since", 1), ("until", -1)):
            if (lulls := self._lulls(order < 0)) and not lulls[0][0]:
                strays = int(self.periods[1][::order][: lulls[0][1]].sum())
                found[name] = self._bound(days[::order][strays:], order), strays
        return found

    def _bound(self, days: Array, order: int) -> str:
        """The first of these days: as its year or month, if the rest of that is no longer than a usual
        gap.
        """
        gaps = np.abs(np.diff(np.unique(days[:200]).astype(int)))
        for size in "YM":
            period = days[0].astype(f"datetime64[{size}]")
            rest = abs(((period + (order < 0)).astype("datetime64[D]") - (order < 0) - days[0]).astype(int))
            if size == self._grain or rest <= 1.5 * gaps.max(initial=0):
                return str(period)
        return str(days[0])

    def _end_notes(self, opening: bool) -> list[Note]:
        words = {"since": ("start", "before"), "until": ("end", "after")}
        return [
            Note(
                "window-doubtful",
                f"Recording seems to {words[name][0]} in {when}: the time {words[name][1]} it has "
                f"{'only ' * bool(strays)}{counted(strays, 'row')}. If so, give ⟦{name} {when}⟧; otherwise "
                "the rates are too low.",
            )
            for name, (when, strays) in self.true_window.items()
            if opening or name == "until"
        ]

    def _last_year_notes(self) -> list[Note]:
        """Where only years are given, nothing else shows that the export was made before the last one
        ended.
        """
        years, counts = self.periods
        if not self.is_log or self._grain != "Y" or len(counts) < 4 or "until" in self.true_window:
            return []
        last, earlier = counts[-1], counts[-9:-1]
        usual = float(np.median(earlier))
        if last > 0.8 * earlier.min() or special.gammaincc(last + 1, usual) > 1e-3:
            return []
        text = (
            f"{years[-1]} has {counted(last, 'row')}, and the years before it about {usual:,.0f}. If the "
            "export "
            f"was made before that year ended, give ⟦until {years[-2]}⟧; otherwise the rate seems to fall, "
            "and a "
            "forecast is too low."
        )
        return [Note("window-doubtful", text)]

    def _gap_notes(self) -> list[Note]:
        periods = self.periods[0]
        ends = (periods[[first, end - 1]] for first, end in self._lulls() if first and end < len(periods))
        if not (gaps := [" to ".join(dict.fromkeys(map(str, pair))) for pair in ends]):
            return []
        text = (
            f"There are next to no rows in {listed(gaps, 5)}. That time counts as free of failures, so "
            "if its records are missing, the rates are too low."
        )
        return [Note("records-gap", text)]

    def _future_notes(self) -> list[Note]:
        if not len(ahead := self.days[self.days.astype(int) > time.time() / units.DAY + 1]):
            return []
        text = (
            f"The dates of {counted(len(ahead), 'row')} lie in the future, up to {ahead.max()}. They stretch "
            "the window: correct them, or give ⟦until⟧."
        )
        return [Note("future-dates", text)]
