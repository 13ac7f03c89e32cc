"""Whether records lie in the outer 1% of what a gamma prior predicts (Box 1980), and the likely slip."""

import math

from relfit.stats.gamma import RateBelief
from relfit.support import units

CONFLICT = 0.01


def _two_sided(below: float) -> float:
    return 2 * max(min(below, 1 - below), 0.0)


def _chance_of_reaching(prior: RateBelief, count: float, time: float) -> float:
    return 1 - prior.chance_of_at_most(count - 1, time) if count >= 1 else 1.0


def count_p_value(prior: RateBelief, count: float, time: float) -> float:
    """Of a count in a set time. Half of the count's own chance goes to each side."""
    return _two_sided(
        (_chance_of_reaching(prior, count, time) + _chance_of_reaching(prior, count + 1, time)) / 2
    )


def time_p_value(prior: RateBelief, count: float, time: float) -> float:
    """Of the time that a set count took."""
    return _two_sided(_chance_of_reaching(prior, count, time)) if count else 1.0


def slip_of_unit(ratio: float, error: float, unit: str) -> str:
    """If times that are `ratio` times a prior's would suit it in another unit, a sentence that says so.

    `error` is the standard deviation of the ratio's logarithm.
    """
    if unit not in units.SECONDS or not 0 < ratio < math.inf:
        return ""
    misses = {
        other: abs(math.log(ratio * units.SECONDS[unit] / size)) for other, size in units.SECONDS.items()
    }
    likely = min(misses, key=misses.__getitem__)
    if misses[likely] > min(2 * error, misses[unit] / 3):
        return ""
    return (
        f"The records count {units.plural(unit)}, and would suit the prior if that was meant in "
        f"{units.plural(likely)}."
    )
