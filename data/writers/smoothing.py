"""Smoothed series as files to take away. Each writer returns the file's bytes."""

import base64
import json
import textwrap
from collections.abc import Sequence
from dataclasses import asdict

import numpy as np

from priorpath.data.examples.smoothing import TimeSeries
from priorpath.data.models.smoothing import Curves
from priorpath.data.writers.arrays import packed
from priorpath.data.writers.summary import program
from priorpath.data.writers.tables import table_csv
from priorpath.solver import plq

NPZ_VERSION = 1

_SCRIPT = '''\
"""Smooth a series again, as it was exported from {program}."""

import base64
import io

import numpy as np

from priorpath.solver import plq


def compute():
    data = np.load(io.BytesIO(base64.b64decode(DATA)))
    times, values, noise_variance = data["times"], data["values"], data["noise_std"] ** 2
    return {{
{calls}
    }}


DATA = """
{data}
"""

if __name__ == "__main__":
    for name, curve in compute().items():
        print(name, curve.message, "Objective:", curve.objective)
'''
_CALL = """\
        {name!a}: plq.smooth(
            times,
            values,
            loss={design.loss.code},
            process={design.process.code},
            order={design.order},
            process_variance={design.process_variance!r},
            noise_variance=noise_variance,
        ),"""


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
    return packed(
        {
            "format": "priorpath-smoothing",
            "format_version": NPZ_VERSION,
            "program": program(),
            "title": series.title,
            "times": series.times,
            "dated": series.dated,
            "values": series.values,
            "noise_std": series.noise_std,
            "names": list(curves),
            "settings": json.dumps([asdict(design) for design, _ in curves.values()]),
            **{key: [getattr(curve, key) for _, curve in curves.values()] for key in results},
        }
    )


def smoothing_script(series: TimeSeries, curves: Curves) -> bytes:
    """Return a script that holds the series, and whose `compute()` gives the same curves."""
    arrays = {"times": series.model_times, "values": series.values, "noise_std": series.noise_std}
    return _SCRIPT.format(
        program=program(),
        calls="\n".join(_CALL.format(name=name, design=pair[0]) for name, pair in curves.items()),
        data="\n".join(textwrap.wrap(base64.b64encode(packed(arrays)).decode(), 96)),
    ).encode("ascii")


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
