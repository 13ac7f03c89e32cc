"""Forecasts made again from earlier records alone, and scored on what came next beside two simple rules."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from relfit.estimates import Estimate, Fields
from relfit.forecasting.forecaster import Failures, Forecaster
from relfit.forecasting.periods import Periods
from relfit.forecasting.terms import Traits
from relfit.records.base import whole_if_so
from relfit.records.exposure import Exposure
from relfit.support.arrays import Array

_MOST_ORIGINS = 6  # each costs a whole fit
# With less, a trial shows nothing: of the record before an origin, of failures before it, and after all.
_LEAST_SHARE, _LEAST_BEFORE, _LEAST_AFTER = 0.35, 5, 10
# A rule has beaten the model only by more than this: in the total's error, in area, and in deviance.
_TIED_ERROR, _TIED_AREA, _TIED_DEVIANCE = 0.05, 0.02, (1.02, 2)
PROMISED = 0.02  # the share of the size that a year or two of renewal would take
CURVE = np.linspace(0, 1, 201)
RIVALS = {"constant": "a constant rate", "past_failures": "counting past failures"}


class Scores(Fields):
    total_error: float = math.nan  # |forecast/outcome − 1|
    deviance: float = math.nan  # Poisson's, of the assets' forecasts
    # The share of the failures on the 5% and 10% of the size with the highest rates, and that curve's area.
    top5: float = math.nan
    top10: float = math.nan
    area: float = math.nan


class Promise(Fields):
    """The failures forecast for the 2% of the size with the highest rates, and those that came."""

    expected: float
    observed: float


class Origin(Fields):
    start: str | float
    end: str | float
    failures: Estimate
    observed: float
    methods: dict[str, Scores]
    promise: Promise
    without_neighbours: Scores

    @property
    def held(self) -> bool:
        return bool(self.failures.lower <= self.observed <= self.failures.upper)


class Backtest(Fields):
    """Means over the origins. `covered` is the share whose total fell inside its interval."""

    horizon: int
    origins: list[Origin]
    covered: float
    methods: dict[str, Scores]
    promise: Promise
    without_neighbours: Scores


@dataclass(frozen=True, eq=False)
class Trial:
    origin: Origin
    periods: Periods
    forecast: Failures
    observed: Array  # in each period
    stay: Array | None  # for how long each asset was forecast, if some left service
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


def trial(
    forecaster: Forecaster, whole: Exposure, traits: Traits, level: float, rows: Array | None = None
) -> Trial:
    """A forecaster made from earlier records, against what the `whole` record shows of its assets.

    `rows` is each asset's row in the forecaster's exposure, or −1; by default, as `Exposure.until` has them.
    """
    periods, known, now = forecaster.periods, forecaster.exposure, forecaster.serving
    rows, span = rows_at(whole, periods.now) if rows is None else rows, periods.ahead[-1]
    # The last period takes in a failure at the very end of the window.
    edges = periods.edges[periods.past :]
    edges = np.append(edges[:-1], math.inf) if edges[-1] >= whole.length * (1 - 1e-12) else edges
    later = (whole.clock > edges[0]) & (whole.clock <= edges[-1]) & np.isin(rows[whole.asset_of], now)
    outcome = np.bincount(rows[whole.asset_of[later]], whole.count[later], len(known))[now]
    observed = np.bincount(
        np.searchsorted(edges, whole.clock[later]) - 1, whole.count[later], periods.horizon
    )
    # A retired asset is forecast for as long as it stayed. If units fail once, the stay is the outcome.
    stay = None
    if whole.repeats and whole.serving is not None and (gone := (whole.serving == 0) & (rows >= 0)).any():
        stay = np.full(len(known), span)
        stay[rows[gone]] = np.clip((whole.origin + whole.leave)[gone] - periods.now, 0, span)
        stay = stay[now]
    (forecast,) = forecaster.failures([np.arange(len(now))], level, stay=stay)
    rates = {"model": forecaster.mean / forecaster.size, **_rules(known, traits, now, span)}
    stayed = 1.0 if stay is None else stay / span
    results = {name: scored(each, forecaster.size, outcome, stayed) for name, each in rates.items()}
    order = np.argsort(-rates["model"], kind="stable")
    worst = order[np.cumsum(forecaster.size[order]) <= PROMISED * forecaster.size.sum()]
    promise = Promise(float((forecaster.mean * stayed)[worst].sum()), whole_if_so(outcome[worst].sum()))
    alone = (
        results["model"]
        if forecaster.alone is None
        else scored(forecaster.alone / forecaster.size, forecaster.size, outcome, stayed)
    )
    methods = {name: results[name][0] if name in results else Scores() for name in ("model", *RIVALS)}
    bounds = periods.bounds(periods.past, periods.past + periods.horizon)
    origin = Origin(*bounds, forecast.total, whole_if_so(outcome.sum()), methods, promise, alone[0])
    caught = {name: curve for name, (_, curve) in results.items()}
    return Trial(origin, periods, forecast._replace(draws=None, at_most=None), observed, stay, caught)


def rows_at(whole: Exposure, moment: float) -> Array:
    """Each asset's row in what was known at a moment, or −1."""
    rows, present = np.full(len(whole), -1), whole.present(moment)
    rows[present] = np.arange(len(present))
    return rows


