"""The report of a forecast."""

import math
from collections.abc import Callable, Iterable, Iterator
from functools import partial

import numpy as np

from relfit.forecasting.backtest import losses
from relfit.forecasting.forecast import AssetForecast, Forecast
from relfit.forecasting.once import Once
from relfit.forecasting.renewal import SHORTEST
from relfit.forecasting.subject import UNSEEN
from relfit.report import show
from relfit.report.document import Document, Facts, KeyFigure, Plot, Section, Table
from relfit.report.pages import account
from relfit.report.pages.fit_findings import fit_verdict, rate_sentence
from relfit.report.plots.forecast import METHOD_NAMES, draw_caught, draw_outlook
from relfit.report.views import document_of
from relfit.results import Estimate
from relfit.support import units
from relfit.support.words import counted, flag_of, listed, number, percent, plain, quoted

_LISTED = 15
_MEANINGS = {
    "length": "Twice the length, per km",
    "diameter": "Twice the diameter",
    "vintage": "Ten years newer",
    "season": "The worst season against the best",
}


def _whole(forecast: Forecast) -> str:
    return "length" if forecast.subject.traits.by_length else "assets"


def _amount(forecast: Forecast, size: float, count: int) -> str:
    if forecast.subject.traits.by_length:
        return f"{number(size)} km" + (f" ({counted(count, 'asset')})" if count > 1 else "")
    return counted(round(size), "unit" if forecast.subject.lifetimes else "asset")


def _span(start: str | float, end: str | float) -> str:
    """Whole years and months go by their names."""
    if not isinstance(start, str) or not isinstance(end, str):
        return f"{number(float(start), 4)} to {number(float(end), 4)}"
    following = str(np.datetime64(end) + np.timedelta64(1, "D"))
    for opening, kept in (("-01-01", 4), ("-01", 7)):
        if start.endswith(opening) and following.endswith(opening):
            start, end = start[:kept], end[:kept]
            break
    return start if start == end else f"{start}–{end}" if len(start) == 4 else f"{start} to {end}"


def _answer(forecast: Forecast) -> str:
    projection, periods, first = forecast.projection, forecast.projection.periods, forecast.periods[0]
    when = f"in the next {periods.spelt(periods.horizon)}".replace("next 1 ", "next ")
    when += f" ({_span(first.start, forecast.periods[-1].end)})" if periods.days is not None else ""
    among = ""
    if (forecast.subject.account.per or len(projection.size) > 1) and forecast.names[-1] != UNSEEN:
        among = f" on the {_amount(forecast, projection.size.sum(), len(projection.size))} now in service"
    text = f"Expect {show.count(forecast.total)} failures {when}{among}."
    if periods.past > periods.horizon:
        lately = forecast.subject.exposure.observed(
            periods.edges[[periods.past - periods.horizon, periods.past]]
        )[0]
        text += f" The last {periods.spelt(periods.horizon)} had {plain(lately)}.".replace("last 1 ", "last ")
    return text


def _ranked(forecast: Forecast) -> bool:
    """Whether there are enough assets for a share of them to mean something."""
    return len(forecast.projection.size) >= 20


def _trust(forecast: Forecast) -> tuple[str, str]:
    backtest = forecast.backtest
    if not backtest.origins:
        return (
            "Not tested",
            f"The records {'are too few' if forecast.projection.periods.past else 'lack the dates'} to try "
            "this forecast on their own past.",
        )
    ours, steady, own = (backtest.methods[name] for name in ("model", "constant", "past_failures"))
    lost, count = losses(backtest), len(backtest.origins)
    text = f"It lost {'; and '.join(lost)}. " if lost else ""
    text += (
        f"Made from the earlier records alone at {count} points, for "
        f"{forecast.projection.periods.spelt(backtest.horizon)} each, its total was off by "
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
                f"{show.count(_at_least_none(renewal.failures_avoided))} of them"
                + (
                    f", and saves {show.estimate(renewal.saving)} after interest on the work."
                    if renewal.saving
                    else "."
                )
            )
        found.append(("Renewal", text))
    elif len(forecast.projection.size) > 1:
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


def _at_least_none(avoided: Estimate) -> Estimate:
    return Estimate(avoided.value, avoided.stderr, max(round(avoided.lower), 0), round(avoided.upper))


