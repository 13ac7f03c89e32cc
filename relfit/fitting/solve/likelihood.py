"""The log-likelihood of any model on any records, without combinatorial constants."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from relfit.fitting.solve.coordinates import Coordinates
from relfit.models.family import either
from relfit.models.lifetime import Lifetime
from relfit.records.observations import Observations
from relfit.support.arrays import Array, empty, log1mexp, tally

_ROUNDING = 1e-10
# Points times rows in one evaluation. More would leave the processor's cache.
_MOST_CELLS = 16_000


def _dot(values: Array, weights: Array) -> Any:
    """Σ weights·values, for each row. With BLAS, its threads would make the last digits vary."""
    return np.einsum("...i,i", values, weights)


class Likelihood:
    """Σ ln λ(age) − Σ size·(H(leave) − H(entry)), plus a term for each failure known to a range.

    That term is ln(1 − e^−ΔH) for a unit that fails once, and ln(ΔH/Δt) for failures that repeat.
    Call it with floating-point warnings off: a search passes through impossible models.
    """

    def __init__(self, seen: Observations) -> None:
        self.seen = seen
        late = seen.entry > 0
        times, weights = seen.leave, seen.size
        if late.any():
            times, weights = tally(
                np.concatenate([times, seen.entry[late]]), np.concatenate([weights, -weights[late]])
            )
        self._weights, self._late = weights, bool(late.any())
        self._rounding = _ROUNDING * np.abs(weights) if self._late else empty()
        self._times = np.concatenate([times, seen.lower, seen.upper])

    def _parts(self, model: Lifetime) -> tuple[Any, Array]:
        totals, spans = model._cumulative_hazard(self._times), len(self._weights)
        watched, uppers = totals[..., :spans], spans + len(self.seen.lower)
        expected = _dot(watched, self._weights)
        if self._late:
            # With late entry the sum is a difference; when H dwarfs it, only rounding error is left.
            expected = either(expected > _dot(watched, self._rounding), expected, math.nan)
        return expected, totals[..., uppers:] - totals[
            ..., spans:uppers
        ] if uppers > spans else self.seen.lower

    def __call__(self, model: Lifetime) -> Any:
        """A number; or one for each row, if the model's parameters are columns."""
        seen = self.seen
        expected, within = self._parts(model)
        total = -expected
        if len(seen.ages):
            total += _dot(np.log(model._hazard(seen.ages)), seen.counts)
        if len(seen.lower):
            chances = np.log(within / (seen.upper - seen.lower)) if seen.repeats else log1mexp(within)
            total += _dot(chances, seen.ranged)
        if total.ndim:
            return np.where(np.isfinite(total), total, -np.inf)
        return float(total) if math.isfinite(total) else -math.inf

    def at_once(self, coordinates: Coordinates) -> int:
        """How many points one evaluation takes."""
        return _MOST_CELLS // len(self.seen) if coordinates.family._stacks else 0

    def at(self, coordinates: Coordinates, x: Array) -> Any:
        """At a point, or at rows of points."""
        if x.ndim == 1 or len(x) <= (step := self.at_once(coordinates)):
            return self(coordinates.model(x))
        if step < 2:
            return np.array([self.at(coordinates, point) for point in x])
        return np.concatenate(
            [self.at(coordinates, x[first : first + step]) for first in range(0, len(x), step)]
        )

    def over(self, coordinates: Coordinates) -> Callable[[Array], Any]:
        return partial(self.at, coordinates)

    def expected(self, model: Lifetime) -> float:
        """About how many failures the model expects. It equals the number seen near the best level."""
        expected, within = self._parts(model)
        return float(
            expected - _dot(np.expm1(-within), self.seen.ranged) / 2 if self.seen.life_table else expected
        )
