import math

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import optimize, stats

import relfit
from relfit.fitting.intervals.contour import Contour
from relfit.fitting.intervals.ellipse import Ellipse
from relfit.fitting.solve.likelihood import Likelihood
from tests.helpers import read, weibull_sample

DROP = stats.chi2.ppf(0.95, 1) / 2


def test_a_constant_rate_has_garwoods_limits():
    mean = relfit.fit(read("time,event,count|10,1,7|30,0,1"), "constant").mean()
    assert (mean.lower, mean.upper) == approx(
        (200 / stats.chi2.ppf(0.975, 16), 200 / stats.chi2.ppf(0.025, 14))
    )


def test_delta_limits_of_a_figure_are_normal_on_a_log_scale():
    """The logarithms of lognormal lives are a normal sample, whose mean has the error σ/√n."""
    logs = np.random.default_rng(1).normal(3, 0.8, 2000)
    fit = relfit.fit(relfit.read(pd.DataFrame({"time": np.exp(logs)})), "lognormal")
    median, error = fit.median(), logs.std() / math.sqrt(2000)
    assert fit.to_dict()["intervals"] == "delta method"
    assert np.log([median.lower, median.upper]) - logs.mean() == approx(
        stats.norm.interval(0.95, 0, error), rel=1e-5
    )
    sigma = fit.parameters["sigma"]
    assert np.log([sigma.lower, sigma.upper]) - np.log(logs.std()) == approx(
        stats.norm.interval(0.95, 0, 4000**-0.5), rel=1e-5
    )


@pytest.mark.parametrize("size", [30, 2000])
@pytest.mark.parametrize("shift", [-0.01, 0.01])
def test_a_signed_figure_has_limits_on_both_sides_of_zero(size, shift):
    logs = np.random.default_rng(1).normal(3, 0.8, size)
    fit = relfit.fit(relfit.read(pd.DataFrame({"time": np.exp(logs)})), "lognormal")
    found = fit.uncertainty.estimate(lambda model: model.mu - logs.mean() + shift)
    # The profile likelihood of a normal mean is −n/2·ln(1 + d²/σ²); the delta method takes over above 1,000.
    reach = logs.std() * math.sqrt(math.expm1(2 * DROP / size) if size < 1000 else 2 * DROP / size)
    assert (found.lower, found.upper) == approx((shift - reach, shift + reach), rel=1e-4)


def test_limits_of_three_parameters_lie_where_their_profile_has_dropped():
    random = np.random.default_rng(4)
    life = np.minimum(random.exponential(100, 300), np.log1p(random.exponential(size=300) * 0.1 / 1e-4) / 0.1)
    fit = relfit.fit(relfit.read(pd.DataFrame({"time": life})), "exponential")
    best = np.log([fit.model.a, fit.model.b, math.log(fit.model.c)])

    def loglik(a, b, log_c):
        return (
            np.log(a + b * np.exp(log_c * life)).sum() - (a * life + b * np.expm1(log_c * life) / log_c).sum()
        )

    def drop(parameters_from, start):
        found = optimize.minimize(
            lambda x: -loglik(*parameters_from(*np.exp(x))),
            start,
            method="Nelder-Mead",
            options={"xatol": 1e-8, "fatol": 1e-10},
        )
        return fit.loglik + found.fun

    def with_median(age):
        return lambda a, log_c: (a, (math.log(2) - a * age) * log_c / math.expm1(log_c * age), log_c)

    a, c, median = fit.parameters["a"], fit.parameters["c"], fit.median()
    drops = [drop(lambda b, log_c, end=end: (end, b, log_c), best[1:]) for end in (a.lower, a.upper)]
    drops += [drop(lambda a, b, end=end: (a, b, math.log(end)), best[:2]) for end in (c.lower, c.upper)]
    drops += [drop(with_median(end), best[::2]) for end in (median.lower, median.upper)]
    assert drops == approx([DROP] * 6, abs=2e-3)


