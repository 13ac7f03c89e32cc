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
from relfit.ingest.options import DECLARED
from relfit.ingest.recipes import Recipe
from relfit.report.render.html import templates
from relfit.support import limits
from relfit.support.words import listed
from relfit.web.form import Form, as_label, fields_of, offered
from relfit.web.guard import UPLOAD_BYTES
from relfit.web.work import RECIPE, REPORT, WORKBOOK, Order, Upload
from relfit.web.workspaces import Workspace, Workspaces
from relfit.wording import spelt, worded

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
    return templates().overlay(loader=loader).get_template("workspace.html", globals={"worded": worded})


def _carried(workspace: Workspace, inventory: Upload | None) -> list[str]:
    answers = [
        f"{name.replace('_', ' ')} {' and '.join(text.splitlines())}"
        for name, text in workspace.form.typed.items()
        if name in DECLARED and text
    ]
    return (
        [f"the inventory {inventory.name}", *answers]
        if inventory and inventory == workspace.inventory
        else answers
    )


def _take_files(workspace: Workspace, sent: FormData) -> None:
    def uploads(name: str) -> list[UploadFile]:
        return [file for file in sent.getlist(name) if isinstance(file, UploadFile) and file.filename]

    before = workspace.records, workspace.inventory
    if (example := sent.get("example")) in _EXAMPLES:
        options, file = datasets.options_of(str(example)), datasets.path(str(example))
        inventory = options.pop("inventory", None)
        workspace.records, workspace.inventory, workspace.form = (
            [Upload(file.name, file)],
            inventory and Upload(inventory.name, inventory),
            Form(),
        )
        workspace.form.adopt(options)
    else:
        workspace.records = [
            workspace.keep(str(file.filename), file.file) for file in uploads("records")
        ] or workspace.records
        workspace.inventory = None if sent.get("no_inventory") else workspace.inventory
        for listing in uploads("inventory")[:1]:
            workspace.inventory = workspace.keep(str(listing.filename), listing.file)
    if before != (workspace.records, workspace.inventory):
        if before[0] and not example and (kept := _carried(workspace, before[1])):
            workspace.caution = (
                f"Kept from your earlier files: {listed(kept, 20)}. Check that they hold for these."
            )
        workspace.inspection = None
        workspace.tidy()
    for recipe in uploads("recipe")[:1]:
        # Only its options: the files that it names are paths, and none is followed.
        content = recipe.file.read(limits.SYSTEM_FILE_BYTES)
        wanted = Recipe.parse(content, str(recipe.filename))
        workspace.form.adopt(wanted.options)
        if wanted.inventory and not workspace.inventory:
            raise InputError(f"The recipe also uses {wanted.inventory}. Choose that file as the inventory.")


def _submit(workspace: Workspace, sent: FormData) -> None:
    workspace.stop()
    workspace.form, workspace.result, workspace.message, workspace.caution = (
        Form.of(sent.multi_items()),
        None,
        "",
        "",
    )
    try:
        _take_files(workspace, sent)
        if not workspace.records:
            raise InputError("Choose a file of records, or an example.")
        analysis, asked = workspace.form.analysis() if sent.get("action") == "run" else (None, {})
        workspace.start(
            Order(workspace.records, workspace.inventory, workspace.form.reading(), analysis, asked)
        )
    except InputError as error:
        workspace.message = str(error)
    except OSError as error:
        workspace.message = f"The files could not be kept: {error.strerror}. Free some space on the disk."


class Pages:
    def __init__(self, workspaces: Workspaces, token: str) -> None:
        self.workspaces, self.root = workspaces, f"/{token}/"
        self.routes = [
            Route(self.root, self.show),
            Route(self.root, self.submit, methods=["POST"]),
            Route(self.root + "page.js", self.script),
            Route(self.root + "{workspace}/", self.show),
            Route(self.root + "{workspace}/", self.submit, methods=["POST"]),
            Route(self.root + "{workspace}/cancel", self.cancel, methods=["POST"]),
            Route(self.root + "{workspace}/progress", self.progress),
            Route(self.root + "{workspace}/{name}", self.download),
        ]

    def _workspace(self, request: Request) -> Workspace:
        if (workspace := self.workspaces.get(request.path_params["workspace"])) is None:
            raise HTTPException(
                404, "This work is no longer kept. Open the address that `relfit serve` printed."
            )
        return workspace

    async def show(self, request: Request) -> Response:
        workspace = self._workspace(request) if request.path_params else Workspace(Path())
        working = workspace.progress()
        given: dict[str, Any] = {
            "analyses": offered(),
            "fields_of": fields_of,
            "reading": DECLARED,
            "roles": _ROLES,
            "examples": _EXAMPLES,
        }
        given |= {"workspace": workspace, "working": working, "root": self.root, "limit": UPLOAD_BYTES}
        with spelt(as_label):
            return HTMLResponse(_template().render(**given))

    async def submit(self, request: Request) -> Response:
        if request.path_params:
            self._workspace(request)
        async with request.form(max_files=100, max_fields=10_000) as sent:
            key = request.path_params.get("workspace") or self.workspaces.new()
            with spelt(as_label):
                _submit(self.workspaces[key], sent)
        return RedirectResponse(f"{self.root}{key}/", 303)

    async def cancel(self, request: Request) -> Response:
        workspace = self._workspace(request)
        if workspace.progress():
            workspace.stop()
            workspace.message = "Cancelled. Your files and answers are kept."
        return RedirectResponse("./", 303)

    async def progress(self, request: Request) -> Response:
        return JSONResponse(self._workspace(request).progress())

    async def download(self, request: Request) -> Response:
        workspace, name = self._workspace(request), request.path_params["name"]
        if not workspace.result or name not in (REPORT, WORKBOOK, RECIPE):
            raise HTTPException(404)
        return FileResponse(workspace.outputs / name, filename=None if name == REPORT else name)

    async def script(self, request: Request) -> Response:
        return FileResponse(Path(__file__).with_name("page.js"), media_type="text/javascript")
