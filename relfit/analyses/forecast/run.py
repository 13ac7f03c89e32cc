"""Failures to come, from records or a study."""

import math
import os
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from relfit.analyses.forecast.against import against_of
from relfit.analyses.forecast.layer import layer_notes, write_layer
from relfit.analyses.forecast.result import Forecast
from relfit.errors import InputError, NoEstimateError, RelfitError
from relfit.estimates import Note
from relfit.forecasting.backtest import origins_of, telling
from relfit.forecasting.forecaster import Forecaster
from relfit.forecasting.gamma_poisson import GammaPoisson
from relfit.forecasting.periods import AGEING, Periods, periods_of
from relfit.forecasting.portfolio import UNSEEN, Portfolio
from relfit.models.family import RateModel
from relfit.planning.renewal import Limit
from relfit.planning.terms import Costs, Terms, size_of
from relfit.records.attributes import Labels, limited, required
from relfit.records.base import Records
from relfit.records.events import Events
from relfit.records.ledger import MONTHS
from relfit.records.lifetimes import Lifetimes
from relfit.records.outages import Outages
from relfit.records.planned import without_planned
from relfit.support import checks, limits, parallel
from relfit.support.arrays import Array
from relfit.support.files import PathLike
from relfit.support.words import quoted, squeezed

if TYPE_CHECKING:
    from relfit.study.study import Study


Model = str | type[RateModel]


class Scope(NamedTuple):
    """The keywords that say what is forecast, as given."""

    horizon: int | None
    per: str | None
    by: str | None
    covariate: str | Sequence[str] | None
    model: Model | Sequence[Model] | None
    renewed: bool
    level: float
    ageing: str | None = None


def forecast(
    records: "Records | Study",
    *,
    horizon: int | None = None,
    per: str | None = None,
    by: str | None = None,
    covariate: str | Sequence[str] | None = None,
    model: Model | Sequence[Model] | None = None,
    renewed: bool = False,
    renew: float | str | Sequence[float | str] | None = None,
    failure_cost: float | str | None = None,
    planned_cost: float | str | None = None,
    discount: float | None = None,
    level: float = 0.95,
    jobs: int = 1,
    executor: Executor | None = None,
    consequence: str | None = None,
    against: PathLike | None = None,
    gis: PathLike | None = None,
    spares: float | None = None,
    planned: str | Sequence[str] | None = None,
) -> Forecast:
    """How many failures the next `horizon` periods will bring and on which assets, with a back-test.

    `per` is year, quarter, month or week; it and the horizon are chosen from the record unless given. `renew`
    is the km, or the number of assets, to renew. `planned_cost` is for one of those; either cost may name a
    column, and `discount` is by the year, 0.05 unless given. The back-test's origins run in `jobs` processes
    or on an executor.

    Lifetimes, and parts that are `renewed` at each failure, are forecast from a fit of the `model`, in which
    `by` is a covariate. `against` is a saved forecast to check, `gis` a layer to write, and `spares`
    the chance with which a stock is to cover the failures.
    """
    sizes = checks.several(renew)
    if failure_cost is None and planned_cost is not None and not sizes:
        raise InputError("To find the renewals that pay, give both ⟦failure_cost⟧ and ⟦planned_cost⟧.")
    renewing = bool(sizes) or failure_cost is not None
    if spares is not None and checks.probability("⟦spares⟧", spares) > 0.999:
        raise InputError("No forecast knows its far tail so well. Give ⟦spares⟧ of 0.999 or less.")
    records = records.records() if hasattr(records, "records") else records
    records = without_planned(records, list(map(str, checks.several(planned)))) if planned else records
    causes = by if by and isinstance(records, Events | Outages) and records.splits_causes(by) else None
    records = records.to_split(causes) if causes else records
    scope = Scope(horizon, per, None if causes else by, covariate, model, renewed, level)
    costs = Costs(planned_cost, failure_cost, discount, consequence)
    result = forecast_of(records, scope, costs, renewing, gis, jobs, executor)
    notes, account = list(result.fitting_notes), result.portfolio.account
    if renewing:
        size = size_of(sizes[-1], account, float(result.forecaster.size.sum())) if sizes else math.inf
        result = replace(result, limit=Limit(size, paying=failure_cost is not None))
    if len(sizes) > 1:
        text = f"Only the last ⟦renew⟧, {sizes[-1]}, is used. To set several side by side, use `relfit plan`."
        notes.append(Note("option-unused", text))
    if against is not None:
        checked, doubts = against_of(against, result.portfolio)
        result, notes = replace(result, against=checked, paths=(os.path.abspath(against),)), [*notes, *doubts]
    if causes:
        parts, doubts = _by_cause(result, causes)
        result, notes = replace(result, cause_column=causes, causes=parts), [*notes, *doubts]
    result = replace(result, fitting_notes=tuple(notes), cover=spares)
    if gis is not None:
        write_layer(result.records.account, result.names, result.columns(), gis)
    return result


