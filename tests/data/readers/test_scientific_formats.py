"""FITS, Parquet, HDF5 and MATLAB 7.3, each written by its own library."""

import io

import h5py
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from astropy.io import fits
from numpy.testing import assert_allclose, assert_array_equal
from pyarrow import parquet
from scipy import sparse

from priorpath.data.readers import extra, limits

RANDOM = np.random.default_rng(3)
A = RANDOM.normal(size=(12, 4))
B = RANDOM.normal(size=12)
STACK = RANDOM.integers(0, 65536, (3, 6, 8)).astype(np.uint16)


def saved(save, *arguments, **options):
    file = io.BytesIO()
    save(file, *arguments, **options)
    return file.getvalue()


def fits_file(*units):
    first = [] if isinstance(units[0], fits.PrimaryHDU) else [fits.PrimaryHDU()]
    return saved(fits.HDUList([*first, *units]).writeto)


def hdf5_file(fill, header=b""):
    file = io.BytesIO()
    with h5py.File(file, "w", userblock_size=512 if header else 0) as root:
        fill(root)
    return header + file.getvalue()[len(header) :]


def parquet_file(**columns):
    return saved(lambda file: parquet.write_table(pa.table(columns), file))


@pytest.mark.parametrize("unit", [fits.PrimaryHDU, fits.ImageHDU, fits.CompImageHDU])
def test_a_fits_cube_gives_the_frame_that_is_asked_for_with_its_offset_applied(contents, unit):
    found = contents(fits_file(unit(STACK.copy())), frame=2)
    assert found.reading.frames == 3
    assert_array_equal(found.variables["image"], STACK[2])


def test_a_fits_spectrum_has_the_axis_of_its_header(built):
    cards = {"CRVAL1": 5000.0, "CDELT1": 2.0, "CRPIX1": 3, "CTYPE1": "WAVE", "CUNIT1": "nm"}
    made = built(fits_file(fits.PrimaryHDU(B, fits.Header(cards))), noise=1)
    assert made.used == {"y": "flux", "time": "wavelength (nm)"}
    assert_allclose(made.contents.columns[0].values, 4996 + 2 * np.arange(12))
    assert_array_equal(made.case.data, B)


@pytest.mark.parametrize("shape", [(12,), (1, 12)], ids=["rows", "one row of arrays"])
def test_a_fits_table_is_chosen_by_its_extension(built, shape):
    form = "D" if len(shape) == 1 else "12D"
    columns = [
        fits.Column(name, form, array=values.reshape(shape))
        for name, values in {"TIME": np.arange(12.0), "RATE": B}.items()
    ]
    table = fits.BinTableHDU.from_columns(columns, name="CURVE")
    made = built(fits_file(fits.PrimaryHDU(STACK[0].copy()), table), sheet="curve", noise=1)
    assert_array_equal(made.case.data, B)
    assert made.recipe.sheet == "CURVE"


def test_parquet_keeps_dates_groups_and_gaps(built):
    frame = pd.DataFrame(
        {"site": pd.Categorical(["p"] * 6 + ["q"] * 6), "level": [*B[:11], None]},
        index=[*pd.date_range("2024-02-01", periods=6)] * 2,
    )
    case = built(saved(frame.to_parquet), where=["site=q"], noise=1).case
    assert_array_equal(case.data, B[6:11])
    assert case.labels[0] == "2024-02-01"


def test_parquet_says_that_it_left_out_a_column_of_lists(contents):
    found = contents(parquet_file(level=B, trace=A.tolist()))
    assert [column.name for column in found.columns] == ["level"]
    assert "'trace'" in found.reading.notes[0]


def test_hdf5_gives_the_arrays_of_a_group_with_netcdfs_scale_and_gaps(contents):
    def fill(root):
        root["one/A"] = A
        root["two/level"] = np.array([1, -99, 3], np.int16)
        root["two/level"].attrs.update(_FillValue=-99, scale_factor=0.5, add_offset=10)

    content = hdf5_file(fill)
    assert_array_equal(contents(content).variables["A"], A)
    (level,) = contents(content, sheet="two").variables.values()
    assert_array_equal(level, [10.5, np.nan, 11.5])


def test_an_hdf5_table_of_records_has_its_text_and_numbers(contents):
    rows = np.rec.fromarrays([[b"p", b"q"] * 6, B], names="site,level")
    site, level = contents(hdf5_file(lambda root: root.update(rows=rows))).columns
    assert (site.label(1), level.name) == ("q", "level")
    assert_array_equal(level.values, B)


