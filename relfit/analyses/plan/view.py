"""A plan as a report, JSON and tables."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from relfit.analyses.forecast import document as of_forecast
from relfit.analyses.forecast.layer import draw_map, layer_of
from relfit.analyses.forecast.tables import not_forecast_table, renewal_columns, span, with_total
from relfit.analyses.plan.plots import draw_scenarios
from relfit.analyses.plan.result import Plan, Scenario
from relfit.analyses.shared import account
from relfit.estimates import Json
from relfit.planning.renewal import stop_sentence
from relfit.planning.terms import SHORTEST
from relfit.report import show
from relfit.report.document import Document, Item, KeyFigure, Plot, Section
from relfit.report.table import Column, Table, Tables
from relfit.results import content_of, document_of, tables_of
from relfit.support.words import number, percent, plain, quoted
from relfit.wording import worded

_LISTED, _MAP_CLASSES = 25, 5
_AGEING = {
    "levels-off": (
        "The record's trend in the rate goes on at first, and levels off over as long again as the record."
    ),
    "continues": "The record's trend in the rate goes on to the end, as it would if it is all ageing.",
    "stops": "The rate of each asset stays where the record ends, with no further ageing.",
}


@content_of.register
def _content(plan: Plan) -> Json:
    base = plan.forecast
    shared = (
        "per",
        "horizon",
        "chosen",
        "level",
        "size_unit",
        "ageing",
        "model",
        "backtest",
        "left_out",
        "undescribed",
    )
    return {
        "data": account.data_of(base.records),
        **{name: getattr(base, name) for name in shared},
        "by": plan.by,
        "discount": None if base.terms.planned is None else base.terms.discount,
        **{name: getattr(plan, name) for name in ("scenarios", "hold_level", "notes")},
    }


def _money_columns(plan: Plan, size: str = "renewed") -> list[Column]:
    unit = plan.forecast.size_unit
    return [
        Column(size, "Renewed", number if unit == "km" else plain, unit),
        *[Column("cost", "Cost", show.money)] * (plan.forecast.terms.planned is not None),
    ]


def _scenario_table(plan: Plan) -> Table:
    columns = [
        Column("name", "Scenario"),
        *_money_columns(plan),
        Column("total", "Failures", show.count),
        Column(lambda row: row["failures_avoided"] if row["renewed"] else None, "Avoided", show.count),
        Column(lambda row: row["saving"] if row["renewed"] else None, "Net saving", show.money_range),
    ]
    periods = plan.forecast.forecaster.periods
    return Table(plan.scenarios, columns, f"Over the {periods.spelt(periods.horizon)}.")


def _when(plan: Plan) -> dict[str | float, str]:
    return {period.start: span(period.start, period.end) for period in plan.forecast.periods}


def _programme_table(plan: Plan, scenario: Scenario) -> Table:
    when = _when(plan)
    columns = [
        Column("asset", "Asset"),
        Column(lambda row: when.get(row.get("period")), "Year" if plan.forecast.per == "year" else "Period"),
        Column("material", "Material"),
        *renewal_columns(plan.forecast),
    ]
    return Table(scenario.assets, columns, "The programme, in order.")


def _sheets(plan: Plan) -> Tables:
    """The scenarios' programmes under each other, each with its total."""
    tables = {own.name: with_total(_programme_table(plan, own)) for own in plan.scenarios if own.assets}
    rows = [{"scenario": name, **row} for name, table in tables.items() for row in table.rows]
    columns = [Column("scenario", "Scenario"), *_programme_table(plan, plan.scenarios[0]).columns]
    return {"To renew": Table(rows, columns)}


def _rows(plan: Plan, part: str) -> list[Json]:
    return [{"scenario": scenario.name, **row} for scenario in plan.scenarios for row in scenario[part]]


