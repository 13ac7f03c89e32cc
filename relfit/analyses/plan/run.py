"""Renewal programmes from records or a study."""

from collections.abc import Sequence
from concurrent.futures import Executor
from typing import TYPE_CHECKING

from relfit.analyses.forecast.layer import write_layer
from relfit.analyses.forecast.run import Model, Scope, forecast_of
from relfit.analyses.plan.result import Plan
from relfit.errors import InputError
from relfit.planning.renewal import Limit
from relfit.planning.terms import Costs, amount_of, size_of
from relfit.records.base import Records
from relfit.support import checks, limits
from relfit.support.files import PathLike

if TYPE_CHECKING:
    from relfit.study.study import Study

Amounts = float | str | Sequence[float | str]


def plan(
    records: "Records | Study",
    *,
    renew: Amounts | None = None,
    budget: Amounts | None = None,
    ageing: str | None = None,
    horizon: int | None = None,
    per: str | None = None,
    by: str | None = None,
    covariate: str | Sequence[str] | None = None,
    model: Model | Sequence[Model] | None = None,
    renewed: bool = False,
    consequence: str | None = None,
    failure_cost: float | str | None = None,
    planned_cost: float | str | None = None,
    discount: float | None = None,
    gis: PathLike | None = None,
    level: float = 0.95,
    jobs: int = 1,
    executor: Executor | None = None,
) -> Plan:
    """Doing nothing, beside a scenario for each size to `renew` and each `budget`, which are for one period.

    Without either, the scenario is to renew what pays; or else 1% each period. The other keywords
    are those of `forecast`.
    """
    sizes, money = checks.several(renew), [amount_of("⟦budget⟧", own) for own in checks.several(budget)]
    if money and planned_cost is None:
        raise InputError("A ⟦budget⟧ needs ⟦planned_cost⟧: the cost of renewing one km, or one asset.")
    if len(sizes) + len(money) > limits.SCENARIOS:
        raise InputError(
            f"A plan has at most {limits.SCENARIOS} scenarios. Give fewer of ⟦renew⟧ and ⟦budget⟧."
        )
    scope = Scope(horizon, per, by, covariate, model, renewed, level, ageing)
    costs = Costs(planned_cost, failure_cost, discount, consequence)
    base = forecast_of(records, scope, costs, True, gis, jobs, executor)
    whole = float(base.forecaster.size.sum())
    asked = [
        *(Limit(size_of(own, base.portfolio.account, whole)) for own in sizes),
        *(Limit(money=own) for own in money),
    ]
    usual = Limit(whole / 100 if base.size_unit == "km" else max(whole / 100, 1))
    result = Plan(base, asked or [usual if failure_cost is None else Limit(paying=True)])
    if result.limits[0].paying and not len(result.programmes[1].assets):
        result = Plan(base, [*result.limits, usual])
    if gis is not None:
        write_layer(base.records.account, base.names, result.columns(), gis)
    return result
