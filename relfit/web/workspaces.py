"""What each browser tab has: its files, its form, and the work that is running for it."""

import json
import multiprocessing
import secrets
import shutil
from contextlib import suppress
from dataclasses import dataclass, field
from multiprocessing.process import BaseProcess
from pathlib import Path
from typing import BinaryIO

from relfit.estimates import Json
from relfit.web.form import Form
from relfit.web.work import OUTCOME, PROGRESS, Order, Upload, carry_out

_MOST_WORKSPACES = 30


@dataclass
class Workspace:
    folder: Path
    records: list[Upload] = field(default_factory=list)
    inventory: Upload | None = None
    form: Form = field(default_factory=Form)
    inspection: Json | None = None
    result: Json | None = None
    message: str = ""
    caution: str = ""
    _worker: BaseProcess | None = None

    @property
    def outputs(self) -> Path:
        return self.folder / "outputs"

    def keep(self, name: str, content: BinaryIO) -> Upload:
        path = self.folder / secrets.token_hex(8)
        with open(path, "xb") as file:
            shutil.copyfileobj(content, file)
        return Upload(name.replace("\\", "/").rpartition("/")[2][:200] or "file", path)

    def tidy(self) -> None:
        """Remove uploads that others have replaced."""
        used = {self.outputs, *(upload.path for upload in (*self.records, self.inventory) if upload)}
        for path in set(self.folder.iterdir()) - used:
            path.unlink()

    def start(self, order: Order) -> None:
        shutil.rmtree(self.outputs, ignore_errors=True)
        self.outputs.mkdir()
        self._worker = multiprocessing.get_context("spawn").Process(
            target=carry_out, args=(order, self.outputs), daemon=True
        )
        self._worker.start()

    def stop(self) -> None:
        if self._worker:
            self._worker.kill()
            self._worker.join()
        self._worker = None

    def progress(self) -> Json | None:
        """How far the work is; or None, once its outcome has been taken up."""
        if self._worker is None:
            return None
        if self._worker.is_alive() and not (self.outputs / OUTCOME).exists():
            with suppress(OSError):
                return dict(json.loads((self.outputs / PROGRESS).read_bytes()))
            return {"label": "Reading", "share": None}
        self.stop()
        outcome = {"error": "The work ended without an answer. The computer may have run out of memory."}
        with suppress(OSError):
            outcome = json.loads((self.outputs / OUTCOME).read_bytes())
        self._take(outcome)
        return None

    def _take(self, outcome: Json) -> None:
        self.inspection = outcome.get("inspection") or self.inspection
        self.result, self.message = outcome.get("result"), outcome.get("error", "")


class Workspaces(dict[str, Workspace]):
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def new(self) -> str:
        """The oldest makes room, so that the disk cannot fill."""
        if len(self) >= _MOST_WORKSPACES:
            oldest = self.pop(next(iter(self)))
            oldest.stop()
            shutil.rmtree(oldest.folder)
        key = secrets.token_hex(8)
        (self.folder / key).mkdir()
        self[key] = Workspace(self.folder / key)
        return key

    def close(self) -> None:
        for workspace in self.values():
            workspace.stop()
        shutil.rmtree(self.folder, ignore_errors=True)
