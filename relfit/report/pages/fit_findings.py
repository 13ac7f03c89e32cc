"""The findings of a fit, in plain sentences."""

import math

import numpy as np

from relfit.fitting.analysis import FEW_FAILURES
from relfit.fitting.compare import Comparison
from relfit.fitting.fit import Fit
from relfit.fitting.outlook import Period
from relfit.models.composites import Composite, Limited
from relfit.models.rates import ConstantRate
from relfit.records.curves import Curve
from relfit.report import show
from relfit.report.pages.composites import meaning
from relfit.report.show import fit_name
from relfit.results import Estimate
from relfit.support import units
from relfit.support.words import counted, listed, number, p_value, percent, plain

_METHODS = {"mle": "maximum likelihood", "ls": "least squares", "wls": "weighted least squares"}


def rate_sentence(fit: Fit, compared: bool) -> str:
    account, change = fit.analysis.records.account, fit.rate_change
    per, unit = show.rate_unit(account), units.plural(account.unit)
    if change.direction == "constant":
        rate = fit.parameters["rate"]
        if rate.value == 0:
            return f"There were no failures. The rate is at most {number(rate.upper, 2)} {per}."
        few = fit.analysis.records.failures < FEW_FAILURES
        why = (
            "There are too few failures to show a trend."
            if few
            else "No model of a changing rate fits better."
            if compared
            else "This model takes it as constant."
        )
        return f"The failure rate is {show.estimate(rate)} {per}. {why}"
    if fit.analysis.records.failures == 0:
        oldest = fit.analysis.oldest
        return (
            f"There were no failures. With the shape given, the rate at age {number(oldest)} {unit} is at "
            f"most {number(fit.hazard(oldest).upper, 2)} {per}."
        )
    at, over = ("at age", "with age") if account.axis == "age" else ("at time", "over time")
    course = (
        f"from {number(change.from_rate, 2)} {per} {at} {number(change.from_age, 2)} to "
        f"{number(change.to_rate, 2)} {at} {number(change.to_age, 2)} {unit}"
    )
    turns = (("peaks", change.peak_age), ("is lowest", change.lowest_age))
    peak = "".join(f" It {turn} in between, {at} {number(age, 2)}." for turn, age in turns if age)
    if change.direction == "unclear" and peak and isinstance(fit.model, Composite):
        return f"The failure rate goes {course}.{peak}"
    if change.direction == "unclear":
        return (
            f"The data do not show whether the rate rises or falls {over}. The fit goes {course}, but "
            f"chance could explain that.{peak}"
        )
    return f"The failure rate {'rises' if change.direction == 'rising' else 'falls'} {over}, {course}.{peak}"


def fit_verdict(fit: Fit) -> str:
    test = fit.verdict
    if not show.known(test.p_value):
        return f"Its fit cannot be tested: {test.remark}."
    name = (
        f"Pearson χ² = {number(test.statistic)} on {counted(test.dof, 'degree')} of freedom"
        if test.dof
        else "distance test"
    )
    verdict = "It does not fit the data" if test.rejected else "The data do not reject it"
    return f"{verdict} ({name}, {p_value(test.p_value)})."


def model_sentence(comparison: Comparison) -> str:
    fit, simple = comparison.recommended, comparison.simple
    held = listed(f"{name} = {value:g}" for name, value in fit.solution.coordinates.held.items())
    name = f"the {fit.model.name} model, {fit.model.formula}, by {_METHODS[fit.method]}"
    name += f", taking {held} as known" if held else ""
    if fit is not simple:
        flaw = "is rejected" if simple.verdict.rejected else "is clearly worse"
        gap = number(comparison.score(simple) - comparison.score(fit), 2)
        return (
            f"These findings use {name}. {fit_verdict(fit)} The best simple model, {simple.model.name}, "
            f"{flaw} ({gap} behind in AICc)."
        )
    if len(comparison.fits) == 1 or fit is not comparison.best:
        return f"These findings use {name}. {fit_verdict(fit)}"
    rivals = [fit_name(other) for other in comparison.rivals(fit)[1:]]
    close = f" About as good: {listed(rivals, 4)}." if rivals else ""
    if fit.verdict.rejected:
        close += " So the ranking shows only which is least wrong."
    return f"The best of {len(comparison.fits)} fits is {name}. {fit_verdict(fit)}{close}"


