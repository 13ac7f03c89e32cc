"""A weighted sample of a distribution, and the quantiles of any figure from few evaluations of it."""

import base64
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from relfit.estimates import Estimate
from relfit.support.arrays import Array

# A figure is worked out at so many points, and at the larger number if a quadratic cannot rank them.
_FEW, _MANY = 256, 1024
_RANKED = 0.06  # the quadratic's misfit, in standard deviations, up to which it can
_MOST_SQUARED = 8  # with more coordinates it is a plane
_HUGE = 1e300


def _shares_below(weights: Array) -> Array:
    """For sorted points, the share of the weight below the middle of each."""
    return np.asarray((np.cumsum(weights) - weights / 2) / weights.sum())


def _normal_scores(values: Array, weights: Array) -> Array:
    place = np.unique(values, return_inverse=True)[1]
    return np.asarray(special.ndtri(_shares_below(np.bincount(place, weights)))[place])


def weighted_quantiles(values: Array, weights: Array, shares: Any) -> Array:
    order = np.argsort(values, kind="stable")
    found = np.interp(shares, _shares_below(weights[order]), np.clip(values[order], -_HUGE, _HUGE))
    return np.asarray(np.where(np.abs(found) > 1e-20 * _HUGE, np.copysign(np.inf, found), found))


def _middle_and_tails(level: float) -> list[float]:
    return [0.5, (1 - level) / 2, (1 + level) / 2]


class _Subset(NamedTuple):
    rows: Array
    weights: Array
    to_quadratic: Array  # least squares, from values at the rows to coefficients


class Distribution(NamedTuple):
    """Of one figure: its values at some points, with the shares at which to read them."""

    values: Array
    weights: Array
    moved: Callable[[Any], Array] = np.asarray

    def quantiles(self, shares: Any) -> Array:
        if not len(self.values):
            return np.full(np.shape(shares), np.nan)
        return weighted_quantiles(self.values, self.weights, self.moved(shares))

    def estimate(self, level: float) -> Estimate:
        """The median and the standard deviation, with equal tails."""
        value, lower, upper = self.quantiles(_middle_and_tails(level)).tolist()
        finite = len(self.values) and (np.abs(self.values) < 1e150).all()
        sd = float(np.sqrt(np.cov(self.values, aweights=self.weights, ddof=0))) if finite else np.nan
        return Estimate(value, sd, lower, upper)


@dataclass(frozen=True, eq=False)
class Sample:
    """Its points are a low-discrepancy sequence, so any first part of them is spread evenly too."""

    points: Array
    weights: Array
    _known: dict[int, Any] = field(default_factory=dict)

    @property
    def effective_size(self) -> float:
        """Kish's."""
        return float(self.weights.sum() ** 2 / (self.weights @ self.weights))

    @property
    def medians(self) -> Array:
        return np.array([weighted_quantiles(column, self.weights, 0.5) for column in self.points.T])

    @property
    def covariance(self) -> Array:
        return np.atleast_2d(np.cov(self.points.T, aweights=self.weights, ddof=0))

    def mapped(self, onto: Array) -> "Sample":
        return Sample(self.points @ onto.T, self.weights)

    def _priority(self, size: int) -> tuple[Array, Array]:
        """Priority sampling (Duffield, Lund and Thorup 2007), with a point's place as its random number."""
        priority = self.weights * len(self.weights) / (np.arange(len(self.weights)) + 0.5)
        order = np.argsort(-priority, kind="stable")
        rows = np.sort(order[:size])
        return rows, np.maximum(self.weights[rows], priority[order[size:]].max(initial=0))

    def thinned(self, size: int) -> "Sample":
        """At most so many of its points, in the single precision in which they are saved."""
        rows, weights = self._priority(min(size, int((self.weights > 1e-9 * self.weights.max()).sum())))
        points, weights = (
            own.astype("<f4").astype(float) for own in (self.points[rows], weights / weights.max())
        )
        return Sample(points, weights)

    @property
    def _terms(self) -> Array:
        if 0 not in self._known:
            scores = np.array([_normal_scores(column, self.weights) for column in self.points.T])
            i, j = np.tril_indices(len(scores) * (len(scores) <= _MOST_SQUARED))
            self._known[0] = np.vstack([np.ones(len(self.weights)), scores, scores[i] * scores[j]]).T
        return np.asarray(self._known[0])

    def _subset(self, size: int) -> _Subset:
        if size not in self._known:
            rows, weights = self._priority(size)
            roots = np.sqrt(weights)
            self._known[size] = _Subset(
                rows, weights, np.linalg.pinv(self._terms[rows] * roots[:, None]) * roots
            )
        found: _Subset = self._known[size]
        return found

    def _distribution(self, subset: _Subset, values: Array) -> tuple[Distribution, float]:
        """A quadratic through the values' ranks is a control variate: it says at which share of the subset
        each quantile of the whole sample lies. Also its misfit, among the values that are finite.
        """
        known, finite = ~np.isnan(values), np.isfinite(values)
        if not known.all() or not finite.any() or values.min() == values.max():
            return Distribution(values[known], subset.weights[known]), 0.0
        scores = _normal_scores(values, subset.weights)
        ranks = self._terms @ (subset.to_quadratic @ scores)
        own = ranks[subset.rows]
        order = np.argsort(own)

        def moved(shares: Any) -> Array:
            wanted = weighted_quantiles(ranks, self.weights, shares)
            return np.asarray(np.interp(wanted, own[order], _shares_below(subset.weights[order])))

        misses = _normal_scores(own[finite], subset.weights[finite]) - _normal_scores(
            values[finite], subset.weights[finite]
        )
        misfit = np.sqrt(np.average(misses**2, weights=subset.weights[finite]))
        return Distribution(values, subset.weights, moved), float(misfit)

    def distribution(self, figure: Callable[[Array], float]) -> Distribution:
        """Of a function of a point."""
        values: dict[int, float] = {}
        for size in (_FEW, _MANY):
            rows = self._subset(size).rows.tolist()
            values |= {row: figure(self.points[row]) for row in rows if row not in values}
            found, misfit = self._distribution(self._subset(size), np.array([values[row] for row in rows]))
            if misfit < _RANKED:
                break
        return found

    def bands(self, curve: Callable[[Array], Array], level: float) -> Array:
        """Three rows: the medians of a curve that is a function of a point, and their limits."""
        subset, shares = self._subset(2 * _FEW), _middle_and_tails(level)
        values = np.array([curve(point) for point in self.points[subset.rows]])
        return np.transpose([self._distribution(subset, own)[0].quantiles(shares) for own in values.T])

    def saved(self) -> str:
        return base64.b64encode(np.column_stack([self.points, self.weights]).astype("<f4").tobytes()).decode()

    @classmethod
    def restored(cls, text: str, size: int) -> "Sample":
        table = (
            np.frombuffer(base64.b64decode(text, validate=True), "<f4").reshape(-1, size + 1).astype(float)
        )
        if not (np.isfinite(table).all() and table[:, -1].min() > 0):
            raise ValueError("not a sample")
        return cls(table[:, :-1], table[:, -1])
