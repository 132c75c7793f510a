"""The settings that turn a user's files into a problem.

Each setting is declared once, with its words and its range. The Data page, the command line and
the check of a saved workspace are all made from these declarations.
"""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, Literal, cast

from priorpath.data.geometry import Kind

RECIPE_VERSION = 2
MODELS: tuple[Kind, ...] = ("steps", "spikes", "regression", "image", "matrix")
SERIES: tuple[Kind, ...] = ("steps", "spikes")
DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "bar": "|", "space": " "}
SECOND_FILE = {
    "steps": "kernel",
    "spikes": "kernel",
    "image": "kernel",
    "matrix": "b",
    "regression": "b",
}
"""The role of the further file that each model can use."""
ROW_NUMBER = "row"
"""The value of `time` that asks for the row number, in a table with no column of that name."""

ALL_ROWS = "*"
"""The value in `where` that keeps a column's series together."""

# A recipe may come from a link, so its size is bounded like any other input.
MOST_CHARACTERS = 300
_MOST_NAMES = 10_000
_MOST_LINES = 10_000_000


@dataclass(frozen=True)
class Setting:
    """How one field of a `Recipe` is shown and checked."""

    label: str
    hint: str
    type: Literal["choice", "text", "names", "count", "positive", "flag"]
    group: Literal["reading", "columns", "model", "allowances"]
    models: tuple[Kind, ...] = MODELS
    choices: tuple[str, ...] = ()


def _setting(*arguments: Any, default: Any = None, **options: Any) -> Any:
    return field(default=default, metadata={"setting": Setting(*arguments, **options)})


def _reading(label: str, hint: str, type: str, *choices: str, default: Any = None) -> Any:
    return _setting(label, hint, type, "reading", choices=choices, default=default)


def _allowance(
    label: str, hint: str, *models: Kind, choices: tuple[str, ...] = ("on", "off")
) -> Any:
    return _setting(label, hint, "choice", "allowances", models, ("auto", *choices))


