"""What the Export menu offers of paths, and of a fit."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from priorpath.app.state.study import Study
    from priorpath.data import Case
    from priorpath.result import Fit
    from priorpath.solver import Path


@dataclass(frozen=True)
class Export:
    """One line of the menu. `make` runs in the worker, so it must hold all that it needs."""

    label: str
    filename: str
    make: Callable[[], bytes]


def path_exports(study: Study) -> list[Export]:
    """Offer the paths that are whole. A preview or a stopped path is not a result."""
    paths = {name: trace.path() for name, trace in study.current().items() if trace.final}
    return exports_of(study.case, paths, study.workspace.cursor) if paths else []


def exports_of(case: Case, paths: dict[str, Path], t: float = 1.0) -> list[Export]:
    """Offer the numbers and a script for each path, and a figure at t and a report of all."""
    from priorpath.data.writers import path_csv, path_npz, path_script

    def figure(format: str) -> bytes:
        from priorpath.figures.paths import figure_file

        return figure_file(case, paths, format=format, t=t)

    def report() -> bytes:
        from priorpath.report import html_report

        return html_report(case, paths)

    writers = (("CSV", "csv", path_csv), ("NPZ", "npz", path_npz), ("a script", "py", path_script))
    return [
        *(
            Export(f"Path {name} as {kind}", f"path_{name}.{suffix}", partial(write, case, path))
            for name, path in paths.items()
            for kind, suffix, write in writers
        ),
        Export("Figure as SVG", "figure.svg", partial(figure, "svg")),
        Export("Figure as PNG", "figure.png", partial(figure, "png")),
        Export("Report as HTML", "report.html", report),
    ]


def fit_exports(fit: Fit, stem: str = "fit", subject: str = "Fit") -> list[Export]:
    """Offer every file of a fit. `subject` says what its CSV, NPZ and script hold."""
    labels = {
        "findings": "Findings as CSV",
        "json": "Findings as JSON",
        "csv": f"{subject} as CSV",
        "npz": f"{subject} as NPZ",
        "py": f"{subject} as a script",
        "svg": "Figure as SVG",
        "png": "Figure as PNG",
        "html": "Report as HTML",
    }
    names = {"findings": "findings.csv", "json": "findings.json", "html": "report.html"}
    return [
        Export(label, names.get(format, f"{stem}.{format}"), partial(fit.to_bytes, format))
        for format, label in labels.items()
        if format in ("findings", *fit.formats)
    ]
