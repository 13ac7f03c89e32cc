"""Reliability and cumulative failures straight from the records, to set under the fitted curves."""

import numpy as np

from relfit.fitting.analysis import Analysis
from relfit.support.arrays import Array, tally

_MOST_STEPS = 1_000


def _few(times: Array, values: Array) -> tuple[Array, Array]:
    kept = np.unique(np.linspace(0, len(times) - 1, min(len(times), _MOST_STEPS)).round().astype(int))
    return times[kept], values[kept]


def has_survival_curve(analysis: Analysis) -> bool:
    """It needs units that fail once, and a failure that came after some time under watch."""
    if not analysis.has_counts or (seen := analysis.seen).repeats:
        return False
    return seen.life_table or (
        seen.failed is not None and bool((seen.failed & (seen.leave > seen.entry)).any())
    )


def observed_reliability(analysis: Analysis) -> tuple[Array, Array] | None:
    """The Kaplan-Meier curve, or the life table's where failures are known only to ranges.

    With late entry it is the chance of surviving given survival to the youngest age at entry. None for
    repeated failures.
    """
    if not has_survival_curve(analysis):
        return None
    seen, histogram = analysis.seen, analysis.histogram
    if seen.life_table:
        used = histogram.exposure > 0
        spared = np.clip(1 - histogram.rate * np.diff(histogram.edges), 0, 1)
        return histogram.end[used], np.cumprod(spared[used])

    from statsmodels.duration.survfunc import SurvfuncRight

    assert seen.failed is not None
    watched = seen.leave > seen.entry
    entry = seen.entry[watched] if seen.entry.any() else None
    with np.errstate(all="ignore"):
        curve = SurvfuncRight(
            seen.leave[watched], seen.failed[watched].astype(float), entry, freq_weights=seen.size[watched]
        )
    return _few(curve.surv_times, curve.surv_prob)


def cumulative_failures(analysis: Analysis) -> tuple[Array, Array] | None:
    """For repeated failures: the running count over the window."""
    timeline = analysis.timeline
    if timeline is None or not analysis.seen.repeats or not len(timeline.clock):
        return None
    moments, counts = tally(timeline.clock, timeline.count)
    return _few(moments, np.cumsum(counts))
