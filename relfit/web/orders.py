"""From a posted form and the step that it was on, to the order for the next."""

import re
import shutil
from copy import deepcopy
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from starlette.datastructures import FormData, UploadFile

from relfit import datasets
from relfit.errors import InputError
from relfit.ingest.options import DECLARED
from relfit.ingest.recipes import Recipe
from relfit.support import limits
from relfit.support.files import read_bytes
from relfit.support.words import listed
from relfit.web.files import (
    ROLES,
    is_joined,
    keep,
    kind_of,
    named,
    parts_of,
    safe_name,
    share,
    with_layers_joined,
)
from relfit.web.form import Form, offered
from relfit.web.steps import WRITING, Order, Step


class Example(NamedTuple):
    title: str
    command: str
    asked: dict[str, Any]


EXAMPLES = {
    "simulated_town_breaks": Example(
        "Water mains (simulated)", "plan", {"budget": "400,000", "planned_cost": "400,000", "horizon": 20}
    ),
    "simulated_plant_stops": Example(
        "A conveyor line (simulated)",
        "availability",
        {"target": 0.97, "series": ["Feeder", "Belt1", "Belt2", "Stacker"], "planned": "Service"},
    ),
    "dam_failures": Example("Large dams", "fit", {}),
}


def _example(step: Step, name: str) -> None:
    options, (_, command, asked) = datasets.options_of(name), EXAMPLES[name]
    paths = {"records": datasets.path(name), "inventory": options.pop("inventory", None)}
    step.order = Order(form=Form.of_recipe(Recipe(options=options, asked={command: asked})))
    for role, path in paths.items():
        if path:
            shutil.copyfile(path, step.inputs / path.name)
            step.order.files[path.name] = role


def _carry_over(step: Step, before: Step, sent: FormData) -> None:
    """The files that stay, in the roles that their menus now give them."""
    order, files = step.order, before.order.files
    for place, (name, role) in enumerate(files.items()):
        chosen = role if order.action in WRITING else sent.get(f"role.{place}", role)
        if chosen in ROLES:
            order.files |= {name: str(chosen), **dict.fromkeys(parts_of(files, name), "part")}
        elif chosen == "part" and not is_joined(files, name):
            order.files[name] = "part"
    for name, role in order.files.items():
        if (source := before.inputs / name).exists():
            own_copy = role == "study" and order.action in WRITING
            (shutil.copyfile if own_copy else share)(source, step.inputs / name)


def _adopt(step: Step, path: Path) -> None:
    """The recipe's options replace the form's. Of its files only the names are used."""
    order, content = step.order, read_bytes(path, limits.SYSTEM_FILE_BYTES)
    path.unlink()
    recipe = Recipe.parse(content, path.name)
    old, new = order.form, Form.of_recipe(recipe)
    # Where the recipe has no analysis, the one on the page stays.
    stays = {key: own for key, own in old.typed.items() if key not in DECLARED and not recipe.asked}
    order.form, order.old_until = Form(stays | new.typed), new.text("until")
    lost = old.described(key for key in old.typed if old.typed[key] != order.form.typed.get(key))
    filled = dict.fromkeys(new.described(new.typed))
    order.notices.append(
        f"The recipe {path.name} has set {listed(filled, 30) or 'no field'}."
        + f" It replaces what you had: {listed(lost, 30)}." * bool(lost)
    )
    if recipe.inventory and (name := safe_name(recipe.inventory)) and not named(order.files, "inventory"):
        order.files[name] = "both" if recipe.inventory in recipe.files else "inventory"


def _take_uploads(step: Step, uploads: list[UploadFile]) -> None:
    order, recipes = step.order, []
    for upload in uploads:
        name = safe_name(str(upload.filename))
        name = next((own for own in order.files if own.casefold() == name.casefold()), name)
        if (path := step.inputs / name).exists():
            order.notices.append(f"{name} has replaced the earlier file of that name.")
        keep(path, upload.file)
        role, keys = kind_of(path)
        if role == "recipe":
            order.files.pop(name, None)
            recipes.append(path)
            continue
        order.files[name] = order.files.get(name, role) if role == "records" else role
        order.new_files |= role != "other"
        order.form.typed |= {key: [name] for key in keys}
        if role == "other":
            asked = " and ".join(f"“{offered()[key.partition('.')[0]].question}”" for key in keys)
            order.notices.append(
                f"{order.form.described(keys)[0]} is now set, under {asked}."
                if keys
                else f"No question can use {name}."
            )
    order.files = with_layers_joined(order.files)
    if order.new_files and not recipes and (kept := order.form.described(DECLARED)):
        order.old_until = order.form.text("until")
        order.notices.append(f"Kept from before: {listed(kept, 20)}. Check that they hold for these files.")
    for path in recipes:
        _adopt(step, path)
    if order.new_files and named(order.files, "records") and (order.study or named(order.files, "study")):
        order.form.typed["analysis"] = ["update"]


def place_order(step: Step, before: Step, sent: FormData, studies: list[Path]) -> None:
    """A study is changed only as it was shown, so the form that comes with a confirmation is not read."""
    action, earlier = str(sent.get("action")), before.order
    if (example := sent.get("example")) in EXAMPLES:
        return _example(step, str(example))
    if action in WRITING:
        shown = before.outcome.get("study", {})
        step.order = replace(
            deepcopy(earlier), action=action, files={}, seen=shown.get("mark", ""), notices=[]
        )
        _carry_over(step, before, sent)
        if not (
            before.outcome.get("result", {}).get("preview") if action == "confirm" else shown.get("imports")
        ):
            raise InputError(f"There is nothing to {action} on that page.")
        return None
    step.order = Order(
        "run" if action == "run" else "read",
        form=Form.of(sent.multi_items()),
        study="" if sent.get("close") else earlier.study,
        old_until=earlier.old_until,
    )
    if re.fullmatch("[0-9]{1,4}", place := str(sent.get("study"))) and int(place) < len(studies):
        step.order.study = str(studies[int(place)])
    _carry_over(step, before, sent)
    gone = set(named(earlier.files, "other")) - set(step.order.files)
    step.order.form.typed = {
        key: kept
        for key, lines in step.order.form.typed.items()
        if (kept := [t for t in lines if t not in gone])
    }
    if step.order.form.text("inventory_sheet") and not named(step.order.files, "inventory"):
        step.order.files |= dict.fromkeys(named(step.order.files, "records")[:1], "both")
    uploads = [file for file in sent.getlist("files") if isinstance(file, UploadFile) and file.filename]
    _take_uploads(step, uploads)
    # Files that have not been sorted yet must be, even if the step that brought them is still at work.
    step.order.new_files |= earlier.new_files
    return None
