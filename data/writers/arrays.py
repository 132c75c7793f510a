"""NPZ files, which hold plain arrays only and so load without unpickling."""

import io
import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from priorpath.data.case import Case
from priorpath.data.writers.summary import check_pair, follow_options, point_columns, program
from priorpath.solver import Path

NPZ_VERSION = 1


def path_npz(case: Case, path: Path, more: Mapping[str, Any] | None = None) -> bytes:
    """Return the path's arrays, with the data, the axes, the options that made it, and `more`."""
    check_pair(case, path)
    problem, events, end = path.problem, path.events, path[-1].x
    columns = point_columns(path)
    for name in ("r", "eta", "vartheta", "events"):
        del columns[name]
    optional = ("labels", "rows", "truth", "image_shape", "data_shape")
    return archive(
        "priorpath-path",
        case.title,
        {
            "kind": case.kind,
            "waypoints": path.waypoints,
            "options": json.dumps(follow_options(path)),
            **columns,
            "psi": path.psi,
            "x": path.x,
            "theta": path.theta,
            "event_kind": np.array([event.kind for event in events], dtype=str),
            "event_t": np.array([event.t for event in events], dtype=float),
            "event_psi": np.reshape([event.psi for event in events], (-1, 3)),
            "support": path.support(),
            "signal": case.signal(end),
            "fit": problem.predict(end),
            "axis": case.axis,
            "data": case.data,
            "data_axis": case.data_axis,
            "dated": case.dated,
            "noise_std": problem.noise_std,
            "free": problem.free,
            "weights": problem.weights,
            **{name: getattr(case, name) for name in optional},
            **(more or {}),
        },
    )


def archive(format: str, title: str, arrays: Mapping[str, Any]) -> bytes:
    """Return an NPZ file that says what it is. An entry that is None is left out."""
    about = {"format": format, "format_version": NPZ_VERSION, "program": program(), "title": title}
    return packed(about | {name: value for name, value in arrays.items() if value is not None})


def packed(arrays: Mapping[str, Any]) -> bytes:
    """Return a compressed NPZ file."""
    file = io.BytesIO()
    np.savez_compressed(file, **arrays)
    return file.getvalue()
