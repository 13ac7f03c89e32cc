"""One step's work, done in a process of its own. It talks to the server through files in the step's folder.

It runs among the user's files, so it gives the same commands as they would in a terminal.
"""

import hashlib
import json
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Any

import relfit
from relfit.analyses import Spec, specs
from relfit.analyses.forecast.layer import layer_of
from relfit.errors import InputError, RelfitError
from relfit.estimates import Json
from relfit.ingest.inspection import Inspection, as_flags, command_line, file_profile, inspected
from relfit.ingest.options import DECLARED, normalised, overlaid
from relfit.ingest.recipes import Recipe
from relfit.records.base import Records
from relfit.report.render.data import json_text
from relfit.results import Result, document_of, versioned_content, write
from relfit.study.study import Study, stored_tables
from relfit.support import checks, parallel
from relfit.support.files import write_whole
from relfit.support.words import listed
from relfit.web.files import check_chosen, check_whole, named, sorted_out
from relfit.web.form import Context, Form, as_label
from relfit.web.shown import inspection_shown, lists_of
from relfit.web.steps import ORDER, OUTCOME, PROGRESS, WRITING, Order
from relfit.wording import as_flag, command_text, set_spelling, spelt

REPORT, WORKBOOK, RECIPE, SAVED = "report.html", "tables.xlsx", "recipe.toml", "result.json"
LAYER, FIT, NEW_STUDY = "assets.gpkg", "fit.json", "study.relfit"
_OUTPUTS = Path("..")


