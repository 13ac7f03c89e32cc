"""Whether the failure rate after a date differs from that before it."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from relfit.errors import InputError, NoEstimateError
from relfit.estimates import SIGNIFICANCE, Estimate, Fields
from relfit.records.base import whole_if_so
from relfit.records.ledger import Ledger, Log
from relfit.support.arrays import Array

_SPANS = 12  # on each side, in which counts may swing
_LEAST_EXPECTED = 3  # failures in a span, which are joined until they expect so many


class Side(Fields):
    """As counted."""

    failures: float
    uptime: float
    downtime: float
    mtbf: float
    availability: float


class Ratio(Fields):
    """The failure rate after over that before. `verdict` is fell, rose or unclear."""

    ratio: Estimate
    verdict: str
    p_value: float
    overdispersion: float
    before: Side
    after: Side


class BeforeAfter(Ratio):
    """Of the assets that were changed, each of them, and the `others` together."""

    date: str | float
    assets: dict[str, Ratio]
    others: Ratio | None
    left_out: list[str]


def _side(ledger: Ledger, rows: Array, spans: slice) -> Side:
    failures, up = (float(own[rows, spans].sum()) for own in (ledger.failures, ledger.uptime))
    down = math.nan if ledger.downtime is None else float(ledger.downtime[rows, spans].sum())
    return Side(whole_if_so(failures), up, down, up / failures if failures else math.nan, up / (up + down))


def _pearson(counts: Array, expected: Array, most: int) -> tuple[float, int]:
    """χ² about each side's own level, in at most so many cells a side; and its degrees of freedom."""
    statistic, dof = 0.0, 0
    for own, due in zip(counts.reshape(2, -1), expected.reshape(2, -1), strict=True):
        due = due * own.sum() / due.sum()
        cells = max(min(int(own.sum() // _LEAST_EXPECTED), most), 1)
        cell = np.minimum((np.cumsum(due) - due / 2) * cells // max(due.sum(), 1e-300), cells - 1).astype(int)
        own, due = np.bincount(cell, own), np.bincount(cell, due)
        statistic += float(((own - due)[due > 0] ** 2 / due[due > 0]).sum())
        dof += max(int(np.count_nonzero(due)) - 1, 0)
    return statistic, dof


def _overdispersion(counts: Array, expected: Array) -> tuple[float, int]:
    """With its degrees of freedom; 1 if chance explains the swings. Slow ones show in full only in long
    cells.
    """
    fine, coarse = (_pearson(counts, expected, most) for most in (_SPANS, _SPANS // 3))
    if not fine[1] or special.chdtrc(fine[1], fine[0]) >= SIGNIFICANCE:
        return 1.0, 0
    return max((statistic / dof, dof) for statistic, dof in (fine, coarse))


def _on_both_sides(ledger: Ledger, rows: Array) -> Array:
    times = ledger.uptime[rows].reshape(len(rows), 2, _SPANS).sum(axis=2)
    return np.asarray((times > 0).all(axis=1))


def _ratio(ledger: Ledger, rows: Array, level: float) -> Ratio | None:
    """Of two gamma beliefs from Jeffreys' prior, which is a scaled F. Each asset is set against itself, so
    one that ran on only one side of the date tells nothing.
    """
    rows = rows[_on_both_sides(ledger, rows)]
    counts, times = ledger.failures[rows], ledger.uptime[rows]
    if not counts.any():
        return None
    expected = (counts.sum(axis=1) / times.sum(axis=1)) @ times
    dispersion, dof = _overdispersion(counts.sum(axis=0), expected)
    tail = (1 - level) / 2
    # Since that is itself estimated, widen as Student's t would.
    widened = dispersion * (special.stdtrit(dof, tail) / special.ndtri(tail)) ** 2 if dof else 1.0
    (first, second), due = (own.reshape(2, -1).sum(axis=1) for own in (counts.sum(axis=0), expected))
    a, b = first / widened + 0.5, second / widened + 0.5
    scale = float(b / a * due[0] / due[1])
    lower, value, upper = (scale * special.fdtri(2 * b, 2 * a, [tail, 0.5, 1 - tail])).tolist()
    below = float(special.fdtr(2 * b, 2 * a, 1 / scale))
    return Ratio(
        Estimate(value, value * math.sqrt(1 / a + 1 / b), lower, upper),
        "fell" if upper < 1 else "rose" if lower > 1 else "unclear",
        2 * min(below, 1 - below),
        dispersion,
        _side(ledger, rows, slice(_SPANS)),
        _side(ledger, rows, slice(_SPANS, None)),
    )


def before_after(log: Log, moment: float, changed: Sequence[int], level: float) -> BeforeAfter:
    """`moment` is on the window's clock."""
    if not 0 < moment < log.length:
        window = " to ".join(map(str, log.account.window or ()))
        raise InputError(
            f"⟦change⟧ must lie inside the window, {window}, so that there is a before and an after."
        )
    edges = np.append(
        np.linspace(0, moment, _SPANS, endpoint=False), np.linspace(moment, log.length, _SPANS + 1)
    )
    ledger, rows = Ledger.of(log, edges), np.array(changed, np.intp)
    if (whole := _ratio(ledger, rows, level)) is None:
        raise NoEstimateError(
            "No asset that ran both before and after the ⟦change⟧ has a failure, so there is nothing to "
            "compare. Check the date and the assets."
        )
    each = {str(log.assets[row]): _ratio(ledger, np.array([row]), level) for row in rows}
    return BeforeAfter(
        **whole,
        date=log.account.day(moment),
        assets={name: own for name, own in each.items() if own},
        others=_ratio(ledger, np.setdiff1d(np.arange(len(log.assets)), rows), level),
        left_out=log.assets[rows[~_on_both_sides(ledger, rows)]].tolist(),
    )
