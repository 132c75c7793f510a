import numpy as np
import pandas as pd
import pytest


def section(**values):
    return {"sections": {"bregman": values}}


def estimate(visitor, name):
    plotted = visitor.plotted(f"sparse estimate {name}")
    return np.array(next(data["signal"] for data in plotted if "signal" in data), dtype=float)


def test_the_first_screen_shows_the_lassos_shrinkage_and_kappa_is_live(visit):
    visitor = visit("bregman", size=(1280, 720))
    visitor.see("Right signs for t", 3)
    visitor.see("The irrepresentable condition holds")
    visitor.see("entries 4 | 4 | 4")
    exact, lasso = estimate(visitor, "A"), estimate(visitor, "B")
    assert np.abs(lasso).sum() < 0.9 * np.abs(exact).sum()
    shade = visitor.plotted("coefficients A")[0]
    assert 0 < shade["left"][0] < shade["right"][0] < 1
    duals = np.array(visitor.plotted("dual A")[3]["y"], dtype=float)
    assert (np.nanmin(duals), np.nanmax(duals)) == (-1, 1)
    assert visitor.page.evaluate("document.documentElement.scrollWidth") <= 1280

    visitor.press("Stop at t = 10.9")
    visitor.see("| 9 |")
    assert np.count_nonzero(estimate(visitor, "B")) == 9

    slider = visitor.page.locator('[data-field="kappa"] input[type=range]').bounding_box()
    visitor.page.mouse.move(slider["x"] + 1, slider["y"] + slider["height"] / 2)
    visitor.page.mouse.down()
    visitor.see("Linearized Bregman, κ = 0.332")
    visitor.page.mouse.up()


def test_the_prostate_switch_travels_in_a_link_and_reaches_the_export(visit):
    visitor = visit("bregman", section(source="prostate", B="least-squares", C="none"))
    visitor.see("8 entries, test error 0.521")
    visitor.field("mistyped").check()
    visitor.see("8 entries, test error 0.586")
    other = visit(url=visitor.share())
    other.see("8 entries, test error 0.586")
    other.see("Stop at t")
    table = pd.read_csv(other.export("Paths as CSV"))
    knot = table[(table["method"] == "iss") & (table["support_size"] == 5)].iloc[0]
    assert (knot["t"], knot["x[0] lcavol"]) == pytest.approx((4.689, 0.5538), abs=1e-3)


def test_an_uploaded_series_reaches_this_page_and_that_of_entropy(visit):
    days = pd.date_range("2020-01-01", periods=60)
    values = 5 + 3 * (np.arange(60) >= 25) + 0.1 * np.random.default_rng(0).standard_normal(60)
    content = pd.DataFrame({"day": days, "level": values}).to_csv(index=False).encode()
    visitor = visit("data", section(B="hierarchical", C="subset", rule="discrepancy"))
    file = {"name": "levels.csv", "mimeType": "text/csv", "buffer": content}
    visitor.page.locator(".zone input").first.set_input_files(file)
    visitor.see("Found 1 step")
    visitor.press("Open in Explore")
    visitor.handle("A1")

    def go(page):
        visitor.page.locator("nav summary").click()
        visitor.page.get_by_role("link", name=page).click()

    go("Bregman paths")
    visitor.see("at most 20 columns")
    visitor.see("At the end: 1 entry")
    visitor.see("Stop at t")
    assert np.flatnonzero(np.abs(np.diff(estimate(visitor, "A"))) > 1).tolist() == [24]

    go("Maximum entropy")
    visitor.see("1,024 unknown values from 10 autocorrelations")
    visitor.press("The series itself")
    visitor.see("60 unknown values from 10 features")
    assert np.mean(visitor.plotted("maximum_entropy")[1]["y"]) == pytest.approx(values.mean())
    visitor.field("problem").select_option("diabetes")
    visitor.see("takes a series or a matrix problem")
    assert visitor.plotted("maximum_entropy")[1]["y"] == []
