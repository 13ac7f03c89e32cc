"""Failure rates, availability and risk from raw failure records.

The names in `__all__` are the public interface. Everything else, subpackages included, is private.
"""

import importlib
from typing import TYPE_CHECKING, Any

from relfit.errors import InputError, NoEstimateError, RelfitError
from relfit.models.registry import FAMILIES as _FAMILIES
from relfit.version import __version__

if TYPE_CHECKING:
    from relfit import datasets as datasets
    from relfit.api.availability import availability as availability
    from relfit.api.fitting import compare as compare, fit as fit, histogram as histogram
    from relfit.api.forecasting import forecast as forecast
    from relfit.api.loads import crossing as crossing, load_risk as load_risk
    from relfit.api.predicting import predict as predict
    from relfit.api.reading import inspect as inspect, read as read
    from relfit.api.systems import *
    from relfit.fitting.fit import Fit as Fit
    from relfit.loads.processes import DensityLoad as DensityLoad, GaussianLoad as GaussianLoad
    from relfit.models.distributions import *
    from relfit.models.family import RateModel as RateModel
    from relfit.models.lifetime import Lifetime as Lifetime
    from relfit.models.rates import *
    from relfit.results import Estimate as Estimate, Note as Note
    from relfit.study.study import Study as Study
    from relfit.web.server import serve as serve

# Names load on first use, so that `import relfit` and `relfit --help` wait for no heavy library.
_MODULES = {
    "api.availability": "availability",
    "api.fitting": "compare fit histogram",
    "api.forecasting": "forecast",
    "api.loads": "crossing load_risk",
    "api.predicting": "predict",
    "api.reading": "inspect read",
    "api.systems": "k_out_of_n mixture multistate parallel series system",
    "fitting.fit": "Fit",
    "loads.processes": "DensityLoad GaussianLoad",
    "models.family": "RateModel",
    "models.lifetime": "Lifetime",
    "results": "Estimate Note",
    "study.study": "Study",
    "web.server": "serve",
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names.split()}
_HOMES |= {name: f"models.{module}" for module, name in _FAMILIES.values()}

__all__ = ["InputError", "NoEstimateError", "RelfitError", "__version__", "datasets"]
__all__ += _HOMES


def _load(name: str) -> Any:
    if name == "datasets":
        return importlib.import_module("relfit.datasets")
    if name not in _HOMES:
        raise AttributeError(f"module 'relfit' has no attribute {name!r}")
    globals()[name] = getattr(importlib.import_module(f"relfit.{_HOMES[name]}"), name)
    return globals()[name]


if not TYPE_CHECKING:
    __getattr__ = _load


def __dir__() -> list[str]:
    return sorted(__all__)
