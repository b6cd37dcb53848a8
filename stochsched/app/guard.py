"""Only the user's own page may talk to the server: no other site, and no other user's program."""

import secrets

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_OWN_PAGE = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; "
    "connect-src 'self'; frame-src 'self'; base-uri 'none'; form-action 'none'; "
    "frame-ancestors 'none'"
)
_HEADERS = {
    "Cache-Control": "no-store",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Content-Security-Policy": _OWN_PAGE,
}


class Guard:
    """The token is no cookie, since a browser would send that to every other local port too."""

    def __init__(self, app: ASGIApp, port: int, token: str) -> None:
        self.app, self.token = app, token.encode()
        self.hosts = {f"{host}:{port}" for host in ("127.0.0.1", "localhost")}

    def _refusal(self, request: HTTPConnection) -> str | None:
        headers = request.headers
        if (host := headers.get("host")) not in self.hosts:
            return "This page answers only under its own address."
        if headers.get("origin", f"http://{host}") != f"http://{host}":
            return "This page answers no other site."
        # The page's own scripts and styles hold nothing of the user's.
        if request.scope["path"].startswith("/static/"):
            return None
        given = headers.get("x-token") or request.query_params.get("token", "")
        if not secrets.compare_digest(given.encode("utf-8", "replace"), self.token):
            return "This address has no valid token. Start stochsched again, which opens the page."
        return None

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        cause = self._refusal(HTTPConnection(scope))
        await (PlainTextResponse(cause, 403) if cause else self.app)(scope, receive, with_headers)
