"""How many units of each rule one nurse's schedule breaks, and where."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple, assert_never

from jaxnrp.model.instance import Instance, Nurse
from jaxnrp.model.periods import past_weekends, periods_of
from jaxnrp.model.roster import split_cell
from jaxnrp.model.rules import (
    OFF,
    CompleteWeekend,
    Count,
    Limits,
    MatchCount,
    Pattern,
    Period,
    Request,
    Rule,
    Run,
    RunLimits,
    SameShiftWeekend,
    Squarable,
    StateMachine,
    Stretch,
    StretchLimits,
    Total,
    WeekendCount,
    WeekendRun,
    WeekendStretch,
    WeekendTotal,
)

Days = Sequence[str | None]


class Breach(NamedTuple):
    """Some units of one rule, the days on which they arise, and a few words for the message."""

    units: int
    first_day: int
    last_day: int
    detail: str


def breaches(instance: Instance, nurse: Nurse, rule: Rule | Request, cells: Days) -> list[Breach]:
    """Each breach of `rule` in a row of a checked roster."""
    if isinstance(rule, Request):
        return list(_request(rule, cells))
    shift_of = {cell: split_cell(cell)[0] for cell in set(cells)}
    shifts = [shift_of[cell] for cell in cells]
    return [breach for breach in _contract_rule(instance, nurse, rule, shifts) if breach.units > 0]


def spell_limits(minimum: int, maximum: int | None, unit: int = 1) -> str:
    """Limits as a message has them, in multiples of `unit`."""
    least, most = (f"{round((limit or 0) / unit, 2):.10g}" for limit in (minimum, maximum))
    if maximum is None:
        return f"minimum {least}"
    if minimum == 0:
        return f"maximum {most}"
    return f"wanted {least}" if least == most else f"wanted {least} to {most}"


def is_in_hours(instance: Instance, rule: Total | Count) -> bool:
    """Whether the amounts are the minutes of their shifts."""
    return bool(rule.amounts) and {(s.id, s.minutes) for s in instance.shifts} >= {*rule.amounts}


def _contract_rule(instance: Instance, nurse: Nurse, rule: Rule, shifts: Days) -> Iterator[Breach]:
    match rule:
        case Total() | Count():
            yield from _amounts(instance, nurse, rule, shifts)
        case Run() | Stretch():
            past = nurse.history.recent
            inside = [instance.is_in(shift, rule.shifts) for shift in (*past, *shifts)]
            for units, run in faulty_runs(rule, inside, len(past)):
                detail = f"run of {len(run)}, {_wanted(rule)}"
                yield Breach(units, max(run[0], 0), max(run[-1], 0), detail)
        case Pattern():
            for first, window in _matches(instance, nurse, rule, shifts):
                if rule.weekday in (None, instance.weekday(first)):
                    yield _match_breach(first, window)
        case MatchCount():
            yield from _match_count(instance, nurse, rule, shifts)
        case WeekendTotal() | WeekendCount():
            yield from _weekend_count(instance, nurse, rule, shifts)
        case WeekendRun() | WeekendStretch():
            yield from _weekend_runs(instance, nurse, rule, shifts)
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
        case StateMachine():
            yield from _state_machine(rule, shifts)
        case _:
            assert_never(rule)


def _distance(limits: Limits | Period, value: int) -> int:
    excess = 0 if limits.maximum is None else value - limits.maximum
    return max(limits.minimum - value, excess, 0)


def _units(rule: Limits, miss: int) -> int:
    return miss**2 if isinstance(rule, Squarable) and rule.squared else miss


def _wanted(rule: Limits) -> str:
    if isinstance(rule, StretchLimits) and rule.lengths:
        return f"wanted {' or '.join(map(str, sorted(rule.lengths)))}"
    return spell_limits(rule.minimum, rule.maximum)


def _amounts(
    instance: Instance, nurse: Nurse, rule: Total | Count, shifts: Days
) -> Iterator[Breach]:
    amounts: dict[str | None, int] = dict(rule.amounts)
    off_amounts = dict(rule.off_amounts if isinstance(rule, Count) else ())
    added = [amounts.get(s, 0) if s else off_amounts.get(day, 0) for day, s in enumerate(shifts)]
    in_hours = is_in_hours(instance, rule)
    zero = rule.zero if isinstance(rule, Count) else 0
    for period in periods_of(instance, nurse, rule):
        total = period.carried + sum(added[day] for day in period.steps)
        if miss := -(-_distance(period, total) // rule.per):
            amount = f"{round(total / 60, 2):.10g} hours" if in_hours else f"total of {total}"
            wanted = spell_limits(period.minimum, period.maximum, 60 if in_hours else 1)
            if zero:
                is_short = total < period.minimum
                limit = period.minimum if is_short else period.maximum or 0
                amount = f"total of {total - zero}"
                wanted = f"{'minimum' if is_short else 'maximum'} {limit - zero}"
            days = period.steps or (0,)
            yield Breach(_units(rule, miss), days[0], days[-1], f"{amount}, {wanted}")


def _worked(weekends: list[range], shifts: Days) -> list[bool]:
    return [any(shifts[day] is not OFF for day in days) for days in weekends]


def _weekend_count(
    instance: Instance, nurse: Nurse, rule: WeekendTotal | WeekendCount, shifts: Days
) -> Iterator[Breach]:
    weekends = instance.weekends(rule.weekend)
    worked = _worked(weekends, shifts)
    for period in periods_of(instance, nurse, rule):
        total = period.carried + sum(worked[step] for step in period.steps)
        days: Sequence[int] = range(instance.days)
        if isinstance(rule, WeekendCount) and rule.window is not None:
            days = [day for step in period.steps or (0,) for day in weekends[step]]
        detail = f"{total} worked weekends, {spell_limits(period.minimum, period.maximum)}"
        yield Breach(_units(rule, _distance(period, total)), days[0], days[-1], detail)


def _weekend_runs(
    instance: Instance, nurse: Nurse, rule: WeekendRun | WeekendStretch, shifts: Days
) -> Iterator[Breach]:
    weekends = instance.weekends(rule.weekend)
    if not weekends:
        return
    worked = _worked(weekends, shifts)
    of_work = True
    if isinstance(rule, WeekendStretch):
        past = past_weekends(instance, nurse, rule.weekend)
        worked[0] |= past.first_is_worked
        worked = [*past.worked, *worked]
        of_work = rule.worked
    inside = [flag == of_work for flag in worked]
    for units, run in faulty_runs(rule, inside, len(worked) - len(weekends)):
        detail = f"run of {len(run)} {'worked' if of_work else 'free'} weekends, {_wanted(rule)}"
        yield Breach(units, weekends[max(run[0], 0)][0], weekends[max(run[-1], 0)][-1], detail)


def _runs(flags: Iterable[bool], position: int = 0) -> Iterator[range]:
    """The positions of each run of true `flags`, the first flag being at `position`."""
    for flag, group in groupby(flags):
        length = len(list(group))
        if flag:
            yield range(position, position + length)
        position += length


def faulty_runs(rule: RunLimits, inside: list[bool], past: int) -> Iterator[tuple[int, range]]:
    """The units and steps of each faulty run of `inside`, whose first `past` are history."""
    neutral = rule.neutral if isinstance(rule, StretchLimits) else ()
    lengths = rule.lengths if isinstance(rule, StretchLimits) else None
    members = (flag and step not in neutral for step, flag in enumerate(inside, -past))
    for run in _runs(members, -past):
        if run.stop < 0:
            continue
        is_open = (
            (rule.open_start and run.start == -past)
            or (rule.open_end and run.stop == len(inside) - past)
            or run.start - 1 in neutral
            or run.stop in neutral
        )
        if lengths is None:
            missing = 0 if is_open else rule.minimum - len(run)
            excess = 0 if rule.maximum is None else min(len(run) - rule.maximum, run.stop)
            miss = max(missing, excess)
        elif len(run) > max(lengths):
            miss = int(run.stop > 0)
        else:
            miss = int(len(run) not in lengths and not is_open)
        if miss > 0:
            yield _units(rule, miss), run


def _matches(
    instance: Instance, nurse: Nurse, rule: Pattern | MatchCount, shifts: Days
) -> Iterator[tuple[int, Days]]:
    """The first day and the shifts of each match of the steps, wherever it begins."""
    past = len(nurse.history.recent)
    known = (*nurse.history.recent, *shifts)
    length = len(rule.steps)
    for first in range(max(-past, 1 - length), instance.days - length + 1):
        if not instance.is_in(known[past + first], rule.steps[0]):
            continue
        window = known[past + first : past + first + length]
        later = map(instance.is_in, window[1:], rule.steps[1:])
        if any(later) if rule.any_later else all(later):
            yield first, window


def _match_breach(first: int, window: Days) -> Breach:
    sequence = ", ".join(shift or "off" for shift in window)
    return Breach(1, max(first, 0), first + len(window) - 1, f"sequence {sequence}")


def _match_count(
    instance: Instance, nurse: Nurse, rule: MatchCount, shifts: Days
) -> Iterator[Breach]:
    matches = [
        _match_breach(first, window)
        for first, window in _matches(instance, nurse, rule, shifts)
        if rule.days is None or first in rule.days
    ]
    if rule.maximum == 0 and not rule.squared:
        yield from matches
    else:
        units = _units(rule, _distance(rule, len(matches)))
        firsts = rule.days or range(instance.days)
        days = (min(firsts), max(firsts) + len(rule.steps) - 1)
        first, last = (min(max(day, 0), instance.days - 1) for day in days)
        yield Breach(units, first, last, f"{len(matches)} matches, {_wanted(rule)}")


def _state_machine(rule: StateMachine, shifts: Days) -> Iterator[Breach]:
    symbol_of = {shift: index for index, symbol in enumerate(rule.symbols) for shift in symbol}
    state = 0
    for day, shift in enumerate(shifts):
        state, units = rule.moves[day][state][symbol_of[shift]]
        if units:
            first = max((first for first in rule.begins if 0 <= first <= day), default=day)
            yield Breach(units, first, day, rule.fault or (f"works {shift}" if shift else "is off"))


def _request(rule: Request, cells: Days) -> Iterator[Breach]:
    for day in range(len(cells)) if rule.day is None else [rule.day]:
        shift, skill = split_cell(cells[day])
        matches = shift in rule.shifts and (shift is OFF or rule.skill in (None, skill))
        if matches != rule.wanted:
            yield Breach(1, day, day, f"works {cells[day]}" if shift else "is off")
