from io import BytesIO

import numpy as np
import pytest
from PIL import Image

from priorpath.app.views.columns import ROWS
from priorpath.data import load_example
from priorpath.solver import follow

S, E = (1.5, 1.5, 1e-5), (0.5, 1e-5, 1e-6)
SOURCE = "Bokeh.documents[0].get_model_by_name('objective').renderers[0].data_source"
OBJECTIVE = f"() => priorpath.painted({SOURCE}).y"
WATCH = """() => {
    const page = Bokeh.documents[0], send = WebSocket.prototype.send
    // On a slow machine the hand would seem to rest.
    WebSocket.prototype.send = function (text) { send.call(this, text.replace('"rest', '"')) }
    window.seen = {pictures: 0, repaints: 0}
    page.on_message("priorpath picture", () => { seen.pictures += 1 })
    for (const view of Bokeh.index.all_views()) view.repainted?.connect(() => seen.repaints++)
}"""


def cell(visitor, symbol, label):
    return visitor.page.get_by_label(f"{symbol} of {label}", exact=True)


def waypoint(visitor, label):
    return tuple(float(cell(visitor, symbol, label).input_value()) for symbol in "rηϑ")


def column(visitor, figure, name):
    return np.array(next(data[name] for data in visitor.plotted(figure) if name in data), float)


def type_into(visitor, symbol, label, text):
    cell(visitor, symbol, label).fill(text)
    cell(visitor, symbol, label).press("Enter")


def assert_shows_path_to(visitor, *waypoints):
    expected = follow(load_example("deconvolution").problem, waypoints).objective
    visitor.see(f"End: G = {expected[-1]:.7g}")
    visitor.see("all converged")
    in_bokeh = visitor.page.evaluate(f"Array.from({SOURCE}.data.y)")
    np.testing.assert_allclose(in_bokeh, expected, rtol=1e-9)


def test_drag_updates_the_plots_before_release_and_its_last_position_wins(visit):
    visitor = visit()
    visitor.see("Support (5): 22, 50, 61, 93, 106")
    visitor.see("drag this point")
    assert visitor.plotted("objective")[0]["y"][-1] == pytest.approx(990.106111)
    assert visitor.plotted("condition")[0]["y"][0] == pytest.approx(7421.86, rel=0.05)

    page, (x, y) = visitor.page, visitor.handle("A2")
    page.mouse.move(x, y)
    page.mouse.down()
    page.wait_for_timeout(600)
    ends, start = [page.evaluate(f"({OBJECTIVE})().at(-1)")], visitor.handle("A1")
    for step in range(1, 5):
        page.mouse.move(x + 12 * step, y - 9 * step)
        page.wait_for_function(f"(old) => ({OBJECTIVE})().at(-1) !== old", arg=ends[-1])
        visitor.see("all converged")  # The hand rests.
        ends.append(page.evaluate(f"({OBJECTIVE})().at(-1)"))
    assert len(set(ends)) == 5
    page.mouse.move(x + 90, y + 100, steps=5)
    assert visitor.handle("A1") == start
    page.mouse.up()
    end = waypoint(visitor, "A2")
    assert end[0] > 1 and end[1] < 1e-5 and end[2] == 1e-6
    assert_shows_path_to(visitor, S, end)
    assert page.get_by_text("drag this point").count() == 0

    visitor.press("Undo")
    assert_shows_path_to(visitor, S, E)


def coloured(visitor, figure):
    """Say which pixels of a figure's picture have much more blue than red, as path A's have."""
    picture = Image.open(BytesIO(visitor.page.screenshot(clip=visitor.frame(figure))))
    red, _, blue = np.asarray(picture.convert("RGB"), int).transpose(2, 0, 1)
    return blue - red > 100


def test_a_preview_is_painted_where_bokeh_paints_the_path_and_without_bokeh(visit):
    visitor = visit(state={"paths": [{"name": "A", "waypoints": [S, E], "points": 12}]})
    visitor.see("all converged")
    page, (x, y) = visitor.page, visitor.handle("A2")
    page.evaluate(WATCH)
    page.mouse.move(x, y)
    page.mouse.down()
    for step in range(1, 5):
        end = page.evaluate(f"({OBJECTIVE})().at(-1)")
        page.mouse.move(x + 50 + 2 * step, y)
        page.wait_for_function(f"(old) => ({OBJECTIVE})().at(-1) !== old", arg=end)
        if step == 1:
            page.wait_for_function("seen.repaints >= 4")  # Bokeh takes the old path away, once.
            page.screenshot()
            page.evaluate("seen = {pictures: 0, repaints: 0}")
    visitor.see("preview, 12 points")
    previews = {name: coloured(visitor, name) for name in ("entries A", "variances A")}
    assert page.evaluate("seen") == {"pictures": 3, "repaints": 0}

    page.mouse.up()
    visitor.see("all converged")
    page.wait_for_function("seen.repaints >= 4")
    for name, preview in previews.items():
        whole = coloured(visitor, name)
        assert (preview & whole).sum() > 0.8 * (preview | whole).sum() > 300, name


