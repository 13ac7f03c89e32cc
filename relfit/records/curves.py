"""H straight from the records: Kaplan-Meier, Turnbull, or the mean cumulative function."""

from dataclasses import dataclass

import numpy as np

from relfit.records.observations import Observations
from relfit.stats.counts import binomial_limits
from relfit.support.arrays import Array, tally

_MOST_RANGES = 2_000
_MOST_ROUNDS = 3_000
_MOST_STEPS = 200


@dataclass(frozen=True, eq=False)
class Curve:
    """H at its steps, and at some ages after them. It counts from the `first` age that was watched."""

    name: str
    first: float
    ages: Array
    spent: Array
    # How many units, all watched throughout, would tell as much at each step (Peto et al. 1977).
    units: Array

    @property
    def failed(self) -> Array:
        return np.asarray(-np.expm1(-self.spent))

    def failed_limits(self, age: float, level: float) -> tuple[float, float]:
        """Of the share failed by an age. Between two steps it may be that of either."""
        passed = int(np.searchsorted(self.ages, age, "right"))
        after = min(int(np.searchsorted(self.ages, age)), len(self.ages) - 1)
        # An earlier step, with more units, may set a higher floor than the last one.
        steps = [*range(passed - 1, -1, -(passed // _MOST_STEPS + 1)), after]
        units = self.units[steps]
        lower, upper = binomial_limits(-np.expm1(-self.spent[steps]) * units, units, level)
        return float(lower[:-1].max(initial=0)), float(upper[-1])

    def age_at(self, share: float) -> float:
        """The first step at which so many had failed, or infinity."""
        return float(self.ages[self.failed >= share - 1e-9].min(initial=np.inf))


def _reaching(ages: Array, bounds: Array, size: Array) -> Array:
    """For each age, the total size of the bounds that are at it or beyond."""
    if not bounds.any():
        return np.where(ages > 0, 0.0, size.sum())
    if (size == 1).all():
        return np.asarray(float(len(bounds)) - np.searchsorted(np.sort(bounds), ages))
    bounds, size = tally(bounds, size)
    return np.asarray(np.append(np.cumsum(size[::-1])[::-1], 0.0)[np.searchsorted(bounds, ages)])


def _steps(seen: Observations) -> tuple[Array, Array]:
    """The exact ages, and each range's end that no earlier end could stand for (Turnbull 1976); and the
    failures at exactly each.

    Some ages past the last failure follow, to show how many were still watched there.
    """
    ages, exact = tally(seen.ages, seen.counts)
    last = max(ages.max(initial=0), seen.upper.max(initial=0))
    later = np.unique(seen.leave[(seen.leave > last) & (seen.leave > seen.entry)])[::-1]
    later = later[:: len(later) // 30 + 1][::-1]
    if len(seen.upper):
        ends = np.union1d(ages, seen.upper)
        opened = np.searchsorted(ends, np.concatenate([seen.lower, seen.leave]), "right")
        steps = np.union1d(ages, ends[opened[opened < len(ends)]])
        ages, exact = steps, np.bincount(np.searchsorted(steps, ages), exact, len(steps))
    return np.append(ages, later), np.append(exact, np.zeros(len(later)))


def observed_curve(seen: Observations) -> Curve:
    """Of records with a failure. There may be millions of steps, so few arrays are kept at a time."""
    if len(seen.lower):
        seen = seen.merged.thinned(_MOST_RANGES) if len(seen.merged.lower) > _MOST_RANGES else seen.merged
    entered = seen.entry.min(initial=np.inf, where=seen.leave > seen.entry)
    first = float(min(entered, seen.lower.min(initial=np.inf), seen.ages.min(initial=np.inf)))
    ages, exact = _steps(seen)
    watched = _reaching(ages, seen.leave, seen.size)
    watched -= _reaching(ages, seen.entry, seen.size)
    np.maximum(watched, 0, out=watched)
    start, end = (np.searchsorted(ages, bound, "right") for bound in (seen.lower, seen.upper))
    if seen.repeats:
        counts = exact + np.bincount(end - 1, seen.ranged, len(ages))
        spent = np.cumsum(counts / np.where(watched > 0, watched, np.inf))
        return Curve("mean cumulative function", first, ages, spent, watched)
    if len(start):
        chance, units = _self_consistent(exact, watched, start, end, seen.ranged)
    else:
        units = np.maximum(watched, exact, out=watched)
        chance = np.divide(exact, units, out=exact, where=units > 0)
    with np.errstate(divide="ignore"):
        spent = np.cumsum(-np.log1p(-chance), out=chance)
    units[1:] *= np.exp(np.minimum(spent[:-1], 30))
    np.minimum.accumulate(units, out=units)
    if (end - start > 1).any():
        # Where ranges overlap, the curve closes in only as the cube root of the units, not the square root.
        units **= 2 / 3
    return Curve(
        "Turnbull" if len(start) else "Kaplan-Meier", first, ages, spent, np.maximum(units, 1e-3, out=units)
    )


def _self_consistent(
    exact: Array, watched: Array, start: Array, end: Array, ranged: Array
) -> tuple[Array, Array]:
    """The chance of failing at each step, and the units at risk there.

    A failure in a range is shared among the steps from `start` to before `end`, as the curve so far says.
    """
    size = len(exact)
    mass, pending = np.full(size, 1 / size), np.cumsum(np.bincount(start, ranged, size))
    for _ in range(_MOST_ROUNDS):
        left = np.append(np.cumsum(mass[::-1])[::-1], 0)
        weight = ranged / np.maximum(left[start] - left[end], 1e-300)
        shared = (
            mass * np.cumsum(np.bincount(start, weight, size + 1) - np.bincount(end, weight, size + 1))[:-1]
        )
        at_risk = np.maximum(watched + pending - np.cumsum(shared) + shared, exact + shared)
        chance = np.clip((exact + shared) / np.maximum(at_risk, 1e-300), 0, 1)
        # The floor keeps later ranges apart where late entry lets the curve reach zero early.
        before, mass = mass, np.maximum(chance * np.append(1, np.cumprod(1 - chance)[:-1]), 1e-9 / size)
        if np.abs(mass - before).sum() < 1e-5 * mass.sum():
            break
    return chance, at_risk
