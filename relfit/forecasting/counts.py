"""Prediction intervals for counts whose mean is a figure of a fit."""

import math
from collections.abc import Callable, Sequence
from functools import cache

import numpy as np
from scipy import special

from relfit.estimates import Estimate, Searched, Test
from relfit.fitting.fit import Fit
from relfit.fitting.goodness.chi_square import overdispersion
from relfit.fitting.intervals.methods import Delta
from relfit.fitting.intervals.posterior import Posterior
from relfit.fitting.intervals.uncertainty import Figure, Uncertainty
from relfit.stats.counts import whole_quantile
from relfit.support.arrays import Array

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(41)
_WEIGHTS = _WEIGHTS / _WEIGHTS.sum()
# Beyond this many failures the delta method is as good as the likelihood ratio, and far quicker.
_MANY = 100
# Of many periods, only so many get limits of their own, since each costs a search.
_KNOTS = 6
# A mean beyond this is taken as this, which already gives the count no upper limit.
_ENDLESS = 1e16


class Count(Estimate):
    """A prediction that also knows the chance of so many or fewer."""

    at_most: Callable[[int], float] | None = None


class Predictor:
    """Adds up the three errors of a future count: the parameters, chance, and overdispersion."""

    def __init__(self, uncertainty: Uncertainty, dispersion: Test) -> None:
        self.uncertainty, self.level = uncertainty, uncertainty.level
        self.z = float(special.ndtri((1 + self.level) / 2))
        self.overdispersion = overdispersion(dispersion)
        if self.overdispersion > 1:
            # The overdispersion is itself estimated, from few periods: widen as Student's t would.
            self.overdispersion *= float(special.stdtrit(dispersion.dof, (1 + self.level) / 2) / self.z) ** 2

    @classmethod
    def of(cls, fit: Fit, level: float) -> "Predictor":
        solution = fit.solution
        quick = fit.analysis.records.failures > _MANY and not (
            solution.on_bound or solution.ridge or solution.sample
        )
        return cls(
            Delta(solution, level) if quick else fit.uncertainty_at(level, these_assets=True), fit.dispersion
        )

    def counts(self, expected: Sequence[Figure], units: float) -> list[Count]:
        """Predictions for some periods and, last, for their total. `units` is how many can fail at most."""
        if isinstance(self.uncertainty, Posterior):
            each = map(self.uncertainty.distribution, expected)
            return [
                self.count(own.estimate(self.level), units, nodes=own.quantiles(special.ndtr(_NODES)))
                for own in each
            ]
        means = [self.uncertainty.estimate(figure, positive=True) for figure in expected]
        if len(means) > 2 * _KNOTS and all(0 < mean.value < math.inf for mean in means):
            # The limits' ratio to the value changes slowly from period to period.
            knots = np.unique(np.geomspace(1, len(means) - 1, _KNOTS).round().astype(int)) - 1
            ratios = np.clip(
                [(means[k].lower / means[k].value, means[k].upper / means[k].value) for k in knots],
                1e-30,
                1e30,
            )
            lower, upper = (
                np.exp(np.interp(np.arange(len(means) - 1), knots, side)) for side in np.log(ratios).T
            )
            means[:-1] = [
                Estimate(m.value, m.stderr, m.value * low, m.value * high)
                for m, low, high in zip(means, lower, upper, strict=False)
            ]
        return [self.count(mean, units) for mean in means]

    def count(self, mean: Estimate, units: float, scatter: float = 1.0, nodes: Array | None = None) -> Count:
        """The `stderr` is the standard deviation of the prediction. `scatter` is the variance of renewals
        over their mean, which is under 1 for parts that wear out. `nodes` are the mean's own quantiles.
        """
        if not math.isfinite(mean.value):
            return Count(mean.value)

        tail = (1 - self.level) / 2

        @cache
        def distribution(lower: float, upper: float) -> Callable[[int], float]:
            means = np.minimum(self._plausible_means(mean.value, lower, upper, nodes), min(units, 1e15))
            return cache(self._distribution(means, units, scatter * self.overdispersion))

        def quantiles(lower: float, upper: float) -> tuple[float, float]:
            at_most = distribution(lower, upper)
            return whole_quantile(at_most, tail), whole_quantile(at_most, 1 - tail)

        def limits() -> tuple[float, float]:
            if not isinstance(mean, Searched):
                return quantiles(mean.lower, mean.upper)
            # A count's limits are whole numbers that rise with those of its mean. Where the least and the
            # most that one of those can be give the same, as with most small counts, it need not be sought.
            upper = mean.reaches(1)
            upper = upper if upper >= _ENDLESS else mean.upper
            least, at_most = quantiles(0.0, upper), distribution(mean.reaches(-1), upper)
            pairs = zip(least, (tail, 1 - tail), strict=True)
            return (
                least
                if all(k == math.inf or at_most(int(k)) >= p for k, p in pairs)
                else quantiles(mean.lower, upper)
            )

        chance = math.sqrt(max(scatter * mean.value * (1 - mean.value / max(units, 1)), 0))
        count = Count.deferred(
            mean.value, math.sqrt(self.overdispersion) * math.hypot(chance, mean.stderr), limits
        )
        vars(count)["at_most"] = lambda most: distribution(mean.lower, mean.upper)(most)
        return count

    def _plausible_means(self, value: float, lower: float, upper: float, nodes: Array | None) -> Array:
        """The expected count at normal nodes; unless they are known, through its interval on a square-root
        scale.
        """
        centre, low, high = np.sqrt(np.minimum([value, lower, upper], _ENDLESS))
        reach = (
            np.where(_NODES < 0, centre - low, high - centre) * _NODES / self.z
            if nodes is None
            else np.sqrt(np.minimum(nodes, _ENDLESS)) - centre
        )
        return np.asarray(np.maximum(centre + reach * math.sqrt(self.overdispersion), 0) ** 2)

    def _distribution(self, means: Array, units: float, scatter: float) -> Callable[[int], float]:
        def chance_of_at_most(k: int) -> float:
            if k >= units:
                return 1.0
            if scatter > 1 + 1e-9:
                chances = special.betainc(np.maximum(means, 1e-300) / (scatter - 1), k + 1, 1 / scatter)
            elif scatter < 1 - 1e-9:
                # Binomial, with as many trials as give that mean and variance.
                chances = special.betaincc(
                    k + 1, np.maximum(means / (1 - scatter) - k, 1e-300), 1 - max(scatter, 1e-9)
                )
            elif math.isfinite(units):
                chances = special.betaincc(k + 1, units - k, means / units)
            else:
                chances = special.gammaincc(k + 1, means)
            return float(_WEIGHTS @ chances)

        return chance_of_at_most
