"""Rules that the model has only as a table: weekly rest, and weekends that a nurse's days cut."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from itertools import groupby
from typing import TypeVar

from jaxnrp.model.instance import Instance, Nurse
from jaxnrp.model.periods import spans_of
from jaxnrp.model.rules import (
    DAY_MINUTES,
    OFF,
    SOME_SHIFT,
    CompleteWeekend,
    Moves,
    SameShiftWeekend,
    StateMachine,
    Weighted,
)
from jaxnrp.ward.rules.kinds import FollowingDay, WeeklyRest
from jaxnrp.ward.values import spell_hours

State = TypeVar("State", bound=Hashable)
Notes = tuple[str | None, ...]


def weekly_rest(
    instance: Instance, nurse: Nurse, rule: WeeklyRest, following: Sequence[FollowingDay]
) -> StateMachine:
    """The state is the minute since which she has been free, or None once she has had her rest."""
    weeks = spans_of(instance, nurse, rule.each, None)
    stop_of = {day: week.stop for week in weeks for day in week}
    known = {day: {s} for day, s in enumerate(nurse.history.recent, -len(nurse.history.recent))}
    known |= {day: set(later.shifts) for day, later in enumerate(following, instance.days)}

    def advance(day: int, free: int | None, choice: set[str | None]) -> tuple[int | None, int]:
        """A `choice` of shifts breaks the rest only as far as each of them would."""
        now, close = day * DAY_MINUTES, stop_of.get(day, day + 1) * DAY_MINUTES
        shifts = [s for s in instance.shifts if OFF not in choice and choice & {s.id, SOME_SHIFT}]
        start = now + max((shift.start or 0 for shift in shifts), default=DAY_MINUTES)
        end = now + min((shift.end or 0 for shift in shifts), default=0)
        if free is not None and start - free >= rule.minutes:
            free = None
        elif free is not None and shifts:
            free = max(free, end) if close - end >= rule.minutes else close
        if now + DAY_MINUTES < close:
            return free, 0
        return max(close, end), int(free is not None and close - free < rule.minutes)

    def step(day: int, free: int | None, shift: str | None) -> tuple[int | None, int]:
        free, units = advance(day, free, {shift})
        for later in range(day + 1, weeks[-1].stop) if day == instance.days - 1 else ():
            free, units = advance(later, free, known.get(later, {OFF}))
        return free, units

    start = None
    for day in range(weeks[0].start - 1, 0):
        start, _ = advance(day, start, known.get(day, {OFF}))
    fault = f"no rest of {spell_hours(rule.minutes)} hours"
    return _tabulated(instance, rule, start, step, fault, weeks)


def cut_weekends(
    instance: Instance, nurse: Nurse, rule: CompleteWeekend | SameShiftWeekend
) -> CompleteWeekend | SameShiftWeekend | StateMachine:
    """The rule on her own days of each weekend. The state lists the weekend's shifts so far."""
    whole = instance.weekends(rule.weekend)
    weekends = [hers for days in whole if (hers := nurse.within(days))]
    if {*weekends} <= {*whole}:
        return rule
    last_of = {day: days[-1] for days in weekends for day in days}
    is_about_work = isinstance(rule, CompleteWeekend)

    def step(day: int, notes: Notes, shift: str | None) -> tuple[Notes, int]:
        if day not in last_of:
            return (), 0
        notes = (*notes, shift and SOME_SHIFT) if is_about_work else (*notes, shift)
        notes = notes if is_about_work else tuple(sorted(notes, key=repr))
        if day < last_of[day]:
            return notes, 0
        return (), sum(len(notes) - len([*days]) for kind, days in groupby(notes) if kind)

    fault = "works part of the weekend" if is_about_work else "not one shift all weekend"
    start: Notes = ()
    return _tabulated(instance, rule, start, step, fault, weekends)


def _tabulated(
    instance: Instance,
    rule: Weighted,
    start: State,
    step: Callable[[int, State, str | None], tuple[State, int]],
    fault: str,
    periods: Iterable[range],
) -> StateMachine:
    """`step(day, state, shift)` gives the next state and the units that fall due."""
    shifts = (OFF, *instance.shift_ids)
    states = {start: 0}
    moves: list[Moves] = []
    for day in range(instance.days):
        steps = [[step(day, state, shift) for shift in shifts] for state in states]
        states = {}
        moves.append(
            tuple(
                tuple((states.setdefault(state, len(states)), units) for state, units in row)
                for row in steps
            )
        )
    return StateMachine(
        label=rule.label,
        weight=rule.weight,
        symbols=tuple(frozenset({shift}) for shift in shifts),
        moves=tuple(moves),
        fault=fault,
        begins=frozenset(max(days.start, 0) for days in periods),
    )
