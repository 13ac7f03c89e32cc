"""The report of a multi-state system."""

from functools import partial

import numpy as np

from relfit.models.lifetime import Lifetime
from relfit.report import show
from relfit.report.document import Document, Item, KeyFigure, Outline, Plot, Section, Table
from relfit.report.plots.diagram import Diagram
from relfit.report.plots.system import draw_limits, draw_risk, draw_states, system_axis
from relfit.report.views import document_of
from relfit.support import units
from relfit.support.words import counted, listed, number, percent, plain
from relfit.systems.blocks import Block, Mixture, Part
from relfit.systems.system import StateFigures, System, label

_MOST_LINES = 200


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
            add(
                member,
                depth + 1,
                f"{percent(count)}: "
                if isinstance(node, Mixture)
                else f"{plain(count)} × "
                if count > 1
                else "",
            )

    add(top, 0, "")
    return Outline(
        lines
        if len(lines) <= _MOST_LINES
        else [*lines[:_MOST_LINES], (0, f"… and {len(lines) - _MOST_LINES:,} more lines")]
    )


def _by_state(values: list[float], digits: int = 4) -> str:
    return "; ".join(number(value, digits) for value in values)


def _comparison(name: str, rows: list[tuple[str, StateFigures]], caption: str) -> Table:
    cells = [
        [
            key,
            *map(_by_state, (figures.mean, figures.sd, figures.time_in_state)),
            number(figures.risk_time, 4),
        ]
        for key, figures in rows
    ]
    return Table(caption, [name, "Mean", "Sd", "Time in state", "Risk time"], cells)


def _limit_section(system: System, caption: str) -> list[Section]:
    if not system.limits:
        return []
    constants = [
        [
            law,
            row.block,
            str(row.state),
            number(row.A, 4),
            number(row.B, 4),
            plain(row.shape) if row.shape else "–",
        ]
        for law, f in system.limits.items()
        for row in f.norming
    ]
    items: list[Item] = [
        Plot(
            "The exact curve of the critical state, and its limits.",
            partial(draw_limits, system=system, difference=False),
        ),
        Plot("The error of each limit.", partial(draw_limits, system=system, difference=True), 2.3),
        _comparison("Method", [("exact", system.exact), *system.limits.items()], caption),
        Table(
            "",
            ["Limit law", "Largest error in R, by state"],
            [
                [law, _by_state([round(error, 8) for error in f.max_error], 2)]
                for law, f in system.limits.items()
            ],
        ),
        Table(
            "Norming constants: each law is a function of (t − B)/A.",
            ["Limit law", "Block", "State", "A", "B", "Shape"],
            constants,
            2,
            page_only=True,
        ),
    ]
    return [Section("Limit laws", items)]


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
            f"{row.part} ({show.share(round(row.share, 4))})"
            for row in system.importance[:3]
            if row.share >= 0.005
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
    exact, count, source = system.exact, len(system.states), system.source
    caption = f"In {units.plural(system.unit)}" + (
        f", for states 1 to {count} in turn." if count > 1 else "."
    )
    rows = [
        [str(u + 1), *(number(times[u], 4) for times in (exact.mean, exact.sd, exact.time_in_state))]
        for u in range(count)
    ]
    at = [
        [
            plain(row.time),
            "; ".join(show.chance(value, 4) for value in row.reliability),
            show.chance(row.risk, 4),
        ]
        for row in exact.at
    ]
    curves = Plot("The chance of being in each state or a better one.", partial(draw_states, system=system))
    means = Table(
        f"In {units.plural(system.unit)}.",
        ["State", "Mean time in it or better", "Sd", "Mean time in it"],
        rows,
    )
    times = Table("", [system_axis(system), "Reliability by state", "Risk"], at)
    diagram = Diagram(system.states[0])
    hidden = f" {counted(diagram.hidden, 'more block')} are not drawn." * bool(diagram.hidden)
    structure = Plot(
        f"Each block's members. A shaded box is a block itself.{hidden}", diagram.draw, diagram.height
    )
    parts = [[row.part, plain(row.count), show.share(round(row.share, 4))] for row in system.importance]
    risk: list[Item] = [
        Table(
            "The share of the risk that would go, at the risk time, if a kind of part never failed. With "
            "redundancy the shares do not add to 100%.",
            ["Part", "Number", "Share"],
            parts,
        ),
    ]
    sections = [
        Section("Structure", [structure, _outline(system.states[0])], unfolded=True),
        Section("States", [curves, means, times]),
        Section("What the risk comes from", risk),
        *_limit_section(system, caption),
    ]
    if system.subsystems:
        sections.append(
            Section(
                "Subsystems",
                [_comparison("Block", list(system.subsystems.items()), f"One copy of each block. {caption}")],
            )
        )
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
        None,
        sections,
        [(source.name, source.sha256)] if source else [],
        Plot("The risk over time, and the level that is permitted.", partial(draw_risk, system=system), 3.6),
        [
            KeyFigure(
                f"{percent(system.permitted_risk)} risk after",
                number(exact.risk_time),
                units.plural(system.unit),
            ),
            KeyFigure("Mean life without repair", number(exact.mean[0]), units.plural(system.unit)),
            *(
                KeyFigure("Share of the weakest part", show.share(round(row.share, 4)), row.part)
                for row in system.importance[:1]
                if len(system.importance) > 1
            ),
        ],
        times if len(at) > 2 else means,
        curves,
    )
