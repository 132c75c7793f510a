"""What to tell of a fit of peaks: how it was reached, and any reason to distrust it."""

from __future__ import annotations

import numpy as np

from priorpath.data.findings import Finding
from priorpath.data.models.spikes.model import PeakModel
from priorpath.solver.peaks import Peak, PeakFit


def notes(model: PeakModel, fit: PeakFit, on_path: int | None) -> list[str]:
    """Say how the answer was reached. `on_path` counts the path's peaks, if it was left behind."""
    result = []
    if on_path is not None:
        free = "onsets and decay" if model.decays else "positions, widths and tails"
        free = free if model.kernel is None else "positions"
        result.append(
            f"The answer does not come from the path, which ends with {on_path:,} of one shape and "
            f"either sign. The peaks were searched for by least squares, with free {free}."
        )
    return result


def doubts(model: PeakModel, fit: PeakFit, found: list[Finding]) -> list[str]:
    return []


def warnings(model: PeakModel, fit: PeakFit) -> list[str]:
    return []


def remark(model: PeakModel, fit: PeakFit, peak: Peak) -> str | None:
    return None
