"""Parts that are as good as new after each failure, so that the gaps between failures are lives."""

import math
from dataclasses import replace

import numpy as np

from relfit.errors import InputError
from relfit.estimates import Note
from relfit.records.account import Account
from relfit.records.attributes import Labels, WithCauses
from relfit.records.exposure import Exposure
from relfit.records.lifetimes import Lifetimes
from relfit.support.words import counted

# Gaps are noted as regular if so many standard errors more even than chance, and if their squared coefficient
# of variation is under this share of chance's.
_EVEN, _REGULAR = 2.5, 0.7


def lives_of(
    watches: Exposure, account: Account, resolution: float | None, causes: Labels | None = None
) -> Lifetimes:
    """A row for each gap between failures, and for each watch that the gap runs through; in the watches'
    order.
    """
    failures = np.repeat(np.arange(len(watches.ages)), watches.count.astype(np.intp))
    if account.per == "km" or (watches.size[watches.asset_of] != 1).any():
        raise InputError(
            "⟦renewed⟧ is for parts that are replaced whole, and a length or a pooled fleet is not one. "
            "Leave it out, or name each part with ⟦column asset=NAME⟧."
        )
    # A row ends at a failure, or where its watch does.
    watch, failure = (
        np.append(watches.asset_of[failures], np.arange(len(watches))),
        np.append(failures, np.full(len(watches), -1)),
    )
    end = np.append(watches.ages[failures], watches.leave)
    order = np.lexsort((end, failure < 0, watches.entry[watch], watches.asset_codes[watch]))
    watch, failure, end = watch[order], failure[order], end[order]
    failed, opens = failure >= 0, np.diff(watch, prepend=-1) != 0
    start = np.where(opens, watches.entry[watch], np.roll(end, 1))
    # A part that was already there when watching began, or began again, has no known age.
    begins = (np.diff(watches.asset_codes[watch], prepend=-1) != 0) | (
        opens & (start > np.roll(end, 1) * (1 + 1e-9))
    )
    first = np.maximum.accumulate(np.arange(len(end)) * (begins | np.roll(failed, 1)))
    unseen = begins[first] & ((start[first] > 0) | (account.axis != "age"))
    entry, lower = start - start[first], np.maximum(end, start) - start[first]
    at_once = failed & ~unseen & (lower <= 0)
    if at_once.any() and resolution is None:
        raise InputError(
            "Two failures of one asset come at the same time, so a new part lasted no time at all. If they "
            "are copies, give ⟦dedupe⟧; if times were rounded, give ⟦resolution⟧."
        )
    account = replace(account, kind="lifetimes", per="unit", axis="age", opened=None)
    account = account.remarked("Each failure leaves its asset as good as new, so the gaps are the lives.")
    if unseen.any():
        parts = counted(watches.size[watch[unseen & begins]].sum(), "part")
        account = account.remarked(
            f"The ages of {parts} are unknown when the watch begins, so their gaps are left out."
        )
    assert watches.serving is not None and watches.names is not None
    attributes = watches.attributes and watches.attributes.take(watch)
    return Lifetimes(
        account,
        WithCauses.of(attributes, causes, np.where(unseen, -1, failure))
        if attributes and causes
        else attributes,
        lower,
        np.where(failed & ~unseen, np.where(at_once, resolution or 0.0, lower), np.inf),
        watches.size[watch],
        np.where(unseen, lower, entry),
        retired=failed | (watches.serving[watch] == 0),
        assets=watches.names[watch],
    )


def regular_gap_notes(events: Exposure, account: Account) -> list[Note]:
    """By Greenwood's (1946) statistic: under any steady rate, an asset's gaps are uniform spacings."""
    if account.per == "km" or (events.count != 1).any():
        return []
    order = np.lexsort((events.ages, events.asset_of))
    assets, ages = events.asset_of[order], events.ages[order]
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
