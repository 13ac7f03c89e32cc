import math

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import relfit
from relfit.results import document_of
from tests.helpers import codes, read

MAINS = (
    "asset,material,size,installed,length_km|A,CI,100,1960-01-01,2|"
    "B,DI,200,1980-01-01,4|C,PVC,300,2000-01-01,1"
)
WINDOW = {"since": "2010-01-01", "until": "2019-12-31"}
BREAKS = "asset,date|" + "|".join(f"{asset},{year}-06-15" for year in range(2010, 2020) for asset in "AAAB")


def yearly(counts):
    times = np.concatenate([year + (np.arange(count) + 0.5) / count for year, count in enumerate(counts)])
    return relfit.read(pd.DataFrame({"time": times}), kind="events", until=len(counts))


def test_a_steady_record_gives_the_negative_binomial_prediction():
    (period,) = relfit.fit(yearly([20] * 8), "constant", forecast=1).forecast
    assert (period.start, period.end, period.failures.value) == (8, 9, approx(20))
    assert (period.failures.lower, period.failures.upper) == approx(
        stats.nbinom(160, 8 / 9).interval(0.95), abs=1
    )


def test_prediction_intervals_cover_counts_that_swing_from_year_to_year():
    random, hits = np.random.default_rng(7), []
    for _ in range(200):
        *past, coming = random.poisson(random.gamma(12, 40 / 12, 16))
        fit = relfit.fit(yearly(past), "constant", forecast=1)
        hits.append(fit.forecast[0].failures.lower <= coming <= fit.forecast[0].failures.upper)
    assert 0.91 <= np.mean(hits) <= 0.99
    assert "overdispersed" in codes(relfit.fit(yearly([5, 40, 12, 60, 8, 33]), "constant"))


def test_units_that_fail_once_leave_the_stock():
    forecast = relfit.fit(read("time,event,count|1,1,10|2,0,20"), "constant", forecast=2).forecast
    assert [period.failures.value for period in forecast] == approx(
        [20 * (1 - math.exp(-0.2)), 20 * (math.exp(-0.2) - math.exp(-0.4))]
    )


def test_a_back_test_sees_nothing_of_the_periods_held_back():
    fit = relfit.fit(yearly([10] * 6 + [40, 50]), "constant", backtest=2)
    assert [(p.failures.value, p.observed, p.constant_rate) for p in fit.backtest] == [
        (approx(10), 40, approx(10)),
        (approx(10), 50, approx(10)),
    ]
    assert "backtest-missed" in codes(fit)


def test_a_back_test_of_lifetimes_is_about_the_units_running_at_the_cut():
    records = read(
        "installed,failed,count|2000-01-01,2005-01-01,10|2000-01-01,2009-06-01,3|2000-01-01,,17|2009-02-01,2009-09-01,5",
        until="2009-12-31",
    )
    (period,) = relfit.fit(records, "constant", backtest=1).backtest
    assert (period.observed, period.failures.value) == (3, approx(20 * (1 - math.exp(-10 / 230)), rel=1e-3))


def test_assets_are_listed_by_their_expected_failures():
    top = relfit.fit(read(BREAKS, MAINS, **WINDOW), "constant", forecast=7).to_dict()["top_assets"]
    assert [(row["asset"], row["failures"]) for row in top] == [
        ("B", approx(16, rel=1e-3)),
        ("A", approx(8, rel=1e-3)),
        ("C", approx(4, rel=1e-3)),
    ]


@pytest.mark.parametrize(
    ("options", "says"),
    [
        ({"forecast": 5000}, "limit is 1,000"),
        ({"backtest": 1}, "needs to know when"),
        ({"covariate": "colour"}, "no column"),
    ],
)
def test_what_the_records_cannot_answer_is_refused(options, says):
    with pytest.raises(relfit.InputError, match=says):
        relfit.fit(read("time,event|1,1|2,0"), "constant", **options)


def test_a_long_forecast_is_noted_and_every_period_has_its_negative_binomial_limits():
    fit = relfit.fit(yearly([6] * 3), "constant", forecast=20)
    assert "extrapolated" in codes(fit)
    limits = [(period.failures.lower, period.failures.upper) for period in fit.forecast]
    assert limits == approx(np.tile(stats.nbinom(18.5, 3 / 4).interval(0.95), (20, 1)), abs=1)


def test_between_the_periods_searched_the_limits_are_those_of_a_simulation():
    fit = relfit.fit(yearly([300, 330, 365, 400]), "gompertz", forecast=14)
    random = np.random.default_rng(2)
    values = np.array(list(fit.model.parameters.values()))
    log_b, log_c = random.multivariate_normal(
        np.log(values), fit.covariance / np.outer(values, values), 200_000
    ).T
    for period in (fit.forecast[6], fit.forecast[10]):
        counts = random.poisson(np.exp(log_b + log_c * period.start) * np.expm1(log_c) / log_c)
        assert (period.failures.lower, period.failures.upper) == approx(
            np.quantile(counts, [0.025, 0.975]), rel=0.01
        )


def test_a_back_test_of_events_leaves_out_the_assets_installed_after_the_cut():
    log = "asset,date|" + "|".join(
        [*(f"A,{year}-06-15" for year in range(2010, 2020)), "B,2019-06-01", "B,2019-07-01"]
    )
    records = read(log, "asset,installed|A,1990-01-01|B,2019-03-01", **WINDOW)
    (period,) = relfit.fit(records, "constant", backtest=1).backtest
    assert (period.observed, period.failures.value, period.constant_rate) == approx((1, 1, 1), rel=1e-3)


def test_the_range_of_all_groups_is_that_of_their_sum_and_not_the_sum_of_their_limits():
    times = np.arange(0.01, 8, 0.05)
    records = relfit.read(pd.DataFrame({"time": times, "asset": np.arange(160) % 4}), kind="events", until=8)
    groups = relfit.compare(records, "constant", by="asset", forecast=1)
    total = groups.to_dict()["forecast_total"]
    assert (total["lower"], total["upper"]) == approx(stats.nbinom(160, 8 / 9).interval(0.95), abs=2)
    assert total["upper"] < sum(group.best.forecast[0].failures.upper for group in groups.groups.values()) - 8
    assert f"({total['lower']} to {total['upper']})" in dict(document_of(groups).findings)["What to expect"]


def test_a_forecast_claims_to_allow_for_swings_only_where_it_can_see_them():
    undated, dated = (
        relfit.fit(r, "constant", forecast=1)
        for r in (read("time,event|1,1|2,0"), read(BREAKS, MAINS, **WINDOW))
    )
    assert (
        codes(undated) & {"swings-unknown", "age-only"},
        codes(dated) & {"swings-unknown", "age-only"},
    ) == ({"swings-unknown"}, {"age-only"})
    assert ("swings between" in undated._repr_html_(), "swings between" in dated._repr_html_()) == (
        False,
        True,
    )
