"""Whatever a script passes as data and options, as the files and the recipe that a reader takes."""

from __future__ import annotations

import os
import sys
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from priorpath.data.geometry import GEOMETRIES, Kind
from priorpath.data.models.inputs import measured, measured_vector, shape_of
from priorpath.data.models.operator import case_of, operator_case
from priorpath.data.readers.cases import Built, build_case
from priorpath.data.readers.contents import Column, Contents, Reading, listed
from priorpath.data.readers.files import read
from priorpath.data.readers.guess import guess_model
from priorpath.data.readers.memory import table_of
from priorpath.data.readers.names import split_names
from priorpath.data.readers.upload import Upload
from priorpath.data.readers.variables import as_table, is_matrix
from priorpath.data.recipe import SECOND_FILE, SETTINGS, Recipe

__all__ = ["FILE_OPTIONS", "Source", "as_setting", "case_of"]

FILE_OPTIONS = {"kernel_file": "kernel", "b_file": "b"}
"""The options that give a second file, with its role."""
_SIGNS = {
    "delimiter": {
        ",": "comma",
        ";": "semicolon",
        "\t": "tab",
        "\\t": "tab",
        "|": "bar",
        " ": "space",
    },
    "decimal": {".": "point", ",": "comma"},
}
_ARRAY_OPTIONS = ("y", "time", "b", "errors", "noise", "kernel")


class Source:
    """Data with the options that say how to read them. Nothing is read until it is needed."""

    def __init__(self, data: Any, options: Mapping[str, Any]) -> None:
        self._data: Any = Upload.from_path(data) if isinstance(data, str | os.PathLike) else data
        self._options = {name: value for name, value in options.items() if name in SETTINGS}
        self._arrays = {
            name: self._options.pop(name)
            for name in _ARRAY_OPTIONS
            if name in options and shape_of(name, options[name])
        }
        self._files = {role: options[n] for n, role in FILE_OPTIONS.items() if n in options}
        if "kernel" in self._arrays:
            self._files["kernel"] = self._arrays.pop("kernel")
        if "noise" in self._arrays:
            self._arrays["errors"] = self._arrays.pop("noise")

    def guess(self, usual: str | None) -> str:
        """Return the kind of problem that the options point to, else the `usual`, else the data."""
        if "b" in {*self._options, *self._arrays, *self._files} or _is_operator(self._data):
            return "matrix"
        if usual is not None:
            return usual
        if "y" in self._arrays and len(np.shape(self._data)) == 2:
            return "regression"
        return guess_model(self._contents)

    def recipe(self, model: Kind) -> Recipe:
        """Return the settings as a recipe. One that the model has no use for is refused."""
        given = {name: as_setting(name, value) for name, value in self._options.items()}
        if model == "matrix" and "y" in given:
            given.setdefault("b", given.pop("y"))
        # A response and b are one thing, and a matrix or an image takes an array of σ.
        is_series = GEOMETRIES[model].is_series
        arrays = [name for name in self._arrays if is_series or name == "time"]
        for name in (*given, *arrays):
            if model not in SETTINGS[name].models:
                models = listed(SETTINGS[name].models)
                raise ValueError(f"--{name} is for --model {models}, not {model}.")
        for role in self._files.keys() - {SECOND_FILE[model]}:
            raise ValueError(f"--model {model} has no use for --{role}-file.")
        return Recipe(model, **given)

    def build(self, recipe: Recipe) -> Built:
        """Make the problem."""
        files = {role: _second_file(file) for role, file in self._files.items()}
        arrays = dict(self._arrays)
        if _is_operator(self._data):
            return _operator_problem(self._data, arrays, recipe)
        contents = self._contents
        if GEOMETRIES[recipe.model].is_series:
            contents, recipe = self._series(contents, arrays, recipe)
        elif GEOMETRIES[recipe.model].is_table:
            if len(names := arrays.keys() & {"y", "b"}) + ("b" in files) > 1:
                raise ValueError("Give the response in one way only: y, b or b_file.")
            for name in names:
                files["b"] = table_of([(_name(arrays[name], name), _flat(name, arrays[name]))])
        elif arrays.keys() & {"y", "b"}:
            raise ValueError("An image is fitted by itself. Leave out y and b.")
        title = self._data.name if isinstance(self._data, Upload) else _name(self._data, "data")
        files["data"] = contents
        noise = {"noise_std": arrays["errors"]} if "errors" in arrays else {}
        return build_case(files, recipe, title=title, **noise)

    @cached_property
    def _contents(self) -> Contents:
        data = self._data
        reading = Recipe(**{name: as_setting(name, v) for name, v in self._options.items()})
        if isinstance(data, Upload):
            return read(data, reading)
        if _is_pandas(data, "DataFrame"):
            return table_of(data.items(), reading, "DataFrame")
        if _is_pandas(data, "Series"):
            return table_of([(_name(data, ""), data)], reading, "Series")
        if isinstance(data, Mapping):
            return table_of(data, reading)
        return _array_contents(data, "data")

    def _series(
        self, contents: Contents, arrays: Mapping[str, Any], recipe: Recipe
    ) -> tuple[Contents, Recipe]:
        """Put the arrays that were given, and an index that is an axis, beside the data."""
        beside = {name: arrays[name] for name in ("time", "y") if name in arrays}
        index = self._data.index if _is_pandas(self._data, "Series", "DataFrame") else None
        if index is not None and recipe.time in (None, index.name):
            beside = ({"time": index} if _is_axis(index, self._data.ndim == 1) else {}) | beside
        if not beside:
            return contents, recipe
        columns: list[Column] = list(as_table(contents, recipe.y, contents.reading.notes))
        # With y as an array, a lone column of data is its axis, as in plot(x, y).
        lone = "time" if "y" in beside else "y"
        chosen = {lone: columns[0].name} if len(columns) == 1 and lone not in beside else {}
        for setting, values in beside.items():
            name = _name(values, setting)
            while name in (column.name for column in columns):
                name += "'"
            (column,) = table_of([(name, _flat(setting, values))], recipe).columns
            if len(column.values) != len(columns[0].values):
                raise ValueError(
                    f"{setting} has {len(column.values):,} values, and the data have "
                    f"{len(columns[0].values):,} rows. It needs one for each."
                )
            columns.insert(0, column)
            if (setting, column.kind) != ("time", "text"):  # Text names the rows, and is no axis.
                chosen[setting] = name
        chosen = {name: value for name, value in chosen.items() if getattr(recipe, name) is None}
        return Contents(contents.reading, tuple(columns)), recipe.replace(**chosen)


