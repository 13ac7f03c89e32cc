import json

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import relfit
from tests.helpers import read, weibull_sample


def test_with_the_shape_held_the_scale_has_its_closed_form():
    frame = weibull_sample()
    fit = relfit.fit(relfit.read(frame), "weibull", fix={"shape": 2})
    assert fit.model.parameters == approx(
        {"shape": 2, "scale": np.sqrt((frame.time**2).sum() / frame.event.sum())}
    )
    assert fit.aicc == approx(2 - 2 * fit.loglik + 4 / (frame.event.sum() - 2))
    assert np.isnan(fit.parameters["shape"].lower) and fit.covariance[0, 0] == 0 < fit.covariance[1, 1]


@pytest.mark.parametrize("shape", [0.7, 2])
def test_no_failures_give_the_weibayes_limit_also_from_a_saved_fit(shape, tmp_path):
    fit = relfit.fit(read("hours,status,count|1500,S,20|900,S,5"), "weibull", fix={"shape": shape})
    scale = (2 * (20 * 1500**shape + 5 * 900**shape) / stats.chi2.ppf(0.975, 2)) ** (1 / shape)
    assert (fit.parameters["scale"].lower, fit.parameters["scale"].upper) == (approx(scale), np.inf)
    assert fit.hazard(100).value == 0
    (tmp_path / "fit.json").write_text(json.dumps(fit.to_dict()))
    assert relfit.predict(tmp_path / "fit.json").life.b10.lower == approx(
        scale * (-np.log(0.9)) ** (1 / shape)
    )


def test_least_squares_holds_a_parameter_too():
    table = read("time,rate|" + "|".join(f"{t},{3 + 2 * (t + 0.5)}" for t in range(6)))
    assert relfit.fit(table, "linear", "ls", fix={"b": 3}).model.parameters == approx({"a": 2, "b": 3})


@pytest.mark.parametrize(
    ("model", "fix", "says"),
    [
        (None, {"shape": 2}, "needs `model=`"),
        ("weibull", {"shap": 2}, "Did you mean 'shape'"),
        ("weibull", {"shape": -1}, "above 0"),
        ("weibull", {"shape": 2, "scale": 5}, "nothing to fit"),
    ],
)
def test_a_bad_fix_is_refused(model, fix, says):
    with pytest.raises(relfit.InputError, match=says):
        relfit.compare(relfit.read(weibull_sample()), model, fix=fix)
