import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import relfit
from tests.helpers import codes, read


def parts(seed=1, shape=3.0, count=10, end=5000):
    """Simulated parts with Weibull lives of scale 1,000, each replaced as it fails."""
    ages = (1000 * np.random.default_rng(seed).weibull(shape, (count, 60))).cumsum(axis=1)
    asset = np.nonzero(ages < end)[0]
    log = {"asset": [*asset, *range(count)], "hours": [*ages[ages < end], *[end] * count]}
    return pd.DataFrame(log | {"event": ["Failure"] * len(asset) + ["End"] * count})


def test_each_group_of_lives_goes_on_by_its_own_curve():
    random = np.random.default_rng(1)
    heavy = np.arange(200) % 2
    life, watch = np.where(heavy, 6, 15) * random.weibull(3, 200), random.uniform(2, np.where(heavy, 7, 14))
    frame = pd.DataFrame({"time": np.minimum(life, watch), "event": life <= watch, "heavy": heavy})
    result = relfit.forecast(relfit.read(frame), horizon=2, model="weibull", by="heavy")
    fit, running = relfit.fit(relfit.read(frame), "weibull", covariate="heavy"), frame[~frame.event]
    for name, own in running.groupby("heavy"):
        curve = relfit.predict(fit, given={"heavy": name}).model
        assert result.groups[str(name)].total.value == approx(
            (1 - curve.reliability(own.time + 2) / curve.reliability(own.time)).sum(), rel=1e-5
        )
    assert result.groups["1"].total.value > result.groups["0"].total.value
    assert result.model["terms"] == ["weibull", "heavy"]


def test_a_group_without_failures_is_forecast_as_if_it_had_had_half_of_one():
    result = relfit.forecast(
        read("time,event,count,make|5,1,20,a|10,0,80,a|10,0,100,b"), horizon=1, model="constant", by="make"
    )
    assert result.groups["b"].total.value == approx(100 * -np.expm1(-0.5 / 1000))


def test_groups_that_cannot_be_a_term_are_said_to_share_a_curve():
    records = read("time,event,make|5,1,a|6,1,b|7,0,c|8,0,d")
    assert "groups-share-curve" in codes(relfit.forecast(records, horizon=1, by="make", model="weibull"))


def test_the_gaps_of_renewed_parts_are_their_lives():
    log = parts()
    gaps = log.hours - log.groupby("asset").hours.shift(fill_value=0)
    shape, _, scale = stats.weibull_min.fit(
        stats.CensoredData.right_censored(gaps, log.event == "End"), floc=0
    )
    assert relfit.fit(relfit.read(log), "weibull", renewed=True).model.parameters == approx(
        {"shape": shape, "scale": scale}, rel=1e-4
    )


def test_a_part_of_unknown_age_counts_from_its_first_failure():
    records = read(
        "asset,date|A,2020-03-01|A,2020-03-11|B,2020-03-21", since="2020", until="2020-03-30", unit="day"
    )
    assert relfit.fit(records, "constant", renewed=True).model.rate == approx(1 / 40, rel=1e-4)


@pytest.mark.parametrize("shape", [0.7, 3.0])
def test_later_renewals_are_counted_as_a_simulation_counts_them(shape):
    records = relfit.read(parts(shape=shape, count=60))
    fit = relfit.fit(records, "weibull", renewed=True).model
    result = relfit.forecast(records, horizon=2500, model="weibull", renewed=True)
    worst, random = result.assets[0], np.random.default_rng(2)
    lives = fit.scale * random.weibull(fit.shape, (100_000, 25))
    lives[:, 0] = (lives[:, 0] ** fit.shape + worst.age**fit.shape) ** (1 / fit.shape) - worst.age
    counts = (lives.cumsum(axis=1) < 2500).sum(axis=1)
    assert (worst.failures.value, worst.chance) == approx((counts.mean(), (counts > 0).mean()), rel=0.01)
    # It also has the fit's error.
    assert counts.std() * 0.98 < worst.failures.stderr < counts.std() * 1.05


def test_even_gaps_name_the_option_and_chance_seldom_does():
    def noted(seed, shape):
        return "gaps-regular" in codes(relfit.fit(relfit.read(parts(seed, shape)), "constant"))

    assert noted(1, 3) and sum(noted(seed, 1) for seed in range(100)) <= 2
    assert "gaps-regular" in codes(relfit.forecast(relfit.read(parts())))


@pytest.mark.parametrize(
    ("text", "options", "says"),
    [
        ("asset,time,event|A,5,Failure|A,5,Failure|A,9,End", {}, "same time"),
        ("date|2020-01-05|2020-06-07", {"length": 5}, "replaced whole"),
    ],
)
def test_what_cannot_be_renewed_is_refused(text, options, says):
    with pytest.raises(relfit.InputError, match=says):
        relfit.fit(read(text, **options), "constant", renewed=True)


def test_a_model_that_fits_as_well_and_forecasts_otherwise_is_named():
    records = read("time,event,count|400,1,1|900,1,2|1200,1,2|300,0,600|700,0,500|1100,0,300|1500,0,100")
    assert "models-disagree" in codes(relfit.forecast(records, horizon=1000))
    assert "models-disagree" not in codes(relfit.forecast(records, horizon=1000, model="weibull"))
