"""The report of a forecast."""

import math
from collections.abc import Iterator
from functools import partial

from relfit.analyses.fit.findings import fit_verdict, rate_sentence
from relfit.analyses.fit.regression import ratio_table, regression_findings
from relfit.analyses.forecast.plots import draw_caught, draw_outlook
from relfit.analyses.forecast.result import Forecast
from relfit.analyses.forecast.tables import (
    asset_table,
    effect_table,
    group_table,
    origin_table,
    period_table,
    span,
)
from relfit.analyses.shared import account
from relfit.analyses.shared.scores import RANKED, scores_table
from relfit.fitting.compare import Comparison
from relfit.forecasting.backtest import losses
from relfit.forecasting.by_age import ByAge
from relfit.forecasting.portfolio import UNSEEN
from relfit.planning.renewal import SHORTEST
from relfit.report import show
from relfit.report.document import Document, Facts, Item, KeyFigure, Plot, Section
from relfit.report.table import Table
from relfit.support import units
from relfit.support.words import counted, listed, number, percent, plain, quoted
from relfit.wording import worded

_LISTED = 15


def _whole(forecast: Forecast) -> str:
    return "length" if forecast.portfolio.traits.by_length else "assets"


def _amount(forecast: Forecast, size: float, count: int) -> str:
    if forecast.portfolio.traits.by_length:
        return f"{number(size)} km" + (f" ({counted(count, 'asset')})" if count > 1 else "")
    return counted(round(size), "unit" if forecast.portfolio.lifetimes else "asset")


def _answer(forecast: Forecast) -> str:
    forecaster, periods, first = forecast.forecaster, forecast.forecaster.periods, forecast.periods[0]
    when = f"in the next {periods.spelt(periods.horizon)}".replace("next 1 ", "next ")
    when += f" ({span(first.start, forecast.periods[-1].end)})" if periods.days is not None else ""
    among = ""
    if (forecast.portfolio.account.per or len(forecaster.size) > 1) and forecast.names[-1] != UNSEEN:
        among = f" on the {_amount(forecast, forecaster.size.sum(), len(forecaster.size))} now in service"
    text = f"Expect {show.count(forecast.total)} failures {when}{among}."
    if periods.past > periods.horizon:
        lately = forecast.portfolio.exposure.observed(
            periods.edges[[periods.past - periods.horizon, periods.past]]
        )[0]
        text += f" The last {periods.spelt(periods.horizon)} had {plain(lately)}.".replace("last 1 ", "last ")
    return text


def _ranked(forecast: Forecast) -> bool:
    """Whether there are enough assets for a share of them to mean something."""
    return len(forecast.forecaster.size) >= RANKED


def _trust(forecast: Forecast) -> tuple[str, str]:
    backtest = forecast.backtest
    if not backtest.origins:
        why = "are too few" if forecast.forecaster.periods.past else "lack the dates"
        why = why if forecast.portfolio.testable else "lack the replacements"
        return "Not tested", f"The records {why} to try this forecast on their own past."
    ours, steady, own = (backtest.methods[name] for name in ("model", "constant", "past_failures"))
    lost, count = losses(backtest), len(backtest.origins)
    text = f"It lost {'; and '.join(lost)}. " if lost else ""
    text += (
        f"Made from the earlier records alone at {count} points, for "
        f"{forecast.forecaster.periods.spelt(backtest.horizon)} each, its total was off by "
        f"{ours.total_error:.0%} on average (a constant rate: {steady.total_error:.0%}), and its interval "
        f"held {round(backtest.covered * count)} of {count} times."
    )
    if _ranked(forecast) and show.known(ours.top10):
        past = f"by past failures: {own.top10:.0%}; " if show.known(own.top10) else ""
        text += (
            f" Its worst tenth of the {_whole(forecast)} had {ours.top10:.0%} of the later failures "
            f"({past}by a constant rate: {steady.top10:.0%})."
        )
    return "Back-test lost" if lost else "Back-test", text


