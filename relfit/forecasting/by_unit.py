"""The forecast of a regression: each unit goes on from its own age, on its own curve.

A unit that lacks a number is put at its mean. Units that are `renewed` start again at each failure, and their
later failures count too.
"""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property, partial

import numpy as np
from scipy import sparse, special

from relfit.estimates import Estimate
from relfit.fitting.covariates.joint import spent
from relfit.fitting.covariates.regression import Regression
from relfit.fitting.fit import Fit
from relfit.forecasting.by_age import ByAge, chances, unit_counts
from relfit.forecasting.counts import Count, Predictor
from relfit.forecasting.forecaster import Description, Failures, Programme, members_of
from relfit.forecasting.periods import Periods
from relfit.models.family import RateModel
from relfit.models.renewal_process import renewals
from relfit.records.exposure import Exposure
from relfit.support.arrays import Array

# Renewals are counted on so many cells for each median life, within these bounds; and so many cells at once.
_CELLS_A_LIFE, _LEAST_CELLS, _MOST_CELLS, _AT_ONCE = 20, 60, 4_000, 500_000


class ByUnit(ByAge):
    """`assets` are those whose failures are counted, where the fit is of the gaps between them."""

    def __init__(
        self, fit: Fit, regression: Regression, periods: Periods, renewed: bool, assets: Exposure | None
    ) -> None:
        super().__init__(fit, periods)
        self.regression, self.fitted, self.replaced = regression, regression.effects, renewed
        self.rows, self.references = (
            regression.units.matrix[self.serving],
            regression.effects.design.references,
        )
        if assets is not None and assets.serving is not None:
            self.exposure, self.serving = assets, np.flatnonzero(assets.serving)
            self.stays = assets.stays(periods.now)

    def _first(self, ages: Array, spans: Array, model: RateModel, eta: Array) -> Array:
        """Each unit's chance of failing in each span, whose ends are the first axis."""
        repeats = self.fit.analysis.exposure.repeats
        return np.array(
            [
                chances(partial(spent, model, self.fitted.scales, eta), ages, start, end, repeats)
                for start, end in spans
            ]
        )

    @cached_property
    def _cells(self) -> int:
        eta = self.rows @ self.fitted.beta
        model, rate = self.fitted.model, self.fitted.scales == "rate"
        with np.errstate(all="ignore"):
            shortest = (
                model._time_at(math.log(2) / math.exp(eta.max()))
                if rate
                else model.median() * math.exp(eta.min())
            )
        return int(
            np.clip(_CELLS_A_LIFE * self.horizon / shortest, _LEAST_CELLS + self.periods.horizon, _MOST_CELLS)
        )

    def _renewed(self, ages: Array, stay: Array | None, model: RateModel, eta: Array) -> Array:
        """For each span and unit, the mean of its failures N, and then that of N·(N − 1)."""
        cells, found = self._cells, []
        starts, ends = self._spans(None).T[:, :, None] * cells / self.horizon
        inside = np.clip(ends - np.arange(cells), 0, 1) - np.clip(starts - np.arange(cells), 0, 1)
        left = np.clip(np.round(ends).astype(int) - 1 - np.arange(cells), 0, None)
        for part in np.array_split(np.arange(len(ages)), len(ages) * cells // _AT_ONCE + 1):
            own = partial(spent, model, self.fitted.scales, eta[part, None])
            failures, following = renewals(own, ages[part], self.horizon, cells)
            if stay is not None:
                failures = failures * np.clip(
                    stay[part, None] * cells / self.horizon - np.arange(cells), 0, 1
                )
            pairs = [
                2 * (failures * following[:, later]) @ share
                for share, later in zip(inside, left, strict=True)
            ]
            found.append([inside @ failures.T, pairs])
        return np.concatenate(found, axis=-1)

    def _spans(self, stay: Array | None) -> Array:
        """Each period and then the whole horizon; with a `stay`, for each unit."""
        edges = self.periods.ahead
        spans = np.append(np.column_stack([edges[:-1], edges[1:]]), [[0, self.horizon]], axis=0)
        return spans if stay is None else np.minimum(spans[..., None], stay)

    def _outlook(self, ages: Array, stay: Array | None = None) -> tuple[Array, Array, Array]:
        """For each span and unit: its mean failures, their slopes, and their variance by chance."""
        if not self.replaced:
            mean, slopes = self.fitted.slopes(partial(self._first, ages, self._spans(stay)), self.rows)
            return mean, slopes, mean
        (mean, pairs), slopes = self.fitted.slopes(partial(self._renewed, ages, stay), self.rows)
        return mean, slopes[:, 0], np.maximum(pairs + mean - mean**2, 0)

    @cached_property
    def _coming(self) -> tuple[Array, Array, Array]:
        return self._outlook(self.ages, self.stays)

    @cached_property
    def _new(self) -> tuple[Array, Array, Array]:
        return self._outlook(np.zeros(len(self.ages)))

    @cached_property
    def mean(self) -> Array:
        return np.asarray(self.size * self._coming[0][-1])

    def by_period(self) -> Array:
        return np.asarray(self.size * self._coming[0][:-1])

    def as_new(self, step: int = 0, since: int = 0) -> Array:
        """The periods are taken as equally long."""
        return np.asarray(
            self.size * self._new[0][max(since - step, 0) : self.periods.horizon - step].sum(axis=0)
        )

    def most(self, size: Array) -> float:
        return math.inf if self.replaced else super().most(size)

    def _counts(
        self, sizes: sparse.csr_array, mean: Array, slopes: Array, variance: Array, level: float
    ) -> list[Count]:
        """For each row of so many of each unit. The limits of its mean are by the delta method on its
        logarithm.
        """
        predictor, found = Predictor.of(self.fit, level), []
        errors, most = self.fitted.stderr(slopes, self.rows, sizes), sizes.sum(axis=1)
        for value, error, chance, units in zip(
            np.maximum(sizes @ mean, 0), errors, sizes @ variance, most, strict=True
        ):
            factor = (
                math.exp(self.fitted.reach(level) * math.sqrt(math.log1p((error / value) ** 2)))
                if value
                else 1.0
            )
            expected = Estimate(value, error, value / factor, value * factor)
            found.append(
                predictor.count(expected, self.most(np.array(units)), chance / value if value else 1.0)
            )
        return found

    def failures(
        self, groups: Sequence[Array], level: float, stay: Array | None = None
    ) -> Iterator[Failures]:
        mean, slopes, variance = self._coming if stay is None else self._outlook(self.ages, stay)
        sizes = members_of(groups, self.size)
        spans = (
            self._counts(sizes, mean[span], slopes[:, span], variance[span], level)
            for span in range(len(mean))
        )
        for *periods, total in zip(*spans, strict=True):
            yield Failures(periods, total, at_most=total.at_most)

    def renewed(self, programme: Programme, level: float) -> tuple[Failures, Estimate]:
        count, (assets, steps, shares) = self.periods.horizon, programme
        done = np.array(list(programme.by_period(count, len(self.size))))
        parts = []
        for old, new in zip(self._coming, self._new, strict=True):
            added = np.zeros(old[..., :-1, :].shape)
            for step in np.unique(steps).tolist():
                rows = assets[steps == step]
                added[..., step:, rows] += shares[steps == step] * new[..., : count - step, rows]
            gone = done * old[..., :-1, :]
            parts.append((old[..., :-1, :] - gone + added, (gone - added).sum(axis=-2)))
        (mean, fewer), (slopes, fewer_slopes), (variance, _) = parts
        # A renewed unit may fail once more, so twice as many can fail.
        twice, sizes = sparse.csr_array(2 * self.size[None]), sparse.csr_array(self.size[None])
        spans = [
            *zip(mean, slopes.swapaxes(0, 1), variance, strict=True),
            (mean.sum(0), slopes.sum(1), variance.sum(0)),
        ]
        *periods, total = (
            self._counts(twice, own / 2, slope / 2, spread / 2, level)[0] for own, slope, spread in spans
        )
        return Failures(periods, total), self._counts(
            sizes, fewer, fewer_slopes, np.maximum(fewer, 0), level
        )[0]

    def each(self, level: float) -> tuple[Estimate, Array]:
        mean, slopes, variance = self._coming
        repeats = self.replaced or self.fit.analysis.exposure.repeats
        error = self.fitted.stderr(slopes[:, -1], self.rows)
        counts, chance = unit_counts(self.size, mean[-1], error, repeats, level)
        if self.replaced:
            chance = self._first(
                self.ages, self._spans(None)[-1:], self.fitted.model, self.rows @ self.fitted.beta
            )[0]
            # Of a part that is renewed more than once, the count is nearer to normal than to Poisson.
            sd = np.sqrt(self.size * variance[-1] + (self.size * error) ** 2)
            limits = np.round(
                np.maximum(self.mean + special.ndtri((1 + level) / 2) * sd * np.array([[-1], [1]]), 0)
            )
            counts = Estimate(self.mean, sd, *np.where(mean[-1] > 1, limits, [counts.lower, counts.upper]))
        return counts, chance

    def _oldest(self) -> float:
        return float(self.ages.max()) if self.replaced else super()._oldest()

    def effects(self, level: float) -> dict[str, Estimate]:
        return dict(self.fit.rate_ratios)

    def description(self) -> Description:
        name = self.fit.model.name
        return Description(name, [name, *self.regression.units.covariates, *["renewed"] * self.replaced])
