"""The findings of a fit, in plain sentences."""

import math

import numpy as np

from relfit.analyses.fit.composites import meaning, rests_on_share
from relfit.analyses.fit.prior import prior_findings
from relfit.analyses.fit.regression import regression_findings
from relfit.analyses.shared import phrases
from relfit.estimates import Estimate
from relfit.fitting.analysis import FEW_FAILURES
from relfit.fitting.compare import Comparison
from relfit.fitting.fit import Fit
from relfit.fitting.life import FAR
from relfit.fitting.outlook import Period
from relfit.models.composites import Composite, Limited
from relfit.models.rates import ConstantRate
from relfit.models.scaled import Adjusted
from relfit.records.curves import Curve
from relfit.report import show
from relfit.support import units
from relfit.support.words import counted, listed, number, p_value, percent, plain
from relfit.wording import worded

_METHODS = {
    "mle": "maximum likelihood",
    "ls": "least squares",
    "wls": "weighted least squares",
    "bayes": "its posterior",
}


def rate_sentence(fit: Fit, compared: bool) -> str:
    account, change = fit.analysis.records.account, fit.rate_change
    unit = units.plural(account.unit)
    if change.direction == "constant":
        rate = fit.parameters["rate"]
        if rate.value == 0:
            return (
                f"There were no failures. The rate is at most {phrases.rate(Estimate(rate.upper), account)}."
            )
        few = fit.analysis.records.failures < FEW_FAILURES
        why = (
            "There are too few failures to show a trend."
            if few and not fit.prior
            else "No model of a changing rate fits better."
            if compared
            else "This model takes it as constant."
        )
        return f"The failure rate is {phrases.rate(rate, account)}. {why}"
    if fit.analysis.records.failures == 0 and not fit.prior:
        oldest = fit.analysis.oldest
        return (
            f"There were no failures. With the shape given, the rate at age {number(oldest)} {unit} is at "
            f"most {phrases.rate(Estimate(fit.hazard(oldest).upper), account)}."
        )
    at, over = ("at age", "with age") if account.axis == "age" else ("at time", "over time")
    rates = change.from_rate, change.to_rate
    per = phrases.Per.of(account, max(min(rates), max(rates) / 10))
    change_text = (
        f"from {number(per.factor * rates[0], 2)} {per.words} {at} {number(change.from_age, 2)} to "
        f"{number(per.factor * rates[1], 2)} {at} {number(change.to_age, 2)} {unit}"
    )
    turns = (("peaks", change.peak_age), ("is lowest", change.lowest_age))
    peak = "".join(f" It {turn} in between, {at} {number(age, 2)}." for turn, age in turns if age)
    if change.direction == "unclear" and peak and isinstance(fit.model, Composite):
        return f"The failure rate goes {change_text}.{peak}"
    if change.direction == "unclear":
        return (
            f"The data do not show whether the rate rises or falls {over}. The fit goes {change_text}, but "
            f"chance could explain that.{peak}"
        )
    moves = "rises" if change.direction == "rising" else "falls"
    return f"The failure rate {moves} {over}, {change_text}.{peak}"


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
    name = f"the {fit.model.name} model by {_METHODS[fit.method]}"
    name += f", taking {held} as known" if held else ""
    if fit.prior and fit.prior.source:
        name = (
            f"the curve of {fit.prior.source}, {fit.model.name.removeprefix('adjusted-')}, and update only "
            "its level"
        )
    if fit is not simple:
        flaw = "is rejected" if simple.verdict.rejected else "is clearly worse"
        gap = number(comparison.score(simple) - comparison.score(fit), 2)
        return (
            f"These findings use {name}. {fit_verdict(fit)} The best simple model, {simple.model.name}, "
            f"{flaw} ({gap} behind in AICc)."
        )
    if len(comparison.fits) == 1 or fit is not comparison.best:
        return f"These findings use {name}. {fit_verdict(fit)}"
    rivals = [other.label for other in comparison.rivals(fit)[1:]]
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
    reach = show.BEYOND * analysis.oldest
    figures = {
        "a tenth fail by": (fit.life.b10, across.b10),
        "half by": (fit.median(), across.median),
        "the service life is": (fit.life_at_risk, across.service_life),
    }
    with np.errstate(all="ignore"):
        wider = [
            f"{name} {number(span.lower, 2)}"
            + (f" to {number(span.upper, 2)}" if span.upper < reach else " or more")
            for name, (own, span) in figures.items()
            if own
            and span
            and own.value < reach
            and np.log(np.divide(span.upper, span.lower)) > 1.1 * np.log(np.divide(own.upper, own.lower))
        ]
    text = (
        f"{len(across.models)} models fit about as well, and disagree. Over all of them, {'; '.join(wider)} "
        f"{units.plural(analysis.records.unit)}. Plan with that range, not with one model's interval."
    )
    return [("Over the models", text.replace("them, half by", "them, half fail by"))] if wider else []


