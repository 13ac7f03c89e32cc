"""Failure rates, availability and risk from raw failure records.

The names in `__all__` are the public interface. Everything else, subpackages included, is private.
"""

import importlib
from typing import TYPE_CHECKING, Any

from relfit.errors import InputError, NoEstimateError, RelfitError
from relfit.version import __version__

if TYPE_CHECKING:
    from relfit import datasets
    from relfit.api.availability import availability
    from relfit.api.loads import load_risk
    from relfit.api.reading import read
    from relfit.api.systems import system
    from relfit.fitting.compare import compare
    from relfit.fitting.fit import Fit, fit
    from relfit.fitting.predict import predict
    from relfit.loads.crossing import crossing
    from relfit.loads.processes import DensityLoad, GaussianLoad
    from relfit.models.distributions import Gamma, LogLogistic, Lognormal, Weibull
    from relfit.models.family import RateModel
    from relfit.models.lifetime import Lifetime
    from relfit.models.rates import ConstantRate, ExponentialRate, Gompertz, LinearRate
    from relfit.records.histogram import histogram
    from relfit.results import Estimate, Note
    from relfit.study.study import Study
    from relfit.systems.states import k_out_of_n, mixture, multistate, parallel, series

# Names load on first use, so that `import relfit` and `relfit --help` wait for no heavy library.
_HOMES = {
    "api.availability": "availability",
    "api.loads": "load_risk",
    "api.reading": "read",
    "api.systems": "system",
    "fitting.compare": "compare",
    "fitting.fit": "Fit fit",
    "fitting.predict": "predict",
    "loads.crossing": "crossing",
    "models.distributions": "Gamma LogLogistic Lognormal Weibull",
    "models.family": "RateModel",
    "models.lifetime": "Lifetime",
    "loads.processes": "DensityLoad GaussianLoad",
    "models.rates": "ConstantRate ExponentialRate Gompertz LinearRate",
    "records.histogram": "histogram",
    "results": "Estimate Note",
    "study.study": "Study",
    "systems.states": "k_out_of_n mixture multistate parallel series",
}

__all__ = [
    "ConstantRate",
    "DensityLoad",
    "Estimate",
    "ExponentialRate",
    "Fit",
    "Gamma",
    "GaussianLoad",
    "Gompertz",
    "InputError",
    "Lifetime",
    "LinearRate",
    "LogLogistic",
    "Lognormal",
    "NoEstimateError",
    "Note",
    "RateModel",
    "RelfitError",
    "Study",
    "Weibull",
    "__version__",
    "availability",
    "compare",
    "crossing",
    "datasets",
    "fit",
    "histogram",
    "k_out_of_n",
    "load_risk",
    "mixture",
    "multistate",
    "parallel",
    "predict",
    "read",
    "series",
    "system",
]


def _load(name: str) -> Any:
    if name == "datasets":
        return importlib.import_module("relfit.datasets")
    for home, names in _HOMES.items():
        if name in names.split():
            globals()[name] = getattr(importlib.import_module(f"relfit.{home}"), name)
            return globals()[name]
    raise AttributeError(f"module 'relfit' has no attribute {name!r}")


if not TYPE_CHECKING:
    __getattr__ = _load


def __dir__() -> list[str]:
    return __all__
