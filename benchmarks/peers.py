"""The same fits by other libraries. Each takes (time, event) and returns the parameters in relfit's order."""

import warnings
from collections.abc import Callable

import lifelines
import numpy as np
import surpyval
from reliability import Fitters
from scipy import stats

warnings.simplefilter("ignore")
Fitter = Callable[[np.ndarray, np.ndarray], tuple[float, float]]


def _surpyval(name: str, convert: Callable[..., tuple[float, float]]) -> Fitter:
    return lambda time, event: convert(*getattr(surpyval, name).fit(x=time, c=1 - event).params)


def _lifelines(name: str, *parameters: str) -> Fitter:
    def fit(time: np.ndarray, event: np.ndarray) -> tuple[float, float]:
        fitted = getattr(lifelines, name)().fit(time, event)
        return tuple(getattr(fitted, parameter) for parameter in parameters)

    return fit


def _reliability(name: str, *parameters: str) -> Fitter:
    def fit(time: np.ndarray, event: np.ndarray) -> tuple[float, float]:
        fitted = getattr(Fitters, name)(
            time[event == 1], time[event == 0], show_probability_plot=False, print_results=False
        )
        return tuple(getattr(fitted, parameter) for parameter in parameters)

    return fit


def _scipy(name: str, convert: Callable[..., tuple[float, float]]) -> Fitter:
    def fit(time: np.ndarray, event: np.ndarray) -> tuple[float, float]:
        shape, _, scale = getattr(stats, name).fit(
            stats.CensoredData.right_censored(time, event == 0), floc=0
        )
        return convert(shape, scale)

    return fit


# scipy gives no standard errors, and is timed without them. lifelines and reliability have no Gompertz.
PEERS: dict[str, dict[str, Fitter]] = {
    "weibull": {
        "SurPyval": _surpyval("Weibull", lambda scale, shape: (shape, scale)),
        "lifelines": _lifelines("WeibullFitter", "rho_", "lambda_"),
        "reliability": _reliability("Fit_Weibull_2P", "beta", "alpha"),
        "scipy": _scipy("weibull_min", lambda shape, scale: (shape, scale)),
    },
    "lognormal": {
        "SurPyval": _surpyval("LogNormal", lambda mu, sigma: (mu, sigma)),
        "lifelines": _lifelines("LogNormalFitter", "mu_", "sigma_"),
        "reliability": _reliability("Fit_Lognormal_2P", "mu", "sigma"),
        "scipy": _scipy("lognorm", lambda sigma, scale: (np.log(scale), sigma)),
    },
    "gompertz": {
        "SurPyval": _surpyval("Gompertz", lambda growth, rate: (rate, np.exp(growth))),
        "scipy": _scipy("gompertz", lambda shape, scale: (shape / scale, np.exp(1 / scale))),
    },
}
