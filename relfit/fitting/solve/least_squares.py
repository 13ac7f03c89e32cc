"""Least squares on the histogram.

lmfit takes a second to load and many times the solver's time to set up each fit. So the search calls lmfit's
solver, scipy's `least_squares`, directly, and lmfit fits from that optimum when its result is asked for.
"""

from collections.abc import Mapping
from functools import partial
from typing import Any, ClassVar

import numpy as np

from relfit.errors import InputError, NoEstimateError
from relfit.fitting.solve import starts
from relfit.fitting.solve.bins import Bins, jacobian
from relfit.fitting.solve.coordinates import Coordinates, Solution
from relfit.models.family import RateModel, Ridge, parameter_ranges
from relfit.records.histogram import Histogram
from relfit.support.arrays import Array
from relfit.support.process_wide import quiet_and_repeatable
from relfit.support.words import counted

# A sound weighted fit takes some hundreds of evaluations. One that takes this many is running away.
_MOST_CALLS = 12_000
# The solver keeps strictly inside its bounds, so a coordinate that belongs on one ends about this near it.
_ON_BOUND = 1e-9
# The step at which a central difference loses as much to rounding as to curvature.
_STEP = np.finfo(float).eps ** (1 / 3)
_SETTINGS: dict[str, Any] = {"jac": "3-point", "x_scale": "jac", "ftol": 1e-14, "xtol": 1e-12, "gtol": None}


class _Curve:
    """The function that lmfit fits. A class, not a closure, so that a result can cross processes."""

    __name__ = "rate"
    kwargs: ClassVar[tuple[()]] = ()

    def __init__(self, coordinates: Coordinates, bins: Bins) -> None:
        self.coordinates, self.bins, self.calls = coordinates, bins, 0
        pairs = zip(coordinates.names, coordinates.logged, strict=True)
        self.varied = [f"log_{name}" if logged else f"scaled_{name}" for name, logged in pairs]
        self.argnames = ["x", *self.varied]

    def __call__(self, x: Array, **varied: float) -> Array:
        return self._predicted(
            np.array([varied[name] for name in self.varied]), self.bins.around(np.asarray(x, float))
        )

    def _predicted(self, x: Array, bins: Bins) -> Array:
        """At a point, or at rows of points."""
        self.calls += 1 if x.ndim == 1 else 2 * x.shape[1]
        with np.errstate(all="ignore"):
            predicted = (
                bins.predicted(self.coordinates.model(x))
                if x.ndim == 1
                else bins.predicted_at(self.coordinates, x)
            )
        return np.asarray(np.fmax(np.fmin(predicted, 1e140), -1e140))

    def search(self, start: Array, weights: Array | None) -> tuple[Array, Any]:
        """The optimum, and the solver's result."""
        from scipy.optimize import least_squares

        floored, scale = self.coordinates.floored, 1.0 if weights is None else weights

        def residuals(x: Array) -> Array:
            return np.asarray((self._predicted(x, self.bins) - self.bins.rate) * scale)

        def slopes(x: Array) -> Array:
            """Three-point differences from one evaluation, where scipy's own make one for each point."""
            steps = _STEP * np.maximum(np.abs(x), 1)
            one_sided = floored & (x < steps)
            others = np.where(one_sided, 2 * steps, -steps)
            rows = residuals(np.concatenate([x + np.diag(steps), x + np.diag(others), [x]]))
            ahead, other, here = rows[: len(x)].T, rows[len(x) : -1].T, rows[-1:].T
            return np.asarray(np.where(one_sided, 4 * ahead - 3 * here - other, ahead - other) / (2 * steps))

        with quiet_and_repeatable():
            found = least_squares(
                residuals,
                start,
                bounds=(np.where(floored, 0.0, -np.inf), np.inf),
                max_nfev=1500 // (2 * len(start) + 1),
                **_SETTINGS | {"jac": slopes},
            )
        return np.where(floored & (found.x < _ON_BOUND), 0.0, found.x), found

    def by_lmfit(self, start: Array, weights: Array | None, named: bool) -> Any:
        """With `named`, the result also carries the model's own parameters, derived from those varied."""
        import lmfit

        parameters, coordinates = lmfit.Parameters(), self.coordinates
        for varied, value, floored in zip(self.varied, start.tolist(), coordinates.floored, strict=True):
            parameters.add(varied, value, min=0.0 if floored else -np.inf)
        for index, name in enumerate(coordinates.names if named else ()):
            scaled = f"{self.varied[index]}*{float(coordinates.size[index])!r}"
            lower, upper = np.sort(
                coordinates.shown(index, np.array([parameters[self.varied[index]].min, np.inf]))
            )
            logged = coordinates.logged[index] or coordinates.base[index]
            parameters.add(
                name, min=float(lower), max=float(upper), expr=f"exp({scaled})" if logged else scaled
            )
        model = lmfit.Model(self, independent_vars=["x"], param_names=self.varied)
        with quiet_and_repeatable():
            result = model.fit(
                self.bins.rate,
                parameters,
                weights,
                "least_squares",
                scale_covar=weights is None,
                fit_kws=_SETTINGS,
                max_nfev=1500,
                x=self.bins.times,
            )
        # conf_interval would pass these settings on to another solver, which refuses them.
        result.kws = {}
        return result


