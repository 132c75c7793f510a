"""Robust methods: the Kalman smoother for a series, and regression for a table."""

from __future__ import annotations

from argparse import Namespace, _ArgumentGroup
from collections.abc import Callable
from dataclasses import asdict, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from priorpath.app.cli.methods import Job, Method, Result
from priorpath.data.readers.contents import counted

if TYPE_CHECKING:
    from priorpath.data.case import Case
    from priorpath.data.examples.smoothing import TimeSeries
    from priorpath.data.models.smoothing import Design, NamedPenalty
    from priorpath.solver.arrays import Indices, Matrix, Vector

_SERIES_OUTPUTS = (".csv", ".npz", ".svg", ".png", ".py")
METHODS = (
    Method("smooth", "a robust Kalman smoother", ("steps",), "steps", _SERIES_OUTPUTS),
    Method(
        "robust", "robust or quantile regression", ("regression", "matrix"), "regression", (".csv",)
    ),
)

_PENALTIES = ("l2", "l1", "huber", "vapnik", "soft_insensitive", "elastic_net", "quantile")
_SHAPES = {
    "kappa": "κ of huber and soft_insensitive (1.345)",
    "epsilon": "ε of vapnik and soft_insensitive (0.45)",
    "tau": "τ of quantile (0.5)",
    "lam": "the weight of |y| in elastic_net (1)",
}
_NOT_FOR = {
    "smooth": ("penalty", "penalty_weight", "points", "width", "kernel", "kernel_file"),
    "robust": ("process", "order", "process_variance", "window", "points", "rule"),
}
_CANDIDATES = 20
_WINDOWS = (1e-3, 1e9)
# Cross-validation fits many times, so it sees the middle of a longer series.
_MOST_VALIDATED = 20_000
# A standardised coefficient below this is a zero that the interior-point method has not reached.
_ZERO_COEFFICIENT = 1e-6
_NORMAL_MAD = 0.6745
# The l1 fit must leave this many residuals free for their median to estimate σ.
_LEAST_FREEDOM = 5


def add_arguments(group: _ArgumentGroup) -> None:
    named = partial(group.add_argument, choices=_PENALTIES, metavar="NAME")
    number = partial(group.add_argument, type=float, metavar="NUMBER")
    named("--loss", help=f"the penalty on the residuals: {', '.join(_PENALTIES)} (huber)")
    named("--process", help="smooth: the penalty on the curve's changes (l2)")
    group.add_argument(
        "--order", type=int, choices=(1, 2), help="smooth: 1 for levels, 2 for a smooth curve (2)"
    )
    number("--process-variance", help="smooth: λ² (cross-validated); for dates, time is in days")
    number("--window", help="smooth: λ², given as the samples to each side that it averages over")
    named("--penalty", help="robust: a penalty on the standardised coefficients (none)")
    number("--penalty-weight", help="robust: its weight (√(2 log p), for p columns)")
    for name, hint in _SHAPES.items():
        number(f"--{name}", help=hint)


def fit(job: Job) -> Result:
    method = job.arguments.method
    for name in _NOT_FOR[method]:
        if getattr(job.arguments, name) is not None:
            raise ValueError(f"--method {method} has no use for --{name.replace('_', '-')}.")
    return _smooth(job) if method == "smooth" else _regress(job)


def _named(arguments: Namespace, *families: str) -> list[NamedPenalty]:
    from priorpath.data.models.smoothing import FAMILIES, NamedPenalty

    used = {shape for family in families for shape in FAMILIES[family].shapes}
    for shape in _SHAPES.keys() - used:
        if getattr(arguments, shape) is not None:
            raise ValueError(f"--{shape} is {_SHAPES[shape]}, and no such penalty is chosen.")
    return [NamedPenalty.of(family, vars(arguments)) for family in families]


