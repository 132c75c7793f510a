"""Refuse an image that this process has no room to fit, before the system kills it for trying."""

from __future__ import annotations

import math
import re
import sys
from pathlib import Path

# What the path takes at its height, with the copies of its preconditioner.
_BYTES_A_PIXEL = 1000
# Below this it is not worth asking.
_TRIFLE = 50e6
_MACHINE, _GROUPS = Path("/proc/meminfo"), Path("/sys/fs/cgroup")


def check_room(shape: tuple[int, int]) -> None:
    """Raise a ValueError if a fit of an image of this shape cannot get the memory that it needs."""
    needed = _BYTES_A_PIXEL * shape[0] * shape[1]
    if needed > _TRIFLE and needed > (room := available_bytes()):
        side = math.isqrt(int(max(room, _TRIFLE) / _BYTES_A_PIXEL))
        raise ValueError(
            f"Fitting {shape[0]} × {shape[1]} pixels takes about {needed / 1e6:,.0f} MB of memory, "
            f"and only {max(room, 0) / 1e6:,.0f} MB are left. Crop or bin the image to less than "
            f"{side} × {side}, or allow more memory."
        )


def available_bytes() -> float:
    """Return how much more the machine, the container and `ulimit -v` allow; Linux alone tells."""
    if sys.platform != "linux":
        return math.inf
    import resource

    free = 1024 * _number(_MACHINE, "MemAvailable:", math.inf)
    swap = 1024 * _number(_MACHINE, "SwapFree:", 0.0)
    # Pages of files count against a container too, but are given up when it is full.
    container = min(
        _number(_GROUPS / limit, "", math.inf) - _number(_GROUPS / usage, entry, 0.0)
        for limit, usage, entry in (
            ("memory.max", "memory.stat", "anon "),
            ("memory/memory.limit_in_bytes", "memory/memory.stat", "total_rss "),
        )
    )
    addresses, _ = resource.getrlimit(resource.RLIMIT_AS)
    mapped = 1024 * _number(Path("/proc/self/status"), "VmSize:", 0.0)
    unmapped = math.inf if addresses == resource.RLIM_INFINITY else addresses - mapped
    return min(min(free, container) + swap, unmapped)


def _number(file: Path, name: str, default: float) -> float:
    """Read the number that follows a name at the start of a line."""
    try:
        found = re.search(rf"^{name}\s*(\d+)", file.read_text(), re.MULTILINE)
    except OSError:
        return default
    return float(found[1]) if found else default
