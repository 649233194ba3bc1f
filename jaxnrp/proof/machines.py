"""The rules as state machines that read a schedule day by day: the checker's own reading of them.

A choice is a position in `model.roster.choices`. A machine steps many states at once.
"""

from collections.abc import Callable
from itertools import takewhile
from typing import NamedTuple, assert_never

import numpy as np
from jaxtyping import Bool, Int

from jaxnrp.model import rules
from jaxnrp.model.instance import Instance, Nurse
from jaxnrp.model.roster import choices, split_cell

Ints = Int[np.ndarray, " arc"]
Flags = Bool[np.ndarray, " choice"]


class Machine(NamedTuple):
    """`step(day, states, choices)` gives the next states and the units that fall due.

    `owed` units are due before day 0, and no schedule comes to more than `most` in all.
    """

    start: int
    step: Callable[[int, Ints, Ints], tuple[Ints, Ints]]
    most: int
    owed: int = 0


def machines(instance: Instance, nurse: Nurse, rule: rules.Rule) -> list[Machine]:
    """Machines whose units add up to those of the rule."""
    shifts = [split_cell(cell)[0] for cell in choices(instance)]
    works = np.array([shift is not None for shift in shifts])
    if isinstance(rule, rules.OnWeekends):
        weekends, worked = instance.weekends(rule.weekend), np.array([False, True])
    match rule:
        case rules.Total():
            amounts = amounts_by_choice(instance, rule)
            return [_total(rule, amounts, instance.carried(nurse, rule), instance.days, rule.per)]
        case rules.Run():
            past = [instance.is_in(shift, rule.shifts) for shift in nurse.history.recent]
            return [_run(rule, np.array([s in rule.shifts for s in shifts]), past, instance.days)]
        case rules.Pattern():
            return [_pattern(instance, nurse, rule, shifts)]
        case rules.WeekendTotal():
            total = _total(rule, worked.astype(np.int64), nurse.history.weekends, len(weekends), 1)
            return [_by_weekend(total, weekends, works)]
        case rules.WeekendRun():
            return [_by_weekend(_run(rule, worked, [], len(weekends)), weekends, works)]
        case rules.CompleteWeekend():
            return [_part_weekend(weekends, works, each_run=True)]
        case rules.SameShiftWeekend():
            each = (np.array([shift == one for shift in shifts]) for one in instance.shift_ids)
            return [_part_weekend(weekends, inside, each_run=False) for inside in each]
        case _:
            assert_never(rule)


def amounts_by_choice(instance: Instance, rule: rules.Total) -> Int[np.ndarray, " choice"]:
    amount_of: dict[str | None, int] = dict(rule.amounts)
    return np.array([amount_of.get(split_cell(cell)[0], 0) for cell in choices(instance)])


def _total(rule: rules.Limits, amounts: Ints, start: int, steps: int, per: int) -> Machine:
    """The state is the total so far. Units fall due as soon as they are certain."""
    largest, minimum, maximum = int(amounts.max()), rule.minimum, rule.maximum

    def certain(total: Ints, steps_left: int) -> Ints:
        distance = np.maximum(minimum - steps_left * largest - total, 0)
        if maximum is not None:
            distance = np.maximum(distance, total - maximum)
        return -(-distance // per)

    def step(day: int, before: Ints, choice: Ints) -> tuple[Ints, Ints]:
        total, left = before + amounts[choice], steps - day - 1
        units = certain(total, left) - certain(before, left + 1)
        if maximum is None:
            return np.minimum(total, minimum), units
        # Totals with the same future become one: those that can no longer break a limit, and
        # those above the maximum by the same part of a unit.
        total = np.where(total >= minimum, np.maximum(total, maximum - left * largest), total)
        return np.where(total > maximum, maximum + 1 + (total - maximum - 1) % per, total), units

    owed = int(certain(np.array([start]), steps)[0])
    return Machine(start, step, minimum + start + steps * largest, owed)


def _run(rule: rules.RunLimits, inside: Flags, past: list[bool], steps: int) -> Machine:
    """The state is twice the length of the present run, plus 1 if it is excused its minimum."""
    minimum, maximum = rule.minimum, rule.maximum
    longest = minimum if maximum is None else maximum

    def step(day: int, state: Ints, choice: Ints) -> tuple[Ints, Ints]:
        length, excused, goes_on = state >> 1, (state & 1) == 1, inside[choice]
        after = np.minimum(length + 1, longest) * goes_on
        ended = length * ~goes_on
        if day == steps - 1 and not rule.open_end:
            ended = ended + after
        units = np.maximum(minimum - ended, 0) * ((ended > 0) & ~excused)
        if maximum is not None:
            units += goes_on & (length == maximum)
        return 2 * after + (excused & goes_on & (after < minimum)), units

    length = len(list(takewhile(bool, reversed(past))))
    start = 2 * min(length, longest) + (rule.open_start and length == len(past))
    return Machine(start, step, (minimum + 1) * steps)


def _pattern(
    instance: Instance, nurse: Nurse, rule: rules.Pattern, shifts: list[str | None]
) -> Machine:
    """Bit i of the state is a match that began i days ago and still holds.

    With `any_later` it holds once begun, and bit `length + i` tells that a later step has matched.
    """
    length = len(rule.steps)
    unfinished = (1 << (length - 1)) - 1

    def fitting_steps(shift: str | None) -> int:
        return sum(instance.is_in(shift, step) << i for i, step in enumerate(rule.steps))

    def advance(day: int, state: Ints, fits: Ints) -> tuple[Ints, Ints]:
        begins = fits & int(rule.weekday in (None, instance.weekday(day)))
        begun = (state & unfinished) << 1
        if not rule.any_later:
            holds = begun & fits | begins
            return holds & unfinished, holds >> (length - 1)
        matched = (state >> length) << 1 | begun & fits
        state = (begun | begins) & unfinished | (matched & unfinished) << length
        return state, matched >> (length - 1)

    start, recent = np.zeros(1, np.int64), nurse.history.recent
    for day in range(-min(len(recent), length - 1), 0):
        start, _ = advance(day, start, np.array([fitting_steps(recent[day])]))
    fits = np.array([fitting_steps(shift) for shift in shifts])
    return Machine(int(start[0]), lambda day, s, c: advance(day, s, fits[c]), instance.days)


def _by_weekend(inner: Machine, weekends: list[range], works: Flags) -> Machine:
    """Feed `inner` a 1 for each worked weekend. The lowest bit is work in the present one."""
    number = {day: index for index, days in enumerate(weekends) for day in days}

    def step(day: int, state: Ints, choice: Ints) -> tuple[Ints, Ints]:
        if day in number:
            state = state | works[choice]
            if day == weekends[number[day]][-1]:
                state, units = inner.step(number[day], state >> 1, state & 1)
                return 2 * state, units
        return state, np.zeros_like(state)

    return inner._replace(start=2 * inner.start, step=step)


def _part_weekend(weekends: list[range], inside: Flags, *, each_run: bool) -> Machine:
    """The state counts days `inside`, per run or per weekend. A count owes the other days."""
    weekend_of = {day: days for days in weekends for day in days}

    def step(day: int, state: Ints, choice: Ints) -> tuple[Ints, Ints]:
        if day not in weekend_of:
            return state, np.zeros_like(state)
        days, count = weekend_of[day], state + inside[choice]
        closes = (day == days[-1]) | (each_run & ~inside[choice])
        return count * ~closes, (len(days) - count) * (closes & (count > 0))

    return Machine(0, step, sum(len(days) ** 2 for days in weekends))
