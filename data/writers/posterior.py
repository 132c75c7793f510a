"""Bands and draws from the posterior as files. Each writer returns the file's bytes."""

from __future__ import annotations

import numpy as np

from priorpath.data.case import Case
from priorpath.data.findings import entry_label
from priorpath.data.writers.arrays import packed
from priorpath.data.writers.summary import program
from priorpath.data.writers.tables import table_csv
from priorpath.solver import Snapshot, laplace_std
from priorpath.solver.arrays import Vector
from priorpath.solver.posterior import Draws

BANDS_VERSION = 1
DRAWS_VERSION = 1


def bands_csv(case: Case, snapshot: Snapshot, draws: Draws) -> bytes:
    """Return a table of the signal: the estimate, and the posterior's mean and 95% band."""
    _check_match(case, snapshot, draws)
    low, high = draws.interval(0.95, case.signal_map)
    band = "posterior" if draws.mixed else "posterior, not mixed"
    return _table(case, snapshot, case.signal(draws.mean), low, high, band)


def laplace_csv(case: Case, snapshot: Snapshot) -> bytes:
    """Return the same table for ±2σ of the Laplace approximation, whose mean is the estimate."""
    signal = case.signal(snapshot.x)
    half = 2 * laplace_std(case.problem, snapshot, case.signal_map)
    return _table(case, snapshot, signal, signal - half, signal + half, "laplace")


def draws_npz(case: Case, snapshot: Snapshot, draws: Draws) -> bytes:
    """Return the draws with their diagnostics, the estimate, and the band of the signal."""
    _check_match(case, snapshot, draws)
    low, high = draws.interval(0.95, case.signal_map)
    own = ("psi", "x", "theta", "mean", "std", "inclusion", "thin", "rhat", "ess", "ess_tail")
    arrays = {
        "format": "priorpath-posterior",
        "format_version": DRAWS_VERSION,
        "program": program(),
        "title": case.title,
        **{name: getattr(draws, name) for name in own},
        "mixed": draws.mixed,
        "warnings": np.array(draws.warnings, dtype=str),
        "estimate": snapshot.x,
        "signal_low": low,
        "signal_high": high,
        **{name: getattr(case, name) for name in ("axis", "dated", "labels", "image_shape")},
    }
    return packed({name: value for name, value in arrays.items() if value is not None})


def _table(
    case: Case, snapshot: Snapshot, mean: Vector, low: Vector, high: Vector, band: str
) -> bytes:
    numbers = np.column_stack([case.signal(snapshot.x), mean, low, high]).tolist()
    rows = (
        [index, entry_label(case, index), *row, *snapshot.psi, band]
        for index, row in enumerate(numbers)
    )
    header = ["index", "label", "estimate", "mean", "low", "high", "r", "eta", "vartheta", "band"]
    return table_csv(header, rows, BANDS_VERSION)


def _check_match(case: Case, snapshot: Snapshot, draws: Draws) -> None:
    if draws.x.shape[2] != case.problem.shape[1] or tuple(snapshot.psi) != draws.psi:
        raise ValueError(
            "The draws belong to another problem or another ψ. Pass the case and the snapshot "
            "that they were sampled from."
        )
