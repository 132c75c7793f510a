"""NumPy's formats and Matrix Market."""

from __future__ import annotations

import io
import math
import re
import zipfile
from collections.abc import Mapping, Sequence
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from priorpath.data.readers import limits
from priorpath.data.readers.contents import Contents, Reading, listed, quoted

_DOUBLE = 8
_OBJECTS = (
    "holds Python objects, which are not loaded because that could run code. "
    "Save plain arrays, as np.asarray(x, float) makes them."
)


def check_sparse_shape(shape: Sequence[int], entries: int) -> None:
    limits.check_count(shape[0], limits.ROWS, "rows")
    limits.check_count(shape[1], limits.UNKNOWNS, "columns")
    limits.check_unpacked_size(2 * _DOUBLE * entries)


def read_npy(content: bytes) -> Contents:
    size = _size_in_memory(io.BytesIO(content), len(content))
    if size is None:
        raise ValueError(f"The array {_OBJECTS}")
    array = npy.read_array(io.BytesIO(content), allow_pickle=False)
    return Contents(Reading("NumPy array"), variables=flattened({"array": array}))


def read_npz(archive: zipfile.ZipFile) -> Contents:
    reading = Reading("NumPy archive")
    members, refused, total = {}, [], 0
    for member in archive.infolist():
        if member.filename.endswith(".npy"):
            with archive.open(member) as file:
                size = _size_in_memory(file, member.file_size)
            if size is None:
                refused.append(quoted(member.filename[:-4]))
            else:
                members[member.filename[:-4]] = member
                total += size
    limits.check_unpacked_size(total)
    if refused and not members:
        raise ValueError(f"The archive {_OBJECTS}")
    if refused:
        reading.notes.append(f"Left out {listed(refused)}: it {_OBJECTS}")
    arrays = {}
    for name, member in members.items():
        with archive.open(member) as file:
            arrays[name] = npy.read_array(file, allow_pickle=False)
    if {"format", "shape", "data"} <= set(arrays):
        return Contents(reading, variables={"A": _saved_sparse(arrays)})
    return Contents(reading, variables=flattened(arrays))


def _size_in_memory(file: IO[bytes], stored: int) -> int | None:
    """Check an array's header. Return None for an array of objects."""
    version = npy.read_magic(file)
    read_header = npy.read_array_header_1_0 if version == (1, 0) else npy.read_array_header_2_0
    shape, _, dtype = read_header(file)
    if dtype.hasobject:
        return None
    count = math.prod(shape)
    size = count * max(dtype.itemsize, _DOUBLE * len(dtype.names or "1"))
    limits.check_unpacked_size(size)
    if not 0 <= count * dtype.itemsize <= stored:
        raise EOFError("it is shorter than its header says")
    return size


def flattened(arrays: Mapping[str, Any]) -> dict[str, Any]:
    """Make a variable of each field of a record array, and a tuple of each array of text."""
    variables: dict[str, Any] = {}
    for name, array in arrays.items():
        if array.dtype.names:
            prefix = f"{name}." if len(arrays) > 1 else ""
            variables |= flattened({prefix + part: array[part] for part in array.dtype.names})
        elif array.dtype.kind in "US":
            limits.check_count(array.size, limits.ROWS, "names")
            text = np.char.decode(array, "utf-8", "replace") if array.dtype.kind == "S" else array
            variables[name] = tuple(item.strip() for item in text.ravel().tolist())
        elif array.dtype.kind in "biufcM":
            variables[name] = array
    return variables


def _saved_sparse(arrays: Mapping[str, Any]) -> Any:
    """Rebuild what scipy.sparse.save_npz wrote, with its indices checked."""
    from scipy import sparse

    layout = arrays["format"].astype(str).item()
    shape = tuple(map(int, arrays["shape"]))
    check_sparse_shape(shape, arrays["data"].size)
    if layout == "coo":
        places = arrays["coords"] if "coords" in arrays else (arrays["row"], arrays["col"])
        return sparse.coo_array((arrays["data"], tuple(places)), shape).tocsc()
    if layout == "dia":
        return sparse.dia_array((arrays["data"], arrays["offsets"]), shape).tocsc()
    build = {"csr": sparse.csr_array, "csc": sparse.csc_array, "bsr": sparse.bsr_array}[layout]
    matrix = build((arrays["data"], arrays["indices"], arrays["indptr"]), shape)
    matrix.check_format(full_check=True)
    return matrix.tocsc()


def read_matrix_market(text: str, reading: Reading) -> Contents:
    from scipy.io import mmread

    reading.format = "Matrix Market"
    banner, _, rest = text.lstrip().partition("\n")
    words = banner.lower().split()
    if "complex" in words:
        raise ValueError("The matrix is complex. Stack its real and imaginary parts as rows.")
    body = re.sub(r"(?m)^[ \t]*(?:%.*)?\n", "", rest + "\n")
    # SciPy stops at the first odd character of a number, and would read 1,5 or 1.5D3 as 1 or 1.5.
    body = body.replace("D", "E").replace("d", "e")
    if odd := re.search(r"[^-+.\deE\s]|[^\x00-\x7f]", body):
        line = body[body.rfind("\n", 0, odd.start()) + 1 : body.find("\n", odd.start())]
        raise ValueError(
            f"The matrix has the line {quoted(line)}. Matrix Market allows only plain finite "
            "numbers with a decimal point, separated by spaces."
        )
    head, _, first = body[:1000].partition("\n")
    sizes = head.split()
    if len(sizes) != 2 + ("coordinate" in words) or not all(map(str.isdigit, sizes)):
        raise ValueError(f"The line {quoted(head)} should give the matrix's size. Correct it.")
    rows, columns, *stated = map(int, sizes)
    entries = stated[0] if stated else rows * columns
    check_sparse_shape((rows, columns), entries if stated else entries // 2)
    if "pattern" in words:
        if len(first.partition("\n")[0].split()) > 2:
            raise ValueError("The first line says 'pattern', but there are values. Write 'real'.")
        reading.notes.append("The file gives only where the entries are; each was taken as 1.")
    if not entries:
        raise ValueError("The matrix has no entries.")
    header = " ".join(["%%MatrixMarket", *words[1:]]).replace("integer", "real")
    matrix = mmread(io.BytesIO(f"{header}\n{body}".encode()), spmatrix=False)
    return Contents(reading, variables={"A": matrix.tocsc() if stated else matrix})
