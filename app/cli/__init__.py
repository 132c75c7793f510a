"""The `priorpath` command."""

from __future__ import annotations

import argparse
import errno
import os
import sys
import traceback
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from typing import Any, NoReturn, TextIO

from priorpath.app.cli import spelling

BAD_INPUT = 2
SYSTEM_FAILED = 3
BUG = 4
_INTERRUPTED = 130
_BROKEN_PIPE = 141

# Each is a module here with `add_arguments(parser)` and `run(arguments) -> int`.
_COMMANDS = {
    "serve": "Serve the dashboard.",
    "fit": "Fit a sparse model to a file, without a browser.",
}


class _Parser(argparse.ArgumentParser):
    def print_help(self, file: Any = None) -> None:
        # The base class would pass over a failure to write.
        (file or sys.stdout).write(self.format_help())

    def error(self, message: str) -> NoReturn:
        self.exit(BAD_INPUT, _one_line(f"{self.prog}: {message}. See {self.prog} --help."))


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status. It is 1 only if a fit has not converged."""
    words = list(sys.argv[1:] if argv is None else argv)
    name = " ".join(["priorpath", *(word for word in words[:1] if word in _COMMANDS)])
    try:
        return _run(words)
    except KeyboardInterrupt:
        return _INTERRUPTED
    except BrokenPipeError:
        _drop_unwritten(sys.stdout)
        return _BROKEN_PIPE
    except Exception as error:
        if _is_interruption(error):
            return _INTERRUPTED
        status, message = _explain(error)
        _drop_unwritten(sys.stdout)
        with suppress(OSError):
            sys.stderr.write(_one_line(f"{name}: {message}") if message else traceback.format_exc())
        _drop_unwritten(sys.stderr)
        return status


def _run(words: list[str]) -> int:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors=spelling.ERRORS)
    try:
        arguments = _parser(words[0] if words else None).parse_args(words or ["--help"])
    except SystemExit as stop:
        status = int(stop.code or 0)
    else:
        status = arguments.run(arguments)
    sys.stdout.flush()
    return status


def _explain(error: Exception) -> tuple[int, str | None]:
    """Return the status and the words for a failure; no words if it is the program's own fault."""
    if isinstance(error, OSError):
        reason = error.strerror or str(error) or type(error).__name__
        where = "" if error.filename is None else f"{error.filename}: "
        is_full = error.errno in (errno.ENOSPC, errno.EDQUOT)
        advice = " Free some space, or write to another disk." if is_full else ""
        return SYSTEM_FAILED, f"{where}{reason}.{advice}"
    if isinstance(error, MemoryError):
        return SYSTEM_FAILED, "The machine ran out of memory. Try a smaller problem."
    if isinstance(error, ValueError):
        return BAD_INPUT, str(error)
    return BUG, None


def _is_interruption(error: BaseException | None) -> bool:
    """Ctrl-C in the middle of an import can come out as an ImportError or a RuntimeError."""
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__cause__ or error.__context__
    return error is not None


def _drop_unwritten(stream: TextIO) -> None:
    """Python flushes again as it exits, and would complain a second time and change the status."""
    try:
        stream.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _parser(chosen: str | None) -> argparse.ArgumentParser:
    parser = _Parser(
        prog="priorpath", description="See how a sparse Bayesian estimate depends on its prior."
    )
    parser.add_argument(
        "--version", action="version", version=_version() if chosen not in _COMMANDS else ""
    )
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in _COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        # Only the command in use is imported, so that `fit` never waits for Panel.
        if name == chosen:
            module = import_module(f"{__name__}.{name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser


def _version() -> str:
    from importlib.metadata import version

    return f"priorpath {version('priorpath')}"


def _one_line(message: str) -> str:
    return " ".join("".join(c if c.isprintable() else " " for c in message).split()) + "\n"
