"""How often 95% intervals cover the truth, and how often the verdict rejects a true model.

Usage: python benchmarks/calibrate_likelihood.py [RUNS]
"""

import io
import itertools
import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import relfit

MODELS = {
    "linear": relfit.LinearRate(a=0.3915, b=0.9168),
    "exponential": relfit.ExponentialRate(a=0.2, b=0.05, c=3.0),
    "weibull": relfit.Weibull(shape=2.0, scale=1.0),
}
FAILURES = (20, 100, 1000)
CENSORING = {"light": 0.2, "heavy": 0.9}


def watch_for(model: relfit.Lifetime, censored: float) -> float:
    """The typical watch that leaves this share running, when watches vary evenly by ±50% about it."""
    typical = np.geomspace(1e-3, 1e2, 4000)
    running = model.reliability(np.outer(typical, np.linspace(0.5, 1.5, 101))).mean(axis=1)
    return float(np.interp(-censored, -running, typical))


def cell(task: tuple[str, int, str, int]) -> str:
    name, failures, censoring, runs = task
    model, random = MODELS[name], np.random.default_rng([failures, *name.encode(), *censoring.encode()])
    watch, units = watch_for(model, CENSORING[censoring]), round(failures / (1 - CENSORING[censoring]))
    ages = np.linspace(0, 1.6 * watch, 20_001)
    spent, median, inside = model.cumulative_hazard(ages), model.median(), 0.7 * watch
    medians, reliabilities, rejections = [], [], []
    for _ in range(runs):
        life, seen = (
            np.interp(random.exponential(size=units), spent, ages),
            watch * random.uniform(0.5, 1.5, units),
        )
        rows = "".join(
            f"{t!r},{int(e)}\n" for t, e in zip(np.minimum(life, seen).tolist(), life <= seen, strict=True)
        )
        try:
            fit = relfit.fit(relfit.read(io.StringIO("time,event\n" + rows)), name)
        except relfit.NoEstimateError:
            continue
        for hits, estimate, truth in (
            (medians, fit.median(), median),
            (reliabilities, fit.reliability(inside), model.reliability(inside)),
        ):
            hits.append(estimate.lower <= truth <= estimate.upper)
        if not np.isnan(fit.verdict.p_value):
            rejections.append(fit.verdict.rejected)
    shares = [len(medians) / runs, np.mean(medians), np.mean(reliabilities), len(rejections) / len(medians)]
    rejected = f"{np.mean(rejections):.1%}" if len(rejections) >= 100 else "–"
    return (
        f"| {name} | {failures:,} | {censoring} | {' | '.join(f'{share:.1%}' for share in shares)} | "
        f"{rejected} |"
    )


if __name__ == "__main__":
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
    print(
        "| Model | Failures | Censoring | Fitted | Median covered | Reliability covered | Tested | Rejected |"
    )
    print("|---|--:|---|--:|--:|--:|--:|--:|")
    with ProcessPoolExecutor() as pool:
        for line in pool.map(cell, itertools.product(MODELS, FAILURES, CENSORING, [count])):
            print(line, flush=True)
