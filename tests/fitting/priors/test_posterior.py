import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import relfit
from relfit import datasets
from relfit.fitting.priors import updating
from tests.helpers import codes, network, read, weibull_sample

FEW = "hours,status,count|400,F,1|900,F,1|1000,S,18"
NONE = "hours,status,count|1500,S,12|2400,S,8"
RANGES = {"shape": (1.5, 3), "scale": (1000, 20000)}


def ends(estimate):
    return [estimate.value, estimate.lower, estimate.upper]


def log_prior(values, bounds):
    return stats.norm.logpdf(np.log(values), np.log(bounds).mean(), np.ptp(np.log(bounds)) / 3.92)


def quantiles(values, logs):
    values, weights = np.broadcast_to(values, logs.shape).ravel(), np.exp(logs - logs.max()).ravel()
    order = np.argsort(values)
    return np.interp(
        [0.5, 0.025, 0.975], (np.cumsum(weights[order]) - weights[order] / 2) / weights.sum(), values[order]
    )


SHAPE, SCALE = np.geomspace(0.7, 6, 300)[:, None], np.geomspace(200, 3e5, 500)


def on_grid(loglik, ranges=RANGES, family=stats.weibull_min):
    priors = (
        log_prior(values, ranges[name])
        for name, values in (("shape", SHAPE), ("scale", SCALE))
        if name in ranges
    )
    return loglik(family(SHAPE, scale=SCALE)) + sum(priors)


def few(life):
    return life.logpdf(400) + life.logpdf(900) + 18 * life.logsf(1000)


@pytest.mark.parametrize(
    ("text", "loglik"),
    [
        (FEW, few),
        (NONE, lambda life: 12 * life.logsf(1500) + 8 * life.logsf(2400)),
        (
            "lower,upper,count|0,500,1|500,1000,2|1000,,17",
            lambda life: (
                life.logcdf(500) + 2 * np.log(life.cdf(1000) - life.cdf(500) + 1e-300) + 17 * life.logsf(1000)
            ),
        ),
        (
            "entry,hours,status,count|500,900,F,2|500,1500,S,9",
            lambda life: 2 * life.logpdf(900) + 9 * life.logsf(1500) - 11 * life.logsf(500),
        ),
    ],
)
def test_the_posterior_is_that_of_a_fine_grid(text, loglik):
    with np.errstate(all="ignore"):
        logs = np.nan_to_num(on_grid(loglik), nan=-np.inf)
    fit = relfit.fit(read(text), prior=RANGES)
    assert (fit.method, fit.model.name) == ("bayes", "weibull")
    assert ends(fit.parameters["shape"]) == approx(quantiles(SHAPE, logs), rel=0.015)
    assert ends(fit.life.b10) == approx(quantiles(SCALE * (-np.log(0.9)) ** (1 / SHAPE), logs), rel=0.03)
    assert ends(fit.reliability(1200)) == approx(
        quantiles(np.exp(-((1200 / SCALE) ** SHAPE)), logs), rel=0.01
    )


@pytest.mark.parametrize(
    ("name", "family"), [("weibull", stats.weibull_min), ("loglogistic", stats.fisk), ("gamma", stats.gamma)]
)
def test_a_parameter_without_a_prior_is_flat_on_its_log_scale(name, family):
    with np.errstate(all="ignore"):
        logs = on_grid(few, {"shape": (1.5, 3)}, family)
    fit = relfit.fit(read(FEW), name, prior="shape=1.5..3")
    assert ends(fit.parameters["scale"]) == approx(quantiles(SCALE, logs), rel=0.04)


@pytest.mark.parametrize(
    ("model", "prior"),
    [
        ("constant", "rate=1e-6..100"),
        ("linear", "a=-1..1"),
        ("gompertz", "b=1e-8..10"),
        ("weibull", "shape=0.05..50,scale=0.1..1e5"),
        ("lognormal", "mu=-10..20"),
    ],
)
def test_wide_priors_with_many_failures_give_the_maximum_likelihood(model, prior):
    records = relfit.read(weibull_sample(2000))
    posterior, best = relfit.fit(records, prior=prior), relfit.fit(records, model)
    assert posterior.model.name == model
    assert ends(posterior.median()) == approx(ends(best.median()), rel=0.005)
    assert "prior-conflict" not in codes(posterior)