def life_sentence(comparison: Comparison) -> str:
    fit, analysis = comparison.recommended, comparison.analysis
    account, unit, oldest = analysis.records.account, units.plural(analysis.records.unit), analysis.oldest
    if analysis.records.failures == 0 and not fit.prior:
        b10, median = number(fit.life.b10.lower), number(fit.median().lower)
        return (
            f"There is only a lower limit on life: a tenth fail by {b10} {unit} at the earliest, and half by "
            f"{median}."
        )
    if analysis.curve and not fit.trusted:
        return _observed_sentence(analysis.curve, analysis.questions.level, unit)
    steady, mean = analysis.constant_rate_mean, fit.mean()
    beside = show.known(steady) and not isinstance(fit.model, ConstantRate) and steady <= show.BEYOND * oldest
    average = (
        "is not meaningful, since the falling line reaches zero"
        if fit.cut_off
        else "lies beyond the data"
        if mean.value > show.BEYOND * oldest
        else f"is {show.life(mean, oldest)} {unit}"
    ) + f"; a constant rate would give {number(steady)}" * beside
    if repeats(fit):
        whose = {"km": "1 km", "asset": "one asset"}.get(account.per, "the whole")
        since = "from new" if account.axis == "age" else "from the window's start"
        label, now = latest_rate(fit)
        return (
            f"{label} the rate is {phrases.rate(now, account)}. The mean time to the first failure of "
            f"{whose}, {since}, {average}."
        )
    if rests_on_share(fit):
        age = last_age(fit)
        early = "The failure rate is highest early in life. " * (fit.rate_change.direction == "falling")
        return (
            f"{early}About half of the failures came by age {plain(age)} {unit}, and by then "
            f"{show.failed(fit.reliability(age))} of units fail. The records do not show how many fail in "
            "the end, since the survivors' ages are unknown."
        )
    if fit.median().value <= oldest or (fit.prior and fit.life.b10.value <= FAR * oldest):
        return (
            f"A tenth fail by age {show.life(fit.life.b10, oldest)} and half by "
            f"{show.life(fit.median(), oldest)} {unit}. The mean life {average}."
        )
    age = last_age(fit)
    return (
        f"By age {plain(age)} {unit}, {show.failed(fit.reliability(age))} of units fail. Most outlive the "
        "records, so the mean life "
        f"{'' if mean.value > show.BEYOND * oldest else 'rests on the formula: it '}{average}."
    )


def repeats(fit: Fit) -> bool:
    analysis = fit.analysis
    return (analysis.has_counts and analysis.seen.repeats) or analysis.records.account.per == "km"


def latest_rate(fit: Fit) -> tuple[str, Estimate]:
    analysis = fit.analysis
    if analysis.records.account.axis == "calendar":
        return "At the end of the window", fit.hazard(analysis.oldest)
    return f"At age {number(analysis.typical_ages[1], 2)}", fit.hazard(float(analysis.typical_ages[1]))


def last_age(fit: Fit) -> float:
    """A round age near the oldest seen; or, where later figures rest on assumed ages, that of half the
    failures.
    """
    reach = min(fit.analysis.oldest, fit.model._end * 0.99)
    if rests_on_share(fit):
        reach = float(f"{fit.analysis.seen.failure_quantiles([0.5])[0]:.1g}")
    step = 10.0 ** (math.floor(math.log10(reach)) - 1)
    return math.floor(reach / step) * step


def forecast_sentence(fit: Fit, total: Period) -> str:
    account, first = fit.analysis.records.account, fit.forecast[0]
    when = phrases.ahead(account, total.start, total.end)
    opening = (
        f", {show.count(first.failures)} of them in the first {account.unit}" if len(fit.forecast) > 1 else ""
    )
    return f"Expect {show.count(total.failures)} failures {when}{opening}."


def backtest_sentence(fit: Fit) -> str:
    if (total := fit.outlook.backtest_total) is None:
        return "No back-test was possible."
    verdict = "The back-test held" if total.held else "The back-test failed, so do not rely on the interval"
    return (
        f"{verdict}: fitted without {phrases.period(fit.analysis.records.account, total.start, total.end)}, "
        f"the model forecast {show.count(total.failures)} and {plain(total.observed or 0)} came; a constant "
        f"rate forecast {show.expected(total.constant_rate or 0)}."
    )


def at_findings(fit: Fit) -> list[tuple[str, str]]:
    return phrases.at_findings(fit.at, fit.analysis.records.account, repeats(fit))


def findings(comparison: Comparison) -> list[tuple[str, str]]:
    fit, questions = comparison.recommended, comparison.analysis.questions
    found = [("Forecast", forecast_sentence(fit, total))] if (total := fit.outlook.forecast_total) else []
    if questions.backtest:
        found.append(("Back-test", backtest_sentence(fit)))
    if fit.regression:
        aside = worded(" That is without the covariates; `relfit forecast` takes ⟦covariate⟧ too.")
        return [
            *regression_findings(comparison, fit.regression),
            *prior_findings(fit),
            *((name, text + aside * (name == "Forecast")) for name, text in found),
        ]
    rate, life = (
        ("Rate", rate_sentence(fit, len(comparison.fits) > 1)),
        ("Prediction", life_sentence(comparison)),
    )
    means = (
        meaning(fit)
        if isinstance(fit.model, Composite) and not isinstance(fit.model, Adjusted) and fit.trusted
        else []
    )
    # A rate that is repaired again and again has no life worth leading with.
    first = [rate, life] if repeats(fit) or not fit.analysis.has_counts else [life, rate]
    found += (
        [*means, *first, *prior_findings(fit)]
        if isinstance(fit.model, Limited) and not rests_on_share(fit)
        else [first[0], *means, *prior_findings(fit), first[1]]
    )
    found += [*_range_findings(comparison), ("Model", model_sentence(comparison))]
    asked = []
    if fit.life_at_risk is not None and questions.risk and fit.trusted:
        when = show.life(fit.life_at_risk, fit.analysis.oldest)
        when = (
            f"only {when}"
            if when.startswith("beyond")
            else f"at {when} {units.plural(fit.analysis.records.unit)}"
        )
        asked.append(("Service life", f"The chance of a failure reaches {percent(questions.risk)} {when}."))
    return [*found[:1], *at_findings(fit), *found[1:2], *asked, *found[2:]]
