import math

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, optimize, stats

import relfit
from relfit.results import document_of
from tests.helpers import read, weibull_sample


def advice(prediction):
    return dict(document_of(prediction).findings)["Replacement"]


@pytest.mark.parametrize(
    ("model", "known"),
    [
        (relfit.Weibull(3, 1000), stats.weibull_min(3, scale=1000)),
        (relfit.Gamma(4, 2e-3), stats.gamma(4, scale=2e-3)),
        (relfit.Lognormal(2, 0.4), stats.lognorm(0.4, scale=np.exp(2))),
    ],
)
def test_the_best_age_minimises_the_cost_per_unit_time(model, known):
    def cost(age):
        return (known.sf(age) + 10 * known.cdf(age)) / integrate.quad(known.sf, 0, age)[0]

    best = optimize.minimize_scalar(cost, bounds=known.ppf([1e-4, 0.9]), options={"xatol": 1e-10})
    found = relfit.predict(model, planned_cost=1, failure_cost=10).replacement
    expected = [best.x, best.fun, 10 / known.mean(), 10 / known.mean() - best.fun]
    assert [figure.value for figure in found.values()] == approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    ("name", "parameters", "planned"),
    [
        ("weibull", {"shape": 0.8, "scale": 10}, 1),
        ("constant", {"rate": 2}, 1),
        ("weibull", {"shape": 3, "scale": 10}, 5),
        ("linear", {"a": -1, "b": 1}, 1),
        ("limited-weibull", {"share": 0.5, "shape": 3, "scale": 10}, 1),
    ],
)
def test_where_no_age_pays_the_advice_is_not_to_replace(name, parameters, planned):
    prediction = relfit.predict(name, parameters, planned_cost=planned, failure_cost=5)
    assert (prediction.replacement.age.value, prediction.replacement.saving.value) == (np.inf, 0)
    assert advice(prediction).startswith("Do not replace on age")


def test_a_rate_that_jumps_is_met_at_the_jump():
    found = relfit.predict("shifted-constant", {"shift": 100, "rate": 0.1}, planned_cost=1, failure_cost=10)
    assert (found.replacement.age.value, found.replacement.cost_rate.value) == approx((100, 0.01))


def test_from_a_doubtful_fit_the_saving_may_be_negative():
    fit = relfit.fit(relfit.read(weibull_sample(16)), "weibull")
    prediction = relfit.predict(fit, planned_cost=1, failure_cost=5)
    assert prediction.replacement.saving.lower < 0 < prediction.replacement.saving.value
    assert (
        prediction.replacement.age.upper > 2 * prediction.replacement.age.value
        and "cannot rule out" in advice(prediction)
    )


def test_one_cost_alone_and_repaired_assets_are_refused():
    with pytest.raises(relfit.InputError, match="both"):
        relfit.predict(relfit.Weibull(3, 10), planned_cost=1)
    repaired = relfit.fit(read("asset,hours|a,10|a,20|a,30|a,100", kind="events"), "weibull")
    with pytest.raises(relfit.InputError, match="relfit forecast"):
        relfit.predict(repaired, planned_cost=1, failure_cost=5)


def test_discounted_costs_are_foxs():
    life, force = stats.weibull_min(2.5, scale=40), math.log(1.04)

    def cost(age):
        failing, serving = (
            integrate.quad(lambda t, f=f: math.exp(-force * t) * f(t), 0, age)[0] for f in (life.pdf, life.sf)
        )
        return (6 * failing + math.exp(-force * age) * life.sf(age)) / serving

    best, asked = (
        optimize.minimize_scalar(cost, bounds=(1, 80)),
        {"planned_cost": 1, "failure_cost": 6, "discount": 0.04},
    )
    own = relfit.predict(relfit.Weibull(2.5, 40), unit="year", **asked).replacement
    assert (own.age.value, own.cost_rate.value, own.run_to_failure.value) == approx(
        (best.x, best.fun, cost(400)), rel=1e-5
    )
    in_days = relfit.predict(relfit.Weibull(2.5, 40 * 365.25), unit="day", **asked).replacement
    assert in_days.age.value == approx(365.25 * best.x, rel=1e-5)
    with pytest.raises(relfit.InputError, match="unit of time"):
        relfit.predict(relfit.Weibull(2.5, 40), **asked)
