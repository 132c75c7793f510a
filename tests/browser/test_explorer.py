"""`priorpath.explore` as its users meet it: in a program, at the end of a script, in JupyterLab."""

import logging
import os
import re
import secrets
import shutil
import subprocess
import sys

import numpy as np
import pytest
from scipy.sparse.linalg import LinearOperator

import priorpath
from priorpath.app.pages import PAGES
from priorpath.solver import Problem, follow
from scripts import driving

SCRIPT = """
import sys, webbrowser
import priorpath, priorpath.explorer
webbrowser.open = lambda url: print(url, flush=True)
priorpath.explorer.RELOAD_SECONDS = 0.2
priorpath.explore(priorpath.data.load_example("nile"))
"""


class Blur(LinearOperator):
    def __init__(self):
        super().__init__(float, (30, 30))

    def _matvec(self, x):
        return np.convolve(x.ravel(), [0.25, 0.5, 0.25], mode="same")

    _rmatvec = _matvec

    def __reduce__(self):
        raise AssertionError("The operator must not be pickled or copied.")


def drag(page, frame):
    """Move path A's last waypoint, and wait for the new path."""
    end = frame.get_by_text(re.compile(r"End: G = \S+")).first
    before = end.inner_text()
    handle = frame.locator('[data-waypoint^="A"]').filter(visible=True).last
    handle.scroll_into_view_if_needed()
    box = handle.bounding_box()
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + 6, y - 12, steps=3)
    page.mouse.up()
    end.filter(has_not_text=before).wait_for()
    frame.get_by_text("all converged").first.wait_for()
    return end.inner_text()


def test_an_operator_is_dragged_and_studied_and_its_link_fails_elsewhere(visit, server, caplog):
    truth = np.eye(30)[9] - 2 * np.eye(30)[20]
    b = Blur() @ truth + np.random.default_rng(0).normal(0, 0.01, 30)
    problem = Problem(Blur(), b, 0.01, weights="sensitivity")
    with priorpath.explore(problem, show=False) as explorer:
        visitor = visit(url=explorer.url)
        visitor.see("Support (2): 9, 20")
        first = explorer.paths["A"]
        heading = drag(visitor.page, visitor.page)
        link = visitor.share()
        path = explorer.paths["A"]
        assert path.waypoints != first.waypoints and path.problem is problem
        shown = float(re.search(r"End: G = (\S+?),? ", f"{heading} ")[1].replace("−", "-"))
        assert path.objective[-1] == pytest.approx(shown, rel=1e-5)
        expected = follow(problem, path.waypoints, len(path), path.options["spacing"])
        np.testing.assert_allclose(path.x, expected.x, atol=1e-6)

        for name in ("solvers", "atlas", "data"):
            title = PAGES[name]
            visitor.page.locator(f'a[href^="?page={name}"]').first.dispatch_event("click")
            visitor.page.wait_for_function("(title) => document.title.startsWith(title)", arg=title)
        assert visitor.page.locator(".notice").all_inner_texts() == []
        visitor.open(explorer.url).see(heading)
        visitor.field("problem").select_option("nile")
        visitor.see("Support (1): 1899")
        visitor.field("problem").select_option(label="From Python: Your problem")
        visitor.see("Support (2): 9, 20")
    visitor.see("This explorer has stopped")
    assert [record.message for record in caplog.records if record.levelno >= logging.WARNING] == []

    stranger = visit(url=f"{server.url}#{link.partition('#')[2]}")
    stranger.see("held in the memory of a Python program")
    stranger.see("G = 990.1061")


def test_a_script_serves_past_its_last_line_until_the_tab_is_closed(browser):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", SCRIPT], **pipes) as script:
        try:
            url = script.stdout.readline().strip()
            assert url in script.stderr.readline() and "Close the" in script.stderr.readline()
            visitor = driving.Visitor(browser).open(url)
            visitor.see("Support (1): 1899")
            visitor.close()
            assert script.wait(driving.PATIENCE_SECONDS) == 0
            assert script.stderr.read() == ""
        finally:
            script.kill()


def test_the_example_notebook_shows_the_page_in_jupyterlab_and_draws_what_was_dragged(
    browser, tmp_path
):
    pytest.importorskip("jupyterlab")
    shutil.copy(driving.ROOT / "examples/nile.ipynb", tmp_path)
    token = secrets.token_hex()
    folders = ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR")
    env = {"JUPYTER_TOKEN": token, **{name: str(tmp_path / name) for name in folders}}
    # The kernel's command is plain `python`.
    env["PATH"] = os.pathsep.join([os.path.dirname(sys.executable), os.environ["PATH"]])
    command = [sys.executable, "-m", "jupyterlab", "--core-mode", "--no-browser", "--allow-root"]
    command += ["--ip=127.0.0.1", "--expose-app-in-browser", "--LabApp.news_url=None"]
    command += ["--LabApp.extension_manager=readonly"]
    command += ["--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
    with driving.serving(command, env=env, cwd=tmp_path) as lab:
        visitor = driving.Visitor(browser, size=(1440, 1000))
        page = visitor.page
        page.goto(f"http://127.0.0.1:{lab.port}/lab/tree/nile.ipynb?token={token}")
        visitor.see("| Idle")
        page.evaluate("jupyterapp.commands.execute('notebook:run-all-cells')")
        figure = page.locator(".jp-RenderedImage img")
        before = figure.get_attribute("src")

        frame = page.frame_locator('iframe[title="priorpath"]')
        page.locator('iframe[title="priorpath"]').scroll_into_view_if_needed()
        frame.get_by_text("Support (1): 1899").first.wait_for()
        drag(page, frame)
        page.get_by_text("plt.subplots").click()
        page.keyboard.press("Control+Enter")
        page.wait_for_function(
            "(old) => (document.querySelector('.jp-RenderedImage img')?.src ?? old) !== old",
            arg=before,
        )
        assert page.locator('[data-mime-type$="stderr"]').all_inner_texts() == []
        visitor.close()