def _asset_table(forecast: Forecast, assets: Iterable[AssetForecast], caption: str) -> Table:
    account, subject = forecast.subject.account, forecast.subject
    columns: dict[str, Callable[[AssetForecast], str] | None] = {
        "Asset": lambda asset: asset.asset,
        f"Age ({units.plural(account.unit)})": (lambda asset: number(asset.age)) if subject.aged else None,
        "Length (m)": (lambda asset: plain(round(1000 * asset.size))) if subject.traits.by_length else None,
        "Units": (lambda asset: plain(asset.size))
        if account.per != "km" and forecast.projection.size.max() > 1
        else None,
        "Past failures": None if subject.lifetimes else lambda asset: plain(asset.past_failures),
        f"Rate {show.rate_unit(account)}": lambda asset: number(asset.rate, 2),
        "Chance": lambda asset: show.odds(asset.chance),
        "Failures": lambda asset: show.count(asset.failures),
    }
    shown = {header: cell for header, cell in columns.items() if cell}
    return Table(caption, list(shown), [[cell(asset) for cell in shown.values()] for asset in assets])


def _assets(forecast: Forecast) -> Iterator[Section]:
    count = len(forecast.projection.size)
    rest = f"The first {_LISTED} of {count:,}; --csv gives every asset. " if count > _LISTED else ""
    rule = (
        f"per km, a stub counting as {1000 * SHORTEST:g} m"
        if forecast.subject.traits.by_length
        else "for each"
    )
    if count > 1:
        chance = "that of at least one failure" if forecast.subject.lifetimes is None else "each unit's"
        caption = f"{rest}Ranked by expected failures {rule}. The chance is {chance}."
        yield Section(
            "The worst assets", [_asset_table(forecast, forecast.worst(_LISTED), caption)], unfolded=True
        )
    if forecast.renewal and (names := forecast.renewal.assets):
        order = (
            "By the failures that a new asset in their place would avoid, for their size. --csv marks them "
            "all."
        )
        yield Section("To renew", [Facts([("Assets", f"{listed(names, 5 * _LISTED)}."), ("Order", order)])])


def _effects(forecast: Forecast) -> Section:
    projection, model, periods = forecast.projection, forecast.model, forecast.projection.periods
    if isinstance(projection, Once):
        fit = projection.fit
        text = (
            f"The {fit.model.name} model, {fit.model.formula}. {fit_verdict(fit)} `relfit fit` shows it in "
            "full."
        )
        return Section("What drives the rate", [Facts([("Age", rate_sentence(fit, True)), ("Model", text)])])
    meanings = _MEANINGS | {"drift": f"{periods.spelt(1)} later"}
    rows = []
    for name, ratio in forecast.effects.items():
        term, _, level = name.partition("=")
        against = (
            f"{term} {level}, against {projection.references.get(term)}" if level else f"{name} higher by 1"
        )
        rows.append([meanings.get(name, against), show.estimate(ratio)])
    swing = (
        f"The rate of all swings by about {math.sqrt(model.swing):.0%} from one period to the next, beyond "
        "chance."
    )
    facts = [("Swing", swing + (" Each asset's failures also come in bursts." if model.bursts > 0.1 else ""))]
    if show.known(model.spread):
        kept = (
            f"loses half its weight in {periods.spelt(round(math.log(0.5) / math.log(model.memory)) or 1)}"
            if model.memory**periods.past < 0.5
            else "hardly fades"
        )
        facts.insert(
            0,
            (
                "Own history",
                f"Like assets differ by about {model.spread:.0%}, so each one's own record counts. It "
                f"{kept}.",
            ),
        )
    caption = "How each change multiplies the rate, with the others the same."
    if forecast.subject.traits.material:
        caption += " A material stands for its typical vintage; rare ones with hardly a failure are left out."
    return Section(
        "What drives the rate", [Table(caption, ["Change", "Rate ratio"], rows), Facts(facts)], unfolded=True
    )


