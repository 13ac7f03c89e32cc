import math

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import relfit
from relfit import InputError
from relfit.results import document_of
from tests.helpers import codes, monthly, network, read

WINDOW = {"since": "2005", "until": "2019"}


@pytest.fixture(scope="module")
def mains():
    log, inventory, truth = network(size=3000, drift=0.04)
    return relfit.forecast(relfit.read(log, inventory=inventory, **WINDOW), horizon=3, by="material"), truth


def test_the_effects_are_those_that_were_simulated(mains):
    effects = mains[0].effects
    truths = {"material=plastic": 1 / 3, "diameter": 0.5, "length": 1, "vintage": 1, "drift": math.exp(0.04)}
    assert {
        name: effects[name].lower < truth < effects[name].upper for name, truth in truths.items()
    } == dict.fromkeys(truths, True)
    assert effects["drift"].lower > 1 > 0.45 > effects["material=plastic"].upper
    assert (mains[0].model["spread"], mains[0].model["memory"]) == approx((1, 1), abs=0.12)


def test_the_total_follows_the_drift_and_the_parts_add_up_to_it(mains):
    result, truth = mains
    assert result.total.value == approx(
        truth.sum() * np.exp(0.04 * np.array([0.5, 1.5, 2.5])).sum(), rel=0.08
    )
    for parts in (
        [p.failures for p in result.periods],
        [g.total for g in result.groups.values()],
        [a.failures for a in result.assets],
    ):
        assert sum(part.value for part in parts) == approx(result.total.value)
        assert sum(part.upper for part in parts) > result.total.upper


def test_each_assets_forecast_is_the_gamma_posterior_of_its_history(mains):
    """With the true prior mean μ and α = 1, the posterior mean is μ·(1 + n)/(1 + M)."""
    inventory = network(size=3000, drift=0.04)[1].set_index("asset")
    found = mains[0].to_frame().astype({"asset": int}).set_index("asset").sort_index()
    prior = (
        0.3
        * inventory.length_km
        * np.where(inventory.material == "iron", 1, 1 / 3)
        * 100
        / inventory.diameter
    )
    past, coming = (np.exp(0.04 * (np.arange(*years) + 0.5)).sum() for years in ((-15, 0), (0, 3)))
    posterior = coming * prior * (1 + found.past_failures) / (1 + past * prior)
    assert np.abs(np.log(found.failures / posterior)).quantile(0.95) < 0.25
    assert found.chance.to_numpy() == approx(
        1
        - stats.nbinom.pmf(0, 1 + found.past_failures, 1 / (1 + found.failures / (1 + found.past_failures))),
        abs=0.04,
    )


def test_a_steady_record_gives_about_the_negative_binomial_prediction():
    result = relfit.forecast(monthly(np.random.default_rng(1).poisson(30, 48)), per="month", horizon=1)
    failures = result.records.failures
    assert result.total.value == approx(failures / 48, rel=0.04)
    assert (result.total.lower, result.total.upper) == approx(
        stats.nbinom(failures, 48 / 49).interval(0.95), abs=2
    )


def test_a_totals_limits_carry_the_swing_that_assets_share_but_not_their_own_bursts():
    random = np.random.default_rng(2)
    shared, own = (
        relfit.forecast(
            monthly(random.poisson(5 * random.gamma(4, 1 / 4, shape) * np.ones(40))), per="month", horizon=1
        )
        for shape in ((60, 1), (60, 40))
    )
    assert (shared.model["swing"], own.model["bursts"]) == approx((0.25, 0.25), abs=0.09)
    assert max(shared.model["bursts"], own.model["swing"]) < 0.02
    assert (shared.total.stderr, own.total.stderr) == approx(
        np.sqrt([200 + 200**2 / 4, 200 + 40 * 25 / 4]), rel=0.25
    )
    for result in (shared, own):
        assert np.mean([asset.failures.stderr for asset in result.assets]) == approx(
            math.sqrt(5 + 25 / 4), rel=0.15
        )


def test_a_machine_that_changes_is_forecast_by_its_recent_months():
    rates = np.full((48, 6), 50.0)
    rates[36:, 0], rates[30:, 1], rates[:20, 2] = 150, 15, 125
    result = relfit.forecast(monthly(np.random.default_rng(3).poisson(rates)), per="month", horizon=1)
    assert result.model["memory"] < 0.85
    found = {asset.asset: asset.failures.value for asset in result.assets}
    assert [found[name] for name in "012"] == approx([150, 15, 50], rel=0.3)


