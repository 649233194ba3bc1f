"""Names as planners type them: in any letter case and spacing."""

import unicodedata
from collections.abc import Collection
from functools import lru_cache

DASHES = ("-", "–", "—", "·")
DAY_OFF = ("", *DASHES, "off")

_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff"))  # as pasted from the web


@lru_cache(maxsize=8192)
def fold(name: str) -> str:
    """What is left of a name once case, spacing and the composition of accents are set aside."""
    return " ".join(unicodedata.normalize("NFKC", name.translate(_INVISIBLE)).casefold().split())


def find(name: str, choices: Collection[str]) -> str | None:
    """The choice that is `name`, or else the only one that differs from it just in form."""
    if name in choices:
        return name
    folded = fold(name)
    matches = [choice for choice in choices if fold(choice) == folded]
    return matches[0] if len(matches) == 1 else None
