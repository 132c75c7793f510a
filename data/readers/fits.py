"""FITS images, spectra and tables."""

from __future__ import annotations

import io
import math
import warnings
from collections.abc import Sequence
from itertools import islice
from typing import Any

import numpy as np

from priorpath.data.readers import limits
from priorpath.data.readers.contents import Contents, Reading, listed, quoted
from priorpath.data.readers.extra import require
from priorpath.data.readers.images import choose_frame
from priorpath.data.readers.memory import table_of
from priorpath.data.readers.names import find_name, tidy
from priorpath.data.recipe import Recipe

_MOST_PARTS = 1000
_AXES = {"WAVE": "wavelength", "AWAV": "wavelength", "FREQ": "frequency", "ENER": "energy"}


def read_fits(content: bytes, recipe: Recipe) -> Contents:
    """Read one header-data unit: the first that holds data, or the one that `sheet` names."""
    require("astropy", "FITS file")
    from astropy.io import fits

    with warnings.catch_warnings():
        # astropy warns of cards that break the standard, which most real files have.
        warnings.simplefilter("ignore")
        with fits.open(io.BytesIO(content), memmap=False, uint=False) as file:
            reading = Reading("FITS file")
            unit = _choose_unit(list(islice(file, _MOST_PARTS)), recipe, reading)
            if not isinstance(unit, fits.CompImageHDU):
                limits.check_unpacked_size(unit.size)
                if unit.fileinfo()["datLoc"] + unit.size > len(content):
                    raise EOFError("it is shorter than its header says")
            if unit.is_image:
                return _read_image(unit, recipe, reading)
            return _read_table(unit, recipe, reading)


def _choose_unit(units: Sequence[Any], recipe: Recipe, reading: Reading) -> Any:
    def holds_data(unit: Any) -> bool:
        if unit.is_image:
            return math.prod(unit.shape) > 1
        return unit.header.get("TFIELDS", 0) > 0 and unit.header.get("NAXIS2", 0) > 0

    named: dict[str, Any] = {}
    for unit in filter(holds_data, units):
        name = tidy(unit.name) or "unnamed"
        named[f"{name} ({len(named) + 1})" if name in named else name] = unit
    if not named:
        raise ValueError("The FITS file has no image or table, only headers or random groups.")
    reading.sheets = names = tuple(named)
    if recipe.sheet is not None:
        reading.sheet = names[find_name(recipe.sheet, names, "extension", "--sheet")]
    else:
        reading.sheet = names[0]
        if others := [quoted(name) for name in names if name != reading.sheet]:
            reading.notes.append(
                f"Extension {quoted(reading.sheet)} was read. For {listed(others)}, set --sheet."
            )
    return named[reading.sheet]


def _read_image(unit: Any, recipe: Recipe, reading: Reading) -> Contents:
    shape = unit.shape
    long = [axis for axis, side in enumerate(shape) if side > 1]
    limits.check_unpacked_size(8 * math.prod(getattr(unit, "tile_shape", ())))
    if len(long) == 1:
        reading.format = "FITS spectrum"
        limits.check_count(math.prod(shape), limits.ROWS, "rows")
        values = np.ravel(unit.data)
        axis = _axis(unit.header, len(shape) - long[0], values.size)
        return table_of(
            [*axis, (_with_unit("flux", unit.header.get("BUNIT")), values)], recipe, reading
        )
    reading.format = "FITS image"
    limits.check_count(shape[long[-2]] * shape[long[-1]], limits.PIXELS, "pixels")
    stack = shape[: long[-2]]
    reading.frames = math.prod(stack)
    place = np.unravel_index(choose_frame(recipe.frame, reading.frames, reading.notes), stack)
    pixels = unit.section[tuple(map(int, place))] if stack else unit.data
    return Contents(reading, variables={"image": np.array(pixels, dtype=float).squeeze()})


def _axis(header: Any, number: int, size: int) -> list[tuple[str, np.ndarray]]:
    """Return a spectrum's axis, if the header gives a linear or logarithmic one."""
    start = header.get(f"CRVAL{number}")
    step = header.get(f"CD{number}_{number}") or header.get(f"CDELT{number}")
    kind = str(header.get(f"CTYPE{number}", "")).upper()
    if start is None or not step or (kind[4:5] == "-" and kind[5:] != "LOG"):
        return []
    if f"CD{number}_{number}" not in header:
        step *= header.get(f"PC{number}_{number}", 1)
    offsets = step * (np.arange(1, size + 1) - header.get(f"CRPIX{number}", 1))
    values = start * np.exp(offsets / start) if kind.endswith("-LOG") else start + offsets
    if header.get("DC-FLAG") == 1:  # IRAF's mark for an axis in powers of ten.
        values = 10**values
    return [(_with_unit(_AXES.get(kind[:4], "x"), header.get(f"CUNIT{number}")), values)]


def _with_unit(name: str, unit: object) -> str:
    plain = str(unit or "").translate(str.maketrans("", "", "()[]")).strip()
    return f"{name} ({plain})" if plain else name


def _read_table(unit: Any, recipe: Recipe, reading: Reading) -> Contents:
    reading.format = "FITS table"
    rows = unit.header["NAXIS2"]
    limits.check_table(rows, unit.header["TFIELDS"])
    arrays = {}
    for column in unit.columns:
        # Each row of a column of variable length may point at the whole of the file's heap.
        if rows == 1 or not getattr(column.format, "p_format", None):
            values = unit.data[column.name]
            values = np.ravel(values[0]) if rows == 1 else np.asarray(values)
            values = values.astype(values.dtype.newbyteorder("="))
            if values.dtype.kind in "iu" and isinstance(column.null, int):
                values = np.where(values == column.null + (column.bzero or 0), np.nan, values)
            arrays[column.name] = values
    # Archives store a spectrum as a single row of long arrays.
    length = max((values.size for values in arrays.values()), default=0) if rows == 1 else rows
    kept = {name: values.ravel() for name, values in arrays.items() if values.size == length}
    if left_out := [quoted(name) for name in unit.columns.names if name not in kept]:
        reading.notes.append(f"Left out {listed(left_out)}: not one value for each row.")
    limits.check_table(length, len(kept))
    return table_of(kept, recipe, reading)
