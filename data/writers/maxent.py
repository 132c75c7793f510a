"""Recovered signals as files. Each writer takes the signals by name, and returns bytes."""

from __future__ import annotations

from collections.abc import Mapping

from priorpath.data.models.features import FeatureCase
from priorpath.data.writers.arrays import archive
from priorpath.data.writers.script import Script
from priorpath.data.writers.tables import table_csv
from priorpath.solver.arrays import Vector


def signals_csv(features: FeatureCase, signals: Mapping[str, Vector]) -> bytes:
    """Return a table with a row for each position, and a column for each signal."""
    positions = features.axis.tolist()
    if features.dated and not features.is_spectrum:
        positions = features.axis.astype("datetime64[ms]").astype(str).tolist()
    rows = zip(positions, *(signal.tolist() for signal in signals.values()), strict=True)
    return table_csv([features.axis_label, *signals], map(list, rows))


def signals_npz(features: FeatureCase, signals: Mapping[str, Vector]) -> bytes:
    """Return the signals with the A and z that they were recovered from."""
    about = {name: getattr(features, name) for name in ("axis", "axis_label", "A", "z")}
    return archive("priorpath-maxent", features.title, {**about, **signals})


def signals_script(features: FeatureCase) -> bytes:
    """Return a script whose `compute()` gives the solution of greatest entropy."""
    script = Script("from priorpath.solver import maxent")
    A, z = script.keep("A", features.A), script.keep("z", features.z)
    script.lines.append(f"return maxent.solve({A}, {z})")
    return script.finish(
        "Recover a positive signal again",
        "solution = compute()",
        'print("Converged:", solution.converged, "Entropy:", solution.entropy)',
    )