def _smooth(job: Job) -> Result:
    from priorpath.data.examples.smoothing import series_of
    from priorpath.data.findings import Finding
    from priorpath.data.models.smoothing import (
        Design,
        level_changes,
        variance_for_window,
        window_for_variance,
    )
    from priorpath.data.writers import smoothing as files
    from priorpath.figures.smoothing import smoothing_figure

    arguments, case = job.arguments, job.case
    given = arguments.process_variance
    ways = [way for way in (given, arguments.window, arguments.rule) if way is not None]
    if arguments.rule not in (None, "cv") or len(ways) > 1:
        raise ValueError("Set λ² by one of --process-variance, --window and --rule cv.")
    series, order = series_of(case), arguments.order or 2
    if arguments.window is not None:
        if not _WINDOWS[0] <= arguments.window <= _WINDOWS[1]:
            raise ValueError(f"--window must be from {_WINDOWS[0]:g} to {_WINDOWS[1]:g} samples.")
        given = variance_for_window(series, order, arguments.window)
    loss, process = _named(arguments, arguments.loss or "huber", arguments.process or "l2")
    design = Design(loss, process, order, given)
    warnings: list[str] = []
    if given is None:
        design = _cross_validated(job, series, design, warnings)
    curve = design.smoother(series)(series.model_times, series.values)
    if not curve.converged:
        warnings.append(curve.message)

    assert case.rows is not None
    places, rows = np.searchsorted(case.axis, series.times), case.rows

    def listed(samples: Indices, sizes: Vector) -> list[Finding]:
        pairs = zip(places[samples], sizes.tolist(), strict=True)
        return [Finding(int(rows[place]), case.label(place), size) for place, size in pairs]

    sigma, wild = float(np.median(series.noise_std)), np.flatnonzero(curve.outliers)
    outliers = listed(wild, (series.values - curve.estimate)[wild])
    stepped = design.order == 1 and process.family == "l1"
    found = listed(*level_changes(curve.estimate, sigma)) if stepped else outliers
    beyond = f"{counted(len(outliers), 'outlier')} beyond 3σ of the curve"
    window = window_for_variance(series, order, design.process_variance)
    reach = f"Window: about {window:.3g} samples to each side"
    if stepped and loss.family == "l1":
        reach += (
            f". A spike shorter than {2 * window:.3g} is ignored; raise --window for longer ones"
        )
    curves = {"A": (design, curve)}
    outputs: dict[str, Callable[[], bytes]] = {
        ".csv": partial(files.smoothing_csv, series, curves),
        ".npz": partial(files.smoothing_npz, series, curves),
        ".py": partial(files.smoothing_script, series, curves),
        ".svg": partial(smoothing_figure, series, curves, "svg"),
        ".png": partial(smoothing_figure, series, curves, "png"),
    }
    return Result(
        describe_case=False,
        converged=curve.converged,
        found=found,
        details={
            "found_kind": "steps" if stepped else "outliers",
            "smoother": asdict(design),
            "objective": curve.objective,
            "outliers": [outlier.to_dict() for outlier in outliers],
            "estimate": curve.estimate,
        },
        summary=[
            f"Noise: σ = {sigma:.4g} ({'given' if case.noise_known else 'estimated'})",
            f"Smoother: {design} ({'cross-validated' if given is None else 'given'})",
            reach,
            f"Found: {counted(len(found), 'step')} of more than 3σ, listed below, and {beyond}"
            if stepped
            else f"Found: {beyond}",
        ],
        warnings=warnings,
        outputs=outputs,
    )


def _cross_validated(job: Job, series: TimeSeries, design: Design, warnings: list[str]) -> Design:
    from priorpath.data.models.smoothing import candidate_variances
    from priorpath.solver import plq

    part = series.middle(_MOST_VALIDATED)
    if len(part.times) < len(series.times):
        warnings.append(f"λ² was chosen on the middle {_MOST_VALIDATED:,} samples.")
    variances = candidate_variances(part, design.order, _CANDIDATES).tolist()
    designs = [replace(design, process_variance=variance) for variance in variances]
    smoothers = [each.smoother(part) for each in designs]
    errors = np.full(len(designs), np.inf)
    scores = plq.stream_validation(part.model_times, part.values, smoothers, executor=job.executor)
    for index, error in job.progress(scores, "Choosing λ²", len(designs)):
        errors[index] = np.inf if np.isnan(error) else error
    best = int(errors.argmin())
    if not np.isfinite(errors[best]):
        raise ValueError("No candidate for λ² converged. Give --process-variance.")
    if best in (0, len(designs) - 1):
        end = "smoothest" if best == 0 else "roughest"
        warnings.append(f"The {end} candidate predicted best, so λ² is at the end of its range.")
    return designs[best]


