"""A forecast made from the earlier records, set beside what then happened."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from relfit.fitting.analysis import Analysis
from relfit.forecasting.counts import Predictor, forecast_periods
from relfit.models.rates import ConstantRate
from relfit.records.exposure import Timeline
from relfit.records.lifetimes import Lifetimes
from relfit.results import Estimate, Note, Row
from relfit.support.words import counted, number, plain


@dataclass(frozen=True)
class Period:
    """A span of the clock that starts with the window, and the failures forecast for it."""

    start: float
    end: float
    failures: Estimate
    observed: float | None = None
    constant_rate: float | None = None  # what a constant rate would have forecast

    @property
    def held(self) -> bool:
        return bool(self.failures.lower <= self.observed <= self.failures.upper)

    def to_dict(self) -> Row:
        return {name: value for name, value in vars(self).items() if value is not None}


def spans(count: int) -> list[tuple[float, float]]:
    """Each period, and then all of them together."""
    return [*((float(index), index + 1.0) for index in range(count)), (0.0, float(count))]


def backtest_periods(analysis: Analysis, predictor: Predictor) -> list[Period]:
    """The last entry is the total. `predictor` comes from a fit to `analysis.past`."""
    past, timeline, records = analysis.past, analysis.timeline, analysis.records
    assert timeline is not None and past.timeline is not None
    cut, periods = past.timeline.length, spans(analysis.questions.backtest)
    steady = ConstantRate(past.seen.failures / past.seen.exposure)
    if isinstance(records, Lifetimes):
        # Who is at risk later depends on who fails, so the forecast is for the units running at the cut.
        assert records.origin is not None
        timeline = Timeline.of(records.take(np.flatnonzero(cut - records.origin > records.entry)))
        forecasts = forecast_periods(predictor, past.stock, periods)
        constants = [past.stock.expects(span, steady) for span in periods]
    else:
        edges = [cut + np.array(span) for span in periods]
        forecasts = predictor.counts([partial(timeline.expected_within, pair) for pair in edges])
        constants = [timeline.expected_within(pair, steady) for pair in edges]
    assert timeline is not None
    counts = timeline.observed(np.append(cut + np.arange(len(periods) - 1), np.inf))
    return [
        Period(cut + start, cut + end, forecast, int(seen), constant)
        for (start, end), forecast, seen, constant in zip(
            periods, forecasts, [*counts, counts.sum()], constants, strict=True
        )
    ]


def backtest_notes(total: Period, unit: str) -> list[Note]:
    if total.held:
        return []
    text = (
        f"Fitted without the last {counted(round(total.end - total.start), unit)}, this model forecast "
        f"{number(total.failures.value)} failures for them ({plain(total.failures.lower)} to "
        f"{plain(total.failures.upper)}), and {plain(total.observed or 0)} came. Something besides age has "
        "changed, or age stands in for vintage: do not trust its forecast interval."
    )
    return [Note("backtest-missed", text)]
