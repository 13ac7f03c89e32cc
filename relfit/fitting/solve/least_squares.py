"""Least squares on the histogram, by lmfit."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from relfit.errors import InputError, NoEstimateError
from relfit.fitting.solve import starts
from relfit.fitting.solve.coordinates import Coordinates, Solution
from relfit.models.family import RateModel, parameter_ranges
from relfit.models.rates import ExponentialRate
from relfit.records.histogram import Histogram
from relfit.support.arrays import Array
from relfit.support.process_wide import quiet_and_repeatable
from relfit.support.words import counted

# A sound weighted fit takes some hundreds of evaluations. One that takes this many is running away.
_MOST_CALLS = 12_000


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
        return cls(start, end, rate, exposure, histogram._life_table, bin_time == "start")

    @property
    def overall(self) -> float:
        counts_known = not np.isnan(self.exposure).any()
        return float(np.average(self.rate, weights=self.exposure if counts_known else None))

    def predicted(self, model: RateModel) -> Array:
        """λ(start); or ΔH/Δt for the whole bin, which in a life table is (1 − e^−ΔH)/Δt."""
        if self.at_start:
            return model._curve(self.start)
        within = model._curve_integral(self.end) - model._curve_integral(self.start)
        return np.asarray((-np.expm1(-within) if self.life_table else within) / (self.end - self.start))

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
    moved = [
        [bins.predicted(coordinates.model(x + side * step)) for side in (1, -1)] for step in np.diag(steps)
    ]
    return np.asarray(np.column_stack([up - down for up, down in moved]) / (2 * steps))


class _Curve:
    """The function that lmfit fits. A class, not a closure, so that a result can cross processes."""

    __name__ = "rate"
    kwargs: ClassVar[tuple[()]] = ()

    def __init__(self, coordinates: Coordinates) -> None:
        self.coordinates, self.calls = coordinates, 0
        pairs = zip(coordinates.names, coordinates.logged, strict=True)
        self.varied = [f"log_{name}" if logged else f"scaled_{name}" for name, logged in pairs]
        self.argnames = ["bins", *self.varied]

    def __call__(self, bins: Bins, **varied: float) -> Array:
        self.calls += 1
        predicted = bins.predicted(self.coordinates.model(np.array([varied[name] for name in self.varied])))
        return np.asarray(np.nan_to_num(np.clip(predicted, -1e140, 1e140), nan=1e140))

    def fit(self, bins: Bins, start: Array, held: Array, weights: Array | None, named: bool) -> Any:
        """With `named`, the result also carries the model's own parameters, derived from those varied."""
        import lmfit

        parameters = lmfit.Parameters()
        for name, value, fixed in zip(self.varied, start.tolist(), held.tolist(), strict=True):
            parameters.add(name, 0.0 if fixed else value, vary=not fixed)
        coordinates = self.coordinates
        for varied, (name, kind), size in zip(
            self.varied, coordinates.ranges.items(), coordinates.size.tolist(), strict=True
        ):
            formula = {"positive": f"exp({varied})", "base": f"exp({varied}*{size!r})"}.get(
                kind, f"{varied}*{size!r}"
            )
            if named:
                parameters.add(name, expr=formula)
        model = lmfit.Model(self, independent_vars=["bins"], param_names=self.varied)
        settings = {"jac": "3-point", "x_scale": "jac", "ftol": 1e-14, "xtol": 1e-12, "gtol": None}
        with quiet_and_repeatable():
            return model.fit(
                bins.rate,
                parameters,
                weights,
                "least_squares",
                scale_covar=weights is None,
                fit_kws=settings,
                max_nfev=1500,
                bins=bins,
            )

    def point(self, result: Any) -> Array:
        return np.array([result.params[name].value for name in self.varied])


def _no_fit(family: type[RateModel], method: str, cause: str) -> NoEstimateError:
    instead = "Try --method mle, another --bin, or a simpler model."
    return NoEstimateError(f"The {family.name} model has no best fit by {method}: {cause}. {instead}")


def least_squares(family: type[RateModel], histogram: Histogram, method: str, bin_time: str) -> Solution:
    bins, size = Bins.of(histogram, bin_time), len(parameter_ranges(family))
    if method == "wls" and np.isnan(bins.exposure).any():
        raise InputError("A table of rates holds no counts to weight by. Use --method ls.")
    if not bins.rate.any():
        raise _no_fit(family, method, "there are no failures")
    if len(bins.rate) <= size:
        raise _no_fit(
            family, method, f"{counted(len(bins.rate), 'bin')} are too few for {counted(size, 'parameter')}"
        )
    with np.errstate(all="ignore"):
        try:
            return _solve(family, bins, method)
        except (np.linalg.LinAlgError, ValueError, OverflowError, ZeroDivisionError):
            raise _no_fit(family, method, "the search left the range of numbers") from None


