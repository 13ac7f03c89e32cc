"""What a report says of a regression."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from relfit.analyses.fit.regression_plots import draw_cox_snell, draw_curves, draw_ratios, value_text
from relfit.analyses.shared import phrases
from relfit.fitting.compare import Comparison
from relfit.fitting.covariates.regression import Regression
from relfit.fitting.fit import Fit
from relfit.report import show
from relfit.report.document import KeyFigure, Plot, Section
from relfit.report.table import OWN, Column, Table, keyed
from relfit.support import units
from relfit.support.words import listed, number, p_value, percent, plain

_MOST_PLOTS, _MOST_VALUES = 4, 12


def unit_text(unit: Mapping[str, Any]) -> str:
    return listed((f"{name} = {value_text(value)}" for name, value in unit.items()), 6)


def _effect_sentence(regression: Regression) -> str:
    what, references = (
        "the rate" if regression.scales == "rate" else "life",
        regression.effects.design.references,
    )
    clear = []
    for name, ratio in regression.ratios.items():
        if not ratio.lower <= 1 <= ratio.upper:
            column = next((column for column in references if name.startswith(f"{column}=")), None)
            size = (
                show.estimate(ratio)
                if 0 < ratio.value < float("inf")
                else (
                    f"at least {number(ratio.lower, 2)}"
                    if ratio.value
                    else f"at most {number(ratio.upper, 2)}"
                )
            )
            clear.append(
                f"{name} multiplies {what} by {size}, against {references[column]}"
                if column
                else f"each step of 1 in {name} multiplies {what} by {size}"
            )
    if not clear:
        return f"No covariate changes {what} clearly."
    rest = " The rest are in the table." * (len(regression.ratios) > min(len(clear), 4))
    return f"Between units that are otherwise alike, {'; '.join(clear[:4])}.{rest}"


def _given_findings(fit: Fit) -> list[tuple[str, str]]:
    if (given := fit.given) is None:
        return []
    about, unit, repeats = (
        fit.analysis.records.account,
        units.plural(fit.analysis.records.unit),
        fit.analysis.seen.repeats,
    )
    b10, median, mean = (show.estimate(given.life[name]) for name in ("b10", "median", "mean"))
    text = (
        f"With {unit_text(given.unit)}, a tenth fail{' for the first time' * repeats} by age {b10} and half "
        f"by {median} {unit}. The mean is {mean}."
    )
    if given.service_life:
        text += (
            f" The chance of a failure reaches {percent(fit.analysis.questions.risk or 0)} at "
            f"{show.estimate(given.service_life)}."
        )
    return [("This unit", text), *phrases.at_findings(given.at, about, repeats)]


def _age_sentence(fit: Fit, regression: Regression) -> str:
    direction, model = regression.rate_change(fit.analysis.typical_ages).direction, regression.effects.model
    over = "with age" if fit.analysis.records.account.axis == "age" else "over time"
    text = {
        "constant": f"This model takes the rate of like units not to change {over}.",
        "unclear": f"The data do not show whether the rate of like units rises or falls {over}.",
        "rising": f"Among like units the failure rate rises {over}.",
        "falling": f"Among like units the failure rate falls {over}.",
    }[direction]
    if shape := next((name for name in (model._shape, "shape") if name in regression.parameters), None):
        text += f" Their {shape} is {show.estimate(regression.parameters[shape])}."
    if direction == "rising" and fit.rate_change.direction != "rising":
        text += " Pooled, they hide that, since the weaker ones fail first."
    return text


def _model_sentence(comparison: Comparison, regression: Regression) -> str:
    fit, test = comparison.recommended, regression.verdict
    verdict = (
        f"Its residuals {'reject' if test.rejected else 'do not reject'} it ({p_value(test.p_value)})."
        if show.known(test.p_value)
        else f"Its fit cannot be tested: {test.remark}."
    )
    rivals = [other.model.name for other in comparison.regression_rivals()[1:]]
    shapes = [
        f"One shape {'does not serve' if test.rejected else 'serves for'} all values of {name} "
        f"({p_value(test.p_value)})."
        for name, test in sorted(regression.common_shape.items(), key=lambda item: item[1].p_value)
    ]
    held = listed(f"{name} = {value:g}" for name, value in regression.effects.coordinates.held.items())
    known = [f"It takes {held} as known, for {unit_text(regression.baseline)}."] * bool(
        held and not (fit.prior and fit.prior.source)
    )
    widened = ["Assets differ beyond chance, so the intervals are widened."] * (
        regression.frailties is not None
    )
    close = [f"About as good: {listed(rivals, 4)}."] * bool(rivals)
    return " ".join(
        [
            f"These findings use the {fit.model.name} regression, by "
            f"{'its posterior' if fit.prior else 'maximum likelihood'}.",
            *known,
            verdict,
            *shapes[:1],
            *widened,
            *close,
        ]
    )


def regression_findings(comparison: Comparison, regression: Regression) -> list[tuple[str, str]]:
    fit, analysis = comparison.recommended, comparison.analysis
    pooled = [] if fit.given else phrases.at_findings(fit.at, analysis.records.account, analysis.seen.repeats)
    return [
        *_given_findings(fit),
        ("Covariates", _effect_sentence(regression)),
        *((name, f"Over all units, whatever their covariates: {text}") for name, text in pooled),
        ("Age", _age_sentence(fit, regression)),
        ("Model", _model_sentence(comparison, regression)),
    ]


def ratio_table(regression: Regression | None) -> Table:
    if regression is None:
        return Table([])
    references = "".join(
        f"; {column}={level} is 1" for column, level in regression.effects.design.references.items()
    )
    caption = (
        f"Each multiplies {'the rate' if regression.scales == 'rate' else 'life'}. A number's is for a step "
        f"of 1{references}."
    )
    columns = [Column("term", "Term"), Column(OWN, f"{regression.scales.capitalize()} ratio", show.estimate)]
    return Table(keyed("term", regression.ratios), columns, caption)


def lives_table(fit: Fit, regression: Regression) -> Table:
    """For each level, or a low, a middle and a high value."""
    analysis, rows = fit.analysis, []
    about, ages = analysis.records.account, analysis.questions.at[:2]
    for name in regression.units.covariates:
        for value in regression.units.typical(name)[:_MOST_VALUES]:
            figures = regression.effects.unit(regression.baseline | {name: value}, regression.level)
            rows.append((f"{name} = {value_text(value)}", figures))
    life = partial(show.life, oldest=analysis.oldest)
    columns = [
        Column(lambda row: row[1].quantile(0.1), "B10", life, units.plural(about.unit)),
        Column(lambda row: row[1].quantile(0.5), "Median", life),
        *(
            Column(
                partial(lambda age, row: row[1].reliability(age), age),
                f"Reliability at {plain(age)}",
                show.reliability,
            )
            for age in ages
        ),
    ]
    if analysis.seen.repeats:
        rates = (
            Column(
                partial(lambda age, row: row[1].hazard(age), age),
                f"Rate at {number(age, 2)}",
                show.estimate,
                phrases.rate_unit(about),
            )
            for age in ages or [float(analysis.typical_ages[1])]
        )
        columns = list(rates)
    return Table(rows, [Column(lambda row: row[0], "Units with"), *columns], _others(regression))


def _others(regression: Regression) -> str:
    return f"The other covariates are as in: {unit_text(regression.baseline)}." * (
        len(regression.baseline) > 1
    )


def curve_plots(fit: Fit, regression: Regression) -> list[Plot]:
    return [
        Plot(
            f"By {name}, with {percent(regression.level)} bands. "
            f"{_others(regression) or 'Any dots are the records, without a model.'}",
            partial(draw_curves, fit=fit, regression=regression, name=name),
        )
        for name in list(regression.units.covariates)[:_MOST_PLOTS]
    ]


def regression_figures(fit: Fit, regression: Regression) -> list[KeyFigure]:
    unit, figures = units.plural(fit.analysis.records.unit), []
    if given := fit.given:
        figures += [
            show.key_figure(label, show.estimate(given.life[name]), unit)
            for label, name in (("A tenth fail by", "b10"), ("Half fail by", "median"))
        ]
    finite = [(name, ratio) for name, ratio in regression.ratios.items() if show.known(ratio.stderr)]
    figures += [
        show.key_figure(
            name, show.estimate(ratio), f"times the {'rate' if regression.scales == 'rate' else 'life'}"
        )
        for name, ratio in finite[:2]
    ]
    figures.append(KeyFigure("Failures seen", plain(regression.units.seen.failures)))
    verdict = KeyFigure(
        "The model", show.fits(regression.verdict), f"{fit.model.name}, {p_value(regression.verdict.p_value)}"
    )
    return [*figures[:3], verdict]


def regression_sections(comparison: Comparison, regression: Regression) -> list[Section]:
    fit, about, scores = comparison.recommended, comparison.analysis.records.account, comparison.regressions
    ratios = Plot(
        f"The ratios, with {percent(regression.level)} limits.",
        partial(draw_ratios, regression=regression),
        1.3 + 0.25 * min(len(regression.ratios), 26),
    )
    at = Table(
        fit.given.at if fit.given else [],
        phrases.at_columns(phrases.time_axis(about), phrases.rate_unit(about)),
        "The given unit.",
    )
    parameters = Table(
        keyed("parameter", regression.parameters),
        [Column("parameter", "Parameter"), Column(OWN, "Estimate", show.estimate)],
        f"{fit.model.formula}, for {unit_text(regression.baseline)}. Intervals: "
        f"{regression.effects.baseline(regression.level).method}.",
    )
    columns = [
        Column("model.name", "Regression"),
        Column(lambda own: show.verdict(own.regression.verdict), "Verdict"),
        Column("regression.loglik", "Log-lik.", show.tenths),
        Column(lambda own: scores[own] - scores[fit], "ΔAICc", show.tenths),
    ]
    residuals = Plot(
        "Cox-Snell residuals. The last few stray by chance.",
        partial(draw_cox_snell, regression=regression),
        3.2,
    )
    return [
        Section(
            "The covariates",
            [
                at,
                lives_table(fit, regression),
                ratios,
                ratio_table(regression),
                *curve_plots(fit, regression)[1:],
            ],
            unfolded=True,
        ),
        Section(
            "How well the regression fits",
            [residuals, parameters, Table(list(scores), columns, "Best first.")],
        ),
    ]
