"""Maximum entropy: the spectrum of a series, or a positive x with A x = b."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from typing import ClassVar

import numpy as np
import param

from priorpath.data.case import Case
from priorpath.data.findings import Finding
from priorpath.data.models.features import MOST_FEATURES, USUAL_FEATURES, FeatureCase, feature_case
from priorpath.data.writers import maxent as writers
from priorpath.figures.maxent import signal_panel
from priorpath.methods.base import Method, OnStep, Progress, one_of
from priorpath.result import Fit
from priorpath.solver import maxent
from priorpath.solver.arrays import Vector
from priorpath.solver.maxent.spectra import stands_out

_NO_INTERVALS = "There are no intervals, since maximum entropy takes its features to be exact."
_ONLY_RIPPLES = "No peak stands out from the ripples that noise alone would give this spectrum."


class MaximumEntropy(Method):
    titles: ClassVar = {
        "maxent": "maximum entropy: the spectrum of a series; with --model matrix, a positive x"
    }
    models = ("steps", "spikes", "matrix")
    default_model = "steps"
    formats = ("py",)

    features = param.Integer(
        None,
        bounds=(1, MOST_FEATURES),
        label="Number of features",
        doc=f"how many autocorrelations or cosines (default {USUAL_FEATURES}), or rows of A (all)",
    )
    recover = one_of(
        "Recover",
        "of a series: its spectrum (default), or the positive series itself from its cosines",
        {"spectrum": "Its spectrum", "signal": "The series itself"},
    )

    def features_of(self, case: Case) -> FeatureCase:
        """Return what is known of the signal."""
        if case.geometry.is_table and self.recover == "spectrum":
            raise ValueError("A matrix problem has no spectrum. Leave out --recover.")
        return feature_case(case, self.features, self.recover != "signal")

    def stream(
        self, case: Case, executor: Executor | None = None, on_step: OnStep = None
    ) -> Iterator[Progress | Fit]:
        yield Progress("Maximising the entropy")
        features = self.features_of(case)
        yield self.report(case, features, self.solve(features, on_step))

    def solve(self, features: FeatureCase, on_step: OnStep = None) -> maxent.Solution:
        return maxent.solve(features.A, features.z, on_step=on_step)

    def report(self, case: Case, features: FeatureCase, solution: maxent.Solution) -> Fit:
        """Return the fit of the features that were taken of a case."""
        mean, entries = solution.mean, case.geometry.is_table
        listed = range(len(mean)) if entries else features.peaks(mean)
        signals = {"maximum_entropy": mean}
        found = [Finding(j, _label(case, features, j), float(mean[j])) for j in listed]
        cautions = features.warnings(solution)
        if features.series is not None and found and solution.converged:
            clear = stands_out(mean, np.array(listed), len(features.z), len(features.series[1]))
            found = [
                replace(each, weak=not is_clear)
                for each, is_clear in zip(found, clear, strict=True)
            ]
            cautions += [] if clear.any() else [_ONLY_RIPPLES]
        return Fit(
            replace(case, notes=(*case.notes, _NO_INTERVALS)),
            converged=solution.converged,
            found=found,
            headings=("entry", "name" if entries else "peak at", features.value_label),
            describes_case=False,
            summary=[
                f"Maximum entropy {'spectrum' if features.is_spectrum else 'signal'} from "
                f"{len(features.z)} features, in {solution.iterations} Newton steps.",
                *features.notes,
                *([] if entries else [f"Peaks: {len(listed)}, the highest first."]),
            ],
            cautions=cautions,
            details={
                "features": features.z,
                "entropy": solution.entropy,
                "iterations": solution.iterations,
                "axis": features.axis,
                "mean": mean,
            },
            writers=signal_writers(features, signals),
            panels=lambda: [signal_panel(features, {"Maximum entropy": mean})],
        )


def signal_writers(
    features: FeatureCase, signals: Mapping[str, Vector]
) -> dict[str, Callable[[], bytes]]:
    """Return the writers of a `Fit` that holds these signals."""
    return {
        "csv": partial(writers.signals_csv, features, signals),
        "npz": partial(writers.signals_npz, features, signals),
        "py": partial(writers.signals_script, features),
    }


def _label(case: Case, features: FeatureCase, entry: int) -> str:
    if case.geometry.is_table:
        return case.label(entry)
    place = features.axis[entry]
    if features.is_spectrum:
        return f"{place:.4g} {features.axis_label}, period {1 / place:.4g}"
    return case.label(min(int(case.axis.searchsorted(place)), len(case.axis) - 1))
