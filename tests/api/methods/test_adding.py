"""A method is added as docs/architecture.md says, and runs from all three front ends."""

import json
from typing import ClassVar

import numpy as np
import param
import pytest

import priorpath
from priorpath import Fit, methods
from priorpath.app.cli import main
from priorpath.app.pages.data import controls, work
from priorpath.app.pages.data.draft import Draft
from priorpath.app.pages.data.results import found_table
from priorpath.data.answer import unrefined
from priorpath.data.examples.bundled import FOLDER


class Split(methods.Method):
    titles: ClassVar = {"split": "one step, where you say"}
    models = ("steps",)
    split_row = param.Integer(1, bounds=(1, None), label="Row", doc="where the new level starts")

    def stream(self, case, executor=None, on_step=None):
        yield methods.Progress("Splitting")
        before, after = map(np.mean, np.split(case.data, [self.split_row]))
        x = np.zeros(case.problem.shape[1])
        x[[0, self.split_row]] = before, after - before
        yield Fit(case, converged=True, answer=unrefined(case, x))


@pytest.fixture(autouse=True)
def registered():
    methods.register(Split)
    yield
    del methods.METHODS["split"]


def test_it_runs_from_the_call_the_command_and_the_page(capsys):
    called = priorpath.fit(FOLDER / "nile.csv", "steps", method="split", split_row=28)
    assert called.table().round().to_numpy().tolist() == [[28, "1899", -248]]
    assert called.to_bytes("html").startswith(b"<!doctype html")

    words = ["--model", "steps", "--method", "split", "--split-row", "28", "--json"]
    assert main(["fit", str(FOLDER / "nile.csv"), *words]) == 0
    assert json.loads(capsys.readouterr().out) == called.to_dict()

    draft = Draft.of_sample("nile").with_option("method", "split").with_option("split_row", 28)
    (menu, row), values = controls.method_fields(draft)
    assert "split" in menu.options and (row.label, row.low, values["split_row"]) == ("Row", 1, 28)
    *_, loaded = work.load(draft, {}, None)
    *_, shown = work.fit(draft, loaded)
    assert shown.to_dict() == called.to_dict() and "1899" in found_table(shown)