def test_pointing_names_an_entry_and_marks_it_in_every_path(visit):
    paths = [{"name": name, "waypoints": [S, E]} for name in "AB"]
    visitor = visit(state={"paths": paths})
    visitor.see("A and B ended at the same minimum")
    case = load_example("deconvolution")
    x = follow(case.problem, [S, E]).x
    places = {
        22: ("estimate B", case.axis[22], 0.0),
        50: ("entries A", 0.9, x[53, 50]),
        93: ("variances B", 0.9, 93),
    }
    for entry, place in places.items():
        visitor.page.mouse.move(*visitor.place(*place))
        tip = visitor.page.get_by_role("tooltip").filter(has_text=f"Entry {entry}:")
        assert tip.inner_text().count(f"{x[-1 if entry == 22 else 53, entry]:.3g}") == 2
        for name in "AB":
            marks = [visitor.plotted(f"{row} {name}")[-1] for row in ROWS]
            assert marks[0]["x"] == pytest.approx([case.axis[entry]])
            np.testing.assert_allclose(marks[1]["x"], x[:, entry], atol=1e-9)
            assert np.mean(marks[2]["y"]) == entry
    visitor.page.mouse.move(700, 10)
    visitor.page.get_by_role("tooltip").wait_for(state="hidden")


def test_planes_fit_the_path_and_zoom_and_pan_without_editing_it(visit):
    visitor = visit(size=(1280, 720))
    visitor.see("all converged")
    mouse = visitor.page.mouse

    def places():
        return np.array([visitor.handle(label, plane=1) for label in ("A1", "A2")])

    fitted = places()
    frame = visitor.page.locator(".plane .outline").nth(1).bounding_box()
    assert fitted[1, 1] - fitted[0, 1] > 0.45 * frame["height"]

    mouse.move(*fitted[1])
    mouse.wheel(0, 100)
    visitor.page.wait_for_function("() => new Promise(requestAnimationFrame)")
    wider = places()
    np.testing.assert_allclose(wider[1, 1], fitted[1, 1], atol=1)
    assert wider[0, 1] > fitted[0, 1] + 5

    mouse.move(*(fitted[1] + [120, 10]))
    mouse.down()
    mouse.move(*(fitted[1] + [100, 20]), steps=2)
    mouse.up()
    np.testing.assert_allclose(places() - wider, [[-20, 10]] * 2, atol=1)
    visitor.press("Fit the planes to the paths")
    np.testing.assert_allclose(places(), fitted, atol=1)
    mouse.move(*fitted[1])
    mouse.down()
    mouse.move(*(fitted[1] + 20))
    mouse.move(*(fitted[1] + 1.5))
    mouse.up()
    assert waypoint(visitor, "A2") == E  # Dropped so near its old place, it snaps back.

    for _ in range(3):
        visitor.press("Zoom in")
    assert not visitor.page.locator('[data-waypoint="A1"]').first.is_visible()
    type_into(visitor, "ϑ", "A1", "1e-3")
    assert frame["y"] < visitor.handle("A1", plane=1)[1] < places()[1, 1]


def test_three_routes_stand_side_by_side_and_one_ends_apart(visit):
    visitor = visit(size=(1280, 720))
    visitor.see("all converged")
    visitor.press("Three routes")
    visitor.see("A and B ended at the same minimum. C ended at a different minimum")
    visitor.see("G = 990.1061", count=2)
    visitor.see("Support (6): 22, 49, 62, 73, 93, 106")
    curves = [data["y"] for data in visitor.plotted("objective") if len(data["y"]) == 60]
    np.testing.assert_allclose([y[-1] for y in curves], [990.106111, 990.106111, 1211.950997])

    boxes = [figure.bounding_box() for figure in visitor.page.locator(".bk-Figure").all()]
    assert len(boxes) == 11
    assert all(b["x"] + b["width"] <= 1280 and b["y"] + b["height"] <= 720 for b in boxes)
    assert min(box["height"] for box in boxes) > 100

    visitor.press("Edit path C")
    visitor.page.get_by_label("r of C2").wait_for()
    visitor.press("Remove")
    visitor.page.locator('[data-waypoint="C1"]').first.wait_for(state="detached")
    visitor.press("Copy")
    visitor.see("A, B and C ended at the same minimum")


