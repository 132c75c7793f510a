"""A user's files, and the problem that a recipe makes of them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from priorpath.data.case import Case
from priorpath.data.readers.cases import build_case
from priorpath.data.readers.upload import ROLES, Upload
from priorpath.data.recipe import Recipe, in_page_words

__all__ = ["ROLES", "Upload", "load_case"]


def load_case(files: Mapping[str, Upload], recipe: Recipe) -> Case:
    """Make the problem that `recipe` describes. Nothing is solved.

    Args:
        files: The files by role: "data", and optionally "kernel" (or PSF) and "b".

    >>> flow = Upload("flow.csv", b"year,flow\\n2001,5\\n2002,6\\n2003,9\\n2004,8\\n")
    >>> load_case({"data": flow}, Recipe("steps")).data.tolist()
    [5.0, 6.0, 9.0, 8.0]
    """
    try:
        case = build_case(files, recipe).case
    except ValueError as error:
        raise ValueError(in_page_words(str(error))) from error
    notes, warnings = (tuple(map(in_page_words, texts)) for texts in (case.notes, case.warnings))
    return replace(case, notes=notes, warnings=warnings)
