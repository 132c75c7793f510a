"""Smoothed series and robust fits as files to take away. Each writer returns the file's bytes."""

import json
from collections.abc import Sequence
from dataclasses import asdict

import numpy as np

from priorpath.data.case import Case
from priorpath.data.models.smoothing import TimeSeries
from priorpath.data.writers.arrays import archive
from priorpath.data.writers.script import Script
from priorpath.data.writers.tables import table_csv
from priorpath.solver import plq
from priorpath.solver.plq.design import Curves
from priorpath.solver.plq.families import NamedPenalty


def smoothing_csv(series: TimeSeries, curves: Curves) -> bytes:
    """Return a table with a row a sample, and four columns for each smoother."""
    times = series.labels or series.times.tolist()
    columns = {"time": times, "value": series.values.tolist()}
    for name, (_, curve) in curves.items():
        columns[f"estimate_{name}"] = curve.estimate.tolist()
        columns[f"outlier_{name}"] = curve.outliers.tolist()
        columns[f"support_{name}"] = curve.support.tolist()
        columns[f"converged_{name}"] = [curve.converged] * len(times)
    return table_csv(list(columns), map(list, zip(*columns.values(), strict=True)))


def smoothing_npz(series: TimeSeries, curves: Curves) -> bytes:
    """Return the series, and a row of each result for each smoother."""
    results = ("estimate", "outliers", "support", "objective", "converged")
    return archive(
        "priorpath-smoothing",
        series.title,
        {
            "times": series.times,
            "dated": series.dated,
            "values": series.values,
            "noise_std": series.noise_std,
            "names": list(curves),
            "settings": json.dumps([asdict(design) for design, _ in curves.values()]),
            **{key: [getattr(curve, key) for _, curve in curves.values()] for key in results},
        },
    )


def smoothing_script(series: TimeSeries, curves: Curves) -> bytes:
    """Return a script that holds the series, and whose `compute()` gives the same curves."""
    script = Script("from priorpath.solver import plq")
    samples = f"{script.keep('times', series.model_times)}, {script.keep('values', series.values)}"
    script.lines += [
        f"noise_variance = {script.keep('noise_std', series.noise_std)} ** 2",
        "return {",
    ]
    for name, (design, _) in curves.items():
        script.lines += [
            f"    {name!a}: plq.smooth(",
            f"        {samples},",
            f"        loss={design.loss.code},",
            f"        process={design.process.code},",
            f"        order={design.order},",
            f"        process_variance={design.process_variance!r},",
            "        noise_variance=noise_variance,",
            "    ),",
        ]
    script.lines.append("}")
    return script.finish(
        "Smooth a series again",
        "for name, curve in compute().items():",
        '    print(name, curve.message, "Objective:", curve.objective)',
    )


def regression_script(
    case: Case,
    loss: NamedPenalty,
    penalty: NamedPenalty | None,
    weight: float | None,
    known: bool,
    refit: bool = False,
) -> bytes:
    """Return a script whose `compute()` gives the same robust regression."""
    script = Script(
        "from priorpath.solver.plq.families import NamedPenalty",
        "from priorpath.solver.plq.standardised import robust_regression",
    )
    script.make_problem(case, case.problem)
    script.lines.append(f"loss, penalty = {loss!a}, {penalty!a}")
    options = f"{weight}, noise_known={known}, refit={refit}"
    script.lines.append(f"return robust_regression(problem, loss, penalty, {options})")
    return script.finish("Fit a robust regression again", "print(compute().x)")


def trials_csv(names: Sequence[str], trials: Sequence[plq.Trial]) -> bytes:
    """Return a table with a row for each test sample of each trial of a repeated split."""
    header = ["run", "smoother", "process_variance", "sample", "error", "percent_error"]
    rows = (
        [trial.run, names[trial.smoother], trial.process_variance, int(sample), *errors]
        for trial in trials
        for sample, errors in zip(
            trial.tested, np.c_[trial.errors, trial.percent_errors].tolist(), strict=True
        )
    )
    return table_csv(header, rows)