def test_waypoints_are_typed_nudged_added_and_removed(visit):
    visitor = visit()
    visitor.see("all converged")
    type_into(visitor, "η", "A2", "-1")
    visitor.see("η must be positive")
    assert cell(visitor, "η", "A2").get_attribute("aria-invalid") == "true"
    type_into(visitor, "η", "A2", "<b>much</b>")
    visitor.see("not “<b>much</b>”")
    assert visitor.plotted("objective")[0]["y"][-1] == pytest.approx(990.106111)
    type_into(visitor, "η", "A2", "1e-3")
    assert_shows_path_to(visitor, S, (0.5, 1e-3, 1e-6))

    visitor.page.locator('[data-waypoint="A2"]').first.focus()
    visitor.page.keyboard.press("ArrowRight")
    visitor.page.keyboard.press("ArrowRight")
    assert_shows_path_to(visitor, S, (0.54, 1e-3, 1e-6))

    visitor.press("Add a waypoint after A1")
    visitor.page.get_by_label("r of A3").wait_for()
    assert waypoint(visitor, "A2") == pytest.approx((1.02, 0.7505, 5.5e-6))
    visitor.press("Remove waypoint A3")
    assert_shows_path_to(visitor, S, (1.02, 0.7505, 5.5e-6))
    visitor.enter("seed", "0.5")
    visitor.see("Seed must be a whole number")


def test_touch_drags_a_waypoint_across_the_forbidden_zone(visit):
    visitor = visit(size=(1024, 768), has_touch=True)
    visitor.see("all converged")
    touch = visitor.context.new_cdp_session(visitor.page)
    x, y = visitor.handle("A2")
    top = visitor.handle("A1")[1] - 4
    for kind, points in (("Start", [(x, y)]), ("Move", [(x, top)]), ("Move", [(x - 48, top)])):
        touches = [{"x": px, "y": py} for px, py in points]
        touch.send("Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": touches})
    touch.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    visitor.page.locator('[data-event="jump"]').first.wait_for()
    r, eta, _ = waypoint(visitor, "A2")
    assert r < 0 and eta < -1.5


def test_cursor_moves_the_estimate_without_the_server(visit):
    visitor = visit()
    visitor.see("A at t = 1.00: r = 0.5 (p = 0.67), η = 1e-5, ϑ = 1e-6")
    visitor.page.evaluate("() => { WebSocket.prototype.send = () => {} }")
    case = load_example("deconvolution")
    path = follow(case.problem, [S, E])
    visitor.page.get_by_label("Cursor t").fill("0")
    visitor.press("Step forward")
    visitor.see("A at t = 0.02")
    visitor.page.wait_for_timeout(200)
    drawn = column(visitor, "estimate A", "signal")
    np.testing.assert_allclose(drawn, np.cumsum(path.x[1]), atol=1e-6)
    visitor.press("Play")
    visitor.see("A at t = 1.00")


def test_slow_path_grows_and_stops_without_touching_another_tab(visit):
    # Three paths take turns, so that A lasts many times as long as the other tab's edit.
    slow = [{"name": n, "waypoints": [S, E] * 6, "points": 601 - i} for i, n in enumerate("ABC")]
    problem = {"example": "deconvolution", "options": {"size": 1000}}
    other = visit()
    visitor = visit(state={"problem": problem, "paths": slow})
    visitor.page.locator(".heading progress").first.wait_for()
    count = len(visitor.plotted("objective")[0]["y"])
    visitor.page.wait_for_function(f"(count) => ({OBJECTIVE})().length > count", arg=count)
    type_into(other, "r", "A2", "0.7")
    assert_shows_path_to(other, S, (0.7, 1e-5, 1e-6))
    visitor.page.get_by_label("Stop path A").dispatch_event("click")
    visitor.see("stopped at")
    assert count < len(visitor.plotted("objective")[0]["y"]) < 601
    for name in "BC":
        visitor.page.get_by_label(f"Stop path {name}").dispatch_event("click")
    visitor.see("stopped at", count=3)


def test_each_kind_of_problem_is_drawn(visit):
    visitor = visit()
    visitor.field("problem").select_option("nile")
    visitor.see("Support (1): 1899")
    visitor.field("problem").select_option("diabetes")
    visitor.see("sex, bmi, bp, s3, s5")
    visitor.field("problem").select_option("stars")
    visitor.see("At t: 50 stars found, 0 missed")
    assert len(visitor.plotted("estimate A")) > 0
    titles = "() => Bokeh.documents[0].get_model_by_name('condition').title.text"
    assert "estimated" in visitor.page.evaluate(titles)


def test_scheme_that_drifts_is_marked_and_side_views_follow(visit):
    visitor = visit()
    visitor.field("bands").select_option("laplace")
    visitor.see("Off the support it is far too narrow")
    visitor.field("drawer").select_option("sensitivity")
    visitor.see("path A depends most on")
    low, signal, high = (column(visitor, "estimate A", name) for name in ("low", "signal", "high"))
    assert low.size == 128 and np.all(low < signal) and np.all(signal < high)
    visitor.field("drawer").select_option("residuals")
    visitor.see("look like the assumed noise")

    visitor.page.get_by_text("Scheme, spacing").click()
    visitor.field("scheme").select_option("ias")
    visitor.see("59 of 60 not converged")
    assert visitor.plotted("objective")[2]["marker"].count("x") == 59
