"""Fits of records."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from typing import overload

from relfit.analyses.shared.priors import unused_notes
from relfit.errors import InputError, NoEstimateError
from relfit.fitting.analysis import Analysis, Questions
from relfit.fitting.compare import Comparison, Plan, compared, plan_of, plan_with_prior
from relfit.fitting.fit import METHODS, Fit, solve
from relfit.fitting.modes import Modes
from relfit.fitting.priors.stated import Borrowed, LifePrior, declined, is_life_prior, life_prior
from relfit.forecasting.of_fits import combined_forecast, outlook_of
from relfit.models.family import RateModel
from relfit.models.names import family_of
from relfit.records.base import AgeRecords, Records, by_age
from relfit.records.events import Events
from relfit.records.groups import Groups
from relfit.records.renewals import lives_of
from relfit.support import checks, limits, parallel
from relfit.support.arrays import Times
from relfit.support.files import PathLike

Model = str | type[RateModel]
Prior = Mapping[str, tuple[float, float] | str] | Sequence[str] | PathLike | Fit | Comparison


def _lives(records: Records, renewed: bool, outlook: int | None) -> AgeRecords:
    aged = by_age(records)
    if renewed and outlook:
        raise InputError(
            "A fit's ⟦forecast⟧ and ⟦backtest⟧ count no later renewals. Use `relfit forecast` with ⟦renewed⟧."
        )
    return (
        lives_of(aged.by_watch(), aged.account, aged.resolution, aged.cause_labels())
        if renewed and isinstance(aged, Events)
        else aged
    )


def _why_unsuited(kept: object, aged: AgeRecords, model: object, method: object, by: str | None) -> str:
    names = [family_of(own) for own in checks.several(model)]
    if set(checks.several(method)) - {"bayes"}:
        return "⟦method⟧ asks for a fit without one"
    if by and aged.splits_causes(by):
        return "it is for all causes together, and ⟦by⟧ fits each alone"
    if isinstance(kept, Borrowed) and [family.name for family in names] not in ([], [kept.model]):
        return f"it is for the {kept.model} model"
    return ""


def _with_prior(
    aged: AgeRecords, prior: object, worth: object, model: object, method: object, by: str | None = None
) -> tuple[AgeRecords, LifePrior | None]:
    """The prior that is given, or else the one that the records' study or recipe keeps."""
    kept = None if prior else aged.account.prior
    if kept:
        prior, worth = kept.prior, kept.worth if worth is None else worth
    if not prior or declined(prior):
        if worth is not None or "bayes" in checks.several(method):
            raise InputError(f"{'⟦method bayes⟧' if worth is None else '⟦worth⟧'} needs a ⟦prior⟧.")
        return aged, None
    why = (
        "it is for availability"
        if kept and not is_life_prior(prior)
        else _why_unsuited(prior, aged, model, method, by)
    )
    if why and not kept:
        raise InputError(f"The ⟦prior⟧ cannot be used: {why}. Leave out one of the two.")
    if why:
        return replace(aged, account=aged.account.warned(*unused_notes(aged.account, why))), None
    names = [family_of(own).name for own in checks.several(model)]
    found = life_prior(prior, worth, names[0] if names else None)
    if isinstance(found, Borrowed) and len(names) > 1:
        raise InputError("A saved fit as the ⟦prior⟧ is of one model. Name at most one with ⟦model⟧.")
    return aged, found


def _answered(lead: Fit) -> Fit:
    """What was asked for outright must fail here, not on first use."""
    if lead.analysis.questions.covariate:
        regression, given = lead.analysis.regression(lead.solution), lead.analysis.questions.given
        if given:
            regression.effects.unit(given, regression.level)
    return lead


def fit(
    records: Records,
    model: Model | None = None,
    method: str | None = None,
    *,
    bin: float | None = None,
    bin_time: str = "whole",
    level: float = 0.95,
    at: Times | None = None,
    risk: float | None = None,
    forecast: int | None = None,
    backtest: int | None = None,
    covariate: str | Sequence[str] | None = None,
    fix: Mapping[str, float] | None = None,
    given: Mapping[str, object] | None = None,
    renewed: bool = False,
    prior: Prior | None = None,
    worth: float | None = None,
) -> Fit:
    """Fit one model by "mle" (the default, where the records hold counts), "ls" or "wls".

    `fix` holds parameters at given values. `given` describes one unit by its covariates. With `renewed`, each
    failure leaves its asset as good as new. A `prior` is a 95% range for each of some parameters, or an
    earlier fit with its `worth` in failures; it may stand for the model.
    """
    aged, stated = _with_prior(_lives(records, renewed, forecast or backtest), prior, worth, model, method)
    questions = Questions.checked(
        bin, bin_time, level, at, risk, forecast, backtest, covariate, fix, given, stated
    )
    if stated:
        ((model, method), *_), questions = plan_with_prior(model, questions, aged.account)
    elif model is None:
        raise InputError("Name the ⟦model⟧, or use `relfit.compare` to try them all.")
    analysis = Analysis(aged, questions)
    chosen = method or ("mle" if analysis.has_counts else "ls")
    return _answered(
        solve(analysis, family_of(model), checks.choice("⟦method⟧", chosen, METHODS), outlook_of)
    )


