"""Availability from records, a study, a prior, or any of them together."""

from collections.abc import Sequence
from concurrent.futures import Executor

from relfit.bayes.belief import Belief
from relfit.bayes.fleet import Fleet
from relfit.bayes.posteriors import posteriors_of
from relfit.bayes.summaries import Asked
from relfit.errors import InputError
from relfit.records.base import Records
from relfit.study.study import Study, resolve_prior
from relfit.support import checks, limits
from relfit.support.arrays import Times
from relfit.support.files import PathLike


def availability(
    records: Records | Study | None = None,
    *,
    prior: Belief | Records | Sequence[float] | PathLike | None = None,
    estimator: str | None = None,
    target: float | None = None,
    at: Times | None = None,
    period: float | None = None,
    level: float = 0.95,
    jobs: int = 1,
    executor: Executor | None = None,
) -> Fleet:
    """Failure and repair rates and the distribution of availability, for a fleet and for each asset.

    `prior` is (a, γ, b, δ), the records or file of another fleet, or a Belief. Without it the prior is the
    study's, or is estimated from the records. `period` asks for the failures to expect in so much time.
    """
    asked = Asked(
        checks.probability("--level", level),
        checks.times("--at", at),
        None if target is None else checks.probability("--target", target),
        None if period is None else checks.positive("--period", period),
        checks.whole("--jobs", jobs, 256),
        executor,
    )
    given = resolve_prior(prior)
    if isinstance(records, Study):
        records = records.records()
    stored = records.account.study if isinstance(records, Records) else None
    if stored is not None and given is None:
        given, estimator = stored.prior, estimator or stored.estimator
    posteriors = posteriors_of(records, given, estimator)
    if posteriors.totals is not None and len(posteriors.totals.assets) > limits.FLEET_ASSETS:
        raise InputError(
            f"There are {len(posteriors.totals.assets):,} assets, and the limit is {limits.FLEET_ASSETS:,}. "
            "Select some with --where, or use `relfit fit --by`."
        )
    paths = given.account.paths if isinstance(given, Records) else ()
    return Fleet(records, posteriors, asked, paths)
