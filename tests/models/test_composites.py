import json
import pickle

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import integrate, stats

import relfit
from tests.helpers import ROOT, codes, weibull_sample

ONE, TWO = stats.weibull_min(2, scale=40), stats.weibull_min(4, scale=300)
PAIR = {"shape_1": 2, "scale_1": 40, "shape_2": 4, "scale_2": 300}
KNOWN = {
    "limited-weibull": ({"share": 0.3, "shape": 2, "scale": 40}, lambda t: 1 - 0.3 * ONE.cdf(t)),
    "shifted-weibull": ({"shift": 25, "shape": 2, "scale": 40}, lambda t: ONE.sf(t - 25)),
    "mixed-weibull": ({"share": 0.3, **PAIR}, lambda t: 0.3 * ONE.sf(t) + 0.7 * TWO.sf(t)),
    "weibull+weibull": (PAIR, lambda t: ONE.sf(t) * TWO.sf(t)),
    "constant+gompertz": (
        {"rate_1": 0.01, "b_2": 0.001, "c_2": 1.02},
        lambda t: np.exp(-0.01 * t - 0.001 * (1.02**t - 1) / np.log(1.02)),
    ),
}
# Maxima found with scipy, apart from relfit.
FITTED = {
    "bathtub": ("weibull+weibull", [0.5813237, 2808.523, 5.439823, 907.0167], -2440.794797),
    "two_batches": ("mixed-weibull", [0.2782088, 2.059080, 99.27109, 4.043110, 992.1343], -2638.144918),
    "failure_free": ("shifted-weibull", [298.9085, 2.237743, 537.2893], -816.3665688),
}


def sample(name):
    return relfit.read(ROOT / f"tests/files/{name}.csv")


@pytest.mark.parametrize("name", KNOWN)
def test_a_composite_is_the_lifetime_that_its_formula_gives(name):
    parameters, surviving = KNOWN[name]
    model, ages = relfit.predict(name, parameters).model, np.array([5.0, 30, 80, 200])
    assert model.reliability(ages) == approx(surviving(ages), rel=1e-9)
    assert model.density(ages) == approx(
        (surviving(ages - 1e-4) - surviving(ages + 1e-4)) / 2e-4, rel=1e-5, abs=1e-11
    )
    assert surviving(model.quantile(0.2)) == approx(0.8)
    if name.startswith("limited"):
        assert model.mean() == model.median() == np.inf
    else:
        mean, square = (
            integrate.quad(lambda t, k=k: k * t ** (k - 1) * surviving(t), 0, 2000, points=[25, 100, 400])[0]
            for k in (1, 2)
        )
        assert (model.mean(), model.sd()) == approx((mean, np.sqrt(square - mean**2)), rel=1e-7)
    assert pickle.loads(pickle.dumps(model)) == model


@pytest.mark.parametrize("file", FITTED)
def test_the_maximum_is_found_with_the_parts_in_order(file):
    name, values, loglik = FITTED[file]
    fit = relfit.fit(sample(file), name)
    assert list(fit.model.parameters.values()) == approx(values, rel=1e-4)
    assert fit.loglik == approx(loglik, abs=1e-5)


def test_the_dams_are_led_by_a_model_that_fits_and_the_best_simple_one_stays():
    comparison = relfit.compare(relfit.datasets.load("dam_failures"))
    lead = comparison.recommended
    assert (comparison.best.model.name, len(comparison.fits)) == ("exponential", 10)
    assert lead.model.parameters == approx(
        {"share": 0.00842345, "shape": 0.576155, "scale": 11.51072}, rel=1e-4
    )
    assert (lead.verdict.statistic, lead.verdict.dof) == (approx(18.7, abs=0.05), 15)


def test_composites_are_tried_only_unasked_and_only_when_needed():
    assert relfit.compare(sample("bathtub"), method="mle").recommended.model.name == "weibull+weibull"
    assert relfit.compare(sample("bathtub"), ["weibull", "gamma"]).alternatives == ()
    assert relfit.compare(relfit.read(weibull_sample())).alternatives == ()


def test_late_entry_and_ranges_together_give_the_truth_back():
    random = np.random.default_rng(3)
    life = np.where(random.random(20_000) < 0.3, ONE.rvs(20_000, random), TWO.rvs(20_000, random))
    entry = 10.0 * random.integers(0, 4, 20_000)
    lower = np.minimum(10 * np.floor(life / 10), 350)
    frame = pd.DataFrame({"entry": entry, "lower": lower, "upper": np.where(life < 350, lower + 10, np.nan)})
    fit = relfit.fit(relfit.read(frame[life > entry]), "mixed-weibull")
    assert fit.model.parameters == approx(KNOWN["mixed-weibull"][0], rel=0.04)


def test_a_shift_with_a_falling_rate_has_no_maximum():
    ages = 50 + 100 * np.random.default_rng(1).weibull(0.6, 80)
    with pytest.raises(relfit.NoEstimateError, match="nears the first failure"):
        relfit.fit(relfit.read(pd.DataFrame({"time": ages})), "shifted-weibull")


def test_where_all_can_fail_the_share_is_on_its_bound():
    records = relfit.read(weibull_sample().assign(event=1))
    fit = relfit.fit(records, "limited-constant")
    assert fit.model.parameters == approx({"share": 1, "rate": records.failures / records.exposure}, rel=1e-5)
    assert "on-bound" in codes(fit)


def test_a_saved_alternative_serves_predict_and_a_system(tmp_path):
    comparison = relfit.compare(sample("few_can_fail"), method="mle")
    (tmp_path / "fit.json").write_text(json.dumps(comparison.to_dict()))
    assert "not-recommended" in codes(relfit.predict(tmp_path / "fit.json"))
    again = relfit.predict(tmp_path / "fit.json", model="limited-weibull")
    assert again.life.b10.lower == approx(comparison.recommended.life.b10.lower, rel=1e-4)
    (tmp_path / "plant.toml").write_text(
        'unit = "day"\ntop = "both"\n[components.old]\nfit = "fit.json"\nmodel = "limited-weibull"\n'
        '[components.new]\nmodel = "shifted-weibull"\nshift = 25\nshape = 2\nscale = 40\n'
        '[blocks.both]\nseries = ["old", "new"]\n'
    )
    surviving = relfit.system(tmp_path / "plant.toml").model.reliability(60)
    assert surviving == approx(again.model.reliability(60) * ONE.sf(35))


@pytest.mark.parametrize("name", ["limited", "mixed-weibul", "weibull+", "weibull+weibull+weibull"])
def test_a_misspelt_composite_lists_the_forms(name):
    with pytest.raises(relfit.InputError, match="'mixed-weibull'"):
        relfit.fit(relfit.read(weibull_sample()), name)