def _rules(known: Exposure, traits: Traits, now: Array, span: float) -> dict[str, Array]:
    """Failures per unit of size: at a constant rate for each material, and at each asset's past rate."""
    failures, watched = known.failures, known.between_ages(0, math.inf)
    kind = np.zeros(len(known), np.intp)
    if traits.material and known.attributes is not None:
        kind = known.attributes.labels(traits.material).codes
    steady = span * (np.bincount(kind, failures) / np.maximum(np.bincount(kind, watched), 1e-300))[kind[now]]
    if not known.repeats:
        return {"constant": -np.expm1(-steady)}
    return {"constant": steady, "past_failures": span * failures[now] / watched[now]}


def scored(each: Array, size: Array, outcome: Array, stayed: Array | float = 1.0) -> tuple[Scores, Array]:
    """Assets with equal rates count as one, which is what breaking their ties at random gives on average."""
    mean = np.maximum(each * size * stayed, 1e-9)
    # In single precision, so that rounding breaks no tie.
    place = np.unique(-each.astype(np.float32), return_inverse=True)[1]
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

    def means(each: Sequence[Scores]) -> Scores:
        return Scores(*(mean(own[key] for own in each) for key in Scores()))

    origins = [trial.origin for trial in trials]
    return Backtest(
        trials[0].periods.horizon if trials else 0,
        origins,
        mean(origin.held for origin in origins),
        {name: means([origin.methods[name] for origin in origins]) for name in ("model", *RIVALS)},
        Promise(
            mean(origin.promise.expected for origin in origins),
            mean(origin.promise.observed for origin in origins),
        ),
        means([origin.without_neighbours for origin in origins]),
    )


def losses(backtest: Backtest) -> list[str]:
    """Where a simple rule did better by more than a tie, in words."""
    ours, rules = backtest.methods["model"], dict[str, list[str]]()
    for name, rule in RIVALS.items():
        theirs = backtest.methods[name]
        better = {
            "the total": ours.total_error > theirs.total_error + _TIED_ERROR,
            "which assets failed": ours.area < theirs.area - _TIED_AREA,
            "each asset's failures": ours.deviance > _TIED_DEVIANCE[0] * theirs.deviance + _TIED_DEVIANCE[1],
        }
        if what := " and on ".join(what for what, lost in better.items() if lost):
            rules.setdefault(what, []).append(f"to {rule}")
    return [f"{' and '.join(names)} on {what}" for what, names in rules.items()]
