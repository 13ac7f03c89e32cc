"""Models by name."""

import importlib
from collections.abc import Mapping
from functools import cache
from typing import Any

from relfit.errors import InputError
from relfit.models.composites import Composite, Limited, Mixed, Shifted, Summed
from relfit.models.family import RateModel, parameter_ranges
from relfit.models.registry import COMPOSITES, FAMILIES
from relfit.models.scaled import Adjusted
from relfit.support import checks
from relfit.support.words import listed, quoted, suggestion

_PREFIXES: dict[str, tuple[type[Composite], int]] = {
    "limited": (Limited, 1),
    "mixed": (Mixed, 2),
    "shifted": (Shifted, 1),
}


def _recipe(name: str) -> tuple[type[Composite], list[str]] | None:
    prefix, _, rest = name.partition("-")
    if prefix == "adjusted" and not rest.startswith(prefix) and is_model(rest):
        return Adjusted, [rest]
    kind, count = _PREFIXES.get(prefix, (Summed, 0))
    parts = [rest] * count or name.split("+")
    return (kind, parts) if (count or len(parts) == 2) and set(parts) <= set(FAMILIES) else None


@cache
def _named(name: str) -> type[RateModel]:
    if recipe := _recipe(name):
        family = recipe[0].assembled(name, [_named(part) for part in recipe[1]])
        family.__module__ = __name__
    else:
        module, own = FAMILIES[name]
        family = getattr(importlib.import_module(f"relfit.models.{module}"), own)
    return family


def is_model(name: object) -> bool:
    return isinstance(name, str) and (name in FAMILIES or _recipe(name) is not None)


def model_choices(name: object, *others: str) -> str:
    """What to say of a name that is no model's."""
    return f"{suggestion(name, [*FAMILIES, *COMPOSITES, *others])} Any family can stand for weibull in those."


def family_of(model: object) -> type[RateModel]:
    if isinstance(model, type) and issubclass(model, RateModel):
        return model
    if not is_model(model):
        raise InputError(f"Unknown model {quoted(model)}. {model_choices(model)}")
    return _named(str(model))


def build(name: str, parameters: Mapping[str, Any]) -> RateModel:
    family = family_of(name)
    wanted = parameter_ranges(family)
    for given in parameters:
        checks.choice(f"parameter of the {name} model", given, wanted)
    if missing := [parameter for parameter in wanted if parameter not in parameters]:
        raise InputError(f"The {name} model, {family.formula}, needs a value for {listed(missing)}.")
    return family(**parameters)


def __getattr__(name: str) -> type[RateModel]:
    """Pickle finds a class by its name in its module, also in a process that has not made it yet."""
    if _recipe(name) is None:
        raise AttributeError(name)
    return _named(name)
