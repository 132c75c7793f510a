"""An HDF5 file's arrays, through h5py. Nothing that lies outside the file is opened."""

import io
import math
from collections.abc import Iterator
from typing import Any

import h5py
import numpy as np

_MOST_OBJECTS = 10_000
_LONGEST_LIST = 200_000
_MATLAB_NUMBERS = {
    "double", "single", "logical", *(f"{u}int{bits}" for u in ("", "u") for bits in (8, 16, 32, 64))
}  # fmt: skip


def answer(
    content: bytes, output: io.BytesIO, matlab: bool, within: str | None, most_bytes: int
) -> dict[str, Any]:
    """Describe each data set, and write the arrays in that order unless they are too large."""
    outside: list[str] = []
    with h5py.File(io.BytesIO(content), "r") as file:
        found = dict(_data_sets(file, "", {file.id}, outside, matlab))
        places = sorted({path.rpartition("/")[0] for path in found} - {""})
        if within is not None:
            found = {p: d for p, d in found.items() if f"{p}/".startswith(within.strip("/") + "/")}
        reply: dict[str, Any] = {"groups": places, "outside": outside, "read": {}, "unread": []}
        reply["bytes"] = sum(map(_size, found.values()))
        for path, data in found.items() if reply["bytes"] <= most_bytes else ():
            array = _matlab_array(data) if matlab else _array(data)
            if array is None:
                reply["unread"].append(path)
            else:
                reply["read"][path] = int(data.parent.attrs.get("MATLAB_sparse", -1))
                np.save(output, array, allow_pickle=False)
    return reply


def _data_sets(
    group: Any, prefix: str, seen: set[Any], outside: list[str], matlab: bool
) -> Iterator[tuple[str, Any]]:
    for name in group:
        link, path = group.get(name, getlink=True), f"{prefix}{name}"
        if len(seen) + len(outside) > _MOST_OBJECTS:
            raise ValueError(f"it has more than the limit of {_MOST_OBJECTS:,} groups and arrays")
        # A soft link may lead through an external one. What it names in this file is found anyway.
        if isinstance(link, h5py.ExternalLink):
            outside.append(path)
        if not isinstance(link, h5py.HardLink) or (matlab and name in ("#refs#", "#subsystem#")):
            continue
        member = group[name]
        if member.id in seen:
            continue
        seen.add(member.id)
        if isinstance(member, h5py.Group):
            yield from _data_sets(member, path + "/", seen, outside, matlab)
        elif _lies_outside(member):
            outside.append(path)
        elif isinstance(member, h5py.Dataset) and member.shape is not None:
            yield path, member


def _lies_outside(data: Any) -> bool:
    return isinstance(data, h5py.Dataset) and bool(data.is_virtual or data.external)


def _size(data: Any) -> int:
    """Return the bytes of an array as doubles, or of one of its chunks if that is larger."""
    count = max(math.prod(data.shape), math.prod(data.chunks or ()))
    return count * max(data.dtype.itemsize, 8 * len(data.dtype.names or "1"))


def _text(values: Any) -> np.ndarray:
    cells = [v.decode("utf-8", "replace") if isinstance(v, bytes) else str(v) for v in values]
    return np.array([cell[:300] for cell in cells], dtype=str)


def _array(data: Any) -> np.ndarray | None:
    if h5py.check_string_dtype(data.dtype):
        return _text(np.ravel(data[()])) if data.size <= _LONGEST_LIST else None
    if names := data.dtype.names:
        kinds = {name: data.dtype[name] for name in names}
        texts = [name for name, kind in kinds.items() if h5py.check_string_dtype(kind)]
        kept = [name for name in names if name in texts or kinds[name].kind in "biufc"]
        if not kept:
            return None
        rows = np.ravel(data.fields(kept)[()])
        fields = [_text(rows[name]) if name in texts else _bare(rows[name]) for name in kept]
        return np.rec.fromarrays(fields, [(n, f.dtype) for n, f in zip(kept, fields, strict=True)])
    if data.dtype.base.kind not in "biufc":
        return None
    return _unpacked(_bare(data[()]), data.attrs)


def _bare(values: Any) -> np.ndarray:
    """Drop what h5py attaches to a type, such as an enumeration's names."""
    array = np.asarray(values)
    return array.view(np.dtype(array.dtype.str))


def _unpacked(array: np.ndarray, attributes: Any) -> np.ndarray:
    """Apply netCDF's marks for missing values, and its scale and offset."""

    def number(name: str) -> Any:
        value = np.ravel(attributes.get(name, ()))
        return value[0] if value.size and value.dtype.kind in "iuf" else None

    marks = [mark for mark in map(number, ("_FillValue", "missing_value")) if mark is not None]
    scale, offset = number("scale_factor"), number("add_offset")
    if not marks and scale is None and offset is None:
        return array
    values = array * np.float64(1 if scale is None else scale) + (offset or 0)
    return np.where(np.isin(array, marks), np.nan, values)


def _matlab_class(data: Any) -> str:
    name = data.attrs.get("MATLAB_class", "")
    return name.decode() if isinstance(name, bytes) else str(name)


def _matlab_array(data: Any) -> np.ndarray | None:
    """Return a variable with its axes in MATLAB's order, or a part of a sparse matrix."""
    kind = _matlab_class(data)
    if data.attrs.get("MATLAB_empty"):
        return None
    if kind == "char":
        rows = np.atleast_2d(data[()].T).astype("<u2")
        return _text(row.tobytes().decode("utf-16-le", "replace") for row in rows)
    if kind == "cell" and data.size <= _MOST_OBJECTS:
        cells = [data.file[reference] for reference in data[()].ravel()]
        if any(_lies_outside(c) or _matlab_class(c) != "char" or c.size > 1000 for c in cells):
            return None
        return _text("" if (text := _matlab_array(c)) is None else text[0] for c in cells)
    if kind not in _MATLAB_NUMBERS and "MATLAB_sparse" not in data.parent.attrs:
        return None
    array = data[()]
    return (array["real"] + 1j * array["imag"] if data.dtype.names else _bare(array)).T.squeeze()
