"""The Data page's fields, made from the recipe's settings and from what the file holds."""

from __future__ import annotations

from itertools import starmap
from typing import Any

import numpy as np

from priorpath.app.pages.data.draft import Draft
from priorpath.app.pages.data.work import Loaded
from priorpath.app.ui import Choice, Entry, Field, Number, Toggle
from priorpath.app.ui.options import AUTOMATIC, field_of, shown
from priorpath.data.readers.contents import Contents
from priorpath.data.readers.names import join_names, split_names
from priorpath.data.recipe import ALL_ROWS, ROW_NUMBER, SECOND_FILE, SETTINGS, Recipe
from priorpath.methods import METHODS

KINDS = {
    "steps": "Steps: a level that jumps",
    "spikes": "Spikes: peaks over a baseline",
    "regression": "Regression: a few columns of a table",
    "image": "Image: point sources",
    "matrix": "Matrix: your own A and b",
}
SECOND_LABELS = {
    "steps": "Kernel or PSF file: a measured blur (optional)",
    "spikes": "Kernel or PSF file: a measured peak (optional)",
    "image": "Kernel or PSF file: the image of one source (optional)",
    "regression": "File with b, if the response is not in the table",
    "matrix": "File with b, if it is not in the first file",
}

_FORMS = {"reading": "reading", "columns": "model", "model": "model", "allowances": "allowances"}
_LABELS = {
    ("width", "steps"): "Blur width",
    ("width", "image"): "PSF width",
    ("baseline", "image"): "Background",
    ("y", "regression"): "Values (the response)",
}
# A longer list of columns is no help, and the name is typed.
_MOST_OPTIONS = 300
_TEXT_ONLY = ("encoding", "delimiter")


def fields(recipe: Recipe, loaded: Loaded | None, second: bool, form: str) -> list[Field]:
    """Return the fields of one form that matter for this file and model."""
    contents = loaded.contents if loaded else None
    return [
        _field(name, recipe, loaded)
        for name, setting in SETTINGS.items()
        if ("reading" if name == "where" else _FORMS[setting.group]) == form
        and recipe.model in setting.models
        and not (name == "where" and loaded and loaded.splits)
        and (getattr(recipe, name) or _matters(name, recipe, contents, second))
    ]


def series_menus(loaded: Loaded | None) -> tuple[list[Field], dict[str, str]]:
    """Return a menu for each column that splits a long table, and what each has chosen."""
    menus: list[Field] = []
    chosen = {}
    for number, (column, found) in enumerate(loaded.splits.items() if loaded else ()):
        options = {f"{column}={value}": value for value in found[:_MOST_OPTIONS]}
        options[f"{column}={ALL_ROWS}"] = "all of them together"
        name, hint = f"where{number or ''}", "This column splits the rows into several series"
        menus.append(Choice(name, f"Series: {column}", options=options, hint=hint, wide=True))
        in_use = loaded.built.recipe.where if loaded and loaded.built else ()
        chosen[name] = next((each for each in in_use if each in options), f"{column}={ALL_ROWS}")
    return menus, chosen


def with_series(loaded: Loaded, condition: str) -> tuple[str, ...]:
    """Return the setting `where` after a choice in one of the `series_menus`."""
    column = max((name for name in loaded.splits if condition.startswith(f"{name}=")), key=len)
    before = (loaded.built or loaded.draft).recipe.where
    return (*(each for each in before if not each.startswith(f"{column}=")), condition)


def method_fields(draft: Draft) -> tuple[list[Field], dict[str, Any]]:
    """Return the menu of methods and the options of the chosen one, with their values."""
    names = {name: name for name, each in METHODS.items() if draft.recipe.model in each.models}
    declared, method = METHODS[draft.method].options(), draft.make_method()
    menu = Choice("method", "Method", options=names, hint=draft.title, wide=True)
    chosen = {name: shown(option, getattr(method, name)) for name, option in declared.items()}
    return [menu, *starmap(field_of, declared.items())], {"method": draft.method, **chosen}


