"""The Data page's own problem, which Explore knows nothing of until it is opened there."""

from __future__ import annotations

import io
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from priorpath import methods
from priorpath.app.state.workspace import check_problem
from priorpath.data import load_example
from priorpath.data.examples.bundled import FOLDER
from priorpath.data.recipe import SECOND_FILE, SETTINGS, Recipe, in_page_words
from priorpath.data.uploads import Upload
from priorpath.fitting import recipe_for

SAMPLES = {
    "nile": ("Nile", Recipe("steps")),
    "sunspots": ("Sunspots", Recipe("spikes", width=3.5, baseline="none")),
    "diabetes": ("Diabetes", Recipe("regression", y="progression")),
    "hubble": ("Hubble", Recipe("image")),
}
"""The measured examples: a short title, and the recipe that makes each of its file."""

DRAFT_VERSION = 2
# Ways to set one thing, of which the latest stays.
_RIVALS = ("rule", "vartheta", "stop_at", "window", "process_variance")


@dataclass(frozen=True)
class Draft:
    """Files and settings.

    Attributes:
        files: Each role's {"name", "digest"}. With a `sample`, that is the data.
        options: Those of the method's options that the user has set.
        guess: Whether the kind of problem is still to be guessed from the file.
    """

    files: Mapping[str, Mapping[str, str]]
    recipe: Recipe
    method: str = methods.DEFAULT
    options: Mapping[str, Any] = field(default_factory=dict)
    sample: str | None = None
    guess: bool = False

    @classmethod
    def of_sample(cls, name: str) -> Draft:
        return cls({}, SAMPLES[name][1], sample=name)

    @classmethod
    def of_problem(cls, problem: Mapping[str, Any]) -> Draft | None:
        """Return the draft behind a workspace's problem; None for a made-up example."""
        if "files" in problem:
            return cls(problem["files"], Recipe.from_json(problem["recipe"]))
        return cls.of_sample(problem["example"]) if problem.get("example") in SAMPLES else None

    @classmethod
    def from_json(cls, saved: Mapping[str, Any]) -> Draft | None:
        """Check a stored section, which may come from a link. Return None if it is of no use."""
        saved = saved if "version" in saved else _from_version_1(saved)
        sample, files, options = saved.get("sample"), saved.get("files"), saved.get("options")
        if (
            saved["version"] != DRAFT_VERSION
            or not (isinstance(files, dict) and isinstance(options, dict))
            or sample not in (None, *SAMPLES)
        ):
            return None
        stand_in = {"data": {"name": sample, "digest": "0" * 64}} if sample else {}
        try:
            check_problem({"files": files | stand_in, "recipe": saved.get("recipe")})
            draft = cls(
                files, Recipe.from_json(saved["recipe"]), str(saved.get("method")), options, sample
            )
            draft.make_method()
        except ValueError:
            return None
        return draft.with_model(draft.recipe.model)

    def to_json(self) -> dict[str, Any]:
        kept = {name: getattr(self, name) for name in ("files", "method", "options", "sample")}
        return {"version": DRAFT_VERSION, **kept, "recipe": self.recipe.to_json()}

    @property
    def name(self) -> str:
        return SAMPLES[self.sample][0] if self.sample else self.files["data"]["name"]

    @property
    def title(self) -> str:
        """The method, in words."""
        return methods.METHODS[self.method].titles[self.method]

    def make_method(self) -> methods.Method:
        return methods.create(self.method, **self.options)

    def full_recipe(self) -> Recipe:
        """Return the recipe of the problem that the method is given."""
        return recipe_for(self.make_method(), self.recipe)

    def source(self) -> tuple[Any, ...]:
        """Return all that the problem depends on."""
        return self.files, self.sample, self.guess, self.full_recipe()

    def with_option(self, name: str, value: Any) -> Draft:
        """Change the method, or one of its options. What does not go together is refused."""
        if name == "method":
            return replace(self, method=value, options={})
        dropped = _RIVALS if name in _RIVALS else (name,)
        options = {key: held for key, held in self.options.items() if key not in dropped}
        if value != methods.METHODS[self.method].param[name].default:
            options[name] = value
        draft = replace(self, options=options)
        try:
            draft.make_method()
        except ValueError as error:
            raise ValueError(in_page_words(str(error))) from error
        return draft

    def with_model(self, model: Any) -> Draft:
        """Change the kind of problem, and drop what does not apply to the new one."""
        kept = {"data", SECOND_FILE[model]}
        draft = replace(self, files={k: v for k, v in self.files.items() if k in kept})
        if model not in methods.METHODS[self.method].models:
            draft = draft.with_option("method", methods.DEFAULT)
        if model == self.recipe.model:
            return draft
        blank = Recipe()
        stale = [name for name, setting in SETTINGS.items() if model not in setting.models]
        reset = {name: getattr(blank, name) for name in (*stale, "baseline", "width")}
        options = {name: value for name, value in draft.options.items() if name not in _RIVALS}
        return replace(draft, recipe=self.recipe.replace(**reset, model=model), options=options)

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
            cleared = ("y", "time", "errors", "b", "where")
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


def _from_version_1(saved: Mapping[str, Any]) -> dict[str, Any]:
    """Version 1 always named a rule, so its default one was no choice of the user's."""
    options = {"vartheta": saved.get("vartheta")}
    if options["vartheta"] is None:
        options = {} if saved.get("rule") == "ebic" else {"rule": saved.get("rule", "")}
    return {**saved, "version": DRAFT_VERSION, "method": methods.DEFAULT, "options": options}


def _sample_file(name: str) -> Upload:
    if SAMPLES[name][1].model != "image":
        return Upload.from_path(FOLDER / f"{name}.csv")
    case, file = load_example(name), io.BytesIO()
    np.save(file, case.data.reshape(case.data_shape or ()))
    return Upload(f"{name}.npy", file.getvalue())
