"""HDF5 files, and with them netCDF-4 and MATLAB 7.3."""

from __future__ import annotations

from collections import Counter
from typing import Any

import numpy as np

from priorpath.data.readers import confined, limits
from priorpath.data.readers.arrays import check_sparse_shape, flattened
from priorpath.data.readers.contents import Contents, Reading, listed, quoted
from priorpath.data.readers.extra import require
from priorpath.data.readers.memory import table_of
from priorpath.data.recipe import Recipe

SIGNATURE = b"\x89HDF\r\n\x1a\n"
WHOLE_FILE = "/"


def is_hdf5(content: bytes) -> bool:
    """Look for the signature at the start, or after a block of the user's own as in MATLAB's."""
    return any(content.startswith(SIGNATURE, start) for start in (0, 512, 1024, 2048, 4096))


def read_hdf5(content: bytes, recipe: Recipe) -> Contents:
    """Read every array, or those of the group that `sheet` names."""
    matlab = content.startswith(b"MATLAB")
    reading = Reading("MATLAB 7.3 file" if matlab else "HDF5 file")
    require("h5py", reading.format)
    within = None if recipe.sheet in (None, WHOLE_FILE) else recipe.sheet
    reply, output = confined.ask(
        "hdf5", content, matlab=matlab, within=within, most_bytes=limits.UNPACKED_BYTES
    )
    groups = listed(map(quoted, reply["groups"]))
    if reply["bytes"] > limits.UNPACKED_BYTES:
        raise ValueError(
            f"The arrays take more than the limit of {limits.UNPACKED_BYTES // limits.MEGABYTE} "
            "MB. Name one array or group with --sheet, or save only the part that you need."
        )
    if within and not reply["read"]:
        raise ValueError(
            f"The file has no arrays under {quoted(within)} (for --sheet). "
            + (f"Its groups are {groups}." if groups else "It has no groups.")
        )
    if len(reply["groups"]) > 1 and not matlab:
        reading.sheets, reading.sheet = (WHOLE_FILE, *reply["groups"]), within or WHOLE_FILE
    if reply["outside"]:
        reading.notes.append(
            f"Left out {listed(map(quoted, reply['outside']))}: links to other files, external "
            "storage and virtual data sets are never followed. Copy the data into this file."
        )
    if reply["unread"]:
        reading.notes.append(
            f"Left out {listed(map(quoted, reply['unread']))}: only numbers and names are read."
        )
    arrays = {path: np.load(output, allow_pickle=False) for path in reply["read"]}
    if matlab:
        return Contents(reading, variables=_matlab_variables(arrays, reply["read"]))
    if len(arrays) == 1 and (table := next(iter(arrays.values()))).dtype.names:
        return table_of({name: table[name] for name in table.dtype.names}, recipe, reading)
    # An array goes by its own name, unless another group has one of that name too.
    own = {path: path.rpartition("/")[2] for path in arrays}
    counts = Counter(own.values())
    named = {own[path] if counts[own[path]] == 1 else path: a for path, a in arrays.items()}
    return Contents(reading, variables=flattened(named))


def _matlab_variables(arrays: dict[str, np.ndarray], sparse_rows: dict[str, int]) -> dict[str, Any]:
    from scipy import sparse

    variables = flattened({path: a for path, a in arrays.items() if sparse_rows[path] < 0})
    for path, starts in arrays.items():
        name, _, part = path.rpartition("/")
        if sparse_rows[path] >= 0 and part == "jc":
            values, rows = (np.ravel(arrays.get(f"{name}/{p}", ())) for p in ("data", "ir"))
            shape = sparse_rows[path], starts.size - 1
            check_sparse_shape(shape, values.size)
            matrix = sparse.csc_array((values, rows.astype(int), starts.astype(int)), shape)
            matrix.check_format(full_check=True)
            variables[name] = matrix
    return {path.replace("/", "."): value for path, value in variables.items()}
