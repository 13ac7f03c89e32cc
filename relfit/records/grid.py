"""The grid that failures' ages lie on when they were rounded, or dated only by month or year."""

from dataclasses import dataclass

import numpy as np

from relfit.support import units
from relfit.support.arrays import Array

_SAMPLE = 5_000
# Months and years differ in length, so their dates lie only this near to a regular grid, in steps.
_NEAR = 0.1
_CALENDAR = (units.SECONDS["year"], units.SECONDS["year"] / 4, units.SECONDS["year"] / 12)


@dataclass(frozen=True, eq=False)
class Grid:
    step: float
    ages: Array  # the distinct ones
    opening: bool  # whether an age stands for the step after it, as the first of a month does

    def matters(self, width: float, failures: float) -> bool:
        """Whether bins of this width, holding a point more or less, would show in so many counts."""
        return width < self.step or failures * (self.step / width) ** 2 > 1

    def cleared(self, edges: Array) -> Array:
        """The edges, with those that cut through a pile of ages moved to one side of it."""
        first, after = (np.searchsorted(self.ages, edges + side * _NEAR * self.step) for side in (-1, 1))
        beside = (
            np.minimum(edges, self.ages[np.minimum(first, len(self.ages) - 1)] * (1 - 1e-9))
            if self.opening
            else np.maximum(edges, self.ages[after - 1])
        )
        moved = (after > first) & (edges > edges[0]) & (edges < edges[-1])
        return np.where(moved, beside, edges)


def _calendar_step(ages: Array, unit: str) -> float | None:
    for seconds in _CALENDAR if unit in units.SECONDS and len(ages) >= 10 else ():
        step = seconds / units.SECONDS[unit]
        turns = np.exp(2j * np.pi * ages / step)
        if (
            np.ptp(ages) > step / 2
            and np.abs(np.angle(turns * turns.mean().conj())).max() < 2 * np.pi * _NEAR
        ):
            return step
    return None


def _exact_step(ages: Array) -> float | None:
    """Ties show a grid wherever it starts. Without them it must run through zero."""
    distinct = np.unique(ages)
    tied = len(ages) >= max(10, 1.5 * len(distinct))
    if len(ages) < 3 or (len(distinct) == 1 and not tied):
        return None
    if len(distinct) == 1:
        return 2 * float(distinct[0])
    gaps = np.diff(distinct, prepend=distinct[0] if tied else 0)
    gaps = gaps[gaps > 1e-9 * distinct[-1]]
    steps = gaps.min(initial=distinct[-1]) / np.arange(1, 6)
    return next(
        (float(f"{s:.12g}") for s in steps if np.abs(gaps / s - np.round(gaps / s)).max(initial=0) < 1e-5),
        None,
    )


def grid_of(ages: Array, counts: Array, unit: str, open_until: float) -> Grid | None:
    """Ages open their steps if none of them is at `open_until`, as the last of a month would be."""
    stride = len(ages) // _SAMPLE + 1
    sample = np.repeat(ages[::stride], np.clip(counts[::stride], 1, 10).astype(int))
    calendar, exact = _calendar_step(sample, unit), _exact_step(sample)
    step = exact if exact and exact > 1.1 * (calendar or 0) else calendar
    return Grid(step, np.unique(sample), bool(ages.max() < open_until - _NEAR * step)) if step else None
