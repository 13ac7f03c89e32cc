"""The log-likelihood of any model on any records, without combinatorial constants."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from relfit.fitting.solve.coordinates import Coordinates
from relfit.models.lifetime import Lifetime
from relfit.records.observations import Observations
from relfit.support.arrays import Array, dot, log1mexp, tally

_ROUNDING = 1e-10
# Points times rows in one evaluation. More would leave the processor's cache.
_MOST_CELLS = 16_000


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
        self._times = np.concatenate([times, seen.lower, seen.upper])

    def _parts(self, model: Lifetime) -> tuple[float, np.ndarray]:
        totals, spans, ranges = (
            model._cumulative_hazard(self._times),
            len(self._weights),
            len(self.seen.lower),
        )
        expected = dot(self._weights, totals[:spans])
        # With late entry the sum is a difference; when H dwarfs it, only rounding error is left.
        if self._late and not expected > _ROUNDING * dot(np.abs(self._weights), totals[:spans]):
            expected = math.nan
        return expected, totals[spans + ranges :] - totals[spans : spans + ranges]

    def __call__(self, model: Lifetime) -> float:
        seen = self.seen
        expected, within = self._parts(model)
        total = -expected
        if len(seen.ages):
            total += dot(seen.counts, np.log(model._hazard(seen.ages)))
        if len(within):
            total += dot(
                seen.ranged, np.log(within / (seen.upper - seen.lower)) if seen.repeats else log1mexp(within)
            )
        return total if math.isfinite(total) else -math.inf

    def _stacked(self, model: Lifetime) -> Array:
        """The same for a model whose parameters are columns."""
        seen, spans = self.seen, len(self._weights)
        totals, lower, upper = np.split(
            model._cumulative_hazard(self._times), [spans, spans + len(seen.lower)], 1
        )
        terms = [(np.log(model._hazard(seen.ages)), seen.counts)] if len(seen.ages) else []
        if len(seen.lower):
            within = upper - lower
            terms.append(
                (
                    np.log(within / (seen.upper - seen.lower)) if seen.repeats else log1mexp(within),
                    seen.ranged,
                )
            )
        expected = (totals * self._weights).sum(axis=1)
        total = sum((logs * weights).sum(axis=1) for logs, weights in terms) - expected
        if self._late:
            total[~(expected > _ROUNDING * (totals * np.abs(self._weights)).sum(axis=1))] = np.nan
        return np.where(np.isfinite(total), total, -np.inf)

    def over(self, coordinates: Coordinates) -> Callable[[Array], Any]:
        """As a function of a point, or of rows of points."""
        at_once = _MOST_CELLS // len(self.seen) if coordinates.family._stacks else 0

        def height(x: Array) -> Any:
            if x.ndim == 1:
                return self(coordinates.model(x))
            if at_once < 2:
                return np.array([height(point) for point in x])
            blocks = (x[first : first + at_once] for first in range(0, len(x), at_once))
            return np.concatenate([self._stacked(coordinates.model(block)) for block in blocks])

        return height

    def expected(self, model: Lifetime) -> float:
        """About how many failures the model expects. It equals the number seen near the best level."""
        expected, within = self._parts(model)
        return expected if self.seen.repeats else expected + dot(self.seen.ranged, -np.expm1(-within)) / 2
