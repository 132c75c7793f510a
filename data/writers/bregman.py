"""Sparse paths as files. Each writer takes the paths by name, and returns the file's bytes."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from priorpath.data.case import Case
from priorpath.data.findings import entry_label
from priorpath.data.writers.arrays import archive
from priorpath.data.writers.script import Script
from priorpath.data.writers.tables import table_csv
from priorpath.solver.bregman import Settings, SparsePath


def paths_csv(case: Case, paths: Mapping[str, SparsePath]) -> bytes:
    """Return a table with a row a knot: t, the misfit, and every entry of x and of the dual."""
    n = case.problem.shape[1]
    named = case.labels is not None or case.image_shape is not None
    names = [f"[{j}] {entry_label(case, j)}" if named else f"[{j}]" for j in range(n)]
    header = ["method", "clock", "t", "support_size", "rms_residual"]
    header += [symbol + name for symbol in "xp" for name in names]

    def rows() -> Iterator[list[Any]]:
        for name, path in paths.items():
            for k, x in enumerate(path.x):
                size = int(np.count_nonzero(x[case.problem.penalised]))
                misfit = float(np.sqrt(np.mean(case.problem.residuals(x) ** 2)))
                dual = [""] * n if path.p is None else path.p[k].tolist()
                yield [name, path.clock, float(path.t[k]), size, misfit, *x.tolist(), *dual]

    return table_csv(header, rows())


def paths_npz(
    case: Case, paths: Mapping[str, SparsePath], more: Mapping[str, Any] | None = None
) -> bytes:
    """Return the arrays NAME_t, NAME_x and NAME_p of each path, how to read them, and `more`."""
    arrays: dict[str, Any] = {
        "methods": list(paths),
        "data": case.data,
        "free": case.problem.free,
        "labels": case.labels,
        "truth": case.truth,
    }
    for name, path in paths.items():
        arrays |= {f"{name}_{field}": value for field, value in vars(path).items()}
    return archive("priorpath-sparse-paths", case.title, {**arrays, **(more or {})})


def paths_script(case: Case, methods: Mapping[str, Settings]) -> bytes:
    """Return a script whose `compute()` gives the path of each method, by its name."""
    script = Script("from priorpath.solver import bregman")
    script.make_problem(case, case.problem)
    script.lines.append("return {")
    for name, settings in methods.items():
        given = {
            field: np.asarray(value).tolist()
            for field, value in vars(settings).items()
            if value is not None and (field != "truth" or name == "oracle")
        }
        arguments = ", ".join(f"{field}={value!a}" for field, value in given.items())
        call = f"bregman.trace(problem, {name!a}, bregman.Settings({arguments}))"
        script.lines.append(f"    {name!a}: {call},")
    script.lines.append("}")
    return script.finish(
        "Compute some sparse paths again",
        "for name, path in compute().items():",
        '    print(f"{name}: {len(path)} knots, to t = {path.t[-1]:.6g}.", path.note)',
    )
