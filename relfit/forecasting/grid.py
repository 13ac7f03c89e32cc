"""The posterior of a few hyperparameters on a grid."""

import heapq
import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np
from scipy import special

from relfit.support.arrays import Array

Point = tuple[float, ...]
# Points this far below the best in log posterior have under 1% of its weight.
_NEGLIGIBLE = 5.0


def grid_posterior(
    log_likelihood: Callable[[Point], float], axes: Sequence[Mapping[float, float]], start: Point, most: int
) -> tuple[Array, Array]:
    """The points that carry weight, in rows, and their weights.

    Each axis gives its values, in order, with their prior weights. The search climbs from the point nearest
    to `start`, and then looks around the `most` likeliest.
    """
    values = [list(axis) for axis in axes]
    heights: dict[Point, float] = {}
    frontier: list[tuple[float, Point]] = []

    def visit(point: Point) -> None:
        if point not in heights:
            prior = sum(math.log(axis[value]) for axis, value in zip(axes, point, strict=True))
            heights[point] = prior + log_likelihood(point)
            heapq.heappush(frontier, (-heights[point], point))

    visit(
        tuple(
            axis[np.abs(np.subtract(axis, near)).argmin()] for axis, near in zip(values, start, strict=True)
        )
    )
    best, since_best = -math.inf, 0
    while frontier and -frontier[0][0] > best - _NEGLIGIBLE and since_best < most:
        depth, point = heapq.heappop(frontier)
        best, since_best = max(best, -depth), 0 if -depth > best else since_best + 1
        for index, axis in enumerate(values):
            place = axis.index(point[index])
            for value in axis[max(place - 1, 0) : place + 2]:
                visit((*point[:index], value, *point[index + 1 :]))
    return np.array(list(heights)), special.softmax(list(heights.values()))
