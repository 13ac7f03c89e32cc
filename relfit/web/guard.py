"""What a request must show before the page sees it."""

import secrets

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

UPLOAD_BYTES = 200 * 1024**2
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "frame-ancestors 'self'; form-action 'self'",
    # The address holds the token. With no-referrer, browsers would also withhold the origin of our own forms.
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class Guard:
    """Other sites can make a browser call this computer, and can point their own names at it. They know no
    token, and show in the Origin and the Host.
    """

    def __init__(self, app: ASGIApp, token: str, port: int) -> None:
        self.app, self.token, self.hosts = app, token, (f"127.0.0.1:{port}", f"localhost:{port}")

    def _refusal(self, scope: Scope) -> tuple[str, int] | None:
        headers = Headers(scope=scope)
        host, length = headers.get("host"), headers.get("content-length", "")
        if host not in self.hosts or headers.get("origin", f"http://{host}") != f"http://{host}":
            return "relfit answers only its own page on this computer.", 403
        if not secrets.compare_digest(
            scope["path"][1:].partition("/")[0].encode(errors="replace"), self.token.encode()
        ):
            return "Open the whole address that `relfit serve` printed.", 403
        if scope["method"] == "POST" and ("transfer-encoding" in headers or not length.isdecimal()):
            return "An upload must state its length.", 411
        if length.isdecimal() and int(length) > UPLOAD_BYTES:
            return (
                f"The files are over the limit of {UPLOAD_BYTES // 1024**2} MB. Zip them, or use the command "
                "line.",
                413,
            )
        return None

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        refusal = self._refusal(scope) if scope["type"] == "http" else None
        await (PlainTextResponse(*refusal) if refusal else self.app)(scope, receive, with_headers)
