"""Telling legacy code pages apart.

Statistical detection fails on ASCII text with a few accented names, which is what our files are.
So readings are first sifted by whether their non-ASCII words look like words at all.
"""

import re
import unicodedata
import warnings
from contextlib import suppress
from itertools import islice, pairwise
from os import PathLike

from jaxnrp.model.errors import InputError

_LATIN = ("cp1252", "cp1250", "cp1254", "cp1257")
_OTHER_SCRIPTS = ("cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gbk", "cp949", "cp950")
_BEFORE_WINDOWS = ("cp850", "mac_roman")
_PUNCTUATION = "\xa0–—‘’“”…€°·«»"
_WORD = re.compile(rf"[^\0-@\[-`{{-\x7f{_PUNCTUATION}]+")
_SCRIPT_GROUPS = {"HIRAGANA": "CJK", "KATAKANA": "CJK", "KATAKANA-HIRAGANA": "CJK"}
_WORDS_JUDGED = 500


def decode_legacy(data: bytes, path: str | PathLike[str]) -> str:
    """Text that is not Unicode. Warns if two code pages make different sense of it."""
    readings = _readings(data, _LATIN + _OTHER_SCRIPTS) or _readings(data, _BEFORE_WINDOWS)
    first_odd = next(position for position, byte in enumerate(data) if byte > 127)
    line = len(data[: first_odd + 1].splitlines())
    if not readings:
        raise InputError("is in an encoding that cannot be told; save it as UTF-8", path, line)
    chosen = _likeliest(data, readings)
    for other, text in readings.items():
        if text != readings[chosen]:
            pairs = zip(readings[chosen].splitlines(), text.splitlines(), strict=False)
            ours, theirs = next((pair for pair in pairs if pair[0] != pair[1]), ("", ""))
            warnings.warn(
                f"{path}: the encoding is ambiguous: read {ours.strip()[:60]!r} ({chosen}), which "
                f"could be {theirs.strip()[:60]!r} ({other}); save the file as UTF-8 to be sure",
                UnicodeWarning,
                stacklevel=2,
            )
            break
    return readings[chosen]


def _readings(data: bytes, code_pages: tuple[str, ...]) -> dict[str, str]:
    readings = {}
    for code_page in code_pages:
        with suppress(UnicodeDecodeError):
            text = data.decode(code_page)
            words = (word[0] for word in _WORD.finditer(text) if not word[0].isascii())
            if all(map(_looks_like_a_word, islice(words, _WORDS_JUDGED))):
                readings[code_page] = text
    return readings


def _looks_like_a_word(word: str) -> bool:
    scripts = {unicodedata.name(letter, "?").split()[0] for letter in word}
    if not word.isalpha() or len({_SCRIPT_GROUPS.get(name, name) for name in scripts}) > 1:
        return False
    if "LATIN" in scripts and len(word) > 2 and not any(map(str.isascii, word)):
        return False
    pairs = pairwise(word)
    return not any(a.islower() and b.isupper() and not b.isascii() for a, b in pairs)


def _likeliest(data: bytes, readings: dict[str, str]) -> str:
    first = next(iter(readings))
    if first not in _OTHER_SCRIPTS:
        return first
    from charset_normalizer import from_bytes

    sample = b" ".join(re.findall(rb"[\x80-\xff][\x40-\xff]*", data[:100_000]))
    best = from_bytes(sample, cp_isolation=list(readings)).best()
    return best.encoding if best is not None and best.encoding in readings else first
