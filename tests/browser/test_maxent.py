import numpy as np
import pandas as pd
import pytest


def curve(visitor, name):
    return np.array(visitor.plotted(name)[1]["y"], dtype=float)


def test_the_spectrum_is_positive_where_least_norm_is_not_and_follows_the_slider(visit):
    visitor = visit("maxent", size=(1280, 720))
    visitor.see("highest peak at period 10.5")
    assert curve(visitor, "least_norm").min() < 0 < curve(visitor, "maximum_entropy").min()
    assert np.count_nonzero(curve(visitor, "sparse")) == 10

    slider = visitor.page.locator('[data-field="count"] input[type=range]').bounding_box()
    visitor.page.mouse.move(slider["x"] + 1, slider["y"] + slider["height"] / 2)
    visitor.page.mouse.down()
    visitor.see("from 1 autocorrelation.")
    visitor.page.mouse.up()

    visitor.enter("count", "3")
    visitor.see("highest peak at period 11.4")
    table = pd.read_csv(visitor.export("Signals as CSV"))
    assert table["maximum_entropy"].to_numpy() == pytest.approx(
        curve(visitor, "maximum_entropy"), rel=1e-6
    )


def test_the_workspaces_series_is_taken_and_a_regression_is_refused_in_words(visit):
    visitor = visit("maxent", {"problem": {"example": "nile"}})
    visitor.see("1,024 unknown values from 10 autocorrelations")
    visitor.press("The series itself")
    visitor.see("100 unknown values from 10 features")
    assert curve(visitor, "maximum_entropy").mean() == pytest.approx(919.35)
    visitor.field("problem").select_option("diabetes")
    visitor.see("takes a series or a matrix problem")
    assert len(curve(visitor, "maximum_entropy")) == 0
