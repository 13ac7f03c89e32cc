"""Whether a plan's failures avoided are unbiased, and its 95% limits hold, in simulated networks.

Usage: python benchmarks/calibrate_plan.py [RUNS]
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter

import relfit

SIDE, PAST, AHEAD = 50, 20, 10
# The sds of the weather, the frailty and ln ground; and the growth of ln rate each year.
WORLDS = {
    "Frailty": (0.0, 1.0, 0.0, 0.0),
    "Frailty, weather": (0.2, 1.0, 0.0, 0.0),
    "Frailty, weather, ageing": (0.2, 1.0, 0.0, 0.02),
    "Frailty, weather, bad ground": (0.2, 0.6, 0.9, 0.0),
    "Weather alone": (0.2, 0.0, 0.0, 0.0),
}


def tried(world: tuple[float, ...], seed: int) -> list[float]:
    """2,500 mains of iron or, from 1985, plastic. A plan renews 2% a year, with plastic."""
    (weather, frailty, ground, growth), random, size = world, np.random.default_rng(seed), SIDE**2

    def factor(sd: float, count: int) -> np.ndarray:
        return random.gamma(sd**-2, sd**2, count) if sd else np.ones(count)

    field = gaussian_filter(random.normal(size=(SIDE, SIDE)), 3, mode="wrap").ravel()
    km, laid = random.lognormal(-2, 0.5, size), random.integers(1940, 2000, size)
    years, shared = np.arange(PAST + AHEAD) + 0.5, factor(weather, PAST + AHEAD)
    plastic = 0.04 * km[:, None] * np.exp(ground * field / field.std() - ground**2 / 2)[:, None] * shared
    old = plastic * (np.where(laid < 1985, 6, 1) * factor(frailty, size))[:, None]
    counts = random.poisson(old * np.exp(growth * (years - PAST)))
    asset, year = (np.repeat(own.ravel(), counts[:, :PAST].ravel()) for own in np.indices((size, PAST)))
    dates = pd.to_datetime((2000 + year).astype(str)) + pd.to_timedelta(
        random.integers(0, 365, len(year)), "D"
    )
    mains = {"asset": range(size), "installed": laid, "length_km": km}
    mains |= {"material": np.where(laid < 1985, "iron", "plastic")}
    mains |= dict(zip("xy", 1e5 + 100 * np.indices((SIDE, SIDE)).reshape(2, -1), strict=True))
    log = pd.DataFrame({"asset": asset, "date": dates})
    records = relfit.read(log, inventory=pd.DataFrame(mains), since="2000", until="2019")
    plan = relfit.plan(records, renew="2%", horizon=AHEAD)
    scenario, start = plan.scenarios[1], np.full(size, np.inf)
    for row in scenario.assets:
        start[int(row.asset)] = int(row.period[:4]) - 2000
    ages = np.maximum(years - start[:, None], 0)
    new = random.poisson(plastic * factor(frailty, size)[:, None] * np.exp(growth * ages))
    coming = np.where(ages > 0, new, counts)[:, PAST:].sum(axis=0)
    avoided, promised = counts[:, PAST:].sum() - coming.sum(), scenario.failures_avoided
    each = [
        own.failures.lower <= seen <= own.failures.upper
        for own, seen in zip(scenario.periods, coming, strict=True)
    ]
    return [
        promised.lower <= avoided <= promised.upper,
        scenario.total.lower <= coming.sum() <= scenario.total.upper,
        np.mean(each),
        any(own.used for own in plan.forecast.model.neighbours),
        promised.value,
        avoided,
    ]


if __name__ == "__main__":
    runs = int(sys.argv[1]) if sys.argv[1:] else 200
    print("| World | Avoided | Total | Periods | Neighbours used | Avoided: forecast ÷ outcome |")
    print("|---|--:|--:|--:|--:|--:|")
    with ProcessPoolExecutor() as pool:
        for name, world in WORLDS.items():
            *shares, promised, avoided = np.mean(list(pool.map(partial(tried, world), range(runs))), axis=0)
            cells = " | ".join(f"{share:.1%}" for share in shares)
            print(f"| {name} | {cells} | {promised / avoided:.2f} |", flush=True)
