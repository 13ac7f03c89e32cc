"""A weighted sample of a distribution, and the quantiles of any figure from few evaluations of it."""

import base64
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from relfit.estimates import Estimate
from relfit.support.arrays import Array

_EVALUATED = 512  # points, since a figure may cost a quadrature at each
_MOST_SQUARED = 8  # coordinates; with more, the quadratic is a plane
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
    terms: Array  # of a quadratic, at every point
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

    @cached_property
    def _subset(self) -> _Subset:
        scores = np.array([_normal_scores(column, self.weights) for column in self.points.T])
        i, j = np.tril_indices(len(scores) * (len(scores) <= _MOST_SQUARED))
        terms = np.vstack([np.ones(len(self.weights)), scores, scores[i] * scores[j]]).T
        rows, weights = self._priority(_EVALUATED)
        return _Subset(
            rows, weights, terms, np.linalg.pinv(terms[rows] * np.sqrt(weights)[:, None]) * np.sqrt(weights)
        )

    @property
    def evaluated(self) -> Array:
        """The points at which a figure is worked out."""
        return np.asarray(self.points[self._subset.rows])

    def distribution(self, values: Array) -> Distribution:
        """From a figure's values at the `evaluated` points. A quadratic through their ranks is a control
        variate: it says at which share of those points each quantile of the whole sample lies.
        """
        rows, weights, terms, to_quadratic = self._subset
        if not (known := ~np.isnan(values)).all() or values.min() == values.max():
            return Distribution(values[known], weights[known])
        ranks = terms @ (to_quadratic @ _normal_scores(values, weights))
        order = np.argsort(ranks[rows])

        def moved(shares: Any) -> Array:
            wanted = weighted_quantiles(ranks, self.weights, shares)
            return np.asarray(np.interp(wanted, ranks[rows][order], _shares_below(weights[order])))

        return Distribution(values, weights, moved)

    def bands(self, curves: Sequence[Array], level: float) -> Array:
        """Three rows, from a curve at each of the `evaluated` points: its medians, and their limits."""
        shares = _middle_and_tails(level)
        return np.transpose([self.distribution(values).quantiles(shares) for values in np.transpose(curves)])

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
