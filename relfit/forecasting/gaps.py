"""Periods whose count would pass for a trend or for overdispersion, though it is only not all recorded."""

from collections.abc import Iterator

import numpy as np

from relfit.estimates import Note
from relfit.forecasting.frailty import USUAL_SHAPE
from relfit.forecasting.periods import PER_YEAR, Periods
from relfit.forecasting.watches import Watches
from relfit.support.arrays import Array

# A stretch is thin with under this share of the median rate of the next few, and where chance cannot be why.
_THIN, _FOLLOWING, _LEAST_EXPECTED = 0.25, 5, 12
_PARTLY = 0.75  # of that rate, in the stretch in which recording began
# Stretches are years once there are nearly four, and otherwise twelfths of the record.
_YEARLY, _STRETCHES = np.timedelta64(1400, "D"), 12
_WHOLE_YEAR = 0.95


def short_first_year(periods: Periods) -> Array:
    """Which past period is only part of a year, and so has only some of the seasons; if others are left."""
    short = periods.per == "year" and periods.past > 3 and periods.edges[1] < _WHOLE_YEAR * periods.ahead[1]
    return np.asarray((np.arange(periods.past) == 0) & short)


def _expected(periods: Periods, watches: Watches, size: Array) -> Array:
    """Each period's failures if every asset kept its own rate, drawn towards that of all."""
    lengths = np.diff(periods.edges)[None, : periods.past]
    exposure, failures = size * watches.total(lengths.repeat(watches.kinds, axis=0)), watches.failures()
    frailty = (USUAL_SHAPE + failures) / (USUAL_SHAPE + exposure * failures.sum() / exposure.sum())
    return np.asarray((watches.in_service(frailty * size) * lengths).sum(axis=0))


def unrecorded(periods: Periods, watches: Watches, size: Array) -> Array:
    """Which past periods are in a thin stretch: at the start of the record, or a whole year within it."""
    yearly = periods.days is not None and periods.days[periods.past] - periods.days[0] > _YEARLY
    if periods.seasons is not None and not yearly:
        return np.zeros(periods.past, bool)
    counts, expected = watches.failures_by_period().sum(axis=0), _expected(periods, watches, size)
    expected[expected < 1e-9 * expected.sum()] = 0
    length = PER_YEAR[periods.per] if yearly else max(periods.past // _STRETCHES, 1)
    stretch = (periods.past - 1 - np.arange(periods.past)) // length  # 0 is the latest
    seen, exposed = (np.bincount(stretch, values) for values in (counts, expected))
    rates, usual = seen / np.maximum(exposed, 1e-300), np.zeros(len(seen))
    thin, later = np.zeros(len(seen), bool), list[float]()
    for index in np.flatnonzero(exposed > 0):
        if len(later) > 1:
            usual[index] = np.median(later[-_FOLLOWING:])
        elif later and index + 1 < len(rates):
            # One stretch alone may be a bad one, so those before must agree.
            usual[index] = min(later[0], np.median(rates[index + 1 :]))
        thin[index] = rates[index] < _THIN * usual[index]
        later += [] if thin[index] else [rates[index]]
    lead = np.logical_and.accumulate((thin | (exposed == 0))[::-1])[::-1]
    inside = thin & ~lead & yearly & (usual * exposed >= _LEAST_EXPECTED)
    # A first year that is not whole may just be a quiet season.
    first_length = np.diff(periods.edges)[: periods.past][stretch == stretch[0]].sum()
    seasonal = yearly and lead.sum() == 1 and first_length < _WHOLE_YEAR * length * periods.ahead[1]
    if seasonal or usual[lead] @ exposed[lead] < _LEAST_EXPECTED:
        lead[:] = False
    elif rates[first := int(lead.argmax()) - 1] < _PARTLY * usual[first]:
        lead[first] = True
    return np.asarray((lead | inside)[stretch] & (expected > 0))


def gap_notes(periods: Periods, missing: Array) -> Iterator[Note]:
    runs = np.flatnonzero(np.diff(np.concatenate([[0], missing, [0]]))).reshape(-1, 2)
    for first, end in runs[:4].tolist():
        text = (
            f"There are far fewer failures in {' to '.join(map(str, periods.bounds(first, end)))} than "
            "afterwards, "
            "as when they were not recorded. That time is left out of the forecast and its back-tests."
        )
        yield (
            Note("records-gap", text)
            if first
            else Note("window-doubtful", f"{text} If the records really begin later, give ⟦since⟧.")
        )