@tables_of.register
def _tables(plan: Plan) -> Tables:
    unit, years = {"size_unit": plan.forecast.size_unit}, _when(plan)
    year = {start: int(start[:4]) if isinstance(start, str) else None for start in years}
    return {
        "scenarios": Table([{**scenario, **unit} for scenario in plan.scenarios]),
        "programme": Table(
            [
                {"scenario": row["scenario"], "year": year[row["period"]], **row}
                for row in _rows(plan, "assets")
            ]
        ),
        "programme_totals": Table([row | unit for row in _rows(plan, "totals")]),
        "periods": Table([row | unit for row in _rows(plan, "periods")]),
        "hold_level": Table([plan.hold_level | unit]),
        "assets": tables_of(plan.forecast)["assets"],
        "not_forecast": not_forecast_table(plan.forecast),
        **account.set_aside_table(plan.forecast.records),
    }


def _size(plan: Plan, size: float) -> str:
    return (
        f"{number(size, 2 if size < 10 else 3)} km"
        if plan.forecast.size_unit == "km"
        else f"{number(size, 2) if size % 1 else plain(size)} assets"
    )


def _scenario_sentence(plan: Plan, scenario: Scenario) -> str:
    if not scenario.assets:
        return (
            "No renewal pays at these costs."
            if not (scenario.renew or scenario.budget)
            else f"Nothing is renewed.{stop_sentence(scenario.stopped)}"
        )
    cost = f" for {show.money(scenario.cost)}" if show.known(scenario.cost) else ""
    text = (
        f"It renews {_size(plan, scenario.renewed)}{cost} and avoids "
        f"{show.count(scenario.failures_avoided)} failures."
    )
    if scenario.saving and scenario.saving.value > 0:
        text += f" The net saving is {show.money_range(scenario.saving)}."
    elif show.known(scenario.break_even):
        text += (
            f" It {'does not pay at this cost of a failure, but ' * bool(scenario.saving)}would pay if a "
            f"failure cost {show.money(scenario.break_even)} or more."
        )
    return text + stop_sentence(scenario.stopped)


def _hold_sentence(plan: Plan) -> str:
    hold, each = plan.hold_level, f"each {plan.forecast.per}"
    if not show.known(hold.renewed):
        return "No amount of renewal keeps the failures at the end down to those of today."
    if not hold.renewed:
        return worded(
            "Without renewal the failures do not rise over this horizon, under the ageing that is assumed."
        )
    cost = f", for {show.money(hold.cost)}," if show.known(hold.cost) else ""
    return (
        f"Renewing the worst {_size(plan, hold.renewed)} {each}{cost} leaves as many failures at the end as "
        "today."
    )


def _assumed(plan: Plan) -> str:
    base = plan.forecast
    if base.ageing:
        text = (
            f"{_AGEING[base.ageing]} The record cannot tell ageing from other drift; ⟦ageing⟧ gives the "
            "other choices. A renewed asset starts as today's newest do."
        )
    else:
        text = (
            f"Each unit ages along the {base.model.name} curve, also beyond the ages seen; ⟦model⟧ chooses "
            "another."
        )
        text += " A unit that fails is not replaced, unless you give ⟦renewed⟧." * (
            not base.portfolio.renewed
        )
    reach, periods = base.backtest.horizon, base.forecaster.periods
    if 0 < reach < base.horizon:
        text += (
            f" The back-tests reach {periods.spelt(reach)} ahead, so the figures from "
            f"{span(base.periods[reach].start, base.periods[reach].end)} on are untested."
        )
    return worded(text)


