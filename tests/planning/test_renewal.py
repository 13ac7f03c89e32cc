import math

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import integrate

import relfit
from relfit.results import document_of
from tests.helpers import network, read


@pytest.fixture(scope="module")
def mains():
    log, mains, truth = network(size=2000, rate=0.6)
    mains.loc[mains.index % 4 == 1, "installed"] = 2003
    return relfit.read(log, inventory=mains, since="2005", until="2019"), mains.assign(
        truth=truth, new=0.2 * mains.length_km * 100 / mains.diameter
    )


def chosen(result, mains):
    return mains.set_index("asset").loc[list(map(int, result.renewal["assets"]))]


def test_a_length_is_filled_with_the_mains_that_avoid_most_against_new_ones_of_the_latest_make(mains):
    result = relfit.forecast(mains[0], horizon=4, renew=30)
    renewed, avoided = chosen(result, mains[1]), result.renewal["failures_avoided"]
    assert 29.9 < result.renewal["size"] == approx(renewed.length_km.sum())
    assert result.renewal["size"] <= 30
    assert avoided.lower < 4 * (renewed.truth - renewed.new).sum() == approx(avoided.value, rel=0.15)
    assert result.to_frame().renewal_order.count() == len(renewed)


def test_renewal_pays_above_shamir_and_howards_rate(mains):
    result = relfit.forecast(mains[0], horizon=4, failure_cost=10_000, planned_cost=150_000, discount=0.06)
    frame = result.to_frame().astype({"asset": int}).merge(mains[1], on="asset")
    margin = frame.rate - frame.new / frame.length_km - math.log(1.06) * 15
    assert margin[frame.renewal_order.notna()].min() > -0.06 < 0.06 > margin[frame.renewal_order.isna()].max()
    # The old mains' records fade, so that more is avoided in the first year than in the last.
    old = result.forecaster.by_period()[:, np.isin(result.names, result.renewal["assets"])].sum(axis=1)
    avoided = old - (old.sum() - result.renewal["failures_avoided"].value) / 4
    yearly = 10_000 * avoided - math.log(1.06) * 150_000 * result.renewal["size"]
    assert result.renewal["saving"].value == approx(
        integrate.quad(lambda t: yearly[int(t)] * 1.06**-t, 0, 4, points=[1, 2, 3])[0], rel=1e-3
    )


def test_when_nothing_pays_the_report_says_so(mains):
    result = relfit.forecast(mains[0], horizon=1, failure_cost=1, planned_cost=1e9)
    assert (result.renewal["assets"], result.renewal["saving"].value) == ([], 0)
    assert dict(document_of(result).findings)["Renewal"].startswith("No renewal pays at these costs.")
    listed = result.renewal["programme"]
    # Shamir and Howard: the failures avoided in a year must pay the interest on the work.
    ratio = sum(row["cost"] for row in listed) / sum(row["failures_avoided"] for row in listed)
    assert result.renewal["break_even"] == approx(math.log(1.05) * ratio, rel=5e-3)


def test_some_of_a_row_of_like_units_can_be_renewed():
    records = read("time,event,count|6,1,3|8,1,9|9,1,14|10,1,20|10,0,50|2,0,50")
    result = relfit.forecast(records, horizon=1, renew=20)
    assert (result.renewal["size"], result.renewal["failures_avoided"].value) == (
        20,
        approx(20 * result.assets[0].chance, rel=1e-3),
    )


def test_without_a_discount_every_renewal_that_avoids_failures_pays(mains):
    renewal = relfit.forecast(mains[0], horizon=2, failure_cost=10, planned_cost=1e9, discount=0).renewal
    assert renewal["saving"].value == approx(10 * renewal["failures_avoided"].value) and renewal["assets"]


def test_the_failures_avoided_are_a_count_in_json_as_in_the_report(mains):
    result = relfit.forecast(mains[0], horizon=1, renew=0.1)
    avoided = result.to_dict()["renewal"]["failures_avoided"]
    assert avoided["lower"] == 0 < avoided["value"] < avoided["upper"]
    assert f"(0 to {avoided['upper']})" in dict(document_of(result).findings)["Renewal"]


def test_the_failures_avoided_are_no_surer_than_the_new_make():
    def lower(laid):
        mains = pd.DataFrame({"asset": range(40), "installed": ["1960-01-01"] * 30 + [laid] * 10})
        log = pd.DataFrame(
            {"asset": np.arange(900) % 30, "date": pd.date_range("2005-02", "2019-11", periods=900)}
        )
        records = relfit.read(log, inventory=mains, since="2005", until="2019")
        avoided = relfit.forecast(records, horizon=5, renew=30).renewal["failures_avoided"]
        return avoided.lower / max(avoided.value, 1)

    # Ten mains without a failure in 15 years say that a new one is better; ten in their first month do not.
    assert lower("2004-01-01") > 0.6 > 0.1 > lower("2019-12-01")
