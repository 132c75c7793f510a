"""Matching the name that a user typed to those in a file."""

from __future__ import annotations

import csv
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence

from priorpath.data.readers.contents import listed, printable, quoted


def tidy(name: str) -> str:
    return " ".join(printable(unicodedata.normalize("NFC", name)).split())[:200]


def folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().replace("_", " ").split())


def bare(name: str) -> str:
    """Return a name without its case or a unit in brackets."""
    return re.sub(r" ?[(\[][^(\[]*[)\]]$", "", folded(name))


def spellings(wanted: str) -> tuple[str, ...]:
    """Return the folded names that a typed one may stand for: an HDF5 path, or its last part."""
    key = folded(wanted)
    return key, key.strip("/"), key.rpartition("/")[2]


def unique_names(names: Sequence[str]) -> list[str]:
    """Number the columns that have no name, and tell apart those that share one."""
    counts = Counter(names)
    return [
        f"column {j}" if not name else name if counts[name] == 1 else f"{name} (column {j})"
        for j, name in enumerate(names, 1)
    ]


def find_name(
    wanted: str, names: Sequence[str], what: str, option: str, aliases: Sequence[Sequence[str]] = ()
) -> int:
    """Return the place of `wanted`: the same name, a like one, or else a number from 1."""
    tests: tuple[Callable[[int], bool], ...] = (
        lambda j: names[j] == wanted,
        lambda j: folded(names[j]) == key,
        lambda j: bare(names[j]) == key,
        lambda j: bool(aliases) and key in map(folded, aliases[j]),
        lambda j: folded(names[j]) == spellings(wanted)[1],
        lambda j: folded(names[j]) == spellings(wanted)[2],
    )
    key = folded(wanted)
    for test in tests:
        found = list(filter(test, range(len(names))))
        if len(found) == 1:
            return found[0]
        if found:
            raise ValueError(
                f"{quoted(wanted)} fits more than one {what}: "
                f"{listed(quoted(names[j]) for j in found)}. Give {option} one of these."
            )
    number = key.removeprefix(f"{what} ")
    if number.isdecimal() and 1 <= int(number) <= len(names):
        return int(number) - 1
    raise ValueError(
        f"There is no {what} {quoted(wanted)} (for {option}). "
        f"The file has {listed(map(quoted, names))}."
    )


def split_names(text: str) -> list[str]:
    """Read names with commas between them. A name that has a comma goes in quotes."""
    cells = next(csv.reader([printable(text)[: csv.field_size_limit()]], skipinitialspace=True), [])
    return [name for name in map(str.strip, cells) if name]


def join_names(names: Sequence[str]) -> str:
    """Write names as `split_names` reads them."""
    return ", ".join('"' + n.replace('"', '""') + '"' if "," in n or '"' in n else n for n in names)
