import math

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import relfit
from relfit.results import document_of
from tests.helpers import codes, network, read

WINDOW = {"since": "2005", "until": "2019"}


@pytest.fixture(scope="module")
def town():
    log, mains, truth = network(size=2000, rate=0.6)
    mains.loc[mains.index % 4 == 1, "installed"] = 2003
    mains["price"] = np.where(mains.diameter == 200, 3e5, 1e5) * mains.length_km
    mains["harm"] = np.select(
        [mains.index % 10 == 0, mains.index % 10 == 2, mains.index % 10 == 4], [50, -1, 0], 2
    )
    known = mains.assign(truth=truth, new=0.2 * mains.length_km * 100 / mains.diameter)
    return relfit.read(log, inventory=mains, **WINDOW), known


def programme(scenario, mains):
    rows = pd.DataFrame(map(dict, scenario.assets)).astype({"asset": int})
    return rows.merge(mains.drop(columns="material"), on="asset").assign(
        year=lambda own: own.period.str[:4].astype(int)
    )


def test_a_plan_avoids_what_the_simulated_mains_would_have_had_less_what_new_ones_will(town):
    nothing, some = relfit.plan(town[0], horizon=8, renew="10 km").scenarios
    rows = programme(some, town[1])
    truth = ((rows.truth - rows.new) * (2028 - rows.year)).sum()
    assert some.failures_avoided.lower < truth == approx(some.failures_avoided.value, rel=0.1)
    assert nothing.total.value - some.total.value == approx(some.failures_avoided.value, rel=1e-4)
    assert rows.failures_avoided.sum() == approx(some.failures_avoided.value, rel=1e-4)
    assert rows.asset.is_unique and rows.groupby("year").length_km.sum().between(9.9, 10).all()


def test_doing_nothing_is_the_forecast(town):
    nothing = relfit.plan(town[0], horizon=3).scenarios[0]
    assert nothing.total.to_dict() == relfit.forecast(town[0], horizon=3).total.to_dict()


def test_a_budget_is_kept_in_each_year_with_costs_from_a_column(town):
    plan = relfit.plan(town[0], horizon=3, budget="1,000,000", planned_cost="price")
    rows = programme(plan.scenarios[1], town[1])
    assert list(rows.cost) == approx(list(rows.price / rows.length_km * rows.length_km.clip(lower=0.025)))
    assert rows.groupby("year").cost.sum().between(0.99e6, 1e6).all()
    # Large mains cost three times as much, and break half as often.
    assert (rows.diameter == 100).mean() > 0.95
    assert "the whole asset" in dict(document_of(plan).findings)["Costs"]


def test_the_break_even_cost_of_a_failure_saves_nothing(town):
    asked = {"horizon": 5, "renew": 5, "planned_cost": 2e5}
    even = relfit.plan(town[0], **asked).scenarios[1].break_even
    assert relfit.plan(town[0], failure_cost=even, **asked).scenarios[1].saving.value == approx(0, abs=100)


def test_a_consequence_leads_the_plan_and_an_unknown_one_is_never_zero(town):
    result = relfit.forecast(town[0], horizon=3, consequence="harm")
    ranking = pd.DataFrame(map(dict, result.risk_ranking)).astype({"asset": int})
    assert set(ranking.consequence[(ranking.asset % 10).isin([2, 4])]) == {2} and "value-unknown" in codes(
        result
    )
    assert list(ranking.risk) == approx(list(ranking.failures * ranking.consequence))
    rows = programme(relfit.plan(town[0], horizon=3, renew=5, consequence="harm").scenarios[1], town[1])
    assert (rows.harm == 50).mean() > 0.9


def test_what_holds_the_level_does_so_and_two_thirds_of_it_do_not():
    log, mains, _ = network(size=2500, drift=0.04)
    records = relfit.read(log, inventory=mains, **WINDOW)
    size = relfit.plan(records, horizon=10, ageing="continues").hold_level.renewed
    nothing, enough, less = relfit.plan(
        records, horizon=10, ageing="continues", renew=[size, size / 1.5]
    ).scenarios
    now, end = nothing.periods[0].failures.value, nothing.periods[-1].failures.value
    assert end / now == approx(math.exp(0.04 * 9), rel=0.12)
    assert (
        enough.periods[-1].failures.value == approx(now, rel=0.02)
        and less.periods[-1].failures.value > 1.05 * now
    )
    stopped = relfit.plan(records, horizon=10, ageing="stops")
    assert stopped.scenarios[0].periods[-1].failures.value == approx(now, rel=0.06)


def test_years_beyond_the_back_test_are_marked(town):
    plan = relfit.plan(town[0], horizon=50)
    reach = plan.forecast.backtest.horizon
    assert [period.tested for period in plan.scenarios[1].periods] == [True] * reach + [False] * (50 - reach)
    assert f"from {2020 + reach} on are untested" in dict(document_of(plan).findings)["Assumed"]


