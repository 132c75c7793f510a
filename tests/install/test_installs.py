"""The project as users get it: from a wheel, from a git URL, and as the Dockerfile installs it."""

import json
import os
import shlex
import shutil
import subprocess
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path

import psutil
import pytest

from scripts import driving

pytestmark = pytest.mark.install
ROOT = driving.ROOT
FOLDERS = ("api", "app", "solver", "data")


def run(*words, **options):
    done = subprocess.run(list(map(str, words)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """A repository of the tree as it is now, so that no build leaves anything in the checkout."""
    folder = tmp_path_factory.mktemp("source")
    for name in FOLDERS:
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, folder)
    git = ("git", "-C", folder, "-c", "user.name=test", "-c", "user.email=test@example.invalid")
    run(*git, "init")
    run(*git, "add", ".")
    run(*git, "commit", "-m", "Copy")
    return folder


@pytest.fixture(scope="module")
def wheel(source, tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    run(sys.executable, "-m", "pip", "wheel", "--no-deps", "-w", folder, source)
    return next(folder.glob("priorpath-*.whl"))


def test_wheel_holds_every_file_of_the_tree_under_one_name(source, wheel):
    tree = run("git", "-C", source, "ls-files", *FOLDERS).splitlines()
    packed = {name for name in zipfile.ZipFile(wheel).namelist() if ".dist-info/" not in name}
    assert packed == {f"priorpath/{name.removeprefix('api/')}" for name in tree}


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_installed_command_serves_the_dashboard_on_loopback(
    origin, source, wheel, tmp_path, browser
):
    venv.create(tmp_path / "env")
    python = tmp_path / "env/bin/python"
    target = wheel if origin == "wheel" else f"git+{source.as_uri()}"
    run(sys.executable, "-m", "pip", "--python", python, "install", "--no-deps", target)
    # The dependencies are borrowed. A folder named in a .pth file brings no editable install along.
    packages = next((tmp_path / "env/lib").glob("python*/site-packages"))
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    located = run(python, "-c", "import priorpath.app as a; print(a.__file__)", cwd=tmp_path)
    assert Path(located.strip()).is_relative_to(packages)
    report = "priorpath.fit([0, 1] * 9 + [9, 8] * 9).save('report.html')"
    run(python, "-c", f"import priorpath; {report}", cwd=tmp_path)

    with driving.serving([tmp_path / "env/bin/priorpath", "serve"], cwd=tmp_path) as server:
        sockets = psutil.Process(server.pid).net_connections()
        assert {s.laddr.ip for s in sockets if s.status == psutil.CONN_LISTEN} == {"127.0.0.1"}
        visitor = driving.Visitor(browser).open(f"http://127.0.0.1:{server.port}/")
        visitor.see("G = 990.1061")
        visitor.close()


def instructions():
    lines = (ROOT / "Dockerfile").read_text().replace("\\\n", " ").splitlines()
    return [tuple(line.split(maxsplit=1)) for line in lines if line and not line.startswith("#")]


def test_dockerfile_commands_install_and_start_in_a_clean_environment(tmp_path, browser):
    venv.create(tmp_path / "env", with_pip=True)
    context, home = tmp_path / "src", tmp_path / "home"
    context.mkdir()
    home.mkdir()
    env = {**os.environ, "PATH": f"{tmp_path / 'env/bin'}{os.pathsep}{os.defpath}"}
    env.pop("PYTHONPATH", None)
    env["PIP_COMPILE"] = "0"  # Most of what is installed is never imported.
    for kind, rest in instructions():
        if kind == "ENV":
            env.update(word.split("=", 1) for word in shlex.split(rest))
        elif kind == "COPY":
            *names, target = rest.split()
            for name in names:
                copy = shutil.copytree if (ROOT / name).is_dir() else shutil.copy
                copy(ROOT / name, context / target)
        elif kind == "RUN" and not rest.startswith("useradd"):
            run(*shlex.split(rest), cwd=context, env=env)
    shutil.rmtree(context)

    last = dict(instructions())
    assert last["USER"] not in ("root", "0")
    health = json.loads(last["HEALTHCHECK"].partition("CMD")[2])
    port = driving.free_port()
    env.update(PRIORPATH_PORT=str(port), PRIORPATH_ADDRESS="127.0.0.1")
    env.update(PRIORPATH_ORIGIN=f"lab.localhost:{port}")
    assert subprocess.run(health, env=env, cwd=home, capture_output=True).returncode == 1
    start = json.loads(last["CMD"])
    with driving.serving(start, port=port, port_flag=None, env=env, cwd=home) as server:
        run(*health, env=env, cwd=home)
        visitor = driving.Visitor(browser).open(f"http://lab.localhost:{port}/")
        visitor.see("G = 990.1061")
        # Every page must do without the test and cluster extras.
        for page in ("solvers", "atlas", "lessons", "data", "bregman", "smoothing", "maxent"):
            visitor.open(f"http://lab.localhost:{port}/app?page={page}")
        assert visitor.export("Save workspace").stat().st_size > 0
        visitor.close()
        assert "Traceback" not in server.log