def test_a_share_has_a_logit_normal_prior():
    # Units that were hardly watched leave the prior as it was.
    prior = {"share": (0.1, 0.6), "shape": (1, 3), "scale": (100, 200)}
    fit = relfit.fit(read("hours,status|0.001,S"), prior=prior)
    assert fit.model.name == "limited-weibull"
    assert ends(fit.parameters["share"]) == approx([1 / (1 + 6**0.5), 0.1, 0.6], rel=0.02)


@pytest.mark.parametrize(
    ("text", "model", "prior", "missing"),
    [
        (NONE, None, "shape=1.5..3", "scale"),
        (NONE, None, "scale=1000..9000", "shape"),
        ("hours,status|900,F|300,S", None, "scale=500..2000", "shape"),
        (FEW, "exponential", ["b=1e-5..1e-4", "c=1.0001..1.002"], "a"),
    ],
)
def test_an_improper_posterior_names_the_prior_that_is_missing(text, model, prior, missing):
    with pytest.raises(
        relfit.NoEstimateError, match=f"improper.*bounds {missing}\\. Add `prior='{missing}=LOW"
    ):
        relfit.fit(read(text), model, prior=prior)


def test_an_inaccurate_sample_is_refused(monkeypatch):
    monkeypatch.setattr(updating, "_LEAST_EFFECTIVE", 1e5)
    with pytest.raises(relfit.NoEstimateError, match="accurately"):
        relfit.fit(read(FEW), prior=RANGES)


def test_the_forecast_is_the_posteriors_and_its_limits_are_predictive():
    logs = on_grid(few)
    chance = -np.expm1((1000 / SCALE) ** SHAPE - (2500 / SCALE) ** SHAPE)
    below = [np.average(stats.binom.cdf(k, 18, chance), weights=np.exp(logs - logs.max())) for k in range(19)]
    in_hundreds = read("time,status,count|4,F,1|9,F,1|10,S,18")
    total = relfit.fit(
        in_hundreds, prior={"shape": (1.5, 3), "scale": (10, 200)}, forecast=15
    ).outlook.forecast_total
    assert total.failures.value == approx(18 * quantiles(chance, logs)[0], rel=0.02)
    assert ends(total.failures)[1:] == np.searchsorted(below, [0.025, 0.975]).tolist()


def test_a_saved_posterior_gives_the_same_figures_and_a_replacement_age(write):
    fit = relfit.fit(read(FEW), prior=RANGES, at=1200)
    assert fit.to_dict() == relfit.fit(read(FEW), prior=RANGES, at=1200).to_dict()
    again = relfit.predict(
        write(json.dumps(fit.to_dict()), "fit.json"), at=1200, planned_cost=1, failure_cost=20
    )
    assert ends(again.life.b10) == ends(fit.life.b10)
    assert ends(again.at[0].reliability) == ends(fit.at[0].reliability)
    # With so cheap a replacement, its best age is near scale·(ratio/(shape − 1))^(1/shape).
    with np.errstate(all="ignore"):
        ages = np.nan_to_num(SCALE * (1 / 19 / (SHAPE - 1)) ** (1 / SHAPE), nan=np.inf)
    assert ends(again.replacement.age) == approx(quantiles(ages, on_grid(few)), rel=0.04)


def test_draws_come_from_the_posterior():
    fit = relfit.fit(read(NONE), prior=RANGES)
    assert np.quantile([model.scale for model in fit.draws(4000)], [0.5, 0.025, 0.975]) == approx(
        ends(fit.parameters["scale"]), rel=0.05
    )


DUTY = "hours,status,duty,count|500,F,heavy,3|1000,S,heavy,7|1000,S,light,10"


