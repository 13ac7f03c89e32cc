"""The page's routes."""

from functools import cache
from pathlib import Path
from typing import Any

import jinja2
from starlette.datastructures import FormData, UploadFile
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import FileResponse, HTMLResponse, JSONResponse, RedirectResponse, Response
from starlette.routing import Route

from relfit import datasets
from relfit.errors import InputError
from relfit.ingest.columns.forms import INVENTORY
from relfit.ingest.formats import headers
from relfit.ingest.recipes import Recipe
from relfit.report.render.html import templates
from relfit.support import limits
from relfit.support.words import listed
from relfit.web.desks import Desk, Desks
from relfit.web.form import ANALYSES, ASKED, READING, Form
from relfit.web.guard import UPLOAD_BYTES
from relfit.web.work import RECIPE, REPORT, WORKBOOK, Order, Upload

_EXAMPLES = {
    "dam_failures": "Large dams",
    "simulated_network_breaks": "Water mains (simulated)",
    "simulated_stops_march": "Conveyor stops (simulated)",
}
_ROLES = {
    "column": sorted(set(headers.ROLES) - {"length"}),
    "inventory_column": [*INVENTORY.required, *INVENTORY.optional, *headers.DESCRIPTIONS],
}


@cache
def _template() -> jinja2.Template:
    loader = jinja2.ChoiceLoader(
        [jinja2.PackageLoader("relfit.web"), templates().loader or jinja2.BaseLoader()]
    )
    return templates().overlay(loader=loader).get_template("desk.html")


def _carried(desk: Desk, inventory: Upload | None) -> list[str]:
    answers = [
        f"{name.replace('_', ' ')} {' and '.join(text.splitlines())}"
        for name, text in desk.form.typed.items()
        if name in READING and text
    ]
    return (
        [f"the inventory {inventory.name}", *answers]
        if inventory and inventory == desk.inventory
        else answers
    )


def _take_files(desk: Desk, sent: FormData) -> None:
    def uploads(name: str) -> list[UploadFile]:
        return [file for file in sent.getlist(name) if isinstance(file, UploadFile) and file.filename]

    before = desk.records, desk.inventory
    if (example := sent.get("example")) in _EXAMPLES:
        options, file = datasets.options_of(str(example)), datasets.path(str(example))
        inventory = options.pop("inventory", None)
        desk.records, desk.inventory, desk.form = (
            [Upload(file.name, file)],
            inventory and Upload(inventory.name, inventory),
            Form(),
        )
        desk.form.adopt(options)
    else:
        desk.records = [
            desk.keep(str(file.filename), file.file) for file in uploads("records")
        ] or desk.records
        desk.inventory = None if sent.get("no_inventory") else desk.inventory
        for listing in uploads("inventory")[:1]:
            desk.inventory = desk.keep(str(listing.filename), listing.file)
    if before != (desk.records, desk.inventory):
        if before[0] and not example and (kept := _carried(desk, before[1])):
            desk.caution = (
                f"Kept from your earlier files: {listed(kept, 20)}. Check that they hold for these."
            )
        desk.inspection = None
        desk.tidy()
    for recipe in uploads("recipe")[:1]:
        # Only its options: the files that it names are paths, and none is followed.
        content = recipe.file.read(limits.SYSTEM_FILE_BYTES)
        wanted = Recipe.parse(content, str(recipe.filename))
        desk.form.adopt(wanted.options)
        if wanted.inventory and not desk.inventory:
            raise InputError(f"The recipe also uses {wanted.inventory}. Choose that file as the inventory.")


def _submit(desk: Desk, sent: FormData) -> None:
    desk.stop()
    desk.form, desk.result, desk.message, desk.caution = Form.of(sent.multi_items()), None, "", ""
    try:
        _take_files(desk, sent)
        if not desk.records:
            raise InputError("Choose a file of records, or an example.")
        analysis, asked = desk.form.analysis() if sent.get("action") == "run" else (None, {})
        desk.start(Order(desk.records, desk.inventory, desk.form.reading(), analysis, asked))
    except InputError as error:
        desk.message = str(error)
    except OSError as error:
        desk.message = f"The files could not be kept: {error.strerror}. Free some space on the disk."


class Pages:
    def __init__(self, desks: Desks, token: str) -> None:
        self.desks, self.root = desks, f"/{token}/"
        self.routes = [
            Route(self.root, self.show),
            Route(self.root, self.submit, methods=["POST"]),
            Route(self.root + "page.js", self.script),
            Route(self.root + "{desk}/", self.show),
            Route(self.root + "{desk}/", self.submit, methods=["POST"]),
            Route(self.root + "{desk}/cancel", self.cancel, methods=["POST"]),
            Route(self.root + "{desk}/progress", self.progress),
            Route(self.root + "{desk}/{name}", self.download),
        ]

    def _desk(self, request: Request) -> Desk:
        if (desk := self.desks.get(request.path_params["desk"])) is None:
            raise HTTPException(
                404, "This work is no longer kept. Open the address that `relfit serve` printed."
            )
        return desk

    async def show(self, request: Request) -> Response:
        desk = self._desk(request) if request.path_params else Desk(Path())
        working = desk.progress()
        given: dict[str, Any] = {
            "analyses": ANALYSES,
            "asked": ASKED,
            "reading": READING,
            "roles": _ROLES,
            "examples": _EXAMPLES,
        }
        return HTMLResponse(
            _template().render(desk=desk, working=working, root=self.root, limit=UPLOAD_BYTES, **given)
        )

    async def submit(self, request: Request) -> Response:
        if request.path_params:
            self._desk(request)
        async with request.form(max_files=100, max_fields=10_000) as sent:
            key = request.path_params.get("desk") or self.desks.new()
            _submit(self.desks[key], sent)
        return RedirectResponse(f"{self.root}{key}/", 303)

    async def cancel(self, request: Request) -> Response:
        desk = self._desk(request)
        if desk.progress():
            desk.stop()
            desk.message = "Cancelled. Your files and answers are kept."
        return RedirectResponse("./", 303)

    async def progress(self, request: Request) -> Response:
        return JSONResponse(self._desk(request).progress())

    async def download(self, request: Request) -> Response:
        desk, name = self._desk(request), request.path_params["name"]
        if not desk.result or name not in (REPORT, WORKBOOK, RECIPE):
            raise HTTPException(404)
        return FileResponse(desk.outputs / name, filename=None if name == REPORT else name)

    async def script(self, request: Request) -> Response:
        return FileResponse(Path(__file__).with_name("page.js"), media_type="text/javascript")
