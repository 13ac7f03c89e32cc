"""Seeded draws, by which uncertainty travels from a fit to any figure."""

import numpy as np

from relfit.support.arrays import Array

SEED = 0


def normal_draws(random: np.random.Generator, covariance: Array, count: int) -> Array:
    """Rows with mean 0. Cholesky's root is unique, so that rounding in the covariance cannot reorder them."""
    sizes = np.sqrt(covariance.diagonal())
    correlation = covariance / np.outer(sizes, sizes)
    root = sizes[:, None] * np.linalg.cholesky((correlation + correlation.T) / 2 + 1e-10 * np.eye(len(sizes)))
    # A coordinate's draws stay the same when more coordinates follow it.
    return np.asarray((root @ random.standard_normal((len(sizes), count))).T)


def gamma_factors(random: np.random.Generator, variances: Array, count: int) -> Array:
    """Rows of independent factors with mean 1 and these variances."""
    variances = np.maximum(variances, 1e-12)
    return random.gamma(1 / variances, variances, (count, len(variances)))
