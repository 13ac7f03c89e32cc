import pickle

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import relfit
from relfit.records import binning
from relfit.records.observations import Observations
from tests.helpers import codes, read


def test_exact_ages_give_failures_over_time_at_risk_with_poisson_limits():
    histogram = relfit.histogram(read("time,event,entry|3,1,0|12,1,0|15,0,4|20,1,11"), bin=10)
    assert histogram.failures.tolist() == [1, 2]
    assert histogram.exposure == approx([3 + 10 + 6, 2 + 5 + 9])
    assert histogram.at_risk.tolist() == [2, 2]
    assert (histogram.lower[1], histogram.upper[1]) == approx(
        (stats.chi2.ppf(0.025, 4) / 32, stats.chi2.ppf(0.975, 6) / 32)
    )


def test_completed_ages_give_a_life_table_with_binomial_limits():
    histogram = relfit.histogram(read("age|0|0|1|3", population=10))
    assert histogram.at_risk.tolist() == [10, 8, 7, 7]
    assert histogram.rate == approx([2 / 10, 1 / 8, 0, 1 / 7])
    assert (histogram.lower[0], histogram.upper[0]) == approx(tuple(stats.binomtest(2, 10).proportion_ci()))


def test_survivors_of_a_population_reach_the_end_of_the_last_failures_bin():
    histogram = relfit.histogram(read("age|0|12", population=5), bin=10)
    assert histogram.exposure.tolist() == [50, 40]
    assert "survivor-ages-assumed" in codes(histogram)


@pytest.mark.parametrize("width", [None, 10])
def test_the_dam_list_and_the_published_life_table_give_one_histogram(width):
    listed, table = (
        relfit.histogram(relfit.datasets.load(name), bin=width) for name in ("dam_failures", "dam_life_table")
    )
    assert listed.at_risk.tolist() == table.at_risk.tolist()
    assert listed.rate[:-1] == approx(table.rate[:-1])


def test_each_asset_adds_length_times_time_to_the_ages_it_passed_through():
    inventory = "asset,installed,retired,length_km|A,2000-01-01,,2|B,2011-01-01,2013-01-01,0.5"
    records = read("asset,date|A,2012-06-01", inventory, since="2010-01-01", until="2013-12-31")
    assert relfit.histogram(records, bin=12).exposure == approx([2 * 2 + 0.5 * 2, 2 * 2], rel=1e-3)


def test_a_bin_that_nothing_passed_through_has_no_rate():
    assert np.isnan(relfit.histogram(read("time,event,entry|25,1,21|29,0,22"), bin=10).rate[:2]).all()


def test_a_failure_whose_range_crosses_an_edge_is_shared_and_noted():
    histogram = relfit.histogram(read("lower,upper|5,25|30,"), bin=10)
    assert histogram.failures == approx([0.25, 0.5, 0.25])
    assert "failures-shared" in codes(histogram)


def test_an_age_on_an_edge_is_not_moved_by_rounding():
    assert relfit.histogram(read("time|0.3|0.6"), bin=0.1).failures.tolist() == [0, 0, 1, 0, 0, 1]


def test_one_mistyped_age_does_not_allocate_its_bins():
    records = read("age|0|3|1e12")
    assert len(relfit.histogram(records).rate) <= 60
    with pytest.raises(relfit.InputError, match="typing error"):
        relfit.histogram(records, bin=1)


def test_groups_ignore_case_and_keep_blanks():
    groups = relfit.histogram(read("time,make|1,CI|2,ci|3,CI|4,"), by="make").groups
    assert {name: part.failures.sum() for name, part in groups.items()} == {"CI": 3, "(blank)": 1}


@pytest.mark.parametrize(
    "name", ["start", "end", "failures", "at_risk", "exposure", "rate", "lower", "upper"]
)
def test_a_fits_histogram_cannot_be_written_to(name):
    fit = relfit.fit(read("time|1|2|3"), "constant")
    for histogram in (fit.histogram, pickle.loads(pickle.dumps(fit, 4)).histogram):
        with pytest.raises(ValueError, match="read-only"):
            getattr(histogram, name)[0] = 7


@pytest.mark.parametrize("edges", [np.arange(0, 101.0, 5), np.array([0, 1, 2, 7, 30, 31, 100.0])])
def test_many_ages_fall_into_the_bins_that_end_at_or_after_them(edges):
    ages = np.random.default_rng(1).integers(1, 201, 150_000) / 2
    seen = Observations(np.zeros(len(ages)), ages, np.ones(len(ages)), ages, np.ones(len(ages)))
    inside = (edges[:-1, None] < ages) & (ages <= edges[1:, None])
    assert binning.count_failures(edges, seen)[0].tolist() == inside.sum(axis=1).tolist()
    watched = np.clip(ages, edges[:-1, None], edges[1:, None]) - edges[:-1, None]
    assert binning.Spans(edges, seen.entry, ages, seen.size).integral() == approx(watched.sum(axis=1))
