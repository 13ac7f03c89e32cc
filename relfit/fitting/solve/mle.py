"""Maximum likelihood: decide first whether a maximum exists, then find and confirm it."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from relfit.errors import NoEstimateError
from relfit.fitting.solve import starts
from relfit.fitting.solve.closed_forms import shortcut
from relfit.fitting.solve.coordinates import Coordinates, Solution
from relfit.fitting.solve.likelihood import Likelihood
from relfit.fitting.solve.newton import Peak, bounded_peak, is_ridge
from relfit.models.composites import Composite
from relfit.models.family import RateModel, parameter_ranges
from relfit.models.rates import ConstantRate, LinearRate
from relfit.records.observations import Observations
from relfit.support.arrays import Array
from relfit.support.words import plain

# The standard error of a parameter's logarithm beyond which its peak may be none.
_VAGUE = 5.0


def maximum_likelihood(
    family: type[RateModel], seen: Observations, held: Mapping[str, float] | None = None
) -> Solution:
    if seen.exposure <= 0:
        raise _no_maximum(
            family, "nothing was at risk for any length of time", "Check the ages and the window."
        )
    time, rate = seen.oldest, max(seen.failures, 1) / seen.exposure
    coordinates = coordinates_for(family, seen, held)
    if family is ConstantRate and not seen.life_table:
        return _constant(seen, coordinates)
    with np.errstate(all="ignore"):
        if seen.failures == 0 and (never := _never_failing(coordinates, seen)):
            return never
        _require_maximum(coordinates, seen)
        if issubclass(family, Composite):
            return _search_composite(family, coordinates, seen.merged)
        return shortcut(seen, coordinates) or _search(coordinates, seen.merged, time, rate)


def coordinates_for(
    family: type[RateModel], seen: Observations, held: Mapping[str, float] | None
) -> Coordinates:
    return Coordinates(family, family._units(seen.oldest, max(seen.failures, 1) / seen.exposure), held)


def _never_failing(coordinates: Coordinates, seen: Observations) -> Solution | None:
    """With the shape given, no failures put the one parameter left at the end where nothing ever fails."""
    family = coordinates.family
    if (
        len(coordinates.free) != 2
        or (family._shape or next(iter(parameter_ranges(family)))) not in coordinates.held
    ):
        return None
    for end in () if family is LinearRate else (np.inf, -np.inf):
        model = coordinates.model(np.array([end]))
        if not model._cumulative_hazard(np.array([seen.oldest])).any():
            return Solution(model, coordinates, np.zeros((1, 1)), tuple(coordinates.names), 0.0)
    return None


def _constant(seen: Observations, coordinates: Coordinates) -> Solution:
    count, rate = seen.failures, seen.failures / seen.exposure
    if count == 0:
        return Solution(ConstantRate(0.0), coordinates, np.zeros((1, 1)), ("rate",), 0.0)
    variance = (rate / coordinates.size[0]) ** 2 / count
    return Solution(
        ConstantRate(rate), coordinates, np.array([[variance]]), loglik=count * (math.log(rate) - 1)
    )


def _no_maximum(family: type[RateModel], cause: str, instead: str = "") -> NoEstimateError:
    instead = instead or "The constant model (⟦model constant⟧) still gives a rate with limits."
    return NoEstimateError(f"The {family.name} likelihood has no maximum: {cause}. {instead}")


def always_better(seen: Observations, parameters: int) -> tuple[str, bool]:
    """Why the records alone leave a parameter unbounded, if they do; and whether that is only the shape."""
    if seen.failures == 0:
        return "there are no failures", False
    if seen.life_table and not len(seen.ages) and not (seen.leave > seen.entry).any():
        return "every unit had failed by its first inspection, so a higher rate always fits better", False
    first_failure = min(seen.ages.min(initial=np.inf), seen.upper.min(initial=np.inf))
    cause = (
        f"every failure could have come at age {plain(first_failure)} and nothing is known to have "
        "survived past it, so an ever steeper rate always fits better"
    )
    return cause * (parameters > 1 and bool(seen.leave.max(initial=0) <= first_failure)), True


def _require_maximum(coordinates: Coordinates, seen: Observations) -> None:
    cause, only_shape = always_better(seen, len(coordinates.names))
    instead = (
        "`relfit histogram` gives a lower limit on the rate."
        if seen.failures
        else "The constant model (⟦model constant⟧) gives an upper limit on the rate, a known shape "
        "(⟦model weibull⟧ ⟦fix shape=2⟧) a lower limit on life, and a ⟦prior⟧ every figure."
    )
    if cause:
        raise _no_maximum(coordinates.family, cause, "" if only_shape else instead)


def _search(coordinates: Coordinates, seen: Observations, time: float, rate: float) -> Solution:
    rough = seen.thinned(starts.SEARCH_ROWS)
    likelihood = quick = Likelihood(seen)
    if len(rough) < len(seen):
        quick = Likelihood(rough)
    if ridge := starts.likelihood_ridge(coordinates, rough, time):
        heights = quick.over(coordinates)(np.array(ridge))
        candidates = [ridge[index] for index in starts.interior_peaks(heights)[:4]]
    else:
        candidates = starts.levelled_starts(coordinates, quick, time, rate)
        if not candidates:
            coordinates, start = starts.searched_start(coordinates, quick, time, rate)
            candidates = [start]
        heights = quick.over(coordinates)(np.array(candidates))
        candidates = [candidates[index] for index in np.argsort(-heights, kind="stable")[:3]]

    peaks = []
    for start in candidates:
        if peak := _peak(quick, coordinates, start):
            peaks.append(peak)
            if not ridge:
                break
    best = max(peaks, key=lambda peak: peak.height, default=None)
    if quick is not likelihood and candidates:
        best = _peak(likelihood, coordinates, best.point if best else candidates[0])
    return replace(_solution(best, coordinates, seen), ridge=tuple(ridge))


def _search_composite(family: type[Composite], coordinates: Coordinates, seen: Observations) -> Solution:
    """The highest of the peaks above several starts. A spike, which has no top, is never among them."""
    rough = seen.thinned(starts.COMPOSITE_ROWS)
    likelihood, quick = Likelihood(seen), Likelihood(rough)
    found = (_peak(quick, coordinates, x) for x in starts.composite_starts(family, coordinates, quick))
    peaks = sorted({round(peak.height, 4): peak for peak in found if peak}.values(), key=lambda p: -p.height)
    if len(rough) < len(seen):
        close = (peak for peak in peaks if peak.height > peaks[0].height - 3)
        peaks = list(filter(None, (_peak(likelihood, coordinates, peak.point) for peak in close)))
    best = max(peaks, key=lambda peak: peak.height, default=None)
    if best and not coordinates.held:
        model = coordinates.model(best.point)
        assert isinstance(model, Composite)
        if (model.in_order() != model._values).any():
            best = _peak(likelihood, coordinates, coordinates.of(model.in_order()))
    return _solution(best, coordinates, seen)


def _peak(likelihood: Likelihood, coordinates: Coordinates, start: Array) -> Peak | None:
    def hopeful(x: Array) -> bool:
        """Up a spike the likelihood rises for ever, and the search would use all of its steps."""
        return not (isinstance(model := coordinates.model(x), Composite) and model.has_spike())

    height = likelihood.over(coordinates)
    if (peak := bounded_peak(height, start, coordinates.floored, hopeful)) is None:
        return None
    errors = np.sqrt(peak.covariance.diagonal()) * (coordinates.logged & ~coordinates.floored)
    return None if errors.max() > _VAGUE and is_ridge(height, peak, int(errors.argmax())) else peak


def _solution(peak: Peak | None, coordinates: Coordinates, seen: Observations) -> Solution:
    if peak is None:
        raise _no_maximum(coordinates.family, _runaway_cause(coordinates.family, seen))
    bound = coordinates.on_bound(peak.point)
    return Solution(coordinates.model(peak.point), coordinates, peak.covariance, bound, float(peak.height))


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
