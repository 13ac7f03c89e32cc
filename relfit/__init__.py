"""Failure rates, availability and risk from raw failure records.

The names in `__all__` are the public interface. Everything else, subpackages included, is private.
"""

import importlib
from typing import TYPE_CHECKING, Any

from relfit.analyses import specs as _specs
from relfit.errors import InputError, NoEstimateError, RelfitError
from relfit.models.registry import FAMILIES as _FAMILIES
from relfit.version import __version__

if TYPE_CHECKING:
    from relfit import datasets as datasets
    from relfit.analyses.availability.run import availability as availability
    from relfit.analyses.fit.run import compare as compare, fit as fit
    from relfit.analyses.forecast.run import forecast as forecast
    from relfit.analyses.histogram.run import histogram as histogram
    from relfit.analyses.inspect.run import inspect as inspect, read as read
    from relfit.analyses.load.run import crossing as crossing, load_risk as load_risk
    from relfit.analyses.plan.run import plan as plan
    from relfit.analyses.predict.run import predict as predict
    from relfit.analyses.system.run import *
    from relfit.estimates import Estimate as Estimate, Note as Note
    from relfit.fitting.fit import Fit as Fit
    from relfit.loads.processes import DensityLoad as DensityLoad, GaussianLoad as GaussianLoad
    from relfit.models.distributions import *
    from relfit.models.family import RateModel as RateModel
    from relfit.models.lifetime import Lifetime as Lifetime
    from relfit.models.rates import *
    from relfit.study.study import Study as Study
    from relfit.web.server import serve as serve

# Names load on first use, so that `import relfit` and the help wait for no heavy library.
_MODULES = {
    "estimates": "Estimate Note",
    "fitting.fit": "Fit",
    "loads.processes": "DensityLoad GaussianLoad",
    "models.family": "RateModel",
    "models.lifetime": "Lifetime",
    "web.server": "serve",
}
_HOMES = {name: f"relfit.{module}" for module, names in _MODULES.items() for name in names.split()}
_HOMES |= {name: f"relfit.models.{module}" for module, name in _FAMILIES.values()}
_HOMES |= {name: spec.home for spec in _specs().values() for name in spec.public}

__all__ = ["InputError", "NoEstimateError", "RelfitError", "__version__", "datasets"]
__all__ += _HOMES


def _load(name: str) -> Any:
    if name == "datasets":
        return importlib.import_module("relfit.datasets")
    if name not in _HOMES:
        raise AttributeError(f"module 'relfit' has no attribute {name!r}")
    globals()[name] = getattr(importlib.import_module(_HOMES[name]), name)
    return globals()[name]


if not TYPE_CHECKING:
    __getattr__ = _load


def __dir__() -> list[str]:
    return sorted(__all__)