@pytest.mark.parametrize("model", ["weibull", "exponential"])
def test_pooling_a_large_sample_leaves_its_intervals_as_they_are(model, monkeypatch):
    frame = weibull_sample(30_000, shape=2.5).assign(event=lambda f: f.event * (f.index % 20 == 0))
    records = relfit.read(
        frame.assign(entry=frame.time * np.random.default_rng(1).uniform(0, 0.9, len(frame)))
    )
    monkeypatch.setattr("relfit.fitting.intervals.methods.MOST_ROWS", 2_000)
    pooled = relfit.fit(records, model).hazard(120).to_dict()
    monkeypatch.setattr("relfit.fitting.intervals.methods.MOST_ROWS", 10**9)
    assert pooled == approx(relfit.fit(records, model).hazard(120).to_dict(), rel=1e-4)


@pytest.mark.parametrize(
    "text",
    [
        "time,event,count|35,1,1|260,1,1|810,1,1|1000,0,17",
        "time,event,count|2,1,1|31,1,1|190,1,1|655,1,1|900,0,12000",
    ],
)
def test_limits_lie_where_the_profile_likelihood_has_dropped_by_half_of_chi_square(text):
    records = read(text)
    fit, b10 = relfit.fit(records, "weibull"), -math.log(0.9)

    def profile(spent, age):
        def loss(log_shape):
            shape = math.exp(log_shape)
            total = spent * (records.lower / age) ** shape
            return -(records.count @ (records.failed * np.log(total * shape / records.lower) - total))

        return -optimize.minimize_scalar(loss, bounds=(-5, 2), options={"xatol": 1e-9}).fun

    life, surviving = fit.quantile(0.1), fit.reliability(100)
    ends = [
        profile(b10, life.lower),
        profile(b10, life.upper),
        *(profile(-math.log(r), 100) for r in (surviving.lower, surviving.upper)),
    ]
    assert [2 * (fit.loglik - end) for end in ends] == approx([stats.chi2.ppf(0.95, 1)] * 4, abs=1e-4)


def test_a_mean_that_may_be_infinite_has_no_upper_limit():
    fit = relfit.fit(relfit.read(weibull_sample(40, shape=1.4)), "gompertz")
    assert fit.parameters["c"].lower < 1 < fit.parameters["c"].value
    assert fit.mean().value < fit.mean().upper == math.inf


def test_limits_follow_the_long_curved_ridge_of_late_entry():
    time = np.array([7466, 5114, 6461, 3168, 3772, 1793, 2679, 7905])
    entry = np.array([4972, 1888, 3079, 1475, 1495, 810, 2266, 3236])
    fit = relfit.fit(relfit.read(pd.DataFrame({"time": time, "entry": entry})), "weibull")

    def loglik(shape, coefficient=None):
        total = (time**shape - entry**shape).sum()
        coefficient = coefficient or 8 / total
        return np.log(coefficient * shape * time ** (shape - 1)).sum() - coefficient * total

    floor = fit.loglik - stats.chi2.ppf(0.95, 1) / 2
    assert fit.parameters["shape"].lower == approx(
        optimize.brentq(lambda k: loglik(k) - floor, 1e-3, 1.0), rel=1e-5
    )
    at_limit = max(loglik(k, math.log(2) / fit.median().lower ** k) for k in np.geomspace(0.01, 3, 20_000))
    assert at_limit == approx(floor, abs=1e-3)


@pytest.mark.parametrize("model", ["weibull", "gamma", "gompertz"])
def test_the_quick_region_of_a_regular_fit_agrees_with_the_traced_one(model):
    fit = relfit.fit(relfit.read(weibull_sample(120)), model)
    given = fit.solution, Likelihood(fit.analysis.seen.merged), 0.95

    def b10(x):
        return fit.solution.coordinates.model(x).quantile(0.1)

    with np.errstate(all="ignore"):
        assert Ellipse(*given).regular
        assert b10(Ellipse(*given).farthest(b10)) == approx(b10(Contour(*given).farthest(b10)), rel=1e-5)
