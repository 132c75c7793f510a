"""JCAMP-DX spectra, plain or compressed."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from math import isclose, nan

import numpy as np

from priorpath.data.readers import limits
from priorpath.data.readers.contents import (
    Contents,
    Corrected,
    QuietlyCorrected,
    Reading,
    listed,
    quoted,
)
from priorpath.data.readers.memory import table_of
from priorpath.data.readers.names import find_name, tidy
from priorpath.data.recipe import Recipe
from priorpath.solver.arrays import Vector

_RECORD = re.compile(r"(?m)^[ \t]*##([^=\n]*)=")
_DATA = ("XYDATA", "XYPOINTS", "PEAKTABLE", "DATATABLE")
_RUNNING = re.compile(r"\((\w+)\+\+\((\w+)\.\.\w+\)\)?")
_PAIRS = re.compile(r"\((\w)(\w)(\w*)(?:\.\.\w+)?\)")
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)"
_PLAIN = re.compile(rf"{_NUMBER}(?:[eE][-+]?\d+)?|\?")
# Among compressed values E is a digit, so an exponent needs its sign.
_TOKEN = re.compile(
    rf"({_NUMBER}(?:[eE][-+]\d\d\d?(?![^\s,;+-]))?)|([@%A-Za-s?])([\d.]*)|([^\s,;])"
)
# A letter stands for a sign and a first digit: of a value, of a difference, or of a repeat count.
_VALUE = dict(zip("ihgfedcba@ABCDEFGHI", range(-9, 10), strict=True))
_DIFFERENCE = dict(zip("rqponmlkj%JKLMNOPQR", range(-9, 10), strict=True))
_REPEAT = dict(zip("STUVWXYZs", range(1, 10), strict=True))
_AXES = {
    "1/CM": "wavenumber (1/cm)", "CM-1": "wavenumber (1/cm)", "NANOMETERS": "wavelength (nm)",
    "MICROMETERS": "wavelength (µm)", "HZ": "frequency (Hz)", "SECONDS": "time (s)", "M/Z": "m/z",
}  # fmt: skip
_MOST_SPECTRA = 10_000


@dataclass(frozen=True)
class _Spectrum:
    """One record of data, with the labels that were in force where it stands."""

    record: str
    text: str
    labels: Mapping[str, str]


def is_jcamp(text: str) -> bool:
    # Other formats begin their comments with ## too.
    if not re.match(r"(?i)\s*(?:\$\$.*\s*)*## ?(?:TITLE|JCAMP)", text[:2000]):
        return False
    return re.search(r"(?im)^[ \t]*## ?(?:JCAMP.?[DC]|XY ?DATA|XY ?POINTS)", text) is not None


def read_jcamp(text: str, recipe: Recipe, reading: Reading) -> Contents:
    """Read the first spectrum, or the block or page that `sheet` names."""
    reading.format = "JCAMP-DX spectrum"
    spectrum = _choose(dict(_spectra(text)), recipe, reading)
    form, _, body = spectrum.text.partition("\n")
    form = re.sub(r"\s", "", form).upper()
    running, pairs = _RUNNING.match(form), _PAIRS.match(form)
    if (found := running or pairs) is None:
        raise ValueError(
            f"This JCAMP-DX file has data in the form {quoted(form)}, which cannot be read. "
            "Export the spectrum as (X++(Y..Y)), or as two columns."
        )
    about = _attributes(spectrum.labels, found[1], found[2])
    if running:
        y = _ordinates(body, _number(about, "NPOINTS"))
        x = np.linspace(_needed(about, "FIRSTX"), _needed(about, "LASTX"), y.size)
    else:
        x, y = _pairs(body, 2 + len(found[3]))
        x = x * (_number(about, "XFACTOR") or 1)
    factor = _number(about, "YFACTOR") or 1
    if running or factor != 1 or y.size > body.count("\n"):
        reading.notes.append(QuietlyCorrected(f"It is JCAMP-DX, and has {y.size:,} values."))
    if spectrum.record == "PEAKTABLE" or "PEAK" in form:
        reading.warnings.append(
            Corrected(
                "This is a JCAMP-DX peak table: a list of peaks that were found already, and not "
                "the measured spectrum that a fit needs."
            )
        )
    x_unit, y_unit = about.get("XUNITS", ""), about.get("YUNITS", "").lower()
    x_name = _AXES.get(x_unit.upper(), f"x ({x_unit.lower()})" if x_unit else "x")
    y_name = "intensity" if not y_unit or "arbitrary" in y_unit else y_unit
    axis, values = table_of([(x_name, x), (y_name, y * factor)], recipe).columns
    return Contents(reading, (replace(axis, aliases=("x",)), replace(values, aliases=("y",))))


def _spectra(text: str) -> Iterator[tuple[str, _Spectrum]]:
    _, *parts = _RECORD.split(re.sub(r"\$\$.*", "", text))
    labels: dict[str, str] = {}
    names: set[str] = set()
    for written, value in zip(parts[::2], parts[1::2], strict=True):
        label = re.sub(r"[-\s/_]", "", written).upper()
        if label == "TITLE":
            labels = {}
        if label in _DATA:
            name = tidy(labels.get("PAGE") or labels.get("TITLE", ""))[:100] or "spectrum"
            name = f"{name} ({len(names) + 1})" if name in names else name
            names.add(name)
            limits.check_count(len(names), _MOST_SPECTRA, "spectra")
            yield name, _Spectrum(label, value.lstrip(" \t"), dict(labels))
        elif not label.startswith(("$", ".")) and len(labels) < 200:
            labels[label] = value.strip()


def _choose(spectra: Mapping[str, _Spectrum], recipe: Recipe, reading: Reading) -> _Spectrum:
    names = tuple(spectra)
    if not names:
        raise ValueError(
            "This JCAMP-DX file has no XYDATA, XYPOINTS or DATA TABLE, only parameters, a "
            "structure or assignments. Export the spectrum itself."
        )
    if len(names) == 1:
        return spectra[names[0]]
    reading.sheets = names
    if recipe.sheet is not None:
        reading.sheet = names[find_name(recipe.sheet, names, "spectrum", "--sheet")]
    else:
        reading.sheet = min(names, key=lambda name: spectra[name].record == "PEAKTABLE")
        others = listed(quoted(name) for name in names if name != reading.sheet)
        note = f"The spectrum {quoted(reading.sheet)} was read. For {others}, set --sheet."
        reading.notes.append(Corrected(note))
    return spectra[reading.sheet]


def _attributes(labels: Mapping[str, str], x: str, y: str) -> dict[str, str]:
    """Name the attributes of an NTUPLES page, which come in lists, as a plain spectrum does."""

    def of(label: str, symbol: str) -> str:
        symbols = [name.strip().upper() for name in labels.get("SYMBOL", "").split(",")]
        listed = dict(zip(symbols, labels.get(label, "").split(","), strict=False))
        return listed.get(symbol, "").strip()

    page = {
        "FIRSTX": of("FIRST", x), "LASTX": of("LAST", x), "NPOINTS": of("VARDIM", x),
        "XFACTOR": of("FACTOR", x), "YFACTOR": of("FACTOR", y),
        "XUNITS": of("UNITS", x), "YUNITS": of("UNITS", y),
    }  # fmt: skip
    return {**labels, **{label: value for label, value in page.items() if value}}


def _number(about: Mapping[str, str], label: str) -> float | None:
    if not (text := about.get(label)):
        return None
    try:
        return float(re.sub(r"\s", "", text).replace(",", "."))
    except ValueError:
        raise ValueError(f"The JCAMP-DX file's ##{label} is {quoted(text)}. Correct it.") from None


def _needed(about: Mapping[str, str], label: str) -> float:
    if (number := _number(about, label)) is None:
        raise ValueError(f"The JCAMP-DX file has no ##{label}, which its axis needs. Add it.")
    return number


def _pairs(body: str, group: int) -> tuple[Vector, Vector]:
    limits.check_count(len(body) // 200, limits.ROWS, "rows")
    words = re.split(r"[\s,;]+", body.strip(" \t\n,;"))
    # A third entry is a peak's width or its multiplicity.
    firsts = [words[0::group], words[1::group]]
    if len(words) % group or not all(_PLAIN.fullmatch(word) for part in firsts for word in part):
        raise ValueError("The JCAMP-DX file's data are not pairs of numbers. Export it again.")
    x, y = (np.array([nan if word == "?" else float(word) for word in part]) for part in firsts)
    return x, y


def _ordinates(body: str, count: float | None) -> Vector:
    """Decode the lines of (X++(Y..Y)), each of which starts with its position."""
    limits.check_count(int(min(count or 0, 1e18)), limits.ROWS, "rows")
    lines = [line for line in body.split("\n") if line.strip()]
    plain = all(
        len(words := re.split(r"[\s,;]+", line.strip(" \t,;"))) > 1
        and all(map(_PLAIN.fullmatch, words))
        for line in lines
    )
    values: list[float] = []
    is_checked = False
    for number, line in enumerate(lines, 1):
        if plain:
            words = _PLAIN.findall(line)[1:]
            more, differs = [nan if word == "?" else float(word) for word in words], False
        else:
            more, differs = _decoded(line)
        # After a difference, the next line repeats the last value as a check.
        if is_checked and more:
            check, *more = more
            # Some programs put a zero in the check that ends the data.
            if not isclose(check, values[-1], abs_tol=1e-6) and (more or number < len(lines)):
                raise ValueError(
                    f"The JCAMP-DX data fail their own check at {quoted(line.strip())}: a line "
                    "is damaged or missing. Export the file again."
                )
        values += more
        is_checked = differs
        limits.check_count(len(values), limits.ROWS, "rows")
    if count is not None and len(values) != count:
        raise ValueError(
            f"The JCAMP-DX file has {len(values):,} values, but its header says {count:,.0f}. "
            "It is damaged or cut short; export it again."
        )
    return np.array(values)


def _decoded(line: str) -> tuple[list[float], bool]:
    """Return a line's values without its position, and whether the last was a difference."""
    values: list[float] = []
    difference = None
    for found in _TOKEN.finditer(line):
        number, letter, digits, _ = found.groups()
        if number or letter == "?":
            values.append(float(number or nan))
            difference = None
        elif letter in _VALUE:
            values.append(float(f"{_VALUE[letter]}{digits}"))
            difference = None
        elif letter in _DIFFERENCE and len(values) > 1:
            difference = float(f"{_DIFFERENCE[letter]}{digits}")
            values.append(values[-1] + difference)
        elif letter in _REPEAT and len(values) > 1:
            repeats = int(f"{_REPEAT[letter]}{digits[:18]}") - 1
            limits.check_count(len(values) + repeats - 2, limits.ROWS, "rows")
            values += [values[-1] + (difference or 0) * k for k in range(1, repeats + 1)]
        else:
            raise ValueError(
                f"The JCAMP-DX line {quoted(line.strip())} has {quoted(found[0])} where a value "
                "belongs. Export the file again."
            )
        if len(values) > limits.ROWS:
            limits.check_count(len(values) - 2, limits.ROWS, "rows")
    return values[1:], difference is not None
