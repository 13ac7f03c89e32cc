"""The report of the risk from a random load."""

from functools import partial

from relfit.loads.risk import LoadRisk
from relfit.report import show
from relfit.report.document import Document, Facts, Item, KeyFigure, Plot, Section, Table
from relfit.report.pages import account
from relfit.report.pages.prediction import life_section, life_tables, service_sentence, survival_plot
from relfit.report.plots.prediction import draw_crossings, draw_margin
from relfit.report.views import document_of
from relfit.support import units
from relfit.support.words import counted, number, percent, plain


@document_of.register
def load_document(risk: LoadRisk) -> Document:
    load, measured, unit = risk.steady_load, risk.measured, risk.unit
    about = "A load that changes with time, or has its own density."
    if load:
        about = (
            f"A Gaussian load with mean {number(load.mean, 4)}, standard deviation "
            f"{number(load.sd, 4)} and {number(load.frequency, 4)} upcrossings of the mean per {unit}."
        )
    often = (
        f"once in {number(1 / risk.first_rate, 2)} {units.plural(unit)}"
        if risk.first_rate > 1e-10
        else "next to never"
    )
    margin = (
        f", {number((risk.first_capacity - load.mean) / load.sd)} standard deviations above the mean load"
        if load
        else ""
    )
    found = [
        (
            "Service life",
            service_sentence(risk)
            + (
                " The true risk is higher, since the load is not Gaussian."
                if any(n.code == "not-gaussian" for n in risk.notes)
                else ""
            ),
        ),
        (
            "Risk rate",
            f"At the start the capacity is {plain(risk.first_capacity)}{margin}, and the load exceeds it "
            f"{often}.",
        ),
    ]
    if measured and (seen := risk.counted) and seen.crossings:
        later = (
            " A capacity that falls shortens it."
            if risk.model.capacity(seen.service_life.upper)[0] < risk.first_capacity
            else ""
        )
        text = (
            f"The record exceeded the capacity {counted(seen.crossings, 'time')} in "
            f"{number(measured.duration)} {units.plural(unit)}: {show.estimate(seen.rate)} times per {unit}. "
            f"At that rate the chance of a failure reaches {percent(risk.risk)} after "
            f"{show.estimate(seen.service_life)} {units.plural(unit)}, with exact 95% limits.{later}"
        )
        formula = " ".join(text for _, text in found)
        formula = (
            "It does not describe this load, so its figures are left out." if risk.formula_fails else formula
        )
        found = [("Service life", text), ("By the formula", formula)]
    sections = [life_section(risk, with_survival=True)]
    lead = Plot("The capacity against the load.", partial(draw_margin, risk=risk), 3.4)
    life = seen.service_life if (seen := risk.counted) and seen.crossings else risk.service_life
    figures = [
        show.key_figure(
            f"{percent(risk.risk)} risk after",
            show.estimate(life) if show.known(life.lower) else number(life.value),
            units.plural(unit),
        ),
        KeyFigure("Capacity at the start", plain(risk.first_capacity), margin[2:]),
        *([KeyFigure("Exceeded in the record", counted(seen.crossings, "time"))] if seen else []),
    ]
    table, main = life_tables(risk)[0], survival_plot(risk)
    if measured is None:
        return Document(
            "Risk from a random load",
            about,
            found,
            risk.notes,
            None,
            sections,
            (),
            lead,
            figures,
            table,
            main,
        )
    rows = [
        [plain(row.sds), number(row.level, 4), plain(row.counted), show.expected(row.predicted)]
        for row in measured.crossings
    ]
    source, counts = (
        measured.series.account,
        Table("", ["Sd above mean", "Level", "Counted", "Predicted"], rows),
    )
    caption = (
        "Upcrossings of rising levels. Points above the line mean that the formula understates the risk."
    )
    crossings = Plot(caption, partial(draw_crossings, measured=measured), 3.2)
    items: list[Item] = [
        Facts(
            [
                ("Load", about),
                (
                    "Record",
                    f"{number(measured.duration, 4)} {units.plural(unit)}, and "
                    f"{number(round(measured.gaps, 9), 3)} in gaps.",
                ),
            ]
        ),
        *[crossings] * (not risk.formula_fails),
        counts,
    ]
    sections = [*([] if risk.formula_fails else sections), Section("The measured load", items)]
    return Document(
        f"Risk from a random load: {account.title(source)}",
        about,
        found,
        risk.notes,
        account.account_section(source),
        sections,
        account.hashes(source),
        crossings if risk.formula_fails else lead,
        figures,
        counts if risk.formula_fails else table,
        main,
    )
