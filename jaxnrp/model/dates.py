"""Dates and weekdays as people and spreadsheets spell them."""

import datetime
import re
from collections.abc import Iterable
from typing import Final

from jaxnrp.model.errors import InputError
from jaxnrp.model.rules import WEEKDAYS

DAY_FIRST: Final = "day-first"
MONTH_FIRST: Final = "month-first"
ORDERS: Final = (DAY_FIRST, MONTH_FIRST)
# Not the calendar module's names, which follow the locale.
MONTHS: Final = (
    *("January", "February", "March", "April", "May", "June", "July"),
    *("August", "September", "October", "November", "December"),
)
# Spreadsheets count dates from this day, except workbooks that are set to count from 1904.
USUAL_EPOCH: Final = datetime.date(1899, 12, 30)

_TIME = re.compile(r"(?<=\d)[t ]\d\d?:\d\d(:\d\d(\.\d+)?)? ?([ap]m|z|[+-]\d\d:?\d\d)?$")
_ORDINAL = re.compile(r"(?<=\d)(st|nd|rd|th)\b")
_ALLOWED = re.compile(r"[a-z0-9 ,./()-]{1,60}")
_SHORT_NUMBERS = re.compile(r"(?<![\d/.-])(\d\d?)[/.-](\d\d?)(?!\d)")
# "20-27 March" or "March 20-27", whose 27 is not a year.
_SPAN_OF_DAYS = re.compile(r"\D*\d\d?[ ,./-]+\d\d?[ ,./-]*[a-z]\D*|\D*[a-z.] \d\d? ?- ?\d\d?")
_SERIAL = re.compile(r"(?<![\w/.:-])([3-7]\d{4})(?:\.\d+)?(?![\w/.:-])")  # 1982 to 2119


def find_weekday(text: str) -> int | None:
    """0 for "Monday", "mon" or "Mo.", and so on; None if `text` names no weekday."""
    return _position(text.strip().removesuffix(".").casefold(), WEEKDAYS, shortest=2)


def date_order(texts: Iterable[str]) -> str | None:
    """The order that dates such as 25/03/2027 reveal, if some do and they agree."""
    pairs = [(int(m[1]), int(m[2])) for text in texts for m in _SHORT_NUMBERS.finditer(text)]
    day_first = any(first > 12 >= second for first, second in pairs)
    month_first = any(second > 12 >= first for first, second in pairs)
    if day_first == month_first:
        return None
    return DAY_FIRST if day_first else MONTH_FIRST


def spell_serials(text: str, epoch: datetime.date = USUAL_EPOCH) -> str:
    """`text` with each of a spreadsheet's serial dates, such as 46471, as year-month-day."""
    return _SERIAL.sub(lambda serial: str(epoch + datetime.timedelta(days=int(serial[1]))), text)


def parse_date(
    text: str, *, order: str | None = None, near: datetime.date | None = None
) -> datetime.date:
    """The one date that `text` can mean, or an `InputError` that says why there is none.

    `order` settles forms like 03/04/2027. A date without a year needs `near`, and takes the year
    that puts it closest. A weekday beside the date has to agree with it.
    """
    spelling = _ORDINAL.sub("", _TIME.sub("", " ".join(spell_serials(text).casefold().split())))
    words = re.findall("[a-z]+", spelling)
    weekdays = [day for word in words if (day := find_weekday(word)) is not None]
    months = [m + 1 for word in words if (m := _position(word, MONTHS, shortest=3)) is not None]
    readings: set[datetime.date] = set()
    if _ALLOWED.fullmatch(spelling) and len(weekdays) + len(months) == len(words):
        readings = _readings(spelling, months, order, near)
    if not readings:
        raise InputError(f"{text!r} is not a date; write it as year-month-day, like 2027-03-25")
    agreeing = sorted(day for day in readings if all(day.weekday() == w for w in weekdays))
    if not agreeing:
        date = min(readings)
        raise InputError(f"{text!r} has the wrong weekday: {date} is a {WEEKDAYS[date.weekday()]}")
    if len(agreeing) > 1:
        raise InputError(
            f"the date {text!r} is ambiguous, since either the day or the month may come first; "
            f"write {agreeing[0]} or {agreeing[1]}"
        )
    return agreeing[0]


def _position(word: str, names: tuple[str, ...], shortest: int) -> int | None:
    """Which of `names` begins with `word`, if that has at least `shortest` letters."""
    matches = (i for i, name in enumerate(names) if name.casefold().startswith(word))
    return next(matches, None) if len(word) >= shortest else None


def _readings(
    spelling: str, months: list[int], order: str | None, near: datetime.date | None
) -> set[datetime.date]:
    """Every date that the numbers in `spelling` can make, with the months that it names."""
    numbers = re.findall(r"\d+", spelling)
    if spelling.isdigit() and len(spelling) == 8:
        numbers = [spelling[:4], spelling[4:6], spelling[6:]]
    if any(len(number) not in (1, 2, 4) for number in numbers):
        return set()
    if months and _SPAN_OF_DAYS.fullmatch(spelling):
        return set()
    year_first = bool(numbers) and len(numbers[0]) == 4
    year: int | None = None
    if len(numbers) + len(months) == 3 and numbers:
        year = int(numbers.pop(0 if year_first else -1))
        year += 2000 if year < 100 else 0
    match months, [int(number) for number in numbers]:
        case [month], [day]:
            pairs = [(month, day)]
        case [], [first, second]:
            # Nobody who writes the month first separates it with a full stop.
            dotted = DAY_FIRST if re.search(r"\d\. ?\d", spelling) else None
            known = MONTH_FIRST if year_first else order or dotted
            by_order = {MONTH_FIRST: (first, second), DAY_FIRST: (second, first)}
            pairs = [pair for name, pair in by_order.items() if known in (None, name)]
        case _:
            pairs = []
    return {date for month, day in pairs if (date := _date(year, month, day, near))}


def _date(
    year: int | None, month: int, day: int, near: datetime.date | None
) -> datetime.date | None:
    """The date if there is one. Without a year, the one closest to `near`."""
    if year is None and near is not None:
        dates = (_date(near.year + step, month, day, None) for step in (-1, 0, 1))
        return min(filter(None, dates), key=lambda date: abs(date - near), default=None)
    try:
        return None if year is None else datetime.date(year, month, day)
    except ValueError:
        return None
