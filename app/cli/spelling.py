"""Plain spellings for a stream that cannot encode σ, as redirected output on Windows cannot."""

from __future__ import annotations

import codecs
import re
import unicodedata

ERRORS = "priorpath-spell"
"""The name of the error handler, for a stream's `errors`."""

_SPELLINGS = {
    "ϑ": "vartheta",
    "λ": "lambda",  # Unicode calls it "lamda".
    "Λ": "Lambda",
    "Σ": "sum",
    "µ": "mu",
    "ℓ": "l",
    "ᵀ": "^T",
    "±": "+/-",
    "×": "x",
    "·": "*",
    "÷": "/",
    "√": "sqrt",
    "∂": "d",
    "∇": "grad",
    "∞": "inf",
    "∈": "in",
    "∝": "~",
    "∘": "o",
    "↦": "->",
    "≈": "~",
    "≤": "<=",
    "≥": ">=",
    "≠": "!=",
    "→": "->",
    "←": "<-",
    "‖": "||",
    "⟨": "<",
    "⟩": ">",
    "⁄": "/",
    "°": "deg",
    "−": "-",
    "–": "-",
    "—": "--",
    "“": '"',
    "”": '"',
    "‘": "'",
    "’": "'",
    "′": "'",
    "\N{COMBINING CIRCUMFLEX ACCENT}": "-hat",
}
_POWER = re.compile("[⁻⁺⁰¹²³⁴⁵⁶⁷⁸⁹ⁿ]")
_GREEK = re.compile(r"GREEK (SMALL|CAPITAL) LETTER (\w+)")


def spelled(character: str, previous: str = "") -> str:
    """Return ASCII for one character. What has no plain spelling, such as 合, keeps its code.

    >>> "".join(map(spelled, "σ² ≤ ϑ₁"))
    'sigma^2 <= vartheta1'
    """
    if character.isascii():
        return character
    if character in _SPELLINGS:
        return _SPELLINGS[character]
    if greek := _GREEK.fullmatch(unicodedata.name(character, "")):
        return greek[2].lower() if greek[1] == "SMALL" else greek[2].capitalize()
    simpler = unicodedata.normalize("NFKC", character)
    if simpler == character:
        return character.encode("ascii", "backslashreplace").decode()
    starts_power = _POWER.match(character) and not _POWER.match(previous)
    return ("^" if starts_power else "") + "".join(map(spelled, simpler))


def _spell(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    text, start = error.object, error.start
    return spelled(text[start], text[max(start - 1, 0) : start]), start + 1


codecs.register_error(ERRORS, _spell)
