"""Maximum entropy: the spectrum of a series, or a positive x with A x = b."""

from __future__ import annotations

from argparse import _ArgumentGroup
from functools import partial

from priorpath.app.cli.methods import Job, Method, Result

METHODS = (
    Method(
        "maxent",
        "the spectrum of a series by maximum entropy; with --model matrix, a positive x",
        models=("steps", "spikes", "matrix"),
        default_model="steps",
    ),
)


def add_arguments(group: _ArgumentGroup) -> None:
    group.add_argument(
        "--features",
        type=int,
        metavar="N",
        help="how many autocorrelations or cosines (default 10), or rows of A (default all)",
    )
    group.add_argument(
        "--recover",
        choices=("spectrum", "signal"),
        help="of a series: its spectrum (default), or the positive series itself from its cosines",
    )


def fit(job: Job) -> Result:
    from priorpath.data.findings import Finding
    from priorpath.data.models.features import MOST_FEATURES, feature_case
    from priorpath.data.writers import maxent as maxent_files
    from priorpath.solver import checks, maxent

    arguments, case = job.arguments, job.case
    for option in ("rule", "points"):
        if getattr(arguments, option) is not None:
            raise ValueError(f"--method maxent has no use for --{option}. Try --features.")
    if case.kind == "matrix" and arguments.recover == "spectrum":
        raise ValueError("A matrix problem has no spectrum. Leave out --recover.")
    if arguments.features is not None:
        checks.count("--features", arguments.features, most=MOST_FEATURES)
    features = feature_case(case, arguments.features, arguments.recover != "signal")
    solution = maxent.solve(features.A, features.z)

    def label(entry: int) -> str:
        if case.kind == "matrix":
            return case.label(entry)
        if not features.is_spectrum:
            return case.label(int(case.axis.searchsorted(features.axis[entry]).clip(max=last)))
        frequency = features.axis[entry]
        return f"{frequency:.4g} {features.axis_label}, period {1 / frequency:.4g}"

    last = len(case.axis) - 1
    listed = range(len(solution.mean)) if case.kind == "matrix" else features.peaks(solution.mean)
    signals = {"maximum_entropy": solution.mean}
    return Result(
        converged=solution.converged,
        found=[Finding(entry, label(entry), float(solution.mean[entry])) for entry in listed],
        details={
            "features": features.z,
            "entropy": solution.entropy,
            "iterations": solution.iterations,
            "axis": features.axis,
            "mean": solution.mean,
        },
        summary=[
            f"Maximum entropy {'spectrum' if features.is_spectrum else 'signal'} from "
            f"{len(features.z)} features, in {solution.iterations} Newton steps.",
            *features.notes,
            *([] if case.kind == "matrix" else [f"Peaks: {len(listed)}, the highest first."]),
        ],
        warnings=features.warnings(solution),
        describe_case=False,
        outputs={
            ".csv": partial(maxent_files.signals_csv, features, signals),
            ".npz": partial(maxent_files.signals_npz, features, signals),
        },
    )
