"""Failures to come, from records or a study."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from relfit.analyses.forecast.result import Forecast
from relfit.errors import InputError, RelfitError
from relfit.estimates import Note
from relfit.forecasting.backtest import origins_of, telling
from relfit.forecasting.forecaster import Forecaster
from relfit.forecasting.periods import MONTHS, Periods, periods_of
from relfit.forecasting.portfolio import UNSEEN, Portfolio
from relfit.models.family import RateModel
from relfit.planning.renewal import Budget
from relfit.records.attributes import Labels, limited, required
from relfit.records.base import Records
from relfit.records.lifetimes import Lifetimes
from relfit.support import checks, limits, parallel
from relfit.support.arrays import Array
from relfit.support.words import quoted, squeezed

if TYPE_CHECKING:
    from relfit.study.study import Study


def forecast(
    records: "Records | Study",
    *,
    horizon: int | None = None,
    per: str | None = None,
    by: str | None = None,
    covariate: str | Sequence[str] | None = None,
    model: str | type[RateModel] | Sequence[str | type[RateModel]] | None = None,
    renewed: bool = False,
    renew: float | None = None,
    failure_cost: float | None = None,
    planned_cost: float | None = None,
    discount: float | None = None,
    level: float = 0.95,
    jobs: int = 1,
    executor: Executor | None = None,
) -> Forecast:
    """How many failures the next `horizon` periods will bring and on which assets, with a back-test.

    `per` is year, quarter, month or week; it and the horizon are chosen from the record unless given. `renew`
    is the km, or the number of assets, to renew. `planned_cost` is for one of those, and `discount` is by the
    year, 0.05 unless given. The back-test's origins run in `jobs` processes or on an executor.

    Lifetimes, and parts that are `renewed` at each failure, are forecast from a fit of the `model`, in which
    `by` is a covariate.
    """
    level, budget = (
        checks.probability("⟦level⟧", level),
        Budget.checked(renew, failure_cost, planned_cost, discount),
    )
    checks.whole("⟦jobs⟧", jobs, limits.JOBS)
    records = records.records() if hasattr(records, "records") else records
    portfolio = Portfolio.of(
        records, tuple(map(str, checks.several(covariate))), tuple(checks.several(model)), renewed
    )
    periods = periods_of(
        portfolio.account,
        portfolio.exposure,
        None if per is None else checks.choice("⟦per⟧", per, MONTHS),
        None if horizon is None else checks.whole("⟦horizon⟧", horizon),
    )
    groups = None if by is None else _groups(records, portfolio, by)
    if budget and records.account.per != portfolio.account.per:
        raise InputError(
            "Renewal by the km needs each asset's length. Give an ⟦inventory⟧ in place of ⟦length⟧, or leave "
            "out ⟦length⟧ to renew by the asset."
        )
    portfolio, (forecaster, rows), notes = _fitted(portfolio, periods, level, groups)
    if groups and forecaster.exposure.names is not None and forecaster.exposure.names[-1] == UNSEEN:
        codes = np.zeros(len(forecaster.exposure), np.intp)
        codes[rows], codes[-1] = groups.codes, len(groups.names)
        groups = Labels(groups.column, codes, [*groups.names, UNSEEN])
    origins = origins_of(portfolio.exposure, periods) if portfolio.testable else []
    trials = parallel.run_all(partial(portfolio.tried, level=level), origins, "Back-tests", jobs, executor)
    chosen = tuple(name for name, given in (("per", per), ("horizon", horizon)) if given is None)
    result = Forecast(records, portfolio, forecaster, telling(trials), level, groups, budget, chosen, notes)
    # What was asked for outright must fail here, not on first use.
    result.renewal  # noqa: B018
    return result


def _fitted(
    portfolio: Portfolio, periods: Periods, level: float, groups: Labels | None
) -> tuple[Portfolio, tuple[Forecaster, Array], tuple[Note, ...]]:
    """A fit by age has the groups as a term, if the records can carry it."""
    named, notes = portfolio.traits.covariates, tuple[Note, ...]()
    terms = {squeezed(name.removesuffix(":category")) for name in named}
    lives = portfolio.lifetimes
    if groups and lives and lives.splits_causes(groups.column):
        text = (
            f"{quoted(groups.column)} says how units failed, and those in service have not. For the failures "
            "to come from each cause, use `relfit fit` with ⟦by⟧ and ⟦forecast⟧."
        )
        notes = (Note("groups-share-curve", text),)
    elif groups and portfolio.by_fit and np.ptp(groups.codes) and squeezed(groups.column) not in terms:
        grouped = replace(
            portfolio, traits=replace(portfolio.traits, covariates=(*named, f"{groups.column}:category"))
        )
        try:
            return grouped, grouped.forecaster(periods, level), notes
        except RelfitError as error:
            text = (
                f"The groups of {quoted(groups.column)} share one curve, and differ only by their ages, "
                f"since their effects have no estimate. {error}"
            )
            notes = (Note("groups-share-curve", text),)
    return portfolio, portfolio.forecaster(periods, level), notes


def _groups(records: Records, portfolio: Portfolio, by: str) -> Labels:
    if isinstance(records, Lifetimes):
        records.require_listed("⟦by⟧")
    return limited(required(portfolio.exposure.attributes).labels(by))
