import numpy as np
import pandas as pd
import pytest
from scipy.interpolate import make_smoothing_spline

import priorpath
from priorpath.app.views.summary import brief
from priorpath.data.examples import bundled_table

NILE = bundled_table("nile")


def settings(**values):
    return {"sections": {"smoothing": {"series": "nile", **values}}}


def curve(visitor, name):
    return np.array(visitor.plotted(f"smoother {name}")[-1]["y"])


def await_change(visitor, name, before):
    for _ in range(600):
        if not np.array_equal(now := curve(visitor, name), before):
            return now
        visitor.page.wait_for_timeout(100)
    raise AssertionError(f"Smoother {name} did not change.")


def test_a_held_point_smooths_again_and_the_link_and_export_keep_the_result(visit):
    visitor = visit("smoothing", settings(noise=100))
    visitor.see("· converged", 2)
    other, shown = curve(visitor, "A"), curve(visitor, "B")
    box = visitor.page.locator("[data-map-point]").bounding_box()
    x, y, mouse = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2, visitor.page.mouse
    mouse.move(x, y)
    mouse.down()
    visitor.page.wait_for_timeout(600)
    for step in (1, 2):
        mouse.move(x + 40 * step, y - 40 * step)
        shown = await_change(visitor, "B", shown)
    mouse.up()
    assert float(visitor.field("loss_epsilon").input_value()) > 0.8
    assert np.array_equal(curve(visitor, "A"), other)
    assert 0 < len(visitor.plotted("smoother B")[1]["y"]) < 100

    visitor.see("Use the best")
    assert visitor.page.locator("[data-cell]").count() == 200
    visitor.press("Edit A")
    visitor.enter("variance", "many")
    visitor.see("must be a number")
    visitor.enter("variance", "20")
    visitor.see("λ² = 20 · converged")
    table = pd.read_csv(visitor.export("Smoothers as CSV"))
    spline = make_smoothing_spline(NILE["year"], NILE["volume"], lam=100**2 / 20)
    assert list(table.estimate_A) == pytest.approx(spline(NILE["year"]))
    second = visit(url=visitor.share())
    second.see("· converged", 2)
    assert curve(second, "B") == pytest.approx(table.estimate_B.to_numpy(), rel=1e-6)


def test_the_automatic_variance_is_that_of_fit_and_reaches_the_report(visit):
    visitor = visit("smoothing", settings(noise=100, B_loss="huber"))
    visitor.press("Automatic λ²")
    fit = priorpath.fit(NILE["volume"], "steps", method="smooth", noise=100)
    variance = fit.details["smoother"]["process_variance"]
    visitor.see(f"λ² = {brief(variance)} · converged")
    assert curve(visitor, "B") == pytest.approx(fit.details["estimate"], rel=1e-5)
    visitor.see("· converged", 2)
    assert f"λ² = {variance:.4g}" in visitor.export("Report as HTML").read_text()


def test_the_splits_and_the_race_finish_and_export_all_their_runs(visit):
    visitor = visit("smoothing", settings(view="splits", runs=2, B_loss="l1"))
    visitor.see("Finished 2 of 2 runs")
    table = pd.read_csv(visitor.export("Test errors as CSV"))
    assert len(table) == 2 * 2 * 26
    medians = table.groupby("smoother").percent_error.median()
    assert visitor.plotted("split errors")[0]["median"] == pytest.approx(list(medians))

    visitor.press("Interior point and ADMM")
    visitor.see("ADMM, condition number 1e3")
    interior, admm = visitor.plotted("race iteration 1")[:2]
    assert len(interior["excess"]) < 25 < len(admm["excess"])
    assert interior["excess"][-1] < admm["excess"][-1]


def test_an_uploaded_series_is_smoothed_with_its_outlier_marked(visit):
    visitor = visit("smoothing", settings(series="upload", count="3", seed="<b>"))
    visitor.see("Open the Data page")
    visitor.field("series").select_option("nile")
    visitor.enter("noise", "100")
    visitor.see("· converged", 3)
    visitor.page.get_by_role("link", name="Data").click()
    days = pd.date_range("2024-01-01", periods=60).strftime("%Y-%m-%d")
    level = 5.0 * (np.arange(60) >= 30) + np.random.default_rng(0).uniform(-0.3, 0.3, 60)
    level[10] = 500
    content = pd.DataFrame({"day": days, "level": level}).to_csv(index=False).encode()
    file = {"name": "tank.csv", "mimeType": "text/csv", "buffer": content}
    visitor.page.locator(".zone input").first.set_input_files(file)
    visitor.press("Robust smoothing")
    visitor.see("time is counted in days")
    visitor.see("· converged", 3)
    assert curve(visitor, "C by date") == pytest.approx(5.0 * (np.arange(60) >= 30), abs=0.3)
    assert len(visitor.plotted("smoother C by date")[2]["y"]) == 1
