"""What all of a file's rules refer to: its days, shifts, groups and master weights."""

import re
from collections.abc import Collection, Hashable
from dataclasses import dataclass
from fractions import Fraction

from jaxnrp.formats.reading.nodes import Node, by_id, located
from jaxnrp.model.instance import Shift
from jaxnrp.model.limits import MAX_DAYS, MAX_SHIFTS, MAX_WEIGHT
from jaxnrp.model.rules import DAY_MINUTES, OFF, Request, Rule, Shifts
from jaxnrp.model.validation import check_range

REPLACED = "an entry is replaced by a later one for the same thing"
WEIGHTLESS = "has no effect, as it has no weight"
OUTSIDE = "an entry outside the horizon has no effect"

_CLOCK = re.compile(r"([01]?[0-9]|2[0-3]):([0-5][0-9])(:00)?")
_DECIMAL = re.compile(r"[+-]?[0-9]{1,5}(\.[0-9]{1,9})?")


@dataclass(frozen=True, kw_only=True)
class ShiftType:
    """A shift's times, in minutes after its day's midnight, the rest it needs, and its skills."""

    id: str
    start: int
    end: int
    minutes: int
    rest_before: int
    rest_after: int
    skills: frozenset[str]
    is_allocated: bool  # whether a solver may assign it

    def as_shift(self) -> Shift:
        return Shift(id=self.id, minutes=self.minutes, start=self.start, end=self.end)


class SchedulingPeriod:
    """The head of a file. Days are numbered from its start date."""

    def __init__(self, root: Node, weight_names: Collection[str]) -> None:
        self.start = root["StartDate"].date()
        self.days = self.day(root["EndDate"]) + 1
        with located(root.file, root["EndDate"].line):
            check_range("the number of days", self.days, 1, MAX_DAYS)
        self.skills = by_id("skill", root.entries("Skills", optional=True))
        for skill in self.skills.values():
            skill.skip("Label")
        shift_types = by_id("shift", root.entries("ShiftTypes"), most=MAX_SHIFTS)
        if not shift_types:
            raise root["ShiftTypes"].error("ShiftTypes has no shift")
        self.shifts = {name: self._shift_type(name, node) for name, node in shift_types.items()}
        self.work: Shifts = frozenset(self.shifts)
        self.anything: Shifts = self.work | {OFF}
        self.nights: Shifts = frozenset(s.id for s in self.shifts.values() if s.end >= DAY_MINUTES)
        self.shift_groups = _groups(root, "Shift", self.shifts)
        self.skill_groups = _groups(root, "Skill", self.skills)
        self.bank_holidays = set()
        for holiday in root.entries("BankHolidays", optional=True):
            holiday.skip("ID", "Name")
            self.bank_holidays.add(self.day(holiday["Date"]))
        master = root.get("MasterWeights") or root.part("MasterWeights")
        self.weights = {name: whole(master, name, high=MAX_WEIGHT) for name in weight_names}
        self.stated_weights = {name for name in weight_names if master.get(name)}
        self.shared_rules: dict[Hashable, list[Rule | Request]] = {}  # for `Clause.shared`

    def _shift_type(self, name: str, node: Node) -> ShiftType:
        node.skip("Label", "Name", "Description", "Colour")
        start, end = clock_span(node["StartTime"], node["EndTime"])
        hours = node.get("HoursWorked")
        skills = node.entries("Skills", optional=True)
        return ShiftType(
            id=name,
            start=start,
            end=end,
            minutes=end - start if hours is None else whole_minutes(hours),
            rest_before=whole(node, "FreeTimeBefore"),
            rest_after=whole(node, "FreeTimeAfter"),
            skills=frozenset(skill.among("skill", self.skills) for skill in skills),
            is_allocated=flag(node, "AutoAllocate", default=True),
        )

    def day(self, date: Node) -> int:
        """The number of a date, which may lie outside the horizon."""
        return (date.date() - self.start).days

    def day_of(self, entry: Node) -> int:
        """The day of an entry that has either a `Date` or a `Day` number."""
        date = entry.get("Date")
        return entry["Day"].integer() if date is None else self.day(date)

    def weekday(self, day: int) -> int:
        return (self.start.weekday() + day) % 7

    def days_on(self, weekday: int) -> range:
        return range((weekday - self.start.weekday()) % 7, self.days, 7)

    def shift(self, name: Node) -> Shifts:
        return frozenset({name.among("shift", self.shifts)})

    def group(self, name: Node) -> Shifts:
        return self.shift_groups[name.among("shift group", self.shift_groups)]


def _groups(root: Node, kind: str, known: Collection[str]) -> dict[str, frozenset[str]]:
    groups = by_id(f"{kind.lower()} group", root.entries(f"{kind}Groups", optional=True))
    return {
        name: frozenset(member.among(kind.lower(), known) for member in group.every(kind))
        for name, group in groups.items()
    }


def whole(parent: Node, name: str, *, high: int = MAX_WEIGHT) -> int:
    """A whole number that is 0 if absent."""
    node = parent.get(name)
    return 0 if node is None else node.integer(high=high)


def flag(parent: Node, name: str, *, default: bool = False) -> bool:
    node = parent.get(name)
    return default if node is None else node.flag()


def minutes(hours: Node) -> Fraction:
    """A decimal number of hours, exactly."""
    if not _DECIMAL.fullmatch(hours.text):
        raise hours.error(f"{hours.name} must be a number of hours, not {hours.shown}")
    return 60 * Fraction(hours.text)


def whole_minutes(hours: Node) -> int:
    if (value := minutes(hours)).denominator != 1:
        raise hours.error(f"{hours.name} must come to whole minutes, not {hours.shown} hours")
    return int(value)


def clock_span(start: Node, end: Node) -> tuple[int, int]:
    """Two times in minutes. An end that is not after the start is on the next day."""
    first, last = map(_minute, (start, end))
    return first, last if last > first else last + DAY_MINUTES


def _minute(time: Node) -> int:
    if (clock := _CLOCK.fullmatch(time.text)) is None:
        raise time.error(f"{time.name} must be a time as HH:MM:00, not {time.shown}")
    return 60 * int(clock[1]) + int(clock[2])
