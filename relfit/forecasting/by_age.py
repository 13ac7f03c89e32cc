"""The outlook of a rate fitted by age: its forecast, its back-test, and the assets that it puts first."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np

from relfit.errors import NoEstimateError
from relfit.fitting.analysis import Analysis
from relfit.fitting.fit import Fit, solve
from relfit.fitting.goodness.chi_square import dispersion
from relfit.fitting.intervals.uncertainty import Figure
from relfit.fitting.outlook import ListedAsset, Outlook, Period
from relfit.forecasting.counts import Predictor, chances_ahead, expected_ahead, most_failures, spans
from relfit.models.lifetime import Lifetime
from relfit.models.rates import ConstantRate
from relfit.records.events import Events
from relfit.records.exposure import Exposure
from relfit.results import Estimate, Note, Test
from relfit.support import units
from relfit.support.arrays import Array, dot, tally
from relfit.support.words import number, plain

LISTED_ASSETS = 20
_USE_FORECAST = Note(
    "age-only",
    "This forecast goes by age alone, so young assets are taken to follow their elders. For assets that fail "
    "again and again, `relfit forecast` also uses their make and their own history, and tests itself.",
)


def outlook_of(fit: Fit) -> Outlook:
    analysis, outlook = fit.analysis, Outlook()
    count = analysis.questions.forecast
    if count:
        stock, periods = analysis.exposure.in_service(), spans(count)
        now = 0.0 if analysis.timeline is None else analysis.timeline.length
        counts = Predictor.of(fit).counts(expected_ahead(stock, periods), most_failures(stock))
        *each, total = (
            Period(now + start, now + end, n) for (start, end), n in zip(periods, counts, strict=True)
        )
        notes = [*swing_notes(fit), *[_USE_FORECAST] * isinstance(analysis.records, Events)]
        outlook = Outlook(tuple(each), total, oldest=stock.leave.max(initial=0) + count, notes=notes)
    if analysis.questions.backtest:
        try:
            *each, total = _backtest(analysis, solve(analysis.past, type(fit.model), fit.method, outlook_of))
            notes = [*_backtest_notes(total, analysis.records.unit), *outlook.notes]
            outlook = replace(outlook, backtest=tuple(each), backtest_total=total, notes=notes)
        except NoEstimateError as error:
            note = Note("no-backtest", f"There is no back-test. Without the last periods: {error}")
            outlook = replace(outlook, notes=[note, *outlook.notes])
    if analysis.records.account.inventory_columns:
        outlook = replace(
            outlook, top_assets=_likeliest(analysis.exposure.in_service(), fit.model, count or 1)
        )
    return outlook


def _likeliest(stock: Exposure, model: Lifetime, horizon: float) -> list[ListedAsset]:
    """The assets with the most expected failures, by age and size alone."""
    assert stock.names is not None
    with np.errstate(all="ignore"):
        expected = stock.size * chances_ahead(stock.leave, stock.repeats, (0, horizon), model)
    order = np.argsort(-expected, kind="stable")[:LISTED_ASSETS]
    return [ListedAsset(stock.names[i], stock.leave[i], stock.size[i], expected[i]) for i in order]


def _backtest(analysis: Analysis, earlier: Fit) -> list[Period]:
    """The periods held back and then their total, for the assets that `earlier` knew of."""
    past, periods = earlier.analysis, spans(analysis.questions.backtest)
    cut, stock = past.exposure.length, past.exposure.in_service()
    known = analysis.exposure.take(analysis.exposure.present(cut))

    @cache
    def ages_at(time: float) -> tuple[Array, Array]:
        return tally(np.clip(cut + time - known.origin, known.entry, known.leave), known.size)

    def watched(span: tuple[float, float], model: Lifetime) -> float:
        with np.errstate(all="ignore"):
            before, after = (dot(size, model._cumulative_hazard(ages)) for ages, size in map(ages_at, span))
        return after - before

    # Which units that fail once are at risk later depends on who fails, so their later watch is not used.
    expected: Sequence[Figure] = (
        [partial(watched, span) for span in periods] if stock.repeats else expected_ahead(stock, periods)
    )
    forecasts = Predictor.of(earlier).counts(expected, most_failures(stock))
    steady = ConstantRate(past.seen.failures / past.seen.exposure)
    counts = known.observed(np.append(cut + np.arange(len(periods) - 1), np.inf))
    return [
        Period(cut + start, cut + end, forecast, int(seen), figure(steady))
        for (start, end), forecast, seen, figure in zip(
            periods, forecasts, [*counts, counts.sum()], expected, strict=True
        )
    ]


def _backtest_notes(total: Period, unit: str) -> list[Note]:
    if total.held:
        return []
    text = (
        f"Fitted without the last {units.amount(total.end - total.start, unit)}, this model forecast "
        f"{number(total.failures.value)} failures for them ({plain(total.failures.lower)} to "
        f"{plain(total.failures.upper)}), and {plain(total.observed or 0)} came. Something besides age has "
        "changed, or age stands in for vintage: do not trust its forecast interval."
    )
    return [Note("backtest-missed", text)]


def swing_notes(fit: Fit) -> list[Note]:
    """Swings between years show only in dated records, or in those of one asset."""
    analysis = fit.analysis
    if fit.dispersion.dof and (analysis.records.account.opened is not None or len(analysis.exposure) == 1):
        return []
    text = (
        "The records have no dates, or too few periods, to show how failures swing from one year to the "
        "next. The forecast's intervals do not allow for that, and are too narrow if weather or use varies."
    )
    return [Note("swings-unknown", text)]


def combined_forecast(fits: Sequence[Fit]) -> Estimate:
    """Of several groups together. Their errors and chances are independent, but their sum may swing."""
    means, most = [], 0.0
    for fit in fits:
        stock = fit.analysis.exposure.in_service()
        (figure,) = expected_ahead(stock, [(0, fit.analysis.questions.forecast)])
        means.append(Predictor.of(fit).uncertainty.estimate(figure, positive=True))
        most += most_failures(stock)
    value = sum(mean.value for mean in means)
    errors = [
        (np.nan_to_num(mean.stderr), mean.value - mean.lower, mean.upper - mean.value) for mean in means
    ]
    stderr, below, above = np.hypot.reduce(errors).tolist()
    timed = [(fit.analysis.timeline, fit.model) for fit in fits if fit.analysis.timeline is not None]
    predictor = Predictor(fits[0].uncertainty, dispersion(timed) if timed else Test())
    return predictor.count(Estimate(value, stderr, max(value - below, 0), value + above), most)