def test_matlab_7_3_has_matlabs_order_its_sparse_matrices_and_its_names(contents):
    def fill(root):
        def put(name, array, kind):
            root[name] = array
            root[name].attrs["MATLAB_class"] = np.bytes_(kind)
            return root[name].ref

        put("Problem/A", A.T, "double")
        put("b", B[None], "double")
        names = [
            put(f"#refs#/{n}", np.array([[ord(c)] for c in n], "u2"), "char") for n in ("pq", "é")
        ]
        put("names", np.array([names], h5py.ref_dtype), "cell")
        matrix = sparse.csc_array(A * (A > 0))
        root["S/data"], root["S/ir"], root["S/jc"] = matrix.data, matrix.indices, matrix.indptr
        root["S"].attrs["MATLAB_sparse"] = 12

    held = contents(hdf5_file(fill, b"MATLAB 7.3 MAT-file")).variables
    assert_array_equal(held["Problem.A"], A)
    assert_array_equal(held["b"], B)
    assert_array_equal(held["S"].toarray(), A * (A > 0))
    assert held["names"] == ("pq", "é")


def test_nothing_is_followed_out_of_an_hdf5_file(contents, tmp_path):
    other, raw = tmp_path / "other.h5", tmp_path / "raw"
    other.write_bytes(hdf5_file(lambda root: root.update(private=B)))
    raw.write_bytes(B.tobytes())

    def fill(root):
        root["own"] = A
        root["linked"] = h5py.ExternalLink(str(other), "/")
        root["through"] = h5py.SoftLink("/linked/private")
        root["loop/back"] = root
        root.create_dataset("stored", B.shape, float, external=[(str(raw), 0, B.nbytes)])
        layout = h5py.VirtualLayout(B.shape, float)
        layout[:] = h5py.VirtualSource(str(other), "private", B.shape)
        root.create_virtual_dataset("virtual", layout)

    found = contents(hdf5_file(fill))
    assert list(found.variables) == ["own"]
    assert "'linked', 'stored', 'virtual'" in found.reading.notes[0]


def test_a_parquet_file_that_points_to_others_is_refused(contents):
    metadata = parquet.read_metadata(io.BytesIO(parquet_file(level=B)))
    metadata.set_file_path("other.parquet")
    with pytest.raises(ValueError, match="only points to others"):
        contents(saved(metadata.write_metadata_file))


def test_an_hdf5_array_is_refused_by_its_declared_size_and_another_can_be_named(contents):
    def fill(root):
        root.create_dataset("huge", (10**6, 10**6), float, chunks=(10, 10))
        root["b"] = B

    content = hdf5_file(fill)
    with pytest.raises(ValueError, match=r"limit of 400 MB.*--sheet"):
        contents(content)
    assert_array_equal(contents(content, sheet="b").variables["b"], B)


def test_fits_and_parquet_are_refused_by_their_headers(contents, monkeypatch):
    image, table = fits_file(fits.CompImageHDU(STACK[0].copy())), parquet_file(level=B)
    monkeypatch.setattr(limits, "PIXELS", 47)
    monkeypatch.setattr(limits, "ROWS", 11)
    monkeypatch.setattr(fits.CompImageHDU, "data", property(lambda _: pytest.fail("unpacked")))
    monkeypatch.setattr(parquet.ParquetFile, "read", lambda *_, **__: pytest.fail("read"))
    with pytest.raises(ValueError, match="48 pixels, and the limit is 47"):
        contents(image)
    with pytest.raises(ValueError, match="12 rows, and the limit is 11"):
        contents(table)


FILES = {
    "astropy": lambda: fits_file(fits.PrimaryHDU(RANDOM.normal(size=(40, 40)))),
    "pyarrow": lambda: parquet_file(level=B),
    "h5py": lambda: hdf5_file(lambda root: root.update(b=B)),
}


@pytest.mark.parametrize("library", FILES)
def test_without_its_library_a_format_is_refused_with_the_extras_name(
    contents, monkeypatch, library
):
    monkeypatch.setattr(extra, "find_spec", lambda _: None)
    with pytest.raises(ValueError, match=rf"needs {library}.*priorpath\[formats\]"):
        contents(FILES[library]())


@pytest.mark.parametrize("library", FILES)
def test_half_a_file_is_called_incomplete(contents, library):
    content = FILES[library]()
    with pytest.raises(ValueError, match="damaged or incomplete"):
        contents(content[: len(content) // 2])
