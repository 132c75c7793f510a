"""Figures as files, drawn by HoloViews' Matplotlib back end, which needs no browser."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from priorpath.data.writers.summary import check_pair
from priorpath.figures import canvas, notebook
from priorpath.figures.colours import ALERT_COLOUR, DATA_COLOUR, PATH_COLOURS
from priorpath.solver import checks
from priorpath.solver.operators import Steps

if TYPE_CHECKING:
    from priorpath.data.case import Case
    from priorpath.data.choice import Choice
    from priorpath.solver import Path, Snapshot
    from priorpath.solver.arrays import Vector

FORMATS = ("svg", "png")

_MOST_NAMED_TICKS = 30
# Grey, because no hue stays distinct under the line of every path.
_TRUTH_COLOUR = "#B4BAC2"


def figure_file(
    case: Case, paths: Mapping[str, Path], format: str = "svg", t: float = 1.0
) -> bytes:
    """Draw each path's fit and estimate at the sample nearest t, its x(t) and θ, and diagnostics.

    Args:
        paths: One to three paths by name. "A", "B" and "C" have the dashboard's colours.
        format: One of `FORMATS`.
    """
    checks.choice("The format", format, FORMATS)
    colours = path_colours(case, paths)
    if not 0 <= checks.number("t", t) <= 1:
        raise ValueError(f"t must be from 0 to 1, but is {t:g}.")
    points = {name: path[int(np.abs(path.t - t).argmin())] for name, path in paths.items()}
    height = 3.1 if case.image_shape else 2.4
    with canvas.new_figure(13, height * len(paths) + 2.8) as figure:
        figure.suptitle(canvas.plain(case.title), fontsize=12)
        above, below = figure.subfigures(2, height_ratios=[height * len(paths), 2.4])
        grid = above.subplots(len(paths), 4, squeeze=False, sharex="col", sharey="col")
        scale = _colour_scales(case, paths, points)
        for row, (name, path) in zip(grid, paths.items(), strict=True):
            _path_row(row, case, name, path, points[name], colours[name], scale)
        _diagnostics(below.subplots(1, 3), paths, colours)
        return canvas.saved(figure, format)


def residual_file(case: Case, paths: Mapping[str, Path], format: str = "svg") -> bytes:
    """Draw the residuals at the end of each path, in units of σ."""
    checks.choice("The format", format, FORMATS)
    colours = path_colours(case, paths)
    with canvas.new_figure(13, 3.2 if case.data_shape else 2.4) as figure:
        row = figure.subplots(1, len(paths), squeeze=False, sharey=True)[0]
        for axes, (name, path) in zip(row, paths.items(), strict=True):
            residuals, title = path.problem.residuals(path[-1].x), f"{name}: residuals / σ"
            if case.data_shape:
                canvas.picture(axes, _data_image(case, residuals), title, "RdBu_r", (-4, 4))
                continue
            canvas.draw(
                axes, canvas.dots(_positions(case, case.data_axis), residuals, colours[name])
            )
            axes.axhspan(-2, 2, color=DATA_COLOUR, alpha=0.15, linewidth=0)
            canvas.label(axes, title, _data_label(case), "", case.dated)
        return canvas.saved(figure, format)


def choice_file(choice: Choice, format: str = "svg") -> bytes:
    """Draw each rule's score against ϑ, with the ϑ that it picks."""
    from priorpath.data.choice import RULES

    checks.choice("The format", format, FORMATS)
    with canvas.new_figure(13, 2.4) as figure:
        curves = {**choice.curves, "size": choice.sizes}
        for axes, (rule, curve) in zip(
            figure.subplots(1, len(curves)), curves.items(), strict=True
        ):
            colour = PATH_COLOURS["A"] if rule == choice.rule else DATA_COLOUR
            canvas.draw(
                axes, canvas.styled("Curve", (choice.varthetas, curve), color=colour, marker=".")
            )
            axes.set_xscale("log")
            axes.axvline(choice.best.get(rule, choice.vartheta), color=colour, linestyle=":")
            canvas.label(axes, RULES.get(rule, "size of the support"), "ϑ", "")
        return canvas.saved(figure, format)


def path_colours(case: Case, paths: Mapping[str, Path]) -> dict[str, str]:
    """Check the paths of an export, and give each its colour."""
    if not 1 <= len(paths) <= len(PATH_COLOURS):
        raise ValueError(f"There are {len(paths)} paths. Give from 1 to {len(PATH_COLOURS)}.")
    for path in paths.values():
        check_pair(case, path)
    spare = (colour for name, colour in PATH_COLOURS.items() if name not in paths)
    return {name: PATH_COLOURS.get(name) or next(spare) for name in paths}


def _positions(case: Case, axis: Vector) -> Vector:
    """Return positions as Matplotlib takes them, which for dates is in days since 1970."""
    return axis / 86_400_000 if case.dated else axis


def _data_label(case: Case) -> str:
    return case.axis_label if case.kind in ("steps", "spikes") else "row"


def _colour_scales(
    case: Case, paths: Mapping[str, Path], points: Mapping[str, Snapshot]
) -> dict[str, tuple[float, float]]:
    """Return the limits of colour for log θ and for the signal, which all the paths share."""
    thetas = [
        points[name].theta if case.image_shape else path.theta for name, path in paths.items()
    ]
    values = {
        "theta": [np.log10(theta[..., case.problem.penalised]) for theta in thetas],
        "signal": [case.signal(point.x) for point in points.values()],
    }
    scales = {}
    for name, parts in values.items():
        finite = np.concatenate([part[np.isfinite(part)] for part in parts])
        low, high = (finite.min(), finite.max()) if finite.size else (0.0, 1.0)
        scales[name] = (float(low), float(high if high > low else low + 1))
    return scales


