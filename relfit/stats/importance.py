"""Adaptive importance sampling from a mixture of Student's t (Cappé and others 2008)."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import scipy
from scipy import special

from relfit.stats.sample import Sample
from relfit.support.arrays import Array

_DOF = 5  # tails that are longer than any posterior's, at a small loss where that is normal
_TRIAL, _ROUNDS = 1024, 10
# Adapting stops when a trial's effective share is above the first of these, or twice above the second.
_EVEN, _EFFICIENT = 0.9, 0.55
_MOST_PARTS = 6
# The weights' logarithms vary less than this about a normal curve that needs no correction.
_NORMAL = 0.02

LogDensity = Callable[[Array], Array]


class Part(NamedTuple):
    weight: float
    centre: Array
    covariance: Array

    @property
    def root(self) -> Array:
        sizes = np.sqrt(self.covariance.diagonal())
        correlation = self.covariance / np.outer(sizes, sizes) + 1e-10 * np.eye(len(sizes))
        return np.asarray(sizes[:, None] * np.linalg.cholesky(correlation))

    def distances(self, points: Array) -> tuple[Array, float]:
        """Mahalanobis' squared, and the logarithm of the part's weight over its volume."""
        root = self.root
        squares = (scipy.linalg.solve_triangular(root, (points - self.centre).T, lower=True) ** 2).sum(axis=0)
        return squares, math.log(self.weight) - float(np.log(root.diagonal()).sum())


def uniforms(count: int, size: int) -> Array:
    """Halton's sequence, with each base's digits shuffled so that the large bases are spread evenly too."""
    primes = [n for n in range(2, 20 + 10 * size) if all(n % k for k in range(2, math.isqrt(n) + 1))][:size]
    random, columns = np.random.default_rng(0), []
    for base in primes:
        places = np.arange(math.ceil(17 / math.log2(base)))
        digits = np.arange(count)[:, None] // base**places % base
        shuffled = np.array([np.argsort(random.random(base)) for _ in places])[places, digits]
        columns.append(shuffled @ (1 / base ** (places + 1)) + 0.5 / base ** len(places))
    return np.transpose(columns)


def _weighed(log_density: LogDensity, parts: Sequence[Part], count: int) -> tuple[Array, Array]:
    """Points from the mixture, and the logarithms of their weights."""
    size = len(parts[0].centre)
    shares = uniforms(count, size + 2)
    stretch = np.sqrt(_DOF / 2 / special.gammaincinv(_DOF / 2, shares[:, -1:]))
    points, weights = special.ndtri(shares[:, :size]) * stretch, np.cumsum([part.weight for part in parts])
    chosen = np.searchsorted(weights, shares[:, -2] * weights[-1])
    for place, part in enumerate(parts):
        points[chosen == place] = part.centre + points[chosen == place] @ part.root.T
    each = (part.distances(points) for part in parts)
    proposal = special.logsumexp(
        [top - (_DOF + size) / 2 * np.log1p(far / _DOF) for far, top in each], axis=0
    )
    return points, log_density(points) - proposal


def _tempered(logs: Array, least: float) -> Array:
    """The weights, flattened until they are worth so many points."""
    for power in 0.7 ** np.arange(80):
        weights = special.softmax(power * logs)
        if 1 / (weights @ weights) >= least:
            break
    return np.asarray(weights)


def _refitted(points: Array, weights: Array) -> list[Part]:
    """A normal mixture by EM, from slices along the points' longest axis."""
    worth, size = 1 / (weights @ weights), points.shape[1]
    whole = Sample(points, weights).covariance
    count = int(np.clip(worth // (10 * size), 1, _MOST_PARTS))
    order = np.argsort(points @ np.linalg.eigh(whole)[1][:, -1])
    shares = np.zeros((count, len(points)))
    shares[np.minimum(np.cumsum(weights[order]) * count, count - 1).astype(int), order] = 1
    for _ in range(12):
        parts = []
        for own in shares * weights:
            if (total := float(own.sum())) * worth > 1:
                # Drawn towards a share of the whole, so that a part of few points does not collapse.
                doubt = 1 / (1 + total * worth / size)
                covariance = (1 - doubt) * Sample(points, own).covariance + doubt * whole / count
                parts.append(Part(total, own @ points / total, covariance))
        each = (part.distances(points) for part in parts)
        shares = special.softmax([top - far / 2 for far, top in each], axis=0)
    return parts


def normal_sample(log_density: LogDensity, part: Part, count: int) -> Sample | None:
    """Of the normal curve itself, if a few points show that the density is no other."""
    scores = special.ndtri(uniforms(count, len(part.centre)))
    points = part.centre + scores @ part.root.T
    logs = log_density(points[:64]) + (scores[:64] ** 2).sum(axis=1) / 2
    return Sample(points, np.ones(count)) if logs.std() < _NORMAL * math.sqrt(len(part.centre)) else None


def importance_sample(log_density: LogDensity, parts: Sequence[Part], count: int) -> Sample:
    """From a first mixture, which is fitted again until its weights are even. The caller checks the sample's
    effective size. Floating-point warnings must be off.
    """
    tried = []
    for _ in range(_ROUNDS):
        points, logs = _weighed(log_density, parts, _TRIAL)
        worth, possible = (
            Sample(points, special.softmax(logs)).effective_size / _TRIAL,
            np.isfinite(logs).sum(),
        )
        tried.append((worth, parts))
        # A mixture that has not been fitted again may look even only because it misses a long tail.
        settled = len(tried) > 2 and min(worth, tried[-2][0]) > _EFFICIENT
        if settled or not worth < _EVEN or possible <= 2 * points.shape[1]:
            break
        parts = _refitted(points, _tempered(logs, min(60 + 10 * points.shape[1], possible / 2)))
    worth, parts = tried[-1] if tried[-1][0] > _EFFICIENT else max(tried, key=lambda trial: trial[0])
    points, logs = _weighed(log_density, parts, count * (1 if worth > _EFFICIENT else 2))
    return Sample(points, special.softmax(logs))
