import datetime
import io
import struct
import zlib

import numpy as np
import openpyxl
import pytest
import scipy.io
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from PIL import Image
from scipy import sparse

RANDOM = np.random.default_rng(0)
A = RANDOM.normal(size=(12, 4))
B = A[:, 1] * 3 + RANDOM.normal(size=12)
PIXELS = RANDOM.integers(0, 65536, (6, 8)).astype(np.uint16)


def saved(save, *arguments, **options):
    file = io.BytesIO()
    save(file, *arguments, **options)
    return file.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return saved(book.save)


def picture(pixels, format, **options):
    return saved(Image.fromarray(pixels).save, format, **options)


def png_16(pixels, colour_type):
    """Write a PNG from its specification, since Pillow cannot at this depth."""

    def chunk(kind, data):
        return (
            struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))
        )

    header = struct.pack(">IIBBBBB", pixels.shape[1], pixels.shape[0], 16, colour_type, 0, 0, 0)
    rows = zlib.compress(b"".join(b"\0" + row.astype(">u2").tobytes() for row in pixels))
    return (
        b"\x89PNG\r\n\x1a\n" + chunk(b"IHDR", header) + chunk(b"IDAT", rows) + chunk(b"IEND", b"")
    )


B_FILE = {"b": saved(np.savetxt, B)}
SYSTEMS = {
    "npz": (saved(np.savez_compressed, A=A, b=B), None),
    "npz with other names": (saved(np.savez, design=A, measured=B[:, None]), None),
    "mat": (saved(scipy.io.savemat, {"A": A, "b": B, "x": np.ones(4)}), None),
    "compressed mat": (saved(scipy.io.savemat, {"A": A, "b": B}, do_compression=True), None),
    "sparse mat": (saved(scipy.io.savemat, {"A": sparse.csc_array(A), "b": B}), None),
    "mat struct": (saved(scipy.io.savemat, {"Problem": {"A": A, "b": B, "name": "x"}}), None),
    "npy": (saved(np.save, np.asfortranarray(A).astype(">f8")), {"b": saved(np.save, B)}),
    "sparse npz": (saved(sparse.save_npz, sparse.csr_array(A)), B_FILE),
    "coo npz": (saved(sparse.save_npz, sparse.coo_array(A)), B_FILE),
    "mtx": (saved(scipy.io.mmwrite, sparse.coo_array(A)), B_FILE),
    "dense mtx": (saved(scipy.io.mmwrite, A), {"b": saved(scipy.io.mmwrite, B[:, None])}),
    "text": (saved(np.savetxt, A), B_FILE),
    "table": (saved(np.savetxt, np.c_[A, B], delimiter=",", header="p,q,r,s,B"), None),
}
OPAQUE = np.full_like(PIXELS, 65535)
IMAGES = {
    "png": picture(PIXELS, "PNG"),
    "colour png": png_16(np.dstack([PIXELS] * 3), 2),
    "colour png with alpha": png_16(np.dstack([PIXELS] * 3 + [OPAQUE]), 6),
    "grey png with alpha": png_16(np.dstack([PIXELS, OPAQUE]), 4),
    "tiff": saved(tifffile.imwrite, PIXELS, byteorder=">"),
    "float tiff": saved(tifffile.imwrite, PIXELS.astype(float), compression="zlib"),
    "colour tiff": saved(
        tifffile.imwrite, np.stack([PIXELS] * 3), photometric="rgb", planarconfig="separate"
    ),
    "LZW tiff": picture(PIXELS, "TIFF", compression="tiff_lzw"),
    "npy": saved(np.save, PIXELS),
    "mat": saved(scipy.io.savemat, {"picture": PIXELS}),
    "text": saved(np.savetxt, PIXELS, fmt="%d", delimiter=","),
}
SERIES = {
    "npy": saved(np.save, B),
    "npy of columns": saved(np.save, np.c_[np.arange(12) / 2, B]),
    "npy of rows": saved(np.save, np.stack([np.arange(12) / 2, B])),
    "records": saved(np.save, np.rec.fromarrays([B, np.arange(12)], names="level,time")),
    "npz": saved(np.savez, t=np.arange(12).astype("datetime64[D]"), level=B, gain=2.0),
    "mat": saved(scipy.io.savemat, {"level": B, "t": np.arange(12)}),
    "mat 4": saved(scipy.io.savemat, {"level": B}, format="4"),
    "xlsx": workbook(
        Cover=[["Read me"]], Data=[["Title"], [], [None, "level"], *([None, v] for v in B)]
    ),
}


@pytest.mark.parametrize("format", SYSTEMS)
def test_a_matrix_and_its_data_come_back_exactly(built, format):
    problem = built(*SYSTEMS[format], model="matrix").case.problem
    assert_array_equal(problem.A @ np.eye(4), A)
    assert_array_equal(problem.b, B)


@pytest.mark.parametrize("format", IMAGES)
def test_an_image_keeps_all_sixteen_bits(built, format):
    case = built(IMAGES[format], model="image", width=1.5).case
    assert_array_equal(case.data.reshape(case.data_shape), PIXELS)


@pytest.mark.parametrize("format", SERIES)
def test_a_series_needs_no_option_in_any_format(built, format):
    assert built(SERIES[format], name="data.mat").case.data == pytest.approx(B, rel=1e-14)


