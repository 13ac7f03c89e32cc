"""What an update or undo changed, and a study's history."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from relfit.errors import InputError, NoEstimateError
from relfit.estimates import Fields, Note
from relfit.fitting.analysis import Analysis, Questions
from relfit.fitting.compare import plan_with_prior
from relfit.fitting.fit import solve
from relfit.fitting.outlook import Outlook
from relfit.fitting.priors.stated import LifePrior
from relfit.records.account import Account
from relfit.records.base import AgeRecords, Records
from relfit.records.totals import Totals
from relfit.repairable.posteriors import Posteriors, posteriors_of
from relfit.results import Result
from relfit.study.corrections import RowChange
from relfit.study.entries import Entry, Import, LifeBelief, Snapshot
from relfit.study.state import State
from relfit.support.words import counted, number, plain, quoted

# Each asset is tried at every update, so the bar is set well above the usual 5%.
_SURPRISING = 0.01


def estimates(totals: Totals, state: State) -> Posteriors:
    return posteriors_of(totals, state.stored_prior(), state.estimator)


def life_belief(records: Records, prior: LifePrior, level: float) -> tuple[LifeBelief | None, Sequence[Note]]:
    """With the doubts about the prior. Records that leave it improper are stored all the same."""
    if not isinstance(records, AgeRecords):
        raise InputError(
            f"Ranges and saved fits are priors for lives, and this study holds {records.kind}. Give "
            "⟦prior mtbf=500,mttr=2⟧ with ⟦worth⟧, or another fleet's records."
        )
    ((family, method), *_), questions = plan_with_prior(
        None, Questions(level=level, prior=prior), records.account
    )
    try:
        fit = solve(Analysis(records, questions), family, method, lambda _: Outlook())
    except NoEstimateError as error:
        return None, [
            Note("prior-unused", f"The study keeps the prior, but has no life from it yet. {error}")
        ]
    assert fit.prior is not None
    free = {name: fit.parameters[name] for name in fit.solution.coordinates.names}
    return LifeBelief(fit.model.name, free, fit.quantile(0.1), fit.quantile(0.5), fit.prior), fit.prior_notes


class Surprise(Fields):
    asset: str
    failures: int
    expected: float
    chance: float


def surprises(before: Posteriors | None, after: Posteriors) -> list[Surprise]:
    """Assets whose new failures their earlier posterior gave under a 1% chance of reaching."""
    old, new = before.totals if before else None, after.totals
    if before is None or old is None or new is None or old.counts is None or new.counts is None:
        return []
    assert old.uptime is not None and new.uptime is not None
    place = dict(zip(old.assets.tolist(), range(len(old.assets)), strict=True))
    index = np.array([place.get(name, -1) for name in new.assets.tolist()])
    failures = new.counts - np.where(index < 0, 0, old.counts[index])
    uptime = new.uptime - np.where(index < 0, 0, old.uptime[index])
    found = []
    # One failure is no pattern, however unlikely it was; and a late entry for an old period has no new
    # uptime.
    for row in np.flatnonzero((failures >= 2) & (uptime > 0)).tolist():
        rate = (before.prior if index[row] < 0 else before.of_assets(index[[row]])[0]).failure
        chance = 1 - rate.chance_of_at_most(failures[row] - 1, uptime[row]) if rate.proper else math.nan
        if chance < _SURPRISING:
            found.append(Surprise(new.assets[row], int(failures[row]), rate.mean() * uptime[row], chance))
    return sorted(found, key=lambda item: item.chance)


def surprise_note(item: Surprise) -> Note:
    chance = "under 0.01%" if item.chance < 1e-4 else f"{number(100 * item.chance, 2)}%"
    text = (
        f"{quoted(item.asset)} had {plain(item.failures)} new failures where its record led one to "
        f"expect {number(item.expected, 2)} (chance {chance}). Look at it: the estimates here are long-run "
        "ones, and `relfit availability` gives its rate now."
    )
    return Note("surprising", text)


class RowCounts(Fields):
    added: int
    changed: int
    unchanged: int
    removed: int


@dataclass(frozen=True, eq=False, repr=False)
class Update(Result, shown_by="study"):
    """Rows added, changed and unchanged by one import, with the estimates before and after.

    For an undo, the counts are those of the import taken back.
    """

    entry: Entry
    before: Snapshot | None
    after: Snapshot | None
    surprises: tuple[Surprise, ...]
    notes: tuple[Note, ...]
    _paths: tuple[str, ...]
    undone: bool = False
    account: Account | None = None
    # What a replacement did to each row, or the stored rows that a plain update found missing.
    rows: tuple[RowChange, ...] = ()
    dry_run: bool = False
    posteriors: Posteriors | None = None
    inventory: RowCounts | None = None

    @property
    def stored(self) -> bool:
        return not self.dry_run

    @property
    def moments(self) -> dict[str, Snapshot]:
        """`before` and `after`, unless the study was empty then."""
        return {name: moment for name, moment in (("before", self.before), ("after", self.after)) if moment}

    @property
    def added(self) -> int:
        return self.entry.added

    @property
    def changed(self) -> int:
        return self.entry.changed

    @property
    def unchanged(self) -> int:
        return self.entry.unchanged

    @property
    def removed(self) -> int:
        return self.entry.removed

    @property
    def inputs(self) -> tuple[str, ...]:
        return self._paths

    def __repr__(self) -> str:
        return (
            f"<{'Undo' if self.undone else 'Update'}: {self.added} added, {self.changed} changed, "
            f"{self.unchanged} unchanged, {self.removed} removed>"
        )


@dataclass(frozen=True, eq=False, repr=False)
class History(Result, shown_by="study"):
    """Every import in order, with the pooled estimates that it left."""

    imports: tuple[Import, ...]
    _paths: tuple[str, ...]

    @property
    def inputs(self) -> tuple[str, ...]:
        return self._paths

    def __repr__(self) -> str:
        return f"<History of {counted(len(self.imports), 'import')}>"
