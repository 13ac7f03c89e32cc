"""The built-in families by name."""

from collections.abc import Mapping

from relfit.errors import InputError
from relfit.models.distributions import Gamma, LogLogistic, Lognormal, Weibull
from relfit.models.family import RateModel, parameter_ranges
from relfit.models.rates import ConstantRate, ExponentialRate, Gompertz, LinearRate
from relfit.support import checks
from relfit.support.words import listed

_BUILT_IN: tuple[type[RateModel], ...] = (
    ConstantRate,
    LinearRate,
    ExponentialRate,
    Gompertz,
    Weibull,
    Gamma,
    Lognormal,
    LogLogistic,
)
FAMILIES = {family.name: family for family in _BUILT_IN}


def family_of(model: str | type[RateModel]) -> type[RateModel]:
    if isinstance(model, type) and issubclass(model, RateModel):
        return model
    return FAMILIES[checks.choice("model", model, FAMILIES)]


def build(name: str, parameters: Mapping[str, object]) -> RateModel:
    family = family_of(name)
    wanted = parameter_ranges(family)
    for given in parameters:
        checks.choice(f"parameter of the {name} model", given, wanted)
    if missing := [parameter for parameter in wanted if parameter not in parameters]:
        raise InputError(f"The {name} model, {family.formula}, needs a value for {listed(missing)}.")
    return family(**parameters)
