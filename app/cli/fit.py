"""`priorpath fit`: from a file to what was found in it."""

from __future__ import annotations

import os
import sys
from argparse import ArgumentParser, Namespace
from contextlib import nullcontext, redirect_stdout
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

from priorpath.app.cli import output
from priorpath.app.cli.methods import MODULES, Job, Method
from priorpath.data.readers import limits
from priorpath.data.readers.contents import listed, quoted
from priorpath.data.readers.names import split_names
from priorpath.data.recipe import SECOND_FILE, SETTINGS, Recipe, Setting
from priorpath.data.uploads import Upload

NOT_CONVERGED = 1

_GROUPS = {
    "model": "the model",
    "allowances": "what the model allows for (the data decide unless given)",
    "columns": "which columns or variables to use (worked out unless given)",
    "reading": "how to read the file (worked out unless given)",
}
_PLACEHOLDERS = {"text": "NAME", "names": "A,B", "count": "N", "positive": "NUMBER"}
_ALIASES = {"time": ["--x"], "noise": ["--noise-std"], "a": ["--A"]}
_DELIMITER_SIGNS = {
    ",": "comma",
    ";": "semicolon",
    "\t": "tab",
    "\\t": "tab",
    "|": "bar",
    " ": "space",
}
_SIGNS = {"delimiter": _DELIMITER_SIGNS, "decimal": {".": "point", ",": "comma"}}


def _modules() -> list[ModuleType]:
    return [import_module(f"priorpath.app.cli.methods.{name}") for name in MODULES]


def _methods() -> dict[str, tuple[Method, ModuleType]]:
    return {method.name: (method, module) for module in _modules() for method in module.METHODS}


def add_arguments(parser: ArgumentParser) -> None:
    methods = _methods()
    parser.usage = "priorpath fit FILE --model MODEL [--y COLUMN] [--out FILE] [--json] [options]"
    parser.add_argument("file", metavar="FILE", help="the data, or - for standard input")
    groups = {name: parser.add_argument_group(title) for name, title in _GROUPS.items()}
    for name, setting in SETTINGS.items():
        flags = [f"--{name}", *_ALIASES.get(name, [])]
        groups[setting.group].add_argument(*flags, dest=name, **_option(name, setting))
    model = groups["model"].add_argument
    model("--kernel-file", "--psf", metavar="FILE", help="a measured kernel, or an image's PSF")
    model("--b-file", metavar="FILE", help="b or the response, where FILE has only the matrix")

    method = parser.add_argument_group("the method").add_argument
    described = "; ".join(
        f"{name}: {entry.help.rstrip('.')}" for name, (entry, _) in methods.items()
    )
    method(
        "--method",
        choices=methods,
        default=next(iter(methods)),
        metavar="NAME",
        help=described.replace("%", "%%"),
    )
    method(
        "--rule", choices=("ebic", "discrepancy", "cv"), help="how ϑ, or a stopping time, is chosen"
    )
    method("--points", type=int, metavar="N", help="the number of samples along the path")
    method("--scheduler", metavar="ADDRESS", help="share the work out on this Dask scheduler")

    results = parser.add_argument_group("the results").add_argument
    results(
        "--out", action="append", default=[], type=Path, metavar="FILE",
        help="write .csv, .npz, .json, .svg, .png, .html or .py, by the suffix; may be repeated",
    )  # fmt: skip
    results("--json", action="store_true", help="print one JSON object, and nothing else")
    results("--quiet", action="store_true", help="show no progress bar")
    for name, module in zip(MODULES, _modules(), strict=True):
        module.add_arguments(parser.add_argument_group(f"options of the {name} methods"))


def _option(name: str, setting: Setting) -> dict[str, Any]:
    only = (
        ""
        if len(setting.models) == len(SETTINGS["model"].models)
        else f" ({', '.join(setting.models)})"
    )
    option: dict[str, Any] = {"help": setting.hint + only}
    if setting.type == "flag":
        return option | {"action": "store_true", "default": None}
    if setting.type == "choice":
        signs = _SIGNS.get(name, {})
        return option | {
            "choices": setting.choices,
            "type": lambda word: signs.get(word, word.lower()),
        }
    option["metavar"] = _PLACEHOLDERS[setting.type]
    if setting.type == "names":
        return option | {"action": "extend", "type": split_names}
    return option | {"type": {"text": str, "count": int, "positive": float}[setting.type]}


