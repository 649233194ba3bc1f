"""How many units of each rule one nurse's schedule breaks, and where."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple, assert_never

from jaxnrp.model.instance import Instance, Nurse, Shift
from jaxnrp.model.roster import split_cell
from jaxnrp.model.rules import (
    OFF,
    CompleteWeekend,
    Limits,
    Pattern,
    Request,
    Rule,
    Run,
    RunLimits,
    SameShiftWeekend,
    Total,
    WeekendRun,
    WeekendTotal,
)

Days = Sequence[str | None]


class Breach(NamedTuple):
    units: int
    first_day: int
    last_day: int
    detail: str


def breaches(instance: Instance, nurse: Nurse, rule: Rule | Request, cells: Days) -> list[Breach]:
    if isinstance(rule, Request):
        return list(_request(rule, cells))
    shift_of = {cell: split_cell(cell)[0] for cell in set(cells)}
    shifts = [shift_of[cell] for cell in cells]
    return [breach for breach in _contract_rule(instance, nurse, rule, shifts) if breach.units > 0]


def _contract_rule(instance: Instance, nurse: Nurse, rule: Rule, shifts: Days) -> Iterator[Breach]:
    match rule:
        case Total():
            amounts = dict(rule.amounts)
            total = instance.carried(nurse, rule) + sum(amounts.get(s, 0) for s in shifts if s)
            units = -(-_distance(rule, total) // rule.per)
            in_hours = rule.per == 60 and all(Shift(*a) in instance.shifts for a in rule.amounts)
            amount = f"{total / 60:g} hours" if in_hours else f"total of {total}"
            detail = f"{amount}, {_wanted(rule, 60 if in_hours else 1)}"
            yield Breach(units, 0, instance.days - 1, detail)
        case Run():
            past = nurse.history.recent
            inside = [instance.is_in(shift, rule.shifts) for shift in (*past, *shifts)]
            for units, run in _run_units(rule, inside, len(past)):
                first, last = max(run[0] - len(past), 0), max(run[-1] - len(past), 0)
                yield Breach(units, first, last, f"run of {len(run)}, {_wanted(rule)}")
        case Pattern():
            yield from _pattern(instance, rule, nurse.history.recent, shifts)
        case WeekendTotal():
            weekends = instance.weekends(rule.weekend)
            total = nurse.history.weekends + sum(_worked(weekends, shifts))
            detail = f"{total} worked weekends, {_wanted(rule)}"
            yield Breach(_distance(rule, total), 0, instance.days - 1, detail)
        case WeekendRun():
            weekends = instance.weekends(rule.weekend)
            for units, run in _run_units(rule, _worked(weekends, shifts), 0):
                detail = f"run of {len(run)} worked weekends, {_wanted(rule)}"
                yield Breach(units, weekends[run[0]][0], weekends[run[-1]][-1], detail)
        case CompleteWeekend():
            for days in instance.weekends(rule.weekend):
                runs = _runs(shifts[day] is not OFF for day in days)
                units = sum(len(days) - len(run) for run in runs)
                yield Breach(units, days[0], days[-1], "works part of the weekend")
        case SameShiftWeekend():
            for days in instance.weekends(rule.weekend):
                used = [shifts[day] for day in days if shifts[day] is not OFF]
                units = sum(len(days) - used.count(shift) for shift in set(used))
                yield Breach(units, days[0], days[-1], "not one shift all weekend")
        case _:
            assert_never(rule)


def _distance(rule: Limits, value: int) -> int:
    excess = 0 if rule.maximum is None else value - rule.maximum
    return max(rule.minimum - value, excess, 0)


def _wanted(rule: Limits, unit: int = 1) -> str:
    least, most = (
        f"{round((limit or 0) / unit, 2):.10g}" for limit in (rule.minimum, rule.maximum)
    )
    if rule.maximum is None:
        return f"minimum {least}"
    if rule.minimum == 0:
        return f"maximum {most}"
    return f"wanted {least} to {most}"


def _worked(weekends: list[range], shifts: Days) -> list[bool]:
    return [any(shifts[day] is not OFF for day in days) for days in weekends]


def _runs(flags: Iterable[bool]) -> Iterator[range]:
    position = 0
    for flag, group in groupby(flags):
        length = len(list(group))
        if flag:
            yield range(position, position + length)
        position += length


def _run_units(rule: RunLimits, inside: list[bool], past: int) -> Iterator[tuple[int, range]]:
    """The units of each run of `inside`, whose first `past` entries are history."""
    for run in _runs(inside):
        if run.stop < past:
            continue
        is_open = (rule.open_start and run.start == 0) or (
            rule.open_end and run.stop == len(inside)
        )
        missing = 0 if is_open else rule.minimum - len(run)
        excess = 0 if rule.maximum is None else min(len(run) - rule.maximum, run.stop - past)
        if missing > 0 or excess > 0:
            yield max(missing, excess), run


def _pattern(instance: Instance, rule: Pattern, past: Days, shifts: Days) -> Iterator[Breach]:
    known, length = (*past, *shifts), len(rule.steps)
    for first in range(max(-len(past), 1 - length), instance.days - length + 1):
        if not instance.is_in(known[first + len(past)], rule.steps[0]):
            continue
        if rule.weekday not in (None, instance.weekday(first)):
            continue
        window = known[first + len(past) : first + len(past) + length]
        later = map(instance.is_in, window[1:], rule.steps[1:])
        if any(later) if rule.any_later else all(later):
            sequence = ", ".join(shift or "off" for shift in window)
            yield Breach(1, max(first, 0), first + length - 1, f"sequence {sequence}")


def _request(rule: Request, cells: Days) -> Iterator[Breach]:
    for day in range(len(cells)) if rule.day is None else [rule.day]:
        shift, skill = split_cell(cells[day])
        matches = shift in rule.shifts and (shift is OFF or rule.skill in (None, skill))
        if matches != rule.wanted:
            yield Breach(1, day, day, f"works {cells[day]}" if shift else "is off")
