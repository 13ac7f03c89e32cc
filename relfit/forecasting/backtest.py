"""Forecasts made again from earlier records alone, and scored on what came next beside two simple rules."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from relfit.errors import NoEstimateError
from relfit.forecasting.periods import Periods
from relfit.forecasting.projection import picked, thinned
from relfit.forecasting.subject import Subject
from relfit.forecasting.terms import Traits
from relfit.records.attributes import required
from relfit.records.base import whole_if_so
from relfit.records.exposure import Exposure
from relfit.results import Estimate, Fields
from relfit.support.arrays import Array

_MOST_ORIGINS = 6
_LEAST_SHARE = 0.35  # of the record, before an origin
_LEAST_BEFORE, _LEAST_AFTER = 5, 10  # failures: before an origin, and after all of them
CURVE = np.linspace(0, 1, 201)
RIVALS = {"constant": "a constant rate", "past_failures": "counting past failures"}


class Scores(Fields):
    total_error: float = math.nan  # |forecast/outcome − 1|
    deviance: float = math.nan  # Poisson's, of the assets' forecasts
    # The share of the failures on the 5% and 10% of the size with the highest rates, and that curve's area.
    top5: float = math.nan
    top10: float = math.nan
    area: float = math.nan


class Origin(Fields):
    start: str | float
    end: str | float
    failures: Estimate
    observed: float
    methods: dict[str, Scores]

    @property
    def held(self) -> bool:
        return bool(self.failures.lower <= self.observed <= self.failures.upper)


class Backtest(Fields):
    """Means over the origins. `covered` is the share whose total fell inside its interval."""

    horizon: int
    origins: list[Origin]
    covered: float
    methods: dict[str, Scores]


@dataclass(frozen=True, eq=False)
class Trial:
    origin: Origin
    periods: Periods
    forecast: Estimate  # of each period, and then of their total
    caught: dict[str, Array]  # by each method, the share of the failures along CURVE


def origins_of(exposure: Exposure, periods: Periods) -> list[Periods]:
    """As long a horizon as asked, or as leaves three origins. They overlap only if they must."""
    if not periods.past:
        return []
    before = np.cumsum(exposure.observed(periods.edges[: periods.past + 1]))
    first = max(math.ceil(_LEAST_SHARE * periods.past), 2, int(np.searchsorted(before, _LEAST_BEFORE)) + 1)
    room = periods.past - first
    if room < 2:
        return []
    horizon = min(periods.horizon, max(room - 2, 1))
    step = min(horizon, max((room - horizon) // 2, 1))
    cuts = range(periods.past - horizon, first - 1, -step)[:_MOST_ORIGINS]
    return [periods.earlier(cut, horizon) for cut in reversed(cuts)]


def trial(periods: Periods, subject: Subject, level: float) -> Trial | None:
    """None if the earlier records give no forecast."""
    try:
        projection, rows = subject.projection(periods, level)
    except NoEstimateError:
        return None
    whole, known, now = subject.exposure, projection.exposure, projection.serving
    last = math.inf if periods.edges[-1] >= whole.length else periods.edges[-1]
    later = (whole.clock > periods.now) & (whole.clock <= last) & (rows[whole.asset_of] >= 0)
    outcome = np.bincount(rows[whole.asset_of[later]], whole.count[later], len(known))[now]
    expected = {
        "model": projection.mean / projection.size,
        **_rules(known, subject.traits, now, periods.ahead[-1]),
    }
    # An asset that was retired is forecast for as long as it stayed.
    stayed = np.full(len(known), periods.ahead[-1])
    if whole.repeats and whole.serving is not None:
        gone = (whole.serving == 0) & (rows >= 0)
        stayed[rows[gone]] = np.clip(
            (whole.origin + whole.leave)[gone] - periods.now, 1e-9, periods.ahead[-1]
        )
    stayed = stayed[now]
    results = {
        name: scored(each, projection.size, outcome, stayed / periods.ahead[-1])
        for name, each in expected.items()
    }
    within = np.diff(
        [np.average(np.minimum(stayed, edge), weights=projection.mean + 1e-300) for edge in periods.ahead]
    )
    shares = np.append(within / np.diff(periods.ahead), within.sum() / periods.ahead[-1])
    forecast = thinned(projection.parts(np.zeros(len(now), np.intp), 1, level), shares, level)
    methods = {name: results[name][0] if name in results else Scores() for name in ("model", *RIVALS)}
    bounds = periods.bounds(periods.past, periods.past + periods.horizon)
    origin = Origin(*bounds, picked(forecast, (0, -1)), whole_if_so(outcome.sum()), methods)
    return Trial(origin, periods, forecast, {name: caught for name, (_, caught) in results.items()})


def _rules(known: Exposure, traits: Traits, now: Array, span: float) -> dict[str, Array]:
    """Failures per unit of size: at a constant rate for each material, and at each asset's past rate."""
    failures, watched = known.failures, known.between_ages(0, math.inf)
    kind = (
        required(known.attributes).labels(traits.material).codes
        if traits.material
        else np.zeros(len(known), np.intp)
    )
    steady = span * (np.bincount(kind, failures) / np.maximum(np.bincount(kind, watched), 1e-300))[kind[now]]
    if not known.repeats:
        return {"constant": -np.expm1(-steady)}
    return {"constant": steady, "past_failures": span * failures[now] / watched[now]}