@pytest.mark.parametrize("months", [60, 240])
def test_a_season_is_followed_where_there_is_one_and_not_invented(months):
    random, shape = np.random.default_rng(4), np.exp(np.cos(np.arange(months) * np.pi / 6))
    seasonal, flat = (
        relfit.forecast(monthly(random.poisson(100 * x)), per="month", horizon=12)
        for x in (shape, np.ones(months))
    )
    assert [period.failures.value for period in seasonal.periods] == approx(100 * shape[:12], rel=0.2)
    assert seasonal.effects["season"].value == approx(math.e**2, rel=0.3)
    assert "season" not in flat.model["terms"]


def test_row_order_and_the_unit_of_time_change_nothing():
    log, inventory, _ = network(size=300)
    first, second = (
        relfit.forecast(
            relfit.read(
                log.sample(frac=1, random_state=seed), inventory=inventory[::step], unit=unit, **WINDOW
            ),
            horizon=1,
        )
        for seed, step, unit in ((1, 1, "year"), (2, -1, "hour"))
    )
    assert second.total.to_dict() == approx(first.total.to_dict(), rel=1e-4)
    assert second.assets[0].rate * 8766 == approx(first.assets[0].rate, rel=1e-4)


def test_a_stub_is_ranked_as_if_it_were_25_m_long():
    log = "asset,date|" + "|".join(
        f"{name},{year}-03-0{year % 7 + 1}"
        for name, count in (("stub", 1), ("bad", 12))
        for year in range(2006, 2006 + count)
    )
    result = relfit.forecast(
        read(log, "asset,installed,length_m|stub,1980,1|bad,1980,100|good,1980,900", **WINDOW)
    )
    rates = {asset.asset: asset.rate for asset in result.assets}
    assert (list(rates), rates["stub"] > rates["bad"]) == (["bad", "stub", "good"], True)


def test_a_covariate_is_used_and_is_doubted_if_it_may_echo_the_failures():
    log, inventory, _ = network()
    inventory = inventory.assign(
        soil=inventory.pop("material"), x=inventory.asset.isin(log.asset) * 1, zone=inventory.asset % 3
    )
    records = relfit.read(log, inventory=inventory.assign(Lined=inventory.asset % 5 == 0), **WINDOW)
    result = relfit.forecast(records, horizon=1, covariate=["x", "Lined", "zone:category"])
    assert [note.text.split("'")[1] for note in result.notes if note.code == "covariate-may-leak"] == [
        "x",
        "Lined",
    ]
    soil = relfit.forecast(records, horizon=1, covariate="soil").effects["soil=plastic"]
    assert soil.lower < 1 / 3 < soil.upper < 0.5


def test_without_an_inventory_a_row_stands_for_the_assets_that_have_not_failed_yet():
    log, _, truth = network(frailty=0)
    result = relfit.forecast(relfit.read(log, **WINDOW), horizon=1)
    unseen = next(asset for asset in result.assets if asset.asset == "(not yet in the log)")
    assert unseen.failures.value == approx(np.delete(truth, log.asset.unique()).sum(), rel=0.25)
    assert "no-survivors" in codes(result)


def test_no_failures_give_jeffreys_rate():
    result = relfit.forecast(
        read("asset,date|A,2001-01-01", "asset,installed|A,1990|B,1990", since="2010", until="2019"),
        horizon=2,
    )
    assert (result.total.value, result.total.lower, result.total.upper) == (approx(0.1, rel=0.25), 0, 1)
    assert {"few-failures", "forecast-untested"} <= codes(result)


def test_undated_assets_each_go_on_from_their_own_age():
    rows = [f"{name},{day},F" for name, end in (("A", 400), ("B", 800)) for day in range(10, end, 20)]
    records = read("asset,days,status|" + "|".join([*rows, "A,400,End", "B,800,End"]))
    result = relfit.forecast(records, horizon=100)
    assert (result.per, {asset.asset: asset.age for asset in result.assets}) == (
        "10 days",
        {"A": 400, "B": 800},
    )
    assert [asset.failures.value for asset in result.assets] == approx([5, 5], rel=0.15)


def test_a_window_that_outlasts_the_log_is_doubted():
    records = monthly([*[20] * 30, *[0] * 6])
    assert "window-doubtful" in codes(relfit.forecast(records)) - codes(relfit.forecast(monthly([20] * 30)))


def test_the_share_of_the_log_on_assets_that_are_gone_is_given():
    log = "asset,date|A,2010-01-01|A,2011-02-01|old,2012-03-01|new,2006-04-01|gone,2007-05-01|A,1999-01-01"
    result = relfit.forecast(read(log, "asset,installed,retired|A,1980,|new,2015,|old,1970,2016", **WINDOW))
    assert (result.left_out, {asset.asset for asset in result.assets}) == (approx(3 / 5), {"A", "new"})
    assert result.undescribed == 0
    assert "60% of the log" in dict(document_of(result).findings)["Left out"]