class Work:
    """Fills in the `outcome` as it goes, so that what was found before an error can still be shown."""

    def __init__(self, order: Order) -> None:
        self.order, self.outcome = order, Json()
        self.found: Inspection | None = None
        self.of_study: Records | None = None
        self.reading: dict[str, Any] = {}

    def _one(self, role: str) -> str | None:
        names = named(self.order.files, role)
        if role == "study" and self.order.study:
            names.append(self.order.study)
        if len(names) > 1:
            raise InputError(f"Only one file can be the {role}, not {listed(names)}. Change or remove one.")
        return names[0] if names else None

    def _open_study(self) -> dict[str, Any]:
        """Shows its imports, and returns the options that it keeps."""
        if (path := self._one("study")) is None:
            return {}
        shown: Json = {"name": Path(path).name, "imports": None, "mark": ""}
        self.outcome["study"] = shown
        if not os.path.exists(path):
            return {}
        history, (state, sheets) = Study(path).history(), stored_tables(path)
        shown["mark"] = hashlib.sha256(json_text(history.to_dict()).encode()).hexdigest()
        if history.imports and (table := document_of(history).table):
            shown["imports"], self.of_study = table.written()._asdict(), Study(path).records()
            self.outcome["lists"] = lists_of([file_profile(sheet, {}) for sheet in sheets], self.of_study)
        return state.options

    def read(self) -> None:
        order = self.order
        if order.new_files:
            order.files, said = sorted_out(order.files)
            order.notices, order.new_files = [*said, *order.notices], False
        check_whole(order.files)
        kept, self.reading = self._open_study(), order.form.reading()
        if logs := named(order.files, "records"):
            wanted = Recipe(
                logs, self._one("inventory"), overlaid(normalised(kept), normalised(self.reading))
            )
            if kept and not wanted.inventory:
                wanted = replace(wanted, options={**wanted.options, "inventory_column": {}})
            # A study may know what the export alone leaves open, and its update says what it does not.
            with suppress(*[InputError] * bool(self.of_study)):
                self.found = inspected(
                    wanted, bool(order.old_until) and order.old_until == order.form.text("until")
                )
                self.outcome["inspection"] = inspection_shown(self.found)
                self.outcome["lists"] = lists_of(self.found.files, self.found.records)
        elif "study" not in self.outcome and (order.action == "run" or not order.notices):
            raise InputError("Drop a file of failures or stops, or try an example.")

    def _asked(self, spec: Spec, context: Context) -> dict[str, Any]:
        asked = self.order.form.asked(context._replace(lists=self.outcome.get("lists", {})))
        for name in (name for name in asked if spec.fields[name].pick == "file"):
            for text in checks.several(asked[name]):
                check_chosen(self.order.files, name, text, spec.fields[name].free)
        return asked

    def _records(self) -> tuple[Records, Recipe]:
        if (study := self._one("study")) is None:
            assert self.found is not None
            if self.found.questions or self.found.records is None:
                raise InputError("Answer the open questions first.")
            return self.found.records, self.found.recipe
        if waiting := [*named(self.order.files, "records"), *named(self.order.files, "inventory")]:
            raise InputError(
                f"The study does not hold {listed(waiting)} yet. Add that with `relfit update`, or remove it "
                "from the files."
            )
        return relfit.read(study, **self.reading), Recipe([Path(study).name], None, normalised(self.reading))

    def analyse(self, spec: Spec) -> None:
        records, recipe = self._records()
        account = records.account
        asked = self._asked(spec, Context(account.unit, account.opened is not None, account.per == "km"))
        if "gis" in spec.options and account.study and account.inventory_columns:
            self.order.notices.append("A study keeps no shapes. For a GIS layer, drop the files themselves.")
        own = {name: value for name, value in asked.items() if name not in spec.fitted}
        mapped = "gis" in spec.options and not account.study and layer_of(account) is not None
        flags = {**own, "gis": LAYER if mapped else None, "report": REPORT}
        if spec.fitted:
            fitting = {name: value for name, value in asked.items() if name in spec.fitted}
            write_whole({_OUTPUTS / FIT: json_text(specs()["fit"].run(records, **fitting).to_dict())})
            result = spec.run(str(_OUTPUTS / FIT), None, **own)
            second = command_text(["relfit", spec.command, FIT, *as_flags(flags)])
            command = f"{command_line('fit', recipe, {**fitting, 'json': True})} > {FIT}\n{second}"
        else:
            result = spec.run(records, **own, **({"gis": _OUTPUTS / LAYER} if mapped else {}))
            command = command_line(spec.command, recipe, flags)
        with spelt(as_flag):
            write_whole({_OUTPUTS / RECIPE: replace(recipe, asked={spec.command: asked}).text(None)})
        self._publish(result, command, [RECIPE, *[LAYER] * mapped])

    def _publish(
        self, result: Result, command: str, others: Iterable[str] = (), preview: bool = False
    ) -> None:
        self.outcome["stored"] = result.stored
        write(result, _OUTPUTS / REPORT, command=command)
        written = [REPORT]
        try:
            written += [write(result, workbook=_OUTPUTS / WORKBOOK)[0].name]
        except InputError as error:
            self.order.notices.append(f"There is no workbook. {error}".partition(" Write it")[0])
        write_whole({_OUTPUTS / SAVED: json_text(versioned_content(result))})
        self.outcome["result"] = {"files": [*written, *others, SAVED], "preview": preview}

    def update(self, dry_run: bool) -> None:
        order, spec, inventory = self.order, specs()["update"], self._one("inventory")
        study, logs = self._one("study") or NEW_STUDY, named(order.files, "records")
        asked = self._asked(spec, Context())
        result = spec.run(study, logs, inventory=inventory, dry_run=dry_run, **asked, **self.reading)
        words = Recipe([Path(study).name, *logs], inventory, normalised(self.reading))
        if not dry_run:
            # The study now has the files, and keeps the options.
            order.files = {name: role for name, role in order.files.items() if role in ("study", "other")}
            order.files |= {} if order.study else {study: "study"}
            order.form = Form(
                {k: v for k, v in order.form.typed.items() if k not in DECLARED and "update." not in k}
            )
        self._publish(result, command_line("update", words, {**asked, "dry_run": dry_run}), preview=dry_run)

    def change_study(self) -> None:
        self._open_study()
        if self.outcome.get("study", {}).get("mark", "") != self.order.seen:
            raise InputError("The study has changed since that page was made. Nothing was done: look again.")
        if self.order.action == "confirm":
            self.reading = self.order.form.reading()
            self.update(dry_run=False)
        else:
            path = self._one("study") or ""
            self._publish(Study(path).undo(), command_text(["relfit", "undo", Path(path).name]))
        self.outcome.pop("lists", None)
        self._open_study()

    def carry_out(self) -> None:
        if self.order.action in WRITING:
            return self.change_study()
        self.read()
        if self.order.action == "run":
            spec = self.order.form.spec()
            return self.update(dry_run=True) if "study" in spec.arguments else self.analyse(spec)
        return None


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


def main(folder: Path) -> None:
    os.chdir(folder / "files")
    set_spelling(as_label)
    parallel.progress.set(partial(_watched, folder))
    work = Work(Order.of(json.loads((folder / ORDER).read_bytes())))
    try:
        work.carry_out()
    except RelfitError as error:
        work.outcome["error"] = str(error).replace(str(_OUTPUTS / FIT), "The fit")
    except Exception as error:
        if os.environ.get("RELFIT_DEBUG"):
            raise
        work.outcome["error"] = f"Internal error ({type(error).__name__}: {error}). Please report it."
    if work.outcome.get("stored") and "error" in work.outcome:
        work.outcome["error"] = (
            f"The study was changed as asked, but cannot be shown. {work.outcome['error']}"
        )
    write_whole({folder / OUTCOME: json.dumps({**work.outcome, "order": asdict(work.order)})})


if __name__ == "__main__":
    main(Path(sys.argv[1]))
