"""What a study stores of each import, and the estimates that it left. The fields are the stored keys."""

import numpy as np

from relfit.estimates import Estimate, Fields, Json, strict
from relfit.fitting.priors.account import PriorAccount
from relfit.records.base import whole_if_so
from relfit.repairable.belief import Belief
from relfit.repairable.posteriors import Posteriors
from relfit.repairable.summaries import Asked, BeliefSummary, RateSummary, belief_summary, rate_summary

_MOST_ASSETS_SHOWN = 200


class Bounds(Fields):
    since: str | float
    until: str | float


class Scope(Fields):
    kind: str
    unit: str
    exposure_unit: str
    window: Bounds | None
    failures: float
    exposure: float


class Interval(Fields):
    mean: float
    lower: float
    upper: float

    @property
    def value(self) -> float:
        return self.mean


class Headline(Fields):
    failures: float
    uptime: float
    repairs: float
    downtime: float
    failure: RateSummary
    availability: Interval | None


class LifeBelief(Fields):
    """The posterior of a study's prior for lives."""

    model: str
    parameters: dict[str, Estimate]
    b10: Estimate
    median: Estimate
    prior: PriorAccount


class Pooled(Fields):
    data: Scope
    pooled: BeliefSummary
    life: LifeBelief | None


class Snapshot(Pooled):
    """The estimates at one moment: pooled, and for each asset of a fleet small enough to list."""

    assets: dict[str, Headline]


class ImportedFile(Fields):
    name: str
    sha256: str


class Import(Fields):
    import_: int
    time: str
    sources: list[ImportedFile]
    added: int
    changed: int
    unchanged: int
    removed: int
    level: float
    after: Pooled


class Entry(Import):
    """An import as it is stored: with the account of its files as JSON, and the rows that were not stored."""

    data: Json | None
    unreadable: list[Json]
    assets: dict[str, Headline]


def _headline(belief: Belief, level: float) -> Headline:
    up = (
        Interval(belief.availability.mean(), *belief.availability.interval(level))
        if belief.has_availability
        else None
    )
    counts = belief.failures, belief.uptime, belief.repairs, belief.downtime
    return Headline(*counts, rate_summary(belief.failure, level), up)


def snapshot(posteriors: Posteriors | None, level: float, life: LifeBelief | None) -> Snapshot | None:
    if posteriors is None or posteriors.totals is None:
        return None
    totals, account = posteriors.totals, posteriors.totals.account
    few = len(totals.assets) <= _MOST_ASSETS_SHOWN
    names = (
        totals.assets.tolist()
        if few and totals.counts is not None and account.kind in ("outages", "totals")
        else []
    )
    window = Bounds(*account.window) if account.window else None
    scope = Scope(
        account.kind,
        account.unit,
        account.exposure_unit,
        window,
        whole_if_so(totals.failures),
        totals.exposure,
    )
    beliefs = posteriors.of_assets(np.arange(len(names)))
    assets = {name: _headline(belief, level) for name, belief in zip(names, beliefs, strict=True)}
    # Through JSON, so that it is the same whether it was just worked out or was stored.
    return Snapshot.from_json(
        strict(Snapshot(scope, belief_summary(posteriors.pooled, Asked(level)), life, assets))
    )
