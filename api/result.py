"""What every method gives back."""

from __future__ import annotations

import json
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from priorpath import report, saving, summary
from priorpath.data.writers.arrays import archive
from priorpath.data.writers.findings import answer_arrays, findings_frame, found_csv
from priorpath.figures import canvas
from priorpath.figures.estimate import answer_panel

if TYPE_CHECKING:
    import pandas as pd

    from priorpath.data.answer import Answer
    from priorpath.data.case import Case
    from priorpath.data.choice import Choice
    from priorpath.data.findings import Finding
    from priorpath.data.readers.cases import Built
    from priorpath.data.recipe import Recipe

FORMATS = ("csv", "npz", "json", "svg", "png", "html")
"""The files that every fit can be saved as."""


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """What a method found in a case. Print it, or use `table`, `plot`, `to_dict` and `save`.

    >>> import priorpath
    >>> fit = priorpath.fit("data/examples/files/nile.csv", "steps", y="volume")
    >>> fit.table()[["label", "value"]].round()
      label  value
    0  1899 -248.0

    Attributes:
        case: The problem that was really fitted.
        answer: The findings with the fitted values, residuals and outliers. None for a method that
            predicts no data.
        found: The findings; by default the answer's.
        path: The method's path, if it follows one.
        choice: How ϑ was chosen, if it was.
        summary: Lines for a reader, printed above the findings.
        cautions: The method's own warnings. `warnings` has them all.
        details: Further entries for `to_dict`. Arrays are fine; NaN and infinity become None.
        writers: The method's own files, by format. By default CSV and NPZ hold the findings.
        panels: Makes the figure's panels, of which `plot` shows the first. By default, the answer.
        headings: What a finding's index, label and value are called; by default the geometry's.
        describes_case: False for a method that takes only the data from the case. The case's
            description and its notes on σ are then left out.
        method, built, recipe: The method's name, the data as they were read, and the settings that
            were given. `priorpath.fit` fills them in.
    """

    case: Case
    converged: bool
    answer: Answer | None = None
    found: Sequence[Finding] = ()
    path: Any = None
    choice: Choice | None = None
    summary: Sequence[str] = ()
    cautions: Sequence[str] = ()
    details: Mapping[str, Any] = field(default_factory=dict)
    writers: Mapping[str, Callable[[], bytes]] = field(default_factory=dict)
    panels: Callable[[], Sequence[canvas.Panel]] | None = None
    headings: tuple[str, str, str] | None = None
    describes_case: bool = True
    method: str = ""
    built: Built | None = None
    recipe: Recipe | None = None

    def __post_init__(self) -> None:
        if self.answer is not None:
            object.__setattr__(self, "found", self.answer.found)

    @property
    def doubts(self) -> list[str]:
        """The reasons to distrust the answer. They also lead the `warnings`."""
        return list(self.answer.doubts if self.answer else ())

    @property
    def warnings(self) -> list[str]:
        """All that a reader should be warned of, the gravest first."""
        doubts = [f"{summary.DOUBTFUL} {doubt}" for doubt in self.doubts]
        lesser = [*self.case.warnings, *self.cautions, *getattr(self.answer, "warnings", ())]
        return list(dict.fromkeys([*doubts, *lesser]))

    @property
    def notes(self) -> list[str]:
        """How the data were read, and what the fit allowed for."""
        made = [note for note in self.case.notes if self.describes_case or "σ" not in note]
        return list(dict.fromkeys([*made, *getattr(self.answer, "notes", ())]))

    @property
    def formats(self) -> tuple[str, ...]:
        """The formats that `save` can write."""
        return tuple(dict.fromkeys([*FORMATS, *self.writers]))

    def table(self) -> pd.DataFrame:
        """Return the findings, with a column for each of their keys."""
        return findings_frame(self.found, self.case.dated)

    def to_dict(self) -> dict[str, Any]:
        """Return what `priorpath fit --json` prints."""
        return summary.as_record(self)

    def plot(self) -> Any:
        """Return a Matplotlib figure of the data and what was found. A notebook shows it."""
        return canvas.stacked(self.case.title, self.figure_panels(first_only=True), width=10)

    def figure_panels(self, first_only: bool = False) -> list[canvas.Panel]:
        """Return the answer's panel, unless the method draws the data itself, and the method's."""
        drawn_here = self.answer is not None and (self.describes_case or self.panels is None)
        first = [answer_panel(self.case, self.answer)] if self.answer and drawn_here else []
        if self.panels is None or (first and first_only):
            return first
        return [*first, *self.panels()][: 1 if first_only else None]

    def to_bytes(self, format: str) -> bytes:
        """Return a file in one of the `formats`, or as "findings", a CSV table of those alone."""
        if format in self.writers:
            return self.writers[format]()
        match format:
            case "csv" | "findings":
                return found_csv(self.found)
            case "npz":
                arrays = answer_arrays(self.answer) if self.answer else {}
                return archive("priorpath-fit", self.case.title, arrays | {"data": self.case.data})
            case "json":
                return (json.dumps(self.to_dict(), allow_nan=False) + "\n").encode()
            case "svg" | "png":
                return canvas.panel_file(self.case.title, self.figure_panels(), format)
            case "html":
                return report.fit_report(self)
        raise saving.unknown_format(f"The format {format!r:.40}", self.formats)

    def save(self, path: str | os.PathLike[str], format: str | None = None) -> None:
        """Write a file, by default in the format of its suffix, as `--out` does."""
        path = Path(path)
        format = format or saving.format_of(path, self.formats)
        saving.check_writable(path)
        saving.write(path, self.to_bytes(format))

    def __repr__(self) -> str:
        return summary.as_text(self)

    def _repr_html_(self) -> str:
        return report.notebook_html(self)
