"""Telling a file's format from its content, and reading it."""

from __future__ import annotations

import traceback
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from priorpath.data.geometry import Kind
from priorpath.data.readers import arrays, images, limits, packed
from priorpath.data.readers.contents import Contents, Corrected, Reading, printable
from priorpath.data.readers.delimited import split_text
from priorpath.data.readers.encoding import decode
from priorpath.data.readers.fits import read_fits
from priorpath.data.readers.hdf5 import is_hdf5, read_hdf5
from priorpath.data.readers.jcamp import is_jcamp, read_jcamp
from priorpath.data.readers.matlab import read_matlab
from priorpath.data.readers.parquet import read_parquet
from priorpath.data.readers.tables import build_table
from priorpath.data.readers.upload import Upload
from priorpath.data.readers.workbook import read_workbook
from priorpath.data.readers.wrapped import read_wrapped
from priorpath.data.recipe import SERIES, SETTINGS, Recipe

_FOREIGN = {
    b"%PDF": "a PDF. Copy the table into a spreadsheet and save it as CSV",
    b"ARROW1": "an Arrow or Feather file. Save it as Parquet or CSV",
    b"\x0e\x03\x13\x01": "an HDF4 file. Convert it to HDF5",
    **dict.fromkeys((b"CDF\1", b"CDF\2"), "a classic netCDF file. Convert it to netCDF-4"),
    **dict.fromkeys(
        (b"RAW1.01", b"RAW2\0", b"RAW4.00"), "a Bruker RAW file. Export the scan as two columns"
    ),
    **{
        bytes([0x80, protocol]): "a pickle, which is never loaded because it could run code. "
        "Save the data as NPZ or CSV"
        for protocol in range(2, 6)
    },
}
_TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


def reading_part(recipe: Recipe) -> Recipe:
    """Return a recipe that reads files as this one does, for use as a key."""
    kept = {name: getattr(recipe, name) for name, s in SETTINGS.items() if s.group == "reading"}
    # Only a series may run on from line to line.
    model: Kind = "steps" if recipe.model in SERIES else "matrix"
    return Recipe(model, **kept, frame=recipe.frame, columns=_accented_names(recipe))


def _accented_names(recipe: Recipe) -> tuple[str, ...]:
    names = (recipe.y, recipe.time, recipe.b, *recipe.columns[:10], *recipe.exclude[:10])
    return tuple(name for name in names if name and not name.isascii())


def read(upload: Upload, recipe: Recipe | None = None) -> Contents:
    """Read a file of any known format. The content decides the format, not the name."""
    recipe = recipe or Recipe()
    with _as_value_error():
        name, content = _unwrapped(upload.name, upload.content)
        contents = _read_binary(name, content, recipe)
    contents = contents or _read_text(content, recipe)
    if not contents.columns and not contents.variables:
        raise ValueError(" ".join(["The file holds no arrays.", *contents.reading.notes]))
    return contents


@contextmanager
def _as_value_error() -> Iterator[None]:
    """Give one message for a damaged file: the libraries raise a dozen kinds of error on one."""
    try:
        yield
    except Exception as error:
        origin = Path(traceback.extract_tb(error.__traceback__)[-1].filename)
        if type(error) is ValueError and origin.parent == Path(__file__).parent:
            raise
        cause = printable(str(error))[:120].rstrip(". ") or type(error).__name__
        raise ValueError(f"The file is damaged or incomplete ({cause}). Save it again.") from error


def _unwrapped(name: str, content: bytes) -> tuple[str, bytes]:
    """Take off a gzip wrapper, or a zip archive that holds a single file."""
    if content.startswith(b"\x1f\x8b"):
        limits.check_file_size(packed.inflated_size(content, window=packed.GZIP))
        return name.removesuffix(".gz"), b"".join(packed.inflate(content, packed.GZIP))
    if content.startswith(b"PK\x03\x04") and name.lower().endswith(".zip"):
        archive = packed.open_zip(content)
        members = [
            m for m in archive.infolist() if not (m.is_dir() or m.filename.startswith("__MACOSX"))
        ]
        if len(members) == 1:
            limits.check_file_size(members[0].file_size)
            return members[0].filename, archive.read(members[0])
    return name, content


def _read_binary(name: str, content: bytes, recipe: Recipe) -> Contents | None:
    for start, what in _FOREIGN.items():
        if content.startswith(start):
            raise ValueError(f"This is {what}.")
    if content.startswith(b"\x93NUMPY"):
        return arrays.read_npy(content)
    if content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _read_archive(packed.open_zip(content), content, recipe)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        return read_workbook(content, recipe, "Excel 97 workbook")
    if is_hdf5(content) or content.startswith(b"MATLAB 7.3 MAT"):
        return read_hdf5(content, recipe)
    # A text may begin with a column called PAR1.
    if content.startswith(b"PAR1") and b"\0" in content[:1000]:
        return read_parquet(content, recipe)
    if content.startswith(b"SIMPLE  ="):
        return read_fits(content, recipe)
    if content.startswith(b"\x89PNG"):
        return images.read_picture(content, "PNG")
    if content.startswith(b"\xff\xd8\xff"):
        return images.read_picture(content, "JPEG")
    if content.startswith(_TIFF):
        return images.read_tiff(content, recipe.frame)
    # Version 4 of MATLAB's format has no signature.
    version_4 = name.lower().endswith(".mat") and content[:4].count(0) >= 2
    if content[124:128] in (b"\0\1IM", b"\1\0MI") or version_4:
        return read_matlab(content)
    if content.startswith(b"MATLAB 5.0 MAT"):
        raise EOFError("its header is cut short")
    return None


def _read_archive(archive: zipfile.ZipFile, content: bytes, recipe: Recipe) -> Contents:
    names = archive.namelist()
    if any(name.startswith("xl/") for name in names):
        return read_workbook(content, recipe, "Excel workbook", archive)
    if "content.xml" in names and "mimetype" in names:
        return read_workbook(content, recipe, "OpenDocument workbook")
    if any(name.endswith(".npy") for name in names):
        return arrays.read_npz(archive)
    raise ValueError(
        "This archive is neither a workbook nor an NPZ file. Unpack it, or save the table "
        "as xlsx or CSV."
    )


def _read_text(content: bytes, recipe: Recipe) -> Contents:
    reading = Reading("text")
    text = decode(content, recipe.encoding, _accented_names(recipe), reading)
    start = text[:1000].lstrip().lower()
    if not text or text.isspace():
        raise ValueError("The file is empty.")
    if start.startswith("%%matrixmarket"):
        with _as_value_error():
            return arrays.read_matrix_market(text, reading)
    if is_jcamp(text):
        try:
            with _as_value_error():
                return read_jcamp(text, recipe, reading)
        except ValueError as error:
            if recipe.version > 1:
                raise
            # What was saved is never refused, and its lines of numbers can still be read as such.
            reading = Reading("text", reading.encoding, warnings=[Corrected(error)])
    if start.startswith(("{", "[{", "[[", "<?xml", "<!doctype", "<html")):
        raise ValueError("This looks like JSON, XML or HTML, not a table. Save the data as CSV.")
    if start.startswith("# created by octave"):
        raise ValueError("This is Octave's text format. In Octave, save it again with save -v7.")
    rows, comments = split_text(text, recipe, reading)
    series = read_wrapped(rows, comments, recipe, reading)
    return series or build_table(rows, comments, recipe, reading)
