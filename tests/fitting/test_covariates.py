import math

import numpy as np
import pandas as pd
from pytest import approx
from scipy import stats

import relfit
from tests.helpers import codes, read

MAINS = (
    "asset,material,size,installed,length_km|A,CI,100,1960-01-01,2|"
    "B,DI,200,1980-01-01,4|C,PVC,300,2000-01-01,1"
)
WINDOW = {"since": "2010-01-01", "until": "2019-12-31"}
BREAKS = "asset,date|" + "|".join(f"{asset},{year}-06-15" for year in range(2010, 2020) for asset in "AAAB")


def test_rate_ratios_have_their_closed_forms_and_a_silent_level_an_upper_limit():
    ratios = relfit.fit(read(BREAKS, MAINS, **WINDOW), "constant", covariate="material").rate_ratios
    assert (ratios["material=DI"].value, ratios["material=DI"].stderr) == approx(
        (1 / 6, math.sqrt(1 / 30 + 1 / 10) / 6), rel=1e-6
    )
    share = stats.binomtest(0, 30).proportion_ci().high
    assert (ratios["material=PVC"].value, ratios["material=PVC"].upper) == (
        0,
        approx(2 * share / (1 - share), rel=1e-6),
    )


def test_a_numeric_covariate_gives_the_ratio_for_each_step():
    records = read("time,event,count,load|10,1,8,1|5,1,8,2|2.5,1,8,3")
    assert relfit.fit(records, "constant", covariate="load").rate_ratios["load"].value == approx(2)
    assert relfit.fit(records, "constant", covariate="load:category").rate_ratios["load=3"].value == approx(4)


def test_with_an_age_model_ratios_compare_assets_of_the_same_age():
    random = np.random.default_rng(3)
    life, watch = 10 * random.weibull(3, 6000), np.tile([6, 14], 3000)
    records = relfit.read(
        pd.DataFrame(
            {"time": np.minimum(life, watch), "event": life <= watch, "batch": np.tile(["new", "old"], 3000)}
        )
    )
    crude, adjusted = (
        relfit.fit(records, model, covariate="batch").rate_ratios["batch=new"]
        for model in ("constant", "weibull")
    )
    assert crude.upper < 0.5
    assert adjusted.lower < 1 < adjusted.upper


def test_a_ratio_that_one_bad_asset_causes_is_not_taken_as_clear():
    mains = "asset,maker,installed|" + "|".join(f"P{i},{'XY'[i % 2]},2000-01-01" for i in range(20))
    log = "asset,date|" + "|".join(
        [*(f"P{i},2012-06-01" for i in range(20)), *(f"P1,2015-03-{day:02d}" for day in range(1, 29))]
    )
    fit = relfit.fit(read(log, mains, **WINDOW), "constant", covariate="maker")
    assert fit.rate_ratios["maker=X"].value == approx(10 / 38) and fit.rate_ratios["maker=X"].upper > 1
    assert "assets-differ" in codes(fit)
