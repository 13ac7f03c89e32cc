"""How often tests reject a true model, a composite is wrongly recommended, and intervals cover the truth.

usage: python benchmarks/calibrate_models.py tests|choice|range|composites|decisions [SAMPLES]
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import pandas as pd

import relfit

SIMPLE = {
    "constant": {"rate": 0.01},
    "weibull": {"shape": 2, "scale": 100},
    "lognormal": {"mu": 4.4, "sigma": 0.7},
    "gamma": {"shape": 3, "scale": 30},
    "gompertz": {"b": 0.002, "c": 1.025},
}
SKEWED = {"weibull": {"shape": 0.4, "scale": 100}, "lognormal": {"mu": 4, "sigma": 2.5}}
COMPOSITES = {
    "limited-weibull": {"share": 0.3, "shape": 1.5, "scale": 100},
    "shifted-weibull": {"shift": 100, "shape": 2.5, "scale": 200},
    "weibull+weibull": {"shape_1": 0.6, "scale_1": 1000, "shape_2": 5, "scale_2": 300},
    "mixed-weibull": {"share": 0.3, "shape_1": 2, "scale_1": 40, "shape_2": 4, "scale_2": 300},
}


def lives(model, size, random):
    """By the inverse of H on a fine grid. A unit that never fails has an infinite life."""
    ages = np.geomspace(1e-12, 1e9, 60_000)
    spent = np.minimum(model.cumulative_hazard(ages), 1e3)
    return np.interp(random.exponential(size=size), spent, ages, right=np.inf)


def censored(model, size, watch, random):
    life, watch = lives(model, size, random), watch * random.uniform(0.5, 1.5, size)
    return pd.DataFrame({"time": np.minimum(life, watch), "event": (life <= watch).astype(int)})


def seen(scheme, model, failures, random):
    """Simulated records with about so many failures."""
    watch = model.quantile(0.8)
    if scheme == "complete":
        return relfit.read(pd.DataFrame({"time": lives(model, failures, random), "event": 1}))
    if scheme.endswith("% failed"):
        share = float(scheme.split("%")[0]) / 100
        return relfit.read(censored(model, round(failures / share), model.quantile(share), random))
    if scheme == "repaired":
        times = lives(relfit.ConstantRate(1.0), 3 * failures, random).cumsum() / failures
        ages = model.quantile(-np.expm1(-times[times < 1]))
        return relfit.read(pd.DataFrame({"time": ages}), kind="events", until=model.quantile(1 - np.exp(-1)))
    life = lives(model, round(failures / (0.5 if scheme == "inspected once" else 0.8)), random)
    if scheme == "whole steps":
        step = watch / 8
        return relfit.read(pd.DataFrame({"time": np.minimum(np.ceil(life / step), 8), "event": life < watch}))
    if scheme == "inspected once":
        visit = model.quantile(random.uniform(0.05, 0.95, len(life)))
        lower, upper = np.where(life <= visit, 0, visit), np.where(life <= visit, visit, np.nan)
    else:
        step = watch / 4
        phase = step * random.uniform(size=len(life))
        upper = phase + step * np.ceil((life - phase) / step)
        last = phase + 4 * step
        lower, upper = (
            np.where(life > last, last, np.maximum(upper - step, 0)),
            np.where(life > last, np.nan, upper),
        )
    return relfit.read(pd.DataFrame({"lower": lower, "upper": upper}))


def covers(estimate, truth):
    return estimate.lower <= truth <= estimate.upper


def test_sample(scheme, name, failures, random):
    skewed = scheme == "complete"
    model = relfit.predict(name, (SKEWED if skewed else SIMPLE)[name]).model
    verdict = relfit.fit(seen(scheme, model, failures, random), name).verdict
    tested = not np.isnan(verdict.p_value)
    return tested, verdict.rejected if tested else np.nan


def choice_sample(scheme, name, failures, random):
    model = relfit.predict(name, SIMPLE[name]).model
    comparison = relfit.compare(seen(scheme, model, failures, random), method="mle")
    tried = comparison.alternatives or comparison.unfitted_alternatives
    return bool(tried), comparison.recommended not in comparison.fits


def range_sample(name, random):
    """A test of 1,000 units, ended when 2% are expected to have failed."""
    model = relfit.predict(name, SIMPLE[name]).model
    life, end = lives(model, 1000, random), model.quantile(0.02)
    comparison = relfit.compare(
        relfit.read(pd.DataFrame({"time": np.minimum(life, end), "event": life <= end}))
    )
    b10 = model.quantile(0.1)
    return covers(comparison.recommended.life.b10, b10), covers(comparison.across_models.b10, b10)


def composite_sample(name, units, random):
    model = relfit.predict(name, COMPOSITES[name]).model
    fit = relfit.fit(relfit.read(censored(model, units, 400, random)), name)
    first = next(iter(COMPOSITES[name]))
    return (
        covers(fit.parameters[first], COMPOSITES[name][first]),
        covers(fit.life.b10, model.quantile(0.1)),
        covers(fit.reliability(250), model.reliability(250)),
        fit.verdict.rejected,
    )


def decision_sample(units, random):
    """Two modes of failure; and the replacement of a unit that has only the first."""
    wear, shock = relfit.Weibull(3, 100), relfit.Weibull(1, 200)
    frame, other = censored(wear, units, 120, random), lives(shock, units, random)
    costs = {"planned_cost": 1, "failure_cost": 10}
    truth = relfit.predict(wear, **costs).replacement
    best = relfit.predict(relfit.fit(relfit.read(frame), "weibull"), **costs).replacement
    cause = np.where(other < frame.time, "shock", np.where(frame.event, "wear", ""))
    both = pd.DataFrame({"time": np.minimum(frame.time, other), "event": cause != "", "cause": cause})
    modes = relfit.compare(relfit.read(both), "weibull", "mle", by="cause")
    without = next(cause.life_without for cause in modes.causes if cause.name == "shock")
    return (
        covers(best.age, truth.age.value),
        covers(best.run_to_failure, truth.run_to_failure.value),
        covers(modes.combined.life.mean, relfit.series(wear, shock).mean()),
        covers(without.b10, wear.quantile(0.1)),
    )


SCHEMES = ("complete", "10% failed", "whole steps", "inspected once", "inspected often", "repaired")
STUDIES = {
    "tests": (
        test_sample,
        ["Records", "Model", "Failures", "Fitted", "Tested", "Rejected"],
        [
            (scheme, name, n)
            for scheme in SCHEMES
            for name in list(SKEWED)[: 1 if scheme == "repaired" else 2]
            for n in (15, 40, 200)
        ],
    ),
    "choice": (
        choice_sample,
        ["Records", "Truth", "Failures", "Fitted", "Composites tried", "Recommended"],
        [(scheme, name, n) for scheme, n in (("10% failed", 20), ("80% failed", 100)) for name in SIMPLE],
    ),
    "range": (
        range_sample,
        ["Truth", "Fitted", "B10 of the recommended fit", "Over the models"],
        [(name,) for name in SIMPLE],
    ),
    "composites": (
        composite_sample,
        ["Model", "Units", "Fitted", "First parameter", "B10", "Reliability", "Rejected"],
        [(name, units) for name in COMPOSITES for units in (60, 400)],
    ),
    "decisions": (
        decision_sample,
        ["Units", "Fitted", "Replacement age", "Cost of running on", "Combined mean", "B10 without a cause"],
        [(30,), (200,)],
    ),
}


def row(sample, samples, case):
    outcomes = []
    for seed in range(samples):
        try:
            outcomes.append(sample(*case, np.random.default_rng([seed, *repr(case).encode()])))
        except relfit.NoEstimateError:
            continue
    shares = [len(outcomes) / samples, *np.nanmean(np.array(outcomes, float), axis=0)]
    return f"| {' | '.join([*map(str, case), *(f'{share:.1%}' for share in shares)])} |"


if __name__ == "__main__":
    sample, headers, cases = STUDIES[sys.argv[1]]
    print(f"| {' | '.join(headers)} |")
    with ProcessPoolExecutor() as pool:
        for line in pool.map(partial(row, sample, int(sys.argv[2]) if sys.argv[2:] else 400), cases):
            print(line, flush=True)