@dataclass(frozen=True)
class Recipe:
    """How to read the files, and which problem to make of them. None means "work it out".

    The allowances make a model richer. For them None means "leave it out", and "auto" lets the
    data decide; `enriched` asks for that.

    `version` is no setting. It tells that a recipe was saved by a release that misread some files,
    and lasts until the model, or the way of reading the file or picking its columns, is changed.
    """

    version: int = field(default=RECIPE_VERSION, kw_only=True, compare=False, repr=False)

    model: Kind = _setting(  # noqa: RUF009 (a field, with a constant default)
        "Kind of problem", "what is sparse", "choice", "model", choices=MODELS, default="steps"
    )

    encoding: str | None = _reading("Encoding", "such as utf-8, cp1252 or shift_jis", "text")
    delimiter: str | None = _reading("Delimiter", "what separates columns", "choice", *DELIMITERS)
    decimal: str | None = _reading("Decimal mark", "1.5 or 1,5", "choice", "point", "comma")
    skip: int | None = _reading("Lines to skip", "lines above the table and its header", "count")
    footer: int | None = _reading("Footer lines", "non-blank lines below the table", "count")
    header: str | None = _reading(
        "Header", "whether the table's first line names the columns", "choice", "yes", "no"
    )
    dates: str | None = _reading(
        "Dates",
        "how to read a date like 01/02/2024",
        "choice",
        "day-first",
        "month-first",
        "year-first",
    )
    missing: tuple[str, ...] = _reading(
        "Missing values", "further entries that mean 'no value', such as -999", "names", default=()
    )
    sheet: str | None = _reading(
        "Sheet", "a workbook's sheet, a FITS extension, an HDF5 group or a JCAMP-DX block", "text"
    )

    y: str | None = _setting(
        "Values",
        "the column or variable to fit, by name or number from 1",
        "text",
        "columns",
        ("steps", "spikes", "regression", "image"),
    )
    time: str | None = _setting(
        "Time axis",
        f"the column of times or positions, or '{ROW_NUMBER}'",
        "text",
        "columns",
        SERIES,
    )
    columns: tuple[str, ...] = _setting(
        "Predictors", "use only these columns", "names", "columns", ("regression",), default=()
    )
    exclude: tuple[str, ...] = _setting(
        "Leave out",
        "columns that are not predictors",
        "names",
        "columns",
        ("regression",),
        default=(),
    )
    a: str | None = _setting(
        "Matrix A",
        "the variable that holds the matrix",
        "text",
        "columns",
        ("regression", "matrix"),
    )
    b: str | None = _setting(
        "Data b", "the variable or column that holds b", "text", "columns", ("matrix",)
    )
    errors: str | None = _setting(
        "Errors", "a column that holds each row's σ", "text", "columns", (*SERIES, "regression")
    )
    frame: int | None = _setting(
        "Frame", "which image of a stack, from 0", "count", "columns", ("image",)
    )

    noise: float | None = _setting(
        "Noise σ", "the noise's standard deviation, in the data's units", "positive", "model"
    )
    counts: bool = _setting(
        "Counts",
        "the data are counts, so σ = √count",
        "flag",
        "model",
        ("steps", "spikes", "image"),
        default=False,
    )
    kernel: str | None = _setting(
        "Shape",
        "the shape of a peak",
        "choice",
        "model",
        ("spikes",),
        ("gaussian", "lorentzian", "exponential"),
    )
    width: float | None = _setting(
        "Width",
        "full width at half maximum of a peak, blur or PSF, in the axis's units",
        "positive",
        "model",
        ("steps", "spikes", "image"),
    )
    baseline: str | None = _setting(
        "Baseline",
        "what lies under the peaks or the sources",
        "choice",
        "model",
        ("spikes", "image"),
        ("none", "constant", "linear", "smooth"),
    )

    outliers: str | None = _allowance(
        "Outliers", "set gross outliers aside", "steps", "regression", "image"
    )
    correlation: str | None = _allowance(
        "Correlated noise", "allow for noise that neighbouring values share", "steps", "spikes"
    )
    trend: str | None = _allowance(
        "Trend", "allow for a slope or a gentle curve under all the steps", "steps"
    )
    sign: str | None = _allowance(
        "Look for", "which way the peaks point", "spikes", choices=("peaks", "dips", "both")
    )
    clipping: str | None = _allowance(
        "Clipping", "take a flat top at the greatest value as missing data", "image"
    )
    sky: str | None = _allowance("Uneven sky", "let the background slope and curve", "image")

    wrapped: str | None = _reading(
        "Several values a line",
        "whether one series runs on from line to line",
        "choice",
        "yes",
        "no",
    )
    where: tuple[str, ...] = _setting(
        "Only rows where",
        "keep the rows with COLUMN=VALUE, such as one series of a long table",
        "names",
        "columns",
        (*SERIES, "regression"),
        default=(),
    )

    def __post_init__(self) -> None:
        for name, setting in SETTINGS.items():
            value = getattr(self, name)
            if value is not None or _DEFAULTS[name] is not None:
                object.__setattr__(self, name, _checked(name, setting, value))
        for condition in self.where:
            if "=" not in condition[1:]:
                raise ValueError(
                    f"The setting 'where' takes COLUMN=VALUE, such as source=wind, not "
                    f"{condition!r:.40}."
                )

    def replace(self, **changes: Any) -> Recipe:
        """Return a copy with some settings changed."""
        changed = replace(self, **changes)
        if changed._reading() == self._reading():
            return changed
        return replace(changed, version=RECIPE_VERSION)

    def _reading(self) -> list[Any]:
        names = (n for n, setting in SETTINGS.items() if setting.group in ("reading", "columns"))
        return [getattr(self, name) for name in ("model", *names)]

    def allowances(self) -> dict[str, str]:
        """Return the model's allowances that are set, as keywords for its builder."""
        return {name: value for name in self._allowance_names() if (value := getattr(self, name))}

    def enriched(self) -> Recipe:
        """Return the recipe with the data to decide each allowance that is not set."""
        return self.replace(**dict.fromkeys(self._allowance_names(), "auto") | self.allowances())

    def _allowance_names(self) -> list[str]:
        return [
            name
            for name, setting in SETTINGS.items()
            if setting.group == "allowances" and self.model in setting.models
        ]

    def to_json(self) -> dict[str, Any]:
        """Return the model and the settings that are not at their defaults."""
        saved: dict[str, Any] = {"version": self.version, "model": self.model}
        for name, default in _DEFAULTS.items():
            value = getattr(self, name)
            if value != default:
                saved[name] = list(value) if isinstance(value, tuple) else value
        return saved

    @classmethod
    def from_json(cls, saved: object) -> Recipe:
        """Rebuild a recipe from `to_json`'s output, which may have come from anyone."""
        if not isinstance(saved, Mapping):
            raise ValueError("The settings for the data must be a JSON object.")
        settings = dict(saved)
        version = settings.pop("version", RECIPE_VERSION)
        if type(version) is not int or not 1 <= version <= RECIPE_VERSION:
            raise ValueError(
                f"The settings for the data have version {version!r:.20}, and this priorpath "
                f"reads up to version {RECIPE_VERSION}. Try a newer priorpath."
            )
        for name in settings:
            if name not in SETTINGS:
                raise ValueError(f"There is no setting for the data called {name!r:.40}.")
        return cls(**settings, version=version)


