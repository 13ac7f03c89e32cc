"""The assets as a forecast takes them, and the forecaster that they give at any period's end."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from relfit.errors import InputError, NoEstimateError
from relfit.fitting.analysis import Questions
from relfit.fitting.compare import compared, plan_of
from relfit.fitting.fit import Fit
from relfit.forecasting.backtest import Trial, rows_at, trial
from relfit.forecasting.by_age import ByAge
from relfit.forecasting.by_unit import ByUnit
from relfit.forecasting.forecaster import Forecaster
from relfit.forecasting.gamma_poisson import GammaPoisson
from relfit.forecasting.of_fits import outlook_of
from relfit.forecasting.periods import Periods, completed
from relfit.forecasting.places import Places
from relfit.forecasting.terms import Traits
from relfit.models.family import RateModel
from relfit.records.account import Account
from relfit.records.base import AgeRecords, Records, by_age
from relfit.records.events import Events
from relfit.records.exposure import Exposure
from relfit.records.lifetimes import Lifetimes
from relfit.records.outages import Outages
from relfit.records.renewals import lives_of
from relfit.records.totals import Totals
from relfit.support import units
from relfit.support.arrays import Array

UNSEEN = "(not yet in the log)"
_LEAST_UNSEEN = 3  # fewer are not worth a row


@dataclass(frozen=True, eq=False)
class Portfolio:
    account: Account
    exposure: Exposure
    traits: Traits
    aged: bool  # whether the assets' ages are known
    lifetimes: AgeRecords | None = None  # records that are forecast from a fit by age
    durations: Array | None = None  # of a stop log's failures
    only_failed: bool = False  # the assets are those that the log names
    models: tuple[str | type[RateModel], ...] = ()  # for a fit by age
    renewed: bool = False
    resolution: float | None = None
    places: Places | None = None

    @classmethod
    def of(
        cls,
        records: Records,
        covariates: tuple[str, ...],
        models: tuple[str | type[RateModel], ...] = (),
        renewed: bool = False,
    ) -> "Portfolio":
        if isinstance(records, Totals):
            raise InputError(
                "Totals do not say when the failures came, so they give no forecast that can be tested. Use "
                "`relfit availability` with ⟦period⟧, or give the log itself."
            )
        if renewed and isinstance(records, Outages):
            raise InputError(
                "⟦renewed⟧ takes a log of failures. Read the stops as one, with ⟦kind events⟧ "
                "⟦column date=NAME⟧."
            )
        if models and isinstance(records, Events | Outages) and not renewed:
            raise InputError(
                "⟦model⟧ is for units that fail once. These fail again and again, and are forecast from "
                "their own history. Leave it out; or, if each failure is followed by a new part, give "
                "⟦renewed⟧."
            )
        durations = None
        if isinstance(records, Outages):
            exposure, durations = records.by_asset()
        else:
            exposure = by_age(records).by_asset()
        account = records.account
        only_failed = any(note.code == "no-survivors" for note in account.warnings)
        whole_network = account.per == "km" and not account.inventory_columns
        if isinstance(records, Events) and whole_network and len(exposure) > 1:
            # `length` is that of the whole network, and says nothing of any one asset.
            each = replace(exposure, size=np.ones(len(exposure)), serving=exposure.serving / exposure.size)
            account, exposure, only_failed = replace(account, per="asset"), each, True
        traits = Traits.of(account, covariates)
        if not isinstance(records, Events | Outages):
            return cls(
                account,
                exposure,
                traits,
                account.axis == "age",
                by_age(records),
                models=models,
                renewed=renewed,
            )
        aged = "installed" in account.inventory_columns or (durations is None and account.axis == "age")
        if account.opened is not None:
            exposure = completed(account, exposure)
            # A failure dated on a period's first midnight belongs to that period.
            exposure = replace(exposure, ages=exposure.ages + 0.5 / units.SECONDS[account.unit])
        elif aged:
            # Without dates, each asset's today is the end of its own watch.
            exposure = replace(exposure, origin=exposure.length - exposure.leave)
        if renewed and isinstance(records, Events):
            return cls(
                account, exposure, traits, True, models=models, renewed=True, resolution=records.resolution
            )
        if covariates and only_failed and _with_unseen(exposure)[0] is not exposure:
            raise InputError(
                "⟦covariate⟧ is known only for the assets that failed, and many seem not to have. Give an "
                "⟦inventory⟧ that holds it for all of them."
            )
        return cls(
            account,
            exposure,
            traits,
            aged,
            None,
            durations,
            only_failed and not covariates,
            places=Places.of(exposure, account),
        )

    def forecaster(self, periods: Periods, level: float) -> tuple[Forecaster, Array]:
        """From what was known at the periods' `now`. Also each asset's row in its exposure, or −1."""
        known, rows, lifetimes = self.exposure, np.arange(len(self.exposure)), self.lifetimes
        if periods.now < known.length:
            known, rows = known.until(periods.now), rows_at(known, periods.now)
            lifetimes = lifetimes.until(periods.now) if isinstance(lifetimes, Lifetimes) else None
        if not len(known.in_service()):
            raise NoEstimateError(
                "Nothing is in service at the end of the records, so nothing can fail. Check ⟦until⟧."
            )
        if lifetimes is not None:
            return self._by_fit(lifetimes, periods, level, None), rows
        if self.renewed:
            return self._by_fit(lives_of(known, self.account, self.resolution), periods, level, known), rows
        if self.only_failed:
            known, moved = _with_unseen(known)
            rows = np.where(rows < 0, -1, moved[rows])
        places = self.places and (
            self.places if known is self.exposure else replace(self.places, rows=np.flatnonzero(rows >= 0))
        )
        return GammaPoisson(known, periods, self.traits, places), rows

    def _by_fit(self, lives: AgeRecords, periods: Periods, level: float, assets: Exposure | None) -> ByAge:
        covariates, renewed = self.traits.covariates, self.renewed and not lives.by_asset().repeats
        fits = compared(
            lives,
            plan_of(self.models, "mle", True),
            Questions(level=level, covariate=covariates),
            outlook_of,
            bool(self.models),
        )

        def by(fit: Fit) -> ByAge:
            return (
                ByUnit(fit, fit.analysis.regression(fit.solution), periods, renewed, assets)
                if covariates or renewed
                else ByAge(fit, periods)
            )

        lead = by(fits.recommended)
        rivals = []
        for fit in (fits.regression_rivals() if fits.regressions else fits.rivals(lead.fit))[1:]:
            with suppress(NoEstimateError):
                rivals.append(by(fit))
        lead.rivals = rivals
        return lead

    @property
    def by_fit(self) -> bool:
        return self.lifetimes is not None or self.renewed

    @property
    def testable(self) -> bool:
        """Lifetimes do not say which unit took a failed one's place, so its renewals cannot be counted."""
        return not (self.lifetimes is not None and self.renewed)

    def tried(self, periods: Periods, level: float) -> Trial | None:
        """The back-test from an earlier `now`; None if the records until then give no forecast."""
        try:
            forecaster, rows = self.forecaster(periods, level)
        except NoEstimateError:
            return None
        return trial(forecaster, self.exposure, self.traits, level, rows)


def _with_unseen(known: Exposure) -> tuple[Exposure, Array]:
    """One more row for the assets that have not failed yet, and each asset's new row.

    Their number is Chao's (1987) estimate, from how many have failed just once and just twice.
    """
    counts = known.failures
    once, twice = (np.count_nonzero(counts == times) for times in (1, 2))
    if (unseen := round(once * (once - 1) / (2 * (twice + 1)))) < _LEAST_UNSEEN:
        return known, np.arange(len(known))
    seen = known.take(np.flatnonzero(counts))
    rows = np.where(counts > 0, np.cumsum(counts > 0) - 1, len(seen))
    return seen.with_unlisted(UNSEEN, unseen), rows
