"""The days of a ward, and the ways in which `on` and `until` pick some of them."""

import datetime
import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from enum import IntEnum

from jaxnrp.model import limits
from jaxnrp.model.dates import ORDERS, find_weekday, parse_date
from jaxnrp.model.errors import InputError, unknown
from jaxnrp.model.fields import plain
from jaxnrp.model.instance import Instance, weekends_of
from jaxnrp.model.rules import WEEKDAYS
from jaxnrp.ward import values
from jaxnrp.ward.advice import advise
from jaxnrp.ward.values import Entry, fault

Day = datetime.date | str | int
Days = Day | Collection[Day]

_HALF_YEAR = 182  # days
_HOLIDAYS = "holidays"


class Precision(IntEnum):
    """How a day was picked. Cover for a date replaces that for a holiday, and so on."""

    EVERY_DAY = 0
    WEEKDAY = 1
    HOLIDAY = 2
    DATE = 3


@dataclass(frozen=True, kw_only=True)
class Horizon:
    """A ward's calendar. Days are numbered from 0, and those of the history are negative.

    A day outside the horizon is a mistake, unless there is a list `passed_over` to note it in.
    """

    days: int
    first_weekday: int
    start: datetime.date | None
    date_order: str | None = None
    holidays: frozenset[int] = frozenset()
    passed_over: list[int] | None = None

    @classmethod
    def of(cls, instance: Instance) -> "Horizon":
        return cls(
            days=instance.days,
            first_weekday=instance.first_weekday,
            start=instance.start,
            holidays=instance.holidays,
        )

    def pick(
        self, on: Days | None, until: Day | None, first: int = 0, after: int = 0
    ) -> dict[int, Precision]:
        """The days meant, in order. A period may overlap the horizon's ends; a date may not.

        A rule that reads the history picks its days from `first`, which is then negative.
        Dates and periods may also reach so many days `after` the last.
        """
        if until is not None:
            return dict.fromkeys(self._period(on, until, first, after), Precision.DATE)
        if on is None:
            return dict.fromkeys(range(first, self.days), Precision.EVERY_DAY)
        picked: dict[int, Precision] = {}
        for item in values.members("on", self.items(on)):
            days, precision = self._item_days(item, first, after)
            picked |= {day: max(precision, picked.get(day, precision)) for day in days}
        return dict(sorted(picked.items()))

    def day(self, key: str, value: object) -> int:
        """The number of a day, which may lie outside the horizon."""
        if self.start is not None:
            return self._dated(key, value, self.start)
        if isinstance(plain(value), datetime.date):
            raise fault(key, f"{key} = {value} is a date, so the ward needs a start date")
        return values.whole(key, value, -limits.MAX_DAYS)

    def inner_day(self, key: str, value: object) -> int:
        """The number of a day of the horizon."""
        day = self.day(key, value)
        if not 0 <= day < self.days:
            raise self._outside(day)
        return day

    def pass_over(self, day: int) -> None:
        """Refuse or note a day outside the horizon."""
        if self.passed_over is None:
            raise self._outside(day)
        self.passed_over.append(day)

    def weekday(self, day: int) -> int:
        return (self.first_weekday + day) % 7

    def weekends(self, weekend: tuple[int, ...]) -> list[range]:
        """The days of each weekend, cut to the horizon."""
        return weekends_of(self.first_weekday, self.days, weekend)

    def with_holidays(self, holidays: Days) -> "Horizon":
        """The same calendar with these holidays, less those that no rule could count."""
        days = (self.day("holidays", item) for item in self.items(holidays))
        near = frozenset(day for day in days if -limits.MAX_DAYS <= day < self.days)
        return replace(self, holidays=near)

    def spell(self, day: int) -> datetime.date | int:
        """The inverse of `day`."""
        return day if self.start is None else self.start + datetime.timedelta(days=day)

    def spell_dates(self, days: Collection[int], first: int = 0) -> Entry:
        """`on` and `until` for these days, as a period or a list of dates."""
        spelt = [self.spell(day) for day in sorted(days)]
        if len(days) > 1 and max(days) - min(days) + 1 == len(days) and min(days) >= first:
            return {"on": spelt[0], "until": spelt[-1]}
        return {"on": values.one_or_list(spelt)}

    def spell_days(self, days: Collection[int], first: int = 0) -> Entry:
        """The inverse of `pick`, by weekdays and holidays where these say the same."""
        recurring = [
            weekday
            for weekday in range(7)
            if len(same := [d for d in range(first, self.days) if self.weekday(d) == weekday]) > 1
            and set(same).issubset(days)
        ]
        by_weekday = [spell_weekdays(recurring)] if recurring else []
        for words in (by_weekday, [*by_weekday, _HOLIDAYS]) if self.holidays else (by_weekday,):
            if words and self.pick(words, None, first).keys() == set(days):
                return {"on": values.one_or_list(words)}
        return self.spell_dates(days, first)

    def _item_days(self, item: object, first: int, after: int) -> tuple[list[int], Precision]:
        known = range(first, self.days)
        if isinstance(item, str) and values.fold_key(item) in (_HOLIDAYS, _HOLIDAYS[:-1]):
            if not self.holidays:
                advise('on = "holidays" picks no day; list their dates in the setting holidays')
            return [day for day in known if day in self.holidays], Precision.HOLIDAY
        if is_recurring(item):
            wanted = weekdays("on", item)
            return [day for day in known if self.weekday(day) in wanted], Precision.WEEKDAY
        day = self.day("on", item)
        if not (-limits.MAX_DAYS if first else 0) <= day < self.days + after:
            self.pass_over(day)
            return [], Precision.DATE
        if day < first:
            advise(f"on = {self.spell(day)} has no effect, as the rule does not reach back so far")
        return [day], Precision.DATE

    def _dated(self, key: str, value: object, start: datetime.date) -> int:
        """A date without a year is the one in the horizon or nearest to it."""
        middle = self.days // 2
        anchors = {min(middle, _HALF_YEAR), max(middle, self.days - 1 - _HALF_YEAR)}
        nears = (start + datetime.timedelta(days=anchor) for anchor in anchors)
        days = sorted({(date(key, value, self.date_order, near) - start).days for near in nears})
        if len(days) > 1:
            first, second = map(self.spell, days)
            raise fault(key, f"the date {value!r} needs its year; write {first} or {second}")
        return days[0]

    def items(self, on: Days) -> list[object]:
        """Commas part the days of a list, but "March 3, 2027" is one day."""
        if isinstance(on, str) and re.search("[a-z]", on, re.IGNORECASE) and re.search(r"\d", on):
            return [part for part in re.split("[;|\n]", on) if part.strip()]
        return values.items(on)

    def _period(self, on: Days | None, until: Day, earliest: int, after: int) -> range:
        first = earliest if on is None else self.day("on", on)
        last = self.day("until", until)
        if last < first:
            raise values.out_of_order("on", self.spell(first), "until", self.spell(last))
        days = range(max(first, earliest), min(last + 1, self.days + after))
        if not days:
            self.pass_over(first)
        return days

    def _outside(self, day: int) -> InputError:
        ends = (self.spell(0), self.spell(self.days - 1))
        return fault(
            "on",
            f"{self.spell(day)} is outside the horizon, {ends[0]} to {ends[1]}; "
            f"the nearest valid day is {ends[day > 0]}",
        )


