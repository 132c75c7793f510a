"""Check with import-linter that the floors hold, and that no imports go round in a circle.

The contracts are in pyproject.toml. The linter needs the four folders as the one package that they
are installed as, so it is shown a copy.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PLACES = {"api": "", "app": "app", "data": "data", "solver": "solver"}
LINT = "from importlinter.cli import lint_imports_command as lint; lint()"


def main() -> int:
    with tempfile.TemporaryDirectory() as scratch:
        for folder, place in PLACES.items():
            shutil.copytree(ROOT / folder, Path(scratch, "priorpath", place))
        command = [sys.executable, "-c", LINT, "--no-cache", str(ROOT / "pyproject.toml")]
        return subprocess.call(command, cwd=scratch, env={**os.environ, "PYTHONPATH": scratch})


if __name__ == "__main__":
    sys.exit(main())
