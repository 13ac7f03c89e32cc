"""From a prior and a likelihood to a sample of the posterior, and to what the records say alone."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from relfit.errors import NoEstimateError
from relfit.fitting.priors.axes import Axis
from relfit.fitting.solve.newton import Peak, climb, sliced
from relfit.stats.importance import Part, importance_sample, normal_sample, uniforms
from relfit.stats.sample import Sample
from relfit.support.arrays import Array
from relfit.support.process_wide import quiet_and_repeatable
from relfit.support.words import listed

POINTS = 4_096
# With fewer effective points, a 95% limit could be off by over a tenth of a standard deviation.
_LEAST_EFFECTIVE = 500
# The records are heard alone under a prior whose variance is so many times larger: some must remain, since
# their likelihood need have no maximum.
_WIDENED = 100.0
# A parameter without a prior is tried so far from the peak. At the last, the posterior must have dropped by
# the first of these; by the second, it is not followed further.
_STEPS, _BOUNDED, _GONE = (2.0, 5.0, 12.0, 40.0, 150.0), 9.0, 25.0
_MOST_PEAKS = 6


def improper(model: str, names: Sequence[str], cause: str) -> NoEstimateError:
    ranges = " ".join(f"⟦prior {name}=LOW..HIGH⟧" for name in names[:6])
    return NoEstimateError(
        f"The {model} posterior is improper: {cause}, and nothing else bounds {listed(names)}. Add "
        f"{ranges}, a range within which you are 95% sure that it lies."
    )


def summit(function: Callable[[Array], Any], start: Array) -> Peak:
    """The peak above a point; or, where none can be proved, the highest point found, with variances of 1."""
    from scipy.optimize import minimize

    if not len(start):
        return Peak(start, float(function(start)), np.eye(0))
    if peak := climb(function, start):
        return peak
    options = {
        "initial_simplex": start + np.eye(len(start) + 1, len(start)) / 2,
        "xatol": 1e-2,
        "fatol": 1e-3,
    }
    found = minimize(lambda u: min(-function(u), 1e300), start, method="Nelder-Mead", options=options)
    return climb(function, found.x) or Peak(found.x, float(function(found.x)), np.eye(len(start)))


@dataclass(frozen=True, eq=False)
class Updating:
    """`loglik` takes coordinates, and `starts` are rows of them. A likelihood is divided by its `dispersion`
    where assets differ, so that it counts for only as much as it tells.
    """

    model: str
    axes: Sequence[Axis]
    loglik: Callable[[Array], Any]
    starts: Array
    points: int = POINTS
    unbounded: str = ""  # a shape that the records would make ever steeper, so that they cannot refute it
    dispersion: float = 1.0

    def coordinates(self, u: Array) -> Array:
        return np.stack([axis.coordinate(u[..., place]) for place, axis in enumerate(self.axes)], axis=-1)

    def _density(self, strength: Sequence[float] | float = 1.0) -> Callable[[Array], Any]:
        """The log posterior of a point or of rows of them, with each prior's strength multiplied."""
        strengths = np.broadcast_to(strength, len(self.axes))

        def density(u: Array) -> Any:
            priors = (
                own * axis.log_prior(u[..., n])
                for n, (axis, own) in enumerate(zip(self.axes, strengths, strict=True))
                if own
            )
            total = self.loglik(self.coordinates(u)) / self.dispersion + sum(priors)
            return np.where(np.isfinite(total), total, -np.inf)[()]

        return density

    @cached_property
    def _tried(self) -> Array:
        """The starts, as they are and with the stated parameters drawn from their priors."""
        starts = np.transpose(
            [axis.of_coordinate(x) for axis, x in zip(self.axes, self.starts.T, strict=True)]
        )
        drawn = np.resize(starts, (max(len(starts), 128), len(self.axes)))
        shares = uniforms(*drawn.shape)
        for place, axis in enumerate(self.axes):
            if axis.stated:
                drawn[:, place] = axis.quantile(shares[:, place])
        return np.asarray(np.clip(np.nan_to_num(np.concatenate([starts, drawn])), -700, 700))

    @cached_property
    def _peaks(self) -> list[Peak]:
        """Distinct ones, the highest first. Only a family of four or more parameters is likely to have
        several.
        """
        density = self._density()
        heights, peaks = density(self._tried), dict[float, Peak]()
        for row in np.argsort(-heights)[
            : _MOST_PEAKS if np.ptp(self.starts, axis=0).nonzero()[0].size > 2 else 1
        ]:
            if math.isfinite(heights[row]):
                peak = summit(density, self._tried[row])
                peaks[round(peak.height, 2)] = peak
        if not peaks:
            raise NoEstimateError(
                f"The records could not have come from any {self.model} model that the prior allows. Check "
                "⟦prior⟧ and its unit of time."
            )
        return [peaks[height] for height in sorted(peaks, reverse=True) if height > max(peaks) - _GONE]

    def _profile(
        self, place: int, values: Sequence[float], strength: Any = 1.0, floor: float = -math.inf
    ) -> list[float]:
        """The highest log posterior with one axis held at each value in turn, until it is under the floor."""
        density, point, heights = self._density(strength), self._peaks[0].point.copy(), []
        held = np.arange(len(point)) == place
        for value in values:
            point[place] = value
            across = sliced(density, point, held)
            starts = np.vstack([point, self._tried[:: len(self._tried) // 24]])[:, ~held]
            peak = summit(across, starts[across(starts).argmax()])
            point[~held] = peak.point
            heights.append(peak.height)
            if peak.height < floor:
                break
        return heights

    def _require_proper(self, size: int) -> None:
        """An effect is followed only if it looks vague. The first `size` axes are the family's."""
        top, loose = self._peaks[0], []
        for place, axis in enumerate(self.axes):
            if axis.stated or (place >= size and top.covariance[place, place] < 1):
                continue
            reach = (
                max(math.sqrt(top.covariance[place, place]), 1)
                if axis.link == "plain" or axis.size != 1
                else 1
            )
            for steps in np.multiply.outer([-1, 1], _STEPS) * min(reach, 100 if place < size else 1):
                if (
                    self._profile(place, top.point[place] + steps, floor=top.height - _GONE)[-1]
                    > top.height - _BOUNDED
                ):
                    loose.append(axis.name)
                    break
        if loose:
            raise improper(self.model, loose, "the records fit about as well however far a value runs")

    def sample(self, size: int) -> Sample:
        """Of u."""
        with np.errstate(all="ignore"), quiet_and_repeatable():
            self._require_proper(size)
            density, peaks = self._density(), self._peaks
            parts = [Part(1 / len(peaks), peak.point, peak.covariance) for peak in peaks]
            found = normal_sample(density, parts[0], POINTS) if len(parts) == 1 else None
            found = found or importance_sample(density, parts, self.points)
        if not found.effective_size >= _LEAST_EFFECTIVE:
            raise NoEstimateError(
                f"The {self.model} posterior is too irregular to be worked out accurately. Give every "
                "parameter a ⟦prior⟧, narrow the widest, or use a simpler ⟦model⟧."
            )
        return found

    @cached_property
    def alone(self) -> Peak:
        """Where the records would put the parameters."""
        density = self._density(
            [1 / _WIDENED if axis.stated and axis.name != self.unbounded else 1 for axis in self.axes]
        )
        with np.errstate(all="ignore"):
            starts = np.vstack([self._peaks[0].point, self._tried])
            return summit(density, starts[density(starts).argmax()])

    @property
    def disagreement(self) -> float:
        """Twice the log-likelihood that is lost when the prior counts as one more observation."""
        return max(2 * (self.alone.height - self._peaks[0].height), 0.0)

    def records_along(self, place: int, values: Array) -> Array:
        """The log-likelihood of one parameter below its highest, the others following under their priors."""
        strength, middle = (
            np.arange(len(self.axes)) != place,
            int(np.searchsorted(values, self._peaks[0].point[place])),
        )
        with np.errstate(all="ignore"):
            down, up = (
                self._profile(place, own.tolist(), strength)
                for own in (values[:middle][::-1], values[middle:])
            )
        heights = np.array([*down[::-1], *up])
        return np.asarray(np.maximum(heights - heights.max(), -700))

    def dispersed(self, dispersion: float) -> "Updating":
        return self if dispersion == 1 else replace(self, dispersion=dispersion)
