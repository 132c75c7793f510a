"""A Python script that computes a result again, from nothing but itself and priorpath.

An example is named. Any other problem travels inside the script, after the code, because a
file's name is no promise of its contents. Users' text appears only there, never in the code.
"""

import base64
from typing import Any

import numpy as np
from scipy import sparse

from priorpath.data.case import Case
from priorpath.data.examples import ExampleCase, load_example
from priorpath.data.models.limits import MAX_CELLS, check_limit
from priorpath.data.writers.arrays import packed
from priorpath.data.writers.summary import check_pair, follow_options, program
from priorpath.solver import Path, Problem
from priorpath.solver.operators import Convolution, ImageBlur, SeparableBlur, Steps

_SCRIPT = '''\
"""{purpose}, as it was exported from {program}."""

{imports}


def compute():
{body}

{data}
if __name__ == "__main__":
{main}
'''
_SPARSE = 'sparse.csc_array((data["entries"], data["indices"], data["indptr"]), shape={})'


def path_script(case: Case, path: Path) -> bytes:
    """Return a script whose `compute()` gives the same path."""
    check_pair(case, path)
    script, last = Script("from priorpath.solver import follow"), len(path) - 1
    script.make_problem(case, path.problem)
    script.lines += [
        "# Each waypoint is (r, eta, vartheta).",
        "waypoints = [",
        *(f"    {tuple(map(float, psi))!a}," for psi in path.waypoints),
        "]",
        "return follow(",
        "    problem,",
        "    waypoints,",
        *(f"    {name}={value!a}," for name, value in follow_options(path).items()),
        ")",
    ]
    exported = f"(exported: {float(path[-1].objective)!r})"
    return script.finish(
        "Compute a path again",
        "path = compute()",
        "print(path)",
        f'print("Objective at sample {last}:", path[{last}].objective, "{exported}")',
    )


class Script:
    """The `lines` of `compute()`, with the imports and arrays that they need."""

    def __init__(self, *imports: str) -> None:
        self.lines: list[str] = []
        self._imports = set(imports)
        self._arrays: dict[str, Any] = {}

    def keep(self, name: str, array: Any) -> str:
        """Put an array into the script, and return the code that stands for it."""
        self._arrays[name] = array
        return f'data["{name}"]'

    def make_problem(self, case: Case, problem: Problem) -> None:
        """Add the lines that make `problem`."""
        if not self._name_example(case, problem):
            self._embed(problem)

    def finish(self, purpose: str, *main: str) -> bytes:
        """Return the script, which runs the `main` lines when it is started."""
        body, data = self.lines, ""
        imports = sorted(self._imports, key=lambda line: ("priorpath" in line, line))
        if self._arrays:
            imports = ["import base64", "import io", "", "import numpy as np", *imports]
            body = ["data = np.load(io.BytesIO(base64.b64decode(DATA)))", *body]
            text = base64.b64encode(packed(self._arrays)).decode("ascii")
            data = f'\n# The arrays: an NPZ file in base 64.\nDATA = "{text}"\n'
        return _SCRIPT.format(
            purpose=purpose,
            program=program(),
            imports="\n".join(imports),
            body="\n".join(f"    {line}" for line in body),
            data=data,
            main="\n".join(f"    {line}" for line in main),
        ).encode("ascii")

    def _name_example(self, case: Case, problem: Problem) -> bool:
        """Load the problem by name, if it is an example's with at most its weighting changed."""
        if not isinstance(case, ExampleCase):
            return False
        original = load_example(case.example, **case.options).problem
        probe = np.random.default_rng(0).standard_normal(problem.shape[1])
        if not (
            original.shape == problem.shape
            and type(original.A) is type(problem.A)
            and np.array_equal(original.predict(probe), problem.predict(probe))
            and all(
                np.array_equal(getattr(original, name), getattr(problem, name))
                for name in ("b", "noise_std", "free")
            )
        ):
            return False
        arguments = "".join(f", {name}={value!a}" for name, value in case.options.items())
        lines = [f"problem = load_example({case.example!a}{arguments}).problem"]
        if not np.array_equal(original.weights, problem.weights):
            weights = _named_weights(problem)
            if weights is None:
                return False
            lines.append(f"problem = problem.replace(weights={weights})")
        self.lines += lines
        self._imports.add("from priorpath.data import load_example")
        return True

    def _embed(self, problem: Problem) -> None:
        """Build the problem from arrays in the script."""
        self.lines.append(f"A = {self._operator(problem)}")
        if "indptr" in self._arrays:
            self._imports.add("from scipy import sparse")
        self._imports.add("from priorpath.solver import Problem")
        if type(problem.A) in (Steps, Convolution, ImageBlur, SeparableBlur):
            self._imports.add(f"from priorpath.solver.operators import {type(problem.A).__name__}")
            if (problem.A.row_scale != 1).any():
                self.lines.append(f"A = A.scale_rows({self.keep('scale', problem.A.row_scale)})")

        sigma, free = problem.noise_std, problem.free
        arguments = [
            self.keep("b", problem.b),
            repr(sigma) if isinstance(sigma, float) else self.keep("noise_std", sigma),
            f"free={free.tolist() if free.size <= 4 else self.keep('free', free)}",
            f"weights={_named_weights(problem) or self.keep('weights', problem.weights)}",
        ]
        self.lines.append(f"problem = Problem(A, {', '.join(arguments)})")

    def _sparse(self, matrix: sparse.csc_array) -> str:
        self._arrays |= {"entries": matrix.data, "indices": matrix.indices, "indptr": matrix.indptr}
        return _SPARSE.format(tuple(map(int, matrix.shape)))

    def _operator(self, problem: Problem) -> str:
        A = problem.A
        if sparse.issparse(A):
            return self._sparse(A)
        if type(A) not in (Steps, Convolution, ImageBlur, SeparableBlur):
            m, n = problem.shape
            if not problem.is_dense:
                check_limit("entries in A", m * n, MAX_CELLS, "Export the path as NPZ instead.")
            return self.keep("A", A if problem.is_dense else A @ np.eye(n))
        if isinstance(A, SeparableBlur):
            arguments = [self.keep("K_rows", A.K_rows), self.keep("K_columns", A.K_columns)]
        elif isinstance(A, ImageBlur):
            arguments = [str(A.image_shape), self.keep("psf", A.psf), f"background={A.background}"]
            if A.sky is not None:
                arguments.append(f"sky={self.keep('sky', A.sky)}")
        elif isinstance(A, Steps) and A.kernel.tolist() == [1.0]:
            arguments = [str(A.samples)]
        else:
            arguments = [str(A.samples), self.keep("kernel", A.kernel), f"centre={A.centre}"]
        if isinstance(A, Convolution) and A.baseline.shape[1]:
            self.lines.append(f"baseline = {self._sparse(A.baseline)}")
            arguments.append("baseline=baseline")
        if isinstance(A, Steps) and A.trend.size:
            arguments.append(f"trend={self.keep('trend', A.trend)}")
        if not np.array_equal(A.rows, np.arange(A.samples)):
            arguments.append(f"rows={self.keep('rows', A.rows)}")
        return f"{type(A).__name__}({', '.join(arguments)})"


def _named_weights(problem: Problem) -> str | None:
    """Return the code for weights that need no array."""
    if np.ptp(problem.weights) == 0:
        return "None" if problem.weights[0] == 1 else repr(float(problem.weights[0]))
    same = np.array_equal(problem.weights, problem.replace(weights="sensitivity").weights)
    return '"sensitivity"' if same else None
