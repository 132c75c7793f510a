"""The data sets in files/, whose SOURCES.md gives the origin and licence of each."""

from pathlib import Path

import numpy as np

from priorpath.solver import checks
from priorpath.solver.arrays import Vector

FOLDER = Path(__file__).with_name("files")
TABLES = ("diabetes", "nile", "prostate", "sunspots")


def bundled_table(name: str) -> dict[str, Vector]:
    """Return the columns of one of the `TABLES`, by name and in the file's order."""
    file = FOLDER / f"{checks.choice('The table', name, TABLES)}.csv"
    header, *lines = file.read_text(encoding="ascii").splitlines()
    return dict(zip(header.split(","), np.loadtxt(lines, delimiter=",").T.copy(), strict=True))
