"""Libraries that a bad file can crash, run in a process of their own with a limit on its memory.

calamine aborts when it cannot hold the rectangle around a sheet's cells, and the HDF5 library
trusts a damaged file's offsets. In the server's own process, either would end every session.
The other modules here are run by their paths and import nothing of priorpath, to start quickly.
"""

from __future__ import annotations

import io
import json
import os
import subprocess
import sys
from pathlib import Path
from typing import Any

from priorpath.data.readers import limits

_FOLDER = Path(__file__).parent
_MOST_SECONDS = 120
_EXHAUSTED = "reading it crashed, or took too much memory or time"


class ExhaustedError(Exception):
    """The library crashed, or ran out of memory or time."""


class LibraryError(Exception):
    """The library raised an error."""


def ask(module: str, content: bytes, **request: Any) -> tuple[Any, io.BytesIO]:
    """Call a module's `answer(content, output, **request)`. Return its result and its output."""
    job = {"module": module, "path": sys.path, "bytes": limits.PROCESS_BYTES, "request": request}
    try:
        done = subprocess.run(
            [sys.executable, "-I", str(_FOLDER / "start.py")],
            input=json.dumps(job, default=str).encode() + b"\n" + content,
            capture_output=True,
            timeout=_MOST_SECONDS,
            # Each thread of OpenBLAS reserves memory; HDF5 would load any filter that is named.
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1", "HDF5_PLUGIN_PRELOAD": "::"},
            check=False,
        )
    except subprocess.TimeoutExpired as error:
        raise ExhaustedError(_EXHAUSTED) from error
    if done.returncode:
        raise ExhaustedError(_EXHAUSTED)
    output = io.BytesIO(done.stdout)
    reply = json.loads(output.readline())
    if "error" in reply:
        raise LibraryError(reply["error"])
    return reply["result"], output