def _no_fit(family: type[RateModel], method: str, cause: str) -> NoEstimateError:
    instead = "Try ⟦method mle⟧, another ⟦bin⟧, or a simpler model."
    return NoEstimateError(f"The {family.name} model has no best fit by {method}: {cause}. {instead}")


def least_squares(
    family: type[RateModel], histogram: Histogram, method: str, bin_time: str, held: Mapping[str, float]
) -> Solution:
    bins, size = Bins.of(histogram, bin_time), len(parameter_ranges(family)) - len(held)
    if method == "wls" and np.isnan(bins.exposure).any():
        raise InputError("A table of rates holds no counts to weight by. Use ⟦method ls⟧.")
    if not bins.rate.any():
        raise _no_fit(family, method, "there are no failures")
    if len(bins.rate) <= size:
        raise _no_fit(
            family, method, f"{counted(len(bins.rate), 'bin')} are too few for {counted(size, 'parameter')}"
        )
    with np.errstate(all="ignore"):
        try:
            return _solve(family, bins, method, held)
        except (np.linalg.LinAlgError, ValueError, OverflowError, ZeroDivisionError):
            raise _no_fit(family, method, "the search left the range of numbers") from None


def _solve(family: type[RateModel], bins: Bins, method: str, held: Mapping[str, float]) -> Solution:
    time, rate = float(bins.end[-1]), bins.overall
    weights = bins.weights(np.full(len(bins.rate), rate)) if method == "wls" else None
    coordinates, candidates = _starts(
        Coordinates(family, family._units(time, rate), held),
        bins,
        np.ones(len(bins.rate)) if weights is None else weights,
        time,
        rate,
    )
    curve = _Curve(coordinates, bins)
    for start in candidates:
        (x, result), final = curve.search(start, weights), weights
        if weights is not None:
            x, final = _reweighted(curve, x, weights)
        design = jacobian(bins, coordinates, x) * (1.0 if final is None else final[:, None])
        if final is not None and not np.isfinite(final).all():
            continue
        # A parameter that has run away no longer moves the curve, or moves it just as another does.
        if not np.isfinite(design).all() or np.linalg.cond(design * np.maximum(np.abs(x), 1)) > 1e7:
            continue
        representable = np.abs(coordinates.model(x)._values).max() < 700 or not coordinates.base.any()
        if final is not None or not result.success:
            x, result = curve.search(x, final)
        if not result.success:
            continue
        inverse = np.linalg.pinv(design)
        dof = len(bins.rate) - len(x) if final is None else None
        covariance = inverse @ inverse.T * (1.0 if dof is None else float(np.sum(result.fun**2)) / dof)
        return Solution(
            coordinates.model(x),
            coordinates,
            covariance,
            coordinates.on_bound(x),
            dof=dof,
            data=bins.rate,
            residuals=result.fun,
            by_lmfit=partial(curve.by_lmfit, x, final, bool(representable)),
        )
    if not candidates and bins.at_start and family._starts(time, rate) and not family._ridge(time, time):
        raise _no_fit(family, method, "its rate at age 0 is not finite, so leave out ⟦bin_time start⟧")
    raise _no_fit(family, method, "the sum of squares keeps falling as a parameter runs to 0 or infinity")