def test_a_ratio_has_a_prior_and_a_level_needs_no_failures(write):
    rate, ratio = np.geomspace(1e-5, 5e-3, 400)[:, None], np.geomspace(0.01, 5, 400)
    logs = (
        3 * np.log(rate)
        - rate * (8500 + 10000 * ratio)
        + log_prior(rate, (1e-4, 1e-3))
        + log_prior(ratio, (0.1, 1))
    )
    asked = {"covariate": "duty", "given": {"duty": "light"}, "at": 800}
    fit = relfit.fit(read(DUTY), prior=["rate=1e-4..1e-3", "duty=light=0.1..1"], **asked)
    assert ends(fit.regression.ratios["duty=light"]) == approx(quantiles(ratio, logs), rel=0.03)
    assert ends(fit.given.life.mean) == approx(quantiles(1 / rate / ratio, logs), rel=0.04)
    (row,) = fit.predict(pd.DataFrame({"duty": ["light"]}), [800]).itertuples()
    assert [row.reliability, row.reliability_lower] == approx(
        quantiles(np.exp(-800 * rate * ratio), logs)[:2], rel=0.01
    )
    again = relfit.predict(write(json.dumps(fit.to_dict()), "fit.json"), given={"duty": "light"})
    assert ends(again.life.mean) == ends(fit.given.life.mean)
    with pytest.raises(relfit.NoEstimateError, match="prior='duty=light=LOW"):
        relfit.fit(read(DUTY), prior="rate=1e-4..1e-3", **asked)


def test_assets_that_differ_count_for_less():
    def width(frailty):
        log, mains, _ = network(size=150, frailty=frailty, rate=2)
        fit = relfit.fit(relfit.read(log, inventory=mains, since="2005", until="2019"), prior="rate=0.01..10")
        rate = fit.parameters["rate"]
        return rate.stderr / rate.value * len(log) ** 0.5, "assets-differ" in codes(fit)

    assert width(1.0)[0] > 2 and width(1.0)[1]


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    path = tmp_path_factory.mktemp("prior") / "world.json"
    fit = relfit.fit(datasets.load("dam_failures"), "limited-weibull")
    path.write_text(json.dumps(fit.to_dict()))
    return path, fit.model


@pytest.mark.parametrize(("unit", "size"), [("years", 1), ("days", 365.25)])
def test_a_saved_fit_is_updated_as_a_gamma_in_any_unit(world, unit, size, write):
    path, model = world
    ages, counts = np.array([3, 41, 35, 60]), np.array([1, 1, 40, 80])
    records = relfit.read(pd.DataFrame({f"age_{unit}": ages * size, "status": list("FFSS"), "count": counts}))
    fit, expected = relfit.fit(records, prior=path, worth=2), counts @ model.cumulative_hazard(ages)
    factors = stats.gamma.ppf([0.5, 0.025, 0.975], 4, scale=1 / (2 + expected))
    assert (fit.prior.expected, fit.prior.observed) == (approx(expected), 2)
    assert ends(fit.prior.factor) == approx(factors, rel=0.015)
    assert ends(fit.hazard(10 * size)) == approx(factors * model.hazard(10) / size, rel=0.015)
    assert fit.prior.parameters["factor"].weight == approx(2 / (2 + expected))
    assert "survivor-ages-assumed" in codes(fit)
    # The posterior is a saved fit in its turn.
    saved = write(json.dumps(fit.to_dict()), "ours.json")
    assert ends(relfit.predict(saved, at=10 * size).at[0].rate) == ends(fit.hazard(10 * size))
    assert relfit.fit(records, prior=saved, worth=4).prior.expected == approx(factors[0] * expected, rel=0.01)


@pytest.mark.parametrize(
    ("prior", "slip"),
    [
        ("shape=1.5..3,scale=0.2..0.6", "meant in years"),
        ("rate=5000..20000", "one over that"),
        ("shape=2..3,scale=500..600", "Check the range"),
    ],
)
def test_a_refuted_prior_is_noted_with_its_likely_slip(prior, slip):
    (note,) = (note for note in relfit.fit(read(FEW), prior=prior).notes if note.code == "prior-conflict")
    assert slip in note.text


