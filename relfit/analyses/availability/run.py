"""Availability from records, a study, a prior, or any of them together."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace

from relfit.analyses.shared.priors import unused_notes
from relfit.errors import InputError
from relfit.fitting.priors.stated import declined, is_life_prior
from relfit.forecasting.current import present_of
from relfit.records.base import Records
from relfit.records.planned import without_planned
from relfit.repairable.belief import Belief
from relfit.repairable.fleet import Fleet
from relfit.repairable.posteriors import posteriors_of
from relfit.repairable.summaries import Asked
from relfit.study.priors import rate_prior
from relfit.study.study import Study, read_prior
from relfit.support import checks, limits
from relfit.support.arrays import Times
from relfit.support.files import PathLike


def availability(
    records: Records | Study | None = None,
    *,
    prior: Belief | Records | Mapping[str, float | str] | Sequence[float] | PathLike | None = None,
    estimator: str | None = None,
    target: float | None = None,
    at: Times | None = None,
    period: float | None = None,
    by: str | None = None,
    planned: str | Sequence[str] | None = None,
    level: float = 0.95,
    jobs: int = 1,
    executor: Executor | None = None,
    worth: float | None = None,
) -> Fleet:
    """Failure and repair rates and the distribution of availability, for a fleet and for each asset.

    `prior` is an mtbf and an mttr with their `worth` in failures, (a, γ, b, δ), the records or file of
    another fleet, or a Belief. Without it the prior is the study's, or is estimated from the records.
    `period` asks for the failures to expect in so much time. `by` adds `groups`, and `planned` names causes
    of stops that are neither failures nor running time.
    """
    asked = Asked(
        checks.probability("⟦level⟧", level),
        checks.times("⟦at⟧", at),
        None if target is None else checks.probability("⟦target⟧", target),
        None if period is None else checks.positive("⟦period⟧", period),
        checks.whole("⟦jobs⟧", jobs, limits.JOBS),
        executor,
    )
    if isinstance(records, Study):
        records = records.records()
    if prior is None and isinstance(records, Records):
        stored, kept = records.account.study, records.account.prior
        if stored and stored.prior is not None:
            prior = stored.prior
        elif kept and is_life_prior(kept.prior):
            notes = unused_notes(records.account, "it is for `relfit fit`")
            records = replace(records, account=records.account.warned(*notes))
        elif kept:
            prior, worth = kept.prior, kept.worth if worth is None else worth
        estimator = estimator or (stored.estimator if stored else None)
    given = rate_prior(None if declined(prior) else prior, worth, read_prior)
    if planned:
        records = without_planned(records, list(map(str, checks.several(planned))))
    if by is not None and isinstance(records, Records):
        records = records.to_split(by)
    posteriors = posteriors_of(records, given, estimator)
    if posteriors.totals is not None and len(posteriors.totals.assets) > limits.FLEET_ASSETS:
        raise InputError(
            f"There are {len(posteriors.totals.assets):,} assets, and the limit is {limits.FLEET_ASSETS:,}. "
            "Select some with ⟦where⟧, or use `relfit fit` with ⟦by⟧."
        )
    paths = given.account.paths if isinstance(given, Records) else ()
    groups = {}
    if by is not None:
        if records is None:
            raise InputError("⟦by⟧ needs a file of records.")
        # A prior is for all of an asset's failures, so it says nothing of one cause.
        own = None if records.splits_causes(by) else given
        groups = {
            name: Fleet(part, posteriors_of(part, own, estimator), asked, paths, present_of)
            for name, part in records.groups(by)
        }
    return Fleet(records, posteriors, asked, paths, present_of, by, groups)
