"""Every request here goes to a server that the test starts itself, on the loopback interface."""

import asyncio
import re
import socket
import threading
from concurrent.futures import Future
from contextlib import closing, suppress
from http.client import HTTPConnection
from urllib.parse import urlsplit

import pytest
from bokeh.models import Div

from ifml.core.errors import IfmlError
from ifml.review import server

WEBSOCKET = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "c2l4dGVlbiBsZXR0ZXJzIQ==",
}
ROUTES = {"": 200, "static/js/bokeh.min.js": 200, "ws": 101}


class Served:
    def __init__(self, address, launch_address):
        self.port, self.root = urlsplit(address).port, urlsplit(address).path
        self.launch_path = urlsplit(launch_address).path
        self._loop, self._task = asyncio.get_running_loop(), asyncio.current_task()

    def get(self, path, headers=()):
        with closing(HTTPConnection("127.0.0.1", self.port, timeout=120)) as connection:
            connection.request(
                "GET", path, headers=(WEBSOCKET if path.endswith("ws") else {}) | dict(headers)
            )
            response = connection.getresponse()
            return response.status, response.headers, response.read().decode()

    def status(self, path, headers=()):
        status, _, _ = self.get(path, headers)
        return status

    def stop(self):
        self._loop.call_soon_threadsafe(self._task.cancel)


@pytest.fixture(scope="module")
def served():
    started = Future()

    def run():
        with suppress(asyncio.CancelledError):
            asyncio.run(
                server.serve(
                    lambda document: document.add_root(Div()),
                    0,
                    lambda *addresses: started.set_result(Served(*addresses)),
                )
            )

    thread = threading.Thread(target=run, daemon=True)
    thread.start()
    yield started.result(timeout=120)
    started.result().stop()
    thread.join()


@pytest.mark.parametrize(("route", "status"), ROUTES.items())
def test_the_editors_own_page_is_served_under_either_name(served, route, status):
    for host in (f"127.0.0.1:{served.port}", f"localhost:{served.port}"):
        assert served.status(served.root + route, {"Host": host, "Origin": f"http://{host}"}) == status


@pytest.mark.parametrize("route", ROUTES)
def test_a_request_without_the_token_is_refused(served, route):
    for root in ("/", "/wrong/", served.root[:-2] + "/", served.root[:-1] + "x/", "/%C3%A9/"):
        status, _, body = served.get(root + route)
        assert status == 403
        assert served.root.strip("/") not in body


@pytest.mark.parametrize("route", ROUTES)
def test_another_origin_or_host_is_refused_even_with_the_token(served, route):
    for headers in (
        {"Origin": "http://elsewhere.test"},
        {"Origin": f"http://127.0.0.1:{served.port + 1}"},
        {"Origin": "null"},
        {"Host": f"elsewhere.test:{served.port}"},
        {"Host": f"elsewhere.test:{served.port}", "Origin": f"http://elsewhere.test:{served.port}"},
        {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "script"},
        {"Sec-Fetch-Site": "same-site", "Sec-Fetch-Dest": "iframe"},
    ):
        assert served.status(served.root + route, headers) == 403, headers


@pytest.mark.parametrize(
    "route",
    ["autoload.js", "metadata", "a.csv", "static/js/compiler.js", "static/js/../../server.py", "static/"],
)
def test_nothing_else_is_served(served, route):
    assert served.status(served.root + route) == 403


def test_the_page_names_no_other_address_whatever_bokehs_settings(served, monkeypatch):
    monkeypatch.setenv("BOKEH_RESOURCES", "cdn")
    _, headers, page = served.get(served.root)
    sources = re.findall(r'(?:src|href)="([^"]+)"', page)
    assert sources
    assert all(source.startswith(served.root) for source in sources)
    assert "default-src 'none'" in headers["Content-Security-Policy"]
    assert headers["Cache-Control"] == "no-store"


def test_the_address_given_to_the_browser_works_once(served):
    status, headers, _ = served.get(served.launch_path)
    assert (status, urlsplit(headers["Location"]).path) == (302, served.root)
    assert served.status(served.launch_path) == 403


def test_it_listens_on_loopback_only_and_names_a_port_that_is_taken(monkeypatch):
    asked, bind = [], server.bind_sockets
    monkeypatch.setattr(
        server, "bind_sockets", lambda port, address: asked.append(address) or bind(port, address)
    )
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(IfmlError, match="another --port"):
        asyncio.run(server.serve(print, taken.getsockname()[1], print))
    assert asked == ["127.0.0.1"]
