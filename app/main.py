"""The script that `panel serve app` runs for each tab.

Bokeh wipes this module when the tab closes, so all code lives in imported modules.
"""

import panel as pn

from priorpath.app.shell import Shell

Shell(pn.state.curdoc).serve()
