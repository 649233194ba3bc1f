"""The months that the titles of a grid name. They tell March's 1, 2, 3 from April's."""

import datetime
import re
from collections.abc import Iterable
from dataclasses import dataclass

from jaxnrp.formats.grids.calendar_words import months_named, months_resembled, words_of
from jaxnrp.formats.grids.period import Period
from jaxnrp.model.dates import MONTHS
from jaxnrp.model.names import fold

_MONTH = r"\b(?:month|monat|mois|mese?|mês|maand)"
# A form has its month and its year in cells of their own, each perhaps after a label.
_MONTH_CELL = re.compile(rf"(?i)({_MONTH}):?\0(?=\d\d?(?:\0|$))")
_YEAR_CELL = re.compile(r"(?i)\0(?:(?:year|jahr|année|año|ann?o|jaar):?\0)?(?=20\d\d(?:\0|$))")
_YEAR = re.compile(r"(?<!\d)(20\d\d)(?:[-/–](\d\d))?(?!\d)")  # also a leave year, 2026/27
# 2027-03, 03/2027, and the 3月, 3월 and tháng 3 of East Asia.
_NUMBERED_MONTH = re.compile(
    r"(?<!\d)20\d\d[-/.](\d\d?)(?!\d)|(?<![\d/.-])(\d\d?)[-/.]20\d\d|(\d\d?) ?[月월]"
    rf"|(?:tháng |{_MONTH}(?:: ?| (?=0)))(\d\d?)"
)
_NUMBERED_DATE = re.compile(r"(?<![\d/.-])(\d\d?)([-/.]) ?(\d\d?)\2 ?(20\d\d|\d\d)(?!\d)")
_FIRST_OF_MONTH = re.compile(r"(20\d\d-\d\d)-01")
_ROMAN = ("i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii")
_ROMAN_MONTH = re.compile(rf"(?:\b(?=\w+[/.])|^)({'|'.join(_ROMAN)})[/. ](?=20\d\d)")
_WHOLE_DATE = re.compile(r"20\d\d[-/.]\d\d?[-/.]\d|\d ?[日일]")
_BESIDE_A_YEAR = re.compile(r"([^\s\d]+?)\W*(?: de )?(?=20\d\d)|20\d\d\W+([^\s\d]+)")
_BESIDE_A_DAY = re.compile(
    r"(?<![\d/])\d\d?(?:st|nd|rd|th|\.)?[ -](?=([^\s\d]+))|([^\s\d]+)(?= \d\d?(?!\d))"
)
_DAYS_OF_A_MONTH = re.compile(
    r"\b1(?:st|er|\.)?(?: [^\W\d]+)? ?(?:[-–]|to|bis|au) ?(?:2[89]|3[01])"
)
# Beside these alone, a month is that of the sheet, and not somebody's name.
_TITLE_WORDS = words_of(
    "rota roster schedule off duty shifts leave annual holidays wishes requests plan planner month "
    "staff nurses nursing for of dienstplan schichtplan urlaub urlaubsplan wünsche monat für "
    "planning congés mois de du cuadrante turnos vacaciones turni ferie escala férias rooster "
    "schema vaktplan vagtplan turnus grafik na график за на"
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


def named_months(texts: Iterable[str], period: Period) -> list[NamedMonth]:
    """What the titles among `texts` say."""
    year = None if period.start is None else period.start.year
    cells = "\0".join(dict.fromkeys(filter(None, texts)))
    titles = _YEAR_CELL.sub(" ", _MONTH_CELL.sub(r"\1: ", cells)).split("\0")
    return [month for text in titles if (month := named_month(text, year))]


def named_month(title: str, year: int | None = None) -> NamedMonth | None:
    """What `title` says of the month, if anything. With `year`, its two digits stand for it."""
    text = _plainly(fold(title.replace("_", " ")), year)
    words = [word for word in words_of(text) if word not in _TITLE_WORDS]
    numbers = {int("".join(groups)) for groups in _NUMBERED_MONTH.findall(text)}
    numbered = numbers.intersection(range(1, 13))
    by_year = numbered.union(*map(months_resembled, _words_in(_BESIDE_A_YEAR, text)))
    by_day = _months(_words_in(_BESIDE_A_DAY, text))
    clear = (w for w in words if len(w) >= _SHORTEST_NAME or len(words) == 1 or _is_english(w))
    if not (months := _months(clear) | by_year | by_day):
        return None
    has_day = bool(by_day or _WHOLE_DATE.search(text)) and not _DAYS_OF_A_MONTH.search(text)
    years = {int(year) for year, _ in _YEAR.findall(text)}
    years |= {int(year) + 1 for year, end in _YEAR.findall(text) if end == str(int(year) + 1)[2:]}
    return NamedMonth(
        title=title,
        months=frozenset(months),
        years=frozenset(years),
        is_firm=(len(words) == 1 or bool(by_year)) and not has_day,
        has_day=has_day,
    )


def _plainly(text: str, year: int | None) -> str:
    """`text` with its years in full, and the months of its dates as in 2027-03.

    A date keeps its day, as one of printing, unless it is a month's first or one end of a span.
    """
    text = re.sub(r"\b(20\d\d)[-/.](\d\d?)[-/.](\d\d?)\b", r"\3.\2.\1", text)
    text = re.sub(r"(\d\.\d\d?\.)(20\d\d)? ?[-–] ?(\d\d?\.\d\d?\.(\d+))", r"\1\4 - \3", text)
    is_span = len(_NUMBERED_DATE.findall(text)) > 1
    is_alone = not words_of(text)

    def months(date: re.Match[str]) -> str:
        first, second = int(date[1]), int(date[3])
        readings = [(first, second)] if date[2] == "." else [(first, second), (second, first)]
        return " ".join(
            f"20{date[4][-2:]}-{month:02}" + ("" if is_span else f"-{day:02}")
            for day, month in readings
            if month <= len(MONTHS)
        )

    text = _ROMAN_MONTH.sub(lambda month: f"{_ROMAN.index(month[1]) + 1}/", text)
    text = _NUMBERED_DATE.sub(months, text)
    if is_alone and (firsts := _FIRST_OF_MONTH.findall(text)):
        return " ".join(firsts)
    if year is None:
        return text
    text = re.sub(rf"\b({year}) ?(0[1-9]|1[0-2])\b(?![-/.])", r"\1-\2", text)
    text = re.sub(rf"(?<![\d/.-])(0[1-9]|1[0-2])([/.]{year % 100}| {year})$", rf"\1/{year}", text)
    # In English, March 27 is a day.
    years = "|".join(str(y)[2:] for y in (year - 1, year))
    short = re.search(rf"([^\W\d]+)(\.? ?['’-]|\.? ?)({years})$", text)
    if short and not (_is_english(short[1]) and short[2] == " "):
        return f"{text[: short.end(1)]} 20{short[3]}"
    return text


def _words_in(pattern: re.Pattern[str], text: str) -> tuple[str, ...]:
    return words_of(" ".join(part for groups in pattern.findall(text) for part in groups))


def _months(words: Iterable[str]) -> set[int]:
    return {month for word in words for month in months_named(word)}


def _is_english(word: str) -> bool:
    return any(month.casefold().startswith(word) for month in MONTHS)