def scored(each: Array, size: Array, outcome: Array, stayed: Array | float = 1.0) -> tuple[Scores, Array]:
    """Assets with equal rates count as one, which is what breaking their ties at random gives on average."""
    mean, place = np.maximum(each * size * stayed, 1e-9), np.unique(-each, return_inverse=True)[1]
    with np.errstate(invalid="ignore"):
        length, caught = (np.append(0, np.cumsum(np.bincount(place, x))) / x.sum() for x in (size, outcome))
    scores = Scores(
        abs(float(mean.sum()) / max(float(outcome.sum()), 1) - 1),
        2 * float((special.xlogy(outcome, outcome / mean) - outcome + mean).sum()),
        float(np.interp(0.05, length, caught)),
        float(np.interp(0.1, length, caught)),
        float(np.trapezoid(caught, length)),
    )
    return scores, np.interp(CURVE, length, caught)


def telling(trials: Iterable[Trial | None]) -> list[Trial]:
    """Those that gave a forecast; none if they are too few to show anything."""
    done = [trial for trial in trials if trial]
    return done if len(done) > 1 and sum(trial.origin.observed for trial in done) >= _LEAST_AFTER else []


def backtest_of(trials: Sequence[Trial]) -> Backtest:
    def mean(values: Iterable[float]) -> float:
        known = [value for value in values if not math.isnan(value)]
        return sum(known) / len(known) if known else math.nan

    origins = [trial.origin for trial in trials]
    methods = {
        name: Scores(*(mean(origin.methods[name][key] for origin in origins) for key in Scores()))
        for name in ("model", *RIVALS)
    }
    return Backtest(
        trials[0].periods.horizon if trials else 0, origins, mean(o.held for o in origins), methods
    )


def losses(backtest: Backtest) -> list[str]:
    """Where a simple rule did better by more than a tie, in words."""
    ours, rules = backtest.methods["model"], dict[str, list[str]]()
    for name, rule in RIVALS.items():
        theirs = backtest.methods[name]
        better = {
            "the total": ours.total_error > theirs.total_error + 0.05,
            "which assets failed": ours.area < theirs.area - 0.02,
            "each asset's failures": ours.deviance > 1.02 * theirs.deviance + 2,
        }
        if what := " and on ".join(what for what, lost in better.items() if lost):
            rules.setdefault(what, []).append(f"to {rule}")
    return [f"{' and '.join(names)} on {what}" for what, names in rules.items()]