def _findings(plan: Plan) -> list[tuple[str, str]]:
    base, nothing, first = plan.forecast, plan.scenarios[0], plan.scenarios[1]
    periods = base.forecaster.periods
    when = f" ({span(base.periods[0].start, base.periods[-1].end)})" if periods.days is not None else ""
    answer = (
        f"Doing nothing brings {show.count(nothing.total)} failures in the next "
        f"{periods.spelt(periods.horizon)}{when}."
    )
    if first.assets:
        answer += f" {first.name}, and {show.count(first.failures_avoided)} of them are avoided."
    costs = (
        f"Savings are discounted at {percent(base.terms.discount)} a year. The work counts as brought "
        "forward from the horizon's end, so its cost in them is the interest. "
        * (base.terms.planned is not None)
    )
    if base.terms.planned is not None and base.size_unit == "km" and base.forecaster.size.min() < SHORTEST:
        costs += f"A main of under {1000 * SHORTEST:g} m is charged as one of that length. "
    order = (
        f"Assets are taken in order of failures avoided times {quoted(base.consequence)}, for their cost. "
        * bool(base.consequence)
    )
    return [
        ("Plan", answer),
        *((scenario.name, _scenario_sentence(plan, scenario)) for scenario in plan.scenarios[1:]),
        ("To hold level", _hold_sentence(plan)),
        ("Assumed", _assumed(plan)),
        *[("Costs", f"{order}{costs}{base.terms.reading}".strip())] * bool(order or costs),
        *of_forecast.trust_findings(base),
    ]


def _map(plan: Plan, scenario: int) -> Plot:
    base, steps = plan.forecast, plan.first_steps(scenario)
    width = math.ceil((steps.max() + 1) / _MAP_CLASSES)
    blocks = [
        base.periods[first : min(first + width, steps.max() + 1)]
        for first in range(0, steps.max() + 1, width)
    ]
    labels = [span(block[0].start, block[-1].end) for block in blocks]
    draw = partial(
        draw_map,
        account=base.records.account,
        names=base.names,
        classes=np.where(steps < 0, -1, steps // width),
        labels=labels,
    )
    return Plot(f"{plan.scenarios[scenario].name}: when each asset is renewed.", draw, 6.0)


def _sections(plan: Plan, full: bool) -> Sequence[Section]:
    base, sections = plan.forecast, []
    mapped = layer_of(base.records.account) is not None
    for place, scenario in list(enumerate(plan.scenarios))[1:]:
        totals = Table(
            scenario.totals,
            [
                Column("name", plan.by or ""),
                Column("assets", "Assets", plain),
                *_money_columns(plan),
                Column("failures_avoided", "Failures avoided", show.expected),
            ],
        )
        items: list[Item] = [with_total(_programme_table(plan, scenario), _LISTED), totals]
        if scenario.assets:
            sections.append(
                Section(
                    f"Programme: {scenario.name}",
                    [*([_map(plan, place)] if mapped and place == 1 else []), *items],
                    unfolded=place == 1,
                    leading=True,
                )
            )
    by_period = [
        {"period": name + " *" * (not own[0].tested), **{str(n): each.failures for n, each in enumerate(own)}}
        for name, *own in zip(
            _when(plan).values(), *(scenario.periods for scenario in plan.scenarios), strict=True
        )
    ]
    columns = [
        Column("period", "Period"),
        *(Column(str(n), own.name, show.count) for n, own in enumerate(plan.scenarios)),
    ]
    sections.append(
        Section("Failures in each period", [Table(by_period, columns, "* Beyond what the back-tests reach.")])
    )
    return [
        *sections,
        *(replace(own, unfolded=False) for own in (*of_forecast.backtests(base), of_forecast.effects(base))),
    ]


@document_of.register
def _document(plan: Plan) -> Document:
    base, (nothing, first, *_), hold = plan.forecast, plan.scenarios, plan.hold_level
    figures = [
        show.key_figure("Doing nothing", show.count(nothing.total), "failures"),
        show.key_figure(first.name, show.count(first.failures_avoided), "failures avoided"),
        *[KeyFigure("To hold level", _size(plan, hold.renewed), f"each {base.per}")]
        * show.known(hold.renewed),
        of_forecast.tested_figure(base),
    ]
    document = Document(
        "Renewal plan",
        of_forecast.summary(base),
        _findings(plan),
        plan.notes,
        partial(_sections, plan),
        lead=Plot(
            f"Failures per {base.per} under each scenario, with prediction bands.",
            partial(draw_scenarios, plan=plan),
            3.9,
        ),
        figures=figures,
        table=_scenario_table(plan),
        lead_table=True,
        sheets=partial(_sheets, plan),
    )
    return account.of_records(document, base.records)
