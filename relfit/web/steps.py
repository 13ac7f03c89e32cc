"""Every press of a button makes a new step, with an address of its own. A step's files, form and report
never change afterwards, so Back, a reload and a second tab cannot set one beside another's.
"""

import json
import os
import secrets
import shutil
import subprocess
import sys
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path

from relfit.estimates import Json
from relfit.web.files import Files
from relfit.web.form import Form

ORDER, PROGRESS, OUTCOME = "order.json", "progress.json", "outcome.json"
WRITING = ("confirm", "undo")
_MOST_STEPS = 100


@dataclass
class Order:
    """What a step was asked to do."""

    action: str = "read"  # or "run"; or one of WRITING, which change a study
    files: Files = field(default_factory=dict)
    form: Form = field(default_factory=Form)
    study: str = ""  # the path of one that was named when the server started
    seen: str = ""  # the mark of the study as the user last saw it
    new_files: bool = False
    old_until: str = ""  # an end of the window that was given for other files
    notices: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, stored: Json) -> "Order":
        return cls(**{**stored, "form": Form(**stored["form"])})


@dataclass
class Step:
    folder: Path  # holds the outputs, and the user's files in `inputs`
    order: Order = field(default_factory=Order)
    before: str = ""  # the key of the step that it follows
    outcome: Json = field(default_factory=dict)
    _worker: "subprocess.Popen[bytes] | None" = None

    @property
    def inputs(self) -> Path:
        return self.folder / "files"

    def start(self) -> None:
        (self.folder / ORDER).write_text(json.dumps(asdict(self.order)))
        # -P, or an upload named like a module would be imported. Ctrl+C is the server's to act on.
        self._worker = subprocess.Popen(
            [sys.executable, "-P", "-m", "relfit.web.work", str(self.folder)],
            env={"OPENBLAS_NUM_THREADS": "1", **os.environ, "PYTHONPATH": _search_path()},
            stdin=subprocess.DEVNULL,
            start_new_session=True,
        )

    def stop(self) -> None:
        if self._worker:
            self._worker.kill()
            self._worker.wait()
        self._worker = None

    def progress(self) -> Json | None:
        """How far the work is; or None, once its outcome has been taken up."""
        if self._worker is None:
            return None
        if self._worker.poll() is None and not (self.folder / OUTCOME).exists():
            with suppress(OSError):
                return dict(json.loads((self.folder / PROGRESS).read_bytes()))
            return {"label": "Reading", "share": None}
        self.stop()
        self.outcome = {"error": "The work ended without an answer. The computer may have run out of memory."}
        with suppress(OSError):
            self.outcome = json.loads((self.folder / OUTCOME).read_bytes())
            self.order = Order.of(self.outcome.pop("order"))
        return None


def _search_path() -> str:
    return os.pathsep.join(map(os.path.abspath, sys.path))


class Steps(dict[str, Step]):
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def visited(self, key: str) -> Step | None:
        if key in self:
            self[key] = self.pop(key)
        return self.get(key)

    def new(self, before: str) -> Step:
        """The one that was left longest makes room, so that the disk cannot fill."""
        if len(self) >= _MOST_STEPS:
            oldest = self.pop(next(iter(self)))
            oldest.stop()
            shutil.rmtree(oldest.folder, ignore_errors=True)
        step = Step(self.folder / secrets.token_hex(8), before=before)
        step.inputs.mkdir(parents=True)
        self[step.folder.name] = step
        return step

    def stop(self) -> None:
        for step in self.values():
            step.stop()