@pytest.mark.parametrize(
    "save", [np.save, lambda f, a: tifffile.imwrite(f, a, photometric="minisblack")]
)
def test_a_stack_gives_the_frame_that_is_asked_for(built, save):
    stack = saved(save, np.stack([PIXELS // 2, PIXELS, PIXELS // 3]))
    assert_array_equal(built(stack, model="image", frame=1, width=2).case.data, PIXELS.ravel())
    assert "first of 3 frames" in built(stack, model="image", width=2).case.notes[0]
    with pytest.raises(ValueError, match="from 0 to 2"):
        built(stack, model="image", frame=3)


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("imagej", [True, False])
def test_a_stack_with_one_directory_entry_has_all_its_frames(contents, order, imagej):
    frames = np.stack([PIXELS // k for k in range(1, 6)])
    stack = saved(tifffile.imwrite, frames, imagej=imagej, truncate=True, byteorder=order)
    assert len(tifffile.TiffFile(io.BytesIO(stack)).pages) == 1
    assert "first of 5 frames" in contents(stack).reading.notes[0]
    assert_array_equal(contents(stack, frame=4).variables["image"], frames[4])


@pytest.mark.parametrize("compression", [None, "tiff_lzw"])
def test_a_tiffs_palette_is_looked_up(contents, compression):
    image = Image.fromarray(np.array([[0, 1, 2]], np.uint8))
    image.putpalette([90, 90, 90, 10, 20, 30, 255, 255, 255])
    pixels = contents(saved(image.save, "TIFF", compression=compression)).variables["image"]
    assert_array_equal(pixels, [[90, 20, 255]])


def test_imagejs_colour_table_leaves_the_measured_values(contents):
    values, colours = PIXELS.astype(np.uint8), np.tile(np.arange(256, dtype="u2")[::-1], (3, 1))
    found = contents(saved(tifffile.imwrite, values, imagej=True, colormap=colours))
    assert_array_equal(found.variables["image"], values)


def test_a_palette_is_looked_up_and_clear_pixels_are_missing(contents):
    image = Image.fromarray(np.array([[0, 1, 2]], np.uint8))
    image.putpalette([90, 90, 90, 10, 20, 30, 0, 0, 0])
    pixels = contents(saved(image.save, "PNG", transparency=2)).variables["image"]
    assert_array_equal(pixels, [[90, 20, np.nan]])


def test_a_workbooks_own_numbers_and_dates_are_not_reinterpreted(contents):
    rows = [
        [datetime.date(2024, 2, k + 1), v, t]
        for k, (v, t) in enumerate([(1.234, "1,5"), (963, "#DIV/0!"), (2.5, "2,5")])
    ]
    book = workbook(First=[["a"], [1], [2], [3]], Second=[["when", "v", "w"], *rows])
    when, v, w = contents(book, sheet="second", decimal="comma").columns
    assert (when.label(1), v.values.tolist()) == ("2024-02-02", [1.234, 963, 2.5])
    assert_array_equal(w.values, [1.5, np.nan, 2.5])
    assert "'Second'" in contents(book).reading.notes[0]


def test_matrix_market_reads_symmetry_and_fortran_exponents(contents):
    text = "%%MatrixMarket matrix coordinate real symmetric\n% c\n\n2 2 2\n1 1 1.5D+02\n2 1 3\n"
    assert contents(text.encode("utf-16")).variables["A"].toarray().tolist() == [[150, 3], [3, 0]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("%%MatrixMarket matrix coordinate real general\n2 2 1\n1 1 1,5\n", "'1 1 1,5'"),
        ("%%MatrixMarket matrix coordinate real general\n2 2 2\n1 1 1\n", "incomplete"),
        ("%%MatrixMarket matrix coordinate complex general\n2 2 1\n1 1 1 2\n", "complex"),
        (SYSTEMS["mtx"][0], "second file of 12 numbers, with --b-file"),
        (saved(np.savez, A=A.T, b=B), "transposed"),
        (saved(np.savez, A=A * 1j, b=B), "complex"),
        (saved(scipy.io.savemat, {"A": A * 1j, "b": B}), "complex"),
        (saved(np.savez, P=A, Q=A, b=B), "Choose one with --a"),
        (b"MATLAB 7.3 MAT-file".ljust(512), "incomplete"),
    ],
    ids=lambda value: value[:12] if isinstance(value, str) else "",
)
def test_a_system_that_would_be_misread_is_refused(built, content, message):
    with pytest.raises(ValueError, match=message):
        built(content, model="matrix")


class Trap:
    sprung = False

    def __reduce__(self):
        return setattr, (Trap, "sprung", True)


def test_pickled_objects_are_never_loaded(contents):
    objects = np.array([Trap()])
    with pytest.raises(ValueError, match="could run code"):
        contents(saved(np.save, objects))
    archive = contents(saved(np.savez, A=A, extra=objects))
    assert list(archive.variables) == ["A"]
    assert "'extra'" in archive.reading.notes[0]
    assert not Trap.sprung


BINARY = [SYSTEMS[name][0] for name in ("npz", "mat", "sparse mat", "mat struct", "npy")]
BINARY += [IMAGES["png"], IMAGES["float tiff"], SERIES["xlsx"]]


@pytest.mark.parametrize("content", BINARY, ids=range(len(BINARY)))
@given(share=st.floats(0.05, 0.9))
def test_a_file_that_was_cut_short_never_gives_other_numbers(contents, content, share):
    try:
        part = contents(content[: int(share * len(content))]).variables
    except ValueError as error:
        assert str(error).endswith(".")
    else:
        whole = contents(content).variables
        assert part
        assert all(abs(part[name] - whole[name]).max() == 0 for name in part)
