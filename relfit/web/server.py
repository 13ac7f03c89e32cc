"""Serving the page to this computer alone."""

import secrets
import signal
import socket
import tempfile
import threading
import webbrowser
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from pathlib import Path

import uvicorn
from starlette.applications import Starlette

from relfit.errors import InputError
from relfit.support import checks
from relfit.web.guard import Guard
from relfit.web.pages import Pages
from relfit.web.workspaces import Workspaces


def serve(*, port: int = 0, browser: bool = True) -> None:
    """Serve the page until interrupted, and print its address. Port 0 is any that is free."""
    try:
        listener = socket.create_server(("127.0.0.1", checks.whole("⟦port⟧", port, 65_535, least=0)))
    except OSError as error:
        raise InputError(
            f"Cannot listen on port {port}: {error.strerror}. Choose another, or leave out ⟦port⟧."
        ) from None
    port, token, workspaces = (
        listener.getsockname()[1],
        secrets.token_urlsafe(24),
        Workspaces(Path(tempfile.mkdtemp(prefix="relfit-"))),
    )
    address = f"http://127.0.0.1:{port}/{token}/"

    # uvicorn raises the signal that stopped it once more, so nothing after its `run` can be relied on.
    @asynccontextmanager
    async def lifespan(_: Starlette) -> AsyncIterator[None]:
        print(
            f"relfit is at {address}\nIt is open to this computer only. Press Ctrl+C to stop it.", flush=True
        )
        if browser:
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
        try:
            yield
        finally:
            workspaces.close()

    app = Guard(Starlette(routes=Pages(workspaces, token).routes, lifespan=lifespan), token, port)
    settings = uvicorn.Config(
        app, log_level="warning", ws="none", proxy_headers=False, timeout_graceful_shutdown=2
    )
    server = uvicorn.Server(settings)
    if hasattr(signal, "SIGHUP") and threading.current_thread() is threading.main_thread():
        # Closing the terminal's window must remove the uploads too.
        signal.signal(signal.SIGHUP, server.handle_exit)
    with listener, suppress(KeyboardInterrupt):
        server.run([listener])
