"""The tables of a fit's report."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from relfit.fitting.compare import Comparison
from relfit.fitting.fit import Fit
from relfit.fitting.outlook import Period
from relfit.forecasting.by_age import swing_notes
from relfit.report import show
from relfit.report.document import Facts, Item, Plot, Section, Table
from relfit.report.plots.periods import draw_forecast
from relfit.report.show import fit_name
from relfit.results import Estimate
from relfit.support import units
from relfit.support.words import number, p_value, percent, plain

_PERIODS = 12


def _first_periods(table: Table) -> Table:
    """A long table of periods, cut to its first rows and its total."""
    if len(table.rows) <= 2 * _PERIODS:
        return table
    return replace(
        table, rows=[*table.rows[:_PERIODS], ["…", *[""] * (len(table.headers) - 1)], table.rows[-1]]
    )


def _shown(comparison: Comparison) -> list[Fit]:
    """The simple fits, after a composite if that is recommended."""
    lead = comparison.recommended
    return [*[lead] * (lead not in comparison.fits), *comparison.fits]


def forecast_plot(fit: Fit) -> Plot:
    return Plot(
        f"Failures per {fit.analysis.records.unit}, seen and forecast.", partial(draw_forecast, fit=fit), 3.4
    )


def forecast_section(fit: Fit) -> list[Section]:
    about = fit.analysis.records.account
    items: list[Item] = []

    def named(periods: Sequence[Period], total: Period | None) -> list[tuple[str, Period]]:
        return [*((show.period(about, p.start, p.end), p) for p in periods), ("All", total)] if total else []

    caption = (
        f"Forecast by {fit_name(fit)} for the assets now in service. The prediction intervals allow for the "
        "parameters' "
        f"error{' and chance' if swing_notes(fit) else ', chance and the swings between periods'}."
    )
    rows = [[name, show.count(p.failures)] for name, p in named(fit.forecast, fit.outlook.forecast_total)]
    items.append(Table(caption, ["Period", "Failures"], rows))
    rows = [
        [name, show.count(p.failures), plain(p.observed or 0), show.expected(p.constant_rate or 0)]
        for name, p in named(fit.backtest, fit.outlook.backtest_total)
    ]
    items.append(
        Table(
            "Back-test: the same model fitted without these periods.",
            ["Period", "Forecast", "Seen", "Constant rate"],
            rows,
        )
    )
    horizon = units.amount(len(fit.forecast) or 1, about.unit)
    rows = [
        [
            row.asset,
            number(row.age),
            *([number(row.size)] if about.per == "km" else []),
            number(row.failures, 2),
        ]
        for row in fit.outlook.top_assets[:10]
    ]
    headers = [
        "Asset",
        f"Age ({units.plural(about.unit)})",
        *(["Length (km)"] if about.per == "km" else []),
        "Expected failures",
    ]
    caption = (
        f"The assets with the most expected failures in the next {horizon}, by age and length alone: their "
        "own history is not used."
    )
    items.append(Table(caption, headers, rows, page_only=not fit.forecast))
    items = [_first_periods(item) if isinstance(item, Table) else item for item in items]
    return (
        [Section("Forecast", items, unfolded=bool(fit.forecast))]
        if fit.forecast or fit.backtest or fit.outlook.top_assets
        else []
    )


def _life_cell(fit: Fit, figure: Estimate, limits: bool) -> str:
    ended = fit.cut_off and (figure is fit.life.mean or figure.value >= fit.model._end)
    return "cut off" if ended else show.life(figure, fit.analysis.oldest, limits)


def ranking_table(comparison: Comparison) -> Table:
    """The fits in brief, the recommended one first."""
    lead, unit = comparison.recommended, units.plural(comparison.analysis.records.unit)
    rows = [
        [
            fit_name(fit),
            show.verdict(fit.verdict),
            _gap(comparison.score(fit) - comparison.score(lead)),
            *(_life_cell(fit, figure, False) for figure in (fit.life.b10, fit.life.median)),
        ][: 3 if lead.life.b10.value > show.BEYOND * lead.analysis.oldest else 5]
        for fit in list(dict.fromkeys([lead, *comparison.fits]))[:5]
    ]
    return Table(
        "",
        ["The best fits", "Verdict", _gap_name(comparison), f"B10 ({unit})", "Median"][: len(rows[0])],
        rows,
        2,
    )


def _gap(value: float) -> str:
    return f"{value:,.1f}" if np.isfinite(value) else number(value)


def _gap_name(comparison: Comparison) -> str:
    return "ΔAICc" if comparison.analysis.has_counts else "Behind the best"


def prediction_section(comparison: Comparison, full: bool) -> Section:
    fits, analysis = _shown(comparison), comparison.analysis
    # The others' intervals take far longer than all the fits.
    whole = fits if full else [comparison.recommended]
    about, risk = analysis.records.account, analysis.questions.risk
    first = (
        " to the first failure" + (" of 1 km" if about.per == "km" else "")
        if analysis.has_counts and analysis.seen.repeats
        else ""
    )
    steady = analysis.constant_rate_mean
    caption = f"Life{first}, in {units.plural(about.unit)}." + (
        f" A constant rate gives a mean of {number(steady)}."
        if steady <= show.BEYOND * analysis.oldest
        else ""
    )
    if any(fit.cut_off for fit in fits):
        caption += " A falling line is cut off where it reaches zero."
    if len(whole) < len(fits):
        caption += " --full gives every fit's intervals."
    rows = [
        [
            fit_name(fit),
            *(
                _life_cell(fit, figure, fit in whole)
                for figure in (fit.life.b10, fit.life.median, fit.life.mean, fit.life_at_risk)
                if figure
            ),
            *(["cut off" if fit.cut_off else show.life(fit.sd(), analysis.oldest, False)] if full else []),
        ]
        for fit in fits
    ]
    headers = [
        "Fit",
        "B10",
        "Median",
        "Mean",
        *([f"At {percent(risk)} risk"] if risk else []),
        *["Sd"] * full,
    ]
    life = Table(caption, headers, rows)
    rows = [
        [fit_name(fit), plain(row.time), show.estimate(row.rate), show.reliability(row.reliability)]
        for fit in whole
        for row in fit.at
    ]
    at = Table("", ["Fit", show.time_axis(about), f"Rate {show.rate_unit(about)}", "Reliability"], rows)
    rows = [
        [
            fit_name(fit),
            *([show.count(total.failures)] if (total := fit.outlook.forecast_total) else []),
            *(
                [show.count(tried.failures) if (tried := fit.outlook.backtest_total) else "–"]
                if analysis.questions.backtest
                else []
            ),
        ]
        for fit in whole
        if len(whole) > 1 and (fit.forecast or analysis.questions.backtest)
    ]
    headers = [
        "Fit",
        *(["Forecast"] if analysis.questions.forecast else []),
        *(["Back-test"] if analysis.questions.backtest else []),
    ]
    return Section(
        "Predictions", [life, at, Table("Failures over all the periods, by each fit.", headers, rows)]
    )


def parameter_section(comparison: Comparison, full: bool) -> Section:
    rows = [
        [
            *([fit_name(fit), fit.model.formula] if not index else ["", ""]),
            name,
            show.estimate(value) if full or fit is comparison.recommended else number(value.value, 4),
            "held"
            if name in fit.solution.coordinates.held
            else "on bound"
            if name in fit.solution.on_bound
            else number(value.stderr, 2),
        ]
        for fit in _shown(comparison)
        for index, (name, value) in enumerate(fit.parameters.items())
    ]
    unit = units.plural(comparison.analysis.records.unit)
    methods: dict[str, list[str]] = {}
    for fit in _shown(comparison):
        methods.setdefault(fit.uncertainty.method, []).append(fit_name(fit))
    intervals = "; ".join(f"{method} for {', '.join(names)}" for method, names in methods.items())
    table = Table(
        f"Time t is in {unit}. Names describe the rate: the exponential distribution is 'constant'. "
        f"Intervals: {intervals}.",
        ["Fit", "Formula", "Parameter", "Estimate", "Std. error"],
        rows,
        3,
    )
    lead = comparison.recommended
    references = "; ".join(f"{column}={level} is 1" for column, level in lead.ratios.references.items())
    basis = "ignoring age" if lead.model.name == "constant" else "between assets of the same age"
    caption = (
        f"Rate ratios by Poisson regression, {basis}. A number's ratio is for each step of "
        f"1{'; ' + references if references else ''}. Curves and forecasts do not use them."
    )
    return Section(
        "Parameters",
        [
            table,
            Table(
                caption,
                ["Term", "Rate ratio"],
                [[name, show.estimate(ratio)] for name, ratio in lead.rate_ratios.items()],
            ),
        ],
    )


def test_section(comparison: Comparison) -> Section:
    rows = []
    fits = sorted(
        [*comparison.fits, *comparison.alternatives], key=lambda fit: round(comparison.score(fit), 6)
    )
    for fit in fits:
        pearson, published = fit.tests["pearson"], fit.tests["propagated_error"]
        verdict = "impossible" if fit.loglik == -np.inf else show.verdict(fit.verdict)
        gap = comparison.score(fit) - comparison.score(fits[0])
        chi = [f"{number(test.statistic)} / {test.dof}" if test.dof else "–" for test in (pearson, published)]
        rows.append(
            [
                fit_name(fit),
                verdict,
                *map(_gap, (fit.loglik, gap)),
                chi[0],
                show.p_of(fit.verdict) + " ‡" * (fit.verdict is fit.distance),
                chi[1],
                show.p_of(published),
            ]
        )
    caption = (
        "Best first, by AICc on the same likelihood. Pearson's test gives the verdict. The "
        "propagated-error test of Opyrchał & Bąk (2016) assumes an error of one failure in every bin, so "
        "its p is not calibrated."
    )
    if not comparison.analysis.has_counts:
        caption = "Best first, by the squares of the misfits. Rates without counts allow no test."
    if any(fit.verdict is fit.distance for fit in fits):
        caption += " ‡ By the distance test, since Pearson's has too few cells."
    items: list[Item] = [
        Table(
            caption,
            [
                "Fit",
                "Verdict",
                "Log-lik.",
                _gap_name(comparison),
                "Pearson χ² / dof",
                "p",
                "Propagated χ² / dof",
                "p",
            ],
            rows,
            2,
        )
    ]
    if (trend := comparison.trend) and show.known(trend.p_value):
        meaning = (
            "no clear trend"
            if not trend.rejected
            else f"failures come {'more' if trend.statistic > 0 else 'less'} often as each asset's watch "
            "goes on"
        )
        items.append(
            Facts(
                [
                    (
                        "Laplace trend test",
                        f"U = {number(trend.statistic)}, {p_value(trend.p_value)}: {meaning}.",
                    )
                ]
            )
        )
    items.append(
        Table(
            "Not fitted.",
            ["Model", "Reason"],
            [
                [f"{item.model} ({item.method})", item.reason]
                for item in (*comparison.unfitted, *comparison.unfitted_alternatives)
            ],
            2,
        )
    )
    return Section("Tests", items)
