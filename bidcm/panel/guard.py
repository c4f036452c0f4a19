"""Keeps other web sites, and strangers on the network, away from the panel."""

import secrets
from collections.abc import Collection
from dataclasses import dataclass
from urllib.parse import urlsplit

from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

LOOPBACK_NAMES = ("localhost", "127.0.0.1", "::1")

_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; frame-ancestors 'none'; base-uri 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


@dataclass
class Guard:
    """Middleware. With a `key`, only the page's own files are served without it."""

    app: ASGIApp
    names: Collection[str]
    key: str = ""

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        refusal = self._refusal(Request(scope)) if scope["type"] == "http" else ""
        app = JSONResponse({"error": refusal}, 403) if refusal else self.app
        await app(scope, receive, send_with_headers)

    def _refusal(self, request: Request) -> str:
        host, own_origin = request.headers.get("host", ""), "same-origin"
        if _name_in(host) not in self.names:  # a site can point its own name at this computer
            return f"the panel answers only to {', '.join(self.names)}"
        if request.headers.get("origin", f"http://{host}") != f"http://{host}":
            return "the panel takes no requests from other sites"
        if not request.scope["path"].startswith("/api/"):
            return ""
        if request.headers.get("sec-fetch-site", own_origin) not in (own_origin, "none"):
            return "the panel takes no requests from other sites"
        if self.key and not secrets.compare_digest(
            request.query_params.get("key", "").encode(), self.key.encode()
        ):
            return "open the address that bidcm panel printed, with its key"
        return ""


def _name_in(host: str) -> str | None:
    try:
        return None if set(host) & set("@/?#") else urlsplit(f"//{host}").hostname
    except ValueError:
        return None
