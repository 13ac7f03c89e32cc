"""Showing a command's result, and its progress."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from relfit.errors import InputError, RelfitError
from relfit.report.render.data import json_text
from relfit.results import Result, document_of, versioned_content, write
from relfit.support import parallel
from relfit.support.files import refuse_overwrite
from relfit.support.words import visible
from relfit.wording import command_text

_PATIENCE = 0.5


@contextmanager
def progress_bars() -> Iterator[None]:
    """On a terminal, draw a bar for the outermost loop once it has run for a moment."""
    busy = False

    def watch(items: Iterable[Any], total: int, label: str) -> Iterator[Any]:
        nonlocal busy
        if busy or total < 2:
            yield from items
            return
        from rich.console import Console
        from rich.progress import Progress

        busy, began = True, time.monotonic()
        bar = Progress(console=Console(stderr=True), transient=True)
        task = bar.add_task(label, total=total)
        try:
            for item in items:
                if time.monotonic() - began > _PATIENCE:
                    bar.start()
                yield item
                bar.advance(task)
        finally:
            busy = False
            if bar.live.is_started:
                bar.stop()

    token = parallel.progress.set(watch if sys.stderr.isatty() else None)
    try:
        yield
    finally:
        parallel.progress.reset(token)


class Output(NamedTuple):
    json: bool
    full: bool
    report: str | None
    csv: str | None
    xlsx: str | None


def run_and_show(command: Callable[[], Result], given: dict[str, Any], output: Output) -> None:
    for page in filter(None, (output.report, output.xlsx)):
        # Before the work, since an update cannot be left half done by a page that has nowhere to go.
        named = [item for value in given.values() for item in (value if isinstance(value, list) else [value])]
        refuse_overwrite(page, [item for item in named if isinstance(item, str)])
    with progress_bars():
        result = command()
        shown = json_text(versioned_content(result)) if output.json else document_of(result)
        try:
            typed = command_text(["relfit", *sys.argv[1:]])
            written = write(result, output.report, output.csv, output.xlsx, typed, output.full)
        except RelfitError as error:
            if not result.stored:
                raise
            raise InputError(
                f"The study was changed as asked, but the output was not written. {error}"
            ) from None
    if isinstance(shown, str):
        print(shown)
    else:
        from relfit.report.render.terminal import print_document

        print_document(shown, output.full)
    for path in written:
        print(f"Wrote {visible(str(path))}", file=sys.stderr)
