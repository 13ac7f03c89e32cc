import math

import mpmath
import numpy as np
import pytest
from pytest import approx
from scipy import stats

import relfit
from relfit import (
    ConstantRate,
    ExponentialRate,
    Gamma,
    Gompertz,
    Lifetime,
    LinearRate,
    LogLogistic,
    Lognormal,
    Weibull,
)

AS_SCIPY = [
    (ConstantRate(0.25), stats.expon(scale=4)),
    (Weibull(0.4, 1e-6), stats.weibull_min(0.4, scale=1e-6)),
    (Weibull(300, 1e12), stats.weibull_min(300, scale=1e12)),
    (Gamma(0.3, 50), stats.gamma(0.3, scale=50)),
    (Gamma(40, 2), stats.gamma(40, scale=2)),
    (Lognormal(3, 1.5), stats.lognorm(1.5, scale=math.exp(3))),
    (LogLogistic(2.1, 7), stats.fisk(2.1, scale=7)),
    (Gompertz(0.002, math.exp(0.04)), stats.gompertz(0.05, scale=25)),
    (LinearRate(0.5, 0), stats.rayleigh(scale=math.sqrt(2))),
]


@pytest.mark.parametrize(("model", "reference"), AS_SCIPY, ids=lambda value: getattr(value, "name", ""))
def test_families_agree_with_scipy(model, reference):
    shares = [1e-6, 0.1, 0.5, 0.999]
    ages = reference.ppf(shares)
    assert model.quantile(shares) == approx(ages, rel=1e-8, abs=0)
    assert model.risk(ages) == approx(shares, rel=1e-8)
    assert model.density(ages) == approx(reference.pdf(ages), rel=1e-8, abs=0)
    assert (model.mean(), model.sd()) == approx((reference.mean(), reference.std()), rel=1e-6, abs=0)


class WithoutClosedForms(Lifetime):
    def __init__(self, model):
        self.model = model

    def _hazard(self, t):
        return self.model.hazard(t)

    def _cumulative_hazard(self, t):
        return self.model.cumulative_hazard(t)


@pytest.mark.parametrize(
    "model",
    [
        *(m for m, _ in AS_SCIPY),
        LinearRate(-0.1328, 1.6883),
        LinearRate(-1, 0.5),
        LinearRate(2, -3),
        LogLogistic(1.02, 3),
        LogLogistic(1, 3),
        Gompertz(0.1, 0.5),
    ],
    ids=repr,
)
def test_each_closed_form_agrees_with_the_numerical_fallback(model):
    plain = WithoutClosedForms(model)
    assert (plain.mean(), plain.sd(), plain.median()) == approx(
        (model.mean(), model.sd(), model.median()), rel=1e-7, abs=0
    )


@pytest.mark.parametrize(
    ("a", "b", "c"), [(1.86e-5, 1.67e-3, 0.6004), (0.01, 1e-4, 1.2), (0.3, 0.2, 1 + 1e-12)]
)
def test_the_exponential_rate_has_the_mean_that_mpmath_finds(a, b, c):
    with mpmath.workdps(30):
        edges = [0, 1, 10, 30, 60, 100] + [1e4, 1e5, 1e6, 1e7] * (c < 1)
        mean = mpmath.quad(
            lambda t: mpmath.exp(-a * t - b * mpmath.expm1(t * mpmath.log(c)) / mpmath.log(c)), edges
        )
    assert ExponentialRate(a, b, c).mean() == approx(float(mean), rel=1e-9)


def test_a_gentle_slope_does_not_overflow():
    assert LinearRate(1e-9, 2.0).mean() == approx(0.5 - 1e-9 / 8, rel=1e-13)


def test_gamma_stays_exact_where_its_reliability_underflows():
    assert Gamma(3, 1).cumulative_hazard(2000) == approx(2000 - math.log(1 + 2000 + 2000**2 / 2), rel=1e-12)
    assert Gamma(3, 1).hazard(2000) == approx(2000**2 / 2 / (1 + 2000 + 2000**2 / 2), rel=1e-12)


def test_a_bounded_cumulative_hazard_gives_an_infinite_mean():
    assert ExponentialRate(0, 0.1, 0.5).mean() == ExponentialRate(0, 0.1, 0.5).median() == math.inf


def test_life_ends_where_a_falling_line_reaches_zero_and_says_so():
    model = LinearRate(-1, 0.5)
    assert model.reliability([0.5, 0.51]) == approx([math.exp(-0.125), 0])
    assert [note.code for note in relfit.predict(model).notes] == ["negative-rate"]
    assert not relfit.predict(LinearRate(-0.1328, 1.6883)).notes
    assert relfit.predict(LinearRate(-0.1328, 1.6883), age=12).notes


def test_remaining_life_is_conditional_on_survival():
    assert ConstantRate(0.1).remaining(500).mean() == approx(10)
    assert LinearRate(0.4, 1).remaining(2).mean() == approx(LinearRate(0.4, 1.8).mean())
    with pytest.raises(relfit.NoEstimateError, match="lower age"):
        LinearRate(-1, 0.5).remaining(1)


def test_functions_of_time_keep_the_shape_of_their_argument():
    assert isinstance(Weibull(2, 3).reliability(1), float)
    assert Weibull(2, 3).hazard(np.ones((2, 3))).shape == (2, 3)


@pytest.mark.parametrize(
    ("make", "says"),
    [
        (lambda: Weibull(0, 1), "shape .* above 0"),
        (lambda: Weibull(1, math.nan), "finite"),
        (lambda: LinearRate(-1, -1), "never positive"),
        (lambda: ExponentialRate(-1, 1, 1), "0 or more"),
        (lambda: Weibull(1, 1).reliability(-1), "0 or more"),
        (lambda: Weibull(1, 1).quantile(10), "give 0.1"),
        (lambda: relfit.predict("weibul"), "Did you mean 'weibull'"),
        (lambda: relfit.predict("weibull", {"shape": 2}), "needs a value for scale"),
    ],
)
def test_impossible_parameters_are_refused(make, says):
    with pytest.raises(relfit.InputError, match=says):
        make()
