"""The lesson format: one Markdown file, whose last section holds its views and its preset."""

from __future__ import annotations

import codecs
import json
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from markdown_it.token import Token

from priorpath.app.pages.lessons import prose
from priorpath.app.pages.lessons.parts import PARTS
from priorpath.app.state import sharing
from priorpath.app.state.workspace import Workspace
from priorpath.app.ui import Markup
from priorpath.data import EXAMPLES

VERSION = 1
FILE_BYTES = 1_000_000
SECTIONS = ("Try this", "Question", "Answer", "Setup")
ROW_LENGTH = 3

# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@dataclass(frozen=True)
class Lesson:
    """A lesson that has been checked.

    Attributes:
        name: Its address: the file's name without the leading number and the suffix.
        source: The text of the file.
        views: The names of its live views, row by row.
        preset: The workspace that it starts from, as JSON.
    """

    name: str
    filename: str
    source: str
    title: str
    text: Markup
    task: Markup
    question: Markup
    answer: Markup
    views: tuple[tuple[str, ...], ...]
    preset: dict[str, Any]


def lesson_name(filename: str) -> str:
    return re.sub(r"^\d+[a-z]?[-_. ]+(?=.)", "", Path(filename).stem.lower())


def read_lesson(file: Path) -> Lesson:
    """Read a lesson, or raise a ValueError that names the file and the cause."""
    try:
        with file.open("rb") as opened:
            content = opened.read(FILE_BYTES + 1)
        return _lesson(file.name, _decoded(content))
    except OSError as error:
        raise ValueError(f"{file.name}: It cannot be read ({error.strerror}).") from None
    except ValueError as error:
        raise ValueError(f"{file.name}: {error}") from None


def _decoded(content: bytes) -> str:
    if len(content) > FILE_BYTES:
        raise ValueError(f"It is larger than the limit of {FILE_BYTES:,} bytes.")
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8")
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise ValueError(
            f"Line {line} is not {encoding.upper()}. Save the file as UTF-8."
        ) from None
    if "\0" in text:
        raise ValueError("It is not UTF-8 text. Save the file as UTF-8.")
    return re.sub(r"\r+\n|\r", "\n", text.lstrip("\ufeff"))


def _lesson(filename: str, source: str) -> Lesson:
    parsed = prose.tokens(source)
    if not parsed or parsed[0].tag != "h1" or not parsed[1].content.strip():
        raise ValueError("It must begin with its title, on a line such as “# My lesson”.")
    title = "".join(child.content for child in parsed[1].children or ())
    text, task, question, answer, setup = _sections(parsed[3:])
    settings = _settings(setup)
    return Lesson(
        lesson_name(filename),
        filename,
        source,
        title,
        prose.html(text),
        prose.html(task),
        prose.html(question),
        prose.html(answer),
        _views(settings.get("views")),
        _preset(settings.get("preset")),
    )


def _sections(parsed: list[Token]) -> list[list[Token]]:
    """Return the text and then each of `SECTIONS`. Any other heading is part of the prose."""
    known = {name.lower(): name for name in SECTIONS}
    found: dict[str, list[Token]] = {"": []}
    current, index = "", 0
    while index < len(parsed):
        token = parsed[index]
        is_heading = token.type == "heading_open" and token.tag == "h2" and token.level == 0
        words = parsed[index + 1].content.lower().rstrip(": ").split() if is_heading else []
        if name := known.get(" ".join(words)):
            if name in found:
                raise ValueError(f"Line {_line(token)} starts a second “## {name}”. Keep one.")
            current, found[name] = name, []
            index += 3
        else:
            found[current].append(token)
            index += 1
    for name in SECTIONS:
        if not found.get(name):
            raise ValueError(f"It needs a section “## {name}”, with something in it.")
    return [found[name] for name in ("", *SECTIONS)]


def _line(token: Token) -> int:
    return token.map[0] + 1 if token.map else 1


def _settings(setup: list[Token]) -> dict[str, Any]:
    fences = [token for token in setup if token.type == "fence"]
    if len(fences) != 1:
        raise ValueError("“## Setup” must hold one block of JSON, between lines ```json and ```.")
    try:
        # Text that is copied from a web page is often indented with no-break spaces.
        settings = json.loads(fences[0].content.replace("\xa0", " "), object_pairs_hook=_object)
    except json.JSONDecodeError as error:
        line = _line(fences[0]) + error.lineno
        raise ValueError(f"The setup is not JSON at line {line}: {error.msg}.") from None
    except RecursionError:
        raise ValueError("The setup is nested too deeply.") from None
    if not isinstance(settings, dict) or type(settings.get("version")) is not int:
        raise ValueError(f'The setup must be an object with "version": {VERSION}.')
    if settings["version"] != VERSION:
        raise ValueError(
            f"It has format version {settings['version']}, and this priorpath reads version "
            f"{VERSION}. Update priorpath to open it."
        )
    _only("The setup", settings, ("version", "views", "preset"))
    return settings


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    made: dict[str, Any] = {}
    for key, value in pairs:
        if key in made:
            raise ValueError(f"The setup gives “{key[:40]}” twice. Keep one.")
        made[key] = value
    return made


def _only(what: str, given: dict[str, Any], keys: tuple[str, ...]) -> None:
    if unknown := [key for key in given if key not in keys]:
        raise ValueError(f"{what} has no key “{unknown[0][:40]}”. Its keys: {', '.join(keys)}.")


def _views(listed: Any) -> tuple[tuple[str, ...], ...]:
    if not isinstance(listed, list) or not listed:
        raise ValueError('The setup needs "views", a list such as ["estimate", "cursor"].')
    rows = tuple(tuple(row) if isinstance(row, list) else (row,) for row in listed)
    if not all(1 <= len(row) <= ROW_LENGTH for row in rows):
        raise ValueError(f"A row of views holds from 1 to {ROW_LENGTH} names.")
    seen = set()
    for name in (name for row in rows for name in row):
        if not isinstance(name, str) or name not in PARTS:
            raise ValueError(f"There is no view “{name!s:.40}”. The views: {', '.join(PARTS)}.")
        if name in seen:
            raise ValueError(f"The view “{name}” is named twice. Keep one.")
        seen.add(name)
    return rows


def _preset(preset: Any) -> dict[str, Any]:
    """Check a workspace, given as JSON or as a share link, and return it in its one spelling."""
    try:
        if isinstance(preset, str):
            preset = sharing.from_link(preset.strip().rpartition("#")[2])
        workspace = Workspace(preset)
        state, problem = workspace.to_json(), workspace.problem
        _only("A workspace", preset or {}, tuple(state))
        if "example" not in problem:
            raise ValueError("It names an uploaded file, which visitors lack. Use an example.")
        _only("A problem", (preset or {}).get("problem", {}), tuple(problem))
        EXAMPLES[problem["example"]].check(problem["options"])
    except ValueError as error:
        raise ValueError(f"The preset cannot be used. {error}") from None
    # A link also carries its author's theme and place in the lessons.
    sections = {k: v for k, v in workspace.sections.items() if k not in ("look", "lessons")}
    plain: dict[str, Any] = json.loads(json.dumps({**state, "sections": sections}))
    return plain
