import numpy as np
import pandas as pd
import pytest
from pytest import approx

import relfit
from relfit import NoEstimateError
from tests.helpers import codes, read, weibull_sample


def test_each_running_units_chance_is_that_of_the_recommended_fit():
    frame = weibull_sample(400, shape=3)
    records = relfit.read(frame.assign(asset=[f"U{i}" for i in range(400)]))
    result, model = relfit.forecast(records, horizon=10, renew=5), relfit.compare(records).best.model
    ages = np.sort(frame.time[frame.event == 0])[::-1]
    chances = 1 - model.reliability(ages + 10) / model.reliability(ages)
    assert [asset.chance for asset in result.assets] == approx(chances)
    assert result.total.value == approx(chances.sum())
    assert result.renewal["assets"] == [asset.asset for asset in result.assets[:5]]
    assert result.renewal["failures_avoided"].value == approx(chances[:5].sum() - 5 * model.risk(10))
    assert {"forecast-untested", "swings-unknown"} <= codes(result)


def test_dated_lifetimes_are_back_tested():
    random = np.random.default_rng(2)
    installed = pd.Timestamp("1990") + pd.to_timedelta(random.integers(0, 5000, 500), "D")
    failed = installed + pd.to_timedelta(np.round(10_000 * random.weibull(3, 500)), "D")
    records = relfit.read(
        pd.DataFrame({"installed": installed, "failed": failed.where(failed < "2020")}), until="2019"
    )
    backtest = relfit.forecast(records, horizon=5).backtest
    assert backtest["origins"][-1]["observed"] == ((failed >= "2015") & (failed < "2020")).sum()
    assert backtest["methods"]["model"]["total_error"] < backtest["methods"]["constant"]["total_error"] / 2


def test_with_nothing_running_there_is_no_forecast():
    with pytest.raises(NoEstimateError, match="Nothing is in service"):
        relfit.forecast(read("time|1|2|3"))
