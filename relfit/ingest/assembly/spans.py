"""Several rows for one unit, each entering no earlier than the last one left."""

from dataclasses import replace

import numpy as np

from relfit.records.events import Events
from relfit.records.exposure import Exposure
from relfit.records.lifetimes import Lifetimes
from relfit.support.arrays import Array, constant


def continued(names: Array, entry: Array, leave: Array) -> Array | None:
    """Which rows have a later one of the same unit; None if there are none, or if any overlap."""
    codes = np.unique(names, return_inverse=True)[1]
    order = np.lexsort((leave, entry, codes))
    same = (np.diff(codes[order]) == 0) & (names[order[1:]] != "")
    earlier, later = order[:-1][same], order[1:][same]
    if not same.any() or (entry[later] < leave[earlier] * (1 - 1e-9)).any():
        return None
    return np.isin(np.arange(len(names)), earlier)


def of_spans(lives: Lifetimes, fails_once: bool) -> Lifetimes | Events:
    """Only a unit's last row can be running. If it goes on after a failure, the failures are repeated."""
    if lives.assets is None or not lives.entry.any() or (lives.count != 1).any():
        return lives
    leave = np.where(lives.failed, lives.upper, lives.lower)
    if (going_on := continued(lives.assets, lives.entry, leave)) is None:
        return lives
    account = lives.account.remarked("Rows of one asset follow each other, and are taken as its one history.")
    if fails_once or not (going_on & lives.failed).any():
        return replace(
            lives, account=account, retired=going_on if lives.retired is None else going_on | lives.retired
        )
    rows = np.flatnonzero(leave > lives.entry)
    failed, ones = np.flatnonzero(lives.failed), constant(1.0, len(leave))
    ages, length = (lives.lower[failed] + leave[failed]) / 2, float(leave.max())
    watched = Exposure(
        lives.assets, 0 * ones, lives.entry, leave, ones, ones * ~going_on, failed, ages, ones[failed], length
    )
    rows = np.union1d(rows, failed)
    return Events(
        replace(account, kind="events", per="asset"),
        lives.attributes and lives.attributes.take(rows),
        watched.take(rows),
        lives.resolution,
        in_spans=True,
        causes=lives.attributes and lives.attributes.take(failed),
    )
