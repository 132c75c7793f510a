"""The Data page's jobs. They run in the worker, and touch nothing of the page."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from priorpath.app.jobs import checkpoint
from priorpath.app.pages.data.draft import Draft
from priorpath.app.pages.data.preview import preview
from priorpath.app.state.files import reference
from priorpath.app.state.workspace import check_problem
from priorpath.app.ui import Markup
from priorpath.data import Case, load_example
from priorpath.data.readers.cases import Built, build_case
from priorpath.data.readers.contents import Contents
from priorpath.data.readers.files import read, reading_part
from priorpath.data.readers.guess import guess_model
from priorpath.data.readers.splits import splitting_columns
from priorpath.data.uploads import Upload
from priorpath.fitting import stream_fit
from priorpath.methods import Progress
from priorpath.result import Fit


@dataclass(frozen=True)
class Loaded:
    """A draft's file as it was read and, once that is made, its problem.

    Attributes:
        splits: The columns that split the table into several series, with their values.
        problem: What the workspace needs to make the very same problem.
    """

    draft: Draft
    upload: Upload
    key: Hashable
    contents: Contents
    preview: Markup
    splits: Mapping[str, tuple[str, ...]]
    built: Built | None = None
    problem: Mapping[str, Any] = field(default_factory=dict)


def load(draft: Draft, held: Mapping[str, Upload], before: Loaded | None) -> Iterator[Loaded]:
    """Yield the reading first, so that it can be shown even if no problem can be made of it."""
    files = draft.uploads(held)
    upload = files["data"]
    key = upload.digest, upload.name, reading_part(draft.recipe)
    contents = before.contents if before and before.key == key else read(upload, draft.recipe)
    if draft.guess:
        draft = replace(draft.with_model(guess_model(contents)), guess=False)
    splits = splitting_columns(contents, draft.recipe)
    loaded = Loaded(draft, upload, key, contents, preview(upload.name, contents, {}), splits)
    yield loaded
    built = build_case(files, draft.full_recipe(), contents)
    problem: Mapping[str, Any]
    if _is_example(draft, built.case):  # It needs no file, so a link carries it.
        problem = {"example": draft.sample, "options": {}}
    else:
        saved = {**draft.files, "data": reference(upload)}
        problem = check_problem({"files": saved, "recipe": built.recipe.to_json()})
    shown = preview(upload.name, built.contents, built.used)
    yield replace(loaded, built=built, preview=shown, problem=problem)


def _is_example(draft: Draft, case: Case) -> bool:
    if draft.sample is None:
        return False
    made, example = case.problem, load_example(draft.sample).problem
    probe = np.linspace(1, 2, made.shape[1])
    return (
        made.shape == example.shape
        and np.allclose(made.whitened_b, example.whitened_b)
        and np.allclose(made.forward(probe), example.forward(probe))
    )


def fit(draft: Draft, loaded: Loaded) -> Iterator[Progress | Fit]:
    built = loaded.built
    assert built is not None
    return stream_fit(draft.make_method(), built.case, built, draft.recipe, on_step=checkpoint)
