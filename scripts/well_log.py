"""Score the steps found in the well log against the published annotations.

    python scripts/well_log.py FOLDER

FOLDER holds well_log.txt (Ó Ruanaidh and Fitzgerald, 1996) and tcpd_annotations.json, the file
annotations.json of the Turing Change Point Dataset. The annotations and the F1 measure are those of
van den Burg and Williams (2020), "An evaluation of change point detection algorithms",
arXiv:2003.06222. Five people marked every sixth value of the series, so that is what is fitted.
"""

import argparse
import json
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path

import numpy as np

from priorpath.data.choice import choose
from priorpath.data.findings import findings
from priorpath.data.models import steps_case
from priorpath.data.models.smoothing import series_of
from priorpath.solver import follow, plq
from priorpath.solver.arrays import Vector
from priorpath.solver.plq.design import candidate_variances, level_changes, variance_for_window

EVERY = 6
MARGIN = 5
"""A change that is found within this many samples of a marked one matches it."""

# With ℓ1 on both sides, an excursion is kept only if it is longer than two windows. The measure
# cannot tell changes apart within its margin, so this drops excursions of up to that length.
WINDOW = (MARGIN + 0.5) / 2
OTHER_WINDOWS = (0.75, 1.25, 1.75, 2.25, 3.25, 4.25, 5.25, 7.25)


def f1_score(found: Iterable[int], annotations: Sequence[Collection[int]]) -> tuple[float, ...]:
    """Return F1, the precision against all marks together, and the mean recall over the annotators.

    The start of the series counts as a change in every set.
    """
    changes = {0, *found}
    marked = [{0, *marks} for marks in annotations]
    precision = _matches(set().union(*marked), changes) / len(changes)
    recall = float(np.mean([_matches(marks, changes) / len(marks) for marks in marked]))
    return 2 * precision * recall / (precision + recall), precision, recall


def _matches(marks: set[int], changes: set[int]) -> int:
    """Count the marks that have a change nearby, using each change once."""
    unused = set(changes)
    for mark in sorted(marks):
        near = [(abs(change - mark), change) for change in unused if abs(change - mark) <= MARGIN]
        if near:
            unused.remove(min(near)[1])
    return len(changes) - len(unused)


def gaussian_steps(values: Vector) -> list[int]:
    """Return the jumps of the Gaussian step model, with the ϑ that it chooses itself."""
    case = steps_case(values)
    case = choose(case).apply(case)
    path = follow(case.problem, case.waypoints, case.points, case.spacing, diagnostics=False)
    if not path.converged[-1]:
        raise RuntimeError("The Gaussian step model did not converge.")
    return [finding.index for finding in findings(case, path.x[-1])]


def robust_steps(values: Vector, window: float | None = WINDOW) -> tuple[list[int], Vector]:
    """Return the steps and the levels under ℓ1 and ℓ1. Without a window, λ² is cross-validated."""
    series = series_of(steps_case(values))
    sigma = float(np.median(series.noise_std))
    if window is None:
        variances = list(candidate_variances(series, 1, 20))
    else:
        variances = [variance_for_window(series, 1, window)]
    smoothers = [plq.Smoother(plq.l1(), plq.l1(), 1, each, sigma**2) for each in variances]
    best = smoothers[np.nanargmin(plq.cross_validate(series.times, values, smoothers))]
    found = best(series.times, values)
    if not found.converged:
        raise RuntimeError(found.message)
    return level_changes(found.estimate, sigma)[0].tolist(), found.estimate


def main() -> None:
    parser = argparse.ArgumentParser(description="Score the steps found in the well log.")
    parser.add_argument("folder", type=Path, help="holds well_log.txt and tcpd_annotations.json")
    folder = parser.parse_args().folder
    try:
        values = np.loadtxt(folder / "well_log.txt")[::EVERY]
        marks = json.loads((folder / "tcpd_annotations.json").read_text())["well_log"]
    except (OSError, ValueError, KeyError) as error:
        parser.error(f"cannot read the data: {error}")
    rows = {
        "Gaussian step model, ϑ by extended BIC": gaussian_steps(values),
        f"ℓ1 and ℓ1, window {WINDOW}": robust_steps(values)[0],
        "ℓ1 and ℓ1, λ² by cross-validation": robust_steps(values, None)[0],
        **{f"ℓ1 and ℓ1, window {each}": robust_steps(values, each)[0] for each in OTHER_WINDOWS},
        "No change at all": [],
    }
    print("| Method | Steps | F1 | Precision | Recall |\n|---|---|---|---|---|")
    for name, steps in rows.items():
        scores = " | ".join(f"{score:.3f}" for score in f1_score(steps, list(marks.values())))
        print(f"| {name} | {len(steps)} | {scores} |")


if __name__ == "__main__":
    main()
