import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st
from pytest import approx
from scipy import optimize, stats

import relfit
from relfit import NoEstimateError
from relfit.fitting.solve.likelihood import Likelihood
from relfit.fitting.solve.mle import coordinates_for
from relfit.models.names import family_of
from tests.helpers import MODELS, codes, read, weibull_sample

# Each model as a scipy distribution, so that the reference likelihoods share no code with relfit.
REFERENCE = {
    "weibull": lambda shape, scale: stats.weibull_min(shape, scale=scale),
    "gamma": lambda shape, scale: stats.gamma(shape, scale=scale),
    "lognormal": lambda mu, sigma: stats.lognorm(sigma, scale=math.exp(mu)),
    "loglogistic": lambda shape, scale: stats.fisk(shape, scale=scale),
    "gompertz": lambda b, c: stats.gompertz(b / math.log(c), scale=1 / math.log(c)),
}


def values(fit):
    return [estimate.value for estimate in fit.parameters.values()]


def mixed_records(kind):
    frame = weibull_sample(80)
    lower, upper, entry = frame.time.to_numpy(), np.where(frame.event, frame.time, np.inf), np.zeros(80)
    if kind != "right":
        entry = lower * np.tile([0, 0.5], 40)
    if kind == "interval":
        ranged = (np.arange(80) % 4 == 0) & (upper < np.inf)
        lower, upper = (
            np.where(ranged, 40 * np.floor(lower / 40), lower),
            np.where(ranged, 40 * np.ceil(lower / 40), upper),
        )
    return pd.DataFrame({"lower": lower, "upper": upper, "entry": entry, "count": np.tile([1, 2, 1, 3], 20)})


@pytest.mark.parametrize("kind", ["right", "late", "interval"])
@pytest.mark.parametrize("model", REFERENCE)
def test_the_fit_is_the_maximum_of_an_independent_likelihood_with_its_curvature(model, kind):
    frame = mixed_records(kind)
    lower, upper, entry, count = frame.to_numpy().T
    fit = relfit.fit(relfit.read(frame), model)

    def loglik(parameters):
        law = REFERENCE[model](*parameters)
        with np.errstate(all="ignore"):
            terms = np.where(lower == upper, law.logpdf(lower), np.log(law.sf(lower) - law.sf(upper)))
        return count @ (terms - law.logsf(entry))

    best, steps = np.array(values(fit)), 0.002 * np.linalg.cholesky(fit.covariance).T
    assert fit.loglik == approx(loglik(best), rel=1e-10)
    for step in (*steps, steps.sum(axis=0) / math.sqrt(2)):
        up, down = loglik(best + step) - fit.loglik, loglik(best - step) - fit.loglik
        assert (up - down) / 0.004 == approx(0, abs=1e-4)
        assert (up + down) / 0.002**2 == approx(-1, rel=2e-3)


def in_another_unit(model, factor):
    return [model.hazard(factor * t) * factor for t in (20, 60, 120)]


@pytest.mark.parametrize("model", MODELS)
@settings(max_examples=6)
@given(seed=st.integers(0, 10_000), factor=st.sampled_from([1e-8, 1 / 8766, 3600, 1e10]))
def test_unit_row_order_and_counts_never_change_an_answer(model, seed, factor):
    frame = weibull_sample(50, seed, shape=3).assign(count=np.tile([1, 3], 25))
    repeated = frame.loc[frame.index.repeat(frame["count"]), ["time", "event"]].sample(
        frac=1, random_state=seed
    )
    first, second = (
        relfit.fit(relfit.read(frame), model),
        relfit.fit(relfit.read(repeated.assign(time=repeated.time * factor)), model),
    )
    assert in_another_unit(second.model, factor) == approx(in_another_unit(first.model, 1), rel=1e-4)
    assert second.loglik + frame.event @ frame["count"] * math.log(factor) == approx(first.loglik, abs=1e-6)
    assert (second.median().lower / factor, second.median().upper / factor) == approx(
        (first.median().lower, first.median().upper), rel=1e-4
    )


@pytest.mark.parametrize("model", ["weibull", "lognormal", "gompertz", "loglogistic"])
def test_a_large_sample_gives_the_same_fit_as_its_counts(model):
    frame = weibull_sample(300)
    few, many = (
        relfit.fit(relfit.read(f), model)
        for f in (frame.assign(count=100), frame.loc[frame.index.repeat(100)])
    )
    assert values(many) == approx(values(few), rel=1e-6)
    assert many.covariance == approx(few.covariance, rel=1e-4)


