import numpy as np
import pandas as pd
import pytest
from pytest import approx

import relfit
from tests.helpers import codes, read


@pytest.mark.parametrize("written", ["{}", "{}-01-01", "{}-12-31"])
def test_events_known_by_year_get_bins_of_a_year(written):
    frame = pd.DataFrame({"date": [written.format(year) for year in range(2019, 2024)] * 40})
    records = relfit.read(frame, kind="events", since="2019", until="2023")
    assert relfit.histogram(records).rate == approx(np.full(5, 40), rel=0.01)
    assert relfit.fit(records, "constant").tests["pearson"].p_value > 0.99


def test_bins_hold_equal_numbers_of_a_grid_that_is_not_round():
    ages = np.repeat(30.0 * np.arange(1, 25), 10)
    failures = relfit.histogram(relfit.read(pd.DataFrame({"time": ages, "event": 1}))).failures
    assert len(set(failures[:-1])) == 1


def rounded(how, seed, **options):
    life = 12 * np.random.default_rng(seed).weibull(1.3, 300)
    return relfit.read(pd.DataFrame({"months": how(life), "event": 1}), **options)


def test_rounded_ages_get_a_note_and_the_true_model_is_not_rejected():
    fits = [relfit.fit(rounded(np.ceil, seed), "weibull") for seed in range(20)]
    assert all("rounded-ages" in codes(fit) for fit in fits)
    assert sum(fit.verdict.rejected for fit in fits) <= 3


@pytest.mark.parametrize(("name", "how"), [("up", np.ceil), ("nearest", np.round), ("down", np.floor)])
def test_saying_how_ages_were_rounded_removes_the_bias(name, how):
    fits = [relfit.fit(rounded(how, seed, resolution=1, rounded=name), "weibull") for seed in range(30)]
    assert np.mean([list(fit.model.parameters.values()) for fit in fits], axis=0) == approx(
        [1.3, 12], rel=0.025
    )
    assert "rounded-ages" not in codes(fits[0])


def test_a_step_that_is_fine_beside_the_ages_gets_no_note():
    ages = np.round(1000 * np.random.default_rng(1).weibull(2, 100))
    assert "rounded-ages" not in codes(relfit.fit(relfit.read(pd.DataFrame({"time": ages})), "weibull"))


def test_rounded_needs_its_step():
    with pytest.raises(relfit.InputError, match="resolution="):
        read("time,event|1,1|2,1", rounded="up")
