"""Run mypy on the source under the names it is imported by. Arguments name packages to check.

mypy cannot follow the mapping of folders to packages, so it reads the links in .editors.
"""

import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PACKAGES = (
    "priorpath",
    "priorpath.app",
    "priorpath.data",
    "priorpath.solver",
    "scripts",
    "benchmarks",
)


def main() -> int:
    flags = [word for package in sys.argv[1:] or PACKAGES for word in ("-p", package)]
    return subprocess.call([sys.executable, "-m", "mypy", *flags], cwd=ROOT)


if __name__ == "__main__":
    sys.exit(main())
