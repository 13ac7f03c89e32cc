"""An inventory as a whole: every row of it, also those that the records leave out."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from relfit.records.attributes import Table
from relfit.support.arrays import Array


@dataclass(frozen=True, eq=False)
class Listing:
    file: str
    table: Table
    asset: str  # the column of names
    unwatched: Mapping[str, Array] = field(default_factory=dict)  # by the reason, names of usable assets

    @cached_property
    def names(self) -> Array:
        return self.table.names(self.asset)

    def rows_of(self, names: Array) -> Array:
        """The first row of each, or −1."""
        places = dict(zip(self.names[::-1].tolist(), range(len(self.names) - 1, -1, -1), strict=True))
        return np.array([places.get(name, -1) for name in names.tolist()], np.intp)

    def __reduce__(self) -> tuple[Any, ...]:
        # No worker process needs it, and it may be large.
        return type(None), ()
