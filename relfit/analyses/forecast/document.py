"""The report of a forecast."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from relfit.analyses.fit.findings import fit_verdict, rate_sentence
from relfit.analyses.fit.regression import ratio_table, regression_findings
from relfit.analyses.forecast.against import Against
from relfit.analyses.forecast.layer import draw_map, layer_of
from relfit.analyses.forecast.plots import draw_caught, draw_outlook
from relfit.analyses.forecast.result import Forecast, Renewal
from relfit.analyses.forecast.tables import (
    LEAST_PROMISED,
    against_tables,
    asset_table,
    effect_table,
    group_table,
    origin_table,
    period_table,
    renewal_table,
    risk_table,
    span,
    with_total,
)
from relfit.analyses.shared import account
from relfit.analyses.shared.scores import RANKED, scores_table
from relfit.fitting.compare import Comparison
from relfit.forecasting.backtest import PROMISED, losses
from relfit.forecasting.by_age import ByAge
from relfit.forecasting.portfolio import UNSEEN
from relfit.planning.renewal import stop_sentence
from relfit.planning.terms import SHORTEST
from relfit.records.events import Events
from relfit.report import show
from relfit.report.document import Document, Facts, Item, KeyFigure, Plot, Section
from relfit.report.table import Table
from relfit.support import units
from relfit.support.words import counted, listed, number, percent, plain, quoted
from relfit.wording import worded

_LISTED = 15
_SLIGHT_ERROR = 0.03  # a share that is not worth a word
_NEIGHBOURS = {
    "batch": "laid together",
    "nodes": "near each other in the network",
    "coordinates": "near each other",
    "zone": "in one zone",
}
_MAP_CLASSES = (0.02, 0.1, 0.25)  # shares of the size, worst first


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
        text += f" The last {periods.spelt(periods.horizon)} had {plain(lately)}".replace("last 1 ", "last ")
        unused = forecast.records.unused if isinstance(forecast.records, Events) else np.zeros(0)
        more = np.count_nonzero(unused >= periods.edges[periods.past - periods.horizon])
        text += (
            f", and {more:,} more in rows that were set aside, which the forecast leaves out."
            if more
            else "."
        )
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
    if (
        len(signs := {origin.failures.value < origin.observed for origin in backtest.origins}) == 1
        and ours.total_error > _SLIGHT_ERROR
    ):
        text += (
            f" {'Both' if count == 2 else f'All {count}'} forecasts were too "
            f"{'low' if signs.pop() else 'high'}."
        )
    if _ranked(forecast) and show.known(ours.top10):
        past = f"by past failures: {own.top10:.0%}; " if show.known(own.top10) else ""
        text += (
            f" Its worst tenth of the {_whole(forecast)} had {ours.top10:.0%} of the later failures "
            f"({past}by a constant rate: {steady.top10:.0%})."
        )
    if (promise := backtest.promise).expected >= LEAST_PROMISED:
        text += (
            f" For its worst {PROMISED:.0%} it forecast {show.expected(promise.expected)} failures on "
            f"average, and {show.expected(promise.observed)} came"
        )
        short = 1 - promise.observed / promise.expected
        text += f": take what a renewal avoids as {short:.0%} less." if short > _SLIGHT_ERROR else "."
    return "Back-test lost" if lost else "Back-test", text


def _neighbours(forecast: Forecast) -> list[tuple[str, str]]:
    """Of the batch alone, nothing is said unless it is used."""
    tried, backtest = forecast.model.neighbours, forecast.backtest
    if not (used := [own for own in tried if own.used]):
        places = " or ".join(_NEIGHBOURS[own.by] for own in tried if own.by != "batch")
        return [
            ("Neighbours", f"Assets {places} fail no more alike than others, so place is not used.")
        ] * bool(places)
    text = (
        "Assets "
        + ", and those ".join(f"{_NEIGHBOURS[own.by]} (by about {own.spread:.0%})" for own in used)
        + " fail alike, so each one's rate follows its neighbours'."
    )
    if backtest.origins and _ranked(forecast):
        text += (
            " In the back-tests that took the worst tenth's share of the failures from "
            f"{backtest.without_neighbours.top10:.1%} to {backtest.methods['model'].top10:.1%}."
        )
    return [("Neighbours", text)]


def _left_out(forecast: Forecast) -> list[tuple[str, str]]:
    found, about, stays = [], forecast.records.account, forecast.forecaster.stays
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
    if about.listing and (absent := len(about.listing.table.row_numbers) - len(forecast.names)) > 0:
        text = worded(
            f"{counted(absent, 'row')} of {about.listing.file} are not among the assets in service; the "
            "table not_forecast of ⟦csv⟧ gives each one's reason."
        )
        found.append(("Inventory", text))
    if stays is not None and (leaving := int((stays < forecast.forecaster.periods.ahead[-1]).sum())):
        found.append(
            (
                "Retiring",
                f"{counted(leaving, 'asset')} will be retired within the horizon. They count only until "
                "then, and are not renewed.",
            )
        )
    return found


def trust_findings(forecast: Forecast) -> list[tuple[str, str]]:
    return [_trust(forecast), *_neighbours(forecast), *_left_out(forecast)]


def _against(against: Against) -> str:
    own, seen = against.failures, against.observed
    verdict = "inside" if own.lower <= seen <= own.upper else "above" if seen > own.upper else "below"
    text = (
        f"{against.source} forecast {show.count(own)} failures for "
        f"{span(against.periods[0].start, against.periods[-1].end)}, and {plain(seen)} came, which is "
        f"{verdict} its interval."
    )
    for listed_ in against.listed[:1]:
        text += (
            f" Its {listed_.name} had {plain(listed_.observed)}, where it forecast "
            f"{show.expected(listed_.expected)}."
        )
    return text


def _renewal(forecast: Forecast, renewal: Renewal) -> str:
    even = f"would pay if a failure cost {show.money(renewal.break_even)} or more"
    if renewal.assets:
        text = (
            f"Renewing {_amount(forecast, renewal.size, len(renewal.assets))} now avoids "
            f"{show.count(renewal.failures_avoided)} of them"
        )
        text += (
            f", and saves {show.estimate(renewal.saving)} after interest on the work."
            if renewal.saving
            else f", and {even}."
            if show.known(renewal.break_even)
            else "."
        )
        return f"{text}{stop_sentence(renewal.stopped)} {forecast.terms.reading}".strip()
    if not renewal.programme:
        return "No named asset within that size is worse than a new one would be."
    size, fewer = (sum(row[name] for row in renewal.programme) for name in ("size", "failures_avoided"))
    return (
        "No renewal pays at these costs. Renewing the worst "
        f"{_amount(forecast, size, len(renewal.programme))} avoids {show.expected(fewer)} failures, and "
        f"{even}."
    )


def _findings(forecast: Forecast) -> list[tuple[str, str]]:
    found, unit = [("Forecast", _answer(forecast)), _trust(forecast)], units.plural(forecast.records.unit)
    if spares := forecast.spares:
        text = (
            f"{counted(spares.count, 'spare')} cover the failures of the next "
            f"{forecast.forecaster.periods.spelt(forecast.horizon)} "
            f"with a chance of {show.odds(spares.chance)}, if each takes one and none is restocked."
        )
        found.insert(0, ("Spares", text))
    if forecast.against:
        found.insert(1, ("Last forecast", _against(forecast.against)))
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
        found.insert(1, ("Renewal", _renewal(forecast, renewal)))
    elif ranking := forecast.risk_ranking:
        found.append(
            (
                "Highest risk",
                f"{quoted(ranking[0].asset)}, with {number(ranking[0].failures, 2)} failures to expect and "
                f"a consequence of {plain(ranking[0].consequence)}.",
            )
        )
    elif len(forecast.forecaster.size) > 1:
        (worst,) = forecast.worst(1)
        found.append(
            (
                "Worst asset",
                f"{quoted(worst.asset)}, with a chance of {show.odds(worst.chance)} of failing in that time.",
            )
        )
    return [*found, *_neighbours(forecast), *_left_out(forecast)]


def _map(forecast: Forecast) -> list[Plot]:
    if layer_of(forecast.records.account) is None:
        return []
    size, order = forecast.forecaster.size, forecast.risk_order
    classes = np.empty(len(size), int)
    classes[order] = np.searchsorted(
        _MAP_CLASSES, (np.cumsum(size[order]) - size[order]) / size.sum(), "right"
    )
    classes[classes == len(_MAP_CLASSES)] = -1
    labels = [f"worst {share:.0%}" for share in _MAP_CLASSES]
    draw = partial(
        draw_map, account=forecast.records.account, names=forecast.names, classes=classes, labels=labels
    )
    return [
        Plot(
            f"The assets by their {'risk' if forecast.consequence else 'rate'}, in shares of the "
            f"{_whole(forecast)}.",
            draw,
            6.0,
        )
    ]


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
        risks = [risk_table(forecast).capped(_LISTED)] * bool(forecast.consequence)
        worst = asset_table(forecast, list(forecast.worst(_LISTED)), caption)
        yield Section("The worst assets", [*_map(forecast), *risks, worst], unfolded=True)


def _renewals(forecast: Forecast) -> Iterator[Section]:
    if (renewal := forecast.renewal) and renewal.programme:
        caption = "Best first." + " None of them pays at these costs." * (not renewal.assets)
        table = with_total(replace(renewal_table(forecast), caption=caption), _LISTED)
        yield Section("To renew", [table], unfolded=True, leading=True)


def effects(forecast: Forecast) -> Section:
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


def backtests(forecast: Forecast) -> Iterator[Section]:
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
    if spares := forecast.spares:
        figures.append(
            KeyFigure("Spares", plain(spares.count), f"{show.odds(spares.chance)} chance of enough")
        )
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
    return [*figures[:3], tested_figure(forecast)]


def tested_figure(forecast: Forecast) -> KeyFigure:
    if not (backtest := forecast.backtest).origins:
        return KeyFigure("On its own past", "untested")
    lost = "; a simple rule did better" * bool(losses(backtest))
    return KeyFigure(
        "Error on its own past", f"{backtest.methods['model'].total_error:.0%}", f"of the total{lost}"
    )


def _main_table(forecast: Forecast) -> Table:
    """The groups if they were asked for, the worst of several assets, or else the periods."""
    if forecast.against:
        return against_tables(forecast.against)[0]
    if forecast.renewal and forecast.renewal.assets and not forecast.groups:
        return replace(renewal_table(forecast), caption="To renew, best first.")
    if forecast.consequence:
        return risk_table(forecast).capped(_LISTED)
    if len(forecast.forecaster.size) > 1 and not forecast.groups:
        return asset_table(forecast, list(forecast.worst(_LISTED)), "The worst assets.")
    return _details(forecast)[-1]


def summary(forecast: Forecast) -> str:
    text = f"Figures in brackets are {percent(forecast.level)} prediction intervals."
    if forecast.chosen:
        chosen = " and ".join({"per": "period", "horizon": "horizon"}[name] for name in forecast.chosen)
        text += worded(
            f" The record decided the {chosen} ({', '.join(f'⟦{name}⟧' for name in forecast.chosen)})."
        )
    return text


def _sections(forecast: Forecast, full: bool) -> list[Section]:
    checked = (
        [Section("The last forecast", against_tables(forecast.against), unfolded=True)]
        if forecast.against
        else []
    )
    return [
        *checked,
        *_renewals(forecast),
        *backtests(forecast),
        *_assets(forecast),
        effects(forecast),
        Section("The forecast in detail", _details(forecast)),
    ]


def forecast_document(forecast: Forecast) -> Document:
    caption = (
        f"Failures per {forecast.per}: seen, forecast in the back-tests, and to come."
        if forecast.trials
        else f"Failures per {forecast.per}."
    )
    document = Document(
        "Forecast",
        summary(forecast),
        _findings(forecast),
        forecast.notes,
        partial(_sections, forecast),
        lead=Plot(caption, partial(draw_outlook, forecast=forecast), 3.6),
        figures=_key_figures(forecast),
        table=_main_table(forecast),
        sheets=lambda: {"To renew": with_total(renewal_table(forecast))},
    )
    return account.of_records(document, forecast.records)
