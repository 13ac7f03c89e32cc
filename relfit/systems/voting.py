"""The chance that k of n unlike parts work, by convolution in logarithms.

The largest group of equal parts is summed in closed form, so its size costs nothing. For the others,
only outcomes below k (or below n − k + 1, counting failures) are told apart.
"""

import numpy as np
from scipy import special

from relfit.errors import InputError
from relfit.support import limits
from relfit.support.arrays import Array, log1mexp


def check_size(counts: Array, k: int) -> None:
    most, terms, length = min(k, counts.sum() - k + 1), 0.0, 1.0
    for count in np.sort(counts)[:-1]:
        terms += length * min(count + 1, most)
        length = min(length + count, most)
    if terms > limits.VOTING_TERMS:
        raise InputError(
            f"This k-out-of-n block of unlike members needs {terms:,.0f} terms, and the limit is "
            f"{limits.VOTING_TERMS:,}. Any number of equal members is free: merge kinds that are nearly "
            "alike."
        )


def _log_binomial(n: float, hits: Array, log_p: Array, log_q: Array) -> Array:
    """ln of the chance of each number of hits (rows) at each time (columns)."""
    hits = hits[:, None]
    ways = -np.log1p(n) - special.betaln(n - hits + 1, hits + 1)
    terms = ways + np.where(hits > 0, hits * log_p, 0.0) + np.where(hits < n, (n - hits) * log_q, 0.0)
    return np.where((hits >= 0) & (hits <= n), terms, -np.inf)


def _log_at_least(n: float, hits: Array, log_p: Array, log_q: Array) -> Array:
    need = hits[:, None]
    inside = np.clip(need, 1, max(n, 1))
    # From whichever of p and q is small, since the other has lost its digits.
    chance = np.where(
        log_p < log_q,
        special.betainc(inside, n - inside + 1, np.exp(log_p)),
        special.betaincc(n - inside + 1, inside, np.exp(log_q)),
    )
    # Where the tail underflows, it is a geometric series from its first term.
    ratio = np.minimum((n - inside) / (inside + 1) * np.exp(log_p - log_q), 0.999999)
    deep = _log_binomial(n, inside[:, 0], log_p, log_q) - np.log1p(-ratio)
    return np.where(
        need <= 0, 0.0, np.where(need > n, -np.inf, np.where(chance > 1e-280, np.log(chance), deep))
    )


def _convolved(counts: Array, most: int, log_p: Array, log_q: Array) -> tuple[Array, Array]:
    """ln P(exactly j hits) for j below `most`, and ln P(`most` or more)."""
    exact, beyond = np.zeros((1, log_p.shape[1])), np.full(log_p.shape[1], -np.inf)
    for n, p, q in zip(counts.tolist(), log_p, log_q, strict=True):
        beyond = np.logaddexp(
            beyond, np.logaddexp.reduce(exact + _log_at_least(n, most - np.arange(len(exact)), p, q), axis=0)
        )
        own = _log_binomial(n, np.arange(min(n + 1, most)), p, q)
        short, long = sorted((exact, own), key=len)
        exact = np.full((min(len(short) + len(long) - 1, most), len(p)), -np.inf)
        for shift, row in enumerate(short):
            part = exact[shift : shift + len(long)]
            part[:] = np.logaddexp(part, row + long[: len(part)])
    return exact, beyond


def _split(
    counts: Array, most: int, log_p: Array, log_q: Array
) -> tuple[Array, Array, tuple[float, Array, Array]]:
    largest = int(counts.argmax())
    others = [index for index in range(len(counts)) if index != largest and counts[index]]
    exact, beyond = _convolved(counts[others], most, log_p[others], log_q[others])
    return exact, beyond, (float(counts[largest]), log_p[largest], log_q[largest])


def spent_of_vote(counts: Array, k: int, spent: Array) -> Array:
    """−ln P(at least k work)."""
    failing = int(counts.sum()) - k + 1
    working, failed = -spent, log1mexp(spent)
    need, log_p, log_q = (k, working, failed) if k <= failing else (failing, failed, working)
    exact, beyond, (n, p, q) = _split(counts, need, log_p, log_q)
    lacking = need - np.arange(len(exact))
    reached = np.logaddexp(beyond, np.logaddexp.reduce(exact + _log_at_least(n, lacking, p, q), axis=0))
    missed = np.logaddexp.reduce(exact + _log_at_least(n, n - lacking + 1, q, p), axis=0)
    works, fails = (reached, missed) if k <= failing else (missed, reached)
    return np.where(fails < works, -log1mexp(-fails), -works)


def log_exactly(counts: Array, working: int, spent: Array) -> Array:
    """ln P(exactly so many work)."""
    failing = int(counts.sum()) - working
    hits, log_p, log_q = (
        (working, -spent, log1mexp(spent)) if working <= failing else (failing, log1mexp(spent), -spent)
    )
    exact, _, (n, p, q) = _split(counts, hits + 1, log_p, log_q)
    return np.asarray(
        np.logaddexp.reduce(exact + _log_binomial(n, hits - np.arange(len(exact)), p, q), axis=0)
    )