def test_a_study_gives_the_forecast_of_its_files(tmp_path):
    log, inventory, _ = network(size=200)
    study = relfit.Study(tmp_path / "s.relfit")
    study.update(log, inventory=inventory, **WINDOW)
    stored, direct = (
        relfit.forecast(source, horizon=1)
        for source in (study, relfit.read(log, inventory=inventory, **WINDOW))
    )
    assert (stored.model["terms"], stored.total.value) == (direct.model["terms"], approx(direct.total.value))
    assert {"material", "diameter"} <= set(stored.model["terms"])


@pytest.mark.parametrize("missing", [(2005, 2006), (2012,)])
def test_years_that_were_not_recorded_are_named_and_make_no_drift(missing):
    log, mains, truth = network(size=3000)
    log = pd.concat([log[~log.date.dt.year.isin(missing)], log[log.date.dt.year == missing[0]][:1]])
    result = relfit.forecast(relfit.read(log, inventory=mains, **WINDOW), horizon=5)
    assert result.total.lower < 5 * truth.sum() < result.total.upper < 1.6 * result.total.lower
    assert any(f"{missing[0]}-01-01 to {missing[-1]}-12-31" in note.text for note in result.notes)


def test_a_first_year_of_only_some_seasons_is_no_swing():
    counts = np.random.default_rng(5).poisson(40 * np.exp(1.5 * np.cos(np.arange(87) * np.pi / 6)))
    result = relfit.forecast(monthly(counts), per="year", horizon=1)
    assert (result.model["swing"] < 0.003, "window-doubtful" in codes(result)) == (True, False)


def test_groups_of_a_log_without_an_inventory_leave_each_assets_forecast_as_it_is():
    log = network(frailty=0)[0]
    records = relfit.read(log.assign(zone=log.asset % 2), **WINDOW)
    whole, grouped = (relfit.forecast(records, horizon=1, by=by) for by in (None, "zone"))
    assert (list(grouped.groups), grouped.assets[0].chance) == (
        ["0", "1", "(not yet in the log)"],
        whole.assets[0].chance,
    )
    with pytest.raises(InputError, match="known only for the assets that failed"):
        relfit.forecast(records, covariate="zone")


@pytest.mark.parametrize(("name", "values"), [("make", ["X", "Y", "Z"]), ("vintage", [1, 2, 4])])
def test_a_covariates_name_changes_no_figure(name, values):
    log, inventory, _ = network(size=600)
    own, plain = (
        relfit.forecast(
            relfit.read(log, inventory=inventory.assign(**{column: values * 200}), **WINDOW),
            covariate=column,
            renew=5,
        )
        for column in (name, "other")
    )
    assert own.renewal.failures_avoided.value == approx(plain.renewal.failures_avoided.value)
    assert [e.value for e in own.effects.values()] == approx([e.value for e in plain.effects.values()])


def test_a_number_that_few_assets_have_is_still_a_term():
    log, inventory, _ = network(size=2000, frailty=0)
    dates = pd.date_range("2005-03", "2019-10", periods=30).normalize()
    log = pd.concat([log, pd.DataFrame({"asset": [0, 1, 2] * 10, "date": dates})])
    records = relfit.read(log, inventory=inventory.assign(crossings=(inventory.asset < 3) * 2), **WINDOW)
    assert relfit.forecast(records, horizon=1, covariate="crossings").effects["crossings"].lower > 1.5


@pytest.mark.parametrize(
    ("name", "doubted"),
    [("operating_pressure", False), ("estate", False), ("Pipe Rating", True), ("riskScore2", True)],
)
def test_a_leak_is_suspected_by_whole_words(name, doubted):
    log, inventory, _ = network(size=200)
    records = relfit.read(log, inventory=inventory.assign(**{name: inventory.asset % 7}), **WINDOW)
    assert ("covariate-may-leak" in codes(relfit.forecast(records, horizon=1, covariate=name))) == doubted


def test_a_few_very_unlike_assets_keep_to_their_own_rates():
    log = pd.DataFrame({"asset": "bad", "date": pd.date_range("2005-01-15", "2019-12-15", periods=150)})
    inventory = pd.DataFrame({"asset": ["bad", "good", "fine"], "installed": 1980})
    result = relfit.forecast(relfit.read(log, inventory=inventory, **WINDOW), horizon=1)
    assert result.total.value == approx(10, rel=0.1) and result.total.upper < 25


def test_the_last_of_a_fleet_keeps_its_own_bursts():
    counts = np.random.default_rng(1).negative_binomial(1, 1 / 11, (36, 30))
    inventory = pd.DataFrame(
        {"asset": range(30), "installed": "2010-01-01", "retired": [""] + ["2017-12-30"] * 29}
    )
    total = relfit.forecast(monthly(counts, inventory=inventory), per="month", horizon=1).total
    assert (total.lower, total.upper) == approx(stats.nbinom(1, 1 / 11).interval(0.95), rel=0.25)
