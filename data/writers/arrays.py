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


def path_npz(case: Case, path: Path) -> bytes:
    """Return the path's arrays, with the data, the axes and the options that made it."""
    check_pair(case, path)
    problem, events, end = path.problem, path.events, path[-1].x
    columns = point_columns(path)
    for name in ("r", "eta", "vartheta", "events"):
        del columns[name]
    optional = {
        name: getattr(case, name)
        for name in ("labels", "rows", "truth", "image_shape", "data_shape")
        if getattr(case, name) is not None
    }
    return packed(
        {
            "format": "priorpath-path",
            "format_version": NPZ_VERSION,
            "program": program(),
            "title": case.title,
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
            **optional,
        }
    )


def packed(arrays: Mapping[str, Any]) -> bytes:
    """Return a compressed NPZ file."""
    file = io.BytesIO()
    np.savez_compressed(file, **arrays)
    return file.getvalue()
