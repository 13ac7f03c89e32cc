"""The notes that a forecast deserves."""

from collections.abc import Iterator

import numpy as np

from relfit.estimates import Note
from relfit.fitting.analysis import FEW_FAILURES
from relfit.forecasting.backtest import Backtest, losses
from relfit.forecasting.forecaster import Forecaster
from relfit.forecasting.portfolio import UNSEEN, Portfolio
from relfit.records.renewals import regular_gap_notes
from relfit.support import units
from relfit.support.words import counted, number


def forecast_notes(portfolio: Portfolio, forecaster: Forecaster, backtest: Backtest) -> Iterator[Note]:
    exposure, periods, origins = portfolio.exposure, forecaster.periods, backtest.origins
    if not origins:
        why = (
            "The record is too short, or has too few failures,"
            if periods.past
            else "The records do not say when each failure came and what was in service then, which is needed"
        )
        why = why if portfolio.testable else "Lifetimes do not say which unit replaced which, which is needed"
        text = f"{why} to try the forecast on its own past. Nothing shows that it beats a constant rate."
        yield Note("forecast-untested", text)
    elif lost := losses(backtest):
        text = (
            f"Tried on its own past, the forecast lost {'; and '.join(lost)}. Set that rule's answer beside "
            "this one."
        )
        yield Note("backtest-lost", text)
    # One miss among several origins is what chance gives now and then.
    if (missed := sum(not origin.held for origin in origins)) >= min(2, len(origins) / 2) > 0:
        text = (
            f"The outcome fell outside the interval in {missed} of {len(origins)} back-tests. The record has "
            "changed in ways that its past did not show, and may again: take the interval as too narrow."
        )
        yield Note("backtest-missed", text)
    if (failures := float(exposure.count.sum())) < FEW_FAILURES:
        text = (
            f"With only {counted(failures, 'failure')}, the forecast leans on its priors and can hardly tell "
            "the assets apart. Use the limits, not the single values."
        )
        yield Note("few-failures", text)
    if portfolio.by_fit:
        return
    if portfolio.durations is None:
        yield from regular_gap_notes(exposure, portfolio.account)
    if periods.horizon > periods.past:
        text = (
            f"The forecast reaches {periods.spelt(periods.horizon)} ahead, which is longer than the record. "
            "Its drift is followed for no longer than it was seen; the later periods are little more than "
            "a guess."
        )
        yield Note("extrapolated", text)
    if forecaster.exposure.names is not None and forecaster.exposure.names[-1] == UNSEEN:
        text = (
            f"The log names only assets that have failed. The row {UNSEEN} stands for some "
            f"{number(forecaster.size[-1], 2)} others, judged from how many failed just once. An ⟦inventory⟧ "
            "would name and rank them."
        )
        yield Note("no-survivors", text)
    gaps = np.diff(np.append(np.unique(exposure.clock), exposure.length))
    if len(gaps) > 20 and gaps[-1] > max(3 * gaps[:-1].max(), 0.2 * np.diff(periods.edges)[-1]):
        text = (
            f"The last {number(gaps[-1], 2)} {units.plural(portfolio.account.unit)} of the window have no "
            "failure, which is unlike any stretch before. If the log ends earlier, move ⟦until⟧ to its "
            "end; otherwise the forecast is far too low."
        )
        yield Note("window-doubtful", text)
