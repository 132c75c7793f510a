"""The Data page's own problem, which Explore knows nothing of until it is opened there."""

from __future__ import annotations

import io
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from priorpath.app.state.workspace import check_problem
from priorpath.app.ui import Number
from priorpath.data import load_example
from priorpath.data.choice import RULES
from priorpath.data.examples.bundled import FOLDER
from priorpath.data.recipe import SECOND_FILE, SETTINGS, Recipe
from priorpath.data.uploads import Upload

SAMPLES = {
    "nile": ("Nile", Recipe("steps"), "ebic"),
    "sunspots": ("Sunspots", Recipe("spikes", width=3.5, baseline="none"), "discrepancy"),
    "diabetes": ("Diabetes", Recipe("regression", y="progression"), "ebic"),
    "hubble": ("Hubble", Recipe("image"), "ebic"),
}
"""The measured examples: a short title, the recipe that makes each of its file, and its rule."""

VARTHETA = Number(
    "vartheta", "Prior scale ϑ", None, 1e-12, 1e12, optional=True,
    hint="A larger ϑ lets more in. Leave it empty to have it chosen, or click on a curve",
)  # fmt: skip


@dataclass(frozen=True)
class Draft:
    """Files and settings.

    Attributes:
        files: Each role's {"name", "digest"}. With a `sample`, that is the data.
        vartheta: The user's own ϑ, or None for that of the rule.
        guess: Whether the kind of problem is still to be guessed from the file.
    """

    files: Mapping[str, Mapping[str, str]]
    recipe: Recipe
    rule: str = "ebic"
    vartheta: float | None = None
    sample: str | None = None
    guess: bool = False

    @classmethod
    def of_sample(cls, name: str) -> Draft:
        _, recipe, rule = SAMPLES[name]
        return cls({}, recipe, rule, sample=name)

    @classmethod
    def of_problem(cls, problem: Mapping[str, Any]) -> Draft | None:
        """Return the draft behind a workspace's problem; None for a made-up example."""
        if "files" in problem:
            return cls(problem["files"], Recipe.from_json(problem["recipe"]))
        return cls.of_sample(problem["example"]) if problem["example"] in SAMPLES else None

    @classmethod
    def from_json(cls, saved: Mapping[str, Any]) -> Draft | None:
        """Check a stored section, which may come from a link. Return None if it is of no use."""
        sample, files, rule = saved.get("sample"), saved.get("files"), saved.get("rule")
        if (
            not isinstance(files, dict)
            or rule not in tuple(RULES)
            or sample not in (None, *SAMPLES)
        ):
            return None
        stand_in = {"data": {"name": sample, "digest": "0" * 64}} if sample else {}
        try:
            check_problem({"files": files | stand_in, "recipe": saved.get("recipe")})
            recipe, vartheta = (
                Recipe.from_json(saved["recipe"]),
                VARTHETA.check(saved.get("vartheta")),
            )
        except ValueError:
            return None
        return cls(files, recipe, str(rule), vartheta, sample).with_model(recipe.model)

    def to_json(self) -> dict[str, Any]:
        kept = {name: getattr(self, name) for name in ("files", "rule", "vartheta", "sample")}
        return {**kept, "recipe": self.recipe.to_json()}

    @property
    def name(self) -> str:
        return SAMPLES[self.sample][0] if self.sample else self.files["data"]["name"]

    def with_model(self, model: Any) -> Draft:
        """Change the kind of problem, and drop what does not apply to the new one."""
        kept = {"data", SECOND_FILE[model]}
        rule = "ebic" if self.rule == "cv" and model != "regression" else self.rule
        draft = replace(self, files={k: v for k, v in self.files.items() if k in kept}, rule=rule)
        if model == self.recipe.model:
            return draft
        blank = Recipe()
        stale = [name for name, setting in SETTINGS.items() if model not in setting.models]
        reset = {name: getattr(blank, name) for name in (*stale, "baseline", "width")}
        return replace(draft, recipe=self.recipe.replace(**reset, model=model), vartheta=None)

    def with_setting(self, name: str, value: Any) -> Draft:
        """Change one setting, and clear those that it replaces or that depended on it."""
        if name == "model":
            return replace(self.with_model(value), guess=False)
        blank = Recipe()
        ways = ("noise", "counts", "errors")
        cleared: tuple[str, ...] = (
            ways if name in ways and value else ("noise",) if name in ("y", "b") else ()
        )
        if name in ("sheet", "header", "delimiter", "skip"):
            cleared = ("y", "time", "errors", "b")
        changes = {other: getattr(blank, other) for other in cleared} | {name: value}
        return replace(self, recipe=self.recipe.replace(**changes))

    def with_second(self, file: Mapping[str, str] | None) -> Draft:
        """Add the kernel, PSF or b, in place of a width or a column; or take it away."""
        role = SECOND_FILE[self.recipe.model]
        files = {k: v for k, v in self.files.items() if k != role} | ({role: file} if file else {})
        replaced = ["width"] if role == "kernel" else ["b", "y"]
        return replace(self, files=files, recipe=self.recipe.replace(**dict.fromkeys(replaced)))

    def uploads(self, held: Mapping[str, Upload]) -> dict[str, Upload]:
        """Return the files by role, given a tab's files by digest."""
        found = {}
        for role, file in self.files.items():
            if file["digest"] not in held:
                raise ValueError(f"This needs the file {file['name']}. Drop it here again.")
            found[role] = Upload(file["name"], held[file["digest"]].content)
        return found | ({"data": _sample_file(self.sample)} if self.sample else {})

    def problem(self, data: Mapping[str, str]) -> dict[str, Any]:
        """Describe it for the workspace. An unchanged sample needs no file, so links carry it."""
        if self.sample and not self.files and self.recipe == SAMPLES[self.sample][1]:
            return {"example": self.sample, "options": {}}
        return check_problem(
            {"files": {**self.files, "data": data}, "recipe": self.recipe.to_json()}
        )


def _sample_file(name: str) -> Upload:
    if SAMPLES[name][1].model != "image":
        return Upload.from_path(FOLDER / f"{name}.csv")
    case, file = load_example(name), io.BytesIO()
    np.save(file, case.data.reshape(case.data_shape or ()))
    return Upload(f"{name}.npy", file.getvalue())
