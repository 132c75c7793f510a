import ast
import errno
import io
import os
import subprocess
import sys
import unicodedata
from importlib.metadata import version
from pathlib import Path
from unittest.mock import Mock

import pytest

from priorpath.app import cli
from priorpath.app.cli import main, serve
from priorpath.app.cli.spelling import spelled
from priorpath.data.recipe import SETTINGS
from scripts.driving import ROOT

MODULE = [sys.executable, "-m", "priorpath.app.cli"]


def test_the_module_runs_and_knows_its_version():
    command = [*MODULE, "--version"]
    assert subprocess.check_output(command, text=True) == f"priorpath {version('priorpath')}\n"


def test_no_arguments_list_the_commands(capsys):
    assert main([]) == 0
    assert {"serve", "fit"} <= set(capsys.readouterr().out.split())


def test_fit_has_an_option_for_every_setting_of_the_data_page(capsys):
    assert main(["fit", "--help"]) == 0
    assert {f"--{name}" for name in SETTINGS} <= set(capsys.readouterr().out.split())


@pytest.mark.parametrize(
    ("failure", "status", "words"),
    [
        (OSError(errno.ENOSPC, "No space left on device", "out.csv"), 3, "out.csv: No space left"),
        (OSError("the share is gone"), 3, "the share is gone"),
        (MemoryError(), 3, "ran out of memory"),
        (ValueError("two\nlines"), 2, "two lines"),
    ],
)
def test_a_failure_takes_one_line_and_never_status_1(failure, status, words, monkeypatch, capsys):
    monkeypatch.setattr(serve, "run", Mock(side_effect=failure))
    assert main(["serve"]) == status
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("priorpath serve: ") and words in line


def test_a_bug_keeps_its_traceback_and_is_not_taken_for_a_fit_that_did_not_converge(
    monkeypatch, capsys
):
    monkeypatch.setattr(serve, "run", Mock(side_effect=KeyError("lost")))
    assert main(["serve"]) == 4
    assert "Traceback" in capsys.readouterr().err


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
@pytest.mark.parametrize("unbuffered", ["", "1"])
def test_a_full_disk_under_standard_output_takes_one_line(unbuffered):
    env = {**os.environ, "PYTHONUNBUFFERED": unbuffered}
    with open("/dev/full", "w") as full:
        done = subprocess.run([*MODULE, "--help"], stdout=full, stderr=subprocess.PIPE, env=env)
        assert subprocess.run([*MODULE, "--help"], stdout=full, stderr=full).returncode == 3
    (line,) = done.stderr.decode().splitlines()
    assert done.returncode == 3 and "No space left" in line


@pytest.mark.parametrize("wrapped", [False, True])
def test_ctrl_c_while_a_command_is_imported_ends_quietly(wrapped, monkeypatch, capsys):
    failure = ImportError("initialization failed") if wrapped else KeyboardInterrupt()
    failure.__cause__ = KeyboardInterrupt() if wrapped else None
    monkeypatch.setattr(cli, "import_module", Mock(side_effect=failure))
    assert main(["fit", "levels.csv"]) == 130
    assert capsys.readouterr().err == ""


def test_nothing_slow_is_imported_before_ctrl_c_can_be_caught():
    script = "import sys, priorpath.app.cli; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"numpy", "scipy", "pandas", "panel", "bokeh"} & set(loaded)


@pytest.mark.parametrize(
    ("encoding", "expected"),
    [
        ("ascii", "sigma^2 = 3 +/- 1, vartheta eta lambda, -2 x l1, 10^-12, ||A^T||, \\u5408"),
        ("cp1252", "sigma² = 3 ± 1, vartheta eta lambda, -2 × l1, 10^-¹², ||A^T||, \\u5408"),
    ],
)
def test_symbols_are_spelled_out_where_they_cannot_be_encoded(encoding, expected, monkeypatch):
    stream = io.TextIOWrapper(io.BytesIO(), encoding)
    monkeypatch.setattr(sys, "stdout", stream)
    text = "σ² = 3 ± 1, ϑ η λ, −2 × ℓ₁, 10⁻¹², ‖Aᵀ‖, 合"
    monkeypatch.setattr(serve, "run", lambda _: print(text, end="") or 0)
    assert main(["serve"]) == 0
    assert stream.buffer.getvalue().decode(encoding) == expected


def test_every_symbol_in_a_message_of_the_command_or_the_library_has_a_spelling():
    folders = ("api", "app/cli", "data", "solver")
    sources = [file for folder in folders for file in (ROOT / folder).rglob("*.py")]
    nodes = [node for file in sources for node in ast.walk(ast.parse(file.read_bytes()))]
    docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
    texts = [n.value for n in nodes if isinstance(n, ast.Constant) and n not in docstrings]
    symbols = {s for text in texts if isinstance(text, str) for s in text if not s.isascii()}
    # Other alphabets and currencies stand only in the patterns that read files.
    mathematical = {
        symbol
        for symbol in symbols
        if unicodedata.category(symbol) in ("Sm", "No", "Lm", "Pd", "Pi", "Pf")
        or unicodedata.name(symbol, "").startswith("GREEK")
    }
    assert {"σ", "ϑ", "−"} <= mathematical
    assert [symbol for symbol in mathematical if "\\" in spelled(symbol)] == []
