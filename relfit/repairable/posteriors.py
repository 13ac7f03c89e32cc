"""From records and an optional prior to the posterior of each asset."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from relfit.errors import InputError
from relfit.estimates import Note
from relfit.records.base import Records
from relfit.records.events import Events
from relfit.records.lifetimes import Lifetimes
from relfit.records.outages import Outages
from relfit.records.totals import Totals
from relfit.repairable.belief import Belief
from relfit.repairable.prior_checks import PriorCheck, conflict_notes, prior_checks
from relfit.repairable.priors import ESTIMATORS, LEAST_ASSETS, FleetPrior, prior_from_counts, prior_from_rates
from relfit.repairable.stated import MeanTimes
from relfit.stats.gamma import JEFFREYS, Gammas, RateBelief
from relfit.support import checks, units
from relfit.support.arrays import Array


def totals_of(records: Records) -> Totals:
    """Any records as counts and times. Events keep their assets; lifetimes and tables are pooled into one."""
    if isinstance(records, Totals):
        return records
    if isinstance(records, Outages):
        return records.totals
    if isinstance(records, Events):
        watched = records.by_asset()
        counts = watched.failures
        return Totals(records.account, records.assets, counts, watched.between_ages(0, np.inf))
    if not isinstance(records, Records):
        raise InputError("Pass the records that relfit.read returns, not the file or the DataFrame itself.")
    if np.isnan(records.failures):
        raise InputError("A table of rates by age gives no availability. Use `relfit fit`.")
    exposure = records.exposure
    if isinstance(records, Lifetimes):
        # A unit that failed somewhere in a range was up for about half of it.
        exposure -= float(records.count[records.failed] @ (records.upper - records.lower)[records.failed]) / 2
    return Totals(
        records.account, np.array(["all"], object), np.array([records.failures]), np.array([exposure])
    )


@dataclass(frozen=True, eq=False)
class Posteriors:
    totals: Totals | None
    prior: Belief
    estimator: str
    unit: str
    # Priors that were estimated from these very totals; where there is none, `prior` is updated as given.
    own: dict[str, FleetPrior] = field(default_factory=dict)
    prior_rates: dict[str, Array] = field(default_factory=dict)
    notes: tuple[Note, ...] = ()
    # For each rate whose prior was given, and not estimated from these totals. None if none was.
    checks: dict[str, PriorCheck] | None = None

    def _data(self, rows: Array | slice) -> Array:
        """Failures, uptime, repairs and downtime, in a row each."""
        totals = self.totals
        if totals is None:
            return np.zeros((4, 0))
        columns = totals.counts, totals.uptime, totals.repairs, totals.downtime
        return np.array([np.zeros(len(totals.assets)) if own is None else own for own in columns], float)[
            :, rows
        ]

    def of_assets(self, indices: Array) -> list[Belief]:
        data = self._data(indices)

        def updated(what: str, prior: RateBelief | None, counts: Array, times: Array) -> Sequence[Any]:
            if what in self.own:
                return self.own[what].of_members(counts, times)
            return [prior and prior.update(*own) for own in zip(counts.tolist(), times.tolist(), strict=True)]

        rates = (
            updated("failure", self.prior.failure, *data[:2]),
            updated("repair", self.prior.repair, *data[2:]),
        )
        return [
            Belief(failure, repair, *own)
            for failure, repair, own in zip(*rates, data.T.tolist(), strict=True)
        ]

    @property
    def pooled(self) -> Belief:
        """A prior estimated from these same totals would count them twice, so Jeffreys' stands in for it."""
        start = replace(self.prior, **dict.fromkeys(self.own, JEFFREYS))  # type: ignore[arg-type]
        return start.update(*self._data(slice(None)).sum(axis=1).tolist())


