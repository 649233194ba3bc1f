"""The cells of a row or column that head a day, and what each of them says by itself."""

import datetime
import re
import unicodedata
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import pairwise

from jaxnrp.formats.grids.calendar_words import are_known, months_named, words_of
from jaxnrp.formats.grids.period import Period
from jaxnrp.formats.reading.tables import Cell, Row, Table, is_remark, is_total
from jaxnrp.model.dates import ORDERS, parse_date, spell_serials
from jaxnrp.model.errors import InputError
from jaxnrp.model.names import fold

LONGEST_MONTH = 31

_COUNTED_DAY = re.compile(r"day ?(\d{1,6})(?: ?\((\w+)\))?")
# A day's number with words and perhaps a year: 01, 1., Mo 1, 1日(月), 1. März 2027, 1-Mär-27.
_DAY_NUMBER = re.compile(r"[^\d-]*(\d{1,3})(?:\.0+|\D*|\D+(\d{4})\D*|\W+[^\W\d]{3,}\W+(\d\d))")
_LONGEST_HEADING = 60  # characters
_FEWEST_WEEKDAY_SIGNS = 4  # Portuguese has S T Q Q S S D


@dataclass(frozen=True, kw_only=True)
class Heading:
    """A cell that may head a day.

    `number` is the day of the month, or with `is_counted` the day of the horizon. `dates` has the
    date under each order of day and month that makes one. `words` are yet to be checked against
    the day, and so is `weekday`, the cell of this column in a row of weekdays.
    """

    cell: Cell
    number: int | None = None
    is_counted: bool = False
    year: int | None = None
    dates: dict[str, datetime.date] = field(default_factory=dict)
    words: tuple[str, ...] = ()
    weekday: Cell | None = None

    def allows(self, date: datetime.date) -> bool:
        if self.number is None:
            return date in self.dates.values()
        return date.day == self.number and self.year in (None, date.year)


def day_headings(table: Table, cells: Iterable[Cell], period: Period) -> list[Heading]:
    """The headings among `cells` of the kind that most are: counted days, dates, or day numbers."""
    found = [heading for cell in cells if (heading := _heading(cell, table, period)) is not None]
    counted = [heading for heading in found if heading.is_counted]
    if 2 * len(counted) > len(found):
        return counted
    found = [heading for heading in found if not heading.is_counted]
    days = [heading for i, heading in enumerate(found) if _is_like_its_neighbours(found, i)]
    dated = [heading for heading in days if heading.dates]
    # Beside dates, a bare number heads something else. But 31. März is a day, as 1. April is.
    is_mixed = any(heading.words and not heading.dates for heading in days)
    return dated if 2 * len(dated) > len(days) and not is_mixed else days


def are_dates(headings: Sequence[Heading]) -> bool:
    return bool(headings) and all(heading.dates for heading in headings)


def distinct_days(headings: Sequence[Heading]) -> int:
    """A merged title repeats one date in all its cells."""
    return len({heading.cell.text for heading in headings})


def share_in_step(headings: Sequence[Heading]) -> float:
    """How many day numbers follow the one before, which tells a header from a row of totals."""
    steps = [_follows(*pair) for pair in pairwise(headings)]
    return sum(steps) / len(steps) if steps else 1.0


def are_weekdays(texts: Sequence[str]) -> bool:
    """Whether the cells above or below a header name weekdays, in whatever language."""
    filled = [text for text in texts if text]
    if 5 * len(filled) < 4 * len(texts) or not all(map(words_of, filled)):
        return False
    signs = len({*map(fold, filled)})
    words = {word for text in filled for word in words_of(text)}
    if signs < min(_FEWEST_WEEKDAY_SIGNS, len(filled) / 2):
        return False
    if signs <= 2 and all(map(months_named, words)):  # Mar is also a Tuesday
        return False
    repeats_weekly = len(filled) >= 7 and filled[7:] == filled[:-7]
    return are_known(words, months=False) or repeats_weekly


