"""A Panel page with a single plot, for `panel serve`."""

import panel as pn
from bokeh.plotting import figure

plot = figure(name="objective")
plot.line(list(range(60)), list(range(60)))
pn.pane.Bokeh(plot).servable()
