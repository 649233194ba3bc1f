"""The words for weekdays and months in the world's languages, from Unicode's CLDR through Babel."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import NamedTuple

# Each takes some milliseconds to load, so the search begins with English and stops at a match.
_LANGUAGES = (
    "en de fr es it pt nl sv da nb fi is pl cs sk sl hr bs hu ro bg sr mk sq el tr lt lv et ru uk "
    "be ca eu gl ga cy mt he ar fa ur hi bn ta th vi id ms fil zh zh_Hant ja ko ka hy az kk af sw"
)
# What stands in a date without naming a weekday or month, as in 1st, 1er, 1 de mayo and 1日.
_FILLERS = "st nd rd th of er de o 日 号 號 年 일 년"
# Spellings that people and older spreadsheets use, and CLDR does not.
_OTHER_SPELLINGS = {
    1: "janner jaenner",
    2: "feber fev fevr",
    3: "mrz maerz mch",
    7: "jly",
    9: "sept setiembre",
}
_SHORTEST_MONTH = 3  # letters
_SHORTEST_STEM = 6


class Naming(NamedTuple):
    """Words that should name a day: its weekday, from 0 for Monday, or its month, from 1."""

    words: Sequence[str]
    weekday: int
    month: int | None


@dataclass(frozen=True, kw_only=True)
class _Language:
    """The words in all spellings of each weekday, from Monday, and each month, from January."""

    weekdays: list[set[str]]
    months: list[set[str]]

    def is_weekday(self, word: str, weekday: int) -> bool:
        return any(_shortens(word, name) for name in self.weekdays[weekday])

    def is_month(self, word: str, month: int) -> bool:
        names = self.months[month - 1]
        is_long = len(word) >= _SHORTEST_MONTH
        return (
            word in names
            or word in _OTHER_SPELLINGS.get(month, "").split()
            or (is_long and any(name.startswith(word) for name in names))
        )

    def fits(self, naming: Naming) -> bool:
        return all(
            self.is_weekday(word, naming.weekday)
            or (naming.month is not None and self.is_month(word, naming.month))
            or word in words_of(_FILLERS)
            for word in naming.words
        )


@lru_cache(maxsize=4096)
def words_of(text: str) -> tuple[str, ...]:
    """The runs of letters in `text`, in small letters and without accents."""
    decomposed = unicodedata.normalize("NFKD", text).casefold().replace("ı", "i")  # MAYIS is Mayıs
    plain = "".join(sign for sign in decomposed if not unicodedata.category(sign).startswith("M"))
    return tuple(re.findall(r"[^\W\d_]+", plain))


def first_misfit(namings: Sequence[Naming]) -> int | None:
    """None if one language has every day named rightly; else where the best one first fails."""
    if not any(naming.words for naming in namings):
        return None
    furthest = 0
    for language in _languages():
        misfit = next((i for i, naming in enumerate(namings) if not language.fits(naming)), None)
        if misfit is None:
            return None
        furthest = max(furthest, misfit)
    return furthest


def are_known(words: set[str], *, months: bool) -> bool:
    """Whether one language has all of `words` as weekdays, or with `months` as either."""
    days = [(month % 7, month if months else None) for month in range(1, 13)]
    return any(
        all(any(language.fits(Naming([word], *day)) for day in days) for word in words)
        for language in _languages()
    )


def months_named(word: str) -> set[int]:
    """The months that `word` names in any language: listopad is Polish 11 and Croatian 10."""
    return _months_by_word().get(word, set())


def months_resembled(word: str) -> set[int]:
    """The months that `word` names, even if cut short as Septem or inflected as Maaliskuun."""
    if months_named(word) or len(word) <= _SHORTEST_MONTH:
        return months_named(word)
    is_short_for = months_named(word[:_SHORTEST_MONTH])
    return {
        month
        for name, months in _months_by_word().items()
        for month in months
        if (name.startswith(word) and month in is_short_for)
        or (len(name) > _SHORTEST_STEM and word[:-1] in (name, name[:-1]))
    }


@cache
def _months_by_word() -> dict[str, set[int]]:
    months = {word: {month} for month, words in _OTHER_SPELLINGS.items() for word in words.split()}
    for language in _languages():
        for month, words in enumerate(language.months, start=1):
            for word in words:
                is_distinct = sum(word in others for others in language.months) == 1
                if is_distinct and (len(word) >= _SHORTEST_MONTH or word.endswith("月")):
                    months.setdefault(word, set()).add(month)
    return months


def _shortens(word: str, name: str) -> bool:
    """Whether `word` is the first letter of `name` and some later ones, as Weds is of Wednesday."""
    letters = iter(name)
    return word[0] == name[0] and all(letter in letters for letter in word)


def _languages() -> Iterator[_Language]:
    return map(_language, _LANGUAGES.split())


@cache
def _language(code: str) -> _Language:
    from babel import Locale

    locale = Locale.parse(code)
    uses = ("format", "stand-alone")
    lengths = ("wide", "abbreviated")
    days = [locale.days[use][length] for use in uses for length in (*lengths, "short", "narrow")]
    months = [locale.months[use][length] for use in uses for length in lengths]
    return _Language(
        weekdays=[{w for names in days for w in words_of(names[day])} for day in range(7)],
        months=[{w for names in months for w in words_of(names[month])} for month in range(1, 13)],
    )
