"""Which assets to renew: where it avoids most failures, or where it pays (Shamir & Howard 1979)."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from relfit.errors import InputError
from relfit.forecasting.projection import Projection, picked, thinned
from relfit.forecasting.subject import UNSEEN
from relfit.records.account import Account
from relfit.records.base import whole_if_so
from relfit.records.exposure import UNLISTED
from relfit.results import Estimate, Fields
from relfit.support import checks, units
from relfit.support.arrays import Array

# In km. The highest rates belong to stubs of a few metres, which cost no less to renew than this much.
SHORTEST = 0.025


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
            raise InputError("To find the renewals that pay, give both --failure-cost and --planned-cost.")
        if size is None and failure_cost is None:
            return None
        return cls(
            None if size is None else checks.positive("--renew", size),
            None if failure_cost is None else checks.positive("--failure-cost", failure_cost),
            None if planned_cost is None else checks.positive("--planned-cost", planned_cost),
            0.05 if discount is None else checks.probability("--discount", discount),
        )


class Renewal(Fields):
    """The assets are best first. The figures are over the horizon, and the saving is a present value."""

    size: float
    assets: list[str]
    failures_avoided: Estimate
    saving: Estimate | None


def charged_size(size: Array, by_length: bool) -> Array:
    return np.maximum(size, SHORTEST) if by_length else size


def renewal(projection: Projection, names: Array, account: Account, budget: Budget, level: float) -> Renewal:
    new, size = projection.as_new(), charged_size(projection.size, account.per == "km")
    gain, interest, worth = (projection.mean - new) / size, 0.0, 1.0
    if budget.failure_cost and budget.planned_cost:
        if account.unit not in units.SECONDS:
            raise InputError(
                "A discount is by the year, so costs need records in a unit of time. Name it with --unit."
            )
        # Renewing now and not at the horizon's end costs the interest on the work.
        force = (
            math.log1p(budget.discount)
            * projection.periods.ahead[-1]
            * units.SECONDS[account.unit]
            / units.YEAR
        )
        interest, worth = force * budget.planned_cost / budget.failure_cost, float(special.exprel(-force))
    # Assets that are only counted, not named, cannot be sent a crew.
    order = [
        i
        for i in np.argsort(-gain, kind="stable").tolist()
        if gain[i] > interest + 1e-12 and names[i] not in (UNSEEN, UNLISTED)
    ]
    chosen, taken, left = [], np.zeros(len(size)), budget.size or math.inf
    for index, own in zip(order, projection.size[order].tolist(), strict=True):
        # Of a row of like units, some can be taken; a main is renewed whole.
        amount = own if own <= left + 1e-9 else 0 if account.per == "km" else math.floor(left)
        if amount:
            chosen.append(index)
            taken[index], left = amount / own, left - amount
    whole = projection.parts((taken > 0).astype(np.intp), 2, level)
    kept = picked(
        thinned(whole, taken @ projection.mean / whole.value[1, -1] if chosen else 1, level), (1, -1)
    )

    def less(failures: float, scale: float) -> Estimate:
        value, lower, upper = (scale * (end - failures) for end in (kept.value, kept.lower, kept.upper))
        return Estimate(value, scale * kept.stderr, lower, upper)

    after = float(taken @ new)
    saving = (
        less(after + interest * float(taken @ size), worth * budget.failure_cost)
        if budget.failure_cost
        else None
    )
    return Renewal(
        whole_if_so(float(taken @ projection.size)), names[chosen].tolist(), less(after, 1.0), saving
    )
