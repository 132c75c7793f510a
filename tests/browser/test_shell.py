import io
import json
import sys
from pathlib import Path

import numpy as np
import pytest

from priorpath.app.state.sharing import from_link
from scripts import driving

SAMPLE = Path(__file__).parent.parent / "app/samples/workspace-1.priorpath"


def ends(visitor):
    return [data["y"][-1] for data in visitor.plotted("objective") if len(data["y"]) == 60]


def test_link_and_reload_restore_three_paths_the_seed_and_the_look(visit):
    first = visit()
    first.enter("seed", "5")
    first.page.wait_for_function("location.hash.length > 1")
    first.press("Three routes")
    first.see("ended at")
    first.press("Dark")
    first.page.get_by_label("Cursor t").fill("0.5")
    first.page.wait_for_timeout(400)
    link = first.share()
    state = from_link(link.partition("#")[2])
    assert state["problem"]["options"] == {"seed": 5} and len(state["paths"]) == 3
    expected = ends(first)

    second = visit(url=link)
    first.page.reload()
    for visitor in (second, first):
        visitor.see("ended at")
        assert ends(visitor) == expected and len(expected) == 3
        assert visitor.field("seed").input_value() == "5"
        assert visitor.page.get_by_label("Cursor t").input_value() == "0.5"
        assert visitor.page.evaluate("document.documentElement.classList.contains('dark')")


@pytest.mark.parametrize(
    ("fragment", "words"),
    [("w1.eNqrVipLLS", "damaged"), ("w1." + "A" * 200_000, "longer than")],
    ids=["damaged", "oversized"],
)
def test_bad_link_gives_a_message_and_the_defaults(visit, server, fragment, words):
    visitor = visit(url=f"{server.url}#{fragment}")
    visitor.see(words)
    visitor.see("G = 990.1061")


def test_upload_outlives_a_reload_and_a_link_to_it_asks_for_the_file(visit, tmp_path):
    visitor = visit()
    (tmp_path / "other.txt").write_text("1,2,3")
    visitor.open_workspace(tmp_path / "other.txt")
    visitor.see("not a priorpath workspace file")
    visitor.open_workspace(SAMPLE)
    visitor.see("Support (1): 2015")
    link = visitor.share()
    visitor.page.reload()
    visitor.see("Support (1): 2015")
    saved = json.loads(visitor.export("Save workspace").read_bytes())
    assert saved["files"] == json.loads(SAMPLE.read_bytes())["files"]

    stranger = visit(url=link)
    stranger.see("needs the uploaded file levels.csv")
    stranger.see("G = 990.1061")


def test_exports_hold_the_path_on_the_screen(visit):
    visitor = visit()
    visitor.see("all converged")
    arrays = np.load(io.BytesIO(visitor.export("Path A as NPZ").read_bytes()))
    np.testing.assert_array_equal(arrays["objective"], visitor.plotted("objective")[0]["y"])
    assert b"<svg" in visitor.export("Figure as SVG").read_bytes()


def test_pages_switch_without_a_reload_and_back_keeps_the_work(visit):
    visitor = visit("nowhere")
    visitor.see("There is no page called")
    visitor.page.evaluate("window.sameDocument = true")
    visitor.page.get_by_role("link", name="Data").click()
    visitor.page.wait_for_url("**/app?page=data*")
    visitor.page.go_back()
    visitor.see("G = 990.1061")
    assert visitor.page.evaluate("window.sameDocument")


def test_phone_stacks_the_plots_without_scrolling_sideways(visit):
    visitor = visit(size=(390, 800), has_touch=True, is_mobile=True)
    visitor.see("all converged")
    boxes = [figure.bounding_box() for figure in visitor.page.locator(".bk-Figure").all()]
    assert len({box["x"] for box in boxes}) == 1 and min(box["height"] for box in boxes) > 150
    assert visitor.page.evaluate("document.documentElement.scrollWidth") <= 390


def test_restarted_server_gives_a_notice_and_then_the_workspace(browser):
    command = [sys.executable, "-m", "priorpath.app.cli", "serve"]
    visitor = driving.Visitor(browser)
    with driving.serving(command) as server:
        visitor.open(server.url).field("problem").select_option("nile")
        visitor.see("Support (1): 1899")
    visitor.see("connection to the server was lost")
    with driving.serving(command, port=server.port):
        visitor.page.get_by_text("connection to the server was lost").wait_for(state="detached")
        visitor.see("Support (1): 1899")
        visitor.close()
