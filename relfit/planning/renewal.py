"""Which assets to renew: where it avoids most failures, or where it pays (Shamir & Howard 1979)."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from relfit.errors import InputError
from relfit.estimates import Estimate, Fields
from relfit.forecasting.forecaster import Forecaster
from relfit.forecasting.portfolio import UNSEEN
from relfit.records.account import Account
from relfit.records.base import whole_if_so
from relfit.records.exposure import UNLISTED
from relfit.support import checks, units
from relfit.support.arrays import Array

# In km. The highest rates belong to stubs of a few metres, which cost no less to renew than this much.
SHORTEST = 0.025
_USUAL_DISCOUNT = 0.05  # a year


@dataclass(frozen=True)
class Budget:
    """`size` is in km or assets, and `planned_cost` is for one of them."""

    size: float | None
    failure_cost: float | None
    planned_cost: float | None
    discount: float

    @classmethod
    def checked(
        cls, size: object, failure_cost: object, planned_cost: object, discount: object
    ) -> "Budget | None":
        if (failure_cost is None) != (planned_cost is None) or (
            discount is not None and failure_cost is None
        ):
            raise InputError("To find the renewals that pay, give both ⟦failure_cost⟧ and ⟦planned_cost⟧.")
        if size is None and failure_cost is None:
            return None
        return cls(
            None if size is None else checks.positive("⟦renew⟧", size),
            None if failure_cost is None else checks.positive("⟦failure_cost⟧", failure_cost),
            None if planned_cost is None else checks.positive("⟦planned_cost⟧", planned_cost),
            _USUAL_DISCOUNT if discount is None else checks.probability("⟦discount⟧", discount, or_zero=True),
        )


class Renewal(Fields):
    """The assets are best first. The figures are over the horizon, and the saving is a present value."""

    size: float
    assets: list[str]
    failures_avoided: Estimate
    saving: Estimate | None


def charged_size(size: Array, by_length: bool) -> Array:
    return np.maximum(size, SHORTEST) if by_length else size


def renewal(forecaster: Forecaster, names: Array, account: Account, budget: Budget, level: float) -> Renewal:
    size = charged_size(forecaster.size, account.per == "km")
    gain, interest, annuity = (forecaster.mean - forecaster.as_new()) / size, 0.0, 1.0
    if budget.failure_cost and budget.planned_cost:
        if account.unit not in units.SECONDS:
            raise InputError(
                "A discount is by the year, so costs need records in a unit of time. Name it with ⟦unit⟧."
            )
        # Renewing now and not at the horizon's end costs the interest on the work.
        years = forecaster.periods.ahead[-1] * units.SECONDS[account.unit] / units.YEAR
        force = math.log1p(budget.discount) * years
        interest, annuity = force * budget.planned_cost / budget.failure_cost, float(special.exprel(-force))
    # Assets that are only counted, not named, cannot be sent a crew.
    order = [
        i
        for i in np.argsort(-gain, kind="stable").tolist()
        if gain[i] > interest + 1e-12 and names[i] not in (UNSEEN, UNLISTED)
    ]
    chosen, taken, left = [], np.zeros(len(size)), budget.size or math.inf
    for index, own in zip(order, forecaster.size[order].tolist(), strict=True):
        # Of a row of like units, some can be taken; a main is renewed whole.
        amount = own if own <= left + 1e-9 else 0 if account.per == "km" else math.floor(left)
        if amount:
            chosen.append(index)
            taken[index], left = amount / own, left - amount
    avoided = forecaster.avoided(taken, level)
    saving = None
    if budget.failure_cost:
        each, cost = annuity * budget.failure_cost, interest * float(taken @ size)
        value, lower, upper = (
            each * (count - cost) for count in (avoided.value, avoided.lower, avoided.upper)
        )
        saving = Estimate(value, each * avoided.stderr, lower, upper)
    return Renewal(whole_if_so(float(taken @ forecaster.size)), names[chosen].tolist(), avoided, saving)
