"""The months that the titles of a grid name. They tell March's 1, 2, 3 from April's."""

import datetime
import re
from collections.abc import Iterable
from dataclasses import dataclass

from jaxnrp.formats.grids.calendar_words import months_named, words_of
from jaxnrp.model.dates import MONTHS
from jaxnrp.model.names import fold

_YEAR = re.compile(r"(?<!\d)(20\d\d)(?:[-/–](\d\d))?(?!\d)")  # also a leave year, 2026/27
# 2027-03, 03/2027, and the 3月, 3월 and tháng 3 of East Asia.
_NUMBERED_MONTH = re.compile(
    r"(?<!\d)20\d\d[-/.](\d\d?)(?!\d)|(?<![\d/.-])(\d\d?)[-/.]20\d\d|(\d\d?) ?[月월]|tháng (\d\d?)"
)
_WHOLE_DATE = re.compile(r"20\d\d[-/.]\d\d?[-/.]\d|\d ?[日일]")
_BESIDE_A_YEAR = re.compile(r"([^\s\d]+?)\W*(?: de )?(?=20\d\d)|20\d\d\W+([^\s\d]+)")
_BESIDE_A_DAY = re.compile(
    r"(?<![\d/])\d\d?(?:st|nd|rd|th|\.)?[ -](?=([^\s\d]+))|([^\s\d]+)(?= \d\d?(?!\d))"
)
_SHORTEST_NAME = 4  # letters; "out" and "des" are months too, but seldom in a sentence


@dataclass(frozen=True, kw_only=True)
class NamedMonth:
    """What one title says: one of `months`, in one of `years` if it has any.

    It `is_firm` in "March" and "Rota March 2027", but not in "Ask April". With `has_day`, as in
    "Printed 25 March 2027", it may well be about something other than the grid.
    """

    title: str
    months: frozenset[int]
    years: frozenset[int]
    is_firm: bool
    has_day: bool

    def is_among(self, dates: Iterable[datetime.date]) -> bool:
        return any(
            date.month in self.months and (date.year in self.years or not self.years)
            for date in dates
        )


def named_month(title: str) -> NamedMonth | None:
    """What `title` says of the month, if anything."""
    text = fold(title)
    words = words_of(text)
    numbers = {int("".join(groups)) for groups in _NUMBERED_MONTH.findall(text)}
    numbered = numbers.intersection(range(1, 13))
    by_year = _months(_words_in(_BESIDE_A_YEAR, text)) | numbered
    by_day = _months(_words_in(_BESIDE_A_DAY, text))
    clear = (w for w in words if len(w) >= _SHORTEST_NAME or len(words) == 1 or _is_english(w))
    if not (months := _months(clear) | by_year | by_day):
        return None
    has_day = bool(by_day or _WHOLE_DATE.search(text))
    years = {int(year) for year, _ in _YEAR.findall(text)}
    years |= {int(year) + 1 for year, end in _YEAR.findall(text) if end == str(int(year) + 1)[2:]}
    return NamedMonth(
        title=title,
        months=frozenset(months),
        years=frozenset(years),
        is_firm=(len(words) == 1 or bool(by_year)) and not has_day,
        has_day=has_day,
    )


def _words_in(pattern: re.Pattern[str], text: str) -> tuple[str, ...]:
    return words_of(" ".join(part for groups in pattern.findall(text) for part in groups))


def _months(words: Iterable[str]) -> set[int]:
    return {month for word in words for month in months_named(word)}


def _is_english(word: str) -> bool:
    return any(month.casefold().startswith(word) for month in MONTHS)