def _backtests(forecast: Forecast) -> Iterator[Section]:
    backtest, ranked = forecast.backtest, _ranked(forecast)
    if not backtest.origins:
        return
    rows = [
        [_span(o.start, o.end), show.count(o.failures), plain(o.observed), "yes" if o.held else "no"]
        for o in backtest.origins
    ]
    caption = "Each forecast was made anew from the records before it, for the assets in service then."
    origins = Table(caption, ["Periods", "Forecast", "Seen", "Held"], rows)
    rows = [
        [
            METHOD_NAMES[name],
            f"{s.total_error:.0%}",
            number(s.deviance, 4),
            *([f"{s.top5:.0%}", f"{s.top10:.0%}", f"{s.area:.2f}"] if ranked else []),
        ]
        for name, s in backtest.methods.items()
        if show.known(s.deviance)
    ]
    caption = "Means over the back-tests. A lower deviance is a better forecast of each asset's failures."
    caption += " The constant rate is one for each material." if forecast.subject.traits.material else ""
    headers = [
        "Method",
        "Error of the total",
        "Deviance",
        *(["Worst 5%", "Worst 10%", "Area"] if ranked else []),
    ]
    curve = Plot(
        f"In the back-tests, the later failures that fell on the part of the {_whole(forecast)} which each "
        "method put first.",
        partial(draw_caught, forecast=forecast, whole=_whole(forecast)),
        3.4,
    )
    yield Section(
        "How well it did on its own past",
        [*[curve] * ranked, origins, Table(caption, headers, rows)],
        unfolded=True,
    )


def _periods(forecast: Forecast) -> Section:
    down = [f"Downtime ({units.plural(forecast.records.unit)})"] if forecast.downtime else []

    def cells(failures: Estimate, downtime: Estimate | None) -> list[str]:
        return [show.count(failures), *([show.estimate(downtime)] if downtime else [])]

    rows = [
        [_span(period.start, period.end), *cells(period.failures, period.downtime)]
        for period in forecast.periods
    ]
    rows += [["All", *cells(forecast.total, forecast.downtime)]] * (len(rows) > 1)
    tables = [Table("", ["Period", "Failures", *down], rows)]
    if forecast.by:
        groups = sorted(forecast.groups.items(), key=lambda item: -item[1].total.value)
        rows = [[name, *cells(part.total, part.downtime)] for name, part in groups]
        caption = "Parts of the one forecast, over all its periods. The values add up; the limits do not."
        tables.append(Table(caption, [forecast.by.column, "Failures", *down], rows))
    return Section("The forecast in detail", tables)


def _key_figures(forecast: Forecast) -> list[KeyFigure]:
    periods, ours = (
        forecast.projection.periods,
        forecast.backtest.methods.get("model") if forecast.backtest.origins else None,
    )
    figures = [show.key_figure(f"Failures in {periods.spelt(periods.horizon)}", show.count(forecast.total))]
    if forecast.downtime and show.known(forecast.downtime.value):
        figures.append(
            show.key_figure("Downtime", show.estimate(forecast.downtime), units.plural(forecast.records.unit))
        )
    if (renewal := forecast.renewal) and renewal.assets:
        label = f"Renewing {_amount(forecast, renewal.size, 1)} avoids"
        figures.append(show.key_figure(label, show.count(_at_least_none(renewal.failures_avoided))))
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
    if len(forecast.projection.size) > 1 and not forecast.by:
        return _asset_table(forecast, forecast.worst(_LISTED), "The worst assets.")
    return [item for item in _periods(forecast).items if isinstance(item, Table)][-1]


@document_of.register
def forecast_document(forecast: Forecast) -> Document:
    about, amounts = forecast.records.account, (forecast.records.failures, forecast.records.exposure)
    summary = (
        f"{account.summary(about, *amounts)} Figures in brackets are {percent(forecast.level)} prediction "
        "intervals."
    )
    if forecast.chosen:
        chosen = " and ".join({"per": "period", "horizon": "horizon"}[name] for name in forecast.chosen)
        summary += f" The record decided the {chosen} ({', '.join(map(flag_of, forecast.chosen))})."
    sections = [*_backtests(forecast), *_assets(forecast), _effects(forecast), _periods(forecast)]
    caption = (
        f"Failures per {forecast.per}: seen, forecast in the back-tests, and to come."
        if forecast.trials
        else f"Failures per {forecast.per}."
    )
    return Document(
        f"Forecast: {account.title(about)}",
        summary,
        _findings(forecast),
        forecast.notes,
        account.account_section(about, *amounts),
        sections,
        account.hashes(about),
        Plot(caption, partial(draw_outlook, forecast=forecast), 3.6),
        _key_figures(forecast),
        _main_table(forecast),
    )