def test_units_that_fail_once_are_planned_by_their_fitted_curve():
    records = read("time,event,count|6,1,3|8,1,9|9,1,14|10,1,20|10,0,50|2,0,50", unit="year")
    life = relfit.fit(records, "weibull").model
    some = relfit.plan(records, horizon=2, renew=10, model="weibull").scenarios[1]
    kept = life.reliability(np.array([11, 12])) / life.reliability(10)
    avoided = 10 * (1 - kept[1] - life.risk(2)) + 10 * (kept[0] - kept[1] - life.risk(1))
    assert (some.renewed, some.failures_avoided.value) == (20, approx(avoided, rel=1e-3))


def test_a_plan_says_why_it_stops_and_a_forecast_points_to_it(town):
    assert relfit.plan(town[0], horizon=2, renew="100%").scenarios[1].stopped == "no-more-helps"
    assert "nothing-renewed" in codes(relfit.plan(town[0], horizon=2, renew="1 m"))
    result = relfit.forecast(town[0], horizon=2, renew=[5, "20 km"])
    assert result.renewal.size == approx(20, abs=0.05) and "`relfit plan`" in result.notes[0].text


def test_the_programme_is_a_sheet_with_units_and_totals(town, tmp_path):
    relfit.plan(town[0], horizon=2, renew=5, planned_cost=1e5).to_xlsx(tmp_path / "plan.xlsx")
    sheets = pd.read_excel(tmp_path / "plan.xlsx", sheet_name=None, engine="calamine")
    rows, totals = sheets["programme"], sheets["programme_totals"]
    assert (set(rows.year), set(rows.size_unit)) == ({2020, 2021}, {"km"})
    assert dict(rows.groupby("material").cost.sum()) == approx(
        dict(zip(totals.name, totals.cost, strict=True))
    )


def test_mains_that_leave_or_come_after_the_window_are_accounted_for():
    log, mains, truth = network(size=400, rate=1)
    worst = int(truth.argmax())
    mains["retired"] = np.where(mains.asset == worst, "2020-12-31", None)
    late = pd.DataFrame({"asset": [900, 901], "installed": [2022, None], "length_km": 1.0})
    records = relfit.read(log, inventory=pd.concat([mains, late]), **WINDOW)
    result = relfit.forecast(records, horizon=4, renew="50%")
    own = next(asset for asset in result.assets if asset.asset == str(worst))
    assert (
        own.failures.value == approx(own.past_failures / 15, rel=0.4)
        and str(worst) not in result.renewal.assets
    )
    absent = result.to_frame("not_forecast").set_index("asset").reason
    assert "after" in absent["900"] and "no date" in absent["901"] and len(absent) == 2
    assert "installed-after-window" in codes(result)
    for file in result.to_dict()["data"]["files"]:
        assert file["read"] == sum(file[key] for key in ("used", "filtered", "outside_window", "set_aside"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"budget": 1e6}, "needs `planned_cost="),
        ({"budget": -1, "planned_cost": 1}, "budget=.*above"),
        ({"renew": 1, "planned_cost": -5}, "planned_cost=.*above"),
        ({"renew": "3 hours"}, "must be a length"),
        ({"planned_cost": "material"}, "must hold numbers"),
        ({"consequence": "risk"}, "risk"),
        ({"ageing": "for ever"}, "levels-off"),
        ({"gis": "out.gpkg"}, "with geometry"),
    ],
)
def test_bad_terms_are_refused(town, options, message):
    with pytest.raises(relfit.InputError, match=message):
        relfit.plan(town[0], horizon=1, **options)


def test_what_pays_is_renewed_and_if_nothing_does_there_is_still_a_list(town):
    lives = read("time,event,count|6,1,3|8,1,9|9,1,14|10,1,20|10,0,50|2,0,50", unit="year")
    _, paying = relfit.plan(lives, horizon=3, model="weibull", planned_cost=1, failure_cost=50).scenarios
    assert paying.renewed >= 50 and paying.saving.value > 0
    _, paying, usual = relfit.plan(town[0], horizon=2, planned_cost=1e9, failure_cost=1).scenarios
    assert not paying.assets and usual.assets and usual.break_even > 1e6


def test_no_unit_is_renewed_whose_successor_would_fail_more():
    lives = read("time,event,count|6,1,3|8,1,9|9,1,14|10,1,20|10,0,50|2,0,50", unit="year")
    nothing, some = relfit.plan(lives, horizon=16, model="weibull", renew=5).scenarios
    assert min((row.failures_avoided for row in some.assets), default=1) > 0
    assert some.total.value <= nothing.total.value


@pytest.mark.parametrize(
    ("header", "price"),
    [
        ("cost_per_m", 400),
        ("Cost ($/LF)", 121.92),
        ("cost per 100 m", 40_000),
        ("price", 400_000),
        ("price", 400),
    ],
)
def test_a_column_of_prices_is_for_the_length_in_its_header_or_else_is_doubted(header, price):
    log, mains, _ = network(size=200)
    records = relfit.read(log, inventory=mains.assign(**{header: price}), **WINDOW)
    plan = relfit.plan(records, horizon=1, renew=2, planned_cost=header)
    doubted, row = "cost-doubtful" in codes(plan), plan.scenarios[1].assets[0]
    assert doubted == (row.cost != approx(400_000 * row.size)) == ((header, price) == ("price", 400))