def _findings(forecast: Forecast) -> list[tuple[str, str]]:
    found, unit = [("Forecast", _answer(forecast)), _trust(forecast)], units.plural(forecast.records.unit)
    if isinstance(forecast.forecaster, ByAge):
        name, *terms = (term for term in forecast.model.terms if term != "renewed")
        text = f"The {name} model, by age{f' and {listed(terms)}' * bool(terms)}."
        found.append(
            (
                "Model",
                text
                + " Each failed part is replaced by a new one, whose failures count too."
                * forecast.portfolio.renewed,
            )
        )
    if forecast.downtime and show.known(forecast.downtime.value):
        found.append(("Downtime", f"They will cost {show.estimate(forecast.downtime)} {unit} of downtime."))
    if renewal := forecast.renewal:
        text = (
            f"No renewal{' within that size' * bool(forecast.budget and forecast.budget.size)} pays at these "
            "costs."
            if renewal.saving
            else "No named asset within that size is worse than a new one would be."
        )
        if renewal.assets:
            text = (
                f"Renewing {_amount(forecast, renewal.size, len(renewal.assets))} now avoids "
                f"{show.count(renewal.failures_avoided)} of them"
                + (
                    f", and saves {show.estimate(renewal.saving)} after interest on the work."
                    if renewal.saving
                    else "."
                )
            )
        found.append(("Renewal", text))
    elif len(forecast.forecaster.size) > 1:
        (worst,) = forecast.worst(1)
        found.append(
            (
                "Worst asset",
                f"{quoted(worst.asset)}, with a chance of {show.odds(worst.chance)} of failing in that time.",
            )
        )
    if forecast.left_out >= 0.005:
        text = (
            f"{show.share(forecast.left_out)} of the log's failures are on assets that are no longer "
            "listed, or have been retired or replaced. The forecast leaves such assets out."
        )
        found.append(("Left out", text))
    if forecast.undescribed >= 0.005:
        text = (
            f"{show.share(forecast.undescribed)} of the log's failures are on listed assets without a "
            "usable date or length. They are not forecast, so their failures will come on top."
        )
        found.append(("Not forecast", text))
    return found


def _assets(forecast: Forecast) -> Iterator[Section]:
    count = len(forecast.forecaster.size)
    rest = worded(f"The first {_LISTED} of {count:,}; ⟦csv⟧ gives every asset. ") if count > _LISTED else ""
    rule = (
        f"per km, a stub counting as {1000 * SHORTEST:g} m"
        if forecast.portfolio.traits.by_length
        else "for each"
    )
    if count > 1:
        chance = "that of at least one failure" if forecast.portfolio.lifetimes is None else "each unit's"
        caption = f"{rest}Ranked by expected failures {rule}. The chance is {chance}."
        yield Section(
            "The worst assets", [asset_table(forecast, list(forecast.worst(_LISTED)), caption)], unfolded=True
        )
    if forecast.renewal and (names := forecast.renewal.assets):
        order = worded(
            "By the failures that a new asset in their place would avoid, for their size; ⟦csv⟧ marks them "
            "all."
        )
        yield Section("To renew", [Facts([("Assets", f"{listed(names, 5 * _LISTED)}."), ("Order", order)])])


def _effects(forecast: Forecast) -> Section:
    forecaster, model, periods = forecast.forecaster, forecast.model, forecast.forecaster.periods
    if isinstance(forecaster, ByAge):
        fit = forecaster.fit
        if fit.regression:
            facts = regression_findings(Comparison(fit.analysis, (fit,), ()), fit.regression)
            return Section("What drives the rate", [Facts(facts), ratio_table(fit.regression)], unfolded=True)
        text = (
            f"The {fit.model.name} model, {fit.model.formula}. {fit_verdict(fit)} `relfit fit` shows it in "
            "full."
        )
        return Section("What drives the rate", [Facts([("Age", rate_sentence(fit, True)), ("Model", text)])])
    shared = (
        f"The rate of all swings by about {math.sqrt(model.swing):.0%} from one period to the next, beyond "
        "chance."
    )
    facts = [
        ("Swing", shared + (" Each asset's failures also come in bursts." if model.bursts > 0.1 else ""))
    ]
    if show.known(model.spread):
        kept = (
            f"loses half its weight in {periods.spelt(round(math.log(0.5) / math.log(model.memory)) or 1)}"
            if model.memory**periods.past < 0.5
            else "hardly fades"
        )
        text = f"Like assets differ by about {model.spread:.0%}, so each one's own record counts. It {kept}."
        facts.insert(0, ("Own history", text))
    return Section("What drives the rate", [effect_table(forecast), Facts(facts)], unfolded=True)


