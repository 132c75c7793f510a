import csv

import pytest
from playwright.sync_api import expect

from scripts.driving import PATIENCE_SECONDS

SOON = {"timeout": 1000 * PATIENCE_SECONDS}
SMALL = {"example": "sensing", "options": {"size": 32, "measurements": 16, "spikes": 2}}


def go(visitor, page):
    visitor.page.get_by_role("link", name=page, exact=True).click()


def test_cells_are_shown_marked_exported_and_made_waypoints(visit):
    atlas = {"plane": "vartheta", "cells": "17"}
    visitor = visit("atlas", {"problem": {"example": "scalar"}, "sections": {"atlas": atlas}})
    page = visitor.page
    visitor.see("Finished.")
    visitor.see("down in r from the convex side")
    rows = list(csv.DictReader(visitor.export("Atlas as CSV").read_text().splitlines()))
    marked = [row for row in rows if row["differs"] == "1"]
    assert len(rows) == 17 * 17
    assert page.locator('[data-mark="differs"]').count() == len(marked) > 0
    # At r = 0.5 there are two minima only between the folds.
    assert all(0.0346 < float(row["vartheta"]) < 0.1583 for row in marked if row["r"] == "0.5")

    page.locator('[data-cell="16,16"]').hover()
    visitor.see("(r, η, ϑ) = (3, 0.05, 10)")
    visitor.see("every route ends alike")
    assert 3 < visitor.plotted("cell estimate")[-1]["signal"][0] < 4

    page.locator('[data-cell="12,8"]').click()
    visitor.see("4 waypoints")
    visitor.see("to (r, η, ϑ) = (1, 0.05, 1)")
    visitor.field("click").select_option("move")
    page.get_by_role("application").focus()
    for key in ("ArrowLeft", "ArrowLeft", "ArrowUp", "Enter"):
        page.keyboard.press(key)
    visitor.see("4 waypoints, from (r, η, ϑ) = (0.5, 0.05, 0.01) to (r, η, ϑ) = (0.8, 0.05, 1.78)")
    visitor.press("Undo")
    visitor.see("to (r, η, ϑ) = (1, 0.05, 1)")

    visitor.field("measure").select_option("error")
    visitor.see("The truth of this problem is not known")


def test_an_atlas_on_a_phone_can_be_stopped_and_keeps_its_coarse_cells(visit):
    visitor = visit("atlas", {"sections": {"atlas": {"cells": "33"}}}, size=(420, 900))
    visitor.see("Support size, log scale")
    visitor.press("Stop")
    visitor.see("Stopped at")
    rows = visitor.export("Atlas as CSV").read_text().splitlines()[1:]
    assert 0 < len(rows) < 33 * 33
    assert visitor.page.locator("[data-cell]").count() == 33 * 33


def test_a_link_puts_the_atlas_behind_the_editor_until_it_is_switched_off(visit):
    atlas = {"backdrop": True, "cells": "9", "second": False}
    visitor = visit("explore", {"problem": SMALL, "sections": {"atlas": atlas}})
    eta, vartheta = (visitor.page.locator(".plane .terrain").nth(i) for i in (0, 1))
    expect(eta).to_contain_text("Support size at ϑ = 1e-5", **SOON)
    expect(eta.locator("rect")).to_have_count(81, **SOON)
    visitor.field("problem").select_option("scalar")
    expect(eta).to_contain_text("Support size at ϑ = 0.01", **SOON)

    go(visitor, "Atlas")
    visitor.press("r and ϑ")
    visitor.field("measure").select_option("margin")
    go(visitor, "Explore")
    expect(vartheta).to_contain_text("Stability margin at η = 0.05", **SOON)
    expect(eta.locator("rect")).to_have_count(0, **SOON)

    go(visitor, "Atlas")
    visitor.field("backdrop").uncheck()
    go(visitor, "Explore")
    expect(vartheta.locator("rect")).to_have_count(0, **SOON)


def test_the_cell_at_the_paths_end_is_set_beside_the_paths_own_minimum(visit):
    visitor = visit("atlas", {"sections": {"atlas": {"cells": "9", "second": False}}})
    visitor.see("Finished.")
    visitor.see("reaches another minimum, with G lower by")
    visitor.see("The routes differ")
    own, other = (visitor.plotted(f"{name} estimate")[5]["signal"] for name in ("cell", "path"))
    assert min(other) == pytest.approx(-1.4, abs=0.03) != min(own)
