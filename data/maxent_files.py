"""Recovered signals as files. Each writer takes the signals by name, and returns bytes."""

from __future__ import annotations

from collections.abc import Mapping

from priorpath.data.maxent_examples import FeatureCase
from priorpath.data.writers.arrays import packed
from priorpath.data.writers.summary import program
from priorpath.data.writers.tables import table_csv
from priorpath.solver.arrays import Vector

NPZ_VERSION = 1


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
