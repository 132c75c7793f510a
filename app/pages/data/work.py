"""The Data page's jobs. They run in the worker, and touch nothing of the page."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from priorpath.app.pages.data.draft import Draft
from priorpath.app.pages.data.preview import preview
from priorpath.app.state.files import reference
from priorpath.app.state.traces import Frame
from priorpath.app.ui import Markup
from priorpath.data import Case
from priorpath.data.findings import Finding, findings
from priorpath.data.readers.cases import Built, build_case
from priorpath.data.readers.contents import Contents
from priorpath.data.readers.files import read, reading_part
from priorpath.data.readers.guess import guess_model
from priorpath.data.residuals import check_residuals
from priorpath.data.uploads import Upload
from priorpath.solver.arrays import Vector


@dataclass(frozen=True)
class Loaded:
    """A draft's file as it was read and, once that is made, its problem."""

    draft: Draft
    upload: Upload
    key: Hashable
    contents: Contents
    preview: Markup
    built: Built | None = None

    @property
    def problem(self) -> dict[str, Any]:
        return self.draft.problem(reference(self.upload))


def load(draft: Draft, held: Mapping[str, Upload], before: Loaded | None) -> Iterator[Loaded]:
    """Yield the reading first, so that it can be shown even if no problem can be made of it."""
    files = draft.uploads(held)
    upload = files["data"]
    key = upload.digest, upload.name, reading_part(draft.recipe)
    contents = before.contents if before and before.key == key else read(upload, draft.recipe)
    if draft.guess:
        draft = replace(draft.with_model(guess_model(contents)), guess=False)
    loaded = Loaded(draft, upload, key, contents, preview(upload.name, contents, {}))
    yield loaded
    built = build_case(files, draft.recipe, contents)
    yield replace(loaded, built=built, preview=preview(upload.name, contents, built.used))


@dataclass(frozen=True)
class Fit:
    """The end of a path, with what it found and what it left over."""

    case: Case
    frame: Frame
    found: list[Finding]
    residuals: Vector
    warnings: list[str]


def examine(case: Case, frame: Frame) -> Iterator[Fit]:
    x = frame.snapshot.x
    yield Fit(case, frame, findings(case, x), case.problem.residuals(x), check_residuals(case, x))