def _solve(family: type[RateModel], bins: Bins, method: str) -> Solution:
    time, rate = float(bins.end[-1]), bins.overall
    weights = bins.weights(np.full(len(bins.rate), rate)) if method == "wls" else None
    coordinates, candidates = _starts(
        family, bins, np.ones(len(bins.rate)) if weights is None else weights, time, rate
    )
    curve = _Curve(coordinates)
    for start in candidates:
        x, held = _descend(curve, bins, start, weights)
        final = weights
        if weights is not None:
            x, held, final = _reweighted(curve, bins, x, weights)
        design = jacobian(bins, coordinates, x) * (1.0 if final is None else final[:, None])
        if final is not None and not np.isfinite(final).all():
            continue
        # A parameter that has run away no longer moves the curve, or moves it just as another does.
        if not np.isfinite(design).all() or np.linalg.cond(design * np.maximum(np.abs(x), 1)) > 1e7:
            continue
        representable = (
            np.abs(coordinates.model(x)._values).max() < 700 or "base" not in family.ranges.values()
        )
        result = curve.fit(bins, x, held, final, named=bool(representable))
        if not result.success:
            continue
        inverse = np.linalg.pinv(design)
        dof = len(bins.rate) - len(x) if final is None else None
        covariance = inverse @ inverse.T * (1.0 if dof is None else float(np.sum(result.residual**2)) / dof)
        fixed = tuple(np.array(coordinates.names)[held].tolist())
        return Solution(
            coordinates.model(curve.point(result)), coordinates, covariance, fixed, None, dof, (), result
        )
    if not candidates and bins.at_start and family is not ExponentialRate:
        raise _no_fit(family, method, "its rate at age 0 is not finite, so leave out --bin-time start")
    raise _no_fit(family, method, "the sum of squares keeps falling as a parameter runs to 0 or infinity")


def _descend(curve: _Curve, bins: Bins, start: Array, weights: Array | None) -> tuple[Array, Array]:
    """The optimum, and which parameters had to be held at their bound of 0."""
    floored = curve.coordinates.floored
    if (held := floored & (start == 0)).any() and not held.all():
        # Set free, a parameter that belongs on its bound wanders far below it, and slowly.
        x = curve.point(curve.fit(bins, start, held, weights, named=False))
        excess = bins.predicted(curve.coordinates.model(x)) - bins.rate
        if (
            jacobian(bins, curve.coordinates, x)[:, held].T
            @ (excess * (1 if weights is None else weights**2))
            >= 0
        ).all():
            return x, held
    free = np.zeros(len(start), bool)
    result = curve.fit(bins, start, free, weights, named=False)
    x = curve.point(result)
    held = floored & (x < 0)
    if held.any() and not held.all():
        x = curve.point(curve.fit(bins, start, held, weights, named=False))
    return x, held


def _reweighted(curve: _Curve, bins: Bins, x: Array, weights: Array) -> tuple[Array, Array, Array]:
    """Fit again with the fit's own weights until they settle. The weights are NaN if they never do."""
    for turn in range(60):
        wanted = bins.weights(bins.predicted(curve.coordinates.model(x)))
        if not np.isfinite(wanted).all() or np.abs(x).max() > 1e8 or curve.calls > _MOST_CALLS:
            break
        settled = np.allclose(wanted, weights, rtol=1e-6, atol=0)
        # Later turns go half way, which breaks a cycle between two fits.
        weights = wanted if turn < 8 else np.sqrt(weights * wanted)
        x, held = _descend(curve, bins, x, weights)
        if settled:
            return x, held, weights
    return x, np.zeros(len(x), bool), np.full(len(weights), np.nan)


def _starts(
    family: type[RateModel], bins: Bins, weights: Array, time: float, rate: float
) -> tuple[Coordinates, list[Array]]:
    def score(model: RateModel) -> float:
        total = float(np.sum((weights * (bins.predicted(model) - bins.rate)) ** 2))
        return -total / float(np.sum((weights * rate) ** 2)) if np.isfinite(total) else -np.inf

    sizes = family._units(time, rate)
    if family is ExponentialRate:
        ridge = _exponential_ridge(bins, weights, time)
        peaks = starts.interior_peaks(np.array([score(family._from_values(values)) for values in ridge]))
        found = [ridge[index] for index in peaks if ridge[index][1] > 0]
    elif offered := family._starts(time, rate):
        found = [np.array(values) for values in offered if np.isfinite(score(family._from_values(values)))]
        found.sort(key=lambda values: -score(family._from_values(values)))
    else:
        found = [starts.searched_start(family, score, time, rate)]
        sizes = dict(zip(parameter_ranges(family), np.abs(found[0]).tolist(), strict=True))
    coordinates = Coordinates(family, sizes)
    return coordinates, [coordinates.of(values) for values in found[:3]]


def _exponential_ridge(bins: Bins, weights: Array, time: float) -> list[Array]:
    """For a given c, a and b are linear: the best (a, b, ln c) for each c on a grid."""
    from scipy.optimize import nnls

    width = bins.end - bins.start
    growths = starts.growth_grid(float(width.min()) / time)
    shapes = starts.mean_power(growths, bins.start / time, (bins.start if bins.at_start else bins.end) / time)
    target = bins.rate
    if bins.life_table and not bins.at_start:
        # Fit the mean hazard behind each chance of failing, weighted as the chance itself would be.
        spared = np.maximum(1 - bins.rate * width, 0.05)
        target, weights = -np.log(spared) / width, weights * spared
    weights, ridge = weights / weights.max(), []
    for growth, shape in zip(growths, shapes, strict=True):
        if shape.max() > 1e-250:
            a, b = (
                nnls(
                    np.column_stack([weights, weights * shape / shape.max()]), weights * target / bins.overall
                )[0]
                * bins.overall
            )
            ridge.append(np.array([a, b / shape.max(), growth / time]))
    return ridge
