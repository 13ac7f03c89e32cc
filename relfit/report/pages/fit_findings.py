"""The findings of a fit, in plain sentences."""

import math

from relfit.fitting.analysis import FEW_FAILURES
from relfit.fitting.compare import Comparison
from relfit.fitting.fit import Fit
from relfit.fitting.outlook import Period
from relfit.models.rates import ConstantRate
from relfit.report import show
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
    at, over = ("at age", "with age") if account.axis == "age" else ("at time", "over time")
    course = (
        f"from {number(change.from_rate, 2)} {per} {at} {number(change.from_age, 2)} to "
        f"{number(change.to_rate, 2)} {at} {number(change.to_age, 2)} {unit}"
    )
    peak = f" It peaks in between, {at} {number(change.peak_age, 2)}." if change.peak_age else ""
    if change.direction == "unclear":
        return (
            f"The data do not show whether the rate rises or falls {over}. The fit goes {course}, but "
            f"chance could explain that.{peak}"
        )
    return f"The failure rate {'rises' if change.direction == 'rising' else 'falls'} {over}, {course}.{peak}"


def fit_verdict(fit: Fit) -> str:
    test = fit.pearson.test
    if not show.known(test.p_value):
        return f"Its fit cannot be tested: {test.remark}."
    figures = (
        f"Pearson χ² = {number(test.statistic)} on {counted(test.dof or 0, 'degree')} of freedom, "
        f"{p_value(test.p_value)}"
    )
    return (
        f"It does not fit the data ({figures})."
        if test.rejected
        else f"The data do not reject it ({figures})."
    )


def model_sentence(comparison: Comparison) -> str:
    fit = comparison.recommended
    name = f"the {fit.model.name} model, {fit.model.formula}, by {_METHODS[fit.method]}"
    if len(comparison.fits) == 1 or fit is not comparison.best:
        return f"These findings use {name}. {fit_verdict(fit)}"
    rivals = [fit_name(other) for other in comparison.rivals[1:]]
    close = f" About as good: {listed(rivals, 4)}." if rivals else ""
    if fit.pearson.test.rejected:
        close += " So the ranking shows only which is least wrong."
    return f"The best of {len(comparison.fits)} fits is {name}. {fit_verdict(fit)}{close}"


def _risk(reliability: Estimate) -> str:
    return (
        f"{show.share(1 - reliability.value)} ({show.share(1 - reliability.upper)} to "
        f"{show.share(1 - reliability.lower)})"
    )


def life_sentence(comparison: Comparison) -> str:
    fit, analysis = comparison.recommended, comparison.analysis
    account, unit, oldest = analysis.records.account, units.plural(analysis.records.unit), analysis.oldest
    if analysis.records.failures == 0:
        return "No life can be estimated, only a lower limit on it."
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
    if any(note.code == "negative-rate" for note in fit.model._notes()):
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
        ("Rate", rate_sentence(fit, len(comparison.fits) > 1)),
        ("Model", model_sentence(comparison)),
        ("Prediction", life_sentence(comparison)),
    ]
    if fit.life_at_risk is not None and questions.risk:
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
