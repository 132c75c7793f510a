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
