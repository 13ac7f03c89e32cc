"""Parts that are as good as new after each failure, so that the gaps between failures are lives."""

import math
from dataclasses import replace

import numpy as np

from relfit.errors import InputError
from relfit.estimates import Note
from relfit.records.account import Account
from relfit.records.exposure import Exposure
from relfit.records.lifetimes import Lifetimes
from relfit.support.arrays import Array
from relfit.support.words import counted

# Gaps are noted as regular if so many standard errors more even than chance, and if their squared coefficient
# of variation is under this share of chance's.
_EVEN, _REGULAR = 2.5, 0.7


def _in_order(events: Exposure) -> tuple[Array, Array]:
    """Each failure's asset and age, by asset and then by age."""
    order = np.lexsort((events.ages, events.asset_of))
    order = np.repeat(order, events.count[order].astype(np.intp))
    return events.asset_of[order], events.ages[order]


def lives_of(events: Exposure, account: Account, resolution: float | None) -> Lifetimes:
    """A row for each gap. The running ones are last, in the order of their assets."""
    assets, ages = _in_order(events)
    if account.per == "km" or (events.size[assets] != 1).any():
        raise InputError(
            "⟦renewed⟧ is for parts that are replaced whole, and a length or a pooled fleet is not one. "
            "Leave it out, or name each part with ⟦column asset=NAME⟧."
        )
    first = np.diff(assets, prepend=-1) != 0
    latest = events.entry.copy()
    latest[assets] = ages
    gaps = np.append(
        ages - np.where(first, events.entry[assets], np.roll(ages, 1)), np.maximum(events.leave - latest, 0)
    )
    units, running = np.append(assets, np.arange(len(events))), np.arange(len(gaps)) >= len(ages)
    # A part that was already there when the watch began has no known age. Only its successors count.
    unseen = np.append(first, events.failures == 0) & ((events.entry > 0) | (account.axis != "age"))[units]
    at_once = ~running & ~unseen & (gaps <= 0)
    if at_once.any() and resolution is None:
        raise InputError(
            "Two failures of one asset come at the same time, so a new part lasted no time at all. If they "
            "are copies, give ⟦dedupe⟧; if times were rounded, give ⟦resolution⟧."
        )
    upper = np.where(running | unseen, np.inf, np.where(at_once, resolution or 0.0, gaps))
    account = replace(account, kind="lifetimes", per="unit", axis="age", opened=None)
    account = account.remarked("Each failure leaves its asset as good as new, so the gaps are the lives.")
    if unseen.any():
        account = account.remarked(
            f"The ages of {counted(events.size[units[unseen]].sum(), 'part')} are unknown when the watch "
            "begins, so their first gaps are left out."
        )
    assert events.serving is not None
    return Lifetimes(
        account,
        events.attributes and events.attributes.take(units),
        gaps,
        upper,
        events.size[units],
        np.where(unseen, gaps, 0.0),
        retired=~running | (events.serving[units] == 0),
        assets=None if events.names is None else events.names[units],
    )


def regular_gap_notes(events: Exposure, account: Account) -> list[Note]:
    """By Greenwood's (1946) statistic: under any steady rate, an asset's gaps are uniform spacings."""
    if account.per == "km" or (events.count != 1).any():
        return []
    assets, ages = _in_order(events)
    within = np.diff(assets) == 0
    count, total, squares = (np.bincount(assets[1:][within], np.diff(ages)[within] ** n) for n in range(3))
    told = (count > 1) & (total > 0)
    m = count[told]
    # Each asset's squared coefficient of variation, less its mean by chance, and its variance.
    own, usual = m * squares[told] / total[told] ** 2 - 1, (m - 1) / (m + 1)
    variance = 4 * m**2 * (m - 1) / ((m + 1) ** 2 * (m + 2) * (m + 3))
    if not (m @ (usual - own) > _EVEN * math.sqrt(m**2 @ variance) and m @ own < _REGULAR * (m @ usual)):
        return []
    text = (
        "Failures come at more even gaps than chance gives, as when a part wears out and is replaced. This "
        "answer takes a repair to leave the asset as it was. If it leaves it as good as new, give ⟦renewed⟧."
    )
    return [Note("gaps-regular", text)]
