import numpy as np
import pytest
from pytest import approx
from scipy import stats

import relfit
from relfit.repairable.belief import Belief
from relfit.repairable.prior_checks import prior_checks
from relfit.stats.gamma import RateBelief
from tests.helpers import codes, read

PUMP = "asset,failures,uptime_hours,downtime_hours|P1,5,4000,15"


@pytest.mark.parametrize(
    "prior",
    [
        "mtbf=504,mttr=2",
        "MTBF = 3 weeks, MTTR = 120 min",
        ["mtbf=21d", "mttr=2h"],
        {"mtbf": "3weeks", "mttr": 2},
    ],
)
def test_mean_times_are_gammas_worth_so_many_failures(prior):
    fleet = relfit.availability(read(PUMP), prior=prior, worth=3)
    pump, check = fleet.assets["P1"], fleet.to_dict()["prior_check"]["failure"]
    assert [pump.failure.shape, pump.failure.rate, pump.repair.shape, pump.repair.rate] == approx(
        [8, 5512, 8, 21]
    )
    assert [check["expected"], check["weight"]] == approx([4000 / 504, 1512 / 5512])
    counts = stats.nbinom(3, 1512 / 5512)
    assert check["p_value"] == approx(min(4 * (counts.cdf(4) + counts.pmf(5) / 2), 1))
    assert "prior-conflict" not in codes(fleet)


@pytest.mark.parametrize(
    ("prior", "worth", "slip"),
    [
        ("500,2", None, "mtbf=500,mttr=2"),
        ("mtbf=4.5,mttr=2", 10, "meant in weeks"),
        ("mtbf=800,mttr=180", 10, "meant in minutes"),
        ("mtbf=3,mttr=800", 5, "swapped"),
        (lambda: read("hours|5|9|4|12|8|3|7|6"), None, "did not fail"),
    ],
)
def test_every_form_of_prior_can_be_refuted(prior, worth, slip):
    fleet = relfit.availability(read(PUMP), prior=prior() if callable(prior) else prior, worth=worth)
    assert any(note.code == "prior-conflict" and slip in note.text for note in fleet.notes)


def test_a_true_prior_is_refuted_about_once_in_a_hundred():
    random, rates = np.random.default_rng(1), {"failure": RateBelief(3, 1500), "repair": RateBelief(3, 6)}
    counts = random.poisson(random.gamma(3, 20000 / 1500, 4000))
    downtimes = random.gamma(counts, 1 / random.gamma(3, 1 / 6, 4000))
    checks = (
        prior_checks(rates, Belief(*rates.values(), n, 20000, n, down))
        for n, down in zip(counts, downtimes, strict=True)
    )
    assert np.mean([min(own.p_value for own in check.values()) < 0.01 for check in checks]) == approx(
        0.01, abs=0.005
    )


def test_the_prior_is_read_back_and_drawn(tmp_path):
    page = (
        relfit.availability(read(PUMP), prior="mtbf=500,mttr=2", worth=3)
        .report(tmp_path / "a.html")
        .read_text()
    )
    lower, upper = 1500 / stats.gamma.ppf([0.975, 0.025], 3)
    assert f"A failure every 500 hours (95% between {lower:.0f} and {round(upper, -1):,.0f})" in page
    assert "what the records say alone" in page


@pytest.mark.parametrize(
    ("prior", "worth", "message"),
    [
        ("mtbf=500", None, "Say how many"),
        ("mtbf=500", 0, "from 0.1"),
        ("mtbf=-5", 2, "above 0"),
        ("mttr=2", 2, "needs an mtbf"),
        ("mtfb=500", 2, "Did you mean 'mtbf'"),
        ("mtbf=3fortnights", 2, "unknown unit"),
        ("mtbf=3cycles", 2, "records count hours"),
        ("4,1000", 2, "goes with"),
        ("shape=1..2", None, "relfit fit"),
    ],
)
def test_bad_mean_times_are_refused(prior, worth, message):
    with pytest.raises(relfit.InputError, match=message):
        relfit.availability(read(PUMP), prior=prior, worth=worth)
