"""Life regression against likelihoods written with scipy, statsmodels' GLM, and simulation."""

import json

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from pytest import approx
from scipy import optimize, stats

import relfit
from relfit import InputError, NoEstimateError
from relfit.results import document_of
from tests.helpers import ROOT, codes, read

FAMILIES = {
    "weibull": lambda p: stats.weibull_min(np.exp(p[0]), scale=np.exp(p[1])),
    "lognormal": lambda p: stats.lognorm(np.exp(p[0]), scale=np.exp(p[1])),
    "loglogistic": lambda p: stats.fisk(np.exp(p[0]), scale=np.exp(p[1])),
    "gamma": lambda p: stats.gamma(np.exp(p[0]), scale=np.exp(p[1])),
    "gompertz": lambda p: stats.gompertz(np.exp(p[0]), scale=np.exp(p[1])),
}
GIVEN = {"heavy": 1, "load": 0.5}


def lives(seed=1, size=150, shapes=(2.0, 2.0), ratio=3.0):
    """Simulated, with late entry. A step of 1 in the load multiplies the rate by e^0.4."""
    random = np.random.default_rng(seed)
    heavy, load = np.arange(size) % 2, random.normal(size=size).round(3)
    entry, shape = random.uniform(0, 2, size) * (np.arange(size) % 3 == 0), np.take(shapes, heavy)
    life = 10 * (
        (entry / 10) ** shape + random.exponential(size=size) / ratio**heavy / np.exp(0.4 * load)
    ) ** (1 / shape)
    watch = random.uniform(6, 14, size)
    return pd.DataFrame(
        {
            "entry": entry,
            "time": np.minimum(life, watch),
            "event": life <= watch,
            "heavy": heavy,
            "load": load,
        }
    )


def inspected(frame):
    lower = np.where(frame.event, 2 * np.floor(frame.time / 2), frame.time)
    return frame[["heavy", "load"]].assign(lower=lower, upper=np.where(frame.event, lower + 2, np.nan))


def by_scipy(frame, family, scales):
    """The ratios, the errors of their logarithms, and the log-likelihood."""

    def depth(p):
        base, eta = FAMILIES[family](p), frame[["heavy", "load"]].to_numpy() @ p[2:]
        power, speed = (np.exp(eta), 1) if scales == "rate" else (1, np.exp(-eta))

        def left(ages):
            return power * base.logsf(ages * speed)

        if "lower" in frame:
            return -np.log(np.exp(left(frame.lower)) - np.nan_to_num(np.exp(left(frame.upper)))).sum()
        rate = base.logpdf(frame.time * speed) - base.logsf(frame.time * speed) + np.log(power * speed)
        return -(frame.event * rate + left(frame.time) - left(frame.entry)).sum()

    found = optimize.minimize(depth, [0, 2, 0, 0], method="BFGS", jac="3-point")
    errors = np.sqrt(np.linalg.inv(sm.tools.numdiff.approx_hess(found.x, depth)).diagonal())
    return np.exp(found.x[2:]), errors[2:], -found.fun


@pytest.mark.parametrize("ranges", [False, True])
@pytest.mark.parametrize("family", FAMILIES)
def test_the_joint_maximum_is_scipys(family, ranges):
    frame = inspected(lives()) if ranges else lives()
    fit = relfit.fit(relfit.read(frame), family, covariate=["heavy", "load"])
    own = fit.regression
    assert own.scales == ("rate" if family in ("weibull", "gompertz") else "time")
    ratios, errors, loglik = by_scipy(frame, family, own.scales)
    assert [ratio.value for ratio in own.ratios.values()] == approx(ratios, rel=1e-4)
    assert [ratio.stderr / ratio.value for ratio in own.ratios.values()] == approx(errors, rel=2e-3)
    assert own.loglik == approx(loglik, abs=1e-5)
    if family == "lognormal":
        # A multiple of a lognormal's rate is no lognormal's, so it matters which unit has that family's own.
        frame[["heavy", "load"]] -= frame[["heavy", "load"]].mean()
        assert [ratio.value for ratio in fit.rate_ratios.values()] == approx(
            by_scipy(frame, family, "rate")[0], rel=1e-3
        )


