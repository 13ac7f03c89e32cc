"""Time life regression beside lifelines and SurPyval, after checking that their answers agree.

Usage: python benchmarks/regression_speed.py
Needs: pip install lifelines surpyval
"""

import tempfile
import warnings
from functools import partial
from pathlib import Path

import lifelines
import numpy as np
import pandas as pd
import surpyval
from speed import best_of
from timing import RELFIT, cost

import relfit

warnings.simplefilter("ignore")
NAMES = [f"x{place}" for place in range(5)]


def simulated(model: str, size: int) -> pd.DataFrame:
    """About half of the lives are censored."""
    random = np.random.default_rng(size)
    x = random.normal(size=(size, 5))
    life, watch = 100 * (
        random.weibull(1.8, (2, size)) if model == "weibull" else random.lognormal(0, 0.6, (2, size))
    )
    life *= np.exp(x @ [0.3, -0.2, 0.1, 0, 0.4])
    return pd.DataFrame(x, columns=NAMES).assign(time=np.minimum(life, watch), event=(life <= watch) * 1)


def ours(model: str, records: object) -> np.ndarray:
    """Each fitter gives the logarithms of the time ratios; this and lifelines', their errors too."""
    regression = relfit.fit(records, model, covariate=NAMES).regression
    power = -regression.parameters["shape"].value if model == "weibull" else 1
    return np.log([regression.ratios[name].value for name in NAMES]) / power


def by_lifelines(model: str, frame: pd.DataFrame) -> np.ndarray:
    fitter = lifelines.WeibullAFTFitter() if model == "weibull" else lifelines.LogNormalAFTFitter()
    return fitter.fit(frame, "time", "event").params_.to_numpy()[:5]


def by_surpyval(model: str, frame: pd.DataFrame) -> np.ndarray:
    fitter = surpyval.WeibullAFT if model == "weibull" else surpyval.LogNormalAFT
    return -fitter.fit(
        x=frame.time.to_numpy(), Z=frame[NAMES].to_numpy(), c=1 - frame.event.to_numpy()
    ).params[-5:]


if __name__ == "__main__":
    print("| 10,000 rows, 5 covariates | relfit | Against | Its time | Ratio | Largest difference |")
    for model in ("weibull", "lognormal"):
        frame = simulated(model, 10_000)
        own = best_of(partial(ours, model), lambda frame=frame: (relfit.read(frame),))
        for name, peer in (("lifelines", by_lifelines), ("SurPyval", by_surpyval)):
            apart, taken = (
                np.abs(peer(model, frame) - ours(model, relfit.read(frame))).max(),
                best_of(partial(peer, model, frame)),
            )
            assert apart < 1e-3, (name, apart)
            print(
                f"| {model} | {1000 * own:.0f} ms | {name} | {1000 * taken:.0f} ms | {taken / own:.1f}× | "
                f"{apart:.0e} |"
            )
    with tempfile.TemporaryDirectory() as folder:
        simulated("weibull", 1_000_000).round(4).query("time > 0").to_csv(
            path := Path(folder) / "lives.csv", index=False
        )
        for model in ("weibull", "constant"):
            _, taken, peak = cost(
                *RELFIT, "fit", path, "--model", model, *(f"--covariate={name}" for name in NAMES)
            )
            print(f"A million rows by {model}, whole command: {taken:.1f} s, {peak:.2f} GB")