def _observed_sentence(curve: Curve, level: float, unit: str) -> str:
    half = curve.age_at(0.5)
    ages = dict.fromkeys(
        filter(math.isfinite, [curve.age_at(0.1), half if half < math.inf else curve.ages[-1]])
    )
    shares = (
        "{} ({} to {}) had failed by age {}".format(
            *map(show.share, [curve.failed[curve.ages == age][0], *curve.failed_limits(age, level)]),
            number(age),
        )
        for age in ages
    )
    since = f"Of the units that reached age {number(curve.first)}, " if curve.first else "In the records, "
    return (
        f"{since}{' and '.join(shares)} {unit}. That is their own curve ({curve.name}), since the model's "
        "life figures cannot be trusted here."
    )


def _range_findings(comparison: Comparison) -> list[tuple[str, str]]:
    """Where plausible models widen a figure's interval by a tenth or more, the range to plan with."""
    fit, across, analysis = comparison.recommended, comparison.across_models, comparison.analysis
    if len(across.models) < 2 or fit.contradiction or not analysis.has_counts or analysis.seen.repeats:
        return []
    figures = {
        "a tenth fail by": (fit.life.b10, across.b10),
        "half by": (fit.median(), across.median),
        "the service life is": (fit.life_at_risk, across.service_life),
    }
    with np.errstate(all="ignore"):
        wider = [
            f"{name} {number(span.lower, 2)}"
            + (f" to {number(span.upper, 2)}" if span.upper < math.inf else " or more")
            for name, (own, span) in figures.items()
            if own
            and span
            and span.lower < math.inf
            and np.log(np.divide(span.upper, span.lower)) > 1.1 * np.log(np.divide(own.upper, own.lower))
        ]
    text = (
        f"{len(across.models)} models fit about as well, and disagree. Over all of them, {'; '.join(wider)} "
        f"{units.plural(analysis.records.unit)}. Plan with that range, not with one model's interval."
    )
    return [("Over the models", text.replace("them, half by", "them, half fail by"))] if wider else []


def _risk(reliability: Estimate) -> str:
    return (
        f"{show.share(1 - reliability.value)} ({show.share(1 - reliability.upper)} to "
        f"{show.share(1 - reliability.lower)})"
    )


def life_sentence(comparison: Comparison) -> str:
    fit, analysis = comparison.recommended, comparison.analysis
    account, unit, oldest = analysis.records.account, units.plural(analysis.records.unit), analysis.oldest
    if analysis.records.failures == 0:
        b10, median = number(fit.life.b10.lower), number(fit.median().lower)
        return (
            f"There is only a lower limit on life: a tenth fail by {b10} {unit} at the earliest, and half by "
            f"{median}."
        )
    if analysis.curve and (
        fit.contradiction or (fit.method != "mle" and analysis.seen.life_table and analysis.histogram.smeared)
    ):
        return _observed_sentence(analysis.curve, analysis.questions.level, unit)
    steady = analysis.constant_rate_mean
    beside = (
        f"; a constant rate would give {number(steady)}"
        if show.known(steady) and not isinstance(fit.model, ConstantRate)
        else ""
    )
    mean = (
        "infinite, since in this model some never fail or the tail is too heavy"
        if math.isinf(fit.mean().value)
        else f"{show.estimate(fit.mean())} {unit}"
    )
    if fit.cut_off:
        mean, beside = (
            "not meaningful, since the falling line reaches zero",
            beside.replace("would give", "would give a mean of"),
        )
    if account.kind == "events" or (analysis.has_counts and analysis.seen.repeats) or account.per == "km":
        subject = {"km": "1 km", "asset": "one asset"}.get(account.per, "the whole")
        since = "from new" if account.axis == "age" else "from the window's start"
        now = show.estimate(
            fit.hazard(oldest if account.axis == "calendar" else float(analysis.typical_ages[1]))
        )
        latest = (
            "At the end of the window"
            if account.axis == "calendar"
            else f"At age {number(analysis.typical_ages[1], 2)}"
        )
        return (
            f"{latest} the rate is {now} {show.rate_unit(account)}. The mean time to the first failure of "
            f"{subject}, {since}, is {mean}{beside}."
        )
    if fit.median().value <= oldest:
        return (
            f"A tenth fail by age {show.estimate(fit.life['b10'])} and half by "
            f"{show.estimate(fit.median())} {unit}. The mean life is {mean}{beside}."
        )
    reach = min(oldest, fit.model._end * 0.99)
    step = 10.0 ** (math.floor(math.log10(reach)) - 1)
    age = math.floor(reach / step) * step
    if isinstance(fit.model, Limited) and fit.model.share < 1:
        return (
            f"By age {plain(age)} {unit}, {_risk(fit.reliability(age))} of units fail. This model has no "
            "mean life."
        )
    means = [other.mean().value for other in comparison.fits if not other.model._notes()]
    spread = (
        f" Across the fits, the mean runs from {number(min(means), 2)} to {number(max(means), 2)}."
        if len(means) > 2 and max(means) > 3 * min(means)
        else ""
    )
    return (
        f"By age {plain(age)} {unit}, {_risk(fit.reliability(age))} of units fail. Most outlive the "
        "records, so the mean life is only what the formula makes of ages that nobody has seen: "
        f"{mean}{beside}.{spread}"
    )


