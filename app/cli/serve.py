"""`priorpath serve`: the dashboard, from an installed package."""

from __future__ import annotations

import argparse
import os
import re
import socket
import sys
from contextlib import nullcontext
from pathlib import Path

from priorpath.app import process
from priorpath.app.server import lifeline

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
    with lifeline.outliving_children() if arguments.processes > 1 else nullcontext():
        main()
    return 0


def panel_arguments(arguments: argparse.Namespace) -> list[str]:
    """Return the `panel` command that the options stand for."""
    return [
        "serve",
        str(APP),
        f"--port={arguments.port}",
        f"--address={arguments.address}",
        f"--num-procs={arguments.processes}",
        *(f"--allow-websocket-origin={origin}" for origin in _origins(arguments)),
        *([f"--prefix={arguments.prefix}"] if arguments.prefix else []),
        *(["--show"] if arguments.show else []),
        "--liveness",
        f"--basic-login-template={APP / 'templates' / 'login.html'}",
        # Closed tabs that wait to be freed raise the process's memory for good: look often.
        "--check-unused-sessions=1000",
        *arguments.panel,
    ]


def _origins(arguments: argparse.Namespace) -> list[str]:
    """Return the names that the server answers to, in the form of Bokeh's list."""
    own = list(LOOPBACK[:2])
    if arguments.address in ("0.0.0.0", "::"):
        machine = socket.gethostname()
        own += [machine, f"{machine.partition('.')[0]}.local"]
    elif ":" not in arguments.address:
        own.append(arguments.address)
    origins = [f"{name}:{arguments.port}" for name in own if name]
    for given in filter(None, map(str.strip, arguments.origin.split(","))):
        origin = given.split("://")[-1].partition("/")[0]
        if not re.fullmatch(r"[\w*.-]+(:\d+)?", origin, re.ASCII):
            raise ValueError(
                f"--origin takes names such as lab.example.edu or lab-pc:5006, not {given!r}. "
                "An IP address needs none, and a name in another alphabet its xn-- form."
            )
        origins.append(origin)
    return list(dict.fromkeys(origin.lower() for origin in origins))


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
    _origins(arguments)
    if arguments.scheduler and arguments.processes == 1:  # Dask's threads would not survive a fork.
        from priorpath.solver.parallel import connect, dask_client

        with connect(arguments.scheduler) as executor:
            if not dask_client(executor).nthreads():
                print(
                    f"The Dask scheduler at {arguments.scheduler} has no workers yet. "
                    "Background work needs at least one.",
                    file=sys.stderr,
                )
