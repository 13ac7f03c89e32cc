"""The tables of a fit's report."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from relfit.analyses.shared import phrases
from relfit.analyses.shared.scores import scores_table
from relfit.estimates import Estimate, Test
from relfit.fitting.compare import Comparison, Unfitted
from relfit.fitting.fit import Fit
from relfit.fitting.outlook import Period
from relfit.forecasting.by_age import dispersion_unknown
from relfit.report import show
from relfit.report.document import Facts, Item, Section
from relfit.report.table import OWN, Column, Table
from relfit.support import units
from relfit.support.words import number, p_value, percent, plain
from relfit.wording import worded

_PERIODS, _TOP_ASSETS, _RANKED = 12, 10, 5
_FIT = Column("label", "Fit")
_SCORES = "The back-test, scored as those of `relfit forecast` are."


def _shown(comparison: Comparison) -> list[Fit]:
    """The simple fits, after a composite if that is recommended."""
    lead = comparison.recommended
    return [*[lead] * (lead not in comparison.fits), *comparison.fits]


def _period_table(
    fit: Fit, periods: Sequence[Period], total: Period | None, label: str, caption: str
) -> Table:
    """With their total. Of many, only the first."""
    about = fit.analysis.records.account
    rows = [{"period": phrases.period(about, own.start, own.end), **own.to_dict()} for own in periods]
    rows = rows if len(rows) < 2 * _PERIODS else [*rows[:_PERIODS], {"period": "…"}]
    columns = [
        Column("period", "Period"),
        Column("failures", label, show.count),
        Column("observed", "Seen", plain),
        Column("constant_rate", "Constant rate", show.expected),
    ]
    return Table([*rows, {"period": "All", **total.to_dict()}] if total else [], columns, caption)


def forecast_table(fit: Fit) -> Table:
    errors = " and chance" if dispersion_unknown(fit) else ", chance and the swings between periods"
    caption = (
        f"Forecast by {fit.label} for the assets now in service. The prediction intervals allow for the "
        f"parameters' error{errors}."
    )
    return _period_table(fit, fit.forecast, fit.outlook.forecast_total, "Failures", caption)


def top_assets_table(fit: Fit) -> Table:
    about = fit.analysis.records.account
    columns = [
        Column("asset", "Asset"),
        Column("age", "Age", number, units.plural(about.unit)),
        *[Column("size", "Length", number, "km")] * (about.per == "km"),
        Column("failures", "Expected failures", show.digits(2)),
    ]
    caption = (
        "The assets with the most expected failures in the next "
        f"{units.amount(len(fit.forecast) or 1, about.unit)}, by age and length alone: their own history is "
        "not used."
    )
    return Table(fit.outlook.top_assets, columns, caption, page_only=not fit.forecast)


def forecast_section(fit: Fit) -> list[Section]:
    caption, top = "Back-test: the same model fitted without these periods.", top_assets_table(fit)
    tables = [
        forecast_table(fit),
        _period_table(fit, fit.backtest, fit.outlook.backtest_total, "Forecast", caption),
        scores_table(fit.outlook.scores or {}, len(fit.analysis.exposure) if fit.backtest else 0, _SCORES),
        replace(top, rows=top.rows[:_TOP_ASSETS]),
    ]
    return [Section("Forecast", tables, unfolded=bool(fit.forecast))] * any(table.rows for table in tables)


def _life(name: str, label: str, with_limits: Sequence[Fit] = (), unit: str = "") -> Column:
    """A figure of each fit's life, or of the risk that was asked for."""

    def cell(fit: Fit) -> str | None:
        if (figure := fit.life.get(name, fit.life_at_risk)) is None:
            return None
        ended = fit.cut_off and (name in ("mean", "sd") or figure.value >= fit.model._end)
        return "cut off" if ended else show.life(figure, fit.analysis.oldest, fit in with_limits)

    return Column(cell, label, show.worked_out, unit)


def _behind(comparison: Comparison, best: Fit) -> Column:
    label = "ΔAICc" if comparison.analysis.has_counts else "Behind the best"
    return Column(lambda fit: comparison.score(fit) - comparison.score(best), label, show.tenths)


def ranking_table(comparison: Comparison) -> Table:
    """The fits in brief, the recommended one first."""
    lead, unit = comparison.recommended, units.plural(comparison.analysis.records.unit)
    columns = [
        Column("label", "The best fits"),
        Column(lambda fit: show.verdict(fit.verdict), "Verdict"),
        _behind(comparison, lead),
    ]
    if not lead.life.b10.value > show.BEYOND * lead.analysis.oldest:
        columns += [_life("b10", "B10", unit=unit), _life("median", "Median")]
    return Table(list(dict.fromkeys([lead, *comparison.fits]))[:_RANKED], columns)


def at_table(fits: Sequence[Fit]) -> Table:
    about = fits[0].analysis.records.account
    columns = [Column("fit", "Fit"), *phrases.at_columns(phrases.time_axis(about), phrases.rate_unit(about))]
    return Table([{"fit": fit.label, **row} for fit in fits for row in fit.at], columns)