def run(arguments: Namespace) -> int:
    method, module = _methods()[arguments.method]
    _refuse_foreign_options(arguments, module)
    recipe = _recipe(arguments, method)
    _check_outputs(arguments, method)
    files = _files(arguments, recipe)
    job = Job(arguments, files, recipe)
    built = job.built

    from priorpath.solver.parallel import connect
    from priorpath.solver.threads import one_blas_thread

    cluster = connect(arguments.scheduler) if arguments.scheduler else nullcontext()
    # Whatever a library prints must not end up in the JSON.
    with cluster as executor, one_blas_thread, redirect_stdout(sys.stderr):
        job.executor = executor
        result = module.fit(job)
        record = output.as_json(built, recipe, method.name, result)
        makers = {".json": record.encode, **result.outputs}
        for path in arguments.out:
            _write(path, makers[path.suffix.lower()]())
    sys.stdout.write(record if arguments.json else output.as_text(built, result, arguments.out))
    return 0 if result.converged else NOT_CONVERGED


def _refuse_foreign_options(arguments: Namespace, chosen: ModuleType) -> None:
    """An option of another method would otherwise be ignored without a word."""
    for module in _modules():
        own = ArgumentParser()
        module.add_arguments(own.add_argument_group())
        for name, default in vars(own.parse_args([])).items():
            if module is not chosen and getattr(arguments, name) != default:
                names = listed(method.name for method in module.METHODS)
                raise ValueError(f"--{name.replace('_', '-')} is for --method {names}.")


def _recipe(arguments: Namespace, method: Method) -> Recipe:
    model = arguments.model or method.default_model
    if model is None:
        raise ValueError(f"Say what is sparse with --model: {listed(method.models)}.")
    if model not in method.models:
        raise ValueError(f"--method {method.name} takes --model {listed(method.models)}.")
    given: dict[str, Any] = {name: getattr(arguments, name) for name in SETTINGS}
    given["model"] = model
    if model == "matrix" and given["b"] is None:
        given["b"], given["y"] = given["y"], None
    given = {name: value for name, value in given.items() if value is not None}
    for name in given:
        if model not in SETTINGS[name].models:
            raise ValueError(
                f"--{name} is for --model {listed(SETTINGS[name].models)}, not {model}."
            )
    return Recipe(**given)


def _files(arguments: Namespace, recipe: Recipe) -> dict[str, Upload]:
    if arguments.file == "-":
        files = {"data": Upload("standard input", sys.stdin.buffer.read(limits.FILE_BYTES + 1))}
    else:
        files = {"data": Upload.from_path(arguments.file)}
    for role, path in (("kernel", arguments.kernel_file), ("b", arguments.b_file)):
        if path is not None:
            if SECOND_FILE[recipe.model] != role:
                raise ValueError(f"--model {recipe.model} has no use for --{role}-file.")
            files[role] = Upload.from_path(path)
    return files


def _check_outputs(arguments: Namespace, method: Method) -> None:
    """Refuse before the work, not after it."""
    suffixes = list(dict.fromkeys([*method.outputs, ".json"]))
    inputs = [Path(p) for p in (arguments.file, arguments.kernel_file, arguments.b_file) if p]
    for path in arguments.out:
        if path.suffix.lower() not in suffixes:
            raise ValueError(f"--out {quoted(path.name)} should end in one of {listed(suffixes)}.")
        if (
            os.path.isdir(path)
            or not os.path.isdir(path.parent)
            or not os.access(path.parent, os.W_OK)
        ):
            raise ValueError(f"Cannot write {path}: it needs a folder that exists and is writable.")
        if os.path.exists(path) and any(os.path.exists(p) and path.samefile(p) for p in inputs):
            raise ValueError(
                f"--out {quoted(path.name)} would overwrite the data. Choose another name."
            )


def _write(path: Path, content: bytes) -> None:
    """Replace a file only once the new one is whole."""
    partial = path.with_name(f".priorpath-{os.getpid()}.part")
    try:
        partial.write_bytes(content)
        partial.replace(path)
    except OSError as error:
        raise ValueError(f"Cannot write {path}: {error.strerror}.") from error
    finally:
        partial.unlink(missing_ok=True)
