"""Serving the panel's page."""

import errno
import ipaddress
import os
import secrets
import socket
from typing import Self

import uvicorn

from bidcm.panel.guard import LOOPBACK_NAMES
from bidcm.panel.pages import PAGE_TIMEOUT
from bidcm.panel.panel import Panel
from bidcm.panel.web import make_app
from bidcm_fmu.errors import BadInput


class PanelServer:
    """Takes its port at once, so that one in use is refused before any frame is sent. Port 0 is any."""

    def __init__(self, host: str = "127.0.0.1", port: int = 0) -> None:
        self._host = host.strip("[]").lower()
        self._socket = _listen(self._host, port)
        address, port = self._socket.getsockname()[:2]
        on_loopback = _is_loopback(address)
        self._names = tuple(dict.fromkeys([self._host, address, *(LOOPBACK_NAMES if on_loopback else ())]))
        self._key = "" if on_loopback else secrets.token_urlsafe(9)
        shown = f"[{self._host}]" if ":" in self._host else self._host
        self.url = f"http://{shown}:{port}/" + (f"?key={self._key}" if self._key else "")
        self._server: uvicorn.Server | None = None
        self._stopped = False

    def serve(self, panel: Panel, title: str = "Converter", page_timeout: float = PAGE_TIMEOUT) -> None:
        """Run the panel and serve it, until Ctrl-C or `stop`."""
        app = make_app(panel, title, self._names, self._key, page_timeout)
        config = uvicorn.Config(
            app, log_level="warning", ws="none", proxy_headers=False, timeout_graceful_shutdown=1
        )
        self._server = uvicorn.Server(config)
        self._server.should_exit = self._stopped
        self._server.run([self._socket])

    def stop(self) -> None:
        self._stopped = True
        if self._server:
            self._server.should_exit = True

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._socket.close()


def _is_loopback(address: str) -> bool:
    return ipaddress.ip_address(address).is_loopback


def _listen(host: str, port: int) -> socket.socket:
    if host in ("", "0.0.0.0", "::"):
        raise BadInput(
            f"--host is {host!r}, but must be the one name or address by which browsers reach the panel"
        )
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise BadInput(f"port {port} is in use; choose another with --port") from error
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else "no such address"
        raise BadInput(f"cannot listen on {host}, port {port}: {cause}") from error
