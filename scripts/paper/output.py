"""The folder that takes the figures, the tables and what they measured."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from priorpath.data.writers import table_csv
from priorpath.figures import canvas


class Output:
    def __init__(self, folder: Path, format: str) -> None:
        self._folder, self._format = folder, format
        self._lines: list[str] = []
        folder.mkdir(parents=True, exist_ok=True)

    @contextmanager
    def figure(self, name: str, rows: int, columns: int) -> Iterator[Any]:
        """Give a grid of Matplotlib axes, and save it once it has been drawn on."""
        with canvas.new_figure(4.2 * columns, 3.2 * rows) as figure:
            yield figure.subplots(rows, columns)
            file = self._folder / f"{name}.{self._format}"
            file.write_bytes(canvas.saved(figure, self._format))

    def table(self, name: str, header: list[str], rows: list[list[Any]]) -> None:
        (self._folder / f"{name}.csv").write_bytes(table_csv(header, rows))

    def note(self, name: str, finding: str) -> None:
        """Print a finding, and add it to measured.txt."""
        self._lines.append(f"{name}: {finding}\n")
        print(self._lines[-1], end="", flush=True)
        (self._folder / "measured.txt").write_text("".join(self._lines), encoding="utf-8")


def finish(axes: Any, title: str, x: str, y: str) -> None:
    """Name a plot, its axes and its curves."""
    canvas.label(axes, title, x, y)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(frameon=False)
