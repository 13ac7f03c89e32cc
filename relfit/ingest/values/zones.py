"""Time zones, and the window of observation."""

import datetime
import math
import re
from dataclasses import dataclass, replace

import numpy as np

from relfit.errors import InputError
from relfit.ingest.formats.sheet import Column, Sheet
from relfit.ingest.options import Options
from relfit.ingest.values.dates import FIRST_YEAR, LAST_YEAR, Dates, parse_dates, start_of_year
from relfit.records.account import Source
from relfit.support import units
from relfit.support.arrays import Array
from relfit.support.words import quoted


@dataclass(frozen=True)
class Zone:
    """A file's zone: a named one, or else the offsets that its cells carry, as (local time, offset)."""

    name: str | None = None
    marks: tuple[tuple[float, float], ...] = ()

    @property
    def known(self) -> bool:
        return bool(self.name or self.marks)

    def learning(self, local: Array, offset: Array) -> "Zone":
        """The zone with these offsets added. Only those on either side of a change are kept."""
        zoned = ~np.isnan(offset) & ~np.isnan(local)
        if not zoned.any():
            return self
        marks = np.concatenate(
            [np.reshape(self.marks, (-1, 2)), np.column_stack([local[zoned], offset[zoned]])]
        )
        marks = marks[np.lexsort(marks.T[::-1])]
        changes = np.diff(marks[:, 1]) != 0
        kept = marks[np.append(changes, True) | np.insert(changes, 0, True)]
        return replace(self, marks=tuple((float(moment), float(ahead)) for moment, ahead in kept))

    def joined(self, other: "Zone") -> "Zone":
        if self.known != other.known:
            raise InputError(
                "Some of these files give times with a zone and some without. Name the zone of those "
                "without, such as --timezone Europe/Warsaw."
            )
        return self.learning(*np.reshape(other.marks, (-1, 2)).T)

    def offsets(self, local: Array) -> Array:
        """The offset in force at each local time: by the named zone's rules, else that of the
        nearest cell.
        """
        if self.name:
            import pandas as pd

            seconds = np.nan_to_num(local).astype(np.int64).astype("datetime64[s]")
            # The hour that comes twice in autumn is taken as the first; the skipped one as still winter time.
            zoned = pd.DatetimeIndex(seconds).tz_localize(
                self.name, np.ones(len(local), bool), pd.Timedelta(hours=1)
            )
            return np.asarray((seconds - zoned.tz_convert(None).to_numpy()) / np.timedelta64(1, "s"))
        if not self.marks:
            return np.zeros(len(local))
        moments, ahead = np.transpose(self.marks)
        return np.asarray(ahead[np.searchsorted((moments[1:] + moments[:-1]) / 2, local)])

    def instants(self, dates: Dates) -> Array:
        """Seconds from 1970 in UTC, to the millisecond."""
        offset = np.where(np.isnan(dates.offset), self.offsets(dates.local), dates.offset)
        return np.asarray(np.round(dates.local - offset, 3))

    def local(self, instants: Array) -> Array:
        return np.asarray(instants + self.offsets(instants + self.offsets(instants)))

    def show(self, instant: float, closing: bool = False) -> str:
        """A moment as text. A window that closes at midnight is shown by its last day, as --until
        takes it.
        """
        seconds = round(float(self.local(np.array([instant]))[0]))
        moment = datetime.datetime(1970, 1, 1) + datetime.timedelta(seconds=seconds)
        if seconds % units.DAY:
            return moment.isoformat(" ")
        return (moment - datetime.timedelta(days=closing)).date().isoformat()


@dataclass(frozen=True)
class Window:
    """Instants for dated records, and plain numbers otherwise. None is a bound still to be found."""

    since: float | None = None
    until: float | None = None
    # An end that is the start of the day after --until: what happens at that very moment is outside.
    open_end: bool = False

    @classmethod
    def given(cls, options: Options, dated: bool, zone: Zone) -> "Window":
        since, _ = _bound("--since", options.since, dated, zone, options.date_order)
        until, open_end = _bound("--until", options.until, dated, zone, options.date_order)
        return cls(since, until, open_end)

    def bounds(self, default: tuple[float, float]) -> tuple[float, float]:
        """The window, with the file's own span wherever no bound was given."""
        since = default[0] if self.since is None else self.since
        until = default[1] if self.until is None else self.until
        if not until > since:
            raise InputError(
                "The window has no length: it must end after it starts. Give --since and --until for the "
                "period in which failures were recorded."
            )
        return since, until

    def after(self, moments: Array, until: float) -> Array:
        return np.asarray(moments >= until if self.open_end else moments > until)

    def shown(self, since: float, until: float, dated: bool, zone: Zone) -> tuple[str | float, str | float]:
        return (zone.show(since), zone.show(until, self.open_end)) if dated else (since, until)


def _bound(
    flag: str, text: str | None, dated: bool, zone: Zone, order: str | None
) -> tuple[float | None, bool]:
    if text is None:
        return None, False
    text = text.strip()
    if not dated:
        value = float(text) if re.fullmatch(r"\d+\.?\d*([eE][-+]?\d\d?)?", text) else math.nan
        if math.isnan(value):
            raise InputError(
                f"These records have ages, not dates, so {flag} takes a number, not {quoted(text)}."
            )
        return value, False
    closing = flag == "--until"
    if period := re.fullmatch(r"(\d{4})(?:-(0[1-9]|1[0-2]))?", text):
        local = float(
            (np.datetime64(text) + np.timedelta64(int(closing), "M" if period[2] else "Y"))
            .astype("datetime64[s]")
            .astype(float)
        )
        sound = FIRST_YEAR <= int(period[1]) < LAST_YEAR
        dates = Dates(
            np.array([local if sound else np.nan]), np.array([np.nan]), np.array([False]), np.array([False])
        )
    else:
        column = Column.of_text(flag, [text])
        dates = parse_dates(Sheet(Source("the options", ""), [column], np.array([1])), column, order)
        if closing and ":" not in text and np.isnan(dates.offset[0]):
            dates = replace(dates, local=dates.local + units.DAY)
    instant = float(zone.instants(dates)[0])
    if math.isnan(instant):
        raise InputError(f"{flag} takes a date such as 2024-12-31 or '2024-12-31 18:00', not {quoted(text)}.")
    return instant, closing and ":" not in text and bool(np.isnan(dates.offset[0]))


def end_of_year(seconds: Array) -> Array:
    """The end of the year that starts at each of these moments, whatever zone they are in."""
    years = np.round(seconds / units.YEAR) + 1970
    return np.asarray(seconds + start_of_year(years + 1) - start_of_year(years))
