"""Figures, the report and the notebook's views."""

import base64
import io
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image

from priorpath.app.figures import figure_file, residual_file
from priorpath.app.report import html_report
from priorpath.data import load_example, models
from priorpath.data.choice import choose
from priorpath.data.examples.deconvolution import ROUTES
from priorpath.data.writers import path_csv
from priorpath.figures import notebook
from priorpath.solver import Path, follow

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

HOSTILE = "<script>alert(1)</script> $\\bad$ {x}\x00"


def solved(case, **options):
    return {"A": follow(case.problem, case.waypoints, 5, **options)}


def words(svg):
    texts = ElementTree.fromstring(svg).iter("{http://www.w3.org/2000/svg}text")
    return {"".join(text.itertext()) for text in texts}


class Page(HTMLParser):
    def __init__(self, content):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(content.decode())

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data + " "

    def embedded(self, key):
        return [base64.b64decode(a[key].split(",")[1]) for _, a in self.tags if key in a]


@pytest.fixture(scope="module")
def routes():
    case = load_example("deconvolution")
    return case, {"A": follow(case.problem, ROUTES[0], 5), "C": follow(case.problem, ROUTES[2], 5)}


@pytest.fixture(scope="module")
def report(routes):
    return Page(html_report(*routes))


def test_the_report_gives_each_end_and_compares_them(report):
    for fact in ("990.1061", "1211.95", "A and C end at different minima", "-2.3776", "correlated"):
        assert fact in report.text


def test_the_report_needs_nothing_but_itself(report, routes):
    addresses = [a[key] for _, a in report.tags for key in ("src", "href") if key in a]
    assert addresses and all(address.startswith("data:") for address in addresses)
    assert not {"script", "link", "iframe"} & {tag for tag, _ in report.tags}
    assert path_csv(routes[0], routes[1]["C"]) in report.embedded("href")


def test_a_path_has_its_own_colour_and_letter_in_the_figure(report):
    figure = report.embedded("src")[0]
    assert b"#0072b2" in figure and b"#009e73" in figure and b"#d55e00" not in figure
    assert {"A: estimate at t = 1", "C: log₁₀ θ(t)", "truth", "condition number"} <= words(figure)


def test_a_users_text_stays_text_in_the_report_and_its_figures():
    X = np.random.default_rng(0).standard_normal((20, 2))
    case = models.regression_case(X, X[:, 0], ["$a^$ <b>", "c"], title=HOSTILE, value_label="{y}")
    page = Page(html_report(case, solved(case), choose(case)))
    assert not {"script", "b"} & {tag for tag, _ in page.tags}
    assert HOSTILE in page.text and "$a^$ <b>" in page.text
    figure, _, curves = map(words, page.embedded("src"))
    assert {HOSTILE.replace("\x00", " "), "$a^$ <b>", "measured {y}"} <= figure
    assert {"extended BIC", "discrepancy principle", "cross-validation"} <= curves


def test_a_stopped_path_that_did_not_converge_says_so_everywhere():
    days = np.datetime64("2024-03-01") + np.arange(40)
    case = models.spikes_case(np.exp(-(((np.arange(40) - 20) / 2) ** 2)), days)
    first = replace(solved(case, diagnostics=False)["A"][0], converged=False)
    page = Page(html_report(case, {"A": Path.from_snapshots(case.problem, [first])}))
    assert "did not converge" in page.text and "stops at t = 0" in page.text
    expected = {"A: estimate at t = 0, NOT converged", "× not converged", "margin (not computed)"}
    assert expected | {"Apr"} <= words(page.embedded("src")[0])


def test_an_image_with_missing_pixels_is_drawn_at_the_nearest_sample():
    image = np.random.default_rng(0).standard_normal((8, 12))
    image[0, 0], image[4, 4] = np.nan, 30
    case = models.image_case(image, width=1)
    assert "A: log₁₀ θ at t = 0.5" in words(figure_file(case, solved(case), t=0.45))


def test_a_png_holds_the_paths_colour():
    case = load_example("scalar")
    file = figure_file(case, {"B": solved(case)["A"]}, "png")
    pixels = np.asarray(Image.open(io.BytesIO(file)).convert("RGB"))
    assert (pixels == (0xD5, 0x5E, 0x00)).all(axis=-1).sum() > 500


def test_threads_draw_the_same_file_and_leave_the_settings_alone(routes):
    import matplotlib
    import matplotlib.pyplot as plt

    hv = notebook.holoviews_with("matplotlib")
    before = hv.Store.current_backend, matplotlib.rcParams["font.size"], plt.get_fignums()
    with ThreadPoolExecutor(3) as pool:
        assert len(set(pool.map(lambda _: residual_file(*routes), range(3)))) == 1
    assert (hv.Store.current_backend, matplotlib.rcParams["font.size"], plt.get_fignums()) == before


@pytest.mark.parametrize(
    ("arguments", "message"),
    [({"format": "gif"}, "must be one of"), ({"t": 2}, "from 0 to 1"), ({"paths": {}}, "0 paths")],
)
def test_a_bad_request_for_a_figure_is_refused(routes, arguments, message):
    with pytest.raises(ValueError, match=message):
        figure_file(**{"case": routes[0], "paths": routes[1]} | arguments)


def test_a_paths_table_has_a_row_for_each_sample(routes):
    table = routes[1]["A"].table()
    assert table["r"].tolist() == [1.5, 1, 0.5, 0.5, 0.5]
    assert table["objective"].iloc[-1] == pytest.approx(990.106111)
    assert table["support_size"].iloc[-1] == 5


def test_a_paths_plot_renders_in_bokeh(routes, monkeypatch):
    from bokeh.models import Plot

    hv = notebook.holoviews_with("bokeh")
    monkeypatch.setattr(hv.Store, "current_backend", "bokeh")
    layout = routes[1]["A"].plot()
    titles = {plot.title.text for plot in hv.render(layout).select({"type": Plot})}
    assert {"x along the path", "log₁₀ θ along the path", "objective G", "margin"} <= titles


def test_a_heat_map_of_many_entries_keeps_the_one_that_is_on():
    case = models.steps_case(np.repeat([0.0, 1.0], [1234, 1766]), noise_std=0.1)
    path = solved(case, diagnostics=False)["A"]
    levels = notebook.variance_map(path, "matplotlib").dimension_values(2, flat=False)
    assert len(levels) <= 160
    assert levels[:, -1].max() == np.log10(path[-1].theta[1234])
