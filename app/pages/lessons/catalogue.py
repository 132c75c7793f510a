"""Which lessons there are: those that come with priorpath, and a lecturer's own."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path

from priorpath.app.pages.lessons.reader import Lesson, lesson_name, read_lesson

BUNDLED = Path(__file__).parent.parent.parent / "lessons"


@dataclass(frozen=True)
class Catalogue:
    """The lessons by their names, in order, and what is wrong with each file that was left out."""

    lessons: dict[str, Lesson]
    problems: tuple[str, ...]


def catalogue(folder: Path | None = None) -> Catalogue:
    """Read all lessons. One in `folder` takes the place of a bundled one of the same name."""
    lessons: dict[str, Lesson] = {}
    problems: list[str] = []
    for place in (BUNDLED, *([folder] if folder else [])):
        lessons.update(_read_folder(place, problems))
    ordered = sorted(lessons.values(), key=lambda lesson: _order(lesson.filename))
    return Catalogue({lesson.name: lesson for lesson in ordered}, tuple(problems))


def bundled(name: str) -> Lesson:
    """Return the lesson of this name that comes with priorpath."""
    for file in _files(BUNDLED):
        if lesson_name(file.name) == name:
            return read_lesson(file)
    raise ValueError(f"No lesson called “{name}” comes with priorpath.")


def _read_folder(folder: Path, problems: list[str]) -> dict[str, Lesson]:
    lessons: dict[str, Lesson] = {}
    try:
        files = _files(folder)
    except OSError as error:
        problems.append(f"The folder of lessons cannot be read ({error.strerror}).")
        return lessons
    for file in files:
        try:
            lesson = read_lesson(file)
        except ValueError as error:
            problems.append(str(error))
            continue
        if (first := lessons.setdefault(lesson.name, lesson)) is not lesson:
            problems.append(
                f"{file.name}: Its name, “{lesson.name}”, is that of {first.filename}. Rename one."
            )
    return lessons


def _files(folder: Path) -> list[Path]:
    """Leave out a README, drafts (_) and what editors and file managers leave behind (. and ~)."""
    files = (
        file
        for file in folder.iterdir()
        if file.suffix.lower() in (".md", ".markdown")
        and file.stem.lower() != "readme"
        and not file.name.startswith((".", "_", "~"))
    )
    return sorted(files, key=lambda file: _order(file.name))


def _order(filename: str) -> list[str | int]:
    """Sort as people count: 2 before 10."""
    parts = re.split(r"([0-9]+)", filename.lower())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)]
