import io
import os
import runpy
import stat
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import priorpath
from priorpath.data.examples.bundled import FOLDER

STARTS = {"npz": b"PK", "png": b"\x89PNG", "html": b"<!doctype html", "json": b"{", "svg": b"<?xml"}
SAMPLES = Path(__file__).parent / "samples"


@pytest.fixture(scope="module")
def nile():
    return priorpath.fit(FOLDER / "nile.csv", points=5)


@pytest.mark.parametrize(
    ("file", "options"),
    [
        ("nile.csv", {"method": "lasso", "noise": 130}),
        ("nile.csv", {"method": "smooth", "window": 5}),
        ("sunspots.csv", {"method": "maxent"}),
        ("diabetes.csv", {"method": "robust", "y": "progression"}),
    ],
)
def test_every_method_saves_in_every_format(file, options, tmp_path):
    fit = priorpath.fit(FOLDER / file, **options)
    for suffix in ("csv", "npz", "json", "html", "py"):
        fit.save(path := tmp_path / f"fit.{suffix}")
        assert path.read_bytes().startswith(STARTS.get(suffix, b""))
    assert fit.summary[0] in (tmp_path / "fit.html").read_text("utf-8")
    assert len(pd.read_csv(tmp_path / "fit.csv")) > 1
    assert runpy.run_path(str(tmp_path / "fit.py"))["compute"]() is not None


def test_the_intervals_are_in_the_text_the_table_the_report_and_the_files(nile):
    (drop,) = nile.found
    (low, high), (first, last) = drop.value_interval, drop.position_labels
    size = f"−248 ± {(high - low) / 2:.0f}"
    assert f"1899 ({first} to {last}): {size}" in str(nile)
    assert size in nile._repr_html_() and size in nile.to_bytes("html").decode()
    assert nile.table().value_interval[0] == (low, high)
    assert np.load(io.BytesIO(nile.to_bytes("npz")))["found_value_low"].tolist() == [low]
    bars = [c.get_segments() for c in nile.plot().axes[0].collections]
    assert np.ptp(bars[0][0][:, 1]) == pytest.approx(high - low)
    assert tuple(bars[1][0][:, 0]) == drop.position_interval


def test_the_table_of_findings_has_the_columns_of_its_sample(nile):
    written = pd.read_csv(io.BytesIO(nile.to_bytes("findings")))
    sample = pd.read_csv(SAMPLES / "findings-2.csv")
    pd.testing.assert_frame_equal(written[sample.columns], sample, rtol=0.05)


def test_a_doubt_is_the_first_thing_that_a_reader_meets(nile):
    doubted = replace(nile, answer=replace(nile.answer, doubts=["Try <this>."]), cautions=["Less."])
    assert str(doubted).startswith("THE ANSWER IS DOUBTFUL.\n- Try <this>.")
    assert doubted.warnings[0] == "The answer is doubtful. Try <this>."
    assert doubted.to_dict()["doubtful"] and not nile.to_dict()["doubtful"]
    cell = doubted._repr_html_()
    assert cell.index("Try &lt;this&gt;.") < cell.index("Less.") < cell.index("nile.csv")


def test_any_column_name_is_drawn_without_a_warning_and_stays_text():
    name = "流量 <b>$\\frac$"
    fit = priorpath.fit(pd.read_csv(FOLDER / "nile.csv").volume.rename(name), points=3)
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "Glyph")
        assert fit.plot()._repr_png_().startswith(STARTS["png"])
        assert "<b>$" not in fit._repr_html_()


def test_saving_keeps_the_mode_and_follows_a_link(nile, tmp_path):
    target, link = tmp_path / "private.json", tmp_path / "link.json"
    target.touch(0o600)
    link.symlink_to(target.name)
    nile.save(link)
    assert link.is_symlink() and target.read_bytes() == nile.to_bytes("json")
    assert stat.S_IMODE(target.stat().st_mode) == 0o600
    assert sorted(os.listdir(tmp_path)) == ["link.json", "private.json"]


def test_saving_keeps_the_owner_and_a_second_name(nile, tmp_path):
    file, twin = tmp_path / "a.json", tmp_path / "b.json"
    file.write_text("old")
    owners = (1234, 4321) if os.getuid() == 0 else (os.getuid(), os.getgid())
    os.chown(file, *owners)
    nile.save(file)
    assert (file.stat().st_uid, file.stat().st_gid) == owners
    file.write_text("old")
    twin.hardlink_to(file)
    nile.save(file)
    assert twin.read_bytes() == nile.to_bytes("json")


def test_a_read_only_file_is_refused_and_kept(nile, tmp_path):
    (path := tmp_path / "kept.json").write_text("old")
    path.chmod(0o444)
    with pytest.raises(ValueError, match="read-only"):
        nile.save(path)
    assert path.read_text() == "old"


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_a_full_disk_is_an_error_that_names_the_file(nile, tmp_path):
    (link := tmp_path / "full.json").symlink_to("/dev/full")
    with pytest.raises(OSError, match=r"No space left.*full\.json"):
        nile.save(link)
