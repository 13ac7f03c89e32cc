"""A saved forecast beside what then happened."""

import math
import os
from typing import Any

import numpy as np

from relfit.errors import InputError
from relfit.estimates import Estimate, Fields, Json, Note
from relfit.forecasting.portfolio import UNSEEN, Portfolio
from relfit.models.saved import read_document, reading_saved
from relfit.records.base import whole_if_so
from relfit.records.exposure import UNLISTED
from relfit.stats.counts import count_estimate, excess_of
from relfit.support import units
from relfit.support.arrays import Array
from relfit.support.files import PathLike
from relfit.support.words import counted, listed, number

_WORST = (0.02, 0.1)  # shares of the size
_SLACK = 3601.0  # seconds, for a change of the clocks


class CheckedPeriod(Fields):
    start: str
    end: str
    observed: float
    failures: Estimate


class CheckedList(Fields):
    """The old forecast's worst assets, or those that it would have renewed."""

    name: str
    assets: int
    size: float
    expected: float
    observed: float


class Against(Fields):
    """Over the old forecast's periods that are now whole, and on its assets."""

    source: str
    level: float
    observed: float
    failures: Estimate
    periods: list[CheckedPeriod]
    listed: list[CheckedList]


def _total(old: Json, periods: list[Estimate]) -> Estimate:
    """Of its first periods. Any two of them are taken to share as much as the whole horizon's variance
    implies.
    """
    if len(periods) in (1, len(old["periods"])):
        return periods[0] if len(periods) == 1 else Estimate.from_json(old["total"])
    every, own = (
        np.array([float(period["failures"]["stderr"]) for period in old["periods"]]),
        np.array([e.stderr for e in periods]),
    )
    shared = np.clip(
        (float(old["total"]["stderr"]) ** 2 - every @ every) / max(every.sum() ** 2 - every @ every, 1e-300),
        0,
        1,
    )
    mean, sd = sum(e.value for e in periods), math.sqrt((1 - shared) * own @ own + shared * own.sum() ** 2)
    limits = count_estimate(np.array(mean), np.array(excess_of(mean, sd)), float(old["level"]))
    return Estimate(mean, sd, whole_if_so(float(limits.lower)), whole_if_so(float(limits.upper)))


def _lists(old: Json, share: float, came: Array, named: Array) -> list[CheckedList]:
    size, expected = (
        np.array(own, float)
        for own in zip(*((a["size"], a["failures"]["value"]) for a in old["assets"]), strict=True)
    )
    wanted = {f"worst {part:.0%}": np.cumsum(size) <= part * size.sum() for part in _WORST}
    if old.get("renewal"):
        chosen = set(old["renewal"]["assets"])
        wanted["to renew"] = np.array([asset["asset"] in chosen for asset in old["assets"]])
    return [
        CheckedList(
            name,
            int(rows.sum()),
            float(size[rows].sum()),
            share * float(expected[rows].sum()),
            whole_if_so(came[rows].sum()),
        )
        for name, own in wanted.items()
        if (rows := own & named).any()
    ]


def _clock(portfolio: Portfolio, day: Any, later: int = 0) -> float:
    account = portfolio.account
    assert account.opened is not None
    return float(
        ((np.datetime64(day, "D").astype(float) + later) * units.DAY - account.opened)
        / units.SECONDS[account.unit]
    )


def against_of(path: PathLike, portfolio: Portfolio) -> tuple[Against, list[Note]]:
    name, old, exposure = os.path.basename(path), read_document(path, "forecast"), portfolio.exposure
    if not {"per", "periods", "assets", "total"} <= set(old):
        raise InputError(
            f"{name} is another command's result. ⟦against⟧ takes what `relfit forecast` gave with ⟦json⟧."
        )
    with reading_saved(name, "forecast"):
        if (
            portfolio.account.opened is None
            or math.isnan(exposure.length)
            or not isinstance(old["periods"][0]["start"], str)
        ):
            raise InputError(f"⟦against⟧ needs dates, both in {name} and in these records.")
        slack = _SLACK / units.SECONDS[portfolio.account.unit]
        spans = [
            (_clock(portfolio, own["start"]), _clock(portfolio, own["end"], 1)) for own in old["periods"]
        ]
        whole = sum(end <= exposure.length + slack for _, end in spans)
        if not whole or spans[0][0] < -slack:
            first = old["periods"][0]
            raise InputError(
                f"{name} begins with {first['start']} to {first['end']}, which these records do not cover. "
                "Give the later export, and check ⟦since⟧ and ⟦until⟧."
            )
        places = {asset["asset"]: place for place, asset in enumerate(old["assets"])}
        # Where the old log named only some assets, its last row stands for all the others.
        rest = places.get(UNSEEN, places.get(UNLISTED, -1))
        names = [""] * len(exposure) if exposure.names is None else exposure.names.tolist()
        rows = np.array([places.get(own, rest) for own in names])
        if not (known := bool((rows >= 0).any())) and portfolio.lifetimes is None:
            raise InputError(
                f"No asset of {name} is in these records. Check that both are of the same assets."
            )
        edges = np.array([spans[0][0], *(end for _, end in spans[:whole])])
        period = np.searchsorted(edges, exposure.clock) - 1
        later = (period >= 0) & (period < whole) & ((rows[exposure.asset_of] >= 0) | (not known))
        counts = np.bincount(period[later], exposure.count[later], whole)
        periods = [
            CheckedPeriod(
                str(own["start"]), str(own["end"]), whole_if_so(count), Estimate.from_json(own["failures"])
            )
            for own, count in zip(old["periods"], counts, strict=False)
        ]
        total = _total(old, [own.failures for own in periods])
        share, came = (
            total.value / max(float(old["total"]["value"]), 1e-300),
            np.zeros(len(old["assets"]) + 1),
        )
        np.add.at(came, rows[exposure.asset_of[later]], exposure.count[later])
        # An asset that has since been replaced or retired had less time to fail.
        stayed = exposure.origin + exposure.entry <= edges[0] + slack
        stayed &= (exposure.origin + exposure.leave >= edges[-1] - slack) | (not exposure.repeats)
        present = np.isin(np.arange(len(old["assets"])), [*rows[stayed], rest])
        lists = _lists(old, share, came[:-1], present) if known else []
        notes = []
        lost = share * sum(
            float(asset["failures"]["value"])
            for asset, there in zip(old["assets"], present, strict=True)
            if not there
        )
        if known and lost > 0.005 * total.value:
            text = (
                f"{counted((~present).sum(), 'asset')} of {name} have since been retired or replaced, or "
                f"are not in these records. It forecast {number(lost, 2)} failures for them, which may not "
                "have had the time to come. They are in its totals, but not in its lists."
            )
            notes.append(Note("assets-gone", text))
        if sorted(old["data"]["where"]) != sorted(portfolio.account.where):
            text = (
                f"{name} was made with other filters ({listed(old['data']['where']) or 'none'}), so it may "
                "count other failures."
            )
            notes.append(Note("assets-gone", text))
        return Against(name, float(old["level"]), whole_if_so(counts.sum()), total, periods, lists), notes
