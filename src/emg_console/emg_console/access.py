"""Who may reach the console: the right Host and Origin always, and the token for everything but STOP."""

import secrets
from collections.abc import Collection
from pathlib import Path

from starlette.requests import HTTPConnection
from starlette.responses import HTMLResponse, PlainTextResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

STOP_PATH = "/stop"
_LOCKED = Path(__file__).with_name("data") / "locked.html"
_HEADERS = [
    (b"x-frame-options", b"SAMEORIGIN"),
    (b"referrer-policy", b"same-origin"),
    (b"x-content-type-options", b"nosniff"),
]


class Access:
    """Wraps the whole application, websocket included. The link's token becomes a cookie that scripts cannot read."""

    def __init__(self, app: ASGIApp, token: str, names: Collection[str], port: int) -> None:
        self._app, self._token, self._cookie = app, token, f"emg_console_{port}"
        self._hosts = {f"{name}:{port}" if port != 80 else name for name in names}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            await self._app(scope, receive, send)
            return
        connection = HTTPConnection(scope)
        linked = self._is_token(connection.query_params.get("token"))
        refusal = self._refusal(connection, linked)
        if refusal and scope["type"] == "websocket":
            await send({"type": "websocket.close", "code": 1008})
            return

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                cookie = f"{self._cookie}={self._token}; Path=/; HttpOnly; SameSite=Strict".encode()
                message["headers"] = [*message.get("headers", ()), *_HEADERS]
                message["headers"] += [(b"set-cookie", cookie)] if linked and not refusal else []
            await send(message)

        await (refusal or self._app)(scope, receive, send_with_headers)

    def _refusal(self, connection: HTTPConnection, linked: bool) -> Response | None:
        host, origin = connection.headers.get("host", "").lower(), connection.headers.get("origin")
        if host not in self._hosts or origin not in (None, f"http://{host}"):
            return PlainTextResponse("This Host or Origin is not the console's own.", 403)
        if linked or self._is_token(connection.cookies.get(self._cookie)) or connection.scope["path"] == STOP_PATH:
            return None
        return HTMLResponse(_LOCKED.read_text(encoding="utf-8"), 401)

    def _is_token(self, text: str | None) -> bool:
        return secrets.compare_digest((text or "").encode(), self._token.encode())
