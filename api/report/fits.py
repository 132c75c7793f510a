"""A fit of any method, as a report and as a notebook shows it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from priorpath import summary
from priorpath.data.choice import RULES
from priorpath.figures import canvas
from priorpath.figures.paths import choice_file
from priorpath.report.page import MOST_ATTACHED, address, listing, render, script_is_light
from priorpath.solver import Path

if TYPE_CHECKING:
    from priorpath.result import Fit

_SVG = "image/svg+xml"


def fit_report(fit: Fit) -> bytes:
    """Return the report on a fit."""
    files = {"findings.csv": address(fit.to_bytes("findings"), "text/csv")}
    numbers = fit.case.data.size if fit.path is None else 2 * fit.path.x.size
    if "csv" in fit.writers and numbers <= MOST_ATTACHED:
        name = "values.csv" if fit.path is None else "path.csv"
        files[name] = address(fit.to_bytes("csv"), "text/csv")
    if "py" in fit.writers and script_is_light(fit.case):
        files["reproduce.py"] = address(fit.to_bytes("py"), "text/x-python")
    panels, choice = fit.figure_panels(), fit.choice
    figures = [
        address(canvas.panel_file("", part), _SVG) for part in (panels[:1], panels[1:]) if part
    ]
    compared = choice is not None and choice.tried
    page = render(
        "fit.html",
        **_verdict(fit),
        figures=figures,
        files=files,
        hierarchical=isinstance(fit.path, Path),
        choice=choice if compared else None,
        rule=choice and RULES[choice.rule],
        curves=choice and compared and address(choice_file(choice), _SVG),
    )
    return page.encode("utf-8", errors="replace")


def notebook_html(fit: Fit) -> str:
    """Return the verdict, the figure and the table, to stand in a notebook's cell."""
    panels = fit.figure_panels(first_only=True)
    figure = panels and address(canvas.panel_file("", panels, "png", width=10), "image/png")
    return render("cell.html", **_verdict(fit), figure=figure)


def _verdict(fit: Fit) -> dict[str, Any]:
    stopped = [] if fit.converged else [summary.NOT_CONVERGED]
    return {
        "case": fit.case,
        "description": fit.case.description if fit.describes_case else "",
        "warnings": [*fit.warnings[: len(fit.doubts)], *stopped, *fit.warnings[len(fit.doubts) :]],
        "summary": [*fit.summary, *filter(None, [summary.outlier_line(fit)])],
        "notes": fit.notes,
        "found": listing(fit.case, fit.found, fit.headings),
    }
