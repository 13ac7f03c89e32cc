"""The distribution of availability K = β/(λ + β) when both rates are gamma (Czaplicki)."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from relfit.models import quadrature
from relfit.stats.gamma import RateBelief
from relfit.support import checks
from relfit.support.arrays import Array, Times, elementwise


class _LogOdds:
    """x = ln(K/(1 − K)). For each pair of gammas, x − ln(γ/δ) is the log-odds of a Beta(b, a) variable.

    Working in x keeps the digits of 1 − K when K is 0.99999.
    """

    def __init__(self, failure: RateBelief, repair: RateBelief) -> None:
        up, down = failure.gammas, repair.gammas
        weight = np.outer(up.weight, down.weight).ravel()
        kept = weight > 1e-9
        self.weight = weight[kept] / weight[kept].sum()
        self.a, self.b = np.repeat(up.shape, len(down.shape))[kept], np.tile(down.shape, len(up.shape))[kept]
        self.shift = np.subtract.outer(np.log(up.rate), np.log(down.rate)).ravel()[kept]
        self.log_beta = special.betaln(self.a, self.b)

    def density(self, x: Array) -> Array:
        y = x[:, None] - self.shift
        return np.asarray(
            np.exp(self.b * y - (self.a + self.b) * np.logaddexp(0, y) - self.log_beta) @ self.weight
        )

    def tail(self, x: Array, upper: bool = False) -> Array:
        """From whichever end the beta variable is nearer, since the other rounds to 1."""
        y = x[:, None] - self.shift
        near = special.betainc(
            np.where(y < 0, self.b, self.a), np.where(y < 0, self.a, self.b), special.expit(-np.abs(y))
        )
        return np.asarray(np.where((y < 0) != upper, near, 1 - near) @ self.weight)

    def quantile(self, p: float) -> float:
        """By Newton's method from the normal approximation, which is close unless the counts are few."""
        centres = self.shift + special.digamma(self.b) - special.digamma(self.a)
        centre = float(self.weight @ centres)
        sd = math.sqrt(
            self.weight @ (special.zeta(2, self.a) + special.zeta(2, self.b) + (centres - centre) ** 2)
        )
        x = np.array([centre + sd * special.ndtri(p)])
        for _ in range(6 if len(self.weight) > 1 else 0):
            step = float((p - self.tail(x)[0]) / max(self.density(x)[0], 1e-300))
            if not abs(step) < sd:
                break
            x += step
            if abs(step) < 1e-5 * sd:
                return float(x[0])
        return self._bracketed_quantile(p)

    def _bracketed_quantile(self, p: float) -> float:
        from scipy.optimize import brentq

        with np.errstate(divide="ignore"):
            each = (
                self.shift
                + np.log(special.betaincinv(self.b, self.a, p))
                - np.log(special.betainccinv(self.a, self.b, p))
            )
        if len(each) == 1:
            return float(each[0])
        low, high = np.clip([each.min() - 0.01, each.max() + 0.01], -700, 700)

        def excess(x: float) -> float:
            return float(self.tail(np.array([x]))[0]) - p

        return (
            -math.inf
            if excess(low) > 0
            else math.inf
            if excess(high) < 0
            else float(brentq(excess, low, high, xtol=1e-11))
        )

    @cached_property
    def _edges(self) -> Array:
        """Panels that hold all but a trace of the probability and resolve the narrowest part."""
        modes, widths = self.shift + np.log(self.b / self.a), np.sqrt(1 / self.a + 1 / self.b)
        centre, narrow = modes[widths.argmin()], min(float(widths.min()), 1.0)
        reach = np.max(np.abs(modes - centre) + 10 * widths + 40 / np.minimum(self.a, self.b))
        steps = narrow * 2.5 ** np.arange(math.ceil(math.log(reach / narrow, 2.5)) + 1)
        return np.asarray(centre + np.concatenate([-steps[::-1], [0], steps]))

    def expect(self, function: Callable[[Array], Array], kink: float | None = None) -> float:
        edges = self._edges if kink is None else np.unique(np.append(self._edges, np.clip(kink, -700, 700)))
        return float(quadrature.panels(lambda x: function(x) * self.density(x), edges, 1e-10)[1].sum())

    @cached_property
    def mean_down(self) -> float:
        """The mean of 1 − K. Dividing by the total cancels the rounding of the beta function for
        huge shapes.
        """
        return self.expect(lambda x: special.expit(-x)) / self.expect(np.ones_like)


