"""Tests of what the Bayesian method assumes, and the interval for when times are not exponential."""

import math
from collections.abc import Sequence
from concurrent.futures import Executor
from functools import partial

import numpy as np
from scipy import special

from relfit.estimates import Estimate, Test
from relfit.repairable.priors import gamma_shapes
from relfit.stats.trend import laplace
from relfit.support import parallel
from relfit.support.arrays import Array, dot

_LEAST_TIMES = 8
_BOOTSTRAP_CHUNKS = 8
_CHUNK_DRAWS = 250


def _kolmogorov_distance(rates: Array, estimator: str) -> Array:
    shape = gamma_shapes(rates, estimator)[..., None]
    fitted = special.gammainc(shape, np.sort(rates) * shape / rates.mean(axis=-1, keepdims=True))
    size = rates.shape[-1]
    return np.asarray(np.abs(fitted - (np.arange(size) + 0.5) / size).max(axis=-1) + 0.5 / size)


def _simulated_distances(seed: int, shape: float, size: int, estimator: str) -> Array:
    draws = np.random.default_rng([2001, seed]).gamma(shape, size=(_CHUNK_DRAWS, size))
    with np.errstate(all="ignore"):
        return _kolmogorov_distance(np.maximum(draws, 1e-300), estimator)


def kolmogorov(rates: Array, estimator: str, jobs: int = 1, executor: Executor | None = None) -> Test:
    """Whether the rates are gamma. The p-value is by a seeded bootstrap that fits each sample anew."""
    if len(rates) < 4:
        return Test(remark="it needs four assets or more")
    distance = float(_kolmogorov_distance(rates, estimator))
    task = partial(
        _simulated_distances,
        shape=float(gamma_shapes(rates, estimator)),
        size=len(rates),
        estimator=estimator,
    )
    simulated = np.concatenate(parallel.run_all(task, range(_BOOTSTRAP_CHUNKS), "Bootstrap", jobs, executor))
    return Test(
        distance,
        None,
        (1 + int((simulated >= distance).sum())) / (1 + len(simulated)),
        f"{len(simulated):,} bootstrap samples",
    )


def homogeneity(counts: Array, times: Array) -> Test:
    """Whether all assets share one rate, by Pearson's χ²."""
    counts, times = counts[times > 0], times[times > 0]
    if len(counts) < 2 or not counts.any():
        return Test(remark="it needs two assets and an event")
    expected = counts.sum() * times / times.sum()
    statistic, dof = float(np.sum((counts - expected) ** 2 / expected)), len(counts) - 1
    remark = "approximate: some assets expect under one event" if expected.min() < 1 else ""
    return Test(statistic, dof, float(special.chdtrc(dof, statistic)), remark)


def _too_few() -> Test:
    return Test(remark=f"it needs {_LEAST_TIMES} times or more")


def trend(ups: Sequence[Array], uptimes: Array) -> Test:
    """Laplace's test on each asset's running time, pooled. Positive means that failures come ever faster."""
    watch = np.repeat(uptimes, [len(up) for up in ups])
    if len(watch) < _LEAST_TIMES or not watch.any():
        return _too_few()
    return laplace(np.concatenate([np.cumsum(up) for up in ups]), watch, np.ones(len(watch)))


def _as_uniform(spells: Sequence[Array]) -> Array:
    """Values that are independent and uniform if each asset's times are exponential, whatever its rate.

    Given the sum of the last m times, the first of them is that sum times a Beta(1, m − 1) variable.
    """
    parts = [np.empty(0)]
    for times in spells:
        if len(times) > 1:
            rest = np.cumsum(times[::-1])[::-1][:-1]
            share = np.divide(times[:-1], rest, out=np.zeros(len(rest)), where=rest > 0)
            parts.append(1 - np.clip(1 - share, 0, 1) ** np.arange(len(times) - 1, 0, -1))
    return np.concatenate(parts)


def exponential(spells: Sequence[Array]) -> Test:
    """Kolmogorov's test that the times are exponential, each asset having its own rate."""
    if (size := len(values := np.sort(_as_uniform(spells)))) < _LEAST_TIMES:
        return _too_few()
    distance = float(np.abs(values - (np.arange(size) + 0.5) / size).max() + 0.5 / size)
    if size > 10_000:
        # The limit with its first correction  is then as good as exact, and far quicker.
        return Test(distance, None, float(special.kolmogorov(size**0.5 * distance + size**-0.5 / 6)))
    from scipy import stats

    return Test(distance, None, float(stats.kstwo.sf(distance, size)))


def serial_correlation(spells: Sequence[Array]) -> Test:
    """Ljung and Box's test at lag 1, on each asset's ranks so that one long time cannot decide it."""
    # Ranks among few times are negatively correlated by construction, so short series are left out.
    long = [times for times in spells if len(times) >= _LEAST_TIMES]
    sizes = np.array([len(times) for times in long], int)
    size, first = np.repeat(sizes, sizes), np.repeat(np.cumsum(sizes) - sizes, sizes)
    # All assets' times are ranked in one sort, of complex numbers whose real part tells the asset.
    _, place, ties = np.unique(
        first + 1j * np.concatenate([[], *long]), return_inverse=True, return_counts=True
    )
    ranks = ((np.cumsum(ties) - (ties - 1) / 2)[place] - first) / (size + 1) - 0.5
    if not ranks.any():
        return Test(remark=f"it needs an asset with {_LEAST_TIMES} times or more that differ")
    # That bias, −1/n for each asset, is removed by leaning every series on its own past by as much.
    series = ranks + np.roll(ranks, 1) * (np.arange(len(ranks)) > first) / size
    series, count = series - series.mean(), len(series)
    statistic = count * (count + 2) / (count - 1) * (dot(series[1:], series[:-1]) / dot(series, series)) ** 2
    return Test(statistic, 1, float(special.chdtrc(1, statistic)))


def normal_means(up: Array, down: Array, uptime: float, downtime: float, level: float) -> Estimate | None:
    """K = Tp/(Tp + Ta) with both mean times taken as normal (Czaplicki, eq. 13), by Fieller's theorem.

    The means share out all of the up and down time; the spreads come from the completed spells.
    """
    if min(len(up), len(down)) < 3 or not uptime or not downtime:
        return None
    value = uptime / (uptime + downtime)
    # Each mean's squared relative error, at the t quantile.
    reach = float(special.stdtrit(min(len(up), len(down)) - 1, (1 + level) / 2))
    up_error, down_error = (
        float(t.var(ddof=1) * len(t)) / total**2 for t, total in ((up, uptime), (down, downtime))
    )
    u, d = reach**2 * up_error, reach**2 * down_error
    root = math.sqrt(max(1 - (1 - u) * (1 - d), 0))
    # Multiples of the observed downtime per uptime that cannot be rejected.
    least, most = max(1 - d, 0) / (1 + root), (1 + root) / (1 - u) if u < 1 else math.inf
    lower, upper = (1 / (1 + downtime / uptime * multiple) for multiple in (most, least))
    return Estimate(value, value * (1 - value) * math.sqrt(up_error + down_error), lower, upper)
