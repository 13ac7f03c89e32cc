"""Time zones."""

import datetime
from dataclasses import dataclass, replace

import numpy as np

from relfit.ingest.errors import ReadingError
from relfit.ingest.values.dates import Dates
from relfit.support import units
from relfit.support.arrays import Array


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
            raise ReadingError(
                "zone-unclear",
                "Some of these files give times with a zone and some without.",
                "Name the zone of those without, such as ⟦{name} Europe/Warsaw⟧.",
                option="timezone",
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
        """A moment as text. A window that closes at midnight is shown by its last day, as `until`
        takes it.
        """
        seconds = round(float(self.local(np.array([instant]))[0]))
        moment = datetime.datetime(1970, 1, 1) + datetime.timedelta(seconds=seconds)
        if seconds % units.DAY:
            return moment.isoformat(" ")
        return (moment - datetime.timedelta(days=closing)).date().isoformat()
