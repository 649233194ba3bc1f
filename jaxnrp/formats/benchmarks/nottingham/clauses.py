"""One element of a contract as it applies to one employee, and the ways to make rules of it."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from jaxnrp.formats.benchmarks.nottingham.employees import Employee
from jaxnrp.formats.benchmarks.nottingham.period import REPLACED, SchedulingPeriod
from jaxnrp.formats.reading.nodes import Node
from jaxnrp.model.limits import MAX_DAYS
from jaxnrp.model.rules import OFF, Move, Moves, Request, Rule, Shifts, StateMachine

Rules = Iterator[Rule | Request]
State = Any  # hashable; each rule has its own kind
Step = Callable[[int, State, str | None], tuple[State, int]]  # (day, state, shift) -> (next, units)


@dataclass(frozen=True, kw_only=True)
class Clause:
    """An element that is switched on, with its weight. Its costs are reported under its name."""

    node: Node
    name: str
    weight: int
    period: SchedulingPeriod
    employee: Employee

    @property
    def is_maximum(self) -> bool:
        return self.name.startswith("Max")

    @property
    def value(self) -> int:
        """The element's own number, of days, shifts or weekends."""
        return self.node.integer(high=MAX_DAYS)

    @property
    def entries(self) -> list[Node]:
        """The members of an element that is a list."""
        members = [child for child in self.node.children if child.name not in ("on", "weight")]
        for member in members:
            member.was_read = True
        return members

    def limits_by_shifts(self, key: str = "Value") -> list[tuple[Node, Shifts, int]]:
        """The name, shifts and limit of each entry. The last for a shift or a group counts."""
        found: dict[tuple[str, str], tuple[Node, Shifts, int]] = {}
        for entry in self.entries:
            name, shifts = self.named_shifts(entry)
            if (name.name, name.text) in found:
                found[name.name, name.text][0].passed_over = REPLACED
            found[name.name, name.text] = name, shifts, entry[key].integer(high=MAX_DAYS)
        return list(found.values())

    def named_shifts(self, entry: Node) -> tuple[Node, Shifts]:
        if group := entry.get("ShiftGroup"):
            return group, self.period.group(group)
        return entry["ShiftType"], self.period.shift(entry["ShiftType"])

    def is_busy(self, day: int, shift: str | None) -> bool:
        return shift is not OFF or day in self.employee.other_duty

    def is_holiday(self, day: int, shift: str | None) -> bool:
        return shift is OFF and day in self.employee.holidays

    def is_free(self, day: int, shift: str | None) -> bool:
        return shift is OFF and day not in self.employee.holidays

    def request(self, day: int | None, shifts: Shifts, units: int = 1) -> Rules:
        """`units` for spending `day`, or any day, in `shifts`."""
        if shifts and units:
            yield Request(label=self.name, weight=self.weight * units, day=day, shifts=shifts)

    def shared(self, key: Hashable, rules: Rules) -> Rules:
        """`rules`, or those made earlier for this element and `key`, if they are slow to make."""
        key = self.name, self.weight, key
        if key not in self.period.shared_rules:
            self.period.shared_rules[key] = list(rules)
        return iter(self.period.shared_rules[key])

    def machine(
        self,
        sets: Iterable[Shifts],
        start: Hashable,
        step: Step,
        finish: Callable[[State], int] = lambda _: 0,
    ) -> Rules:
        """The table of a `step` that tells shifts apart only by which of `sets` they are in.

        `finish` gives the units that a state owes after the last day.
        """
        symbols = _partition(self.period, list(sets))
        states = {start: 0}
        table: list[Moves] = []
        for day in range(self.period.days):
            following: dict[Hashable, int] = {}
            rows = []
            for state in states:
                moves = [step(day, state, symbol[0]) for symbol in symbols]
                if day == self.period.days - 1:
                    moves = [(None, units + finish(last)) for last, units in moves]
                rows.append(
                    tuple((following.setdefault(to, len(following)), int(n)) for to, n in moves)
                )
            table.append(tuple(rows))
            states = following
        if any(units for rows in table for moves in rows for _, units in moves):
            yield StateMachine(
                label=self.name,
                weight=self.weight,
                symbols=tuple(map(frozenset, symbols)),
                moves=_minimal(table),
            )


def _minimal(table: list[Moves]) -> tuple[Moves, ...]:
    """The same machine with one state for all those of a day that have the same future."""
    merged = [0]  # the new number of each state of the next day
    minimal = []
    for rows in reversed(table):
        numbers: dict[tuple[Move, ...], int] = {}
        renumbered = [tuple((merged[to], units) for to, units in moves) for moves in rows]
        merged = [numbers.setdefault(moves, len(numbers)) for moves in renumbered]
        minimal.append(tuple(numbers))
    return tuple(reversed(minimal))


def _partition(period: SchedulingPeriod, sets: Sequence[Shifts]) -> list[list[str | None]]:
    """The day off and the shifts, grouped by the `sets` that they are in."""
    parts: dict[tuple[bool, ...], list[str | None]] = {}
    for shift in (OFF, *period.shifts):
        parts.setdefault(tuple(shift in shifts for shifts in sets), []).append(shift)
    return list(parts.values())