def forecast_sentence(fit: Fit, total: Period) -> str:
    account, first = fit.analysis.records.account, fit.forecast[0]
    when = (
        f"in {show.period(account, total.start, total.end)}"
        if account.opened is not None
        else f"in the next {counted(len(fit.forecast), account.unit)}"
    )
    opening = (
        f", {show.count(first.failures)} of them in the first {account.unit}" if len(fit.forecast) > 1 else ""
    )
    return f"Expect {show.count(total.failures)} failures {when}{opening}."


def backtest_sentence(fit: Fit) -> str:
    if (total := fit.outlook.backtest_total) is None:
        return "No back-test was possible."
    verdict = "The back-test held" if total.held else "The back-test failed, so do not rely on the interval"
    return (
        f"{verdict}: fitted without {show.period(fit.analysis.records.account, total.start, total.end)}, "
        f"the model forecast {show.count(total.failures)} and {plain(total.observed or 0)} came; a constant "
        f"rate forecast {show.expected(total.constant_rate or 0)}."
    )


def _ratio_sentence(fit: Fit) -> str:
    clear = [f"{name}: {show.estimate(fit.rate_ratios[name])} times" for name in fit.ratios.clear()]
    against = (
        listed(f"{column}={level}" for column, level in fit.ratios.references.items()) or "a value 1 lower"
    )
    return (
        f"Against {against}, the rate differs clearly for {'; '.join(clear[:6])}."
        if clear
        else "No covariate changes the rate clearly."
    )


def findings(comparison: Comparison) -> list[tuple[str, str]]:
    fit, questions = comparison.recommended, comparison.analysis.questions
    found = [("Forecast", forecast_sentence(fit, total))] if (total := fit.outlook.forecast_total) else []
    if questions.backtest:
        found.append(("Back-test", backtest_sentence(fit)))
    found += [
        *([("What it means", meaning(fit))] if isinstance(fit.model, Composite) else []),
        ("Rate", rate_sentence(fit, len(comparison.fits) > 1)),
        ("Model", model_sentence(comparison)),
        ("Prediction", life_sentence(comparison)),
        *_range_findings(comparison),
    ]
    if fit.life_at_risk is not None and questions.risk and not fit.contradiction:
        unit = units.plural(comparison.analysis.records.unit)
        found.append(
            (
                "Service life",
                f"The chance of a failure reaches {percent(questions.risk)} at "
                f"{show.estimate(fit.life_at_risk)} {unit}.",
            )
        )
    if questions.covariate:
        found.append(("Covariates", _ratio_sentence(fit)))
    return found