def test_a_saved_fit_without_its_survivors_is_refuted():
    failures_only = relfit.fit(read("age_years|2|5|9|14|30|41"), "weibull")
    fit = relfit.fit(read("age_years,status,count|3,F,1|60,S,120"), prior=failures_only, worth=2)
    assert any(note.code == "prior-conflict" and "no survivors" in note.text for note in fit.notes)


def test_intervals_cover_and_alarms_are_rare_when_the_truth_is_drawn_from_the_prior():
    random, held, alarms = np.random.default_rng(2), 0, 0
    for _ in range(150):
        shape, scale = (
            np.exp(np.log(own).mean() + np.ptp(np.log(own)) / 3.92 * random.normal())
            for own in RANGES.values()
        )
        lives = scale * random.weibull(shape, 12)
        frame = pd.DataFrame({"hours": np.minimum(lives, 3000), "status": np.where(lives < 3000, "F", "S")})
        fit = relfit.fit(relfit.read(frame), prior=RANGES)
        held += fit.parameters["scale"].lower <= scale <= fit.parameters["scale"].upper
        alarms += fit.prior.p_value < 0.01
    assert stats.binom.ppf(0.005, 150, 0.95) <= held <= stats.binom.ppf(0.995, 150, 0.95)
    assert alarms <= stats.binom.ppf(0.99, 150, 0.01)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"prior": "shape=3..1.5"}, "lower end first"),
        ({"prior": "scale=-5..100"}, "above 0"),
        ({"prior": "shap=1..2"}, "Did you mean 'shape'"),
        ({"prior": "shape=2"}, "needs a range"),
        ({"prior": "shape=1,5..3"}, "decimal point"),
        ({"prior": "shape=1..3years"}, "no age"),
        ({"prior": "mu=2000..5000"}, "logarithm"),
        ({"prior": "share=0.5..2"}, "between 0 and 1"),
        ({"prior": ["shape=1..2", "shape=2..3"]}, "twice"),
        ({"prior": "shape=1..2", "model": "lognormal"}, "no parameter of lognormal"),
        ({"prior": "shape=1..2", "fix": {"shape": 2}}, "Keep one"),
        ({"prior": "shape=1..2", "worth": 2}, "goes with a saved fit"),
        ({"prior": "shape=1..2", "method": "ls"}, "cannot be used"),
        ({"prior": "mtbf=500"}, "relfit availability"),
        ({"prior": "missing.json"}, "neither a range nor a file"),
        ({"worth": 2}, "needs a `prior"),
        ({"method": "bayes"}, "needs a `prior"),
    ],
)
def test_a_bad_prior_is_refused_with_the_way_out(options, message):
    with pytest.raises(relfit.InputError, match=message):
        relfit.compare(read(FEW), **options)


def test_a_saved_prior_that_cannot_apply_is_refused(world, write):
    other = write(json.dumps(relfit.histogram(read(FEW)).to_dict()), "other.json")
    for text, prior, worth, message in [
        (FEW, world[0], 0, "from 0.1"),
        (FEW, world[0], None, "Say how many"),
        (FEW, other, 2, "holds no fit"),
        ("cycles,status|5,F|9,S", world[0], 2, "cannot be converted"),
        ("time,status|5,F|9,S", world[0], 2, "Name the records' unit"),
    ]:
        with pytest.raises(relfit.InputError, match=message):
            relfit.fit(read(text), prior=prior, worth=worth)


def test_the_report_reads_the_prior_back_and_draws_it(tmp_path):
    page = (
        relfit.compare(read(NONE), prior="shape=1.5..3,scale=6weeks..2years")
        .report(tmp_path / "a.html")
        .read_text()
    )
    assert "95% between 1,010 and 17,500" in page
    assert page.count("what the records say alone") >= 2


def test_no_headline_rests_on_a_share_when_the_survivors_ages_were_assumed(tmp_path):
    page = relfit.compare(datasets.load("dam_failures")).report(tmp_path / "a.html").read_text()
    assert "highest early in life" in page
    assert "fail at all" not in page and "0.84%" not in page
