"""MATLAB's .mat files, up to version 7."""

from __future__ import annotations

import io
import math
import struct
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from priorpath.data.readers import limits, packed
from priorpath.data.readers.arrays import check_sparse_shape
from priorpath.data.readers.contents import Contents, Reading, listed, quoted

_HEADER = 128
_MATRIX, _COMPRESSED = 14, 15
_DATA_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CELL, _STRUCT, _OBJECT, _SPARSE, _LAST_NUMERIC, _OPAQUE = 1, 2, 3, 5, 15, 17
_COMPLEX = 0x800
_DEEPEST = 20
# What NumPy spends on each entry of a cell array, however small the entry.
_CELL_BYTES = 200


def read_matlab(content: bytes) -> Contents:
    from scipy.io import loadmat, whosmat

    if 0 not in content[:4]:
        _check_version_5(content)
    else:
        for _, shape, kind in whosmat(io.BytesIO(content)):
            if kind == "sparse":
                check_sparse_shape(shape, 0)
            else:
                limits.check_unpacked_size(8 * math.prod(map(int, shape)))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        loaded = loadmat(io.BytesIO(content), simplify_cells=True, spmatrix=False)
    found = dict(_variables({k: v for k, v in loaded.items() if not k.startswith("__")}))
    reading = Reading("MATLAB file")
    if unread := [quoted(name) for name, value in found.items() if value is None]:
        reading.notes.append(
            f"Left out {listed(unread)}: only arrays, names and structs of them are read. "
            "Convert a table with table2array."
        )
    return Contents(reading, variables={k: v for k, v in found.items() if v is not None})


def _variables(loaded: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    from scipy import sparse

    for name, value in loaded.items():
        if isinstance(value, dict):
            yield from _variables(value, f"{prefix}{name}.")
        elif sparse.issparse(value):
            if value.format == "csc":
                value.check_format(full_check=True)
            yield prefix + name, value.tocsc()
        else:
            array = np.asarray(value, dtype=object if isinstance(value, list) else None)
            if array.dtype.kind in "biufc":
                yield prefix + name, array
            elif all(isinstance(item, str) for item in array.flat):
                yield prefix + name, tuple(str(item).strip() for item in array.flat)
            else:
                yield prefix + name, None


def _check_version_5(content: bytes) -> None:
    """Walk the file's elements. SciPy allocates what they declare, and trusts their type codes."""
    order = "<" if content[_HEADER - 2 : _HEADER] == b"IM" else ">"
    elements = list(_elements(memoryview(content)[_HEADER:], order))
    unpacked = 0
    for kind, data in elements:
        if kind == _COMPRESSED:
            unpacked = packed.inflated_size(data, unpacked)
    needed = 0
    for kind, data in elements:
        inner = [(kind, data)]
        if kind == _COMPRESSED:
            inner = list(_elements(memoryview(b"".join(packed.inflate(data))), order))
        for _, matrix in inner:
            needed = _measure(matrix, order, needed, 0)


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    place = 0
    while place + 8 <= len(data):
        kind, size = struct.unpack_from(order + "II", data, place)
        if kind >> 16:  # A small element keeps its data within the tag.
            yield kind & 0xFFFF, data[place + 4 : place + 4 + min(kind >> 16, 4)]
            place += 8
            continue
        if kind not in _DATA_TYPES | {_MATRIX, _COMPRESSED} or place + 8 + size > len(data):
            raise EOFError("a variable is cut short")
        yield kind, data[place + 8 : place + 8 + size]
        place += 8 + size + (0 if kind == _COMPRESSED else -size % 8)


def _measure(matrix: memoryview, order: str, needed: int, depth: int) -> int:
    """Add the bytes that one variable will take to `needed`."""
    if not matrix:
        return needed
    parts = _elements(matrix, order)
    (flags,) = struct.unpack_from(order + "I", next(parts)[1])
    group = flags & 0xFF
    nested = group in (_CELL, _STRUCT, _OBJECT) or group > _LAST_NUMERIC
    if group != _OPAQUE:
        shape = np.frombuffer(next(parts)[1][:256], order + "u4").tolist()
        if group == _SPARSE:
            check_sparse_shape(shape, 0)
        else:
            needed += math.prod(shape) * (_CELL_BYTES if nested else 8)
    limits.check_unpacked_size(needed)
    count = 0
    for kind, data in parts:
        count += 1
        if kind == _MATRIX and nested and depth < _DEEPEST:
            needed = _measure(data, order, needed + _CELL_BYTES, depth + 1)
        elif kind not in _DATA_TYPES:
            raise EOFError("a variable has an unknown type")
    # The name, the values, any imaginary parts, and a sparse matrix's two lists of indices.
    if not nested and count < 2 + bool(flags & _COMPLEX) + 2 * (group == _SPARSE):
        raise EOFError("a variable is cut short")
    return needed
