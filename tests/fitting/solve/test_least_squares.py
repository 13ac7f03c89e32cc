import lmfit
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from matplotlib.figure import Figure
from pytest import approx
from scipy import optimize, stats

import relfit
from tests.helpers import MODELS, codes, read, weibull_sample

TABLE = pd.DataFrame(
    {"age": np.arange(8), "failures": [9, 14, 11, 22, 19, 12, 16, 7], "exposure": [10, 10, 8, 9, 7, 4, 5, 2]}
)
DESIGN = np.column_stack([TABLE.age + 0.5, np.ones(8)])


def test_a_line_by_ls_is_ordinary_regression_on_the_bins_middles():
    reference = sm.OLS(TABLE.failures / TABLE.exposure, DESIGN).fit()
    fit = relfit.fit(relfit.read(TABLE), "linear", "ls")
    found = [(e.value, e.stderr, e.lower, e.upper) for e in fit.parameters.values()]
    assert found == approx(np.column_stack([reference.params, reference.bse, reference.conf_int()]), rel=1e-6)
    assert fit.hazard(3).stderr == approx(reference.get_prediction([3, 1]).se_mean[0], rel=1e-6)
    assert fit.lmfit_result.params["a"].stderr == approx(reference.bse.iloc[0], rel=1e-5)


@pytest.mark.filterwarnings("ignore:The Identity link")
def test_a_line_by_wls_is_poisson_regression_with_an_identity_link():
    reference = sm.GLM(
        TABLE.failures,
        DESIGN * TABLE[["exposure"]].to_numpy(),
        sm.families.Poisson(sm.families.links.Identity()),
    ).fit()
    fit = relfit.fit(relfit.read(TABLE), "linear", "wls")
    assert [(e.value, e.stderr) for e in fit.parameters.values()] == approx(
        np.column_stack([reference.params, reference.bse]), rel=1e-4
    )
    assert (fit.tests["pearson"].statistic, fit.tests["pearson"].dof) == (
        approx(reference.pearson_chi2, rel=1e-4),
        6,
    )
    assert fit.tests["pearson"].p_value == approx(stats.chi2.sf(reference.pearson_chi2, 6), rel=1e-3)


@pytest.mark.parametrize(
    ("a", "b", "c", "step"), [(2e-5, 1.7e-3, 0.6, 1), (0.01, 1e-4, 1.25, 1), (1e-9, 1e-8, 0.9999, 2000)]
)
def test_an_exact_curve_is_recovered_without_starting_values(a, b, c, step):
    times = step * np.arange(40)
    fit = relfit.fit(
        relfit.read(pd.DataFrame({"time": times, "rate": a + b * c**times})), "exponential", bin_time="start"
    )
    assert fit.model.parameters == approx({"a": a, "b": b, "c": c}, rel=1e-6, abs=0)


@pytest.mark.parametrize("model", MODELS)
def test_wls_on_much_data_lands_near_the_likelihood_fit(model):
    records = relfit.read(weibull_sample(4000, shape=1.5))
    weighted, likely = (relfit.fit(records, model, method) for method in ("wls", "mle"))
    assert weighted.median().value == approx(likely.median().value, rel=0.04)


def test_a_line_that_makes_a_failure_impossible_ranks_last():
    result = relfit.compare(relfit.datasets.load("dam_failures"), ["linear", "constant"])
    assert (result.fits[-1].method, result.to_dict()["fits"][-1]["loglik"]) == ("ls", "-inf")
    assert "negative-rate" in codes(result.fits[-1])


@pytest.mark.parametrize(
    "text",
    [
        "age,failures,exposure|0,1,10|1,1,10|2,1,10|3,1,10|4,1,10|5,30,10",
        "age,failures,exposure|0,3,10|1,5,10",
    ],
)
def test_a_spike_in_the_last_bin_or_too_few_bins_give_no_fit(text):
    with pytest.raises(relfit.NoEstimateError, match="exponential"):
        relfit.fit(read(text), "exponential", "ls")


def test_a_table_of_rates_has_no_likelihood():
    with pytest.raises(relfit.InputError, match="only `method='ls'`"):
        relfit.fit(read("time,rate|0,1|1,2|2,4"), "linear", "mle")


@pytest.mark.filterwarnings("ignore:Bound reached", "ignore:maxiter")
def test_the_lmfit_result_plots_profiles_and_is_saved():
    result = relfit.fit(relfit.read(TABLE), "linear", "ls").lmfit_result
    reference = sm.OLS(TABLE.failures / TABLE.exposure, DESIGN).fit()
    line = result.plot_fit(Figure().add_subplot(), numpoints=15).lines[-1]
    assert line.get_ydata() == approx(reference.predict(np.column_stack([line.get_xdata(), np.ones(15)])))
    loaded = lmfit.model.ModelResult(lmfit.Model(lambda x: x), lmfit.Parameters()).loads(result.dumps())
    assert loaded.eval() == approx(reference.fittedvalues)
    to_slope = result.params["a"].value / result.params["scaled_a"].value
    (_, lower), _, (_, upper) = result.conf_interval(sigmas=[0.95])["scaled_a"]
    assert (lower * to_slope, upper * to_slope) == approx(reference.conf_int().iloc[0].tolist(), rel=1e-3)


def test_on_a_bound_lmfit_holds_the_bound_and_has_our_errors():
    rates, ages = np.array([0, 0, 1, 2, 6, 15, 33, 60]) / 100, np.arange(8)
    fit = relfit.fit(
        relfit.read(pd.DataFrame({"time": ages, "rate": rates})), "exponential", bin_time="start"
    )
    values, covariance = optimize.curve_fit(
        lambda t, a, b, c: a + b * c**t, ages, rates, [0.01, 0.01, 2], bounds=(0, np.inf)
    )
    theirs = fit.lmfit_result.params
    assert (fit.parameters["a"].value, theirs["a"].min, theirs["scaled_a"].vary) == (0, 0, True)
    assert list(fit.model.parameters.values()) == approx(values, rel=1e-3, abs=1e-6)
    for errors in ([theirs[name].stderr for name in "abc"], np.sqrt(fit.covariance.diagonal())):
        assert errors == approx(np.sqrt(covariance.diagonal()), rel=1e-3)
