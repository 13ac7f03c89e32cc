"""A prior of any form: what it stands for, and how a study keeps it."""

import os
from typing import Any, TypeAlias

import numpy as np

from relfit.errors import InputError
from relfit.estimates import Json
from relfit.fitting.priors.stated import is_life_prior
from relfit.records.account import Account
from relfit.records.base import Records
from relfit.records.totals import Totals
from relfit.repairable.belief import Belief, belief_from_numbers
from relfit.repairable.posteriors import totals_of
from relfit.repairable.stated import MeanTimes, stated_prior
from relfit.support import checks

RatePrior: TypeAlias = Belief | MeanTimes | Records
_TOTALS = ("counts", "uptime", "repairs", "downtime", "failure_rate", "repair_rate")


def rate_prior(prior: Any, worth: object, read: Any) -> RatePrior | None:
    """For availability: from mean times, from numbers, or from another fleet's file or study, by `read`."""
    if is_life_prior(prior) and not isinstance(prior, MeanTimes):
        raise InputError(
            "Ranges and saved fits are priors for `relfit fit`. Availability takes ⟦prior mtbf=500,mttr=2⟧ "
            "with ⟦worth⟧, or another fleet's records."
        )
    if (
        isinstance(prior, list | tuple)
        and prior
        and all(isinstance(item, str | os.PathLike) for item in prior)
    ):
        if len(prior) > 1 and any(map(os.path.exists, prior)):
            raise InputError("⟦prior⟧ takes one file. Join them in a study or a recipe, and give that.")
        prior = prior[0] if len(prior) == 1 else ",".join(map(str, prior))
    if isinstance(prior, MeanTimes):
        return prior if worth is None else MeanTimes(prior.mtbf, prior.mttr, checks.worth(worth))
    if not isinstance(found := stated_prior(prior, worth), MeanTimes) and worth is not None:
        raise InputError("⟦worth⟧ goes with a saved fit or with mean times, as in ⟦prior mtbf=500,mttr=2⟧.")
    if found or prior is None or isinstance(prior, Belief | Records):
        return found or prior
    if isinstance(prior, str | os.PathLike) or hasattr(prior, "iloc"):
        records: Records = read(prior)
        return records
    return belief_from_numbers(checks.several(prior))


def prior_as_data(prior: RatePrior) -> Json:
    if isinstance(prior, MeanTimes):
        return dict(prior)
    if isinstance(prior, Belief):
        rates = (prior.failure,) if prior.repair is None else (prior.failure, prior.repair)
        if any(rate.averaged for rate in rates):
            raise InputError(
                "A study cannot keep a prior that was estimated from counts. Give it the records themselves."
            )
        return {"numbers": [number for rate in rates for number in (rate.shape, rate.rate)]}
    own = totals_of(prior)
    totals = {name: getattr(own, name).tolist() for name in _TOTALS if getattr(own, name) is not None}
    return {"unit": own.unit, "assets": own.assets.tolist(), "totals": totals}


def prior_from_data(stored: Json) -> RatePrior:
    if "mtbf" in stored:
        return MeanTimes.from_json(stored)
    if "numbers" in stored:
        return belief_from_numbers(tuple(stored["numbers"]))
    columns: Json = {name: np.array(values, float) for name, values in stored["totals"].items()}
    return Totals(Account("totals", stored["unit"]), np.array(stored["assets"], object), **columns)
