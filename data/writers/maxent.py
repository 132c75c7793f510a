"""Recovered signals as files. Each writer takes the signals by name, and returns bytes."""

from __future__ import annotations

import base64
from collections.abc import Mapping

from priorpath.data.models.features import FeatureCase
from priorpath.data.writers.arrays import packed
from priorpath.data.writers.summary import program
from priorpath.data.writers.tables import table_csv
from priorpath.solver.arrays import Vector

NPZ_VERSION = 1

_SCRIPT = '''\
"""Recover the positive signal that was exported from {program}."""

import base64
import io

import numpy as np

from priorpath.solver import maxent


def compute():
    data = np.load(io.BytesIO(base64.b64decode(DATA)))
    return maxent.solve(data["A"], data["z"])


# The weights A and the features z: an NPZ file in base 64.
DATA = "{data}"

if __name__ == "__main__":
    solution = compute()
    print("Converged:", solution.converged, "Entropy:", solution.entropy)
'''


def signals_csv(features: FeatureCase, signals: Mapping[str, Vector]) -> bytes:
    """Return a table with a row for each position, and a column for each signal."""
    positions = features.axis.tolist()
    if features.dated and not features.is_spectrum:
        positions = features.axis.astype("datetime64[ms]").astype(str).tolist()
    rows = zip(positions, *(signal.tolist() for signal in signals.values()), strict=True)
    return table_csv([features.axis_label, *signals], map(list, rows))


def signals_npz(features: FeatureCase, signals: Mapping[str, Vector]) -> bytes:
    """Return the signals with the A and z that they were recovered from."""
    return packed(
        {
            "format": "priorpath-maxent",
            "format_version": NPZ_VERSION,
            "program": program(),
            "title": features.title,
            "axis": features.axis,
            "axis_label": features.axis_label,
            "A": features.A,
            "z": features.z,
            **signals,
        }
    )


def signals_script(features: FeatureCase) -> bytes:
    """Return a script whose `compute()` gives the solution of greatest entropy."""
    data = base64.b64encode(packed({"A": features.A, "z": features.z})).decode("ascii")
    return _SCRIPT.format(program=program(), data=data).encode("ascii")
