"""A multi-state system as a report, JSON and tables."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np

from relfit.analyses.system.diagram import Diagram
from relfit.analyses.system.plots import draw_limits, draw_risk, draw_states, system_axis
from relfit.estimates import Json
from relfit.models.lifetime import Lifetime
from relfit.report import show
from relfit.report.document import Document, Item, KeyFigure, Outline, Plot, Section
from relfit.report.table import Column, Table, Tables, keyed, stacked
from relfit.results import content_of, document_of, tables_of
from relfit.support import units
from relfit.support.words import counted, listed, number, percent, plain
from relfit.systems.blocks import Block, Mixture, Part
from relfit.systems.system import StateFigures, System, label

_MOST_LINES = 200
_TIME, _LAW = show.digits(4), Column("law", "Limit law")


def _outline(top: Lifetime) -> Outline:
    """The structure as a tree, in which a block used again is not spelt out again."""
    lines: list[tuple[int, str]] = []
    seen: set[int] = set()

    def add(node: Lifetime, depth: int, prefix: str) -> None:
        if not isinstance(node, Block):
            model = getattr(node.lifetime, "name", "") if isinstance(node, Part) else ""
            lines.append((depth, f"{prefix}{label(node)}" + (f" ({model})" if model else "")))
            return
        again, name = id(node) in seen, f"{node.name}: " if node.name else ""
        lines.append((depth, f"{prefix}{name}{node.describe()}{', as above' if again else ' of'}"))
        seen.add(id(node))
        for member, count in () if again else node.members:
            times = f"{percent(count)}: " if isinstance(node, Mixture) else f"{plain(count)} × " * (count > 1)
            add(member, depth + 1, times)

    add(top, 0, "")
    rest = [(0, f"… and {len(lines) - _MOST_LINES:,} more lines")] * (len(lines) > _MOST_LINES)
    return Outline([*lines[:_MOST_LINES], *rest])


def _by_state(write: Callable[[float], str]) -> Callable[[Sequence[float]], str]:
    return lambda values: "; ".join(map(write, values))


def _share(share: float) -> str:
    return show.share(round(share, 4))


def _comparison(name: str, figures: Mapping[str, StateFigures], caption: str) -> Table:
    times = [
        Column(key, label, _by_state(_TIME))
        for key, label in (("mean", "Mean"), ("sd", "Sd"), ("time_in_state", "Time in state"))
    ]
    return Table(
        keyed("name", figures),
        [Column("name", name), *times, Column("risk_time", "Risk time", _TIME)],
        caption,
    )


def _states_table(figures: StateFigures, caption: str = "") -> Table:
    rows = [
        {"state": state, "mean": mean, "sd": sd, "time_in_state": within, "risk_time": figures.risk_time}
        for state, (mean, sd, within) in enumerate(
            zip(figures.mean, figures.sd, figures.time_in_state, strict=True), 1
        )
    ]
    labels = {"mean": "Mean time in it or better", "sd": "Sd", "time_in_state": "Mean time in it"}
    return Table(
        rows, [Column("state", "State"), *(Column(*item, _TIME) for item in labels.items())], caption
    )


def _importance_table(system: System) -> Table:
    caption = (
        "The share of the risk that would go, at the risk time, if a kind of part never failed. With "
        "redundancy the shares do not add to 100%."
    )
    columns = [Column("part", "Part"), Column("count", "Number", plain), Column("share", "Share", _share)]
    return Table(system.importance, columns, caption)


def _norming_table(system: System) -> Table:
    rows = [{"law": law, **row} for law, figures in system.limits.items() for row in figures.norming]
    columns = [
        _LAW,
        Column("block", "Block"),
        Column("state", "State", plain),
        Column("A", "A", _TIME),
        Column("B", "B", _TIME),
    ]
    caption = "Norming constants: each law is a function of (t − B)/A."
    return Table(rows, [*columns, Column("shape", "Shape", plain)], caption, page_only=True)


def _limit_section(system: System, caption: str) -> Section:
    draw = partial(draw_limits, system=system)
    errors = Column(
        "max_error", "Largest error in R, by state", _by_state(lambda error: number(round(error, 8), 2))
    )
    items: list[Item] = [
        Plot("The exact curve of the critical state, and its limits.", partial(draw, difference=False)),
        Plot("The error of each limit.", partial(draw, difference=True), 2.3),
        _comparison("Method", {"exact": system.exact, **system.limits}, caption),
        Table(keyed("law", system.limits), [_LAW, errors]),
        _norming_table(system),
    ]
    return Section("Limit laws", items)


@content_of.register
def _content(system: System) -> Json:
    figures = ("critical_state", "permitted_risk", "exact", "limits", "subsystems", "importance", "notes")
    about = {"name": system.name, "source": system.source, "unit": system.unit, "states": len(system.states)}
    return about | {name: getattr(system, name) for name in figures}


@tables_of.register
def _tables(system: System) -> Tables:
    def own(figures: StateFigures) -> Tables:
        at = [
            {"time": row.time, "state": state, "reliability": reliability, "risk": row.risk}
            for row in figures.at
            for state, reliability in enumerate(row.reliability, 1)
        ]
        return {"states": _states_table(figures), "at": Table(at)}

    parts = [(system.name, law, figures) for law, figures in {"exact": system.exact, **system.limits}.items()]
    parts += [(name, "exact", figures) for name, figures in system.subsystems.items()]
    tables = stacked(({"block": name, "method": law}, own(figures)) for name, law, figures in parts)
    return tables | {"importance": _importance_table(system), "norming": _norming_table(system)}


def _findings(system: System) -> list[tuple[str, str]]:
    exact, unit, u = system.exact, units.plural(system.unit), system.critical_state
    event = f"falling below state {u}" if u > 1 else "failure"
    when = (
        f"reaches the permitted {percent(system.permitted_risk)} after {number(exact.risk_time)} {unit}"
        if exact.risk_time < np.inf
        else f"never reaches the permitted {percent(system.permitted_risk)}"
    )
    better = (
        f", and {number(exact.mean[u - 1])} in state {u}{' or better' if u < len(exact.mean) else ''}"
        if u > 1
        else ""
    )
    found = [
        ("Risk", f"The risk of {event} {when}."),
        (
            "Life",
            f"Without repair the system lasts {number(exact.mean[0])} {unit} on average (sd "
            f"{number(exact.sd[0], 2)}){better}.",
        ),
    ]
    if len(system.importance) > 1:
        shares = listed(
            f"{row.part} ({_share(row.share)})" for row in system.importance[:3] if row.share >= 0.005
        )
        found.append(
            ("Weakest parts", f"The share of that risk that would go if each never failed: {shares}.")
        )
    found += [
        (
            f"At {plain(row.time)}",
            f"The risk is {show.chance(row.risk, 3)}, and the reliability by state "
            f"{'; '.join(show.chance(value, 3) for value in row.reliability)}.",
        )
        for row in exact.at[:2]
    ]
    return found


@document_of.register
def system_document(system: System) -> Document:
    exact, count, source, unit = system.exact, len(system.states), system.source, units.plural(system.unit)
    caption = f"In {unit}" + (f", for states 1 to {count} in turn." if count > 1 else ".")
    curves = Plot("The chance of being in each state or a better one.", partial(draw_states, system=system))
    chance, means = partial(show.chance, digits=4), _states_table(exact, f"In {unit}.")
    by_state = Column("reliability", "Reliability by state", _by_state(chance))
    times = Table(
        exact.at, [Column("time", system_axis(system), plain), by_state, Column("risk", "Risk", chance)]
    )
    diagram = Diagram(system.states[0])
    hidden = f" {counted(diagram.hidden, 'more block')} are not drawn." * bool(diagram.hidden)
    structure = Plot(
        f"Each block's members. A shaded box is a block itself.{hidden}", diagram.draw, diagram.height
    )
    sections = [
        Section("Structure", [structure, _outline(system.states[0])], unfolded=True),
        Section("States", [curves, means, times]),
        Section("What the risk comes from", [_importance_table(system)]),
    ]
    if system.limits:
        sections.append(_limit_section(system, caption))
    if system.subsystems:
        blocks = _comparison("Block", system.subsystems, f"One copy of each block. {caption}")
        sections.append(Section("Subsystems", [blocks]))
    figures = [
        KeyFigure(f"{percent(system.permitted_risk)} risk after", number(exact.risk_time), unit),
        KeyFigure("Mean life without repair", number(exact.mean[0]), unit),
    ]
    if len(system.importance) > 1:
        weakest = system.importance[0]
        figures.append(KeyFigure("Share of the weakest part", _share(weakest.share), weakest.part))
    origin = f"Block {source.top} of {source.name}. " if source else ""
    summary = (
        f"{origin}{counted(count, 'working state')} above failure; the critical state is "
        f"{system.critical_state}. Parts are independent, are not repaired, and have exactly known "
        "lifetimes."
    )
    return Document(
        f"System: {system.name}",
        summary,
        _findings(system),
        system.notes,
        sections,
        hashes=[(source.name, source.sha256)] if source else [],
        lead=Plot(
            "The risk over time, and the level that is permitted.", partial(draw_risk, system=system), 3.6
        ),
        figures=figures,
        table=times if len(exact.at) > 2 else means,
        main=curves,
    )
