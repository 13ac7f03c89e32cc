"""Records as a forecast takes them, and the forecast that they give at any period's end."""

from dataclasses import dataclass, replace

import numpy as np

from relfit.errors import InputError, NoEstimateError
from relfit.forecasting.once import Once
from relfit.forecasting.periods import Periods, completed
from relfit.forecasting.projection import Projection
from relfit.forecasting.repeated import Repeated
from relfit.forecasting.terms import Traits
from relfit.records.account import Account
from relfit.records.base import AgeRecords, Records, by_age
from relfit.records.events import Events
from relfit.records.exposure import Exposure
from relfit.records.lifetimes import Lifetimes
from relfit.records.outages import Outages
from relfit.records.totals import Totals
from relfit.support import units
from relfit.support.arrays import Array

UNSEEN = "(not yet in the log)"


@dataclass(frozen=True, eq=False)
class Subject:
    account: Account
    exposure: Exposure
    traits: Traits
    aged: bool  # whether the assets' ages are known
    lifetimes: AgeRecords | None = None  # records that are forecast from a fit by age
    durations: Array | None = None  # of a stop log's failures
    only_failed: bool = False  # the assets are those that the log names

    @classmethod
    def of(cls, records: Records, covariates: tuple[str, ...]) -> "Subject":
        if isinstance(records, Totals):
            raise InputError(
                "Totals do not say when the failures came, so they give no forecast that can be tested. Use "
                "`relfit availability --period`, or give the log itself."
            )
        durations = None
        if isinstance(records, Outages):
            exposure, durations = records.by_asset()
        else:
            exposure = by_age(records).by_asset()
        account, only_failed = (
            records.account,
            any(note.code == "no-survivors" for note in records.account.warnings),
        )
        if (
            isinstance(records, Events)
            and account.per == "km"
            and not account.inventory_columns
            and len(exposure) > 1
        ):
            # --length is that of the whole network, and says nothing of any one asset.
            each = replace(exposure, size=np.ones(len(exposure)), serving=exposure.serving / exposure.size)
            account, exposure, only_failed = replace(account, per="asset"), each, True
        traits = Traits.of(account, covariates)
        if not isinstance(records, Events | Outages):
            if covariates:
                raise InputError(
                    "Lifetimes are forecast from one fit by age, which takes no --covariate. Forecast each "
                    "sort with --where, or compare them with `relfit fit --covariate`."
                )
            return cls(account, exposure, traits, account.axis == "age", by_age(records))
        aged = "installed" in account.inventory_columns or (durations is None and account.axis == "age")
        if account.opened is not None:
            exposure = completed(account, exposure)
            # A failure dated on a period's first midnight belongs to that period.
            exposure = replace(exposure, ages=exposure.ages + 0.5 / units.SECONDS[account.unit])
        elif aged:
            # Without dates, each asset's today is the end of its own watch.
            exposure = replace(exposure, origin=exposure.length - exposure.leave)
        if covariates and only_failed and _with_unseen(exposure)[0] is not exposure:
            raise InputError(
                "--covariate is known only for the assets that failed, and many seem not to have. Give an "
                "--inventory that holds it for all of them."
            )
        return cls(account, exposure, traits, aged, None, durations, only_failed and not covariates)

    def projection(self, periods: Periods, level: float) -> tuple[Projection, Array]:
        """From what was known at the periods' `now`. Also each asset's row in its exposure, or −1."""
        known, rows, lifetimes = self.exposure, np.arange(len(self.exposure)), self.lifetimes
        if periods.now < known.length:
            present = known.present(periods.now)
            known, rows = (
                known.until(periods.now),
                np.where(np.isin(rows, present), np.searchsorted(present, rows), -1),
            )
            lifetimes = lifetimes.until(periods.now) if isinstance(lifetimes, Lifetimes) else None
        if not len(known.in_service()):
            raise NoEstimateError(
                "Nothing is in service at the end of the records, so nothing can fail. Check --until."
            )
        if lifetimes is not None:
            return Once(lifetimes, periods, level), rows
        if self.only_failed:
            known, moved = _with_unseen(known)
            rows = np.where(rows < 0, -1, moved[rows])
        return Repeated(known, periods, self.traits), rows


def _with_unseen(known: Exposure) -> tuple[Exposure, Array]:
    """One more row for the assets that have not failed yet, and each asset's new row.

    Their number is Chao's (1987) estimate, from how many have failed just once and just twice.
    """
    counts = known.failures
    once, twice = (np.count_nonzero(counts == times) for times in (1, 2))
    if (unseen := round(once * (once - 1) / (2 * (twice + 1)))) < 3:
        return known, np.arange(len(known))
    seen = known.take(np.flatnonzero(counts))
    rows = np.where(counts > 0, np.cumsum(counts > 0) - 1, len(seen))
    return seen.with_unlisted(UNSEEN, unseen), rows
