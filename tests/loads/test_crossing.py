import math

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import integrate, stats

import relfit
from relfit import DensityLoad, GaussianLoad, crossing
from relfit.results import document_of
from tests.helpers import codes

SLOW = GaussianLoad(0, 1, 0.5 / (2 * math.pi))


def gaussian_paths(count, times, seed):
    """Unit variance and a speed sd of 0.5: a sum of waves with normal amplitudes."""
    speeds = 0.5 * stats.norm.ppf(0.5 + (np.arange(12) + 0.5) / 24)
    phases = np.outer(speeds * 0.5 / np.sqrt(np.mean(speeds**2)), times)
    return (
        np.random.default_rng(seed).normal(size=(count, 24))
        @ np.concatenate([np.cos(phases), np.sin(phases)])
        / math.sqrt(12)
    )


def upcrossings(excess):
    return ((excess[:, :-1] < 0) & (excess[:, 1:] >= 0)).sum(axis=1)


def test_constant_capacity_gives_rices_formula():
    life = crossing(GaussianLoad(100, 15, 20), 190)
    assert life.hazard(7) == approx(20 * math.exp(-18), rel=1e-12)
    assert life.service_life(0.01) == approx(-math.log(0.99) / (20 * math.exp(-18)), rel=1e-9)


def test_crossings_of_a_falling_capacity_match_simulated_paths():
    times = np.linspace(0, 5, 101)
    counts = upcrossings(gaussian_paths(100_000, times, 1) - (4 - 0.4 * times))
    expected = crossing(SLOW, 4, slope=-0.4).cumulative_hazard(5)
    assert expected == approx(0.02613, abs=1e-5)
    assert expected == approx(counts.mean(), abs=3.5 * stats.sem(counts))


def test_a_load_that_grows_matches_simulated_paths():
    times = np.linspace(0, 5, 101)
    counts = upcrossings(0.1 * times + (1 + 0.1 * times) * gaussian_paths(100_000, times, 2) - 3)
    load = GaussianLoad(
        lambda t: 0.1 * t,
        lambda t: 1 + 0.1 * t,
        lambda t: math.hypot(0.1 / (1 + 0.1 * t), 0.5) / (2 * math.pi),
    )
    assert crossing(load, 3, horizon=5).cumulative_hazard(5) == approx(
        counts.mean(), abs=3.5 * stats.sem(counts)
    )


@pytest.mark.parametrize(
    "make",
    [
        lambda: crossing(SLOW, ([0, 2, 6], [4, 3.2, 1.6])),
        lambda: crossing(SLOW, lambda t: 4 - 0.4 * t, horizon=6),
        lambda: crossing(
            DensityLoad(lambda p, v, t: np.exp(-p * p / 2 - 2 * v * v) / math.pi), 4, slope=-0.4, horizon=6
        ),
    ],
    ids=["table", "function", "density"],
)
def test_every_way_to_give_a_load_or_capacity_agrees_with_the_double_integral(make):
    exact = integrate.dblquad(
        lambda v, t: (v + 0.4) * math.exp(-((4 - 0.4 * t) ** 2) / 2 - 2 * v * v) / math.pi, 0, 4.9, -0.4, 6
    )[0]
    assert make().cumulative_hazard(4.9) == approx(exact, rel=1e-6)


def test_a_decaying_structure_has_a_finite_life():
    life = crossing(SLOW, 4, slope=-0.4)
    assert life.reliability(15) == approx(stats.norm.cdf(-2))
    assert 5 < life.mean() < 11
    assert "small-margin" in codes(relfit.load_risk(SLOW, capacity=4, capacity_slope=-0.4))


def test_a_function_needs_a_horizon():
    with pytest.raises(relfit.InputError, match="horizon"):
        crossing(SLOW, lambda t: 4 - t)


def test_a_measured_series_gives_its_parameters_and_skips_gaps():
    times = np.arange(0, 100, 0.01)
    times = times[(times < 40) | (times >= 60)]
    load = relfit.load_risk(
        pd.DataFrame({"time": times, "load": 5 + np.cos(2 * math.pi * times)}), capacity=9
    ).to_dict()["load"]
    assert load == approx({"mean": 5, "sd": math.sqrt(0.5), "frequency": 1}, rel=1e-3)


def test_a_skewed_load_is_flagged_and_a_gaussian_one_is_not():
    series = relfit.datasets.load("simulated_load")
    assert "not-gaussian" not in codes(relfit.load_risk(series, capacity=190))
    assert "not-gaussian" in codes(
        relfit.load_risk(series.assign(load=np.exp(series.load / 20)), capacity=5000)
    )


def test_a_series_without_a_header_and_a_capacity_file_are_read(write):
    series = write("".join(f"  {t / 10:.4e}  {math.sin(t):.7e}\n" for t in range(400)), "load.dat")
    result = relfit.load_risk(series, capacity=write("time;capacity\n0;3,5\n10;2,5\n"))
    assert result.to_dict()["load"]["frequency"] == approx(10 / (2 * math.pi), rel=0.02)
    assert result.model.capacity([5, 99]) == approx([3, 2.5])


def test_a_capacity_that_the_record_exceeds_is_judged_by_the_count():
    values = np.sin(np.arange(2001) / 2)
    values[[300, 900, 1500]] = 9
    risk = relfit.load_risk(pd.DataFrame({"hours": np.arange(2001), "load": values}), capacity=8)
    rates = np.array([6, stats.chi2.ppf(0.975, 8), stats.chi2.ppf(0.025, 6)]) / 2 / 2000
    life = risk.counted.service_life
    assert [life.value, life.lower, life.upper] == approx(-np.log(0.95) / rates)
    assert risk.notes[0].code == "capacity-exceeded"
    assert "after 34 (" in document_of(risk).findings[0][1]
