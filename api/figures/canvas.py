"""Matplotlib figures that are safe to draw from any thread and with no display."""

import io
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from priorpath.data.readers.contents import printable
from priorpath.figures.colours import MORE_COLOURS
from priorpath.solver import checks
from priorpath.solver.arrays import Vector

FORMATS = ("svg", "png")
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


@dataclass(frozen=True)
class Panel:
    """A strip of a figure: its height in inches, and what draws it on a Matplotlib subfigure."""

    height: float
    draw: Callable[[Any], None]


@contextmanager
def new_figure(width: float, height: float) -> Iterator[Any]:
    """Give a figure to draw on."""
    from priorpath.figures.sheet import Sheet

    with _styled():
        yield Sheet((width, height), layout="constrained")


@contextmanager
def _styled() -> Iterator[None]:
    from matplotlib import rc_context

    from priorpath.figures.sheet import font_families

    style = {**_STYLE, "font.family": font_families()}
    with _DRAWING, rc_context(style), np.errstate(all="ignore"):
        yield


def stacked(title: str, panels: Sequence[Panel], width: float = 13) -> Any:
    """Return a figure of panels, one above the other."""
    heights = [panel.height for panel in panels] or [1.0]
    with new_figure(width, sum(heights) + 0.3 * bool(title)) as figure:
        if title:
            figure.suptitle(plain(title), fontsize=12)
        strips = figure.subfigures(len(heights), height_ratios=heights, squeeze=False)
        for panel, (strip,) in zip(panels, strips, strict=False):
            panel.draw(strip)
    return figure


def panel_file(
    title: str, panels: Sequence[Panel], format: str = "svg", width: float = 13
) -> bytes:
    """Return such a figure as a file, in one of the `FORMATS`."""
    checks.choice("The format", format, FORMATS)
    figure = stacked(title, panels, width)
    with _styled():
        return saved(figure, format)


def saved(figure: Any, format: str) -> bytes:
    """Return a figure as a file."""
    file = io.BytesIO()
    # Without a date, the same figure gives the same bytes.
    figure.savefig(file, format=format, dpi=130, metadata={"Date": None} if format == "svg" else {})
    return file.getvalue()


def dots(axes: Any, x: Vector, y: Vector, colour: str, **options: Any) -> None:
    """Draw a scatter plot, whose dots are smaller where they are many."""
    many = x.size > _MOST_MARKERS
    size = 1.5 if many else 3.5
    axes.plot(x, y, "o", color=colour, markersize=size, mew=0, rasterized=many, **options)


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


def picture(
    axes: Any, image: Any, title: str, colours: str, limits: Any = None, root: bool = False
) -> None:
    """Draw an image with its first row on top, and a colour bar; by square roots if asked."""
    from matplotlib import colormaps, colors

    low, high = limits if limits is not None and limits[1] > limits[0] else (None, None)
    scale = colors.PowerNorm(0.5, low, high) if root else colors.Normalize(low, high)
    palette = colormaps[colours].with_extremes(bad=MORE_COLOURS[0])
    drawn = axes.imshow(image, cmap=palette, norm=scale)
    axes.get_figure().colorbar(drawn, ax=axes, shrink=0.8)
    label(axes, title, "column", "row")


def legend(axes: Any, colours: Mapping[str, str]) -> None:
    """Add a legend of named colours."""
    from matplotlib.patches import Patch

    handles = [Patch(color=colour) for colour in colours.values()]
    axes.legend(handles, [*map(plain, colours)], frameon=False, handlelength=1)
