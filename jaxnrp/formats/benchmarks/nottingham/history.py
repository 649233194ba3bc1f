"""An employee's history. Each rule has an element of its own, which is 0 or false if absent."""

from collections.abc import Collection

from jaxnrp.formats.benchmarks.nottingham.period import (
    SchedulingPeriod,
    flag,
    whole,
    whole_minutes,
)
from jaxnrp.formats.reading.nodes import Node
from jaxnrp.model.limits import MAX_DAYS
from jaxnrp.model.rules import OFF

OTHER_DUTY = "+"
_COUNTS = (
    "PreviousConsecutiveWorkingDays",
    "PreviousConsecutiveWorkingDaysAndHoliday",  # no rule reads it
    "PreviousConsecutiveFreeDays",
    "PreviousConsecutiveFreeDaysAndHoliday",
    "PreviousConsecutiveHolidayDaysOff",
    "PreviousConsecutiveWorkingWeekends",
    "PreviousFreeDaysAfterNightShift",
    "PreviousWorkingBankHolidays",
)
_FLAGS = (
    "NightShiftThursday",
    "NightShiftFriday",
    "PreviousNightShift",
    "PreviousFridayWorked",
    "PreviousSaturdayWorked",
    "PreviousSundayWorked",
    "PreviousSaturdayRequestedHoliday",
    "PreviousSundayRequestedHoliday",
    "PreviousConsecutiveFreeDaysAndHolidayIncludesAtLeastOneNonWorkingDay",
    "WeekendWorkedThreeWeeksAgo",
    "WeekendWorkedTwoWeeksAgo",
    "WeekendWorkedOneWeekAgo",
)
_DAY_TYPES = ("WorkingDay", "NonWorkingDay", "HolidayNonWorkingDay")


class EmployeeHistory:
    """The contents of an `EmployeeHistory` element, or of none."""

    def __init__(self, node: Node, period: SchedulingPeriod, *, is_given: bool) -> None:
        self.is_given = is_given
        self.counts = {name: whole(node, name, high=MAX_DAYS) for name in _COUNTS}
        self.flags = {name: flag(node, name) for name in _FLAGS}
        overtime = node.get("PreviousOvertime")
        self.overtime = 0 if overtime is None else whole_minutes(overtime)
        day_type = node.get("LastDayType")
        self.last_day = day_type.keyword("type of day", _DAY_TYPES) if day_type else "NonWorkingDay"
        self.last_shift = _one_shift(node.get("LastDayShifts"), {*period.shifts})
        # Oldest first, and for patterns only.
        self.assignments = tuple(
            _one_shift(day, {*period.shifts, OTHER_DUTY})
            for day in node.entries("PreviousAssignments", optional=True)
        )
        self.shift_runs = _counts_by_id(
            node, "PreviousConsecutiveShifts", "ShiftTypeID", period.shifts
        )
        self.group_runs = _counts_by_id(
            node, "PreviousConsecutiveShiftGroups", "ShiftGroupID", period.shift_groups
        )
        self.days_since = _counts_by_id(
            node, "DaysSinceShifts", "ShiftTypeID", {*period.shifts, *period.shift_groups}
        )

    @property
    def last_worked(self) -> str | None:
        """The shift of the day before the first, as successions and rest see it."""
        return self.last_shift if self.last_day == "WorkingDay" else OFF


def _one_shift(day: Node | None, known: set[str]) -> str | None:
    shift = None if day is None else day.get("Shift")
    return shift.among("shift", known) if shift and shift.text else OFF


def _counts_by_id(node: Node, name: str, key: str, known: Collection[str]) -> dict[str, int]:
    entries = node.entries(name, optional=True)
    for entry in (entry for entry in entries if entry[key].text not in known):
        entry.passed_over = "the history of an unknown shift has no effect"
    return {entry[key].id(): entry["Count"].integer(high=MAX_DAYS) for entry in entries}
