"""`priorpath fit`: from a file to what was found in it."""

from __future__ import annotations

import sys
from argparse import ArgumentParser, Namespace
from collections import defaultdict
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

import param

from priorpath import fitting, saving
from priorpath.data.readers import limits
from priorpath.data.readers.contents import listed, printable
from priorpath.data.readers.names import split_names
from priorpath.data.recipe import MODELS, SETTINGS, Setting
from priorpath.data.uploads import Upload
from priorpath.inputs import as_setting
from priorpath.methods import DEFAULT, METHODS
from priorpath.result import FORMATS

NOT_CONVERGED = 1

_GROUPS = {
    "model": "the model",
    "allowances": "what the model allows for (the data decide unless given)",
    "columns": "which columns or variables to use (worked out unless given)",
    "reading": "how to read the file (worked out unless given)",
}
_PLACEHOLDERS = {"text": "NAME", "names": "A,B", "count": "N", "positive": "NUMBER"}
# What the command itself takes. The rest are the options of `priorpath.fit`.
_OWN = ("command", "run", "file", "out", "findings", "json")


def add_arguments(parser: ArgumentParser) -> None:
    parser.usage = "priorpath fit FILE --model MODEL [--y COLUMN] [--out FILE] [--json] [options]"
    parser.add_argument("file", metavar="FILE", help="the data, or - for standard input")
    groups = {name: parser.add_argument_group(title) for name, title in _GROUPS.items()}
    for name, setting in SETTINGS.items():
        groups[setting.group].add_argument(*_flags(name), dest=name, **_setting(name, setting))
    model = groups["model"].add_argument
    model(*_flags("kernel_file"), metavar="FILE", help="a measured kernel, or an image's PSF")
    model("--b-file", metavar="FILE", help="b or the response, where FILE has only the matrix")

    results = parser.add_argument_group("the results").add_argument
    results(
        "--out", action="append", default=[], type=Path, metavar="FILE",
        help="write .csv, .npz, .json, .svg, .png, .html or .py, by the suffix; may be repeated",
    )  # fmt: skip
    results("--findings", type=Path, metavar="FILE", help="write the findings alone, as CSV")
    results("--json", action="store_true", help="print one JSON object, and nothing else")
    results("--quiet", action="store_true", help="show no progress bar")
    _add_methods(parser.add_argument_group("the method").add_argument)


def _add_methods(add: Any) -> None:
    titles = "; ".join(f"{name}: {method.titles[name]}" for name, method in METHODS.items())
    about = f"{titles} (default {DEFAULT})".replace("%", "%%")
    add("--method", choices=METHODS, default=DEFAULT, metavar="NAME", help=about)
    add("--scheduler", metavar="ADDRESS", help="share the work out on this Dask scheduler")
    declared = defaultdict(list)
    for method in dict.fromkeys(METHODS.values()):
        for name, option in method.options().items():
            declared[name].append(
                (next(iter(method.titles)) + "…" * (len(method.titles) > 1), option)
            )
    for name, uses in declared.items():
        users = defaultdict(list)
        for user, option in uses:
            users[option.doc].append(user)
        about = "; ".join(f"{', '.join(names)}: {doc}" for doc, names in users.items())
        options = [option for _, option in uses]
        add(*_flags(name), help=about.replace("%", "%%"), **_option(options))


def _flags(name: str) -> list[str]:
    names = [name, *(alias for alias, meant in fitting.ALIASES.items() if meant == name)]
    return [f"--{each.replace('_', '-')}" for each in names]


def _option(declarations: list[Any]) -> dict[str, Any]:
    """Say how to parse an option, which several methods may declare."""
    first = declarations[0]
    if isinstance(first, param.Boolean):
        return {"action": "store_true", "default": None}
    if isinstance(first, param.Selector):
        choices = list(dict.fromkeys(value for each in declarations for value in each.objects))
        return {"choices": choices, "type": type(choices[0])}
    if isinstance(first, param.Integer):
        return {"type": int, "metavar": "N"}
    return {"type": float, "metavar": "NUMBER"}


def _setting(name: str, setting: Setting) -> dict[str, Any]:
    only = "" if setting.models == MODELS else f" ({', '.join(setting.models)})"
    option: dict[str, Any] = {"help": setting.hint + only}
    if setting.type == "flag":
        return option | {"action": "store_true", "default": None}
    if setting.type == "choice":
        return option | {"choices": setting.choices, "type": lambda word: as_setting(name, word)}
    if name == "where":  # A value may hold commas.
        return option | {"action": "append", "metavar": "COLUMN=VALUE"}
    option["metavar"] = _PLACEHOLDERS[setting.type]
    if setting.type == "names":
        return option | {"action": "extend", "type": split_names}
    return option | {"type": {"text": str, "count": int, "positive": float}[setting.type]}


def run(arguments: Namespace) -> int:
    method = METHODS[arguments.method]
    options = {name: value for name, value in vars(arguments).items() if name not in _OWN}
    options["model"] = arguments.model or method.default_model
    if options["model"] is None:
        raise ValueError(f"Say what is sparse with --model: {listed(method.models)}.")
    # A file that cannot be written is refused before the work, not after it.
    files = {path: saving.format_of(path, (*FORMATS, *method.formats)) for path in arguments.out}
    files |= {arguments.findings: "findings"} if arguments.findings else {}
    read = list(filter(None, (arguments.file, arguments.kernel_file, arguments.b_file)))
    for path in files:
        saving.check_writable(path, read)
    data = arguments.file
    if data == "-":
        data = Upload("standard input", sys.stdin.buffer.read(limits.FILE_BYTES + 1))

    # Whatever a library prints must not end up in the JSON.
    with redirect_stdout(sys.stderr):
        fit = fitting.fit(data, **options)
        for path, format in files.items():
            fit.save(path, format)
    if arguments.json:
        sys.stdout.write(fit.to_bytes("json").decode())
    else:
        print(fit, *(printable(f"Wrote {path}") for path in files), sep="\n")
    return 0 if fit.converged else NOT_CONVERGED
