"""Telling legacy code pages apart.

charset-normalizer alone is misled by ASCII text with a few accented names, which is what our files
are, and reads about half as many small rosters rightly. So readings are first sifted by whether
their non-ASCII words look like words at all.
"""

import re
import string
import unicodedata
import warnings
from collections.abc import Collection
from contextlib import suppress
from itertools import islice, pairwise
from os import PathLike

from jaxnrp.model.errors import InputError

_NAME_IT = "name its encoding with --encoding or the ward's setting 'encoding'"
ADVICE = f"{_NAME_IT}, or save the file as UTF-8"

_WESTERN = "cp1252"
_LATIN = (_WESTERN, "cp1250", "cp1254", "cp1257")
_ALPHABETS = ("cp1251", "cp1253", "cp1255", "cp1256")
# The East Asian code pages keep their everyday letters together, under these first bytes.
_EVERYDAY_LEADS = {
    "cp949": range(0xB0, 0xC9),
    "gbk": range(0xB0, 0xD8),
    "cp950": range(0xA4, 0xC7),
    "cp932": range(0x81, 0x99),
}
_EVERYDAY_SHARE = 0.7
_BEFORE_WINDOWS = ("cp850", "mac_roman", "cp852")
_USUAL = (*_LATIN, *_ALPHABETS, *_EVERYDAY_LEADS, *_BEFORE_WINDOWS)
# Tried only where known names can confirm them.
_RARE = (
    *("cp874", "cp1258", "cp857", "cp775", "cp862", "cp866", "cp737", "koi8_r", "euc_jp"),
    *(f"iso8859_{part}" for part in (2, 3, 4, 5, 6, 7, 13, 15, 16)),
)
_PUNCTUATION = "\xa0–—‘’“”…€°·«»\u3000、。，：；！？（）【】「」・～"
_WORD = re.compile(rf"[^\0-@\[-`{{-\x7f{_PUNCTUATION}]+")
_SIGN_INSIDE_A_WORD = re.compile("[A-Za-z][“”€][a-z]")
_SCRIPT_GROUPS = dict.fromkeys(("HIRAGANA", "KATAKANA", "KATAKANA-HIRAGANA", "IDEOGRAPHIC"), "CJK")
_WORDS_JUDGED = 500
_BYTES_JUDGED = 100_000
_NAMES_SOUGHT = 200
_LINES_COMPARED = 200
_RIVALS_SHOWN = 5
_SHOWN = 40  # characters of a line


def decode_legacy(data: bytes, path: str | PathLike[str], names: Collection[str] = ()) -> str:
    """Text that is not Unicode, in its likeliest code page.

    It comes with a warning, unless only Windows-1252 makes sense of it, or only one reading spells
    the `names` that are expected in it.
    """
    readings = _readings(data)
    if confirmed := _spelling_most(names, data):
        sensible = {page: text for page, text in readings.items() if page in confirmed}
        readings = sensible or {confirmed[0]: data.decode(confirmed[0])}
    if not readings:
        first_odd = next(position for position, byte in enumerate(data) if byte > 127)
        line = len(data[: first_odd + 1].splitlines())
        cause = f"is in an encoding that cannot be told; save it as UTF-8, or {_NAME_IT}"
        raise InputError(cause, path, line)
    chosen = _likeliest(data, readings)
    text = readings[chosen]
    if len(set(readings.values())) > 1:
        doubt = f"ambiguous: {_compared(chosen, readings)}"
    elif chosen != _WESTERN and not confirmed:
        example = next(row for row in text.split("\n") if not row.isascii())
        doubt = f"a guess: read {_shown(example)} ({chosen})"
    else:
        return text
    warnings.warn(f"{path}: the encoding is {doubt}; {ADVICE}", UnicodeWarning, stacklevel=2)
    return text


