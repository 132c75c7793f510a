import numpy as np
import pytest

from priorpath.data.examples import bundled_table

NILE = bundled_table("nile")
GERMAN_NILE = "Der Nil bei Assuan, 1871 bis 1970\nJahr;Abfluß\n" + "".join(
    f"{year:.0f};{volume / 10:.1f}\n".replace(".", ",")
    for year, volume in zip(NILE["year"], NILE["volume"], strict=True)
)


def drop(visitor, name, content, zone=0):
    file = {"name": name, "mimeType": "application/octet-stream", "buffer": content}
    visitor.page.locator(".zone input").nth(zone).set_input_files(file)


def estimate(visitor):
    """Return the last row of path A as Explore exports it, once the path is whole."""
    visitor.handle("A1")
    menu = visitor.page.locator("summary", has_text="Export")
    offered = visitor.page.get_by_role("button", name="Path A as NPZ")
    while True:
        menu.click()
        visitor.see("Save workspace")
        ready = offered.count()
        menu.click()
        if ready:
            return np.load(visitor.export("Path A as NPZ"))["x"]


def test_a_semicolon_file_with_a_title_gives_the_same_numbers_in_a_new_tab(visit):
    first = visit("data")
    drop(first, "nil.csv", GERMAN_NILE.encode("cp1252"))
    first.see("Found 1 step")
    first.see("−24.8 ± ")
    first.see("semicolon-separated, decimal comma")
    first.see("Abfluß → values")
    assert first.plotted("data fit")[0]["y"] == pytest.approx(NILE["volume"] / 10)
    first.press("Open in Explore")
    x = estimate(first)
    assert np.abs(x[-1, 1:]).argmax() + 1 == 28
    assert -24.8 < x[-1, 28] < -20

    second = visit("explore")
    second.open_workspace(first.export("Save workspace"))
    second.page.locator("option", has_text="nil.csv").wait_for(state="attached")
    assert np.array_equal(estimate(second), x)
    second.page.get_by_role("link", name="Data").click()
    second.see("Found 1 step")


def test_a_bad_file_loses_nothing_and_a_doubtful_one_asks(visit):
    visitor = visit("data")
    visitor.press("Diabetes")
    visitor.see("Found 5 columns")
    visitor.see("Click on a curve")
    assert len(visitor.plotted("choice cv")[0]["score"]) > 5
    visitor.enter("vartheta", "1e-6")
    visitor.see("Found 0 columns")

    drop(visitor, "broken.npz", b"PK\x03\x04 cut short")
    visitor.see("damaged or incomplete")
    visitor.press("Back to Diabetes")
    visitor.see("at ϑ = 1e-06 (your own)")

    rows = "".join(f"{k};{'963' if k < 8 else '1.120'}\n" for k in range(16))
    visitor.page.get_by_text("Or paste text").first.click()
    visitor.page.get_by_label("Pasted data").first.fill("t;<b>flow</b>\n" + rows)
    visitor.press("Read this text")
    visitor.see("Say which")
    visitor.field("decimal").select_option("comma")
    visitor.see("Found 1 step")
    visitor.see("<b>flow</b> → values")
    assert visitor.plotted("data fit")[0]["y"][7:9] == [963, 1120]
    visitor.enter("noise", "1000")
    visitor.see("σ = 1000 (given)")


def test_a_matrix_takes_its_data_from_a_second_file(visit):
    A = np.random.default_rng(0).normal(size=(20, 6))
    text = "%%MatrixMarket matrix array real general\n20 6\n" + "\n".join(map(str, A.T.ravel()))
    visitor = visit("data")
    drop(visitor, "A.mtx", text.encode())
    visitor.see("no data to fit")
    drop(visitor, "b.txt", "\n".join(map(str, 5 * A[:, 2])).encode(), zone=1)
    visitor.see("Found 1 column")
    assert np.load(visitor.export("Path A as NPZ"))["x"][-1, 2] == pytest.approx(5, rel=1e-2)


def test_a_long_table_has_a_menu_of_its_series_and_any_method_runs_on_one(visit):
    noise = np.random.default_rng(0).normal(size=(2, 40))
    rows = [
        f"{name},{1980 + k},{level + jump * (k >= 20) + noise[row, k]:.2f}"
        for row, (name, level, jump) in enumerate([("coal", 100, 0), ("wind", 20, 15)])
        for k in range(40)
    ]
    visitor = visit("data")
    drop(visitor, "power.csv", "\n".join(["source,year,output", *rows]).encode())
    visitor.see("Found 0 steps")
    visitor.field("where").select_option("source=wind")
    visitor.see("Found 1 step")
    assert visitor.export("Findings as CSV").read_text().splitlines()[1].split(",")[1] == "2000"
    visitor.field("method").select_option("omp")
    visitor.see("by orthogonal matching pursuit")
