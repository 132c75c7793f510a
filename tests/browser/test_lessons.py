import sys
from pathlib import Path

import numpy as np
import pytest

from priorpath.app.pages.lessons.catalogue import catalogue
from scripts import driving

PROJECTOR = (1280, 720)
IN_USE = "[Bokeh.documents[0].roots()[0].references().size, [...Bokeh.index.all_views()].length]"
# The size of each figure on the page, and whether anything is drawn in it.
FIGURES = """() => [...Bokeh.index.all_views()]
    .filter((v) => v.model.type === "Figure")
    .map((v) => ({
        box: v.el.getBoundingClientRect().toJSON(),
        drawn: v.model.renderers.some((r) => r.data_source.get_length() > 0),
    }))"""


def at_lesson(visitor, name):
    article = visitor.page.locator(f'article[data-lesson="{name}"]:not([aria-busy])')
    article.wait_for()
    return article


def drawn_figures(visitor):
    visitor.page.wait_for_function(
        f"""() => {{
            const figures = ({FIGURES})().filter((f) => f.box.width > 0)
            return figures.length > 0 && figures.every((f) => f.drawn)
        }}"""
    )
    return [figure["box"] for figure in visitor.page.evaluate(FIGURES) if figure["box"]["width"]]


def test_every_lesson_is_typeset_drawn_and_fits_a_projector(visit):
    visitor, lessons = visit("lessons", size=PROJECTOR), catalogue().lessons
    page, models = visitor.page, []
    for index, lesson in enumerate(lessons.values()):
        if index:
            visitor.press("Next")
        article = at_lesson(visitor, lesson.name)
        assert article.locator("h1").inner_text() == lesson.title
        formulas = article.locator(".tex").count()
        assert article.locator(".tex math").count() == formulas > 0, lesson.name
        assert "$" not in article.text_content(), lesson.name
        answer = article.locator("details > div")
        assert not answer.is_visible()
        article.get_by_text("Show the answer").click()
        assert answer.is_visible()
        overflow = "(nodes) => nodes.filter((n) => n.scrollWidth > n.clientWidth + 1).length"
        assert article.locator(".tex.display").evaluate_all(overflow) == 0, lesson.name
        for box in drawn_figures(visitor):
            assert box["right"] <= PROJECTOR[0] and box["bottom"] <= PROJECTOR[1], lesson.name
            assert box["width"] > 200 and box["height"] > 110, lesson.name
        assert page.get_by_role("alert").filter(visible=True).all_inner_texts() == []
        models.append(page.evaluate(IN_USE))
    assert visitor.field("next").is_disabled()

    visitor.field("lesson").select_option(first := next(iter(lessons)))
    at_lesson(visitor, first)
    drawn_figures(visitor)
    assert page.evaluate(IN_USE) == models[0]


def test_a_lesson_survives_a_reload_and_a_link_and_opens_in_explore(visit, server):
    visitor = visit(url=f"{server.url}?page=lessons&lesson=lasso")
    at_lesson(visitor, "lasso")
    visitor.press("Previous")
    visitor.see("Support (30)")
    visitor.enter("eta", "1e-4")
    visitor.see("Support (8)")
    link = visitor.share()
    visitor.page.reload()
    visitor.see("Support (8)")
    visitor.press("Reset")
    visitor.see("Support (30)")

    other = visit(url=link)
    at_lesson(other, "smoothing-and-scale")
    other.see("Support (8)")
    other.press("Open in Explore")
    other.see("Seed of the draws")
    other.see("Support (8)")
    assert other.field("problem").input_value() == "sensing"


def test_the_second_route_can_be_moved_by_keys_until_it_ends_with_the_first(visit):
    visitor = visit("lessons", {"sections": {"lessons": {"current": "two-routes"}}}, size=PROJECTOR)
    visitor.see("B ended at a different minimum")
    visitor.page.mouse.click(*visitor.handle("B2", plane=1))
    for _ in range(9):
        visitor.page.keyboard.press("Shift+ArrowLeft")
    visitor.see("A and B ended at the same minimum")


def test_a_lecturers_folder_works_under_a_prefix(browser, tmp_path):
    sample = (Path(__file__).parents[1] / "app/samples/lesson-1.md").read_text(encoding="utf-8")
    text = sample.replace("In 1899", r"<img src=x.png> $\href{https://example.org}{x}$ In 1899")
    (tmp_path / "12-dam.md").write_text(text, encoding="utf-8")
    (tmp_path / "13-broken.md").write_text(sample.replace('"sliders"', '"dials"'), encoding="utf-8")
    command = [sys.executable, "-m", "priorpath.app.cli", "serve", "--prefix", "/course"]
    with driving.serving([*command, "--lessons", str(tmp_path)]) as server:
        visitor, base = driving.Visitor(browser), f"http://localhost:{server.port}/course/"
        article = at_lesson(visitor.open(f"{base}app?page=lessons&lesson=dam"), "dam")
        visitor.see("13-broken.md: There is no view “dials”")
        visitor.see("all converged")
        assert "<img src=x.png>" in article.inner_text()
        assert article.locator("img, [href]").count() == 0
        assert article.locator("math").count() == 3
        visitor.close()
    assert visitor.errors == []
    assert [url for url in visitor.requests if "katex" in url and url.startswith(base)]
    assert all(url.startswith(base) for url in visitor.requests if url.startswith("http"))


def test_the_prior_follows_a_drag_and_then_the_cursor_without_the_server(visit):
    waypoints = [[1.5, 1.5, 1e-5], [0.5, 1e-5, 1e-6], [-1, -2, 1e-8]]
    paths = [{"name": "A", "waypoints": waypoints, "points": 9}]
    state = {"paths": paths, "cursor": 0, "sections": {"explore": {"drawer": "prior"}}}
    visitor = visit("explore", state, size=PROJECTOR)
    page = visitor.page
    penalty = """Array.from([...Bokeh.documents[0].all_models].find((m) => m.name === "penalty")
        ?.renderers.at(-1).data_source.data.limit ?? [])[60]"""
    # That point lies at a quarter of the reach, and p = 1.2 at r = 1.5.
    page.wait_for_function(f"Math.abs({penalty} - 0.25 ** 1.2) < 1e-6")
    visitor.see("all converged")
    assert not [url for url in visitor.requests if "katex" in url]

    x, y = visitor.handle("A1")
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + 50, y, steps=3)
    page.wait_for_function(f"{penalty} < 0.25 ** 1.25")
    page.mouse.up()
    visitor.see("all converged")

    shown = page.evaluate(
        """() => {
            const models = [...Bokeh.documents[0].all_models]
            models.find((m) => m.type === "Span" && !m.syncable).location = 1
            const {data_source} = models.find((m) => m.name === "penalty").renderers.at(-1)
            // Only microtasks run in here, so no message from the server can.
            return (async () => {
                for (let i = 0; i < 1000; i++) await null
                return ["penalty_x", "penalty"].map((name) => Array.from(data_source.data[name]))
            })()
        }"""
    )
    x, found = np.array(shown)
    expected = np.log1p(x**2 / (2e-8 * 226301.4))
    assert found == pytest.approx(expected / expected[-1], abs=1e-5)
    for name in ("hyperprior", "contours", "shrinkage", "draws"):
        assert all(len(values) > 1 for values in visitor.plotted(name)[-1].values())
