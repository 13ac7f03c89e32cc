"""What the page shows of the records, and the lists that its fields choose from."""

from collections.abc import Sequence
from pathlib import Path

from relfit.estimates import Json, strict
from relfit.ingest.inspection import FileProfile, Inspection
from relfit.ingest.options import DECLARED
from relfit.records.base import Records
from relfit.records.outages import Outages
from relfit.records.totals import Totals
from relfit.report.notes import by_weight
from relfit.report.render.html import figure_addresses
from relfit.results import document_of
from relfit.wording import as_flag

_MOST_BOXES = 200
_DESCRIBING = (None, "cause", "material", "diameter", "zone")


def inspection_shown(found: Inspection) -> Json:
    document = document_of(found)
    assert document.lead is not None
    fields = {as_flag(name): name for name in DECLARED}
    questions = [{**own, "field": fields.get(own.option or "", "")} for own in found.questions]
    notes = by_weight(found.notes).every
    # It does not stop the work, but no other answer changes the result so much.
    questions += [
        {**note.to_dict(), "field": "population", "candidates": []}
        for note in notes
        if note.code == "no-survivors"
    ]
    shown = {
        "answer": document.findings[0][1],
        "chart": figure_addresses(document.lead),
        "caption": document.lead.caption,
        "analysis": found.analysis if found.records else "",
        "suggested": {name: found.likely.get(name) for name in ("since", "until")},
        "notes": [note.to_dict() for note in notes if note.code != "no-survivors"],
        "questions": questions,
    }
    return found.to_dict() | shown


def _in_one_line(names: Sequence[str]) -> list[str]:
    """A form gives back no line break as it got it. Columns are matched without their spaces."""
    return list(dict.fromkeys(" ".join(name.splitlines()) for name in names if name.strip()))


def lists_of(files: Sequence[FileProfile], records: Records | None) -> Json:
    """By `Option.pick`; and under "given", each covariate's values. A list that is too long is left out."""
    columns = [column for file in files for column in file.columns]
    # Where there is an inventory, only its columns are known for the assets that did not fail.
    describing = files[-1].columns if records and records.account.inventory_columns else columns
    free = [column for column in describing if column.role in _DESCRIBING]
    labels = ("label", "status", "flag")
    covariates = [c for c in free if c.type in (*labels, "amount", "year") and c.role != "cause"]
    causes = records.cause_labels if isinstance(records, Outages) else None
    lists = {
        "group": [
            c.name
            for c in columns
            if (c in free and c.type in (*labels, "amount"))
            or c.role == "cause"
            or (c.role, c.type) == ("asset", "label")
        ],
        "covariate": [column.name for column in covariates],
        "numbers": [column.name for column in free if column.type == "amount"],
        "asset": records.assets.tolist() if isinstance(records, Outages | Totals) else [],
        "cause": causes.names if causes else [],
    }
    given = {
        _in_one_line([c.name])[0]: sorted(own.value for own in c.counts) for c in covariates if c.name.strip()
    }
    known: Json = strict({name: _in_one_line(own) for name, own in lists.items() if len(own) <= _MOST_BOXES})
    return known | {"given": given, "by_length": bool(records and records.account.per == "km")}


def report_of(page: Path) -> str:
    """The body of a report, to stand in the page. Users' text in it is escaped."""
    return page.read_text(encoding="utf-8").partition("<body>")[2].rpartition("</body>")[0]
