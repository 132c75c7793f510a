"""Install the lowest versions that pyproject.toml allows, and open every page on them.

    python -m scripts.lowest_versions [REQUIREMENT ...]

It needs uv, Chromium and the network, and takes a few minutes, so the usual tests leave it out.
Run it with the oldest Python that the project supports. A requirement such as "tornado<6.6" is
added to the project's own.
"""

from __future__ import annotations

import os
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import Any

from priorpath.app.pages import PAGES
from scripts import driving

EXTRAS = ("cluster", "formats")
UV = (sys.executable, "-m", "uv")
FILES = driving.ROOT / "data/examples/files"
FITS = (
    ("nile.csv", "--model", "steps"),
    ("nile.csv", "--method", "robust"),
    ("diabetes.csv", "--model", "regression"),
    ("diabetes.csv", "--model", "regression", "--method", "iss"),
    ("hubble.npy", "--model", "image"),
)
TESTS = ("tests/data/readers", "tests/app/server/test_names.py")
"""These lean on libraries that no page or fit above loads, or on how Tornado treats origins."""

TEST_TOOLS = ("pytest", "hypothesis", "openpyxl")
EXPLORE = """
import priorpath, sys
from priorpath.data import load_example
with priorpath.explore(load_example("nile"), show=False, port=int(sys.argv[-1])) as explorer:
    print(explorer.url, flush=True)
    explorer.wait()
"""
SETTLE_MILLISECONDS = 4000
"""How long a page gets for its first results, which are what fails on an old Bokeh."""


def install(folder: Path, more: list[str]) -> Path:
    """Make an environment of the lowest versions in a folder, and return its Python."""
    settings = tomllib.loads((driving.ROOT / "pyproject.toml").read_text())
    project = settings["project"]
    extras = [line for extra in EXTRAS for line in project["optional-dependencies"][extra]]
    wanted = [*project["dependencies"], *extras, *more]
    python = folder / "env" / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    subprocess.run([*UV, "venv", "--quiet", "--python", sys.executable, folder / "env"], check=True)
    pip = [*UV, "pip", "install", "--quiet", "--python", str(python)]
    lowest = ["--resolution", "lowest-direct", "--only-binary", ":all:"]
    subprocess.run([*pip, *lowest, *wanted], check=True)
    subprocess.run([*pip, *TEST_TOOLS], check=True)
    # The build would leave files in the checkout.
    for name in settings["tool"]["setuptools"]["package-dir"].values():
        shutil.copytree(driving.ROOT / name, folder / "source" / name)
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(driving.ROOT / name, folder / "source")
    subprocess.run([*pip, "--no-deps", folder / "source"], check=True)

    names = {re.split(r"[^\w-]", line)[0].lower() for line in wanted}
    frozen = subprocess.check_output([*UV, "pip", "freeze", "-q", "--python", python], text=True)
    print("Installed:", *(line for line in frozen.split() if line.partition("==")[0] in names))
    return python


def page_faults(python: Path, folder: Path, browser: Any) -> Iterator[str]:
    with driving.serving([str(python), "-m", "priorpath.app.cli", "serve"], cwd=folder) as server:
        for page in PAGES:
            visitor, logged = driving.Visitor(browser), len(server.log)
            try:
                visitor.open(f"{server.url}?page={page}")
                visitor.page.wait_for_timeout(SETTLE_MILLISECONDS)
                if page == "explore":
                    visitor.see("all converged")
                    visitor.export("Figure as SVG")
                notices = visitor.page.locator(".notice").all_inner_texts()
                yield from (f"{page}: {text}" for text in visitor.errors + notices)
            except Exception as error:
                yield f"{page}: {error}"
            visitor.close()
            if "Traceback" in (log := server.log[logged:]):
                yield f"{page}: {log}"


def explorer_faults(python: Path, folder: Path, browser: Any) -> Iterator[str]:
    try:
        with driving.serving([str(python), "-c", EXPLORE], cwd=folder) as server:
            visitor = driving.Visitor(browser)
            while not (url := re.search(r"http://\S+/app", server.log)):
                if "Traceback" in server.log:
                    raise RuntimeError(server.log)
                visitor.page.wait_for_timeout(100)
            visitor.open(url[0]).see("all converged")
            visitor.close()
    except Exception as error:
        yield f"explore(): {error}"


def command_faults(python: Path, folder: Path) -> Iterator[str]:
    for file, *options in FITS:
        command = [str(python), "-m", "priorpath.app.cli", "fit", str(FILES / file), *options]
        done = subprocess.run([*command, "--quiet"], cwd=folder, capture_output=True, text=True)
        if done.returncode or done.stderr:
            yield f"fit {file} {' '.join(options)}: status {done.returncode}\n{done.stderr}"


def suite_faults(python: Path) -> Iterator[str]:
    command = [str(python), "-m", "pytest", "-q", "--tb=short", "-p", "no:cacheprovider", *TESTS]
    done = subprocess.run(command, cwd=driving.ROOT, capture_output=True, text=True)
    if done.returncode:
        yield done.stdout + done.stderr


def main(more: list[str]) -> int:
    with tempfile.TemporaryDirectory() as name, driving.chromium() as browser:
        folder = Path(name)
        python = install(folder, more)
        # If this fails, every page would only wait out its time.
        subprocess.run([python, "-c", "import priorpath.app.startup"], cwd=folder, check=True)
        faults = 0
        for fault in chain(
            command_faults(python, folder),
            suite_faults(python),
            page_faults(python, folder, browser),
            explorer_faults(python, folder, browser),
        ):
            print(fault, end="\n\n", flush=True)
            faults += 1
    if not faults:
        print(f"All {len(PAGES)} pages, explore, {len(FITS)} fits and the chosen tests work.")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
