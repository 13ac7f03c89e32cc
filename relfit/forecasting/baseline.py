"""What assets share over time: a trend, a season, and an effect for each period.

For kind k in period t, ln W = basis[k, t]·γ, and γ is normal. A period's effect is a random walk plus an
AR(1) overdispersion. The coming periods have effects too, of which only the prior knows.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import linalg

from relfit.forecasting.grid import Point, grid_posterior
from relfit.forecasting.periods import Periods
from relfit.support.arrays import Array

# The priors, as standard deviations of ln W with their weights. Those of the trend and the walk are over the
# whole record. Each allows for none of the effect, or little, since most records have none.
_OVERDISPERSION = {0.0: 5.0} | dict.fromkeys(np.geomspace(0.04, 1.2, 14).tolist(), 1.0)
_WALK = {0.0: 0.75, 0.2: 0.15, 0.5: 0.07, 1.2: 0.03}
_TREND = {0.15: 0.3, 0.6: 0.6, 2.0: 0.1}
_SEASON = {0.0: 0.5, 0.12: 0.2, 0.45: 0.3}
_AUTOCORRELATION = {0.0: 0.7, 0.45: 0.2, 0.8: 0.1}
_KIND_TREND = 0.5  # of a kind's trend about the common one
_SET_APART = 5.0  # so wide that such a period tells nothing of the others
_HARMONICS = np.arange(1, 7)  # enough for any pattern of months
# The cost grows as the cube of the number of effects, so older periods share them in blocks, and the grid is
# searched less far where they are many.
_MOST_SINGLE, _MOST_BLOCKS = 150, 50
_FEW_EFFECTS, _POINTS_IF_FEW, _POINTS_IF_MANY = 60, 250, 60


class Variances(NamedTuple):
    overdispersion: float
    walk: float
    trend: float
    season: float
    autocorrelation: float  # of the overdispersion, from one period to the next


# Wide, so that a first fit follows the periods' counts.
FIRST_GUESS = Variances(0.2**2, 0.2**2, 0.6**2, 0.45**2, 0.0)


def _effect_of(periods: Periods, set_apart: Array) -> Array:
    """Each period's effect, counted from 0."""
    places, older = np.arange(len(periods.times)), max(periods.past - _MOST_SINGLE, 0)
    blocks = np.where(places < older, places * _MOST_BLOCKS // max(older, _MOST_BLOCKS), places)
    return np.append(0, np.cumsum((np.diff(blocks) != 0) | np.diff(set_apart)))


class Baseline:
    """γ is each kind's own trend, the common trend, the season's waves and the effects, in that order."""

    def __init__(self, periods: Periods, kind_shares: Array, set_apart: Array) -> None:
        kinds, set_apart = len(kind_shares), np.append(set_apart, np.zeros(periods.horizon, bool))
        self.waves = np.zeros((len(periods.times), 0))
        if periods.seasons is not None:
            angles = 2 * math.pi * np.outer(periods.seasons, _HARMONICS)
            self.waves = np.hstack([np.cos(angles), np.sin(angles)]) / np.tile(_HARMONICS, 2)
        effect = _effect_of(periods, set_apart)
        common = np.column_stack([periods.times, self.waves, np.eye(effect[-1] + 1)[effect]])
        # The kinds' own trends add up to none, so that the common one is that of the total.
        own = periods.times[:, None] * (np.eye(kinds) - kind_shares)[:, None, :]
        self.basis = np.concatenate([own, np.broadcast_to(common, (kinds, *common.shape))], axis=2)
        self.common = np.hstack([np.zeros((len(common), kinds)), common])
        self.trend, self.season = kinds, slice(kinds + 1, kinds + 1 + self.waves.shape[1])
        self._kinds, self._past, self._effect = kinds, periods.past, effect
        self._lengths = np.bincount(effect)
        self._middles = np.bincount(effect, np.arange(len(effect))) / self._lengths
        self._set_apart = np.bincount(effect, set_apart) > 0

    def effects(self, gamma: Array) -> Array:
        """Each period's own."""
        return gamma[self.season.stop :][self._effect]

    def covariance(self, variances: Variances, with_fixed: bool = True) -> Array:
        """The prior's. It is linear in the variances, but for a fixed part."""
        middles, lengths = self._middles, self._lengths
        lags = np.abs(middles[:, None] - middles)
        effects = (
            variances.overdispersion * variances.autocorrelation**lags / np.sqrt(np.outer(lengths, lengths))
            + variances.walk * np.minimum(middles[:, None], middles) / self._past
            + with_fixed * _SET_APART**2 * np.diag(self._set_apart)
        )
        steady = [with_fixed * _KIND_TREND**2] * self._kinds + [variances.trend]
        return np.asarray(
            linalg.block_diag(np.diag(steady + [variances.season] * self.waves.shape[1]), effects)
        )

    def variances(self, information: Array, score: Array, start: Variances) -> Variances:
        """Their posterior means, where the log-likelihood of γ is score·γ − γ'·information·γ/2.

        That is the likelihood of observing y = R'γ + noise, with R·R' the information and R·y the score. So
        y is normal with covariance I + R'·prior·R. There is a season only if that is likelier than not.
        """
        sizes, axes = linalg.eigh(information)
        told = sizes > 1e-9 * max(sizes.max(), 1)
        root, observed = axes[:, told] * np.sqrt(sizes[told]), score @ axes[:, told] / np.sqrt(sizes[told])

        @cache
        def seen(*variances: float, fixed: bool = False) -> Array:
            return np.asarray(root.T @ self.covariance(Variances(*variances), fixed) @ root)

        fixed = np.eye(len(observed)) + seen(0, 0, 0, 0, 0, fixed=True)
        steady = np.array([seen(*unit) for unit in np.eye(5)[1:4]])

        def evidence(point: Point) -> float:
            whole = fixed + point[0] * seen(1, 0, 0, 0, point[4]) + np.tensordot(point[1:4], steady, 1)
            factor = linalg.cholesky(whole, lower=True, check_finite=False)
            whitened = linalg.solve_triangular(factor, observed, lower=True, check_finite=False)
            return float(-np.log(factor.diagonal()).sum() - whitened @ whitened / 2)

        priors = (_OVERDISPERSION, _WALK, _TREND, _SEASON if self.waves.size else {0.0: 1.0})
        grid = [*({sd**2: weight for sd, weight in prior.items()} for prior in priors), _AUTOCORRELATION]
        most = _POINTS_IF_FEW if self._past < _FEW_EFFECTS else _POINTS_IF_MANY
        points, weights = grid_posterior(evidence if told.any() else lambda _: 0.0, grid, start, most)
        seasonal = points[:, 3] > 0
        kept = seasonal == (weights @ seasonal > 0.5)
        means = Variances(*np.average(points[kept], axis=0, weights=weights[kept]).tolist())
        # The record bounds a trend however wide its prior. A mean variance would heed the widest too much.
        return means._replace(trend=float(np.average(np.sqrt(points[kept, 2]), weights=weights[kept])) ** 2)
