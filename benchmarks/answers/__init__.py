"""How good the default answers are, beside those of other libraries."""

from collections.abc import Iterator
from importlib import import_module

from benchmarks.measure import Row

KINDS = ("steps", "regression", "peaks", "images")


def run(quick: bool) -> Iterator[Row]:
    for kind in KINDS:
        yield from import_module(f"benchmarks.answers.{kind}").run(quick)