def posteriors_of(
    records: Records | None, prior: Belief | MeanTimes | Records | None, estimator: str | None
) -> Posteriors:
    if estimator is not None:
        checks.choice("⟦estimator⟧", estimator, ESTIMATORS)
    totals = None if records is None else totals_of(records)
    if prior is None:
        if totals is None:
            raise InputError("Give a file of records, a ⟦prior⟧, or both.")
        return _with_notes(_estimated(totals, estimator))
    if totals is not None and totals.counts is None:
        raise InputError(
            "A file of rates holds no counts to update a prior with. Give it as the ⟦prior⟧, or alone."
        )
    if isinstance(prior, Belief | MeanTimes):
        if estimator is not None:
            raise InputError(
                "⟦estimator⟧ has nothing to estimate when the prior is given as numbers. Leave it out."
            )
        belief, unit = (
            prior.belief(totals.unit if totals else None)
            if isinstance(prior, MeanTimes)
            else (Belief(prior.failure, prior.repair), totals.unit if totals else units.UNKNOWN)
        )
        given = Posteriors(None, belief, "given", unit)
    else:
        logs = [own.account for own in (prior, totals) if own and own.kind in ("events", "outages")]
        if len({account.per == "km" for account in logs}) > 1:
            raise InputError(
                "Of the prior and the records, one counts failures for each km and the other for each asset. "
                "Read both with lengths, or both without."
            )
        given = _as_prior(_estimated(totals_of(prior), estimator))
    if totals is None:
        return _with_notes(replace(given, checks={}))
    belief, notes, own = _in_unit(given.prior, given.unit, totals.unit), given.notes, {}
    if given.unit == units.UNKNOWN != totals.unit:
        notes = (
            *notes,
            Note(
                "unit-assumed",
                f"The prior's file names no unit, so its rates are taken to be per {totals.unit}.",
            ),
        )
    rates = {"failure": belief.failure} | ({"repair": belief.repair} if belief.repair else {})
    if belief.repair is None and totals.repairs is not None and totals.downtime is not None:
        own["repair"] = prior_from_counts(totals.repairs, totals.downtime, "marginal", "repair")
        belief = replace(belief, repair=own["repair"].belief)
    unit = given.unit if totals.unit == units.UNKNOWN else totals.unit
    found = Posteriors(totals, belief, given.estimator, unit, own, given.prior_rates)
    checked = prior_checks(rates, found.pooled)
    return _with_notes(
        replace(found, notes=(*conflict_notes(prior, rates, checked, unit), *notes), checks=checked)
    )


def _estimated(totals: Totals, estimator: str | None) -> Posteriors:
    if totals.failure_rate is not None:
        if estimator == "marginal":
            raise InputError(
                "⟦estimator marginal⟧ needs counts and times, and this file has rates. Use mle or moments."
            )
        rates = {
            what: r
            for what, r in (("failure", totals.failure_rate), ("repair", totals.repair_rate))
            if r is not None
        }
        beliefs = [prior_from_rates(values, estimator or "mle", what) for what, values in rates.items()]
        return Posteriors(totals, Belief(*beliefs), estimator or "mle", totals.unit, {}, rates)  # type: ignore[arg-type]
    own, rates = {}, {}
    for what, counts, times in (
        ("failure", totals.counts, totals.uptime),
        ("repair", totals.repairs, totals.downtime),
    ):
        if counts is not None and times is not None:
            own[what] = prior_from_counts(counts, times, estimator or "marginal", what)
            if own[what].estimator in ("mle", "moments"):
                rates[what] = counts[times > 0] / times[times > 0]
    belief = Belief(own["failure"].belief, own["repair"].belief if "repair" in own else None)
    return Posteriors(totals, belief, own["failure"].estimator, totals.unit, own, rates)


def _as_prior(earlier: Posteriors) -> Posteriors:
    """Another fleet's records as a prior. If it is too small to show a spread, its pooled
    posterior serves.
    """
    pooled = {
        what: getattr(earlier.pooled, what)
        for what, prior in earlier.own.items()
        if prior.estimator == "jeffreys"
    }
    notes = earlier.totals.notes if earlier.totals else ()
    prior, estimator = replace(earlier.prior, **pooled), "given" if "failure" in pooled else earlier.estimator
    return replace(earlier, totals=None, own={}, prior=prior, estimator=estimator, notes=notes)


def _in_unit(belief: Belief, source: str, target: str) -> Belief:
    factor = 1.0 if units.UNKNOWN in (source, target) else units.factor(source, target)
    if factor is None:
        raise InputError(
            f"The prior is per {source} and the records are in {units.plural(target)}. Put them in one unit."
        )

    def converted(rate: RateBelief) -> RateBelief:
        averaged = rate.averaged and Gammas(
            rate.averaged.shape, rate.averaged.rate * factor, rate.averaged.weight
        )
        return RateBelief(rate.shape, rate.rate * factor, averaged)

    return Belief(converted(belief.failure), belief.repair and converted(belief.repair))


def _with_notes(posteriors: Posteriors) -> Posteriors:
    notes = list(posteriors.notes)
    for what, prior in posteriors.own.items():
        if prior.fully_pooled:
            text = (
                f"The {what} rates differ no more than chance would make them, so every asset gets the same "
                "point estimate of that rate. The intervals still allow for differences too small to have "
                "shown yet."
            )
            notes.append(Note("fully-pooled", text))
    if posteriors.estimator == "jeffreys":
        text = (
            f"With under {LEAST_ASSETS} assets, or no failures, no prior can be estimated, so Jeffreys' "
            "Gamma(½, 0) is used and each asset rests on its own record. Experience from similar assets "
            "can be added with ⟦prior⟧."
        )
        notes.append(Note("jeffreys-prior", text))
    if not posteriors.pooled.has_availability:
        text = (
            "Availability needs repair times (or downtime and repairs), and there are none; only failure "
            "rates and reliability are given."
        )
        notes.append(Note("no-repair-times", text))
    return replace(posteriors, notes=tuple(notes))