def forecast_of(
    records: "Records | Study",
    scope: Scope,
    costs: Costs,
    renewing: bool,
    gis: PathLike | None,
    jobs: int,
    executor: Executor | None,
) -> Forecast:
    """What a forecast and a plan share."""
    horizon, per, by, covariate, model, renewed, level, ageing = scope
    level = checks.probability("⟦level⟧", level)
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
    if ageing is not None:
        if portfolio.by_fit:
            raise InputError(
                "These units age as their fitted curve does. Leave out ⟦ageing⟧, or choose the ⟦model⟧."
            )
        periods = replace(periods, ageing=checks.choice("⟦ageing⟧", ageing, AGEING))
    unplaced = () if gis is None else layer_notes(records.account, gis)
    groups = None if by is None else _groups(records, portfolio, by)
    if renewing and records.account.per != portfolio.account.per:
        raise InputError(
            "Renewal by the km needs each asset's length. Give an ⟦inventory⟧ in place of ⟦length⟧, or leave "
            "out ⟦length⟧ to renew by the asset."
        )
    portfolio, (forecaster, rows), notes = _fitted(portfolio, periods, level, groups)
    if groups and forecaster.exposure.names is not None and forecaster.exposure.names[-1] == UNSEEN:
        codes = np.zeros(len(forecaster.exposure), np.intp)
        codes[rows], codes[-1] = groups.codes, len(groups.names)
        groups = Labels(groups.column, codes, [*groups.names, UNSEEN])
    terms = Terms.of(forecaster, portfolio.account, costs)
    origins = origins_of(portfolio.exposure, periods) if portfolio.testable else []
    if isinstance(forecaster, GammaPoisson):
        origins = [
            own for own in origins if not forecaster.unrecorded[own.past : own.past + own.horizon].any()
        ]
    trials = parallel.run_all(partial(portfolio.tried, level=level), origins, "Back-tests", jobs, executor)
    chosen = tuple(name for name, given in (("per", per), ("horizon", horizon)) if given is None)
    return Forecast(
        records,
        portfolio,
        forecaster,
        telling(trials),
        level,
        terms,
        costs.consequence,
        groups,
        chosen,
        (*notes, *unplaced),
    )


def _by_cause(whole: Forecast, column: str) -> tuple[dict[str, tuple[Portfolio, Forecaster]], list[Note]]:
    """Of the causes that are failures."""
    parts, like, found, notes = (
        [own for own in whole.records.groups(column) if own[1].failures],
        whole.portfolio,
        {},
        [],
    )
    if len(parts) > limits.COVARIATE_LEVELS:
        raise InputError(
            f"{quoted(column)} has {len(parts):,} values, and the limit is {limits.COVARIATE_LEVELS} causes. "
            "Use a coarser column, or pick some with ⟦where⟧."
        )
    for name, part in parallel.tracked(parts, len(parts), "Causes"):
        portfolio = Portfolio.of(part, like.traits.covariates, like.models, like.renewed)
        try:
            found[name] = portfolio, portfolio.forecaster(whole.forecaster.periods, whole.level)[0]
        except NoEstimateError as error:
            notes.append(Note("cause-unfitted", f"{quoted(name)} has no forecast of its own. {error}"))
    return found, notes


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
