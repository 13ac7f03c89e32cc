import math

import mpmath
import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import integrate, optimize, stats

import relfit
from tests.helpers import codes, read

# Gaver & O'Muircheartaigh (1987): failures of ten pumps, in thousands of hours.
PUMPS = pd.DataFrame(
    {
        "failures": [5, 1, 5, 14, 3, 19, 1, 1, 4, 22],
        "uptime": [94.32, 15.72, 62.88, 125.76, 5.24, 31.44, 1.048, 1.048, 2.096, 10.48],
    }
)


def availability(*prior):
    return relfit.availability(prior=prior).prior.availability


@pytest.mark.parametrize("prior", [(4.13, 1168, 7.38, 7.54), (2, 1, 3, 5), (1e4, 1e9, 1e4, 1e4)])
def test_the_distribution_agrees_with_mpmath(prior):
    a, gamma, b, delta = map(mpmath.mpf, prior)
    ours = availability(*prior)

    def density(k):
        return (
            gamma**a
            * delta**b
            * k ** (b - 1)
            * (1 - k) ** (a - 1)
            / (mpmath.beta(a, b) * (delta * k + gamma * (1 - k)) ** (a + b))
        )

    with mpmath.workdps(30):
        edges = [0, *ours.quantile([1e-9, 0.01, 0.3]), ours.mean(), *ours.quantile([0.9, 1 - 1e-9]), 1]
        down = mpmath.quad(lambda k: (1 - k) * density(k), edges)
        assert 1 - ours.mean() == approx(float(down), rel=1e-8)
        assert ours.sd() ** 2 == approx(
            float(mpmath.quad(lambda k: (1 - k - down) ** 2 * density(k), edges)), rel=1e-7, abs=0
        )
        assert ours.mean_abs_dev() == approx(
            float(mpmath.quad(lambda k: abs(1 - k - down) * density(k), edges)), rel=1e-7
        )
        assert float(mpmath.quad(density, edges[:4])) == approx(0.3, rel=1e-7)
        assert ours.density(edges[3]) == approx(float(density(mpmath.mpf(edges[3]))), rel=1e-7)
        assert float(
            mpmath.diff(density, ours.mode()) / density(mpmath.mpf(ours.mode()))
        ) * ours.sd() == approx(0, abs=1e-6)
    assert ours.chance_of(edges[3]) == approx(0.7)


def test_samples_follow_the_ratio_of_two_gammas():
    random = np.random.default_rng(1)
    failure, repair = random.gamma(0.5, 1 / 100, 20_000), random.gamma(3, 1 / 2, 20_000)
    assert (
        stats.ks_2samp(
            availability(0.5, 100, 3, 2).sample(20_000, seed=2), repair / (failure + repair)
        ).pvalue
        > 0.01
    )
    assert availability(0.5, 100, 3, 2).mode() == 1


def test_an_update_adds_counts_and_times():
    belief = relfit.availability(prior=(4, 1000, 7, 8)).prior.update(
        failures=3, uptime=2000, repairs=2, downtime=4.5
    )
    assert (belief.failure.shape, belief.failure.rate, belief.repair.shape, belief.repair.rate) == (
        7,
        3000,
        9,
        12.5,
    )
    assert belief.lifetime.reliability(100) == approx((3000 / 3100) ** 7)
    assert belief.lifetime.mean() == approx(500)


def test_failures_to_expect_are_negative_binomial():
    expected = relfit.availability(prior=(4, 1000)).prior.expected_failures(3000)
    assert (expected.value, expected.lower, expected.upper) == (12, *stats.nbinom(4, 0.25).interval(0.95))


def test_the_prior_from_rates_is_scipys_gamma_fit_and_its_test_allows_for_the_fit():
    rates = relfit.datasets.load("conveyor_rates")
    fleet, (shape, _, scale) = relfit.availability(rates), stats.gamma.fit(rates.failure_rate, floc=0)
    reference = stats.goodness_of_fit(
        stats.gamma,
        rates.failure_rate,
        known_params={"loc": 0},
        statistic="ks",
        n_mc_samples=1500,
        random_state=1,
    )
    assert (fleet.prior.failure.shape, fleet.prior.failure.rate) == approx((shape, 1 / scale))
    assert fleet.tests["kolmogorov_failure"].statistic == approx(reference.statistic)
    assert fleet.tests["kolmogorov_failure"].p_value == approx(reference.pvalue, abs=0.06)
    assert relfit.availability(rates, jobs=2).tests == fleet.tests


def test_the_prior_from_counts_maximises_the_negative_binomial_likelihood():
    def loss(x):
        return -stats.nbinom.logpmf(
            PUMPS.failures, math.exp(x[0]), 1 / (1 + PUMPS.uptime / math.exp(x[1]))
        ).sum()

    fleet = relfit.availability(relfit.read(PUMPS))
    best = optimize.minimize(loss, [0, 0], method="Nelder-Mead", options={"xatol": 1e-8, "fatol": 1e-12}).x
    assert (fleet.prior.failure.shape, fleet.prior.failure.rate) == approx(np.exp(best), rel=1e-5)
    assert (fleet.pooled.failure.shape, fleet.pooled.failure.rate) == approx((75.5, PUMPS.uptime.sum()))
    assert fleet.tests["homogeneity_failure"].statistic == approx(
        stats.chisquare(PUMPS.failures, 75 * PUMPS.uptime / PUMPS.uptime.sum()).statistic
    )
    assert {"no-repair-times", "assets-differ"} <= codes(fleet)