def as_setting(name: str, value: Any) -> Any:
    """Return an option as a recipe holds it, from the forms that a script or a shell gives."""
    setting = SETTINGS[name]
    value = value.item() if isinstance(value, np.generic) else value
    if setting.type == "choice":
        if isinstance(value, bool):
            words = ("no", "yes") if "yes" in setting.choices else ("off", "on")
            return words[value]
        return _SIGNS.get(name, {}).get(value, value.lower()) if isinstance(value, str) else value
    if setting.type == "names":
        if isinstance(value, Mapping):
            return tuple(f"{column}={wanted}" for column, wanted in value.items())
        if isinstance(value, str):
            return (value,) if name == "where" else split_names(value)
        return tuple(map(str, value)) if np.iterable(value) else (str(value),)
    return str(value) if setting.type == "text" and type(value) is int else value


def _is_pandas(value: Any, *kinds: str) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, tuple(getattr(pandas, kind) for kind in kinds))


def _is_operator(value: Any) -> bool:
    return isinstance(value, LinearOperator) or hasattr(value, "rmatvec")


def _is_axis(index: Any, of_series: bool) -> bool:
    """Say whether an index is more than row numbers, such as a table keeps when it is filtered."""
    if index.nlevels > 1:
        return False
    if index.name is not None or index.dtype.kind not in "iu":
        return True
    return of_series and not np.array_equal(index, np.arange(len(index)))


def _name(values: Any, otherwise: str) -> str:
    name = values.name if _is_pandas(values, "Series", "Index") else None
    return otherwise if name is None else str(name)


def _flat(name: str, values: Any) -> Any:
    """Return one column of values, with a pandas column's own type kept."""
    if _is_pandas(values, "Series", "Index"):
        return values
    if np.ma.isMaskedArray(values) or np.size(values) != max(np.shape(values)):
        return measured_vector(name, values)
    return np.ravel(values) if np.ndim(values) > 1 else values


def _array_contents(data: Any, what: str) -> Contents:
    if sparse.issparse(data):
        return Contents(Reading("sparse matrix"), variables={"A": sparse.csc_array(data)})
    shape = shape_of(f"The {what}", data)
    if not shape or 0 in shape:
        held = "is empty" if shape else f"is of the type {type(data).__name__}"
        raise ValueError(
            f"The {what} {held}. Give a file's path, a list, an array, a Series or a DataFrame."
        )
    if getattr(getattr(data, "dtype", None), "names", None):
        return table_of({name: data[name] for name in data.dtype.names}, format="array")
    array = measured(f"The {what}", data)
    if not is_matrix(array) and array.shape[0] == array.size:
        return table_of([("", array.ravel())], format="array")
    return Contents(Reading("array"), variables={"array": array})


def _second_file(file: Any) -> Upload | Contents:
    if isinstance(file, str | os.PathLike):
        return Upload.from_path(file)
    return _array_contents(file, "second array")


def _operator_problem(A: Any, arrays: Mapping[str, Any], recipe: Recipe) -> Built:
    b = arrays.get("b", arrays.get("y"))
    if recipe.model != "matrix" or b is None:
        raise ValueError('An operator is fitted as fit(A, "matrix", b=…), with b an array.')
    case = operator_case(aslinearoperator(A), b, arrays.get("errors", recipe.noise))
    contents = Contents(Reading("operator"), variables={"A": A, "b": case.data})
    return Built(replace(case, source="data"), contents, {}, recipe)
