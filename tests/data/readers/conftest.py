import pytest

from priorpath.data.readers.cases import build_case
from priorpath.data.readers.files import read
from priorpath.data.recipe import Recipe
from priorpath.data.uploads import Upload


def _upload(content, name="data"):
    return Upload(name, content.encode() if isinstance(content, str) else content)


@pytest.fixture(scope="session")
def contents():
    """Read text or bytes with some settings."""
    return lambda content, name="data", **settings: read(_upload(content, name), Recipe(**settings))


@pytest.fixture(scope="session")
def built():
    """Make a problem of text or bytes, with any further files given by role."""

    def build(content, files=None, name="data", **settings):
        uploads = {role: _upload(item, role) for role, item in (files or {}).items()}
        return build_case({"data": _upload(content, name), **uploads}, Recipe(**settings))

    return build
