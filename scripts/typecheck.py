"""Run mypy on the source under the names it is imported by.

The folders app, solver and data are installed as priorpath.app and so on. mypy cannot follow that
mapping, so it is shown a generated folder of links. Arguments name packages to check.
"""

import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
FOLDERS = ("app", "solver", "data")


def main() -> int:
    links = ROOT / ".typecheck" / "priorpath"
    shutil.rmtree(links, ignore_errors=True)
    links.mkdir(parents=True)
    for source in [*(ROOT / "api").iterdir(), *(ROOT / folder for folder in FOLDERS)]:
        (links / source.name).symlink_to(source, target_is_directory=source.is_dir())
    packages = sys.argv[1:] or ["priorpath", "scripts", "benchmarks"]
    flags = [word for package in packages for word in ("-p", package)]
    return subprocess.call([sys.executable, "-m", "mypy", *flags], cwd=ROOT)


if __name__ == "__main__":
    sys.exit(main())
