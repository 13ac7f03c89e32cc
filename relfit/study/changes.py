"""What an update or undo changed, and a study's history."""

import math
from dataclasses import dataclass

import numpy as np

from relfit.bayes.belief import Belief
from relfit.bayes.fleet import Asked, belief_summary
from relfit.bayes.posteriors import Posteriors, posteriors_of
from relfit.records.account import Account
from relfit.records.totals import Totals
from relfit.results import Note, Result, Row, flat
from relfit.study.state import State
from relfit.support.words import counted, number, plain, quoted

# Each asset is tried at every update, so the bar is set well above the usual 5%.
_SURPRISING = 0.01
_MOST_ASSETS_SHOWN = 200


def estimates(totals: Totals, state: State) -> Posteriors:
    return posteriors_of(totals, state.stored_prior(), state.estimator)


def _headline(belief: Belief, level: float) -> Row:
    availability = None
    if belief.has_availability:
        lower, upper = belief.availability.interval(level)
        availability = {"mean": belief.availability.mean(), "lower": lower, "upper": upper}
    counts = {name: getattr(belief, name) for name in ("failures", "uptime", "repairs", "downtime")}
    return counts | {"failure": belief.failure._summary(level), "availability": availability}


def snapshot(posteriors: Posteriors | None, level: float) -> Row | None:
    """The estimates at one moment: pooled, and for each asset of a fleet small enough to list."""
    if posteriors is None or posteriors.totals is None:
        return None
    totals, account = posteriors.totals, posteriors.totals.account
    listed = (
        totals.counts is not None
        and account.kind in ("outages", "totals")
        and len(totals.assets) <= _MOST_ASSETS_SHOWN
    )
    names = totals.assets.tolist() if listed else []
    summary = totals._summary()
    return {
        "data": {
            key: summary[key] for key in ("kind", "unit", "exposure_unit", "window", "failures", "exposure")
        },
        "pooled": belief_summary(posteriors.pooled, Asked(level)),
        "assets": {name: _headline(posteriors.of_asset(index), level) for index, name in enumerate(names)},
    }


def surprises(before: Posteriors | None, after: Posteriors) -> list[Row]:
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
        rate = (before.prior if index[row] < 0 else before.of_asset(int(index[row]))).failure
        chance = 1 - rate.chance_of_at_most(failures[row] - 1, uptime[row]) if rate.proper else math.nan
        if chance < _SURPRISING:
            found.append(
                {
                    "asset": new.assets[row],
                    "failures": int(failures[row]),
                    "expected": rate.mean() * uptime[row],
                    "chance": chance,
                }
            )
    return sorted(found, key=lambda item: item["chance"])


def surprise_note(item: Row) -> Note:
    chance = "under 0.01%" if item["chance"] < 1e-4 else f"{number(100 * item['chance'], 2)}%"
    text = (
        f"{quoted(item['asset'])} had {plain(item['failures'])} new failures where its record led one to "
        f"expect {number(item['expected'], 2)} (chance {chance}). Look at it: its estimate still averages "
        "over the better past."
    )
    return Note("surprising", text)


@dataclass(frozen=True, eq=False, repr=False)
class Update(Result):
    """Rows added, changed and unchanged by one import, with the estimates before and after.

    For an undo, the counts are those of the import taken back.
    """

    _entry: Row
    before: Row | None
    after: Row | None
    surprises: tuple[Row, ...]
    notes: tuple[Note, ...]
    _paths: tuple[str, ...]
    undone: bool = False
    _account: Account | None = None

    @property
    def added(self) -> int:
        return int(self._entry["added"])

    @property
    def changed(self) -> int:
        return int(self._entry["changed"])

    @property
    def unchanged(self) -> int:
        return int(self._entry["unchanged"])

    def _content(self) -> Row:
        shown = {
            key: self._entry[key] for key in ("import", "sources", "added", "changed", "unchanged", "data")
        }
        return shown | {
            "undone": self.undone,
            "before": self.before,
            "after": self.after,
            "surprises": self.surprises,
            "notes": self.notes,
        }

    def _tables(self) -> dict[str, list[Row]]:
        moments = [
            (name, moment) for name, moment in (("before", self.before), ("after", self.after)) if moment
        ]
        return {
            "pooled": [{"when": name} | flat(moment["pooled"]) for name, moment in moments],
            "assets": [
                {"when": name, "asset": asset} | flat(row)
                for name, moment in moments
                for asset, row in moment["assets"].items()
            ],
            "surprises": list(self.surprises),
            "set_aside": self._entry["data"]["set_aside"] if self._entry["data"] else [],
        }

    def _inputs(self) -> tuple[str, ...]:
        return self._paths

    def __repr__(self) -> str:
        return (
            f"<{'Undo' if self.undone else 'Update'}: {self.added} added, {self.changed} changed, "
            f"{self.unchanged} unchanged>"
        )


@dataclass(frozen=True, eq=False, repr=False)
class History(Result):
    """Every import in order, with the pooled estimates that it left."""

    imports: tuple[Row, ...]
    _paths: tuple[str, ...]

    def _content(self) -> Row:
        return {"imports": self.imports, "notes": []}

    def _tables(self) -> dict[str, list[Row]]:
        return {
            "imports": [
                flat(entry) | {"files": ", ".join(s["name"] for s in entry["sources"])}
                for entry in self.imports
            ]
        }

    def _inputs(self) -> tuple[str, ...]:
        return self._paths

    def __repr__(self) -> str:
        return f"<History of {counted(len(self.imports), 'import')}>"
