"""The risk from a random load as a report, JSON and tables."""

from dataclasses import replace
from functools import partial

from relfit.analyses.load.plots import draw_crossings, draw_margin
from relfit.analyses.load.result import LoadRisk
from relfit.analyses.predict.view import (
    life_content,
    life_section,
    life_tables,
    main_table,
    service_sentence,
    survival_plot,
)
from relfit.analyses.shared import account
from relfit.estimates import Json
from relfit.loads.measured import Measured
from relfit.report import show
from relfit.report.document import Document, Facts, Item, KeyFigure, Plot, Section
from relfit.report.table import Column, Table, Tables
from relfit.results import content_of, document_of, tables_of
from relfit.support import units
from relfit.support.words import counted, number, percent, plain


def _crossings_table(measured: Measured | None) -> Table:
    columns = [
        Column("sds", "Sd above mean", plain),
        Column("level", "Level", show.digits(4)),
        Column("counted", "Counted", plain),
        Column("predicted", "Predicted", show.expected),
    ]
    return Table(measured.crossings if measured else [], columns)


@content_of.register
def _content(risk: LoadRisk) -> Json:
    measured = risk.measured
    return {
        "data": measured
        and measured.series.account.to_dict() | {"duration": measured.duration, "gaps": measured.gaps},
        "load": risk.steady_load,
        "capacity": risk.first_capacity,
        "crossings": _crossings_table(measured),
        "counted": risk.counted,
        "unit": risk.unit,
        **life_content(risk),
    }


@tables_of.register
def _tables(risk: LoadRisk) -> Tables:
    counted_crossings = Table([risk.counted] if risk.counted else [])
    return life_tables(risk) | {"crossings": _crossings_table(risk.measured), "counted": counted_crossings}


def _margin(risk: LoadRisk) -> str:
    if not (load := risk.steady_load):
        return ""
    return f"{number((risk.first_capacity - load.mean) / load.sd)} standard deviations above the mean load"


def _findings(risk: LoadRisk) -> list[tuple[str, str]]:
    unit, service = units.plural(risk.unit), service_sentence(risk)
    if any(note.code == "not-gaussian" for note in risk.notes):
        service += " The true risk is higher, since the load is not Gaussian."
    often = f"once in {number(1 / risk.first_rate, 2)} {unit}" if risk.first_rate > 1e-10 else "next to never"
    capacity = ", ".join(filter(None, [plain(risk.first_capacity), _margin(risk)]))
    rate = f"At the start the capacity is {capacity}, and the load exceeds it {often}."
    if not (risk.measured and (seen := risk.counted) and seen.crossings):
        return [("Service life", service), ("Risk rate", rate)]
    text = (
        f"The record exceeded the capacity {counted(seen.crossings, 'time')} in "
        f"{number(risk.measured.duration)} {unit}: {show.estimate(seen.rate)} times per {risk.unit}. "
        f"At that rate the chance of a failure reaches {percent(risk.risk)} after "
        f"{show.estimate(seen.service_life)} {unit}, with exact 95% limits."
    )
    if risk.model.capacity(seen.service_life.upper)[0] < risk.first_capacity:
        text += " A capacity that falls shortens it."
    formula = (
        "It does not describe this load, so its figures are left out."
        if risk.formula_fails
        else f"{service} {rate}"
    )
    return [("Service life", text), ("By the formula", formula)]


def _with_record(document: Document, risk: LoadRisk, measured: Measured) -> Document:
    """Where the formula fails, the counted crossings stand in its place."""
    source, counts = measured.series.account, _crossings_table(measured)
    caption = (
        "Upcrossings of rising levels. Points above the line mean that the formula understates the risk."
    )
    crossings = Plot(caption, partial(draw_crossings, measured=measured), 3.2)
    if risk.formula_fails:
        document = replace(document, sections=[], lead=crossings, table=counts)
    gaps = number(round(measured.gaps, 9), 3)
    record = f"{number(measured.duration, 4)} {units.plural(risk.unit)}, and {gaps} in gaps."
    items: list[Item] = [
        Facts([("Load", document.summary), ("Record", record)]),
        *[crossings] * (not risk.formula_fails),
        counts,
    ]
    sections = [*document.details(), Section("The measured load", items)]
    return account.with_account(
        replace(document, title=f"{document.title}: {account.title(source)}", sections=sections), source
    )


@document_of.register
def _document(risk: LoadRisk) -> Document:
    about, seen = "A load that changes with time, or has its own density.", risk.counted
    if load := risk.steady_load:
        about = (
            f"A Gaussian load with mean {number(load.mean, 4)}, standard deviation "
            f"{number(load.sd, 4)} and {number(load.frequency, 4)} upcrossings of the mean per {risk.unit}."
        )
    life = seen.service_life if seen and seen.crossings else risk.service_life
    age = show.estimate(life) if show.known(life.lower) else number(life.value)
    figures = [
        show.key_figure(f"{percent(risk.risk)} risk after", age, units.plural(risk.unit)),
        KeyFigure("Capacity at the start", plain(risk.first_capacity), _margin(risk)),
        *([KeyFigure("Exceeded in the record", counted(seen.crossings, "time"))] if seen else []),
    ]
    document = Document(
        "Risk from a random load",
        about,
        _findings(risk),
        risk.notes,
        [life_section(risk, with_survival=True)],
        lead=Plot("The capacity against the load.", partial(draw_margin, risk=risk), 3.4),
        figures=figures,
        table=main_table(risk),
        main=survival_plot(risk),
    )
    return _with_record(document, risk, risk.measured) if risk.measured else document