def test_a_table_of_counts_is_a_poisson_regression_given_the_shape():
    random = np.random.default_rng(1)
    table = pd.DataFrame(
        {"time": np.repeat(np.arange(8), 3), "depth": [1, 2, 4] * 8, "exposure": random.uniform(50, 150, 24)}
    )
    shape = (table.time + 1) ** 2 - table.time**2
    table["failures"] = random.poisson(0.02 * table.exposure * shape * 1.2**table.depth)
    glm = sm.GLM(
        table.failures, sm.add_constant(table.depth), sm.families.Poisson(), exposure=table.exposure * shape
    ).fit()
    ratio = relfit.fit(relfit.read(table), "weibull", covariate="depth", fix={"shape": 2}).rate_ratios[
        "depth"
    ]
    assert (ratio.lower, ratio.upper) == approx(np.exp(glm.conf_int().loc["depth"]).tolist(), rel=1e-5)


def test_ratios_and_a_given_unit_cover_the_truth_and_clean_data_seldom_raise_a_note():
    rate, held, alarms = 3 * np.exp(0.2), [], []
    for seed in range(200):
        fit = relfit.fit(relfit.read(lives(seed, 100)), "weibull", covariate=list(GIVEN), given=GIVEN, at=4)
        truths = (
            (fit.regression.ratios["heavy"], 3),
            (fit.given.life.median, 10 * np.sqrt(np.log(2) / rate)),
            (fit.given.at[0].reliability, np.exp(-0.16 * rate)),
        )
        held.append([estimate.lower < truth < estimate.upper for estimate, truth in truths])
        alarms.append([code in codes(fit) for code in ("poor-fit", "shapes-differ", "given-outside")])
    assert np.mean(held, axis=0) == approx(0.95, abs=0.035)
    assert np.mean(alarms, axis=0).max() < 0.085


def test_unlike_shapes_and_a_wrong_family_are_noted():
    assert "shapes-differ" in codes(
        relfit.fit(relfit.read(lives(shapes=(1, 3))), "weibull", covariate="heavy")
    )
    assert "poor-fit" in codes(relfit.fit(relfit.read(lives(size=400)), "constant", covariate=list(GIVEN)))


def test_groups_that_wear_out_are_said_to_although_pooled_they_do_not():
    comparison = relfit.compare(relfit.read(lives(size=300, ratio=3000)), "weibull", covariate="heavy")
    assert comparison.best.parameters["shape"].upper < 1
    assert "like units the failure rate rises" in dict(document_of(comparison).findings)["Age"]


@pytest.mark.parametrize("family", ["weibull", "lognormal"])
def test_a_unit_has_the_same_figures_from_a_fit_a_saved_file_and_a_frame(family, tmp_path):
    fit = relfit.fit(relfit.read(lives()), family, covariate=list(GIVEN), given=GIVEN, at=5)
    (path := tmp_path / "fit.json").write_text(json.dumps(fit.to_dict()))
    wanted = fit.given.at[0].reliability
    for source in (fit, path):
        own = relfit.predict(source, given=GIVEN, at=5).at[0].reliability
        assert own.to_dict() == approx(wanted.to_dict())
        assert "given-outside" in codes(relfit.predict(source, given=GIVEN | {"load": 9}))
        assert "covariates-unused" in codes(relfit.predict(source))
    frame = fit.predict(pd.DataFrame([GIVEN, GIVEN | {"load": 9}], index=["P", "Q"]), [0, 5])
    assert (frame.index.tolist(), frame.outside.tolist()) == (list("PPQQ"), [False, False, True, True])
    assert frame.iloc[1][["reliability", "reliability_lower"]].tolist() == approx(
        [wanted.value, wanted.lower], rel=1e-6
    )


def test_a_given_unit_is_replaced_as_its_own_weibull_would_be():
    fit = relfit.fit(relfit.read(lives()), "weibull", covariate=list(GIVEN), given=GIVEN)
    shape, costs = fit.regression.parameters["shape"].value, {"planned_cost": 1, "failure_cost": 9}
    own = relfit.Weibull(shape, fit.given.life.median.value / np.log(2) ** (1 / shape))
    age = relfit.predict(fit, given=GIVEN, **costs).replacement.age
    assert age.lower < age.value == approx(relfit.predict(own, **costs).replacement.age.value)


