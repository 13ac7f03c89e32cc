"""One piece of work, done in a process of its own. It talks to the server through files in its folder."""

import io
import json
import signal
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import relfit
from relfit.analyses import specs
from relfit.errors import InputError, RelfitError
from relfit.estimates import Json
from relfit.ingest.inspection import Inspection, command_line
from relfit.ingest.options import DECLARED, normalised
from relfit.report.notes import by_weight
from relfit.report.render.html import figure_address
from relfit.results import document_of, write
from relfit.support import parallel
from relfit.support.files import write_whole
from relfit.web.form import as_label
from relfit.wording import as_flag, set_spelling, spelt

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


def _field_of(flag: str | None) -> str:
    """The field that answers a question."""
    return next((name for name in DECLARED if as_flag(name) == flag), "")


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
        "notes": [note.to_dict() for note in by_weight(found.notes).every],
        "questions": [{**own, "field": _field_of(own.option)} for own in found.questions],
    }
    return found, found.to_dict() | shown


def _analysed(order: Order, found: Inspection, folder: Path) -> Json:
    assert order.analysis is not None
    if found.questions or found.records is None:
        raise InputError("Answer the open questions first.")
    result = specs()[order.analysis].run(found.records, **order.asked)
    named = replace(
        found.recipe,
        files=[upload.name for upload in order.records],
        inventory=order.inventory and order.inventory.name,
    )
    command = command_line(order.analysis, replace(named, options=normalised(order.reading)), order.asked)
    write(result, folder / REPORT, command=command, workbook=folder / WORKBOOK)
    with spelt(as_flag):
        write_whole({folder / RECIPE: named.text(None)})
    return {"command": command}


def _watched(folder: Path, items: Iterable[Any], total: int, label: str) -> Iterator[Any]:
    token = parallel.progress.set(None)
    try:
        for done, item in enumerate(items):
            if done % (total // 50 + 1) == 0:
                # Windows cannot replace a file while the server is reading it.
                with suppress(InputError):
                    write_whole({folder / PROGRESS: json.dumps({"label": label, "share": done / total})})
            yield item
    finally:
        parallel.progress.reset(token)


def carry_out(order: Order, folder: Path) -> None:
    # Ctrl+C reaches this process too. It is the server's to end.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    set_spelling(as_label)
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
