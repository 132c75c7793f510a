"""From bytes to text."""

from __future__ import annotations

import codecs
import re
from collections.abc import Sequence

from priorpath.data.readers.contents import Reading, quoted

# UTF-32's mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = (
    "cp1252", "cp1250", "cp1251", "cp932", "gb18030", "cp949", "big5", "cp1253", "cp1254",
    "cp1255", "cp1256", "cp1257", "koi8_r", "euc_jp", "mac_roman", "cp850", "cp866",
)  # fmt: skip
# Python counts these as text encodings, but no file is saved in them and some are very slow.
_NOT_FOR_FILES = {"idna", "punycode", "unicode-escape", "raw-unicode-escape", "utf-7", "undefined"}
_SAMPLE = 65_536
# Text has a stray control character at most; random bytes have about one in ten.
_MOST_CONTROL = 0.04
_CONTROL = re.compile(r"[\x01-\x08\x0e-\x19\x1c-\x1f]")
_STRAY = re.compile("[\udc80-\udcff]")


def decode(content: bytes, encoding: str | None, names: Sequence[str], reading: Reading) -> str:
    """Return the text with "\\n" line ends, and record the encoding.

    Args:
        names: Column names that the user typed. A code page that spells them is the right one.
    """
    encoding = encoding or _marked(content)
    if encoding:
        text = _decode_as(content, encoding)
    else:
        text, encoding = _guess(content, names, reading)
    sample = text[:_SAMPLE]
    if len(_CONTROL.findall(sample)) > max(1, _MOST_CONTROL * len(sample)):
        raise ValueError(
            "This is not text, nor any other format that priorpath reads. "
            "Save it as CSV, xlsx, NPZ, .mat, HDF5, Parquet, FITS, PNG or TIFF."
        )
    reading.encoding = encoding
    for unseen in "\ufeff\x00\x1a\u200b":
        text = text.replace(unseen, "")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def decode_start(content: bytes) -> str:
    """Return the first lines of a file for a person to look at, or "" if it is not text."""
    start = content[: _SAMPLE // 8]
    text = start.decode(_marked(start) or "utf-8", "replace")
    return "" if "\0" in text or _CONTROL.search(text) else "\n".join(text.splitlines())


def _marked(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero half of every digit.
    even, odd = content[:_SAMPLE:2], content[1:_SAMPLE:2]
    for zeros, others, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 and others.count(0) < len(others) / 10:
            return encoding
    return None


def _decode_as(content: bytes, encoding: str) -> str:
    try:
        if codecs.lookup(encoding).name in _NOT_FOR_FILES:
            raise LookupError(encoding)
        return content.decode(encoding)
    except UnicodeError as error:
        raise ValueError(
            f"The file is not valid {quoted(encoding)} text. Name another with --encoding."
        ) from error
    except (LookupError, ValueError) as error:
        raise ValueError(
            f"There is no encoding {quoted(encoding)}. Try utf-8, cp1252 or shift_jis."
        ) from error


def _guess(content: bytes, names: Sequence[str], reading: Reading) -> tuple[str, str]:
    try:
        return content.decode("utf-8"), "utf-8"
    except UnicodeDecodeError:
        pass
    text = content.decode("utf-8", "surrogateescape")
    sample = "".join(re.findall(r"[^\x00-\x7f]+", text[: 16 * _SAMPLE]))
    if content.startswith(codecs.BOM_UTF8) or 2 * len(_STRAY.findall(sample)) <= len(sample):
        reading.notes.append("Some bytes are not UTF-8, and were read as cp1252.")
        return _STRAY.sub(_as_western, text), "utf-8"
    encoding = _code_page(content[:_SAMPLE], names)
    reading.notes.append(
        f"The file is not UTF-8, and was read as {encoding}. If names look wrong, set --encoding."
    )
    return content.decode(encoding, "replace"), encoding


def _as_western(stray: re.Match[str]) -> str:
    return stray[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace")


def _code_page(sample: bytes, names: Sequence[str]) -> str:
    for encoding in _CODE_PAGES:
        text = sample.decode(encoding, "replace").casefold()
        if any(name.casefold() in text for name in names):
            return encoding
    # Western text has its accents singly or in pairs. Detectors are poor on so little evidence.
    if not re.search(rb"[\x80-\xff]{3}|(?:[\x81-\x9f][\x40-\xff]){2}", sample):
        return "cp1252"
    from charset_normalizer import from_bytes

    words = b" ".join(re.findall(rb"[^\s,;\d]*[\x80-\xff][^\s,;]*", sample[:8192]))
    best = from_bytes(words, cp_isolation=list(_CODE_PAGES)).best()
    return "cp1252" if best is None else best.encoding
