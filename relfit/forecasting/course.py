"""The course of all failures together: their level, its drift and wander, the season, and the swing.

A period's count is Poisson with mean offset·e^f, and f is a Gaussian process fitted by Laplace's method. A
setting's evidence is the product of its one-step-ahead predictive chances, so it is their log score.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg

from relfit.forecasting.choices import Setting, plausible
from relfit.forecasting.periods import Periods
from relfit.results import Estimate
from relfit.support.arrays import Array

# Standard deviations of f, each with its prior weight. Drift and wander are over the whole record.
_SWING = dict.fromkeys(np.geomspace(0.03, 1.2, 15).tolist(), 1.0)
_CARRY_OVER = {0.0: 0.5, 0.45: 0.3, 0.8: 0.2}  # the swing's correlation with the last period's
_WANDER = {0.0: 0.45, 0.15: 0.25, 0.4: 0.2, 1.0: 0.1}
_DRIFT = {0.15: 0.35, 0.6: 0.5, 2.0: 0.15}
_SEASON = {0.0: 0.5, 0.12: 0.2, 0.45: 0.3}
_HARMONICS = np.arange(1, 7)
# Older periods say little of the level now, and the cost grows as the cube of their number.
_MOST_PERIODS = 240


@dataclass(frozen=True, eq=False)
class Course:
    level: Array  # multiplies the offset: as it was in each past period, and as expected in each to come
    covariance: Array  # of the coming periods' levels, relative to them
    swing: float  # the variance of a period's factor
    gain: float  # the weight of the last period in the next one's level
    drift: Estimate  # the ratio of the rate at the record's end to that at its start, in logarithms
    season: Estimate | None  # and that of the highest season to the lowest


class _Process:
    def __init__(self, periods: Periods, counts: Array, offsets: Array) -> None:
        self.periods = periods
        self.seen = np.flatnonzero(offsets > 1e-9 * offsets.sum())[-_MOST_PERIODS:]
        # Half a failure more is Jeffreys' prior, which gives a record without failures a level.
        shares = offsets[self.seen] / offsets[self.seen].sum()
        self.counts = counts[self.seen] + shares / 2
        self.offsets, self.scale = shares * self.counts.sum(), self.counts.sum() / offsets[self.seen].sum()
        self.coming = np.arange(periods.past, periods.past + periods.horizon)
        # What is independent of the setting: regressors, and each period's time until now or since.
        angles = (
            2
            * math.pi
            * np.outer(0 * periods.times if periods.seasons is None else periods.seasons, _HARMONICS)
        )
        self.waves = np.hstack([np.cos(angles), np.sin(angles)]) / np.tile(_HARMONICS, 2)
        self.steps = (np.arange(len(periods.times)) - periods.past + 1) / periods.past
        self.own, self.f = self._parts(self.seen, self.seen), np.zeros(len(self.seen))

    def _parts(self, rows: Array, columns: Array) -> tuple[Array, Array]:
        """The covariances of a unit wander, drift and season; and the lags."""
        first, second = self.steps[rows, None], self.steps[columns]
        wander = (np.abs(first) + np.abs(second) - np.abs(first - second)) / 2
        drift = np.outer(self.periods.times[rows], self.periods.times[columns])
        return np.array([wander, drift, self.waves[rows] @ self.waves[columns].T]), np.abs(
            rows[:, None] - columns
        )

    def _covariances(self, setting: Setting, parts: tuple[Array, Array]) -> tuple[Array, Array]:
        """Of the steady part of f, and of the swing."""
        swing, carry_over, *sizes = setting
        decay = swing**2 * carry_over ** np.arange(len(self.steps))
        return 4 + np.tensordot(np.square(sizes), parts[0], 1), decay[parts[1]]

    def _mode(self, setting: Setting) -> tuple[Array, Array, Array, float]:
        """K⁻¹f, the curvature's root, a Cholesky factor and the evidence (Rasmussen & Williams 2006)."""
        prior, f = np.add(*self._covariances(setting, self.own)), self.f
        for _ in range(60):
            means = self.offsets * np.exp(f)
            root, target = np.sqrt(means), means * f + self.counts - means
            factor = linalg.cholesky(np.eye(len(f)) + root[:, None] * prior * root, True, check_finite=False)
            weights = target - root * linalg.cho_solve(
                (factor, True), root * (prior @ target), check_finite=False
            )
            step = prior @ weights - f
            f = f + step / max(longest := np.abs(step).max(), 1)
            if longest < 0.003:
                break
        self.f = f
        evidence = (
            self.counts @ f - self.offsets @ np.exp(f) - weights @ f / 2 - np.log(factor.diagonal()).sum()
        )
        return weights, root, factor, float(evidence)

    def course(self) -> Course:
        periods, every = self.periods, np.arange(len(self.steps))
        axes = [_SWING, _CARRY_OVER, _WANDER, _DRIFT, {0.0: 1.0} if periods.seasons is None else _SEASON]
        most = 250 if len(self.seen) < 60 else 60
        settings = plausible(lambda setting: self._mode(setting)[3], axes, (0.2, 0, 0, 0.6, 0.45), most)
        with_seen, among_coming = self._parts(every, self.seen), self._parts(self.coming, self.coming)
        logs, regressors = _Mixture(), _Mixture()
        past, gain = np.zeros(periods.past), 0.0
        basis = np.column_stack([periods.times, self.waves])[self.seen]
        for setting, weight in settings:
            weights, root, factor, _ = self._mode(setting)
            steady, swing = self._covariances(setting, with_seen)
            f = (steady + swing) @ weights
            # The steady part is the median of the periods. Move it to their mean, which is what budgets need.
            usual = self.offsets * np.exp(steady[self.seen] @ weights)
            trust = 1 / (1 + setting[0] ** 2 * usual)
            lift = math.log((trust @ self.counts) / (trust @ usual))
            variances = np.square([setting[3], *[setting[4]] * self.waves.shape[1]])
            joint = np.hstack([(steady + swing)[self.coming].T, basis * variances])
            known = linalg.solve_triangular(factor, root[:, None] * joint, lower=True, check_finite=False)
            ahead, fitted = known[:, : periods.horizon], known[:, periods.horizon :]
            logs.add(
                weight,
                f[self.coming] + lift,
                np.add(*self._covariances(setting, among_coming)) - ahead.T @ ahead,
            )
            regressors.add(weight, variances * (weights @ basis), np.diag(variances) - fitted.T @ fitted)
            past += weight * f[: periods.past]
            gain += weight * root[-1] * ahead[-1, 0] / factor[-1, -1]
        season = None
        if sum(weight for setting, weight in settings if setting[4]) > 0.5:
            shape = self.waves[1:] @ regressors.mean[1:]
            peak, trough = int(shape.argmax()) + 1, int(shape.argmin()) + 1
            season = regressors.of(np.append(0, self.waves[peak] - self.waves[trough]))
        return Course(
            self.scale * np.exp(np.concatenate([past, logs.mean])),
            np.expm1(np.minimum(logs.covariance, 5)),
            sum(weight * math.expm1(setting[0] ** 2) for setting, weight in settings),
            gain,
            regressors.of(np.eye(len(regressors.mean))[0]),
            season,
        )


class _Mixture:
    """The mean and covariance of a weighted mixture whose weights add to 1."""

    mean: Any = 0.0
    _squares: Any = 0.0

    def add(self, weight: float, mean: Array, covariance: Array) -> None:
        self.mean = self.mean + weight * mean
        self._squares = self._squares + weight * (covariance + np.outer(mean, mean))

    @property
    def covariance(self) -> Array:
        return np.asarray(self._squares - np.outer(self.mean, self.mean))

    def of(self, contrast: Array) -> Estimate:
        return Estimate(float(contrast @ self.mean), math.sqrt(max(contrast @ self.covariance @ contrast, 0)))


def course_of(periods: Periods, counts: Array, offsets: Array) -> Course:
    """From each past period's count, and what the assets then in service would give at a steady level."""
    return _Process(periods, counts, offsets).course()