def test_a_power_law_process_has_its_closed_form_and_laplace_statistic():
    times = np.array([5, 40, 43, 175, 389, 712, 747, 795, 1299, 1478])
    result = relfit.compare(relfit.read(pd.DataFrame({"time": times}), kind="events", until=1500), "weibull")
    assert result.best.parameters["shape"].value == approx(10 / np.log(1500 / times).sum())
    assert result.trend.statistic == approx((times.mean() - 750) / (1500 / math.sqrt(120)))


@pytest.mark.parametrize("model", MODELS[1:])
@pytest.mark.parametrize(
    "text",
    ["time,event|5,0|9,0", "time,event,count|250,1,6", "lower,upper|40,130|55,150|58,", "time,event|3,0|8,1"],
)
def test_where_no_maximum_exists_the_model_and_the_alternative_are_named(model, text):
    with pytest.raises(NoEstimateError, match=f"{model}.*constant"):
        relfit.fit(read(text), model)


def test_with_late_entry_a_shape_that_runs_to_zero_is_no_fit():
    with pytest.raises(NoEstimateError, match="entered late"):
        relfit.fit(read("time,event,entry|1.01,1,1|1.02,1,1|1.05,1,1|1000,0,1"), "weibull")


def test_one_failure_with_later_survivors_has_a_maximum():
    times = np.array([410, 620, 905, 905, 1180, 1180, 1180])
    shape = optimize.brentq(
        lambda k: 1 / k + math.log(620) - (times**k @ np.log(times)) / (times**k).sum(), 0.5, 5.0
    )
    fit = relfit.fit(relfit.read(pd.DataFrame({"time": times, "event": times == 620})), "weibull")
    assert fit.parameters["shape"].value == approx(shape)


def test_no_failures_give_a_rate_of_zero_with_an_exact_upper_limit():
    rate = relfit.fit(read("time,event|400,0|600,0"), "constant", level=0.9).parameters["rate"]
    assert (rate.value, rate.lower, rate.upper) == (0, 0, approx(-math.log(0.05) / 1000))


def test_a_parameter_on_its_bound_is_exactly_there():
    records = read(
        "time,event,count|"
        + "|".join(f"{t},1,1" for t in (41, 52, 59, 64, 68, 71, 74, 77, 80, 83))
        + "|86,0,4"
    )
    fit = relfit.fit(records, "exponential")
    assert fit.parameters["a"].value == fit.parameters["a"].lower == 0 < fit.parameters["a"].upper
    assert values(fit)[1:] == approx(values(relfit.fit(records, "gompertz")), rel=1e-5)
    assert "on-bound" in codes(fit)
    assert "interval-doubtful" in codes(
        relfit.fit(relfit.datasets.load("dam_failures"), "exponential")
    ) - codes(fit)


@dataclass(frozen=True)
class Rayleigh(relfit.RateModel):
    spread: float

    name = "rayleigh"

    def _hazard(self, t):
        return t / self.spread**2

    def _cumulative_hazard(self, t):
        return (t / self.spread) ** 2 / 2


@pytest.mark.parametrize("scale", [1e-5, 1e7])
def test_a_users_own_family_needs_only_its_rate_and_integral(scale):
    frame = weibull_sample(scale=scale, shape=2)
    exact = math.sqrt((frame.time**2).sum() / (2 * frame.event.sum()))
    result = relfit.compare(relfit.read(frame), [Rayleigh, "constant"], ["mle", "wls"])
    assert result.best.parameters["spread"].value == approx(exact, rel=1e-6)
    assert result.best.parameters["spread"].stderr == approx(
        exact / (2 * math.sqrt(frame.event.sum())), rel=1e-4
    )
    assert [(fit["model"], fit["method"]) for fit in result.to_dict()["fits"][:2]] == [
        ("rayleigh", "mle"),
        ("rayleigh", "wls"),
    ]


@pytest.mark.parametrize("name", [*MODELS, "mixed-gamma", "limited-gompertz", "shifted-linear"])
def test_many_points_at_once_have_the_likelihoods_that_each_has_alone(name):
    seen = relfit.read(mixed_records("interval")).observations()
    coordinates = coordinates_for(family_of(name), seen, None)
    # Whole numbers, so that some rates are level, and some ages lie far in a tail.
    points = np.random.default_rng(1).integers(-3, 6, (300, len(coordinates.names))).astype(float)
    height = Likelihood(seen).over(coordinates)
    with np.errstate(all="ignore"):
        alone = np.array([height(x) for x in points])
        assert np.isfinite(alone).any() and height(points) == approx(alone, rel=1e-10)
