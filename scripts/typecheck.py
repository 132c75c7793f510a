"""Run mypy on the source under the names it is imported by.

The folders app, solver and data are installed as priorpath.app and so on. mypy cannot follow that
mapping, so it is shown a generated folder of links. Arguments name packages to check.
"""

import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
FOLDERS = ("app", "solver", "data")


def main() -> int:
    links = ROOT / ".typecheck" / "priorpath"
    links.mkdir(parents=True, exist_ok=True)
    for folder in FOLDERS:
        if not (links / folder).exists():
            (links / folder).symlink_to(Path("..", "..", folder), target_is_directory=True)
    packages = sys.argv[1:] or [*(f"priorpath.{name}" for name in FOLDERS), "scripts", "benchmarks"]
    flags = [word for package in packages for word in ("-p", package)]
    return subprocess.call([sys.executable, "-m", "mypy", *flags], cwd=ROOT)


if __name__ == "__main__":
    sys.exit(main())
