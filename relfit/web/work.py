"""One piece of work, done in a process of its own. It talks to the server through files in its folder."""

import io
import json
import signal
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import relfit
from relfit.errors import InputError, RelfitError
from relfit.ingest.inspection import Inspection, command_line
from relfit.ingest.options import normalised
from relfit.report.doubts import ordered
from relfit.report.output import write
from relfit.report.render.html import figure_address
from relfit.report.views import document_of
from relfit.results import Json
from relfit.support import parallel
from relfit.support.files import write_whole

REPORT, WORKBOOK, RECIPE = "report.html", "tables.xlsx", "recipe.toml"
PROGRESS, OUTCOME = "progress.json", "outcome.json"


class Upload(NamedTuple):
    name: str  # only ever shown
    path: Path  # of our own making

    def opened(self) -> io.BytesIO:
        """Without a path, so that the reader can look for nothing beside it."""
        file = io.BytesIO(self.path.read_bytes())
        file.name = self.name
        return file


@dataclass(frozen=True)
class Order:
    records: Sequence[Upload]
    inventory: Upload | None
    reading: Mapping[str, Any]
    analysis: str | None  # without one, the files are only inspected
    asked: Mapping[str, Any]


def _inspected(order: Order) -> tuple[Inspection, Json]:
    found = relfit.inspect(
        [upload.opened() for upload in order.records],
        inventory=order.inventory and order.inventory.opened(),
        **order.reading,
    )
    document = document_of(found)
    assert document.lead is not None
    shown = {
        "answer": document.findings[0][1],
        "chart": figure_address(document.lead),
        "caption": document.lead.caption,
        "analysis": found.analysis,
        "suggested": {name: found.likely.get(name) for name in ("since", "until")},
        "notes": [note.to_dict() for tier in ordered(found.notes) for note in tier],
    }
    return found, found.to_dict() | shown


def _analysed(order: Order, found: Inspection, folder: Path) -> Json:
    assert order.analysis is not None
    if found.questions or found.records is None:
        raise InputError("Answer the open questions first.")
    function: Any = {"fit": relfit.compare, "forecast": relfit.forecast, "availability": relfit.availability}[
        order.analysis
    ]
    result = function(found.records, **order.asked)
    named = replace(
        found.recipe,
        files=[upload.name for upload in order.records],
        inventory=order.inventory and order.inventory.name,
    )
    command = command_line(order.analysis, replace(named, options=normalised(order.reading)), order.asked)
    write(result, folder / REPORT, command=command, workbook=folder / WORKBOOK)
    write_whole({folder / RECIPE: named.text(None)})
    return {"command": command}


def _watched(folder: Path, items: Iterable[Any], total: int, label: str) -> Iterator[Any]:
    token = parallel.progress.set(None)
    try:
        for done, item in enumerate(items):
            if done % (total // 50 + 1) == 0:
                write_whole({folder / PROGRESS: json.dumps({"label": label, "share": done / total})})
            yield item
    finally:
        parallel.progress.reset(token)


def carry_out(order: Order, folder: Path) -> None:
    # Ctrl+C reaches this process too. It is the server's to end.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    parallel.progress.set(partial(_watched, folder))
    outcome: Json = {}
    try:
        found, outcome["inspection"] = _inspected(order)
        if order.analysis:
            outcome["result"] = _analysed(order, found, folder)
    except RelfitError as error:
        outcome["error"] = str(error)
    except Exception as error:
        outcome["error"] = f"Internal error ({type(error).__name__}: {error}). Please report it."
    write_whole({folder / OUTCOME: json.dumps(outcome)})