def test_an_assets_interval_integrates_over_the_prior():
    counts, times = np.array([0, 2, 1, 6]), np.array([10.0, 12, 9, 11])
    belief = relfit.availability(
        relfit.read(pd.DataFrame({"asset": list("ABCD"), "failures": counts, "uptime": times}))
    ).assets["D"]
    shape, mean = np.meshgrid(np.geomspace(0.05, 1e4, 200), np.geomspace(1e-3, 1e3, 300))
    weight = (
        shape
        / (1 + shape) ** 2
        * stats.nbinom.pmf(counts[:, None, None], shape, 1 / (1 + times[:, None, None] * mean / shape)).prod(
            axis=0
        )
    )
    for p in (0.025, 0.975):
        reached = stats.gamma.cdf(belief.failure.quantile(p), shape + 6, scale=1 / (shape / mean + 11))
        assert np.average(reached, weights=weight) == approx(p, abs=0.003)


def test_assets_that_look_alike_pool_their_estimates_but_not_their_doubt():
    fleet = relfit.availability(
        read("asset,failures,uptime,downtime|A,2,1000,2|B,3,1500,3|C,4,1800,4|D,3,1700,3")
    )
    own, pooled = fleet.assets["A"].failure.estimate(), fleet.pooled.failure.estimate()
    assert "fully-pooled" in codes(fleet)
    assert own.value == fleet.assets["C"].failure.mean() == approx(12 / 6000)
    assert own.lower < pooled.lower < pooled.upper < own.upper
    assert integrate.quad(fleet.assets["A"].availability.density, 0.9, 1, points=[0.99, 0.998])[0] == approx(
        1, abs=1e-3
    )


def test_a_tiny_fleet_uses_jeffreys_and_an_asset_never_repaired_gets_no_availability():
    document = relfit.availability(read("asset,failures,uptime,downtime|A,2,100,3|B,0,50,0")).to_dict()
    assert (document["assets"]["A"]["failure"]["shape"], document["assets"]["A"]["failure"]["rate"]) == (
        2.5,
        100,
    )
    assert document["assets"]["B"]["availability"] is document["prior"]["availability"] is None


def test_a_prior_in_another_unit_is_converted():
    fleet = relfit.availability(
        read("failures,uptime_days|1,10"), prior=relfit.datasets.load("conveyor_rates")
    )
    assert fleet.prior.failure.mean() == approx(24 * 0.00354)


@pytest.mark.parametrize(
    ("prior", "says"), [("1,2,3", "not 3 numbers"), ("1,-2", "above 0"), ("missing.csv", "no file")]
)
def test_a_bad_prior_is_refused(prior, says):
    with pytest.raises(relfit.InputError, match=says):
        relfit.availability(prior=prior)


def stop_log(up, down):
    ends = np.cumsum(up + down)
    return relfit.availability(relfit.read(pd.DataFrame({"start": ends - down, "end": ends})))


def test_the_checks_reject_a_sound_log_about_one_time_in_twenty():
    random = np.random.default_rng(5)
    fleets = [stop_log(random.exponential(100, 40), random.exponential(2, 40)) for _ in range(150)]
    for name in ("trend", "serial_uptime", "exponential_uptime", "exponential_downtime"):
        assert 0.005 < np.mean([fleet.tests[name].rejected for fleet in fleets]) < 0.11


def test_each_check_catches_its_own_fault():
    random = np.random.default_rng(6)
    up, down = random.exponential(100, 120), random.exponential(2, 120)
    assert stop_log(up * np.linspace(2, 0.3, 120), down).tests["trend"].rejected
    assert stop_log(np.repeat(up[:40], 3), down).tests["serial_uptime"].rejected
    assert "assumption-fails" in codes(stop_log(up, random.uniform(1, 3, 120)))


def test_the_normal_means_interval_covers_when_times_are_not_exponential():
    random = np.random.default_rng(8)
    limits = [
        stop_log(random.uniform(50, 150, 30), random.gamma(3, 2, 30)).to_dict()["pooled"]["normal_means"]
        for _ in range(100)
    ]
    assert 0.9 <= np.mean([found["lower"] <= 100 / 106 <= found["upper"] for found in limits]) < 1


def test_a_prior_for_each_km_is_refused_for_assets():
    log = "date|2020-01-15|2021-01-15|2022-01-15"
    with pytest.raises(relfit.InputError, match="for each km"):
        relfit.availability(read(log), prior=read(log, length=200))


def test_a_prior_from_one_asset_is_not_called_jeffreys():
    fleet = relfit.availability(relfit.read(PUMPS), prior=read("failures,uptime|220,200"))
    assert fleet.prior.failure.shape == 220.5 and "jeffreys-prior" not in codes(fleet)
