"""Periods in which failures seem not to have been recorded, and which would pass for a rise or a swing."""

import numpy as np

from relfit.forecasting.periods import PER_YEAR, Periods
from relfit.support.arrays import Array

_THIN, _LEAST_EXPECTED = 0.25, 12


def unrecorded(periods: Periods, counts: Array, offsets: Array) -> Array:
    """Which past periods have under a quarter of the rate that follows them: at the start, or whole years.

    Where there may be a season, whole years are compared.
    """
    yearly = periods.days is not None and periods.days[periods.past] - periods.days[0] > np.timedelta64(
        1400, "D"
    )
    found = np.zeros(periods.past, bool)
    if periods.seasons is not None and not yearly:
        return found
    size = PER_YEAR[periods.per] if yearly else max(periods.past // 12, 1)
    block = (periods.past - 1 - np.arange(periods.past)) // size  # 0 is the latest
    seen, exposed = (np.bincount(block, values) for values in (counts, offsets))
    rates, usual = seen / np.maximum(exposed, 1e-300), np.zeros(len(seen))
    thin, later = np.zeros(len(seen), bool), list[float]()
    for index in np.flatnonzero(exposed > 0):
        usual[index] = np.median(later[-5:]) if len(later) > 1 else 0.0
        thin[index] = rates[index] < _THIN * usual[index]
        later += [] if thin[index] else [rates[index]]
    lead = np.logical_and.accumulate((thin | (exposed == 0))[::-1])[::-1]
    inside = thin & ~lead & yearly & (usual * exposed >= _LEAST_EXPECTED)
    # A first year that is not whole may just be a quiet season.
    seasonal = (
        yearly
        and lead.sum() == 1
        and np.diff(periods.edges)[: periods.past][block == block[0]].sum() < 0.95 * size * periods.ahead[1]
    )
    if seasonal or usual[lead] @ exposed[lead] < _LEAST_EXPECTED:
        lead[:] = False
    elif rates[first := int(lead.argmax()) - 1] < 0.75 * usual[first]:
        # Recording began part of the way through this one.
        lead[first] = True
    return np.asarray((lead | inside)[block] & (offsets > 0))