@dataclass(frozen=True, eq=False)
class Availability:
    """The long-run share of time that an asset is up.

    If the priors were estimated from counts, `mean`, `median`, `mode` and `plug_in` take them as fitted,
    while everything that states uncertainty also allows for the priors' own.
    """

    failure: RateBelief
    repair: RateBelief

    @cached_property
    def _whole(self) -> _LogOdds:
        return _LogOdds(self.failure, self.repair)

    @cached_property
    def _fitted(self) -> _LogOdds:
        if self.failure.averaged is None and self.repair.averaged is None:
            return self._whole
        return _LogOdds(*(RateBelief(belief.shape, belief.rate) for belief in (self.failure, self.repair)))

    def density(self, k: Times) -> Any:
        def density(values: Array) -> Array:
            inside = (values > 0) & (values < 1)
            return np.where(inside, self._whole.density(special.logit(values)) / (values * (1 - values)), 0.0)

        return elementwise(density, k)

    def cdf(self, k: Times) -> Any:
        return elementwise(lambda values: self._whole.tail(special.logit(np.clip(values, 0, 1))), k)

    def chance_of(self, target: Times) -> Any:
        """The chance that the availability is at least `target`."""
        return elementwise(
            lambda values: self._whole.tail(special.logit(np.clip(values, 0, 1)), upper=True), target
        )

    def quantile(self, p: Times) -> Any:
        def quantiles(shares: Array) -> Array:
            return np.asarray(
                special.expit([self._whole.quantile(checks.probability("p", share)) for share in shares])
            )

        return elementwise(quantiles, p)

    def interval(self, level: float = 0.95) -> tuple[float, float]:
        """The central credible interval."""
        level = checks.probability("level", level)
        return self.quantile((1 - level) / 2), self.quantile((1 + level) / 2)

    def mean(self) -> float:
        return 1 - self._fitted.mean_down

    def median(self) -> float:
        return float(special.expit(self._fitted.quantile(0.5)))

    def sd(self) -> float:
        down = self._whole.mean_down
        return math.sqrt(self._whole.expect(lambda x: (special.expit(-x) - down) ** 2))

    def mean_abs_dev(self) -> float:
        down = self._whole.mean_down
        return self._whole.expect(lambda x: np.abs(special.expit(-x) - down), -float(special.logit(down)))

    def mode(self) -> float:
        """In the odds o the density is o^(b−1)·(1 + o)²/(γ + δo)^(a+b), whose turning points solve a
        quadratic.
        """
        a, b, ratio = self.failure.shape, self.repair.shape, self.failure.rate / self.repair.rate
        if min(a, b) < 1:
            # The density is infinite at an end; at both, take the one that holds more of the probability.
            return float(a < 1 <= b or (a < 1 and self.median() >= 0.5))
        first, middle, last = 1 - a, (b + 1) * ratio - (a + 1), (b - 1) * ratio
        # With a, b ≥ 1 the roots are real. This form of them loses no digits.
        q = -(middle + math.copysign(math.hypot(middle, 2 * math.sqrt(-first * last)), middle)) / 2
        roots = [root for root in (first and q / first, q and last / q) if root > 0]
        best = max(
            [1e-200, 1e200, *roots],
            key=lambda o: (b - 1) * math.log(o) + 2 * math.log1p(o) - (a + b) * math.log(ratio + o),
        )
        return best / (1 + best) if best > 1e-200 else 0.0

    def plug_in(self) -> float:
        """K at the mean rates."""
        return self.repair.mean() / (self.failure.mean() + self.repair.mean())

    def sample(self, size: int, seed: int | np.random.Generator | None = None) -> Array:
        random, whole = np.random.default_rng(seed), self._whole
        part = random.choice(len(whole.weight), checks.whole("size", size), p=whole.weight)

        def log_gamma(shape: Array) -> Array:
            # A gamma variable of small shape underflows to 0; its logarithm, drawn this way, does not.
            return np.asarray(np.log(random.gamma(shape + 1)) - random.exponential(size=len(shape)) / shape)

        return np.asarray(
            special.expit(whole.shift[part] + log_gamma(whole.b[part]) - log_gamma(whole.a[part]))
        )

    def __repr__(self) -> str:
        lower, upper = self.interval()
        return f"<Availability: mean {self.mean():.6g}, 95% from {lower:.6g} to {upper:.6g}>"
