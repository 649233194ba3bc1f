"""Which day each heading of a grid means.

A date says so itself. Day numbers such as 30, 31, 1, 2 fit many months, so every run of the
calendar that they could stand for is tried. The horizon, the weekdays and the titles then have to
leave one, or the grid is refused.
"""

import calendar
import warnings
from collections.abc import Sequence
from dataclasses import dataclass

from jaxnrp.formats.grids.calendar_words import Naming, are_known, first_misfit, words_of
from jaxnrp.formats.grids.grid import OtherPeriodError
from jaxnrp.formats.grids.headings import LONGEST_MONTH, Heading, are_dates
from jaxnrp.formats.grids.period import Period
from jaxnrp.formats.grids.titles import NamedMonth
from jaxnrp.formats.reading.tables import Cell, Table
from jaxnrp.model.dates import ORDERS
from jaxnrp.model.errors import InputError
from jaxnrp.model.rules import SATURDAY_SUNDAY, WEEKDAYS

# The day of each heading. None is a day that the month lacks, as the 31 of a template has in
# April. The list ends early where the later numbers head something else, such as totals.
Days = list[int | None]


def days_of(
    table: Table, headings: Sequence[Heading], period: Period, titles: Sequence[NamedMonth]
) -> Days:
    """The day that each of `headings` means, or an `InputError` that names the cell in doubt."""
    header = _Header(table=table, headings=headings, period=period, titles=titles)
    if period.start is None and period.looks_back:
        return [*range(1 - len(headings), 1)]
    if are_dates(headings):
        return header.from_dates()
    numbers = [heading.number for heading in headings]
    is_counted = headings[0].is_counted or numbers[0] == 0 or LONGEST_MONTH + 1 in numbers
    if period.start is None or is_counted:
        return header.from_count()
    return header.from_numbers()


