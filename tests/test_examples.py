"""Every example in the docs and the docstrings runs, and says what is true."""

import doctest
import re
import shlex
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module
from pathlib import Path

import pytest

from priorpath.app.cli import main
from priorpath.solver import parallel

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SOURCES = [
    file.relative_to(ROOT)
    for folder in ("api", "app", "data", "solver")
    for file in sorted((ROOT / folder).rglob("*.py"))
    if ">>> " in file.read_text("utf-8")
]


def blocks(page, language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", page.read_text("utf-8"))


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    """Let an example write files, and find the bundled ones where a checkout has them."""
    (tmp_path / "data").symlink_to(ROOT / "data", target_is_directory=True)
    monkeypatch.chdir(tmp_path)
    # A scheduler's address in the docs is the reader's, and must never be dialled from here.
    monkeypatch.setattr(parallel, "connect", lambda address, **_: ThreadPoolExecutor(2))


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_the_python_of_a_page_runs_as_one_script(page, monkeypatch):
    from priorpath import methods

    monkeypatch.setattr(methods, "METHODS", dict(methods.METHODS))
    exec(compile("\n".join(blocks(page, "python")), str(page), "exec"), {"__name__": "example"})


COMMANDS = [
    (command, printed)
    for page in PAGES
    for block in blocks(page, "(?:console|sh)")
    for command, printed in re.findall(
        r"(?m)^(?:\$ )?(priorpath fit data/.*)\n((?:(?!\$|priorpath).*\n)*)", block
    )
]


@pytest.mark.parametrize(("command", "printed"), COMMANDS, ids=[c[34:] for c, _ in COMMANDS])
def test_a_command_runs_and_prints_what_its_page_shows(command, printed, capsys):
    assert main(shlex.split(command, comments=True)[1:]) == 0
    assert printed in capsys.readouterr().out


@pytest.mark.parametrize("source", SOURCES, ids=str)
def test_the_examples_of_a_module_hold(source):
    parts = [part for part in source.with_suffix("").parts if part not in ("api", "__init__")]
    failed, tried = doctest.testmod(import_module(".".join(["priorpath", *parts])))
    assert tried and not failed
