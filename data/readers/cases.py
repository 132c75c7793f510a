"""From what the files held, and a recipe, to a problem."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import Any

from priorpath.data.case import Case
from priorpath.data.geometry import Kind
from priorpath.data.readers import series, systems
from priorpath.data.readers.contents import Contents, Corrected, QuietlyCorrected, listed, quoted
from priorpath.data.readers.files import read
from priorpath.data.readers.upload import ROLES, Upload
from priorpath.data.readers.work import Work
from priorpath.data.recipe import (
    MOST_CHARACTERS,
    RECIPE_VERSION,
    ROW_NUMBER,
    SECOND_FILE,
    SETTINGS,
    Recipe,
)

CORRECTED = "This was saved when priorpath misread its file, so the result may have changed."
"""How the warning starts that a recipe of version 1 gets for such a file."""

_BUILDERS: dict[str, Callable[[Work], Case]] = {
    "steps": series.series_case,
    "spikes": series.series_case,
    "regression": systems.regression_case,
    "matrix": systems.matrix_case,
    "image": systems.image_case,
}


@dataclass(frozen=True, eq=False)
class Built:
    """A case, with the files as they were read and the columns that were used.

    Attributes:
        used: The name that each of the settings y, time, a and b came to.
        recipe: The recipe with what was worked out filled in, which builds the same problem.
    """

    case: Case
    contents: Contents
    used: Mapping[str, str]
    recipe: Recipe


def build_case(
    files: Mapping[str, Upload | Contents],
    recipe: Recipe,
    contents: Contents | None = None,
    *,
    title: str | None = None,
    noise_std: Any = None,
) -> Built:
    """Make the problem of some files, or of data in memory.

    Args:
        files: By role, a file to read or the `Contents` that stand for one.
        contents: The data's file as it was read, if that is at hand.
        title: The case's title; by default the name of the data's file.
        noise_std: σ for each row of the table (before `where`), or for each pixel.
    """
    if "data" not in files or not set(files) <= set(ROLES):
        raise ValueError(f"The files need the role 'data', and may have {listed(ROLES[1:])}.")
    try:
        return _build(files, recipe, contents, title, noise_std)
    except ValueError:
        for dropped, simpler in _without_stale_settings(recipe):
            with suppress(ValueError):
                return _build(files, simpler, None, title, noise_std, dropped)
        raise


def _build(
    files: Mapping[str, Upload | Contents],
    recipe: Recipe,
    contents: Contents | None,
    title: str | None,
    noise_std: Any,
    dropped: str | None = None,
) -> Built:
    data, second = files["data"], files.get(SECOND_FILE[recipe.model])
    if isinstance(data, Upload):
        title, contents = title or data.name, contents or read(data, recipe)
    else:
        title, contents = title or "data", data
    if isinstance(second, Upload):
        with _about(second):
            second = _read_second(second, recipe)
    work = Work(recipe, contents, second, list(contents.reading.notes), noise_std)
    work.warnings += [*contents.reading.warnings, *(second.reading.warnings if second else ())]
    case = _BUILDERS[recipe.model](work)
    if recipe.version == 1:
        _give_notice(work, dropped)
    if len(contents.reading.sheets) > 1:
        work.chosen["sheet"] = contents.reading.sheet
    said = [str(note) for note in work.notes if not isinstance(note, QuietlyCorrected)]
    notes = tuple(dict.fromkeys([*said, *case.notes]))
    warnings = (*map(str, work.warnings), *case.warnings)
    case = replace(case, title=title, source=title, notes=notes, warnings=warnings)
    chosen = {name: value for name, value in work.chosen.items() if _can_be_saved(value)}
    settled = replace(recipe, **{**chosen, **case.settled}, version=RECIPE_VERSION)
    return Built(case, contents, work.used, settled)


def _can_be_saved(value: str | tuple[str, ...]) -> bool:
    names = value if isinstance(value, tuple) else (value,)
    return all(0 < len(name) <= MOST_CHARACTERS for name in names)


def _without_stale_settings(recipe: Recipe) -> Iterator[tuple[str, Recipe]]:
    """Give up more and more of a recipe of version 1, which may name what only a misreading had."""
    if recipe.version > 1:
        return
    blank, names = Recipe(), list[str]()
    for group in ("columns", "reading"):
        more = [
            name
            for name, setting in SETTINGS.items()
            if setting.group == group and getattr(recipe, name) != getattr(blank, name)
        ]
        names += more
        if more:
            recipe = replace(recipe, **{name: getattr(blank, name) for name in names})
            yield listed(f"--{name}" for name in names), recipe
    # The column that is the axis now may have a fault, which did no harm while it was not used.
    options = listed(f"--{name}" for name in dict.fromkeys([*names, "time"]))
    yield options, replace(recipe, time=ROW_NUMBER)


def _give_notice(work: Work, dropped: str | None) -> None:
    """Put what was corrected since the recipe was saved into one warning, the first."""
    changes = [text for text in (*work.warnings, *work.notes) if isinstance(text, Corrected)]
    work.notes[:] = [text for text in work.notes if text not in changes]
    work.warnings[:] = [text for text in work.warnings if text not in changes]
    if dropped and not changes:
        raise ValueError("The recipe fails for a reason of its own.")
    if changes:
        lost = [f"Its {dropped} no longer applied."] if dropped else []
        work.warnings.insert(0, " ".join([CORRECTED, *dict.fromkeys(changes), *lost]))


@contextmanager
def _about(upload: Upload) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"In {quoted(upload.name)}: {error}") from error


def _read_second(upload: Upload, recipe: Recipe) -> Contents:
    """Read a kernel or b by itself, with the data's conventions only where it needs them."""
    model: Kind = "image" if recipe.model == "image" else "steps"
    try:
        contents = read(upload, Recipe(model, missing=recipe.missing))
        if not any(column.fault for column in contents.columns):
            return contents
    except ValueError:
        pass
    shared = ("encoding", "delimiter", "decimal", "missing")
    return read(upload, Recipe(model, **{name: getattr(recipe, name) for name in shared}))
