"""Serving the page to this computer alone."""

import os
import secrets
import signal
import socket
import threading
import webbrowser
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from pathlib import Path

import uvicorn
from starlette.applications import Starlette

from relfit.errors import InputError
from relfit.study.database import is_database
from relfit.support import checks
from relfit.support.files import PathLike
from relfit.web.guard import Guard
from relfit.web.pages import Pages
from relfit.web.scratch import scratch_folder
from relfit.web.steps import Steps


@contextmanager
def _ended_by_signals(server: uvicorn.Server) -> Iterator[None]:
    """Closing the terminal's window must remove the uploads too."""
    on_main_thread = threading.current_thread() is threading.main_thread()
    names = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if on_main_thread else ()
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    earlier = {number: signal.signal(number, server.handle_exit) for number in numbers}
    try:
        yield
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler or signal.SIG_DFL)


def _run(server: uvicorn.Server, listener: socket.socket) -> None:
    """In a thread, since a notebook's own has an event loop already."""
    with _ended_by_signals(server), ThreadPoolExecutor(1) as pool:
        running = pool.submit(server.run, [listener])
        # On Windows, Ctrl+C does not end a wait without a limit.
        while not wait([running], 0.2).done:
            pass
        running.result()


def serve(studies: PathLike | Iterable[PathLike] = (), *, port: int = 0, browser: bool = True) -> None:
    """Serve the page until interrupted, and print its address. Port 0 is any that is free.

    The page can open and change the `studies` where they are, and no other file on this computer.
    """
    paths = [Path(study).absolute() for study in checks.several(studies)]
    for path in paths:
        if os.path.exists(path) and not is_database(path):
            raise InputError(f"{path} is not a study. Start the page without it, and drop it there.")
    try:
        listener = socket.create_server(("127.0.0.1", checks.whole("⟦port⟧", port, 65_535, least=0)))
    except OSError as error:
        raise InputError(
            f"Cannot listen on port {port}: {error.strerror}. Choose another, or leave out ⟦port⟧."
        ) from None
    port, token = listener.getsockname()[1], secrets.token_urlsafe(24)
    address = f"http://127.0.0.1:{port}/{token}/"
    with listener, scratch_folder() as folder:
        steps = Steps(folder)
        app = Guard(Starlette(routes=Pages(steps, token, paths).routes), token, port)
        settings = uvicorn.Config(
            app, log_level="warning", ws="none", proxy_headers=False, timeout_graceful_shutdown=2
        )
        print(
            f"relfit is at {address}\nIt is open to this computer only. Press Ctrl+C to stop it.", flush=True
        )
        if browser:
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
        try:
            _run(uvicorn.Server(settings), listener)
        finally:
            steps.stop()
