"""How often a regression's 95% intervals cover the truth, and how often its notes are false alarms.

Usage: python benchmarks/calibrate_regression.py [RUNS]
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import pandas as pd

import relfit

# Weibull lives. Heavy duty multiplies the rate by RATIO, and a step in load by exp(SLOPE). Noise does
# nothing.
SHAPE, SCALE, RATIO, SLOPE = 2.0, 10.0, 2.5, 0.4
UNIT = {"duty": "heavy", "load": 1.0, "noise": 0.0}
KINDS = ("exact", "inspected", "late entry", "changing load", "repeated", "repeated, assets differ")


def simulated(kind: str, size: int, random: np.random.Generator) -> pd.DataFrame:
    units = pd.DataFrame({"asset": range(size), "duty": np.where(np.arange(size) % 2, "heavy", "light")})
    units["load"], units["noise"] = random.normal(size=(2, size))
    ratio = np.where(units.duty == "heavy", RATIO, 1) * np.exp(SLOPE * units.load.to_numpy())
    spent, watch = random.exponential(size=size), random.uniform(5, 12, size)
    if kind.startswith("repeated"):
        ratio *= random.gamma(2, 0.5, size) if "differ" in kind else 1
        own = np.repeat(np.arange(size), random.poisson(4 * ratio * (watch / SCALE) ** SHAPE))
        failures = units.iloc[own].assign(
            time=watch[own] * random.random(len(own)) ** (1 / SHAPE), event="Failure"
        )
        return pd.concat([failures, units.assign(time=watch, event="End")])
    if kind == "changing load":
        # Every unit starts on light duty. Half go over to heavy duty, if they last until then.
        change = np.where(units.duty == "heavy", random.uniform(0, 5, size), np.inf)
        light, before = np.exp(SLOPE * units.load.to_numpy()), (np.minimum(change, 99) / SCALE) ** SHAPE
        life = SCALE * (
            np.minimum(spent / light, before) + np.maximum(spent - light * before, 0) / ratio
        ) ** (1 / SHAPE)
        end, failed = np.minimum(life, watch), life <= watch
        first = units.assign(
            duty="light", entry=0.0, time=np.minimum(end, change), event=failed & (end <= change)
        )
        return pd.concat([first, units.assign(entry=change, time=end, event=failed)[end > change]])
    entry = random.uniform(0, 4, size) * (kind == "late entry")
    life = SCALE * ((entry / SCALE) ** SHAPE + spent / ratio) ** (1 / SHAPE)
    if kind == "inspected":
        last = 3 * np.ceil(watch / 3)
        lower = np.minimum(3 * np.floor(life / 3), last)
        return units.assign(lower=lower, upper=np.where(life < last, lower + 3, np.nan))
    return units.assign(entry=entry, time=np.minimum(life, watch), event=life <= watch)


def held(kind: str, size: int, seed: int) -> list[float]:
    records = relfit.read(simulated(kind, size, np.random.default_rng(seed)))
    fit = relfit.fit(records, "weibull", covariate=list(UNIT), given=UNIT, at=4)
    own, ratios = RATIO * np.exp(SLOPE) * (4 if kind.startswith("repeated") else 1), fit.regression.ratios
    truths = [
        (ratios["duty=light"], 1 / RATIO) if "duty=light" in ratios else (ratios["duty=heavy"], RATIO),
        (ratios["load"], np.exp(SLOPE)),
        (fit.given.life.b10, SCALE * (-np.log(0.9) / own) ** (1 / SHAPE)),
        (fit.given.at[0].reliability, np.exp(-own * (4 / SCALE) ** SHAPE)),
    ]
    codes = {note.code for note in fit.notes}
    return [
        records.failures,
        *(estimate.lower <= truth <= estimate.upper for estimate, truth in truths),
        not ratios["noise"].lower <= 1 <= ratios["noise"].upper,
        *(code in codes for code in ("poor-fit", "shapes-differ", "assets-differ", "gaps-regular")),
    ]


def forecast_held(renewed: bool, seed: int) -> bool:
    """Of 120 units in the next 4 years; or of 12 parts in the next 20, each renewed as it fails."""
    random = np.random.default_rng(seed)
    if renewed:
        ages = (SCALE * random.weibull(3, (12, 30))).cumsum(axis=1)
        asset = np.nonzero(ages < 50)[0]
        log = pd.DataFrame({"asset": [*asset, *range(12)], "time": [*ages[ages < 50], *[50] * 12]})
        records = relfit.read(log.assign(event=["Failure"] * len(asset) + ["End"] * 12))
        total, came = (
            relfit.forecast(records, horizon=20, model="weibull", renewed=True).total,
            ((ages >= 50) & (ages < 70)).sum(),
        )
    else:
        heavy, watch = np.arange(120) % 2, random.uniform(2, 10, 120)
        life = SCALE * (random.exponential(size=120) / RATIO**heavy) ** (1 / SHAPE)
        records = relfit.read(
            pd.DataFrame({"time": np.minimum(life, watch), "event": life <= watch, "heavy": heavy})
        )
        total, came = (
            relfit.forecast(records, horizon=4, model="weibull", by="heavy").total,
            ((life > watch) & (life <= watch + 4)).sum(),
        )
    return total.lower <= came <= total.upper


if __name__ == "__main__":
    seeds = range(int(sys.argv[1]) if sys.argv[1:] else 1000)
    print(
        "| Records | Failures | Level | Number | B10 | Reliability | Null found | `poor-fit` | "
        "`shapes-differ` | `assets-differ` | `gaps-regular` |"
    )
    with ProcessPoolExecutor() as pool:
        for kind in KINDS:
            for size in (30, 100) if kind.startswith("repeated") else (80, 400):
                failures, *shares = np.mean(
                    list(pool.map(partial(held, kind, size), seeds, chunksize=20)), axis=0
                )
                print(
                    f"| {kind} | {failures:.0f} | {' | '.join(f'{share:.1%}' for share in shares)} |",
                    flush=True,
                )
        for renewed in (False, True):
            share = np.mean(list(pool.map(partial(forecast_held, renewed), seeds, chunksize=20)))
            print(f"Forecasts of {'renewed parts' if renewed else 'lives by group'}: {share:.1%}", flush=True)
