"""The bins of a histogram as least squares sees them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from relfit.fitting.solve.coordinates import Coordinates
from relfit.models.family import RateModel
from relfit.records.histogram import Histogram
from relfit.support.arrays import Array


@dataclass(frozen=True, eq=False)
class Bins:
    """The bins that something passed through, and what a model predicts for them."""

    start: Array
    end: Array
    rate: Array
    exposure: Array
    life_table: bool
    at_start: bool

    @classmethod
    def of(cls, histogram: Histogram, bin_time: str) -> "Bins":
        used = ~np.isnan(histogram.rate)
        columns = (histogram.start, histogram.end, histogram.rate, histogram.exposure)
        start, end, rate, exposure = (column[used] for column in columns)
        return cls(start, end, rate, exposure, histogram.life_table, bin_time == "start")

    @cached_property
    def overall(self) -> float:
        counts_known = not np.isnan(self.exposure).any()
        return float(np.average(self.rate, weights=self.exposure if counts_known else None))

    @cached_property
    def times(self) -> Array:
        """Where each bin stands on a plot."""
        return self.start if self.at_start else (self.start + self.end) / 2

    def around(self, times: Array) -> "Bins":
        """Bins that stand at other times, each as wide as its neighbours here."""
        if times.shape == self.times.shape and (times == self.times).all():
            return self
        width = np.interp(times, self.times, self.end - self.start)
        start = times if self.at_start else np.maximum(times - width / 2, 0)
        return replace(self, start=start, end=start + width)

    def predicted(self, model: RateModel) -> Array:
        """λ(start); or ΔH/Δt for the whole bin, which in a life table is (1 − e^−ΔH)/Δt."""
        if self.at_start:
            return model._curve(self.start)
        within = model._curve_integral(self.end) - model._curve_integral(self.start)
        return np.asarray((-np.expm1(-within) if self.life_table else within) / (self.end - self.start))

    def predicted_at(self, coordinates: Coordinates, points: Array) -> Array:
        """A row of predictions for each row of points."""
        if coordinates.family._stacks:
            return self.predicted(coordinates.model(points))
        return np.array([self.predicted(coordinates.model(x)) for x in points])

    def weights(self, predicted: Array) -> Array:
        """1/sd under the model. The floor keeps a bin where the curve touches zero from taking
        over the fit.
        """
        rate = np.maximum(predicted, self.overall / 10)
        spared = np.maximum(1 - rate * (self.end - self.start), 0.1) if self.life_table else 1.0
        return np.asarray(np.sqrt(self.exposure / (rate * spared)))


def jacobian(bins: Bins, coordinates: Coordinates, x: Array) -> Array:
    """The change of each bin's prediction with each coordinate."""
    steps = 1e-6 * np.maximum(np.abs(x), 1)
    moved = bins.predicted_at(coordinates, np.vstack([x + np.diag(steps), x - np.diag(steps)]))
    return np.asarray((moved[: len(x)] - moved[len(x) :]).T / (2 * steps))
