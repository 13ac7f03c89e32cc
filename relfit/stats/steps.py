"""A test for a step in a rate, at a moment that is not known."""

from typing import NamedTuple

import numpy as np
from scipy import special

from relfit.support.arrays import Array


class Steps(NamedTuple):
    """For each series: the first span after its clearest step, the rates around it, and its p-value."""

    first: Array
    before: Array
    after: Array
    # The belief about the rate after it is the gamma of this shape and rate: the failures, or Jeffreys' half
    # of one, and the time, each over the dispersion.
    shape: Array
    rate: Array
    p_value: Array


def _dispersion(counts: Array, times: Array, first: Array) -> Array:
    """How many times Poisson's the variance is about each series' two levels; at least the usual."""
    late = np.arange(counts.shape[1]) >= first[:, None]
    levels = (
        (counts * side).sum(axis=1, keepdims=True) / (times * side).sum(axis=1, keepdims=True)
        for side in (late, ~late)
    )
    expected = np.where(late, *levels) * times
    squares = np.where(expected > 0, (counts - expected) ** 2 / expected, 0).sum(axis=1)
    dof = np.maximum((expected > 0).sum(axis=1) - 2, 1)
    if not special.chdtrc(dof.sum(), squares.sum()) < 0.2:
        return np.ones(len(counts))
    # Bursts add to the variance in proportion to the mean count.
    means = counts.sum(axis=1) / np.maximum((times > 0).sum(axis=1), 1)
    usual = 1 + means * max(float((squares - dof).sum() / (dof * means).sum()), 0.0)
    dispersion = np.maximum((squares + 10 * usual) / (dof + 10), usual)
    # Bursts are also more skewed than scaled Poisson counts, so their excess counts twice.
    return np.asarray(2 * dispersion - 1)


def steps(counts: Array, times: Array) -> Steps:
    """From a row of counts and a row of exposures for each series.

    Given their total, the failures after a moment are binomial. The p-value is the least of those tails,
    times the number of moments and sides tried, after scaling the counts for their overdispersion.
    """
    late, later = (np.cumsum(table[:, ::-1], axis=1)[:, ::-1] for table in (counts, times))
    rows = np.arange(len(counts))
    with np.errstate(all="ignore"):
        total, share = late[:, :1], later / later[:, :1]
        tried = (share > 1e-9) & (share < 1 - 1e-9)

        def tails(dispersion: Array) -> Array:
            after, before = late / dispersion[:, None], (total - late) / dispersion[:, None]
            more = np.where(after > 0, special.betainc(after, before + 1, share), 1.0)
            fewer = np.where(before > 0, special.betainc(before, after + 1, 1 - share), 1.0)
            return np.where(tried, np.minimum(more, fewer), 1.0)

        # Tails that underflow would tie, so the step is placed by the likelihood.
        gain = special.xlogy(late, late / share) + special.xlogy(total - late, (total - late) / (1 - share))
        first = np.where(tried, gain, -np.inf).argmax(axis=1)
        dispersion = _dispersion(counts, times, first)
        p = 2 * np.maximum(tried.sum(axis=1), 1) * tails(dispersion)[rows, first]
        early, earlier = total[:, 0] - late[rows, first], later[:, 0] - later[rows, first]
        return Steps(
            first,
            early / earlier,
            late[rows, first] / later[rows, first],
            np.maximum(late[rows, first] / dispersion, 0.5),
            later[rows, first] / dispersion,
            np.minimum(p, 1),
        )
