import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from threadpoolctl import threadpool_limits

from scripts import driving

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=30,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def one_blas_thread():
    # The limit reaches only the libraries that are loaded already.
    import scipy.linalg  # noqa: F401

    with threadpool_limits(1):
        yield


@pytest.fixture
def real_data():
    """Find a published data file that the project may not redistribute, or skip."""

    def find(name):
        folder = os.environ.get("PRIORPATH_TEST_DATA")
        if not folder or not Path(folder, name).is_file():
            pytest.skip(f"set PRIORPATH_TEST_DATA to a folder that holds {name}")
        return Path(folder, name)

    return find


@pytest.fixture(scope="session")
def browser():
    if driving.find_chromium() is None:
        missing = "The browser tests need chromium on PATH, or PRIORPATH_CHROMIUM."
        (pytest.fail if os.environ.get("CI") else pytest.skip)(missing)
    with driving.chromium() as launched:
        yield launched


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "browser" in item.fixturenames:
            item.add_marker(pytest.mark.browser)