def weekday_headings(row: Row, days: int) -> list[Heading]:
    """The headings of a row that has only a weekday for each of `days` days, counted from 0."""
    cells = row.filled()
    for first in range(len(cells) - days + 1):
        run = cells[first : first + days]
        if are_known({word for cell in run for word in words_of(cell.text)}, months=False):
            is_weekly = are_weekdays([cell.text for cell in run])
            return _counted(run, has_words=True) if is_weekly else []
    return []


def plain_headings(row: Row) -> list[Heading]:
    """The headings after "Nurse", whatever they say, as the days of a roster without dates."""
    first, *others = row.filled()
    others = [c for c in others if not is_remark(c.text) and not is_total(c.text)]
    # Beside dates or numbered days, a heading without a digit is a planner's own, such as "Hours".
    days = [cell for cell in others if re.search(r"\d", cell.text)] or others
    return _counted(days, has_words=False) if fold(first.text) == "nurse" else []


def _counted(cells: list[Cell], *, has_words: bool) -> list[Heading]:
    return [
        Heading(cell=cell, number=day, is_counted=True, words=words_of(cell.text) * has_words)
        for day, cell in enumerate(cells)
    ]


def _heading(cell: Cell, table: Table, period: Period) -> Heading | None:
    if len(cell.text) > _LONGEST_HEADING or not re.search(r"\d", cell.text):
        return None
    text = re.sub(r"\d", lambda digit: str(unicodedata.digit(digit[0])), fold(cell.text))
    text = spell_serials(text, table.epoch)
    if counted := _COUNTED_DAY.fullmatch(text):
        words = words_of(counted[2] or "")
        return Heading(cell=cell, number=int(counted[1]), is_counted=True, words=words)
    # A date without a year is the one nearest to where its column should be.
    columns_after = len(cell.row.cells) - cell.column
    day = -columns_after if period.looks_back else period.days // 2
    near = datetime.date(2000, 7, 1) if period.start is None else period.date(day)
    dates = _dates(text, near)
    words = words_of(text)
    if numbered := _DAY_NUMBER.fullmatch(text):
        year = int(numbered[2] or f"20{numbered[3]}") if numbered[2] or numbered[3] else None
        return Heading(cell=cell, number=int(numbered[1]), year=year, dates=dates, words=words)
    if dates:
        return Heading(cell=cell, dates=dates)
    # Lun 01/03 or 3月1日: the numbers make the date, and the words must then fit it.
    if dates := _dates(re.sub(r"[^\d/.-]+", " ", text), near):
        return Heading(cell=cell, dates=dates, words=words)
    return None


@lru_cache(maxsize=4096)  # a list repeats its dates
def _dates(text: str, near: datetime.date) -> dict[str, datetime.date]:
    dates = {}
    for order in ORDERS:
        with suppress(InputError):
            dates[order] = parse_date(text, order=order, near=near)
    return dates


def _is_like_its_neighbours(headings: list[Heading], position: int) -> bool:
    """Whether a heading is a day, and not "Week 2", "Total 1" or "100" among the days."""
    heading = headings[position]
    is_date = heading.dates or any(map(months_named, heading.words))
    if is_date or (not heading.words and (heading.number or 0) <= LONGEST_MONTH):
        return True
    around = headings[max(position - 1, 0) : position + 2]
    if len(headings) > 1 and not any(_follows(*pair) for pair in pairwise(around)):
        return False
    if not heading.words or all(other.words for other in headings):
        return True
    alike = [h for h in headings[max(position - 2, 0) : position + 3] if h.words == heading.words]
    return len(alike) < 3 and are_known({*heading.words}, months=True)  # W1, W2, W3 are weeks


def _follows(before: Heading, after: Heading) -> bool:
    return any(
        second == first + 1 or (second == 1 and 28 <= first <= LONGEST_MONTH)
        for first in _numbers(before)
        for second in _numbers(after)
    )


def _numbers(heading: Heading) -> set[int]:
    if heading.number is not None:
        return {heading.number}
    return {date.day for date in heading.dates.values()}
