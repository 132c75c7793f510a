"""The making of one problem."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from priorpath.data.models.inputs import measured_vector
from priorpath.data.readers import selection
from priorpath.data.readers.contents import Column, Contents
from priorpath.data.recipe import SERIES, Recipe

# The bracket makes it a column of errors to whatever picks the values.
_GIVEN = "σ (given)"


@dataclass
class Work:
    """What a builder is given, and what it says of its choices.

    Attributes:
        noise_std: An array of σ from the caller, in place of a column.
        used: The name that each setting came to, for display.
        chosen: The settings that make the same choices again.
    """

    recipe: Recipe
    data: Contents
    second: Contents | None
    notes: list[str]
    noise_std: Any = None
    used: dict[str, str] = field(default_factory=dict)
    chosen: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def use(self, setting: str, column: Column) -> Column:
        self.used[setting] = self.chosen[setting] = column.name
        self.notes += column.notes
        return column

    def noise(self, errors: Column | None = None) -> Any:
        recipe = self.recipe
        counts = recipe.counts and recipe.model in (*SERIES, "image")
        given = errors.values if errors else self.noise_std
        twice = recipe.errors is not None and self.noise_std is not None
        if (recipe.noise is not None) + counts + (given is not None) + twice > 1:
            raise ValueError("Give the noise in one way only: --noise, --counts or --errors.")
        return given if given is not None else "counts" if counts else recipe.noise

    def with_errors(self, columns: Sequence[Column]) -> Sequence[Column]:
        """Put the caller's σ beside a table, so that `where` picks the same rows of it."""
        if self.noise_std is None:
            return columns
        values = measured_vector("The noise level σ", self.noise_std, columns[0].values.size)
        return [*columns, Column(_GIVEN, "number", values)]

    def errors(self, columns: Sequence[Column]) -> Column | None:
        if self.recipe.errors is None:
            return columns[-1] if columns[-1].name == _GIVEN else None
        column = selection.find_column(columns, self.recipe.errors, "--errors")
        return self.use("errors", selection.numeric(column))
