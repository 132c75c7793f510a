import gzip
import io
import struct
import tracemalloc
import zipfile

import numpy as np
import pytest
import scipy.io
import tifffile
from PIL import Image

from priorpath.data.models import limits as model_limits
from priorpath.data.readers import limits
from priorpath.data.uploads import Upload


def saved(save, *arguments, **options):
    file = io.BytesIO()
    save(file, *arguments, **options)
    return file.getvalue()


def npy_header(shape):
    header = {"descr": "<f8", "fortran_order": False, "shape": shape}
    return saved(np.lib.format.write_array_header_1_0, header)


def zipped(name, content):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, content)
    return file.getvalue()


def mat_declaring(value, side):
    content = saved(scipy.io.savemat, {"A": value})
    return content.replace(struct.pack("<ii", 3, 7), struct.pack("<ii", side, side))


ZEROS = np.zeros(2_500_000)
MARKET = "%%MatrixMarket matrix {} real general\n{}\n"
TOO_LARGE = {
    "npy header": lambda: npy_header((100_000, 100_000)),
    "npy header in an npz": lambda: zipped("A.npy", npy_header((100_000, 100_000))),
    "npz": lambda: saved(np.savez_compressed, A=ZEROS),
    "xlsx": lambda: zipped("xl/worksheets/sheet1.xml", ZEROS.tobytes()),
    "gzip": lambda: gzip.compress(ZEROS.tobytes(), 1),
    "compressed mat": lambda: saved(scipy.io.savemat, {"A": ZEROS}, do_compression=True),
    "mat header": lambda: mat_declaring(np.ones((3, 7)), 50_000),
    "cells in a struct": lambda: mat_declaring({"c": np.ones((3, 7), object)}, 50_000),
    "mtx rows": lambda: MARKET.format("coordinate", "2000000000 5 1\n1 1 1"),
    "mtx entries": lambda: MARKET.format("coordinate", "1000 1000 2000000000\n1 1 1"),
    "dense mtx": lambda: MARKET.format("array", "100000 100000\n1"),
    "png": lambda: saved(Image.new("1", (4000, 4000)).save, "PNG"),
    "tiff": lambda: saved(tifffile.imwrite, np.zeros((4000, 4000), np.uint8), compression="zlib"),
    "rows": lambda: "1\n" * 700_000,
}


@pytest.mark.parametrize("kind", TOO_LARGE)
def test_too_much_is_refused_before_the_memory_is_spent(contents, monkeypatch, kind):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 5_000_000)
    content = TOO_LARGE[kind]()
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match="limit"):
            contents(content)
        assert tracemalloc.get_traced_memory()[1] < 5_000_000
    finally:
        tracemalloc.stop()


def test_an_archive_that_understates_its_size_is_refused(contents):
    content = zipped("A.npy", ZEROS.tobytes()).replace(
        struct.pack("<I", ZEROS.nbytes), struct.pack("<I", 1000)
    )
    with pytest.raises(ValueError, match="larger than declared"):
        contents(content)


@pytest.mark.parametrize(
    ("name", "what"), [("ROWS", "rows"), ("COLUMNS", "columns"), ("CELLS", "cells")]
)
def test_a_table_has_a_limit_in_each_direction(contents, monkeypatch, name, what):
    monkeypatch.setattr(limits, name, 3)
    with pytest.raises(ValueError, match=f"{what}, and the limit is 3"):
        contents("a,b,c,d\n" + "1,2,3,5\n" * 4)


def test_a_large_file_on_the_disk_is_refused_by_its_size(tmp_path):
    path = tmp_path / "large.csv"
    with path.open("wb") as file:
        file.truncate(3 * limits.FILE_BYTES)
    with pytest.raises(ValueError, match="300 MB, and the limit is 100 MB"):
        Upload.from_path(path)


def test_a_file_just_over_the_limit_is_not_said_to_be_as_large_as_the_limit():
    limits.check_file_size(limits.FILE_BYTES)
    with pytest.raises(ValueError, match="The file is over the limit of 100 MB"):
        limits.check_file_size(limits.FILE_BYTES + 1)


def test_the_readers_allow_what_the_models_allow():
    assert (limits.ROWS, limits.UNKNOWNS, limits.PIXELS) == (
        model_limits.MAX_SAMPLES,
        model_limits.MAX_UNKNOWNS,
        model_limits.MAX_PIXELS,
    )
