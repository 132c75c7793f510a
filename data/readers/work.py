"""The making of one problem."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from priorpath.data.readers import selection
from priorpath.data.readers.contents import Column, Contents
from priorpath.data.recipe import SERIES, Recipe


@dataclass
class Work:
    """What a builder is given, and what it says of its choices.

    Attributes:
        used: The name that each setting came to, for display.
        chosen: The settings that make the same choices again.
    """

    recipe: Recipe
    data: Contents
    second: Contents | None
    notes: list[str]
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
        if (recipe.noise is not None) + counts + (errors is not None) > 1:
            raise ValueError("Give the noise in one way only: --noise, --counts or --errors.")
        return errors.values if errors else "counts" if counts else recipe.noise

    def errors(self, columns: Sequence[Column]) -> Column | None:
        if self.recipe.errors is None:
            return None
        column = selection.find_column(columns, self.recipe.errors, "--errors")
        return self.use("errors", selection.numeric(column))
