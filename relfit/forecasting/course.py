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
_SWING = {0.0: 5.0} | dict.fromkeys(np.geomspace(0.04, 1.2, 14).tolist(), 1.0)
_CARRY_OVER = {0.0: 0.7, 0.45: 0.2, 0.8: 0.1}  # the swing's correlation with the last period's
_WANDER = {0.0: 0.75, 0.2: 0.15, 0.5: 0.07, 1.2: 0.03}
_DRIFT = {0.15: 0.3, 0.6: 0.6, 2.0: 0.1}
_SEASON = {0.0: 0.5, 0.12: 0.2, 0.45: 0.3}
_HARMONICS = np.arange(1, 7)
# The cost grows as the cube of the number of counts, so all but the latest periods are joined into blocks.
_MOST_APART, _MOST_BLOCKS = 150, 50


@dataclass(frozen=True, eq=False)
class Course:
    level: Array  # multiplies the offset: as it was in each past period, and as expected in each to come
    covariance: Array  # of the coming periods' levels, relative to them
    doubt: Array  # the relative variance of each past period's level
    swing: float  # the variance of a period's factor
    gain: float  # the weight of the last period in the next one's level
    drift: Estimate  # the ratio of the rate at the record's end to that at its start, in logarithms
    season: Estimate | None  # and that of the highest season to the lowest


class _Process:
    def __init__(self, periods: Periods, counts: Array, offsets: Array) -> None:
        self.periods, self.coming = periods, np.arange(periods.past, periods.past + periods.horizon)
        # A row for each period, and then for each block: its time, its time from now, and its season's waves.
        places = np.arange(len(periods.times))
        angles = (
            2 * math.pi * np.outer(0 * places if periods.seasons is None else periods.seasons, _HARMONICS)
        )
        waves = np.hstack([np.cos(angles), np.sin(angles)]) / np.tile(_HARMONICS, 2)
        table = np.column_stack([periods.times, (places - periods.past + 1) / periods.past, waves])
        watched = np.flatnonzero(offsets > 1e-9 * offsets.sum())
        older, apart = watched[:-_MOST_APART], watched[-_MOST_APART:]
        blocks = np.array_split(older, min(_MOST_BLOCKS, len(older))) if len(older) else []
        weights = [offsets[block] / offsets[block].sum() for block in blocks]
        table = np.vstack(
            [table, *(weight @ table[block] for block, weight in zip(blocks, weights, strict=True))]
        )
        self.times, self.steps, self.waves = table[:, 0], table[:, 1], table[:, 2:]
        # A block's swing is the mean of its periods', and carries over to no other.
        self.places = np.append(places, -len(places) * np.arange(1, len(blocks) + 1))
        self.swings = np.append(np.ones(len(places)), [np.linalg.norm(weight) for weight in weights])
        self.seen = np.append(len(places) + np.arange(len(blocks)), apart)
        counts, offsets = (
            np.append([x[block].sum() for block in blocks], x[apart]) for x in (counts, offsets)
        )
        # Half a failure more is Jeffreys' prior, which gives a record without failures a level.
        self.counts = counts + offsets / offsets.sum() / 2
        self.scale = self.counts.sum() / offsets.sum()
        self.offsets = self.scale * offsets
        self.own, self.f = self._parts(self.seen, self.seen), np.zeros(len(self.seen))

    def _parts(self, rows: Array, columns: Array) -> tuple[Array, Array]:
        """The covariances of a unit wander, drift and season; and of a unit swing, for each carry-over."""
        first, second = self.steps[rows, None], self.steps[columns]
        wander = (np.abs(first) + np.abs(second) - np.abs(first - second)) / 2
        steady = [
            wander,
            np.outer(self.times[rows], self.times[columns]),
            self.waves[rows] @ self.waves[columns].T,
        ]
        lags, sizes = (
            np.abs(self.places[rows, None] - self.places[columns]),
            np.outer(self.swings[rows], self.swings[columns]),
        )
        return np.array(steady), np.array(
            [np.where(lags < 60, carry ** np.minimum(lags, 60), 0) * sizes for carry in _CARRY_OVER]
        )

    def _covariances(self, setting: Setting, parts: tuple[Array, Array]) -> tuple[Array, Array]:
        """Of the steady part of f, and of the swing."""
        swing, carry_over, *sizes = setting
        return 4 + np.tensordot(np.square(sizes), parts[0], 1), swing**2 * parts[1][
            list(_CARRY_OVER).index(carry_over)
        ]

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

    def _doubt(self, setting: Setting) -> Array:
        _, root, factor, _ = self._mode(setting)
        variances = (1 - linalg.cho_solve((factor, True), np.eye(len(root))).diagonal()) / root**2
        return np.asarray(
            np.interp(self.periods.times[: self.periods.past], self.times[self.seen], variances)
        )

    def course(self) -> Course:
        periods, every = self.periods, np.arange(len(self.steps))
        axes = [_SWING, _CARRY_OVER, _WANDER, _DRIFT, {0.0: 1.0} if periods.seasons is None else _SEASON]
        most = 250 if len(self.seen) < 60 else 60
        settings = plausible(lambda setting: self._mode(setting)[3], axes, (0.2, 0, 0, 0.6, 0.45), most)
        with_seen, among_coming = self._parts(every, self.seen), self._parts(self.coming, self.coming)
        logs, regressors = _Mixture(), _Mixture()
        past, gain = np.zeros(periods.past), 0.0
        basis = np.column_stack([self.times, self.waves])[self.seen]
        for setting, weight in settings:
            weights, root, factor, _ = self._mode(setting)
            steady, swing = self._covariances(setting, with_seen)
            f = (steady + swing) @ weights
            # The steady part is the median of the periods. Move it to their mean, which is what budgets need.
            usual = self.offsets * np.exp(steady[self.seen] @ weights)
            trust = 1 / (1 + (setting[0] * self.swings[self.seen]) ** 2 * usual)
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
            # The first period may be cut short, which moves its middle.
            shape = self.waves[1 : periods.past] @ regressors.mean[1:]
            peak, trough = int(shape.argmax()) + 1, int(shape.argmin()) + 1
            season = regressors.of(np.append(0, self.waves[peak] - self.waves[trough]))
        # The mean, again, of the doubt about the drift and the wander. Bounded, since a lognormal's tail is
        # no evidence.
        swinging = sum(weight * setting[0] ** 2 for setting, weight in settings)
        doubt = np.clip(logs.covariance.diagonal() - swinging - 1 / self.counts.sum(), 0, 0.2)
        return Course(
            self.scale * np.exp(np.concatenate([past, logs.mean + doubt / 2])),
            # A lognormal's e^c − 1 while c is small. With few failures the doubt is a gamma's, which is c.
            logs.covariance * (1 + np.clip(logs.covariance, 0, 0.5) / 2),
            self._doubt(settings[0][0]),
            sum(weight * math.expm1(setting[0] ** 2) for setting, weight in settings),
            float(gain),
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