def _spelling_most(names: Collection[str], data: bytes) -> list[str]:
    """The code pages in which the most letters of `names` are found, if any are."""
    telling = [name for name in names if not name.isascii()][:_NAMES_SOUGHT]
    found = {}
    for code_page in (*_USUAL, *_RARE) if telling else ():
        with suppress(UnicodeDecodeError):
            text = data.decode(code_page)[:_BYTES_JUDGED]
            found[code_page] = sum(len(name) for name in telling if name in text)
    most = max(found.values(), default=0)
    return [code_page for code_page in found if found[code_page] == most > 0]


def _compared(chosen: str, readings: dict[str, str]) -> str:
    """The line on which the readings differ most, as each of them has it."""
    pages = list(dict.fromkeys([chosen, *readings]))
    lines = zip(*(re.split("[\r\n]", readings[page]) for page in pages), strict=False)
    differing = islice((forms for forms in lines if len(set(forms)) > 1), _LINES_COMPARED)
    page_of: dict[str, str] = {}
    for page, form in zip(pages, max(differing, key=lambda forms: len(set(forms))), strict=True):
        page_of.setdefault(form, page)
    ours, *rivals = (f"{_shown(form)} ({page})" for form, page in page_of.items())
    return f"read {ours}, which could be {' or '.join(rivals[:_RIVALS_SHOWN])}"


def _shown(line: str) -> str:
    """The part of a line around its first letter that is in doubt."""
    first = next((position for position, letter in enumerate(line) if not letter.isascii()), 0)
    return repr(line[max(first - _SHOWN // 2, 0) :].strip()[:_SHOWN])


def _readings(data: bytes) -> dict[str, str]:
    """The text in each code page that makes sense of it, the more usual ones first."""
    readings = {}
    for code_page in _USUAL:
        with suppress(UnicodeDecodeError):
            text = data.decode(code_page)
            words = (word[0] for word in _WORD.finditer(text) if not word[0].isascii())
            has_words = all(map(_looks_like_a_word, islice(words, _WORDS_JUDGED)))
            if has_words and not _SIGN_INSIDE_A_WORD.search(text):
                readings[code_page] = text
    return readings


def _looks_like_a_word(word: str) -> bool:
    """Whether this is letters of one script, without an accented capital after a small letter."""
    core = word.strip(string.ascii_uppercase)
    if len(core) > 1 and all(unicodedata.east_asian_width(letter) == "W" for letter in core):
        word = core  # these scripts set no space before the A of "Team A"
    scripts = {unicodedata.name(letter, "?").split()[0] for letter in word}
    if not word.isalpha() or len({_SCRIPT_GROUPS.get(name, name) for name in scripts}) > 1:
        return False
    if "LATIN" in scripts and len(word) > 2 and not any(map(str.isascii, word)):
        return False
    pairs = pairwise(word)
    return not any(a.islower() and b.isupper() and not b.isascii() for a, b in pairs)


def _likeliest(data: bytes, readings: dict[str, str]) -> str:
    """Latin pages go by how usual they are, East Asian and other alphabets by letter frequency."""
    first = next(iter(readings))
    if first in _LATIN:
        return first
    shares = {
        page: _everyday_share(readings[page], page) for page in readings if page in _EVERYDAY_LEADS
    }
    if max(shares.values(), default=0) >= _EVERYDAY_SHARE:
        return max(shares, key=shares.__getitem__)
    if first not in _ALPHABETS:
        return first
    from charset_normalizer import from_bytes

    sample = b" ".join(re.findall(rb"[\x80-\xff][\x40-\xff]*", data[:_BYTES_JUDGED]))
    best = from_bytes(sample, cp_isolation=[page for page in readings if page in _ALPHABETS]).best()
    return best.encoding if best is not None and best.encoding in readings else first


def _everyday_share(text: str, code_page: str) -> float:
    letters = [c.encode(code_page) for c in text[:_BYTES_JUDGED] if c.isalpha() and not c.isascii()]
    return sum(letter[0] in _EVERYDAY_LEADS[code_page] for letter in letters) / max(len(letters), 1)
