"""The log-likelihood of any model on any records, without combinatorial constants."""

import math

import numpy as np

from relfit.models.lifetime import Lifetime
from relfit.records.observations import Observations
from relfit.support.arrays import dot, log1mexp, tally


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
        if self._late and not expected > 1e-10 * dot(np.abs(self._weights), totals[:spans]):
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

    def expected(self, model: Lifetime) -> float:
        """About how many failures the model expects. It equals the number seen near the best level."""
        expected, within = self._parts(model)
        return expected if self.seen.repeats else expected + dot(self.seen.ranged, -np.expm1(-within)) / 2