def is_recurring(item: object) -> bool:
    """Whether a member of `on` is weekdays or "holidays", and no date."""
    return isinstance(item, str) and not re.search(r"\d", item)


def make_horizon(
    start: object, days: object, end: object, first_weekday: object, date_order: object
) -> Horizon:
    """The calendar of a ward with these settings."""
    order = None
    if date_order is not None:
        order = values.choose("date_order", "date order", date_order, ORDERS)
    named = None if first_weekday is None else weekday("first_weekday", first_weekday)
    if (days is None) == (end is None) or (start is None and end is not None):
        raise fault("end", "a ward needs either days, or a start and an end")
    count = None if days is None else values.whole("days", days, 1, limits.MAX_DAYS)
    if start is None:
        return Horizon(days=count or 0, first_weekday=named or 0, start=None, date_order=order)
    first = date("start", start, order)
    if named not in (None, first.weekday()):
        raise fault("first_weekday", f"the start, {first}, is a {WEEKDAYS[first.weekday()]}")
    if count is None:
        last = date("end", end, order)
        count = (last - first).days + 1
        if count < 1:
            raise values.out_of_order("start", first, "end", last)
        if count > limits.MAX_DAYS:
            latest = first + datetime.timedelta(days=limits.MAX_DAYS - 1)
            raise fault("end", f"end = {last} is too far ahead; the nearest valid end is {latest}")
    return Horizon(days=count, first_weekday=first.weekday(), start=first, date_order=order)


def date(
    key: str, value: object, order: str | None, near: datetime.date | None = None
) -> datetime.date:
    """A date, or text that spells one. Without a year, it is the one nearest to `near`."""
    value = plain(value)
    if isinstance(value, str):
        try:
            value = parse_date(value, order=order, near=near)
        except InputError as error:
            hint = ", or set the ward's date_order" if "ambiguous" in error.cause else ""
            raise fault(key, error.cause + hint) from error
    if not isinstance(value, datetime.date):
        raise fault(key, f"{key} must be a date such as 2027-03-25, not {value!r}")
    if not 1900 <= value.year <= datetime.MAXYEAR - 3:
        raise fault(key, f"{key} = {value} is too far in the past or the future")
    return datetime.date(value.year, value.month, value.day)


def weekday(key: str, value: object) -> int:
    if (found := find_weekday(values.text(key, value))) is None:
        raise fault(key, unknown("weekday", value, WEEKDAYS))
    return found


def weekdays(key: str, value: object) -> list[int]:
    """The weekdays in "Sat", "Fri-Mon" or a list of such, in the order given."""
    found: list[int] = []
    for item in values.items(value):
        ends = re.split("[-–]| to ", values.text(key, item).casefold(), maxsplit=1)
        first = weekday(key, ends[0])
        last = weekday(key, ends[-1])
        found += [(first + step) % 7 for step in range((last - first) % 7 + 1)]
    return found


def spell_weekdays(chosen: Collection[int]) -> str:
    """The inverse of `weekdays`."""
    runs: list[list[int]] = []
    for day in chosen:
        if runs and day == (runs[-1][-1] + 1) % 7:
            runs[-1].append(day)
        else:
            runs.append([day])
    ends = (dict.fromkeys((run[0], run[-1])) for run in runs)
    return ", ".join("-".join(WEEKDAYS[day][:3] for day in pair) for pair in ends)
