from pathlib import Path

import pytest


@pytest.fixture
def sample():
    """The text of a lesson in format version 1, which must stay readable."""
    return (Path(__file__).parents[2] / "samples/lesson-1.md").read_text(encoding="utf-8")
