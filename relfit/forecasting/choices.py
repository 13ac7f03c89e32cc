"""Spreading a forecast over the settings that the record leaves plausible."""

import heapq
import math
from collections.abc import Callable, Mapping, Sequence

from scipy import special

Setting = tuple[float, ...]
# Settings this far below the best in log score carry under 1% of its weight.
_IMPLAUSIBLE = 5.0


def plausible(
    score: Callable[[Setting], float], axes: Sequence[Mapping[float, float]], start: Setting, most: int
) -> list[tuple[Setting, float]]:
    """The `most` likeliest settings of a grid, with their weights. The search spreads from the best so far.

    Each axis gives its values, in order, with their prior weights; `score` is a log-likelihood.
    """
    values = [list(axis) for axis in axes]
    heights: dict[Setting, float] = {}
    frontier: list[tuple[float, Setting]] = []

    def visit(setting: Setting) -> None:
        if setting not in heights:
            prior = sum(math.log(axis[value]) for axis, value in zip(axes, setting, strict=True))
            heights[setting] = prior + score(setting)
            heapq.heappush(frontier, (-heights[setting], setting))

    visit(
        tuple(
            min(axis, key=lambda value: abs(value - near)) for axis, near in zip(values, start, strict=True)
        )
    )
    best, spread = -math.inf, 0
    while frontier and -frontier[0][0] > best - _IMPLAUSIBLE and spread < most:
        depth, setting = heapq.heappop(frontier)
        # The climb to the best does not count against the limit.
        best, spread = max(best, -depth), 0 if -depth > best else spread + 1
        for index, axis in enumerate(values):
            place = axis.index(setting[index])
            for value in axis[max(place - 1, 0) : place + 2]:
                visit((*setting[:index], value, *setting[index + 1 :]))
    kept = sorted((s for s in heights if heights[s] > best - _IMPLAUSIBLE), key=lambda s: -heights[s])[:most]
    return list(zip(kept, special.softmax([heights[setting] for setting in kept]).tolist(), strict=True))
