from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import relfit
from relfit.results import document_of
from tests.helpers import codes, monthly, network


@pytest.fixture(scope="module")
def tried():
    log, mains, _ = network(size=800)
    # Breaks on the very first day after an origin, and mains that are laid after it.
    log = pd.concat([log, pd.DataFrame({"asset": [0] * 9 + [1] * 4, "date": pd.Timestamp("2017-01-01")})])
    mains.loc[1, "installed"] = 2017
    return (
        log,
        mains,
        relfit.forecast(relfit.read(log, inventory=mains, since="2005", until="2019"), horizon=3),
    )


def test_a_back_test_is_the_forecast_from_files_that_end_at_its_origin(tried):
    log, mains, result = tried
    records = relfit.read(
        log[log.date < "2017"], inventory=mains[mains.installed < 2017], since="2005", until="2016"
    )
    origin = result.backtest["origins"][-1]
    assert [o["start"] for o in result.backtest["origins"]] == ["2011-01-01", "2014-01-01", "2017-01-01"]
    assert origin["failures"].to_dict() == approx(
        relfit.forecast(records, horizon=3).total.to_dict(), rel=1e-6
    )
    assert origin["observed"] == ((log.date >= "2017") & (log.asset != 1)).sum()


def test_the_simple_rules_are_scored_as_defined(tried):
    log, mains, result = tried
    mains = mains[mains.installed < 2017].set_index("asset")
    past, later = (
        log.asset[part].value_counts().reindex(mains.index, fill_value=0)
        for part in (log.date < "2017", log.date >= "2017")
    )
    by_material = past.groupby(mains.material).transform("sum") / mains.length_km.groupby(
        mains.material
    ).transform("sum")
    for name, mean in (("past_failures", past / 4), ("constant", by_material * mains.length_km / 4)):
        scores, mean = (
            result.backtest["origins"][-1]["methods"][name],
            np.maximum(mean * 1095 / 365.25 / 3, 1e-9),
        )
        deviance = 2 * (stats.poisson.logpmf(later, later) - stats.poisson.logpmf(later, mean)).sum()
        assert (scores["deviance"], scores["total_error"]) == approx(
            (deviance, abs(mean.sum() / later.sum() - 1)), rel=1e-3, abs=1e-3
        )
    worst = (past / mains.length_km).sort_values(ascending=False).index
    caught = np.interp(
        0.1, mains.length_km[worst].cumsum() / mains.length_km.sum(), later[worst].cumsum() / later.sum()
    )
    assert result.backtest["origins"][-1]["methods"]["past_failures"]["top10"] == approx(caught)


def test_where_mains_differ_and_wear_the_model_beats_both_rules():
    log, mains, _ = network(drift=0.08)
    result = relfit.forecast(relfit.read(log, inventory=mains, since="2005", until="2019"), horizon=3)
    ours, *rules = result.backtest["methods"].values()
    assert all(ours[score] < rule[score] for rule in rules for score in ("deviance", "total_error"))
    assert not {"backtest-lost", "backtest-missed", "forecast-untested"} & codes(result)


def test_outcomes_outside_their_intervals_are_noted():
    result = relfit.forecast(monthly([*[20] * 24, *[60] * 6, *[180] * 6]), per="month", horizon=6)
    assert (result.backtest["covered"] < 0.6, "backtest-missed" in codes(result)) == (True, True)


def test_a_forecast_that_loses_says_so_in_its_first_lines():
    result = relfit.forecast(monthly([*range(10, 70, 3), *[30] * 10]), per="month", horizon=8)
    assert "backtest-lost" in codes(result)
    label, text = document_of(result).findings[1]
    assert (label, text.startswith("It lost to a constant rate")) == ("Back-test lost", True)


def test_origins_give_identical_results_whatever_runs_them():
    log, mains, _ = network(size=200)
    records = relfit.read(log, inventory=mains, since="2005", until="2019")
    alone = relfit.forecast(records, horizon=3).to_dict()
    with ThreadPoolExecutor(3) as threads:
        assert relfit.forecast(records, horizon=3, executor=threads).to_dict() == alone
    assert relfit.forecast(records, horizon=3, jobs=2).to_dict() == alone


def test_an_asset_that_was_retired_is_forecast_for_as_long_as_it_stayed():
    log, mains, _ = network(size=2000, rate=1)
    mains["retired"] = pd.Timestamp("2008") + pd.to_timedelta(
        np.random.default_rng(1).integers(0, 5500, 2000), "D"
    )
    backtest = relfit.forecast(
        relfit.read(log, inventory=mains, since="2005", until="2019"), horizon=3
    ).backtest
    assert (backtest["covered"], backtest["methods"]["model"]["total_error"] < 0.1) == (1, True)


def test_a_fit_and_a_forecast_are_scored_by_one_back_test():
    log, inventory, _ = network(size=400)
    records = relfit.read(log, inventory=inventory, since="2005", until="2019")
    last = relfit.forecast(records, horizon=1).to_dict()["backtest"]["origins"][-1]["methods"]
    scores = relfit.fit(records, "constant", backtest=1).to_dict()["backtest_scores"]
    # A fit's year is 365.25 days, and a forecast's is the calendar's.
    assert scores["past_failures"] == approx(last["past_failures"], rel=0.03)
    assert scores["model"]["area"] < scores["constant"]["area"] < last["model"]["area"]
    groups = relfit.compare(records, "constant", by="material", backtest=1).to_dict()["groups"]
    own = groups["iron"]["recommended"]["backtest_scores"]
    assert own["model"] == approx(own["constant"])
