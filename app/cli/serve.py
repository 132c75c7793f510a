"""`priorpath serve`: the dashboard, from an installed package."""

from __future__ import annotations

import argparse
import os
import socket
import sys
from pathlib import Path

from priorpath.app import process

APP = Path(__file__).resolve().parent.parent
LOOPBACK = ("127.0.0.1", "localhost", "::1")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    def add(flag: str, help: str, default: object = None, **options: object) -> None:
        variable = "PRIORPATH_" + flag.removeprefix("--").upper().replace("-", "_")
        value = os.environ.get(variable) or default
        parser.add_argument(flag, default=value, help=f"{help} [${variable}]", **options)  # type: ignore[arg-type]

    add("--port", "the port to listen on (default 5006)", 5006, type=int)
    add("--address", "the address to listen on (default: this machine only)", LOOPBACK[0])
    add("--origin", "the names that visitors use, separated by commas", "", metavar="HOST[:PORT]")
    add("--processes", "the number of server processes (default 1)", 1, type=int, metavar="N")
    add("--prefix", "a URL prefix, behind a reverse proxy", "", metavar="/PATH")
    add("--lessons", "a folder of your own lessons", metavar="FOLDER")
    add("--scheduler", "a Dask scheduler for background work", metavar="ADDRESS")
    parser.add_argument("--show", action="store_true", help="open the dashboard in a browser")
    parser.add_argument("panel", nargs="*", help="after --, more options for `panel serve`")


def run(arguments: argparse.Namespace) -> int:
    _check(arguments)
    if arguments.lessons:
        os.environ[process.LESSONS_VARIABLE] = str(Path(arguments.lessons).resolve())
    if arguments.scheduler:
        os.environ[process.SCHEDULER_VARIABLE] = arguments.scheduler

    from panel.command import main

    sys.argv = ["panel", *panel_arguments(arguments)]
    main()
    return 0


def panel_arguments(arguments: argparse.Namespace) -> list[str]:
    """Return the `panel` command that the options stand for."""
    origins = [f"{host}:{arguments.port}" for host in LOOPBACK[:2]]
    if arguments.address not in (*LOOPBACK, "0.0.0.0", "::"):
        origins.append(f"{arguments.address}:{arguments.port}")
    origins += [origin.split("://")[-1].strip(" /") for origin in arguments.origin.split(",")]
    return [
        "serve",
        str(APP),
        f"--port={arguments.port}",
        f"--address={arguments.address}",
        f"--num-procs={arguments.processes}",
        *(f"--allow-websocket-origin={origin}" for origin in origins if origin),
        *([f"--prefix={arguments.prefix}"] if arguments.prefix else []),
        *(["--show"] if arguments.show else []),
        "--liveness",
        f"--basic-login-template={APP / 'templates' / 'login.html'}",
        # Closed tabs that wait to be freed raise the process's memory for good: look often.
        "--check-unused-sessions=1000",
        *arguments.panel,
    ]


def _check(arguments: argparse.Namespace) -> None:
    """Refuse in one line what the server would answer with a traceback."""
    if not 0 < arguments.port < 2**16:
        raise ValueError(f"The port must be from 1 to 65535, not {arguments.port}. Try 5006.")
    if arguments.processes < 1 or (arguments.processes > 1 and not hasattr(os, "fork")):
        raise ValueError("--processes must be at least 1, and on Windows exactly 1.")
    if arguments.lessons and not Path(arguments.lessons).is_dir():
        raise ValueError(f"--lessons needs a folder, and there is none at {arguments.lessons}.")
    family = socket.AF_INET6 if ":" in arguments.address else socket.AF_INET
    try:
        socket.create_server((arguments.address, arguments.port), family=family).close()
    except OSError as error:
        raise ValueError(
            f"Cannot listen on {arguments.address}, port {arguments.port} ({error.strerror}). "
            "Try another --port or --address."
        ) from None
    if arguments.scheduler:
        from priorpath.solver.parallel import connect

        if arguments.processes == 1:  # Dask's threads would not survive the fork.
            connect(arguments.scheduler).shutdown()
