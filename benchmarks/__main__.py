"""`python -m benchmarks [NAMES]` measures everything in one run, and prints a Markdown table."""

import argparse
import os
import platform
from importlib import import_module

import numpy as np
import scipy

from benchmarks.measure import Row, cholesky_unit
from priorpath.app.process import limit_blas

MODULES = (
    "answers",
    "reference",
    "scaling",
    "posterior",
    "bregman",
    "smoother",
    "page",
    "classroom",
)


def line(row: Row) -> str:
    value = f"{row.value:,.0f}" if abs(row.value) >= 100 else f"{row.value:.3g}"
    return f"| {row.work} | {value} {row.unit} | {row.detail} |"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", help=f"some of: {', '.join(MODULES)}")
    parser.add_argument("--quick", action="store_true", help="tiny sizes, to see that it runs")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(MODULES):
        parser.error(f"there is no benchmark {min(unknown)}")
    limit_blas()
    print(
        f"{os.cpu_count()} cores, Python {platform.python_version()}, NumPy {np.__version__}, "
        f"SciPy {scipy.__version__}. One unit is {1e6 * cholesky_unit():.0f} µs.\n"
    )
    print("| Work | Measured | Detail |\n|---|---|---|")
    for name in arguments.names or MODULES:
        for row in import_module(f"benchmarks.{name}").run(arguments.quick):
            print(line(row), flush=True)


if __name__ == "__main__":
    main()