def values(recipe: Recipe) -> dict[str, Any]:
    """Return the recipe as the forms show it."""
    held = {name: getattr(recipe, name) for name in SETTINGS}
    for name, setting in SETTINGS.items():
        if setting.type == "names":
            held[name] = join_names(held[name])
        elif setting.type in ("text", "choice"):
            held[name] = held[name] or AUTOMATIC
    return held


def setting_value(name: str, entered: Any) -> Any:
    """Return what a form's entry means in a recipe."""
    if SETTINGS[name].type == "names":
        return split_names(entered)
    return (entered.strip() and entered) or None if isinstance(entered, str) else entered


def _matters(name: str, recipe: Recipe, contents: Contents | None, second: bool) -> bool:
    if contents is None:
        return SETTINGS[name].group != "columns"
    reading = contents.reading
    if name in ("width", "kernel") and second and SECOND_FILE[recipe.model] == "kernel":
        return False
    if SETTINGS[name].group == "allowances":
        return True
    if name == "where":
        return bool(contents.columns)
    if name == "sheet":
        return len(reading.sheets) > 1
    if name in _TEXT_ONLY:
        return reading.format == "text"
    if SETTINGS[name].group == "reading":
        return bool(contents.columns)
    if name == "a" or (name == "y" and recipe.model == "image"):
        return len(contents.variables) > 1
    if name == "frame":
        return reading.frames > 1 or any(np.ndim(v) > 2 for v in contents.variables.values())
    return name != "errors" or len(_names(contents)) > 1


def _names(contents: Contents) -> list[str]:
    if contents.columns:
        return [column.name for column in contents.columns if column.kind != "empty"]
    return [name for name, value in contents.variables.items() if not isinstance(value, tuple)]


def _automatic(name: str, recipe: Recipe, loaded: Loaded | None) -> str:
    """Say what an empty field comes to."""
    if name == "errors" or (name == "width" and recipe.model == "steps"):
        return "none"
    if name in ("kernel", "baseline"):
        usual = (
            "gaussian" if name == "kernel" else "constant" if recipe.model == "image" else "smooth"
        )
        return f"auto: {usual}"
    found = None
    if loaded is not None and getattr(recipe, name) is None:
        found = getattr(loaded.contents.reading, name, None)
        if loaded.built is not None:
            found = {**loaded.built.used, **loaded.built.case.settled}.get(name, found)
            if name == "noise":
                found = f"{np.median(loaded.built.case.problem.noise_std):.4g}"
    return "auto" if found is None else f"auto: {found}"


def _field(name: str, recipe: Recipe, loaded: Loaded | None) -> Field:
    setting, current = SETTINGS[name], getattr(recipe, name)
    label, hint = setting.label, setting.hint[0].upper() + setting.hint[1:]
    label = _LABELS.get((name, recipe.model), label)
    if name == "model":
        return Choice(name, label, options=KINDS, hint=hint, wide=True)
    if setting.type == "flag":
        return Toggle(name, label, False, hint=hint)
    if setting.type == "names":
        empty = "auto" if name == "columns" else "none"
        return Entry(
            name,
            label,
            hint=f"{hint}; with commas between them",
            placeholder=empty,
            wide=name != "missing",
        )
    automatic = _automatic(name, recipe, loaded)
    if setting.type in ("count", "positive"):
        return Number(
            name,
            label,
            low=0,
            integer=setting.type == "count",
            optional=True,
            placeholder=automatic,
            hint=hint,
        )
    options = [choice for choice in setting.choices if choice != "auto"]
    if name == "baseline" and recipe.model == "image":
        options = ["none", "constant"]
    elif loaded is not None and name == "sheet":
        options = list(loaded.contents.reading.sheets)
    elif loaded is not None and setting.group == "columns":
        options = _names(loaded.contents)
        # A lone matrix's columns, and those of a second file, go by number.
        by_number = len(loaded.contents.variables) == 1 or "b" in loaded.draft.files
        options = [] if by_number else options + [ROW_NUMBER] * (name == "time")
    if not 0 < len(options) <= _MOST_OPTIONS:
        return Entry(name, label, hint=hint, placeholder=automatic)
    listed = {option: option for option in (*options, current) if option}
    return Choice(name, label, options={AUTOMATIC: automatic, **listed}, hint=hint)