def _backtests(forecast: Forecast) -> Iterator[Section]:
    if not forecast.backtest.origins:
        return
    caption = "Means over the back-tests."
    caption += " The constant rate is one for each material." * bool(forecast.portfolio.traits.material)
    scores = scores_table(forecast.backtest.methods, len(forecast.forecaster.size), caption)
    caption = (
        f"In the back-tests, the later failures that fell on the part of the {_whole(forecast)} which each "
        "method put first."
    )
    curve = Plot(caption, partial(draw_caught, forecast=forecast, whole=_whole(forecast)), 3.4)
    items: list[Item] = [*[curve] * _ranked(forecast), origin_table(forecast), scores]
    yield Section("How well it did on its own past", items, unfolded=True)


def _details(forecast: Forecast) -> list[Table]:
    total = [{"failures": forecast.total, "downtime": forecast.downtime}] * (forecast.horizon > 1)
    groups = sorted(forecast.groups.items(), key=lambda item: -item[1].total.value)
    return [
        period_table(forecast, [*forecast.periods, *total]),
        *[group_table(forecast, groups)] * bool(groups),
    ]


def _key_figures(forecast: Forecast) -> list[KeyFigure]:
    periods, ours = (
        forecast.forecaster.periods,
        forecast.backtest.methods.get("model") if forecast.backtest.origins else None,
    )
    figures = [show.key_figure(f"Failures in {periods.spelt(periods.horizon)}", show.count(forecast.total))]
    if forecast.downtime and show.known(forecast.downtime.value):
        figures.append(
            show.key_figure("Downtime", show.estimate(forecast.downtime), units.plural(forecast.records.unit))
        )
    if (renewal := forecast.renewal) and renewal.assets:
        label = f"Renewing {_amount(forecast, renewal.size, 1)} avoids"
        figures.append(show.key_figure(label, show.count(renewal.failures_avoided)))
    if ours and _ranked(forecast) and show.known(ours.top10):
        figures.append(
            KeyFigure(
                "The worst tenth had", f"{ours.top10:.0%}", "of the later failures", "in the back-tests"
            )
        )
    lost = "; a simple rule did better" * bool(ours and losses(forecast.backtest))
    tested = (
        KeyFigure("Error on its own past", f"{ours.total_error:.0%}", f"of the total{lost}")
        if ours
        else KeyFigure("On its own past", "untested")
    )
    return [*figures[:3], tested]


def _main_table(forecast: Forecast) -> Table:
    """The groups if they were asked for, the worst of several assets, or else the periods."""
    if len(forecast.forecaster.size) > 1 and not forecast.by:
        return asset_table(forecast, list(forecast.worst(_LISTED)), "The worst assets.")
    return _details(forecast)[-1]


def forecast_document(forecast: Forecast) -> Document:
    summary = f"Figures in brackets are {percent(forecast.level)} prediction intervals."
    if forecast.chosen:
        chosen = " and ".join({"per": "period", "horizon": "horizon"}[name] for name in forecast.chosen)
        summary += worded(
            f" The record decided the {chosen} ({', '.join(f'⟦{name}⟧' for name in forecast.chosen)})."
        )
    sections = [
        *_backtests(forecast),
        *_assets(forecast),
        _effects(forecast),
        Section("The forecast in detail", _details(forecast)),
    ]
    caption = (
        f"Failures per {forecast.per}: seen, forecast in the back-tests, and to come."
        if forecast.trials
        else f"Failures per {forecast.per}."
    )
    document = Document(
        "Forecast",
        summary,
        _findings(forecast),
        forecast.notes,
        sections,
        lead=Plot(caption, partial(draw_outlook, forecast=forecast), 3.6),
        figures=_key_figures(forecast),
        table=_main_table(forecast),
    )
    return account.of_records(document, forecast.records)
