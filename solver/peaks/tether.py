"""Keeps a smooth baseline near the data.

In a crowd, a baseline that sinks under ever wider and taller peaks fits a little better than the
true one. So wherever it strays beyond all the data nearby, it is tied to their foot from then on.
"""

from __future__ import annotations

import numpy as np

from priorpath.solver.arrays import Vector
from priorpath.solver.peaks.survey import Survey
from priorpath.solver.peaks.trace import Trace

# The data nearby are those within a window of this many usual widths, or of the widest peak's.
_USUAL, _WIDEST = 20.0, 5.0
# The tails of peaks may lift all of them by this share of their range, and noise by this many σ.
_TAILS, _NOISE = 0.03, 5.0


class Tether:
    """Made-up measurements of the baseline, with `weights` that are zero until it strays."""

    def __init__(self, trace: Trace, seen: Survey) -> None:
        from scipy.ndimage import maximum_filter1d, minimum_filter1d

        window = max(_USUAL * seen.width, _WIDEST * seen.seeds.widths.max(initial=0.0))
        values, size = trace.filled(trace.values), int(window / trace.cell) | 1
        self._low = minimum_filter1d(values, size)[trace.cells]
        self._high = maximum_filter1d(values, size)[trace.cells]
        self._margin = _TAILS * (self._high - self._low) + _NOISE * seen.noise.sigma
        if seen.width > trace.span / 4:  # The data may not come down to the baseline anywhere.
            self._margin[:] = np.inf
        self.values, self.weights = np.zeros((2, trace.size))

    def tighten(self, baseline: Vector) -> None:
        """Tie a baseline wherever it has strayed."""
        foot = np.clip(baseline, self._low, self._high)
        strayed = (np.abs(baseline - foot) > self._margin) & (self.weights == 0)
        self.values[strayed], self.weights[strayed] = foot[strayed], self._margin[strayed] ** -2
