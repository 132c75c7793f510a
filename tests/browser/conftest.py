from urllib.parse import urlsplit

import pytest

from priorpath.app.state.sharing import to_link
from scripts import driving


@pytest.fixture(scope="session")
def server():
    with driving.serving() as running:
        yield running


@pytest.fixture
def visit(browser, server):
    """Open a page in a new browser profile, perhaps with part of a workspace.

    The test fails on a script error, a traceback in the server's log, or a request to another host.
    """
    visitors, logged = [], len(server.log)

    def open_page(page="explore", state=None, url=None, **options):
        visitors.append(driving.Visitor(browser, **options))
        fragment = "" if state is None else "#" + to_link({"version": 1, **state})
        return visitors[-1].open(url or f"{server.url}?page={page}{fragment}")

    yield open_page
    for visitor in visitors:
        visitor.close()
    for visitor in visitors:
        assert visitor.errors == []
        addresses = [urlsplit(url) for url in visitor.requests if url.startswith("http")]
        assert {address.hostname for address in addresses} <= {"localhost", "127.0.0.1"}
    assert "Traceback" not in server.log[logged:], server.log[logged:]