_FIELDS = [entry for entry in fields(Recipe) if entry.metadata]
SETTINGS: dict[str, Setting] = {entry.name: entry.metadata["setting"] for entry in _FIELDS}
_DEFAULTS: dict[str, Any] = {entry.name: entry.default for entry in _FIELDS}

_FILE_OPTIONS = {"b-file": "File with b", "kernel-file": "Kernel or PSF file"}


def in_page_words(message: str) -> str:
    """Name the settings in a message as the Data page does, not as the command line does."""

    def label(found: re.Match[str]) -> str:
        name, word = found[1], found[2] or ""
        if name in _FILE_OPTIONS:
            return f"“{_FILE_OPTIONS[name]}”{word}"
        if name not in SETTINGS:
            return found[0]
        setting = SETTINGS[name]
        if word[1:] in setting.choices or (name, word[1:]) == ("time", ROW_NUMBER):
            return f"“{setting.label}:{word}”"
        return f"“{setting.label}”{word}"

    # Where a column splits the table, the page has a menu in place of the field.
    menu = "use the Data page's “Series” menu."
    message = re.sub(r"set --where(?:, such as '.*?'| .*?=VALUE)\.(?= |$)", menu, message)
    message = message.replace(f"give the value {ALL_ROWS}.", "choose “all of them together”.")
    return re.sub(r"(?<![\w'-])--([a-z]+(?:-file)?)( [a-z]+(?:-first)?\b)?", label, message)


def _is_text(value: object) -> bool:
    return isinstance(value, str) and 0 < len(value) <= MOST_CHARACTERS


def _is_positive(value: object) -> bool:
    if isinstance(value, bool) or not isinstance(value, int | float):
        return False
    try:
        return 0 < float(value) < math.inf
    except OverflowError:
        return False


def _checked(name: str, setting: Setting, value: object) -> object:
    match setting.type:
        case "choice":
            if isinstance(value, str) and value in setting.choices:
                return value
            wanted = "one of " + ", ".join(setting.choices)
        case "text":
            if _is_text(value):
                return value
            wanted = f"a text of 1 to {MOST_CHARACTERS} characters"
        case "names":
            listed = isinstance(value, list | tuple) and len(value) <= _MOST_NAMES
            if listed and all(map(_is_text, cast(list[object], value))):
                return tuple(cast(list[str], value))
            wanted = "a list of names"
        case "count":
            if type(value) is int and 0 <= value <= _MOST_LINES:
                return value
            wanted = f"a whole number from 0 to {_MOST_LINES:,}"
        case "positive":
            if _is_positive(value):
                return float(cast(float, value))
            wanted = "a positive number"
        case "flag":
            if isinstance(value, bool):
                return value
            wanted = "true or false"
    raise ValueError(f"The setting '{name}' must be {wanted}, not {value!r:.40}.")
