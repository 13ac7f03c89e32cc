"""A log as counted, by calendar period."""

import math
from collections.abc import Iterator

import numpy as np

from relfit.estimates import Fields
from relfit.records.base import whole_if_so
from relfit.records.ledger import Ledger, Log, calendar_of
from relfit.records.outages import CauseTotal, Outages
from relfit.support import units
from relfit.support.arrays import Array


class Counted(Fields):
    failures: float
    uptime: float
    downtime: float
    availability: float


class CountedPeriod(Fields):
    """`start` and `end` are its first and last day. It is `whole` unless the window cuts it short."""

    start: str
    end: str
    whole: bool
    assets: dict[str, Counted]
    pooled: Counted
    line: Counted | None
    causes: list[CauseTotal]


def _counted(failures: Array, uptime: Array, downtime: Array) -> Iterator[Counted]:
    for count, up, down in zip(failures.tolist(), uptime.tolist(), downtime.tolist(), strict=True):
        yield Counted(whole_if_so(count), up, down, up / (up + down) if up + down else math.nan)


def _columns(log: Log, edges: Array) -> Array:
    """Failures, uptime and downtime, by period and asset."""
    ledger = Ledger.of(log, edges)
    down = np.full(ledger.uptime.shape, np.nan) if ledger.downtime is None else ledger.downtime
    return np.array([ledger.failures.T, ledger.uptime.T, down.T])


def periods_of(log: Log, line: Outages | None, per: str) -> list[CountedPeriod]:
    days, edges = calendar_of(log.account, log.length, per)
    slack = 1 / units.SECONDS[log.unit]
    whole = (edges[:-1] > -slack) & (edges[1:] < log.length + slack)
    edges, count = np.clip(edges, 0, log.length), len(whole)
    columns, names = _columns(log, edges), log.assets.tolist()
    pooled = list(_counted(*columns.sum(axis=2)))
    lines = list(_counted(*_columns(line, edges)[..., 0])) if line else [None] * count
    causes = log.causes_between(edges) if isinstance(log, Outages) else [[]] * count
    return [
        CountedPeriod(
            str(days[place]),
            str(days[place + 1] - np.timedelta64(1, "D")),
            bool(whole[place]),
            dict(zip(names, _counted(*columns[:, place]), strict=True)),
            pooled[place],
            lines[place],
            causes[place],
        )
        for place in range(count)
    ]