def _regress(job: Job) -> Result:
    from priorpath.data.findings import Finding
    from priorpath.data.writers.tables import table_csv
    from priorpath.solver import checks, plq

    arguments, case = job.arguments, job.case
    problem = case.problem
    rows, columns = problem.shape
    if arguments.penalty is None and arguments.penalty_weight is not None:
        raise ValueError("--penalty-weight needs a --penalty, such as l1.")
    if arguments.penalty is None and rows < columns:
        raise ValueError(f"{rows} rows cannot determine {columns} unknowns. Add --penalty l1.")
    _check_dense_size(rows, columns)
    loss, prior = _named(arguments, arguments.loss or "huber", arguments.penalty or "l2")
    A, b = problem.columns(np.arange(columns)), problem.whitened_b
    lengths = np.linalg.norm(A, axis=0)
    lengths[lengths == 0] = 1.0
    A = A / lengths
    spread, source = _robust_spread(case, A, b)
    penalty, weight = None, arguments.penalty_weight
    if arguments.penalty is not None:
        universal = np.sqrt(2 * np.log(max(columns - len(problem.free), 2)))
        weight = checks.positive("--penalty-weight", universal if weight is None else weight)
        penalty = weight * prior.penalty
    found = plq.fit(A, b / spread, loss.penalty, penalty, free=problem.free)
    kept = np.where(abs(found.x) > _ZERO_COEFFICIENT, found.x, 0.0) if penalty else found.x
    x = (kept * spread / lengths).tolist()
    entries = [Finding(j, case.label(j), x[j]) for j in range(columns)]
    outliers = case.data_axis[abs(A @ found.x - b / spread) > 3].astype(int)
    sigma = spread * float(np.median(problem.noise_std))
    listed = [entry for entry in entries if entry.value and problem.penalised[entry.index]]
    free = {entries[j].label: x[j] for j in problem.free}
    table = [[entry.index, entry.label, entry.value, found.converged] for entry in entries]
    return Result(
        describe_case=False,
        converged=found.converged,
        found=listed,
        details={
            "noise_std": sigma,
            "loss": asdict(loss),
            "penalty": penalty and {**asdict(prior), "weight": weight},
            "objective": found.objective,
            "free": free,
            "outlier_rows": outliers,
        },
        summary=[
            f"Noise: σ = {sigma:.4g} ({source})",
            f"Fit: {loss} loss, "
            + (f"{weight:.3g} × {prior} penalty" if penalty else "no penalty"),
            *(f"{label}: {value:.6g}" for label, value in free.items()),
            f"Found: {counted(len(listed), 'column')}; {counted(len(outliers), 'row')} beyond 3σ",
        ],
        warnings=[] if found.converged else [found.message],
        outputs={".csv": partial(table_csv, ["index", "label", "value", "converged"], table)},
    )


def _check_dense_size(rows: int, columns: int) -> None:
    from priorpath.data.models.limits import MAX_CELLS, check_limit

    advice = "Robust regression is dense: use fewer rows or columns."
    check_limit("entries", max(rows, columns) * columns, MAX_CELLS, advice)


def _robust_spread(case: Case, A: Matrix, b: Vector) -> tuple[float, str]:
    """Return σ as a multiple of the problem's own, which outliers inflate, and where it is from."""
    from priorpath.solver import plq

    rows, columns = A.shape
    if case.noise_known:
        return 1.0, "given"
    if rows - columns >= _LEAST_FREEDOM:
        pilot = plq.fit(A, b, plq.l1())
        # An ℓ1 fit passes through as many points as it has unknowns.
        spread = np.median(np.sort(abs(A @ pilot.x - b))[columns:]) / _NORMAL_MAD
        if pilot.converged and spread > _ZERO_COEFFICIENT**2 * abs(b).max():
            return float(spread), "from the median residual of an ℓ1 fit"
    return 1.0, "estimated"