@pytest.mark.parametrize(
    ("columns", "says"),
    [
        ({"x": 4}, "'x' is the same for all"),
        ({"x": ""}, "'x' is empty"),
        ({"x": lambda frame: 3 - 2 * frame.load}, "'load', 'x' cannot be told apart"),
        ({"x": lambda frame: [f"u{i}" for i in range(len(frame))]}, "cannot show .* such as 'x'"),
        ({"x": lambda frame: 1 * frame.event}, "'x' splits the failures"),
    ],
)
def test_a_covariate_that_can_show_nothing_is_named(columns, says):
    with pytest.raises(NoEstimateError, match=says):
        relfit.compare(
            relfit.read(lives(size=40).assign(**columns), column={"event": "event"}), covariate=["load", "x"]
        )


@pytest.mark.parametrize(
    ("given", "says"),
    [
        ({"heavy": 1}, "needs a value for 'load'"),
        (GIVEN | {"speed": 1}, "Unknown covariate"),
        (GIVEN | {"heavy": 2}, "level of 'heavy'"),
    ],
)
def test_a_unit_that_was_not_fitted_is_refused(given, says):
    with pytest.raises(InputError, match=says):
        relfit.fit(relfit.read(lives()), "weibull", covariate=["heavy:category", "load"], given=given)


def test_missing_numbers_are_counted_and_left_out():
    frame = lives()
    holed = relfit.fit(
        relfit.read(frame.assign(load=frame.load.mask(frame.index < 9))), "weibull", covariate="load"
    )
    assert holed.rate_ratios["load"].value == approx(
        relfit.fit(relfit.read(frame[9:]), "weibull", covariate="load").rate_ratios["load"].value
    )
    assert any("missing in 9 rows" in note.text for note in holed.notes)


def test_a_level_without_failures_has_a_limit_on_either_scale_and_no_life():
    frame = lives()
    frame = pd.concat([frame.assign(make="old"), frame[:9].assign(make="new", event=False)])
    fit = relfit.fit(relfit.read(frame), "lognormal", covariate="make")
    time, rate = fit.regression.ratios["make=new"], fit.rate_ratios["make=new"]
    assert (time.value, rate.value) == (np.inf, 0) and 0 < time.lower < 9 and 0 < rate.upper < 9
    assert "level-without-failures" in codes(fit)
    with pytest.raises(NoEstimateError, match="no failures with 'make=new'"):
        relfit.predict(fit, given={"make": "new"})


def test_the_constant_rate_beside_age_bands_is_its_own_best_fit():
    # With one inspection, the share that survives is exp(−rate·age).
    data = relfit.fit(read("lower,upper,count|0,10,60|10,,40"), "constant").to_dict()["data"]
    assert data["constant_rate_mean"] == approx(-10 / np.log(0.4))


def test_a_word_among_numbers_is_named():
    frame = lives().astype({"load": object})
    frame.loc[3, "load"] = "hot"
    with pytest.raises(InputError, match="'load' holds numbers, but also 'hot'"):
        relfit.fit(relfit.read(frame), "weibull", covariate="load")


def test_a_regression_that_was_saved_by_an_earlier_release_still_predicts():
    """Of 30 failures in 1,000 years of make A, and 5 in 1,000 of make B. The file is never rewritten."""
    rate = relfit.predict(ROOT / "tests/files/saved_regression.json", given={"make": "B"}, at=1).at[0].rate
    assert (rate.value, rate.stderr) == approx((0.005, np.sqrt(5) / 1000), rel=1e-4)


def test_families_of_one_name_have_their_own_regressions():
    class Steady(relfit.ConstantRate):
        name = "weibull"

    fits = relfit.compare(relfit.read(lives()), [relfit.Weibull, Steady], "mle", covariate="heavy").fits
    assert [list(fit.regression.parameters) for fit in fits] == [["shape", "scale"], ["rate"]]
