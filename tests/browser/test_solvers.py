import csv
import re

import pytest


def curves(visitor, figure):
    """Return the y values of each line, leaving out the markers that share its data."""
    found = []
    for renderer in visitor.plotted(figure):
        if renderer["y"] not in found:
            found.append(renderer["y"])
    return found


def test_each_panel_measures_the_reference_problem(visit):
    visitor = visit("solvers", {"sections": {"starts": {"count": 20}}})
    visitor.see("G* = 7234.587")
    newton, ias = curves(visitor, "newton error")
    assert newton[-1] < 1e-6 and ias[9] == pytest.approx(0.03, rel=0.2)
    assert visitor.plotted("scheme energy") == []

    visitor.press("Schemes")
    visitor.see("Ending on its support: Predictor-Newton")
    visitor.field("scheme").select_option("predictor")
    visitor.see("The support is not that of the converged x")

    visitor.press("Preconditioner")
    visitor.see("at t = 1.00, where the rank is 5")
    before, after = curves(visitor, "preconditioning")
    assert before[0] == pytest.approx(7421.86, rel=0.05) and max(after) < 4

    visitor.press("Random starts")
    visitor.see("20 starts reached")
    visitor.see("0 (0%) ended below the path's G = 990.1061")
    band = visitor.plotted("envelope")[-1]
    assert max(high - low for low, high in zip(band["low"], band["high"], strict=True)) > 0.5

    visitor.press("Time")
    visitor.see("Finished.")
    visitor.see("59 of 59")
    text = visitor.export("These measurements as CSV").read_text()
    rows = {row["scheme"]: row for row in csv.DictReader(text.splitlines())}
    assert len(rows) == 6 and float(rows["ias"]["excess"]) > 1


def test_the_page_follows_the_active_path_and_the_problem(visit):
    start, end = [1.5, 1.5, 1e-5], [0.5, 1e-5, 1e-6]
    paths = [
        {"name": "A", "waypoints": [start, end]},
        {"name": "B", "waypoints": [start, [1.5, 1.5, 1e-6], end]},
    ]
    sections = {"solvers": {"panel": "starts"}, "starts": {"count": 5}}
    visitor = visit("solvers", {"paths": paths, "sections": sections})
    visitor.see("the path's G = 990.1061")
    visitor.field("path").select_option("B")
    visitor.see("the path's G = 1211.951")
    visitor.enter("count", "1001")
    visitor.see("Starts must be at most 1000")
    visitor.field("problem").select_option("scalar")
    visitor.see("5 starts reached 1 distinct minimum")


def test_random_starts_on_the_star_field_can_be_stopped(visit):
    state = {
        "problem": {"example": "stars", "options": {"size": 32}},
        "sections": {"solvers": {"panel": "starts"}, "starts": {"count": 1000}},
    }
    visitor = visit("solvers", state)
    visitor.see("How far each pixel varies")
    visitor.press("Stop")
    visitor.see("Stopped at")
    sentence = visitor.page.get_by_text("starts reached").inner_text()
    assert 0 < int(re.match(r"\d+", sentence)[0]) < 1000
    assert len(visitor.plotted("envelope")[0]["image"][0]) == 32 * 32
    visitor.press("Run again")
    visitor.see("Computing…")
