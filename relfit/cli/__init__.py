"""The command line: it parses options and calls the public API, and imports nothing heavy until then."""

import atexit
import gc
import io
import os
import sys

from relfit.errors import NoEstimateError, RelfitError
from relfit.wording import as_flag, command_text, set_spelling


def main() -> None:
    # Importing the numerical libraries makes objects by the million, and none of them is garbage.
    gc.set_threshold(1_000_000)
    atexit.register(gc.freeze)
    # Our matrices are small. More BLAS threads would only spin, at the cost of a second of CPU time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

    from relfit.cli.commands import app

    set_spelling(as_flag)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        # Or the * of a sheet would become the names of files.
        app(prog_name="relfit", windows_expand_args=False)
    except RelfitError as error:
        _fail(f"{error}{_to_paste(error)}", 3 if isinstance(error, NoEstimateError) else 2)
    except MemoryError:
        _fail("Out of memory. Select fewer rows with --where, or export fewer columns.", 2)
    except Exception as error:
        if os.environ.get("RELFIT_DEBUG"):
            raise
        _fail(
            f"Internal error ({type(error).__name__}: {error}). Please report it; RELFIT_DEBUG=1 shows "
            "where.",
            1,
        )


def _fail(message: str, status: int) -> None:
    from relfit.support.words import visible

    print(f"relfit: {visible(message)}", file=sys.stderr)
    sys.exit(status)


def _to_paste(error: RelfitError) -> str:
    """The command again, with the best guess at what the columns are."""
    if getattr(error, "code", "") != "kind-unclear" or not (guess := getattr(error, "candidates", ())):
        return ""
    words = ["relfit", *sys.argv[1:], *(word for pair in guess for word in ("--column", pair))]
    return f"\nIf that guess is right, run:\n  {command_text(words)}"
