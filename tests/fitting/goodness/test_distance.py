import numpy as np
import pandas as pd
import pytest
from pytest import approx

import relfit
from tests.helpers import ROOT, codes, read

ALL_OR_NONE = "hours,status,count|200,right,15|400,right,15|800,left,15|1600,left,15"


def inspected(life, random):
    visit = random.uniform(20, 200, len(life))
    failed = life <= visit
    return relfit.read(
        pd.DataFrame({"lower": np.where(failed, 0, visit), "upper": np.where(failed, visit, np.nan)})
    )


def complete(life, random):
    return relfit.read(pd.DataFrame({"time": life, "event": 1}))


@pytest.mark.parametrize(("scheme", "size", "shape"), [(inspected, 80, 2), (complete, 16, 0.4)])
def test_the_verdict_on_a_true_model_has_uniform_p_values(scheme, size, shape):
    random = np.random.default_rng(1)
    fits = [relfit.fit(scheme(100 * random.weibull(shape, size), random), "weibull") for _ in range(150)]
    p = np.array([fit.verdict.p_value for fit in fits])
    assert sum(fit.verdict is fit.distance for fit in fits) > 30
    assert 0.01 < np.mean(p < 0.05) < 0.1 and 0.38 < p.mean() < 0.62


def test_a_wrong_model_of_inspections_is_rejected():
    random = np.random.default_rng(2)
    fits = [relfit.fit(inspected(100 * random.weibull(4, 80), random), "constant") for _ in range(20)]
    assert sum("poor-fit" in codes(fit) for fit in fits) >= 18


def test_one_far_survivor_does_not_hide_a_misfit():
    fit = relfit.fit(relfit.read(ROOT / "tests/files/one_outlier.csv"), "weibull")
    assert fit.tests["pearson"].rejected and "poor-fit" in codes(fit)


def test_none_failed_early_and_all_late_is_a_rising_rate():
    comparison = relfit.compare(read(ALL_OR_NONE))
    assert comparison.recommended.rate_change.direction == "rising"
    assert "poor-fit" in codes(relfit.fit(read(ALL_OR_NONE), "constant"))


def test_as_many_parameters_as_inspections_leave_nothing_to_test():
    fit = relfit.fit(read("hours,status,count|100,left,8|100,right,22|300,left,20|300,right,10"), "weibull")
    assert np.isnan(fit.verdict.p_value) and "too few ages" in fit.tests["distance"].remark


def test_a_level_ridge_is_no_maximum():
    # Fewer have failed at each later inspection, so all failures could have come at once.
    rows = "|".join(f"{200 * 2**k},left,{6 - k}|{200 * 2**k},right,{9 + k}" for k in range(4))
    with pytest.raises(relfit.NoEstimateError, match="gompertz"):
        relfit.fit(read(f"hours,status,count|{rows}"), "gompertz")


def test_laplace_leaves_out_the_failure_that_ends_the_window():
    trend = relfit.compare(read("asset,hours|a,10|a,20|a,30|a,100", kind="events"), "constant").trend
    assert trend.statistic == approx((20 - 50) / (100 / np.sqrt(12 * 3)))