@dataclass(frozen=True, kw_only=True)
class _Header:
    """The headings of a grid, with all that may tell their days."""

    table: Table
    headings: Sequence[Heading]
    period: Period
    titles: Sequence[NamedMonth]

    def from_dates(self) -> Days:
        """03/04, 04/04 and 05/04 have their day first, since that keeps them closest together."""
        if self.period.start is None:
            raise self._error("is a date, so the ward needs a start date")
        readings: list[Days] = [
            [self.period.day(h.dates[order]) if order in h.dates else None for h in self.headings]
            for order in ORDERS
        ]

        def likelihood(days: Days) -> tuple[int, int, int]:
            found = [day for day in days if day is not None] or [0]
            inside = sum(day in self.period for day in days)
            return -days.count(None), min(found) - max(found), inside

        days = max(readings, key=likelihood)
        if None in days:
            position = days.index(None)
            raise self._error("has its day and month in another order than the others", position)
        self._check_weekdays(days)
        return days

    def from_count(self) -> Days:
        """Days of the horizon count from 0, or from 1 if they end with its length."""
        numbers = [heading.number or 0 for heading in self.headings]
        if self.period.looks_back:
            raise self._error("is not a date; the last roster of a ward with dates needs them")
        is_from_one = min(numbers) > 0 and max(numbers) == self.period.days
        if min(numbers) > 0 and not is_from_one and not self.headings[0].is_counted:
            raise self._error("may count from 0 or from 1; give the grid a column for every day")
        days: Days = [number - is_from_one for number in numbers]
        self._check_weekdays(days)
        return days

    def from_numbers(self) -> Days:
        runs = self._runs()
        if all(self._other_months(days) == [*self.titles] for days in runs):
            self._refuse_other_month(runs[0])
        fitting = [days for days in runs if not self._misnamed(days)]
        if not fitting:
            raise self._misnamed(max(runs, key=self._likelihood))[0]
        best = max(map(self._likelihood, fitting))
        days, *rivals = (days for days in fitting if self._likelihood(days) == best)
        firsts = [self.period.date(run[0] or 0) for run in (days, *rivals)]
        if self._may_count_the_horizon(days):
            firsts.append(self.period.date(0))
        if len(firsts) > 1:
            advice = "write it as a date, or name the month in a title"
            raise self._error(f"is ambiguous: it may be {firsts[0]} or {firsts[1]}; {advice}")
        self._check_titles(days)
        self._warn_of_unknown_words(self.headings[: len(days)])
        return days

    def _runs(self) -> list[Days]:
        """The readings of the numbers that meet the horizon."""
        earliest = -2 * len(self.headings)  # more than enough to skip every weekend
        walks = [self._walk(first) for first in range(earliest, self.period.days)]
        whole = [days for days in walks if len(days) == len(self.headings) or self._covers(days)]
        if meeting := [days for days in whole if any(day in self.period for day in days)]:
            return meeting
        # Columns in another order are clear as long as each number comes once in the horizon.
        horizon = range(self.period.days)
        allowed = [[d for d in horizon if h.allows(self.period.date(d))] for h in self.headings]
        if all(len(days) == 1 for days in allowed):
            return [[days[0] for days in allowed]]
        walked = max(map(len, walks))
        if 0 < walked < len(self.headings):
            before = self.headings[walked - 1].cell.text
            raise self._error(f"is not the day after {before!r} in the days {self.period}", walked)
        error = self._error(f"does not begin the days {self.period}; write it as a date")
        raise OtherPeriodError(*error.args)

    def _walk(self, first: int) -> Days:
        """The days of the headings from day `first` on, for as long as they follow the calendar."""
        if not self.headings[0].allows(self.period.date(first)):
            return []
        days: Days = [first]
        last = first
        for heading in self.headings[1:]:
            date = self.period.date(last)
            length = calendar.monthrange(date.year, date.month)[1]
            if date.day == length < (heading.number or 0) <= LONGEST_MONTH:
                days.append(None)
                continue
            last += 1
            while not heading.allows(self.period.date(last)):
                if self.period.weekday(last) not in SATURDAY_SUNDAY:  # a clinic's sheet has none
                    return days
                last += 1
            days.append(last)
        return days

    def _covers(self, days: Days) -> bool:
        return sum(day in self.period for day in days) == self.period.days

    def _likelihood(self, days: Days) -> tuple[bool, int, int]:
        """A run should hold the horizon, then the titles' months, and then fit the calendar."""
        covers = self._covers(days)
        named = self._confirmations(days)
        found = [day for day in days if day is not None]
        if self.period.looks_back:
            return found[-1] == 0, named, len(found)
        # 1 to 31 may be a template in April, so its length alone does not choose March.
        return covers, named, len(found) * covers

    def _may_count_the_horizon(self, days: Days) -> bool:
        """Whether 1, 2, 3 may be the first days of the horizon as well as those of a month."""
        counted: Days = [*range(self.period.days)]
        numbers = [heading.number for heading in self.headings]
        if numbers != [*range(1, self.period.days + 1)] or days == counted:
            return False
        return not self._confirmations(days) and not self._misnamed(counted)

    def _confirmations(self, days: Days) -> int:
        """How many titles name a month of these days. The date of printing must not count."""
        others = self._other_months(days)
        return sum(title not in others and not title.has_day for title in self.titles)

    def _other_months(self, days: Days) -> list[NamedMonth]:
        dates = [self.period.date(day) for day in days if day is not None]
        return [title for title in self.titles if not title.is_among(dates)]

    def _check_titles(self, days: Days) -> None:
        others = self._other_months(days)
        if len(others) == len(self.titles):
            self._refuse_other_month(days)
        else:
            others = [title for title in others if title.is_firm]
        for title in others[:1]:
            warnings.warn(str(self._against(title, days)), stacklevel=2)

    def _refuse_other_month(self, days: Days) -> None:
        """Where no title names these days, a firm one means that this is the wrong sheet."""
        for title in (title for title in self.titles if title.is_firm):
            error = self._against(title, days)
            raise OtherPeriodError(error.cause + self.table.other_sheets(), error.file, error.line)

    def _against(self, title: NamedMonth, days: Days) -> InputError:
        first = self.period.date(days[0] or 0)
        return self._error(f"stands for {first} here, but the grid is headed {title.title!r}")

    def _check_weekdays(self, days: Days) -> None:
        """A row of weekdays cannot overrule headings that are clear by themselves."""
        for error in self._misnamed(days):
            if error.line in {heading.cell.row.line for heading in self.headings}:
                raise error
            warnings.warn(str(error), stacklevel=2)

    def _misnamed(self, days: Days) -> list[InputError]:
        """The first heading, and the first cell of the weekdays, whose words are another day's."""
        pairs = [(h, day) for h, day in zip(self.headings, days, strict=False) if day is not None]
        in_header = [(h.cell, h.words, day) for h, day in pairs]
        in_row = [(h.weekday, words_of(h.weekday.text), day) for h, day in pairs if h.weekday]
        return [error for named in (in_header, in_row) if (error := self._first_misnamed(named))]

    def _first_misnamed(self, named: list[tuple[Cell, tuple[str, ...], int]]) -> InputError | None:
        has_dates = self.period.start is not None
        namings = [
            Naming(
                words=words,
                weekday=self.period.weekday(day),
                month=self.period.date(day).month if has_dates else None,
            )
            for _, words, day in named
        ]
        misfit = first_misfit(namings)
        if misfit is None or not are_known({w for n in namings for w in n.words}, months=True):
            return None
        cell, _, day = named[misfit]
        weekday = WEEKDAYS[self.period.weekday(day)]
        when = self.period.date(day) if has_dates else f"day {day}"
        cause = f"{cell.text!r} does not fit {when}, a {weekday}; is this another period's grid?"
        return self.table.error(cell, cause)

    def _warn_of_unknown_words(self, headings: Sequence[Heading]) -> None:
        words = {word for heading in headings for word in heading.words}
        if words and not are_known(words, months=True):
            position = next(i for i, heading in enumerate(self.headings) if heading.words)
            cause = "is read by its number alone, as the words of the headings are not known"
            warnings.warn(str(self._error(cause, position)), stacklevel=2)

    def _error(self, cause: str, position: int = 0) -> InputError:
        cell = self.headings[position].cell
        return self.table.error(cell, f"the heading {cell.text!r} {cause}")
