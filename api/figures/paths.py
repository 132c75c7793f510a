"""Figures of hierarchical paths, of their residuals, and of the choice of ϑ."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from priorpath.data.choice import RULES
from priorpath.data.writers.summary import check_pair
from priorpath.figures import canvas, notebook
from priorpath.figures.colours import ALERT_COLOUR, DATA_COLOUR, PATH_COLOURS
from priorpath.figures.estimate import draw_estimate, draw_fit, draw_residuals
from priorpath.solver import checks

if TYPE_CHECKING:
    from priorpath.data.case import Case
    from priorpath.data.choice import Choice
    from priorpath.solver import Path, Snapshot

_BACKEND = "matplotlib"


def figure_file(
    case: Case, paths: Mapping[str, Path], format: str = "svg", t: float = 1.0
) -> bytes:
    """Draw each path's fit and estimate at the sample nearest t, its x(t) and θ, and diagnostics.

    Args:
        paths: One to three paths by name. "A", "B" and "C" have the dashboard's colours.
        format: "svg" or "png".
    """
    return canvas.panel_file(case.title, path_panels(case, paths, t), format)


def path_panels(case: Case, paths: Mapping[str, Path], t: float = 1.0) -> list[canvas.Panel]:
    """Return the panels of `figure_file`."""
    colours = path_colours(case, paths)
    if not 0 <= checks.number("t", t) <= 1:
        raise ValueError(f"t must be from 0 to 1, but is {t:g}.")
    points = {name: path[int(np.abs(path.t - t).argmin())] for name, path in paths.items()}

    def draw(figure: Any) -> None:
        grid = figure.subplots(len(paths), 4, squeeze=False, sharex="col", sharey="col")
        scale = _colour_scales(case, paths, points)
        for row, (name, path) in zip(grid, paths.items(), strict=True):
            _path_row(row, case, name, path, points[name], colours[name], scale)

    return [
        canvas.Panel((3.1 if case.image_shape else 2.4) * len(paths), draw),
        canvas.Panel(2.4, partial(_diagnostics, paths, colours)),
    ]


def residual_file(case: Case, paths: Mapping[str, Path], format: str = "svg") -> bytes:
    """Draw the residuals at the end of each path, in units of σ."""
    colours = path_colours(case, paths)

    def draw(figure: Any) -> None:
        row = figure.subplots(1, len(paths), squeeze=False, sharey=True)[0]
        for axes, (name, path) in zip(row, paths.items(), strict=True):
            residuals = path.problem.residuals(path[-1].x)
            draw_residuals(axes, case, residuals, colours[name], f"{name}: residuals / σ")

    return canvas.panel_file("", [canvas.Panel(3.2 if case.data_shape else 2.4, draw)], format)


def choice_file(choice: Choice, format: str = "svg") -> bytes:
    """Draw each rule's score against ϑ, with the ϑ that it picks."""
    curves = {**choice.curves, "size": choice.sizes}

    def draw(figure: Any) -> None:
        row = figure.subplots(1, len(curves), squeeze=False)[0]
        for axes, (rule, curve) in zip(row, curves.items(), strict=True):
            colour = PATH_COLOURS["A"] if rule == choice.rule else DATA_COLOUR
            axes.semilogx(choice.varthetas, curve, ".-", color=colour)
            axes.axvline(choice.best.get(rule, choice.vartheta), color=colour, linestyle=":")
            canvas.label(axes, RULES.get(rule, "size of the support"), "ϑ", "")

    return canvas.panel_file("", [canvas.Panel(2.4, draw)], format)


def path_colours(case: Case, paths: Mapping[str, Path]) -> dict[str, str]:
    """Check the paths of an export, and give each its colour."""
    if not 1 <= len(paths) <= len(PATH_COLOURS):
        raise ValueError(f"There are {len(paths)} paths. Give from 1 to {len(PATH_COLOURS)}.")
    for path in paths.values():
        check_pair(case, path)
    spare = (colour for name, colour in PATH_COLOURS.items() if name not in paths)
    return {name: PATH_COLOURS.get(name) or next(spare) for name in paths}


def _place(axes: Any, element: Any) -> None:
    """Draw a HoloViews element, which a notebook shows too, on axes of our own layout."""
    renderer = notebook.holoviews_with(_BACKEND).Store.renderers[_BACKEND]
    element = element.opts(aspect="auto", apply_ranges=False, backend=_BACKEND)
    renderer.get_plot(element, fig=axes.figure.figure, axis=axes)
    axes.autoscale()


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
    _place(lines, notebook.entry_lines(path, colour, _BACKEND))
    all_shown = path.problem.penalised.sum() <= notebook.MOST_LINES
    shown = "" if all_shown else f", the {notebook.MOST_LINES} largest"
    canvas.label(lines, f"{name}: x(t){shown}", "t", "")
    fitted = path.problem.predict(point.x)
    draw_fit(fit, case, fitted, colour, "data" if case.image_shape else f"{name}: data and fit")
    draw_estimate(estimate, case, point.x, colour, f"{name}: estimate {at}", scale["signal"][1])
    if case.image_shape:
        theta = np.log10(point.theta[: case.axis.size]).reshape(case.image_shape)
        canvas.picture(variances, theta, f"{name}: log₁₀ θ {at}", "viridis", scale["theta"])
        return
    _place(
        variances,
        notebook.variance_map(path, _BACKEND).opts(colorbar=False, backend=_BACKEND),
    )
    mesh = variances.collections[0]
    mesh.set(clim=scale["theta"], rasterized=True)
    variances.get_figure().colorbar(mesh, ax=variances)
    canvas.label(variances, f"{name}: log₁₀ θ(t)", "t", "entry")


def _diagnostics(paths: Mapping[str, Path], colours: Mapping[str, str], figure: Any) -> None:
    row = figure.subplots(1, 3)
    estimated = any(path.condition_estimated.any() for path in paths.values())
    for axes, (quantity, title) in zip(row, notebook.QUANTITIES.items(), strict=True):
        known = {n: path for n, path in paths.items() if np.isfinite(getattr(path, quantity)).any()}
        for name, path in known.items():
            _place(axes, notebook.diagnostic(path, quantity, colours[name], _BACKEND))
        if not known:
            title += " (not computed)"
        elif estimated and quantity != "objective":
            title += " (estimated)"
        canvas.label(axes, title, "t", "")
    failed = any(not path.converged.all() for path in paths.values())
    canvas.legend(row[0], {**colours, **({"× not converged": ALERT_COLOUR} if failed else {})})
