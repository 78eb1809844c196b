"""Serve the editor to its user's browser, and to nothing else.

Recordings are patients' data. Any web page that the user has open can send requests to a local port, and so
can every other account on the machine. One check therefore stands before all of Bokeh's routes.
"""

import asyncio
import re
import secrets
from collections.abc import Callable
from typing import Any

from bokeh.document import Document
from bokeh.resources import Resources
from bokeh.server.server import BaseServer
from bokeh.server.tornado import BokehTornado
from bokeh.server.views.static_handler import StaticHandler
from tornado.httpserver import HTTPServer
from tornado.httputil import HTTPHeaders, HTTPMessageDelegate, HTTPServerRequest
from tornado.ioloop import IOLoop
from tornado.netutil import bind_sockets
from tornado.web import OutputTransform, RedirectHandler, RequestHandler

from ifml.core.errors import IfmlError

_LOOPBACK = "127.0.0.1"
_TOKEN_BYTES = 24
_OWN_ROUTES = re.compile(r"|ws|static/js/bokeh[a-z-]*(\.min)?\.js")  # the page, its websocket, and BokehJS
_HEADERS = {
    # The browser itself then refuses to load from, or send to, any other address. Bokeh needs the rest.
    "Content-Security-Policy": "default-src 'none'; script-src 'self' 'unsafe-inline' 'unsafe-eval' blob:; "
    "style-src 'unsafe-inline'; img-src data:; connect-src 'self'; frame-ancestors 'none'; "
    "base-uri 'none'; form-action 'none'",
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}


class _Refusal(RequestHandler):
    def prepare(self) -> None:
        self.set_status(403)
        self.set_header("Content-Type", "text/plain; charset=utf-8")
        self.finish("Refused. Open the whole address that ifml review printed.\n")


class _PrivacyHeaders(OutputTransform):
    def transform_first_chunk(
        self, status_code: int, headers: HTTPHeaders, chunk: bytes, finishing: bool
    ) -> tuple[int, HTTPHeaders, bytes]:
        headers.update(_HEADERS)
        return status_code, headers, chunk


class PrivateApplication(BokehTornado):
    """Bokeh's application below a secret path. A cookie would not do: all local ports share cookies."""

    def __init__(self, build_page: Callable[[Document], object], port: int) -> None:
        self._token = secrets.token_urlsafe(_TOKEN_BYTES)
        self._launch_token: str | None = secrets.token_urlsafe(_TOKEN_BYTES)
        self._hosts = [f"{_LOOPBACK}:{port}", f"localhost:{port}"]
        self.address = f"http://{_LOOPBACK}:{port}/{self._token}/"
        # Other accounts can read a browser's command line, so it gets an address that works only once.
        self.launch_address = f"http://{_LOOPBACK}:{port}/{self._launch_token}/"
        super().__init__(
            build_page,
            prefix=self._token,
            extra_websocket_origins=self._hosts,
            include_headers=[],
            include_cookies=[],
            use_index=False,
            transforms=[_PrivacyHeaders],
            log_function=lambda handler: None,
        )

    def find_handler(self, request: HTTPServerRequest, **kwargs: Any) -> HTTPMessageDelegate:
        token, _, route = request.path.removeprefix("/").partition("/")
        if self._is_from_own_page(request.headers):
            if _matches(token, self._token) and _OWN_ROUTES.fullmatch(route):
                return super().find_handler(request, **kwargs)
            if self._launch_token and _matches(token, self._launch_token):
                self._launch_token = None
                redirect = {"url": self.address, "permanent": False}
                return self.get_handler_delegate(request, RedirectHandler, redirect)
        return self.get_handler_delegate(request, _Refusal)

    def resources(self, absolute_url: str | bool | None = None) -> Resources:
        """BokehJS always comes from this server, even if the user's Bokeh settings name a CDN."""
        return Resources(
            mode="server", root_url=f"/{self._token}/", path_versioner=StaticHandler.append_version
        )

    def _is_from_own_page(self, headers: HTTPHeaders) -> bool:
        """Another name in Host means that some site has pointed its own name at this machine."""
        host = headers.get("Host")
        is_own_origin = headers.get("Origin", f"http://{host}") == f"http://{host}"
        # A page that embeds a script or a frame sends no Origin. A link that the user follows is welcome.
        is_embedded = (
            headers.get("Sec-Fetch-Site") in ("same-site", "cross-site")
            and headers.get("Sec-Fetch-Dest") != "document"
        )
        return host in self._hosts and is_own_origin and not is_embedded


async def serve(
    build_page: Callable[[Document], object], port: int, on_start: Callable[[str, str], None]
) -> None:
    """Serve until cancelled. Port 0 is any free one. `on_start` gets the lasting and the one-time address."""
    try:
        (listener,) = bind_sockets(port, _LOOPBACK)
    except OSError as error:
        raise IfmlError(f"port {port} cannot be used ({error.strerror}); choose another --port") from None
    _, port = listener.getsockname()
    application = PrivateApplication(build_page, port)
    http_server = HTTPServer(application)
    http_server.add_socket(listener)
    server = BaseServer(IOLoop.current(), application, http_server)
    server.start()
    try:
        on_start(application.address, application.launch_address)
        await asyncio.Event().wait()
    finally:
        server.stop()


def _matches(given: str, secret: str) -> bool:
    return secrets.compare_digest(given.encode(), secret.encode())
