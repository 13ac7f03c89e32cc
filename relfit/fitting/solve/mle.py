"""Maximum likelihood: decide first whether a maximum exists, then find and confirm it."""

import math

import numpy as np

from relfit.errors import NoEstimateError
from relfit.fitting.solve import starts
from relfit.fitting.solve.closed_forms import shortcut
from relfit.fitting.solve.coordinates import Coordinates, Solution
from relfit.fitting.solve.likelihood import Likelihood
from relfit.fitting.solve.newton import bounded_peak
from relfit.models.family import RateModel, parameter_ranges
from relfit.models.rates import ConstantRate
from relfit.records.observations import Observations
from relfit.support.words import plain


def maximum_likelihood(family: type[RateModel], seen: Observations) -> Solution:
    if seen.exposure <= 0:
        raise _no_maximum(
            family, "nothing was at risk for any length of time", "Check the ages and the window."
        )
    time, rate = seen.oldest, max(seen.failures, 1) / seen.exposure
    coordinates = Coordinates(family, family._units(time, rate))
    if family is ConstantRate and not seen.life_table:
        return _constant(seen, coordinates)
    _require_maximum(family, seen)
    with np.errstate(all="ignore"):
        return shortcut(seen, coordinates) or _search(coordinates, seen.merged, time, rate)


def _constant(seen: Observations, coordinates: Coordinates) -> Solution:
    count, rate = seen.failures, seen.failures / seen.exposure
    if count == 0:
        return Solution(ConstantRate(0.0), coordinates, np.zeros((1, 1)), ("rate",), 0.0)
    variance = (rate / coordinates.size[0]) ** 2 / count
    return Solution(
        ConstantRate(rate), coordinates, np.array([[variance]]), loglik=count * (math.log(rate) - 1)
    )


def _no_maximum(family: type[RateModel], cause: str, instead: str = "") -> NoEstimateError:
    instead = instead or "The constant model (--model constant) still gives a rate with limits."
    return NoEstimateError(f"The {family.name} likelihood has no maximum: {cause}. {instead}")


def _require_maximum(family: type[RateModel], seen: Observations) -> None:
    if seen.failures == 0:
        instead = "The constant model (--model constant) gives an upper limit on the rate."
        raise _no_maximum(family, "there are no failures", instead)
    first_failure = min(seen.ages.min(initial=np.inf), seen.upper.min(initial=np.inf))
    if seen.life_table and not len(seen.ages) and not (seen.leave > seen.entry).any():
        cause = "every unit had failed by its first inspection, so a higher rate always fits better"
        raise _no_maximum(family, cause, "`relfit histogram` gives a lower limit on the rate.")
    if len(parameter_ranges(family)) > 1 and seen.leave.max(initial=0) <= first_failure:
        cause = (
            f"every failure could have come at age {plain(first_failure)} and nothing is known to have "
            "survived past it, so an ever steeper rate always fits better"
        )
        raise _no_maximum(family, cause)


def _search(coordinates: Coordinates, seen: Observations, time: float, rate: float) -> Solution:
    family, rough = coordinates.family, seen.thinned(starts.SEARCH_ROWS)
    likelihood = quick = Likelihood(seen)
    if len(rough) < len(seen):
        quick = Likelihood(rough)
    if ridge := starts.likelihood_ridge(coordinates, rough, time):
        heights = np.array([quick(coordinates.model(x)) for x in ridge])
        candidates = [ridge[index] for index in starts.interior_peaks(heights)[:4]]
    else:
        candidates = starts.levelled_starts(coordinates, quick, time, rate)
        if not candidates:
            values = starts.searched_start(family, quick, time, rate)
            coordinates = Coordinates(
                family, dict(zip(coordinates.names, np.abs(values).tolist(), strict=True))
            )
            candidates = [coordinates.of(values)]
        candidates = sorted(candidates, key=lambda x: -quick(coordinates.model(x)))[:3]

    peaks = []
    for start in candidates:
        if peak := bounded_peak(lambda x: quick(coordinates.model(x)), start, coordinates.floored):
            peaks.append(peak)
            if not ridge:
                break
    best = max(peaks, key=lambda peak: peak.height, default=None)
    if quick is not likelihood and candidates:
        start = best.point if best else candidates[0]
        best = bounded_peak(lambda x: likelihood(coordinates.model(x)), start, coordinates.floored)
    if best is None:
        raise _no_maximum(family, _runaway_cause(family, seen))
    fixed = coordinates.on_bound(best.point)
    return Solution(
        coordinates.model(best.point), coordinates, best.covariance, fixed, best.height, ridge=tuple(ridge)
    )


def _runaway_cause(family: type[RateModel], seen: Observations) -> str:
    if family._runaway:
        return family._runaway
    if seen.entry.all() and "shape" in parameter_ranges(family):
        return (
            "every unit entered late, and the fit keeps improving as the shape runs to 0 or the scale runs "
            "away"
        )
    return (
        "it keeps rising or stays level as a parameter runs to 0 or infinity; the data do not pin down its "
        "shape"
    )
