"""HoloViews elements on Matplotlib axes, safe to draw from any thread and with no display."""

import io
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from priorpath.data.writers.tables import printable
from priorpath.figures import notebook
from priorpath.solver.arrays import Vector

BACKEND = "matplotlib"
# Matplotlib's settings and its font cache belong to the process, so one figure is drawn at a time.
_DRAWING = threading.Lock()
_STYLE = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.labelsize": 9,
    "legend.fontsize": 8,
    "lines.linewidth": 1.5,
    "text.usetex": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "priorpath",
}
# More points than this are drawn as pixels inside an SVG file, to keep it small.
_MOST_MARKERS = 1500
_MOST_LETTERS = 70


@contextmanager
def new_figure(width: float, height: float) -> Iterator[Any]:
    """Give a figure that pyplot does not know of, so that no window system is involved."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    notebook.holoviews_with(BACKEND)
    with _DRAWING, rc_context(_STYLE), np.errstate(all="ignore"):
        yield Figure((width, height), layout="constrained")


def saved(figure: Any, format: str) -> bytes:
    """Return a figure as a file."""
    file = io.BytesIO()
    # Without a date, the same figure gives the same bytes.
    figure.savefig(file, format=format, dpi=130, metadata={"Date": None} if format == "svg" else {})
    return file.getvalue()


def styled(kind: str, data: Any, **options: Any) -> Any:
    """Return a HoloViews element, by the name of its class, with Matplotlib's options."""
    if kind == "Curve":
        options = {"linewidth": 1.3} | options
    return getattr(notebook.holoviews_with(BACKEND), kind)(data).opts(backend=BACKEND, **options)


def dots(x: Vector, y: Vector, colour: str) -> Any:
    """Return a scatter plot, whose dots are smaller where they are many."""
    return styled("Scatter", (x, y), color=colour, s=9 if x.size <= _MOST_MARKERS else 2)


def draw(axes: Any, *elements: Any) -> None:
    """Draw elements on axes of our own layout, whose limits grow to hold all that is drawn."""
    renderer = notebook.holoviews_with(BACKEND).Store.renderers[BACKEND]
    for element in elements:
        element = element.opts(aspect="auto", apply_ranges=False, backend=BACKEND)
        renderer.get_plot(element, fig=axes.figure.figure, axis=axes)
    for collection in axes.collections:
        collection.set_rasterized(len(collection.get_offsets()) > _MOST_MARKERS)
    axes.autoscale()


def plain(text: str) -> str:
    """Return a user's text in a form that is neither read as TeX nor too long for its place."""
    text = printable(text)
    text = text if len(text) <= _MOST_LETTERS else text[: _MOST_LETTERS - 1] + "…"
    return text.replace("$", r"\$")


def label(axes: Any, title: str, x: str, y: str, dated: bool = False) -> None:
    """Name a plot and its axes. A dated x axis is in days since 1970."""
    axes.set(title=plain(title), xlabel=plain(x), ylabel=plain(y))
    if dated:
        from matplotlib import dates

        locator = dates.AutoDateLocator(minticks=2, maxticks=6)
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))


def picture(axes: Any, image: Any, title: str, colours: str, limits: Any = None) -> None:
    """Draw an image with its first row on top, and a colour bar."""
    height, width = image.shape
    draw(axes, styled("Image", (np.arange(width), np.arange(height), image), cmap=colours))
    if limits is not None and limits[1] > limits[0]:
        axes.images[0].set_clim(limits)
    axes.set(xlim=(-0.5, width - 0.5), ylim=(height - 0.5, -0.5), aspect="equal")
    axes.get_figure().colorbar(axes.images[0], ax=axes, shrink=0.8)
    label(axes, title, "column", "row")


def legend(axes: Any, colours: Mapping[str, str]) -> None:
    """Add a legend of named colours."""
    from matplotlib.patches import Patch

    handles = [Patch(color=colour) for colour in colours.values()]
    axes.legend(handles, [*map(plain, colours)], frameon=False, handlelength=1)
