import ast
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PACKAGES = {
    "api": ["priorpath"],
    **{name: ["priorpath", name] for name in ("app", "data", "solver")},
}
MODULES = {
    ".".join([*package, *file.relative_to(ROOT / folder).with_suffix("").parts]).removesuffix(
        ".__init__"
    ): file
    for folder, package in PACKAGES.items()
    for file in (ROOT / folder).rglob("*.py")
}


def imports(node):
    """Yield what a module imports when it runs, at its top or later."""
    if isinstance(node, ast.ImportFrom):
        for name in (f"{node.module}.{alias.name}" for alias in node.names):
            yield name if name in MODULES else node.module
    elif isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
        for child in ast.iter_child_nodes(node):
            yield from imports(child)


def test_no_imports_go_round_in_a_circle():
    graph = {
        name: set(imports(ast.parse(file.read_text("utf-8")))) & MODULES.keys()
        for name, file in MODULES.items()
    }
    assert "priorpath.result" in graph["priorpath.fitting"]
    TopologicalSorter(graph).prepare()


@pytest.mark.parametrize("folder", ["app", "data", "solver"])
def test_a_floor_has_at_most_ten_loose_modules(folder):
    assert len(list((ROOT / folder).glob("*.py"))) <= 10


def test_the_solver_loads_neither_panel_nor_pandas_nor_scikit_learn():
    code = "import sys, priorpath.solver; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"panel", "pandas", "sklearn", "matplotlib", "param"} & set(loaded)
