"""Set priorpath up in .venv, with the tested versions, and run it. Needs only Python and pip.

python scripts/run.py serve [OPTIONS]       the dashboard; see `priorpath serve --help`
python scripts/run.py test [OPTIONS]        the tests; the options are pytest's
python scripts/run.py check                 ruff, mypy, import-linter and hadolint
python scripts/run.py benchmark [NAMES]     the benchmarks
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
HOME = ROOT / ".venv"
TOOLS = HOME / ("Scripts" if os.name == "nt" else "bin")
PYTHON = str(TOOLS / "python")
LEAST_PYTHON = (3, 11)

# For each task: the extra that it needs, and its commands. Further arguments go to the last one.
TASKS = {
    "serve": ("formats", [[PYTHON, "-m", "priorpath.app.cli", "serve"]]),
    "test": ("test", [[PYTHON, "-m", "pytest", "-n", "2", "--dist", "loadfile"]]),
    "benchmark": ("benchmark", [[PYTHON, "-m", "benchmarks"]]),
    "check": (
        "dev",
        [
            [PYTHON, "-m", "ruff", "check", "."],
            [PYTHON, "-m", "ruff", "format", "--check", "."],
            [PYTHON, "scripts/typecheck.py"],
            [PYTHON, "scripts/floors.py"],
            [str(TOOLS / "hadolint"), "Dockerfile"],
        ],
    ),
}


def install(extra: str) -> None:
    """Install the project, unless that was done for these very requirements. Then no network."""
    wanted = b"".join(
        (ROOT / name).read_bytes() for name in ("pyproject.toml", "requirements.lock")
    )
    stamp = HOME / f"installed-{extra}"
    digest = hashlib.sha256(wanted + bytes(ROOT)).hexdigest()
    if stamp.exists() and stamp.read_text() == digest:
        return
    print(f"Installing priorpath into {HOME} …", flush=True)
    if not list(TOOLS.glob("pip*")):
        venv.create(HOME, with_pip=True)
    pip = [PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    subprocess.run([*pip, "-c", "requirements.lock", "-e", f".[{extra}]"], cwd=ROOT, check=True)
    stamp.write_text(digest)


def main(words: list[str]) -> int:
    if sys.version_info < LEAST_PYTHON:
        sys.exit("priorpath needs Python 3.11 or later; run this with one.")
    if not words or words[0] not in TASKS:
        print(__doc__, file=sys.stderr)
        return 2
    extra, (*first, last) = TASKS[words[0]]
    try:
        install(extra)
        for command in first:
            subprocess.run(command, cwd=ROOT, check=True)
    except subprocess.CalledProcessError as failure:
        return failure.returncode
    if words[0] != "serve":  # Its folders are named from where the user stands.
        os.chdir(ROOT)
    if os.name == "nt":
        return subprocess.call([*last, *words[1:]])
    # The command takes this process's place, so that a signal reaches it.
    os.execv(last[0], [*last, *words[1:]])


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
