"""One row an asset: counts and times, or rates."""

import math
from dataclasses import dataclass

from relfit.records.base import Records
from relfit.support.arrays import Array


@dataclass(frozen=True, eq=False, repr=False)
class Totals(Records):
    """Failures in uptime and repairs in downtime; or each asset's rates, without the counts behind them."""

    assets: Array
    counts: Array | None = None
    uptime: Array | None = None
    repairs: Array | None = None
    downtime: Array | None = None
    failure_rate: Array | None = None
    repair_rate: Array | None = None

    @property
    def failures(self) -> float:
        return math.nan if self.counts is None else float(self.counts.sum())

    @property
    def exposure(self) -> float:
        return math.nan if self.uptime is None else float(self.uptime.sum())