def _reweighted(curve: _Curve, x: Array, weights: Array) -> tuple[Array, Array]:
    """Fit again with the fit's own weights until they settle. The weights are NaN if they never do."""
    for turn in range(60):
        wanted = curve.bins.weights(curve.bins.predicted(curve.coordinates.model(x)))
        if not np.isfinite(wanted).all() or np.abs(x).max() > 1e8 or curve.calls > _MOST_CALLS:
            break
        settled = np.allclose(wanted, weights, rtol=1e-6, atol=0)
        # Later turns go half way, which breaks a cycle between two fits.
        weights = wanted if turn < 8 else np.sqrt(weights * wanted)
        x = curve.search(x, weights)[0]
        if settled:
            return x, weights
    return x, np.full(len(weights), np.nan)


def _starts(
    coordinates: Coordinates, bins: Bins, weights: Array, time: float, rate: float
) -> tuple[Coordinates, list[Array]]:
    worst = float(np.sum((weights * rate) ** 2))

    def score(model: RateModel) -> Any:
        total = ((weights * (bins.predicted(model) - bins.rate)) ** 2).sum(axis=-1)
        return np.fmax(-total / worst, -np.inf)

    def scores(rows: list[Array]) -> Array:
        if family._stacks and rows:
            return np.asarray(score(family._from_values(np.transpose(rows)[:, :, None])))
        return np.array([score(family._from_values(values)) for values in rows])

    family = coordinates.family
    if not coordinates.held and (scan := family._ridge(time, float((bins.end - bins.start).min()))):
        ridge = _best_along(scan, bins, weights)
        found = [ridge[index] for index in starts.interior_peaks(scores(ridge)) if ridge[index][1] > 0]
    elif offered := [coordinates.pinned(values) for values in family._starts(time, rate)]:
        own = scores(offered)
        found = [offered[index] for index in np.argsort(-own, kind="stable") if np.isfinite(own[index])]
    else:
        coordinates, start = starts.searched_start(coordinates, score, time, rate)
        return coordinates, [start]
    return coordinates, [coordinates.of(values) for values in found[:3]]


def _best_along(scan: Ridge, bins: Bins, weights: Array) -> list[Array]:
    """For a given g, the a and b of a + b·g(t) are linear: their best values for each g."""
    from scipy.optimize import nnls

    width = bins.end - bins.start
    shapes = scan.means(bins.start, bins.start if bins.at_start else bins.end)
    target = bins.rate
    if bins.life_table and not bins.at_start:
        # Fit the mean hazard behind each chance of failing, weighted as the chance itself would be.
        spared = np.maximum(1 - bins.rate * width, 0.05)
        target, weights = -np.log(spared) / width, weights * spared
    weights, ridge = weights / weights.max(), []
    matrix, wanted = np.column_stack([weights, weights]), weights * target / bins.overall
    for value, shape, highest in zip(scan.grid, shapes, shapes.max(axis=1), strict=True):
        if highest > 1e-250:
            matrix[:, 1] = weights * shape / highest
            a, b = nnls(matrix, wanted)[0] * bins.overall
            ridge.append(np.array([a, b / highest, value]))
    return ridge
