"""What a log counts between moments: each asset's failures, running time and downtime."""

from dataclasses import dataclass

import numpy as np

from relfit.errors import InputError
from relfit.estimates import Note
from relfit.records.account import Account
from relfit.records.base import Records
from relfit.records.eras import absence_notes
from relfit.records.events import Events
from relfit.records.outages import Outages
from relfit.support import limits, units
from relfit.support.arrays import Array

MONTHS = {"year": 12, "quarter": 3, "month": 1, "week": 0}
Log = Outages | Events


def log_of(records: Records | None, option: str) -> Log:
    if not isinstance(records, Outages | Events):
        raise InputError(f"{option} needs a log that says when each failure or stop came.")
    return records


def log_notes(records: Records | None) -> list[Note]:
    if not isinstance(records, Outages | Events) or records.account.opened is None:
        return []
    return absence_notes(
        records.by_asset()[0] if isinstance(records, Outages) else records.by_asset(), records.account
    )


@dataclass(frozen=True, eq=False)
class Ledger:
    """A row for each asset, and a column for each span. A stop counts where it starts, and its downtime is
    split. Events have no downtime.
    """

    failures: Array
    uptime: Array
    downtime: Array | None

    @classmethod
    def of(cls, log: Log, edges: Array) -> "Ledger":
        """The edges are on the window's clock, and span all of it."""
        size, spans = len(log.assets), len(edges) - 1
        asset, clock, count = log.failure_times()
        # With a slack for rounding, since a failure at midnight belongs to the day that begins.
        span = np.clip(np.searchsorted(edges, clock + 1e-12 * edges[-1], "right") - 1, 0, spans - 1)
        failures = np.bincount(asset * spans + span, count, size * spans).reshape(size, spans)
        run = log.run_until(np.repeat(np.arange(size), len(edges)), np.tile(edges, size))
        down = log.downtime_between(log.failed, edges) if isinstance(log, Outages) else None
        return cls(failures, np.maximum(np.diff(run.reshape(size, -1)), 0), down)


def calendar_of(account: Account, length: float, per: str) -> tuple[Array, Array]:
    """The first days of the calendar periods that the window touches, and of the next; and those moments on
    its clock. Weeks begin on Monday.
    """
    if account.opened is None:
        raise InputError("⟦per⟧ needs a log with dates.")
    first = np.datetime64(int(account.opened // units.DAY), "D")
    size = units.SECONDS[account.unit]
    steps = np.arange(int(length * size / units.DAY / (28 * MONTHS[per] or 7)) + 3)
    if MONTHS[per]:
        month = first.astype("datetime64[M]")
        days = (month + (MONTHS[per] * steps - month.astype(int) % MONTHS[per])).astype("datetime64[D]")
    else:
        days = first + (7 * steps - (first.astype(int) + 3) % 7)
    edges = account.on_clock(days.astype(float) * units.DAY)
    kept = int(np.searchsorted(edges, length - 0.5 / size)) + 1
    if kept > limits.PERIODS + 1:
        raise InputError(
            f"The window has {kept - 1:,} {per}s, and the limit is {limits.PERIODS:,}. Give a longer ⟦per⟧ "
            "or a later ⟦since⟧."
        )
    return days[:kept], edges[:kept]
