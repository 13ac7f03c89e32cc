"""The window of observation."""

import math
import re
from dataclasses import dataclass, replace

import numpy as np

from relfit.ingest.errors import ReadingError
from relfit.ingest.formats.sheet import Column, Sheet
from relfit.ingest.options import Options
from relfit.ingest.values.dates import FIRST_YEAR, LAST_YEAR, Dates, parse_dates
from relfit.ingest.values.zones import Zone
from relfit.records.account import Source
from relfit.support import units
from relfit.support.arrays import Array
from relfit.support.words import quoted


@dataclass(frozen=True)
class Window:
    """Instants for dated records, and plain numbers otherwise. None is a bound still to be found."""

    since: float | None = None
    until: float | None = None
    # An end that is the start of the day after `until`: what happens at that very moment is outside.
    open_end: bool = False

    @classmethod
    def given(cls, options: Options, dated: bool, zone: Zone) -> "Window":
        since, _ = bound_of("since", options.since, dated, zone, options.date_order)
        until, open_end = bound_of("until", options.until, dated, zone, options.date_order, True)
        return cls(since, until, open_end)

    def bounds(self, default: tuple[float, float]) -> tuple[float, float]:
        """The window, with the file's own span wherever no bound was given."""
        since = default[0] if self.since is None else self.since
        until = default[1] if self.until is None else self.until
        if not until > since:
            raise ReadingError(
                "window-empty",
                "The window has no length: it must end after it starts.",
                "Give {option} and ⟦until⟧ for the period in which failures were recorded.",
                option="since",
            )
        return since, until

    def after(self, moments: Array, until: float) -> Array:
        return np.asarray(moments >= until if self.open_end else moments > until)

    def shown(self, since: float, until: float, dated: bool, zone: Zone) -> tuple[str | float, str | float]:
        return (zone.show(since), zone.show(until, self.open_end)) if dated else (since, until)


def bound_of(
    option: str, text: str | None, dated: bool, zone: Zone, order: str | None, closing: bool = False
) -> tuple[float | None, bool]:
    if text is None:
        return None, False
    text = text.strip()
    if not dated:
        value = float(text) if re.fullmatch(r"\d+\.?\d*([eE][-+]?\d\d?)?", text) else math.nan
        if math.isnan(value):
            raise ReadingError(
                "bound-unreadable",
                f"These records have ages, not dates, so ⟦{option}⟧ takes a number, not {quoted(text)}.",
                option=option,
            )
        return value, False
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
        column = Column.of_text(option, [text])
        dates = parse_dates(Sheet(Source("the options", ""), [column], np.array([1])), column, order)
        if closing and ":" not in text and np.isnan(dates.offset[0]):
            dates = replace(dates, local=dates.local + units.DAY)
    instant = float(zone.instants(dates)[0])
    if math.isnan(instant):
        raise ReadingError(
            "bound-unreadable",
            f"⟦{option}⟧ takes a date such as 2024-12-31 or '2024-12-31 18:00', not {quoted(text)}.",
            option=option,
        )
    return instant, closing and ":" not in text and bool(np.isnan(dates.offset[0]))
