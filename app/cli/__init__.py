"""The `priorpath` command."""

from __future__ import annotations

import argparse
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

BAD_INPUT = 2
_INTERRUPTED = 130
_BROKEN_PIPE = 141

# Each is a module here with `add_arguments(parser)` and `run(arguments) -> int`.
_COMMANDS = {
    "serve": "Serve the dashboard.",
    "fit": "Fit a sparse model to a file, without a browser.",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(BAD_INPUT, _one_line(f"{self.prog}: {message}. See {self.prog} --help."))


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    words = list(sys.argv[1:] if argv is None else argv)
    for stream in (sys.stdout, sys.stderr):
        # σ and ϑ must not end the run on a terminal that cannot show them.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    parser = _parser(words[0] if words else None)
    try:
        arguments = parser.parse_args(words or ["--help"])
    except SystemExit as stop:
        return int(stop.code or 0)
    try:
        status: int = arguments.run(arguments)
        sys.stdout.flush()
    except ValueError as error:
        sys.stderr.write(_one_line(f"priorpath {arguments.command}: {error}"))
        return BAD_INPUT
    except KeyboardInterrupt:
        return _INTERRUPTED
    except BrokenPipeError:
        # Python flushes again as it exits, and would complain a second time.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _BROKEN_PIPE
    return status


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
