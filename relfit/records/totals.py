"""One row an asset: counts and times, or rates."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from relfit.records.attributes import Attributes, limited, required
from relfit.records.base import Records
from relfit.support.arrays import Array, members_by_code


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
    attributes: Attributes | None = None

    def groups(self, by: str) -> Iterator[tuple[str, Self]]:
        labels = limited(required(self.attributes).labels(by))
        columns = {name: values for name, values in vars(self).items() if isinstance(values, np.ndarray)}
        for code, rows in enumerate(members_by_code(labels.codes, len(labels.names))):
            own: dict[str, Any] = {name: values[rows] for name, values in columns.items()}
            yield (
                labels.names[code],
                replace(self, account=self._group_account(labels, code, len(rows)), attributes=None, **own),
            )

    @property
    def failures(self) -> float:
        return math.nan if self.counts is None else float(self.counts.sum())

    @property
    def exposure(self) -> float:
        return math.nan if self.uptime is None else float(self.uptime.sum())