@overload
def compare(
    records: Records,
    model: Model | Sequence[Model] | None = ...,
    method: str | Sequence[str] | None = ...,
    *,
    by: None = ...,
    bin: float | None = ...,
    bin_time: str = ...,
    level: float = ...,
    at: Times | None = ...,
    risk: float | None = ...,
    forecast: int | None = ...,
    backtest: int | None = ...,
    covariate: str | Sequence[str] | None = ...,
    fix: Mapping[str, float] | None = ...,
    given: Mapping[str, object] | None = ...,
    renewed: bool = ...,
    jobs: int = ...,
    executor: Executor | None = ...,
    prior: Prior | None = ...,
    worth: float | None = ...,
) -> Comparison: ...


@overload
def compare(
    records: Records,
    model: Model | Sequence[Model] | None = ...,
    method: str | Sequence[str] | None = ...,
    *,
    by: str,
    bin: float | None = ...,
    bin_time: str = ...,
    level: float = ...,
    at: Times | None = ...,
    risk: float | None = ...,
    forecast: int | None = ...,
    backtest: int | None = ...,
    covariate: str | Sequence[str] | None = ...,
    fix: Mapping[str, float] | None = ...,
    given: Mapping[str, object] | None = ...,
    renewed: bool = ...,
    jobs: int = ...,
    executor: Executor | None = ...,
    prior: Prior | None = ...,
    worth: float | None = ...,
) -> Groups[Comparison]: ...


def compare(
    records: Records,
    model: Model | Sequence[Model] | None = None,
    method: str | Sequence[str] | None = None,
    *,
    by: str | None = None,
    bin: float | None = None,
    bin_time: str = "whole",
    level: float = 0.95,
    at: Times | None = None,
    risk: float | None = None,
    forecast: int | None = None,
    backtest: int | None = None,
    covariate: str | Sequence[str] | None = None,
    fix: Mapping[str, float] | None = None,
    given: Mapping[str, object] | None = None,
    renewed: bool = False,
    jobs: int = 1,
    executor: Executor | None = None,
    prior: Prior | None = None,
    worth: float | None = None,
) -> Comparison | Groups[Comparison]:
    """Fit the models by the methods and rank the fits by AICc; with `by`, for each value of that column.

    Groups run in `jobs` processes, or on any `concurrent.futures` executor, with identical results.
    """
    aged, stated = _with_prior(
        _lives(records, renewed, forecast or backtest), prior, worth, model, method, by
    )
    questions = Questions.checked(
        bin, bin_time, level, at, risk, forecast, backtest, covariate, fix, given, stated
    )
    if stated:
        plan, questions = plan_with_prior(model, questions, aged.account)
    else:
        plan = plan_of(model, method, Analysis(aged, questions).has_counts)
    checks.whole("⟦jobs⟧", jobs, limits.JOBS)
    named = bool(checks.several(model))
    if fix and not (named or stated):
        raise InputError("⟦fix⟧ needs ⟦model⟧, since a parameter means something else in each model.")
    if by is None:
        comparison = _compare(aged, plan, questions, named)
        _answered(comparison.recommended if comparison.regressions else comparison.best)
        return comparison
    parts = {name: part for name, part in aged.groups(by, bool(questions.covariate)) if part.exposure != 0}
    task = partial(
        _compare, plan=plan, questions=questions, named=named, finish=jobs > 1 or executor is not None
    )
    groups = dict(
        zip(parts, parallel.run_all(task, list(parts.values()), "Groups", jobs, executor), strict=True)
    )
    if not any(group.fits for group in groups.values()):
        reason = next((group.unfitted[0].reason for group in groups.values()), "Nothing was at risk.")
        raise NoEstimateError(f"No group could be fitted. In the first: {reason}")
    leads = [group.recommended for group in groups.values() if group.fits]
    for lead in leads:
        lead.given  # noqa: B018
    kind = Modes if aged.splits_causes(by) else Groups
    return kind(aged.to_split(by), by, groups, combined_forecast(leads) if questions.forecast else None)


def _compare(
    records: AgeRecords, plan: Plan, questions: Questions, named: bool, finish: bool = False
) -> Comparison:
    """With `finish`, the lazy figures are worked out too, so that a worker does the whole of its share."""
    comparison = compared(records, plan, questions, outlook_of, named)
    if finish:
        comparison.to_dict()
    return comparison