def _path_row(
    row: Any,
    case: Case,
    name: str,
    path: Path,
    point: Snapshot,
    colour: str,
    scale: Mapping[str, tuple[float, float]],
) -> None:
    fit, estimate, lines, variances = row
    at = f"at t = {point.t:.3g}" + ("" if point.converged else ", NOT converged")
    canvas.draw(lines, notebook.entry_lines(path, colour, canvas.BACKEND))
    all_shown = path.problem.penalised.sum() <= notebook.MOST_LINES
    shown = "" if all_shown else f", the {notebook.MOST_LINES} largest"
    canvas.label(lines, f"{name}: x(t){shown}", "t", "")
    if case.image_shape:
        theta = np.log10(point.theta[: case.axis.size]).reshape(case.image_shape)
        signal = case.signal(point.x).reshape(case.image_shape)
        canvas.picture(fit, _data_image(case, case.data), "data", "gray")
        # Half the brightest, so that faint sources of one pixel still show.
        canvas.picture(
            estimate, signal, f"{name}: estimate {at}", "magma", (0, scale["signal"][1] / 2)
        )
        canvas.picture(variances, theta, f"{name}: log₁₀ θ {at}", "viridis", scale["theta"])
        return
    _fit(fit, case, path.problem.predict(point.x), colour, f"{name}: data and fit")
    _estimate(estimate, case, point.x, colour, f"{name}: estimate {at}")
    canvas.draw(
        variances,
        notebook.variance_map(path, canvas.BACKEND).opts(colorbar=False, backend=canvas.BACKEND),
    )
    mesh = variances.collections[0]
    mesh.set(clim=scale["theta"], rasterized=True)
    variances.get_figure().colorbar(mesh, ax=variances)
    canvas.label(variances, f"{name}: log₁₀ θ(t)", "t", "entry")


def _fit(axes: Any, case: Case, fitted: Vector, colour: str, title: str) -> None:
    if case.kind in ("regression", "matrix"):
        ends = np.array([case.data.min(), case.data.max()])
        canvas.draw(
            axes,
            canvas.dots(fitted, case.data, colour),
            canvas.styled("Curve", (ends, ends), color="gray"),
        )
        canvas.label(axes, title, "fitted", f"measured {case.value_label}")
        return
    x = _positions(case, case.data_axis)
    canvas.draw(
        axes,
        canvas.dots(x, case.data, DATA_COLOUR),
        canvas.styled("Curve", (x, fitted), color=colour),
    )
    canvas.label(axes, title, case.axis_label, case.value_label, case.dated)


def _estimate(axes: Any, case: Case, x: Vector, colour: str, title: str) -> None:
    where, label = _positions(case, case.axis), case.value_label
    # Where the fit already shows the levels, the jumps say more.
    jumps = isinstance(case.problem.A, Steps)
    for values, ink, true in ((case.truth, _TRUTH_COLOUR, True), (x, colour, False)):
        if values is None:
            continue
        signal = values * case.problem.penalised if jumps else case.signal(values)
        if case.kind == "steps" and not jumps:
            style = {"interpolation": "steps-post", "linewidth": 4 if true else 1.5}
            canvas.draw(axes, canvas.styled("Curve", (where, signal), color=ink, **style))
            continue
        shown = np.abs(signal) > 1e-4 * np.abs(signal).max()
        if not true:
            canvas.draw(
                axes, canvas.styled("Curve", (where[[0, -1]], [0, 0]), color=ink, linewidth=0.6)
            )
        if true or where.size <= _MOST_NAMED_TICKS:
            canvas.draw(
                axes,
                canvas.dots(where[shown], signal[shown], ink).opts(s=30, backend=canvas.BACKEND),
            )
        if not true and shown.any():
            stems = np.column_stack(
                [np.zeros(shown.sum()), signal[shown], np.full(shown.sum(), np.nan)]
            )
            canvas.draw(
                axes, canvas.styled("Curve", (where[shown].repeat(3), stems.ravel()), color=ink)
            )
    if case.truth is not None:
        canvas.legend(axes, {"truth": _TRUTH_COLOUR, "estimate": colour})
    label = "jump" if jumps else "coefficient" if case.kind == "regression" else label
    canvas.label(axes, title, case.axis_label, label, case.dated)
    if case.labels and case.kind in ("regression", "matrix") and where.size <= _MOST_NAMED_TICKS:
        names = [canvas.plain(name[:16]) for name in case.labels[: where.size]]
        axes.set_xticks(where, names, rotation=90)


def _data_image(case: Case, values: Vector) -> Any:
    assert case.data_shape is not None
    image = np.full(case.data_shape, np.nan)
    image.flat[case.data_axis.astype(np.intp)] = values
    return image


def _diagnostics(row: Any, paths: Mapping[str, Path], colours: Mapping[str, str]) -> None:
    estimated = any(path.condition_estimated.any() for path in paths.values())
    for axes, (quantity, title) in zip(row, notebook.QUANTITIES.items(), strict=True):
        known = {n: path for n, path in paths.items() if np.isfinite(getattr(path, quantity)).any()}
        for name, path in known.items():
            canvas.draw(axes, notebook.diagnostic(path, quantity, colours[name], canvas.BACKEND))
        if not known:
            title += " (not computed)"
        elif estimated and quantity != "objective":
            title += " (estimated)"
        canvas.label(axes, title, "t", "")
    failed = any(not path.converged.all() for path in paths.values())
    canvas.legend(row[0], {**colours, **({"× not converged": ALERT_COLOUR} if failed else {})})
