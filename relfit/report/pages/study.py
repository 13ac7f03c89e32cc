"""The reports of a study's updates and history."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from relfit.report.document import Document, Plot, Section, Table
from relfit.report.pages import account
from relfit.report.pages.beliefs import availability_text, rate_text
from relfit.report.plots.axes import BLUE, LIGHT, finish, literal
from relfit.results import Row
from relfit.study.changes import History, Update
from relfit.support import units
from relfit.support.words import counted, listed, number, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _draw_course(ax: "Axes", moments: Sequence[Row], names: Sequence[str], axis: str) -> None:
    key = "availability" if moments[-1]["pooled"]["availability"] else "failure"
    figures = [moment["pooled"][key] or {} for moment in moments]
    value, lower, upper = np.array(
        [[f.get(part) for f in figures] for part in ("mean", "lower", "upper")], float
    )
    places = np.arange(len(moments))
    ax.vlines(places, lower, upper, color=LIGHT, linewidth=3)
    ax.plot(places, value, "o-", color=BLUE)
    every = len(places) // 15 + 1
    ax.set_xticks(places[::every], [literal(name) for name in names[::every]])
    ax.set_xlim(-0.5, len(places) - 0.5)
    finish(
        ax,
        axis,
        "Pooled availability"
        if key == "availability"
        else f"Failures per {moments[-1]['data']['exposure_unit']}",
        own_ticks="x",
    )


def _cells(belief: Row | None) -> list[str]:
    if belief is None:
        return ["–"] * 4
    return [
        plain(belief["failures"]),
        number(belief["uptime"], 4),
        rate_text(belief["failure"]),
        availability_text(belief["availability"]),
    ]


def _headers(moment: Row) -> list[str]:
    return [
        "Failures",
        f"Uptime ({units.plural(moment['data']['exposure_unit'])})",
        "Failure rate",
        "Availability",
    ]


def _until(moment: Row) -> str:
    window = moment["data"]["window"]
    return str(window["until"]) if window else "–"


def imports_section(imports: Sequence[Row]) -> Section:
    moments = [entry["after"] for entry in imports]
    rows = [
        [
            f"{entry['import']}: {listed((s['name'] for s in entry['sources']), 3) or 'no file'}",
            _until(entry["after"]),
            f"{entry['added']:,} / {entry['changed']:,} / {entry['unchanged']:,}",
            *_cells(entry["after"]["pooled"]),
        ]
        for entry in imports
    ]
    plot = Plot(
        "The pooled estimate after each import, with its interval.",
        partial(_draw_course, moments=moments, names=[str(e["import"]) for e in imports], axis="Import"),
        3.0,
    )
    return Section(
        "The study's imports",
        [
            plot,
            Table("", ["Import", "Until", "Added / changed / unchanged", *_headers(moments[-1])], rows, 2),
        ],
    )


def _estimate_text(moment: Row | None) -> str:
    if moment is None:
        return "an empty study"
    pooled = moment["pooled"]
    if pooled["availability"]:
        return f"availability {availability_text(pooled['availability'])}"
    return f"{rate_text(pooled['failure'])} failures per {moment['data']['exposure_unit']}"


def history_document(history: History) -> Document:
    imports = history.imports
    if not imports:
        return Document("Study history", "", [("Imports", "The study is empty.")], (), None, [])
    found = [
        (
            "Now",
            f"After {counted(len(imports), 'import')}, the last on {imports[-1]['time'][:10]}: "
            f"{_estimate_text(imports[-1]['after'])}, pooled over all assets and ages.",
        )
    ]
    hashes = [(source["name"], source["sha256"]) for entry in imports for source in entry["sources"]]
    return Document(
        "Study history",
        f"A study of {imports[-1]['after']['data']['kind']}.",
        found,
        (),
        None,
        [imports_section(imports)],
        hashes,
    )


def update_document(update: Update) -> Document:
    counts = (
        f"{counted(update.added, 'row')} added, {update.changed:,} changed and {update.unchanged:,} already "
        "known"
    )
    found = [
        ("Taken back" if update.undone else "Imported", f"Import {update._entry['import']}: {counts}."),
        ("Pooled estimate", f"From {_estimate_text(update.before)} to {_estimate_text(update.after)}."),
    ]
    if update.surprises:
        found.append(
            (
                "Look at",
                f"{listed((item['asset'] for item in update.surprises), 8)}: more new failures than the "
                "record made likely.",
            )
        )
    moments = {
        name: moment for name, moment in (("before", update.before), ("after", update.after)) if moment
    }
    latest = list(moments.values())[-1]
    pooled = Table(
        "Pooled over all assets and ages.",
        ["When", "Until", *_headers(latest)],
        [[name, _until(m), *_cells(m["pooled"])] for name, m in moments.items()],
        2,
    )
    index = 3 if latest["pooled"]["availability"] else 2
    rows = []
    for name in dict.fromkeys(name for moment in moments.values() for name in moment["assets"]):
        before, after = (
            _cells(moment and moment["assets"].get(name)) for moment in (update.before, update.after)
        )
        rows.append([name, before[0], after[0], before[index], after[index]])
    figure = _headers(latest)[index]
    assets = Table("", ["Asset", "Failures before", "after", f"{figure} before", "after"], rows)
    plot = Plot(
        "The pooled estimate, with its interval.",
        partial(_draw_course, moments=list(moments.values()), names=list(moments), axis=""),
        2.6,
    )
    read = update._account
    return Document(
        "Study: undo" if update.undone else "Study: update",
        f"A study of {latest['data']['kind']}.",
        found,
        update.notes,
        account.account_section(read) if read else None,
        [Section("Before and after", [plot, pooled, assets])],
        account.hashes(read) if read else [],
    )
