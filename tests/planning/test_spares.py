import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import relfit
from tests.helpers import monthly, read


def test_spares_for_a_long_steady_record_are_near_poissons():
    spares = relfit.forecast(monthly(np.full(120, 10)), per="month", horizon=1, spares=0.9).spares
    assert (spares.count, spares.chance) == (
        stats.poisson.ppf(0.9, 10),
        approx(stats.poisson.cdf(14, 10), abs=0.015),
    )


def test_spares_for_units_that_fail_once_are_near_the_binomials():
    records = read("time,event,count|1,1,5000|2,0,100", unit="year")
    result = relfit.forecast(records, horizon=1, model="constant", spares=0.95)
    chance = 1 - np.exp(-5000 / 5200)
    assert result.spares.count == stats.binom.ppf(0.95, 100, chance)


def test_each_cause_has_spares_of_its_own():
    dates = pd.date_range("2020", "2024-12-31", periods=600).floor("D")
    log = pd.DataFrame({"date": dates, "cause": (["idler"] * 5 + ["motor"]) * 100})
    result = relfit.forecast(
        relfit.read(log, since="2020", until="2024"), per="month", horizon=3, by="cause", spares=0.95
    )
    for cause, mean in (("idler", 25), ("motor", 5)):
        assert result.groups[cause].total.value == approx(mean, rel=0.05)
        assert 0 <= result.groups[cause].spares.count - stats.poisson.ppf(0.95, mean) <= 2


def test_a_chance_beyond_what_can_be_known_is_refused():
    with pytest.raises(relfit.InputError, match=r"0\.999 or less"):
        relfit.forecast(monthly(np.full(12, 3)), spares=0.99999)
