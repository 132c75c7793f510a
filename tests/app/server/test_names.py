"""Names are tried by setting headers on requests to a server of the test's own, on loopback."""

import socket
import sys
from http.client import HTTPConnection
from types import SimpleNamespace

import pytest

from priorpath.app.cli import main, serve
from priorpath.app.server.names import answers_to
from scripts import driving

UPGRADE = {
    "Upgrade": "websocket",
    "Connection": "Upgrade",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "MDEyMzQ1Njc4OWFiY2RlZg==",
}


def ask(port, path, host, origin=None, **headers):
    """Return the status and text of the answer; with an origin, that of a websocket's handshake."""
    connection = HTTPConnection("127.0.0.1", port, timeout=driving.PATIENCE_SECONDS)
    headers |= {"Host": host} | ({} if origin is None else {**UPGRADE, "Origin": origin})
    connection.request("GET", path, headers=headers)
    answer = connection.getresponse()
    text = answer.read().decode() if answer.status == 403 else ""
    connection.close()
    return answer.status, text


@pytest.fixture(scope="module")
def port():
    command = [sys.executable, "-m", "priorpath.app.cli", "serve"]
    origins = "Lab-PC, https://Proxy.example.edu/priorpath/,*.class.example:8080"
    with driving.serving([*command, "--origin", origins]) as server:
        yield server.port


@pytest.mark.parametrize(
    "name",
    ["localhost", "LOCALHOST", "127.0.0.1", "127.8.0.1", "[::1]", "lab-pc", "a.class.example"],
)
def test_loopback_and_listed_names_get_the_page_and_its_socket_on_any_port(port, name):
    for host in (f"{name}:{port}", f"{name}:8080", name):
        assert ask(port, "/liveness", host)[0] == 200
        assert ask(port, "/app/ws", host, f"http://{host.lower()}")[0] == 101


@pytest.mark.parametrize(
    "name",
    ["other.example", "other.localhost", "localhost.example", "127.0.0.1.example", "192.0.2.7"],
)
def test_any_other_name_is_refused_everywhere_and_told_why(port, name):
    host = f"{name}:{port}"
    for path in ("/", "/app", "/app/autoload.js", "/app/static/js/main.js", "/liveness"):
        status, text = ask(port, path, host)
        assert status == 403 and host in text and "--origin" in text
    claims = {"Sec-Fetch-Site": "same-origin"}
    assert ask(port, "/app/ws", host, f"http://{host}", **claims)[0] == 403


@pytest.mark.parametrize(
    ("origin", "status"),
    [
        ("https://proxy.example.edu", 101),
        ("http://b.class.example:8080", 101),
        ("http://proxy.example.edu:8000", 403),
        ("http://other.example", 403),
        ("http://localhost:1", 403),
        ("null", 403),
    ],
)
def test_a_page_from_elsewhere_connects_only_if_it_is_listed_with_its_port(port, origin, status):
    for site in ("same-origin", "cross-site"):
        claims = {"Sec-Fetch-Site": site}
        assert ask(port, "/app/ws", f"127.0.0.1:{port}", origin, **claims)[0] == status


def test_plain_panel_serve_refuses_other_names_too():
    with driving.serving() as server:
        assert ask(server.port, "/app", f"other.example:{server.port}")[0] == 403
        assert ask(server.port, "/app", f"127.0.0.1:{server.port}")[0] == 200


def test_over_the_network_any_address_is_answered_and_still_no_other_name():
    assert answers_to("192.0.2.7:5006", [], over_network=True)
    assert answers_to("[2001:db8::1]:5006", [], over_network=True)
    assert not answers_to("other.example:5006", ["lab:5006"], over_network=True)
    assert not answers_to("[broken", ["lab:5006"], over_network=True)
    assert answers_to("other.example:5006", ["*"], over_network=True)


@pytest.mark.parametrize(("address", "listed"), [("0.0.0.0", True), ("127.0.0.1", False)])
def test_the_machines_own_name_is_listed_only_if_others_can_come(address, listed, monkeypatch):
    monkeypatch.setattr(socket, "gethostname", lambda: "Desk")
    options = SimpleNamespace(
        address=address, port=5006, origin="", processes=1, prefix="", show=False, panel=[]
    )
    assert ("--allow-websocket-origin=desk:5006" in serve.panel_arguments(options)) == listed


@pytest.mark.parametrize("origin", ["lab:port", "two names", ":5006", "[::1]:5006"])
def test_a_malformed_origin_is_refused_in_one_line(origin, capsys):
    assert main(["serve", "--port", str(driving.free_port()), "--origin", origin]) == 2
    assert capsys.readouterr().err.count("\n") == 1
