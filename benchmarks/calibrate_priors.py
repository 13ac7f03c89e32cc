"""Coverage of posterior intervals, and false alarms of `prior-conflict`, when the truth is drawn from the
prior.

python benchmarks/calibrate_priors.py [RUNS]
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial

import numpy as np
import pandas as pd

import relfit
from relfit.fitting.priors.stated import life_prior

SHAPE_SCALE = {"shape": (1.2, 3.5), "scale": (500, 8000)}


def drawn(random, ranges):
    return {
        name: float(np.exp(np.log(ends).mean() + np.ptp(np.log(ends)) / 3.92 * random.normal()))
        for name, ends in ranges.items()
    }


def lives_of(random, model, count):
    return np.array([model._time_at(spent) for spent in random.exponential(size=count)])


def censored(lives, watch, **columns):
    frame = pd.DataFrame(
        {"hours": np.minimum(lives, watch), "event": (lives <= watch).astype(int), **columns}
    )
    return relfit.read(frame, failed="1") if frame.event.any() else relfit.read(frame.assign(event="S"))


def outcome(fit, truth, first):
    held = [
        own.lower <= true <= own.upper
        for own, true in ((first[0], first[1]), (fit.quantile(0.1), truth.quantile(0.1)))
    ]
    return (
        *held,
        any(note.code == "prior-conflict" for note in fit.prior_notes),
        fit.analysis.records.failures,
    )


def lifetimes(name, ranges, count, watch, random):
    values = drawn(random, ranges)
    truth = relfit.predict(name, values).model
    fit = relfit.fit(
        censored(lives_of(random, truth, count), watch * random.uniform(0.3, 1, count)), name, prior=ranges
    )
    first = next(iter(ranges))
    return outcome(fit, truth, (fit.parameters[first], values[first]))


def inspections(random):
    values = drawn(random, SHAPE_SCALE)
    lower = 300 * np.floor(lives_of(random, truth := relfit.Weibull(**values), 20) / 300)
    frame = pd.DataFrame(
        {"lower": np.minimum(lower, 1200), "upper": np.where(lower < 1200, lower + 300, np.inf)}
    )
    fit = relfit.fit(
        relfit.read(frame) if (lower < 1200).any() else censored(lower + 1, np.full(20, 1200)),
        prior=SHAPE_SCALE,
    )
    return outcome(fit, truth, (fit.parameters["shape"], values["shape"]))


def repairs(random):
    ranges = {"shape": (0.8, 2.0), "scale": (200, 1000)}
    truth = relfit.Weibull(**drawn(random, ranges))
    ages = truth.scale * np.cumsum(random.exponential(size=2000)) ** (1 / truth.shape)
    frame = pd.DataFrame(
        {"asset": "A", "hours": [*ages[ages < 3000], 3000], "event": [*["F"] * (ages < 3000).sum(), "End"]}
    )
    fit = relfit.fit(relfit.read(frame, kind="events"), prior=ranges)
    return outcome(fit, truth, (fit.parameters["shape"], truth.shape))


def covariate(random):
    ranges = SHAPE_SCALE | {"load": (1.0, 3.0)}
    values, load = drawn(random, ranges), np.linspace(-1, 1, 20)
    lives = values["scale"] * (random.exponential(size=20) / values["load"] ** load) ** (1 / values["shape"])
    fit = relfit.fit(
        censored(lives, np.full(20, 1200), load=load), prior=ranges, covariate="load", given={"load": 1}
    )
    truth = relfit.Weibull(values["shape"], values["scale"] / values["load"] ** (1 / values["shape"]))
    ratio, b10 = fit.regression.ratios["load"], fit.given.life.b10
    alarm = any(note.code == "prior-conflict" for note in fit.prior_notes)
    return (
        ratio.lower <= values["load"] <= ratio.upper,
        b10.lower <= truth.quantile(0.1) <= b10.upper,
        alarm,
        fit.analysis.records.failures,
    )


@cache
def world():
    return relfit.fit(
        censored(1000 * np.random.default_rng(0).weibull(2, 500), np.full(500, 1500)), "weibull"
    )


@cache
def as_prior():
    return life_prior(world(), 2)


def borrowed(random):
    factor, saved = random.gamma(2, 1 / 2), world().model
    truth = relfit.Weibull(saved.shape, saved.scale / factor ** (1 / saved.shape))
    fit = relfit.fit(censored(lives_of(random, truth, 40), np.full(40, 500)), prior=as_prior())
    return outcome(fit, truth, (fit.prior.factor, factor))


def mean_times(random):
    failure, repair = random.gamma(3, [1 / 1500, 1 / 6])
    count = random.poisson(failure * 4000)
    frame = {
        "asset": ["P"],
        "failures": count,
        "uptime_hours": 4000,
        "downtime_hours": random.gamma(count, 1 / repair),
    }
    fleet = relfit.availability(relfit.read(pd.DataFrame(frame)), prior={"mtbf": 500, "mttr": 2}, worth=3)
    rate, (lower, upper) = fleet.pooled.failure.estimate(), fleet.pooled.availability.interval(0.95)
    alarm = any(note.code == "prior-conflict" for note in fleet.notes)
    return rate.lower <= failure <= rate.upper, lower <= repair / (failure + repair) <= upper, alarm, count


CASES = {
    "Weibull, 10 units": partial(lifetimes, "weibull", SHAPE_SCALE, 10, 800),
    "Weibull, 5 units all failed": partial(lifetimes, "weibull", SHAPE_SCALE, 5, 1e9),
    "Weibull, 200 units": partial(lifetimes, "weibull", SHAPE_SCALE, 200, 2000),
    "Log-logistic, 20 units": partial(lifetimes, "loglogistic", SHAPE_SCALE, 20, 2000),
    "Gompertz, 20 units": partial(lifetimes, "gompertz", {"b": (1e-4, 1e-3), "c": (1.0002, 1.002)}, 20, 1000),
    "Weibull, inspections": inspections,
    "Weibull, one repaired asset": repairs,
    "Weibull with a covariate": covariate,
    "A saved fit, worth 2": borrowed,
    "MTBF and MTTR, worth 3": mean_times,
}


def one(name, seed):
    return CASES[name](np.random.default_rng([seed, len(name)]))


if __name__ == "__main__":
    runs = int(sys.argv[1]) if sys.argv[1:] else 1000
    print(
        "| Records | Median failures | A parameter | B10, or availability | `prior-conflict` "
        "|\n|---|---|---|---|---|"
    )
    with ProcessPoolExecutor() as pool:
        for name in [name for name in CASES if all(word in name for word in sys.argv[2:])]:
            found = np.array(list(pool.map(partial(one, name), range(runs), chunksize=10)), float)
            shares = " | ".join(f"{share:.1%}" for share in found[:, :3].mean(axis=0))
            print(f"| {name} | {np.median(found[:, 3]):.0f} | {shares} |", flush=True)