def prediction_section(comparison: Comparison, full: bool) -> Section:
    fits, analysis = _shown(comparison), comparison.analysis
    # The others' intervals take far longer than all the fits.
    whole = fits if full else [comparison.recommended]
    about, questions, steady = analysis.records.account, analysis.questions, analysis.constant_rate_mean
    first = " to the first failure" + " of 1 km" * (about.per == "km")
    caption = f"Life{first * (analysis.has_counts and analysis.seen.repeats)}, in {units.plural(about.unit)}."
    if steady <= show.BEYOND * analysis.oldest:
        caption += f" A constant rate gives a mean of {number(steady)}."
    if any(fit.cut_off for fit in fits):
        caption += " A falling line is cut off where it reaches zero."
    if len(whole) < len(fits):
        caption += worded(" ⟦full⟧ gives every fit's intervals.")
    labels = {
        "b10": "B10",
        "median": "Median",
        "mean": "Mean",
        "risk": f"At {percent(questions.risk or 0)} risk",
    }
    lives = [
        _FIT,
        *(_life(name, label, whole) for name, label in labels.items()),
        *[_life("sd", "Sd")] * full,
    ]
    totals = [
        _FIT,
        Column("outlook.forecast_total.failures", "Forecast", show.count),
        Column("outlook.backtest_total.failures", "Back-test", show.count),
    ]
    compared = whole if len(whole) > 1 and (questions.forecast or questions.backtest) else []
    counts = Table(compared, totals, "Failures over all the periods, by each fit.")
    return Section("Predictions", [Table(fits, lives, caption), at_table(whole), counts])


def parameter_table(comparison: Comparison, full: bool) -> Table:
    rows, methods = [], dict[str, list[str]]()
    for fit in _shown(comparison):
        methods.setdefault(fit.uncertainty.method, []).append(fit.label)
        fixed = dict.fromkeys(fit.solution.on_bound, "on bound") | dict.fromkeys(
            fit.solution.coordinates.held, "held"
        )
        for index, (name, own) in enumerate(fit.parameters.items()):
            named = {"fit": "", "formula": ""} if index else {"fit": fit.label, "formula": fit.model.formula}
            value = own if full or fit is comparison.recommended else Estimate(own.value)
            rows.append({**named, "parameter": name, OWN: value, "error": fixed.get(name, own.stderr)})
    intervals = "; ".join(f"{method} for {', '.join(names)}" for method, names in methods.items())
    caption = (
        f"Time t is in {units.plural(comparison.analysis.records.unit)}. Names describe the rate: the "
        f"exponential distribution is 'constant'. Intervals: {intervals}."
    )
    columns = [
        *(Column(name, name.capitalize()) for name in ("fit", "formula", "parameter")),
        Column(OWN, "Estimate", show.estimate),
        Column("error", "Std. error", show.digits(2)),
    ]
    return Table(rows, columns, caption)


def _per_dof(test: Test) -> str:
    return f"{number(test.statistic)} / {test.dof}" if test.dof else "–"


def unfitted_table(unfitted: Sequence[Unfitted]) -> Table:
    columns = [Column(lambda item: f"{item.model} ({item.method})", "Model"), Column("reason", "Reason")]
    return Table(unfitted, columns, "Not fitted.")


def test_section(comparison: Comparison) -> Section:
    fits = sorted(
        [*comparison.fits, *comparison.alternatives], key=lambda fit: round(comparison.score(fit), 6)
    )
    columns = [
        _FIT,
        Column(lambda fit: "impossible" if fit.loglik == -np.inf else show.verdict(fit.verdict), "Verdict"),
        Column("loglik", "Log-lik.", show.tenths),
        _behind(comparison, fits[0]),
        Column("tests.pearson", "Pearson χ² / dof", _per_dof),
        Column(
            lambda fit: show.p_of(fit.verdict) + " ‡" * (fit.verdict is fit.distance), "p", show.worked_out
        ),
        Column("tests.propagated_error", "Propagated χ² / dof", _per_dof),
        Column("tests.propagated_error", "p", show.p_of),
    ]
    caption = (
        "Best first, by AICc on the same likelihood. Pearson's test gives the verdict. The "
        "propagated-error test of Opyrchał & Bąk (2016) assumes an error of one failure in every bin, so "
        "its p is not calibrated."
    )
    if not comparison.analysis.has_counts:
        caption = "Best first, by the squares of the misfits. Rates without counts allow no test."
    if any(fit.verdict is fit.distance for fit in fits):
        caption += " ‡ By the distance test, since Pearson's has too few cells."
    items: list[Item] = [Table(fits, columns, caption)]
    if (trend := comparison.trend) and show.known(trend.p_value):
        change = (
            f"failures come {'more' if trend.statistic > 0 else 'less'} often as each asset's watch goes on"
        )
        verdict = change if trend.rejected else "no clear trend"
        text = f"U = {number(trend.statistic)}, {p_value(trend.p_value)}: {verdict}."
        items.append(Facts([("Laplace trend test", text)]))
    return Section(
        "Tests", [*items, unfitted_table([*comparison.unfitted, *comparison.unfitted_alternatives])]
    )
