"""The page's routes."""

from functools import cache
from pathlib import Path

import jinja2
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import FileResponse, HTMLResponse, JSONResponse, RedirectResponse, Response
from starlette.routing import Route

from relfit.errors import InputError
from relfit.ingest.columns.forms import INVENTORY
from relfit.ingest.formats import headers
from relfit.ingest.options import DECLARED
from relfit.report.render.html import templates
from relfit.web import files
from relfit.web.form import as_label, is_numeric, offered, with_questions
from relfit.web.guard import UPLOAD_BYTES
from relfit.web.orders import EXAMPLES, place_order
from relfit.web.shown import report_of
from relfit.web.steps import WRITING, Step, Steps
from relfit.web.typed import PLACEHOLDERS
from relfit.wording import spelt, worded

_COLUMN_ROLES = {
    "column": sorted({*headers.ROLES, "x", "y"} - {"length"}),
    "inventory_column": [*INVENTORY.required, *INVENTORY.optional, *headers.DESCRIPTIONS],
}
_DOWNLOADS = {
    ".html": "Report",
    ".xlsx": "Workbook",
    ".toml": "Recipe",
    ".gpkg": "GIS layer",
    ".json": "Saved result",
}


@cache
def _template() -> jinja2.Template:
    loader = jinja2.ChoiceLoader(
        [jinja2.PackageLoader("relfit.web"), templates().loader or jinja2.BaseLoader()]
    )
    constants = {
        "analyses": offered(),
        "reading": DECLARED,
        "column_roles": _COLUMN_ROLES,
        "file_roles": files.ROLES,
        "examples": EXAMPLES,
        "downloads": _DOWNLOADS,
        "placeholders": PLACEHOLDERS,
        "limit": UPLOAD_BYTES,
        "writing": WRITING,
    }
    functions = {
        own.__name__: own for own in (worded, is_numeric, files.named, files.parts_of, files.is_joined)
    }
    environment = templates().overlay(loader=loader)
    environment.tests = {**environment.tests, "starting": str.startswith}
    return environment.get_template("step.html", globals=constants | functions)


class Pages:
    def __init__(self, steps: Steps, token: str, studies: list[Path]) -> None:
        self.steps, self.root, self.studies = steps, f"/{token}/", studies
        self.routes = [
            Route(self.root, self.show),
            Route(self.root, self.submit, methods=["POST"]),
            Route(self.root + "page.js", self.script),
            Route(self.root + "{step}/", self.show),
            Route(self.root + "{step}/", self.submit, methods=["POST"]),
            Route(self.root + "{step}/cancel", self.cancel, methods=["POST"]),
            Route(self.root + "{step}/progress", self.progress),
            Route(self.root + "{step}/study", self.study),
            Route(self.root + "{step}/{name}", self.download),
        ]

    def _step(self, request: Request) -> Step:
        if not request.path_params:
            return Step(Path())
        if (step := self.steps.visited(request.path_params["step"])) is None:
            raise HTTPException(404, "This page is no longer kept. Open the address that relfit printed.")
        return step

    def _redirect(self, key: str, query: str = "") -> Response:
        return RedirectResponse(f"{self.root}{f'{key}/' * (key in self.steps)}{query}", 303)

    async def show(self, request: Request) -> Response:
        step = self._step(request)
        working = step.progress()
        result = step.outcome.get("result")
        with spelt(as_label):
            page = _template().render(
                order=step.order,
                outcome=step.outcome,
                report=result and report_of(step.folder / result["files"][0]),
                working=working,
                cancelled="cancelled" in request.query_params,
                root=self.root,
                studies=self.studies,
            )
        return HTMLResponse(with_questions(page))

    async def submit(self, request: Request) -> Response:
        before = self._step(request)
        async with request.form(max_files=100, max_fields=10_000) as sent:
            before.progress()
            step = self.steps.new(before.folder.name)
            try:
                with spelt(as_label):
                    place_order(step, before, sent, self.studies)
                step.start()
            except InputError as error:
                step.outcome["error"] = str(error)
            except OSError as error:
                step.outcome["error"] = (
                    f"The files could not be kept: {error.strerror}. Free some disk space."
                )
        return self._redirect(step.folder.name)

    async def cancel(self, request: Request) -> Response:
        step = self._step(request)
        if step.order.action in WRITING:
            return self._redirect(step.folder.name)
        if step.progress():
            step.stop()
            step.outcome["error"] = "This work was cancelled."
        return self._redirect(step.before, "?cancelled")

    async def progress(self, request: Request) -> Response:
        return JSONResponse(self._step(request).progress())

    async def download(self, request: Request) -> Response:
        step, name = self._step(request), request.path_params["name"]
        if name not in step.outcome.get("result", {}).get("files", ()):
            raise HTTPException(404)
        return FileResponse(step.folder / name, filename=name)

    async def study(self, request: Request) -> Response:
        """One that was dropped on the page, or started there."""
        step = self._step(request)
        for name in files.named(step.order.files, "study"):
            if step.progress() is None and (step.inputs / name).is_file():
                return FileResponse(step.inputs / name, filename=name)
        raise HTTPException(404)

    async def script(self, request: Request) -> Response:
        return FileResponse(Path(__file__).with_name("page.js"), media_type="text/javascript")
