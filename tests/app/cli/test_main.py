import subprocess
import sys
from importlib.metadata import version

from priorpath.app.cli import main
from priorpath.data.recipe import SETTINGS


def test_the_module_runs_and_knows_its_version():
    command = [sys.executable, "-m", "priorpath.app.cli", "--version"]
    assert subprocess.check_output(command, text=True) == f"priorpath {version('priorpath')}\n"


def test_no_arguments_list_the_commands(capsys):
    assert main([]) == 0
    assert {"serve", "fit"} <= set(capsys.readouterr().out.split())


def test_fit_has_an_option_for_every_setting_of_the_data_page(capsys):
    assert main(["fit", "--help"]) == 0
    assert {f"--{name}" for name in SETTINGS} <= set(capsys.readouterr().out.split())
