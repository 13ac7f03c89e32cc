"""The outlook that a fit was asked for: its forecast, its back-test, and the assets that it puts first."""

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from relfit.errors import NoEstimateError
from relfit.estimates import Estimate, Note, Test
from relfit.fitting.fit import Fit, solve
from relfit.fitting.goodness.chi_square import dispersion
from relfit.fitting.outlook import ListedAsset, Outlook, Period
from relfit.forecasting.backtest import trial
from relfit.forecasting.by_age import ByAge, dispersion_unknown
from relfit.forecasting.counts import Predictor
from relfit.forecasting.periods import Periods
from relfit.forecasting.terms import Traits
from relfit.models.rates import ConstantRate
from relfit.records.events import Events
from relfit.support import units
from relfit.support.words import number, plain

LISTED_ASSETS = 20
_AGE_ONLY = (
    "This forecast goes by age alone, so young assets are taken to follow their elders. For assets that fail "
    "again and again, `relfit forecast` also uses their make and their own history, and tests itself."
)


def _forecaster(fit: Fit, count: int) -> ByAge:
    """For so many time units after the fit's records, which are one period."""
    timeline, unit = fit.analysis.timeline, fit.analysis.records.unit
    now = 0.0 if timeline is None else timeline.length
    return ByAge(fit, Periods(unit, unit, np.append(0, now + np.arange(count + 1)), 1))


def _spans(periods: Periods) -> list[tuple[float, float]]:
    """Each period, and then all of them together."""
    edges = periods.edges[periods.past :].tolist()
    return [*itertools.pairwise(edges), (edges[0], edges[-1])]


def outlook_of(fit: Fit) -> Outlook:
    analysis, outlook = fit.analysis, Outlook()
    questions = analysis.questions
    if questions.forecast:
        forecaster = _forecaster(fit, questions.forecast)
        (coming,) = forecaster.failures([np.arange(len(forecaster.size))], questions.level)
        counts = zip(_spans(forecaster.periods), [*coming.periods, coming.total], strict=True)
        *each, total = (Period(*span, count) for span, count in counts)
        notes = dispersion_unknown(fit) + [Note("age-only", _AGE_ONLY)] * isinstance(analysis.records, Events)
        outlook = Outlook(
            tuple(each), total, oldest=forecaster.ages.max(initial=0) + questions.forecast, notes=notes
        )
    if questions.backtest:
        try:
            outlook = _with_backtest(outlook, fit)
        except NoEstimateError as error:
            note = Note("no-backtest", f"There is no back-test. Without the last periods: {error}")
            outlook = replace(outlook, notes=[note, *outlook.notes])
    if analysis.records.account.inventory_columns:
        outlook = replace(outlook, top_assets=_likeliest(_forecaster(fit, questions.forecast or 1)))
    return outlook


def _likeliest(forecaster: ByAge) -> tuple[ListedAsset, ...]:
    """The assets with the most expected failures, by age and size alone."""
    assert forecaster.exposure.names is not None
    order = np.argsort(-forecaster.mean, kind="stable")[:LISTED_ASSETS]
    names = forecaster.exposure.names[forecaster.serving[order]]
    return tuple(
        map(ListedAsset, names, forecaster.ages[order], forecaster.size[order], forecaster.mean[order])
    )


def _with_backtest(outlook: Outlook, fit: Fit) -> Outlook:
    """The same model fitted without the last periods, and tried on them."""
    analysis, past, account = fit.analysis, fit.analysis.past, fit.analysis.records.account
    earlier = _forecaster(solve(past, type(fit.model), fit.method, outlook_of), analysis.questions.backtest)
    tried = trial(earlier, analysis.exposure, Traits.of(account), analysis.questions.level)
    steady = ConstantRate(past.seen.failures / past.seen.exposure)
    *each, total = (
        Period(*span, count, int(seen), figure(steady))
        for span, count, seen, figure in zip(
            _spans(earlier.periods),
            [*tried.forecast.periods, tried.forecast.total],
            [*tried.observed, tried.observed.sum()],
            earlier.expected(earlier.size, tried.stay),
            strict=True,
        )
    )
    text = (
        f"Fitted without the last {units.amount(total.end - total.start, account.unit)}, this model forecast "
        f"{number(total.failures.value)} failures for them ({plain(total.failures.lower)} to "
        f"{plain(total.failures.upper)}), and {plain(total.observed or 0)} came. Something besides age has "
        "changed, or age stands in for vintage: do not trust its forecast interval."
    )
    notes = [*[Note("backtest-missed", text)] * (not total.held), *outlook.notes]
    return replace(
        outlook, backtest=tuple(each), backtest_total=total, scores=tried.origin.methods, notes=notes
    )


def combined_forecast(fits: Sequence[Fit]) -> Estimate:
    """Of several groups together. Their errors and chances are independent, but they may share bad years."""
    means, most = [], 0.0
    for fit in fits:
        forecaster = _forecaster(fit, fit.analysis.questions.forecast)
        uncertainty = Predictor.of(fit, fit.uncertainty.level).uncertainty
        means.append(uncertainty.estimate(forecaster.expected(forecaster.size)[-1], positive=True))
        most += forecaster.most(forecaster.size)
    value = sum(mean.value for mean in means)
    errors = [
        (np.nan_to_num(mean.stderr), mean.value - mean.lower, mean.upper - mean.value) for mean in means
    ]
    stderr, below, above = np.hypot.reduce(errors).tolist()
    timed = [(fit.analysis.timeline, fit.model) for fit in fits if fit.analysis.timeline is not None]
    predictor = Predictor(fits[0].uncertainty, dispersion(timed) if timed else Test())
    return predictor.count(Estimate(value, stderr, max(value - below, 0), value + above), most)
