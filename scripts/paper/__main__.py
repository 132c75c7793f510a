"""Write the figures, the tables and a list of what they measured into one folder."""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from pathlib import Path

from priorpath.data import load_example
from scripts.paper import deconvolution, solvers, stars
from scripts.paper.output import Output


def main(words: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m scripts.paper", description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("figures"), help="default: figures")
    parser.add_argument("--format", choices=("png", "svg"), default="png")
    parser.add_argument("--quick", action="store_true", help="few starts, and a small star field")
    arguments = parser.parse_args(words)
    out = Output(arguments.out, arguments.format)

    case = load_example("deconvolution")
    schemes = solvers.follow_schemes(case)
    deconvolution.starts(
        out, case, schemes["converged"][-1].snapshot, 20 if arguments.quick else 1000
    )
    solvers.newton(out, "figure04", case, sweeps=3)
    deconvolution.estimates(out, case, schemes)
    deconvolution.accuracy(out, case, schemes)
    deconvolution.paths(out, case, schemes)
    solvers.conditioning(out, "figure08", case)
    deconvolution.routes(out, case)
    solvers.times(out, "table1", case)

    case = load_example("stars", size=32 if arguments.quick else 128)
    solvers.newton(out, "figure10", case, sweeps=4)
    stars.images(out, case, solvers.follow_schemes(case))
    solvers.screening(out, "figure12", case)
    solvers.times(out, "table2", case)


if __name__ == "__main__":
    main()
