"""A prior for availability as it is stated: mean times and their worth, or the gammas' own numbers."""

import os
import re
from collections.abc import Mapping
from typing import Any

from relfit.errors import InputError
from relfit.estimates import Fields
from relfit.repairable.belief import Belief, belief_from_numbers
from relfit.stats.gamma import RateBelief
from relfit.support import checks, units
from relfit.support.words import quoted

_EXAMPLE = "⟦prior mtbf=500,mttr=2⟧ ⟦worth 3⟧"


class MeanTime(Fields):
    time: float
    unit: str  # "" for the records' own


class MeanTimes(Fields):
    """Gamma(worth, worth·time) for each rate."""

    mtbf: MeanTime
    mttr: MeanTime | None
    worth: float

    def belief(self, unit: str | None) -> tuple[Belief, str]:
        """In the records' unit; or, without records, in its own."""
        times = [self.mtbf, *filter(None, [self.mttr])]
        if unit is None and len({bool(own.unit) for own in times}) > 1:
            raise InputError("Give both mtbf and mttr a unit, as in ⟦prior mtbf=3weeks,mttr=2h⟧, or neither.")
        unit, rates = unit or times[-1].unit or units.UNKNOWN, []
        for own in times:
            if (factor := units.factor(own.unit or unit, unit)) is None:
                raise InputError(
                    f"The prior is in {units.plural(own.unit)} and the records count {units.plural(unit)}. "
                    "Name their unit with ⟦unit⟧, or give the prior as plain numbers."
                )
            rates.append(RateBelief(self.worth, self.worth * own.time * factor))
        return Belief(rates[0], rates[1] if self.mttr else None), unit


def _mean_times(pairs: list[tuple[str, Any]], worth: object) -> MeanTimes:
    found = {}
    for name, given in pairs:
        key = checks.choice("figure of a prior for availability", name.strip().lower(), ("mtbf", "mttr"))
        if key in found:
            raise InputError(f"⟦prior⟧ gives {key} twice. Keep one.")
        time, unit = units.quantity(f"The prior's {key}", given)
        if not 1e-50 < checks.positive(f"The prior's {key}", time) < 1e50:
            raise InputError(f"The prior's {key} of {time:g} is out of range. Check it, or give it a unit.")
        found[key] = MeanTime(time, unit)
    if "mtbf" not in found:
        raise InputError(f"A prior needs an mtbf too, as in {_EXAMPLE}.")
    if worth is None:
        raise InputError(
            "Say how many of your own failures these figures are worth, as in ⟦worth 3⟧. With 3, the true "
            "MTBF may well be 0.4 to 5 times the one given; with 10, 0.6 to 2 times."
        )
    return MeanTimes(found["mtbf"], found.get("mttr"), checks.worth(worth))


def stated_prior(prior: Any, worth: object) -> MeanTimes | Belief | None:
    """From a dict, or from text such as "mtbf=3weeks,mttr=2h" or "4.13,1168". None for anything else."""
    if isinstance(prior, Mapping):
        return _mean_times([(str(name), given) for name, given in prior.items()], worth)
    if not isinstance(prior, str) or os.path.exists(prior):
        return None
    if re.match(r"\s*\w+\s*=", prior):
        parts = (part.partition("=") for part in re.split(r"[,; ]+(?=[^\W\d]+\s*=)", prior.strip()))
        return _mean_times([(name, given) for name, _, given in parts], worth)
    if not re.fullmatch(r"[-+\d.eE, ]+", prior):
        return None
    try:
        numbers = tuple(map(float, prior.split(",")))
    except ValueError:
        raise InputError(
            f"⟦prior⟧ {quoted(prior)} is no list of numbers. For mean times, give {_EXAMPLE}."
        ) from None
    return belief_from_numbers(numbers)
