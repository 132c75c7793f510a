"""A path as a pandas table and as HoloViews plots, for either plotting back end."""

from __future__ import annotations

import threading
from importlib import import_module
from typing import TYPE_CHECKING, Any

import numpy as np

from priorpath.data.writers.summary import point_columns
from priorpath.figures.colours import ALERT_COLOUR, PATH_COLOURS

if TYPE_CHECKING:
    import pandas as pd

    from priorpath.solver import Path
    from priorpath.solver.arrays import Indices

MOST_LINES = 60
"""Only the largest entries of x are drawn as lines."""
# Fewer than the smallest plot has pixels, or the row of a lone entry could fall between them.
_MOST_ROWS = 160
_LOADING = threading.Lock()
QUANTITIES = {"objective": "objective G", "condition": "condition number", "margin": "margin"}


def table(path: Path) -> pd.DataFrame:
    """Return a row for each sample: t, ψ, the diagnostics, the support's size and the events."""
    import pandas as pd

    return pd.DataFrame(point_columns(path)).rename_axis("sample")


def plot(path: Path) -> Any:
    """Return a layout of the last estimate, x(t), θ(t), the objective, condition and margin."""
    import holoviews as hv

    backend = hv.Store.current_backend if hv.Store.renderers else "bokeh"
    # Exporting a figure imports a back end, but only the extension lets a notebook show plots.
    if not getattr(hv.extension, "_loaded", False):
        hv.extension(backend, logo=False)
    colour = PATH_COLOURS["A"]
    entries = np.flatnonzero(path.problem.penalised)
    estimate = hv.Spikes((entries, path[-1].x[entries]), "entry", "x")
    panels = {
        f"x at t = {path[-1].t:.3g}": estimate.opts(color=colour, backend=backend),
        "x along the path": entry_lines(path, colour, backend),
        "log₁₀ θ along the path": variance_map(path, backend),
    }
    for name, label in QUANTITIES.items():
        if np.isfinite(getattr(path, name)).any():
            estimated = name != "objective" and path.condition_estimated.any()
            title = f"{label} (estimated)" if estimated else label
            panels[title] = diagnostic(path, name, colour, backend)
    size = {"frame_width": 260, "frame_height": 190} if backend == "bokeh" else {}
    plots = [panel.opts(title=title, backend=backend, **size) for title, panel in panels.items()]
    return hv.Layout(plots).cols(3).opts(shared_axes=False, backend=backend)


def holoviews_with(backend: str) -> Any:
    """Return HoloViews with a back end loaded, leaving the one in use as it is."""
    import holoviews as hv

    with _LOADING:
        if backend not in hv.Store.renderers:
            before = hv.Store.current_backend
            import_module(f"holoviews.plotting.{'mpl' if backend == 'matplotlib' else backend}")
            if before in hv.Store.renderers:
                hv.Store.set_current_backend(before)
    return hv


def largest_entries(path: Path) -> Indices:
    """Return the entries with a prior that move the data most, at the end or anywhere before."""
    problem = path.problem
    sizes = (np.abs(path.x).max(axis=0) + np.abs(path[-1].x)) * problem.column_norms
    entries = np.flatnonzero(problem.penalised)
    return entries[np.argsort(-sizes[entries], kind="stable")[:MOST_LINES]]


def entry_lines(path: Path, colour: str, backend: str) -> Any:
    """Draw x(t), with a line for each of the largest entries."""
    lines = [(path.t, path.x[:, entry]) for entry in largest_entries(path)]
    width = {"linewidth": 0.9} if backend == "matplotlib" else {}
    element = holoviews_with(backend).Path(lines, ["t", "x"])
    return element.opts(color=colour, alpha=0.7, backend=backend, **width)


def variance_map(path: Path, backend: str) -> Any:
    """Draw log₁₀ θ(t). Where entries share a row the largest shows, so none is lost from view."""
    entries = np.flatnonzero(path.problem.penalised)
    starts = np.arange(0, entries.size, -(-entries.size // _MOST_ROWS))
    with np.errstate(divide="ignore", invalid="ignore"):
        levels = np.maximum.reduceat(np.log10(path.theta[:, entries]), starts, axis=1)
    t = path.t if len(path) > 1 else np.array([0.0, 0.01])
    across = np.concatenate([t[:1], (t[1:] + t[:-1]) / 2, t[-1:]]) if len(path) > 1 else t
    down = np.append(entries[starts], entries[-1] + 1) - 0.5
    mesh = (across, down, np.where(np.isfinite(levels), levels, np.nan).T)
    element = holoviews_with(backend).QuadMesh(mesh, ["t", "entry"], "log θ")
    return element.opts(cmap="viridis", colorbar=True, backend=backend)


def diagnostic(path: Path, name: str, colour: str, backend: str) -> Any:
    """Draw one of the `QUANTITIES` along the path, with crosses where it did not converge."""
    hv = holoviews_with(backend)
    values, label = getattr(path, name), (name, QUANTITIES[name])
    values = np.where(np.isfinite(values), values, np.nan)
    failed = ~path.converged
    curve = hv.Curve((path.t, values), "t", [label]).opts(color=colour, backend=backend)
    marks = hv.Scatter((path.t[failed], values[failed]), "t", [label])
    marks = marks.opts(
        color=ALERT_COLOUR, marker="X" if backend == "matplotlib" else "x", backend=backend
    )
    logarithmic = bool(name == "condition" and (values > 0).any())
    return (curve * marks).opts(logy=logarithmic, backend=backend)
