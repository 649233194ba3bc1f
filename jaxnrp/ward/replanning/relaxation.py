"""Hard rules relaxed by the breaches that a schedule's frozen first days make certain.

`frozen` holds the shifts of those days. A rule that they do not break is returned as it is. The
minimums of counts are left to `minimums`.
"""

from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise
from typing import assert_never

from jaxnrp.model.instance import Instance, Nurse
from jaxnrp.model.periods import past_weekends, periods_of
from jaxnrp.model.rules import (
    HARD,
    OFF,
    CompleteWeekend,
    Count,
    MatchCount,
    Pattern,
    Period,
    Rule,
    Run,
    SameShiftWeekend,
    Shifts,
    StateMachine,
    Stretch,
    StretchLimits,
    Total,
    WeekendCount,
    WeekendRun,
    WeekendStretch,
    WeekendTotal,
)
from jaxnrp.model.units import Days, breaches, faulty_runs


def relaxed(instance: Instance, nurse: Nurse, rule: Rule, frozen: Days) -> list[Rule]:
    """Rules that together allow what `frozen` has already done to `rule`, and no new breach."""
    if rule.weight is not HARD or not frozen:
        return [rule]
    match rule:
        case Total() | Count():
            return [_count(instance, nurse, rule, frozen)]
        case WeekendTotal() | WeekendCount():
            return [_weekend_count(instance, nurse, rule, frozen)]
        case Run() | Stretch():
            return _runs(instance, nurse, rule, frozen)
        case WeekendRun() | WeekendStretch():
            return _weekend_runs(instance, nurse, rule, frozen)
        case Pattern() | MatchCount():
            return [_matches(instance, nurse, rule, frozen)]
        case CompleteWeekend() | SameShiftWeekend():
            return _whole_weekends(instance, rule, frozen)
        case StateMachine():
            return [_state_machine(instance, nurse, rule, frozen)]
        case _:
            assert_never(rule)


def _eased(periods: list[Period], settled: list[int]) -> tuple[Period, ...] | None:
    """Periods whose first steps add `settled`. One that is over its maximum may take no more.

    None if no period is.
    """
    eased = []
    for period in periods:
        least = period.carried + sum(settled[step] for step in period.steps if step < len(settled))
        maximum = None if period.maximum is None else max(period.maximum, least)
        eased.append(period._replace(maximum=maximum))
    return None if eased == periods else tuple(eased)


def _count(instance: Instance, nurse: Nurse, rule: Total | Count, frozen: Days) -> Rule:
    amounts: dict[str | None, int] = dict(rule.amounts)
    off_amounts = dict(rule.off_amounts if isinstance(rule, Count) else ())
    settled = [amounts.get(s, 0) if s else off_amounts.get(day, 0) for day, s in enumerate(frozen)]
    periods = _eased(periods_of(instance, nurse, rule), settled)
    return rule if periods is None else replace(Count(**vars(rule)), periods=periods)


def _settled_weekends(weekends: list[range], frozen: Days) -> list[bool]:
    """Whether each of the first weekends is worked, as far as `frozen` tells."""
    settled = []
    for days in weekends:
        is_worked = any(shift is not OFF for shift in frozen[days.start : days.stop])
        if is_worked or days.stop <= len(frozen):
            settled.append(is_worked)
    return settled


def _weekend_count(
    instance: Instance, nurse: Nurse, rule: WeekendTotal | WeekendCount, frozen: Days
) -> Rule:
    settled = _settled_weekends(instance.weekends(rule.weekend), frozen)
    periods = _eased(periods_of(instance, nurse, rule), list(map(int, settled)))
    return rule if periods is None else replace(WeekendCount(**vars(rule)), periods=periods)


def _lost_steps(rule: StretchLimits, known: list[bool], past: int, steps: int) -> frozenset[int]:
    """The settled steps of the runs that are faulty however `known` goes on.

    Its first `past` entries are history. Step 0 stands for a run that ended with the history.
    """
    settled = len(known) - past
    lost: set[int] = set()
    for more in range(steps - settled + 1):
        inside = known + [True] * more + [False] * (steps - settled - more)
        runs = [run for _, run in faulty_runs(rule, inside, past) if run.start < settled]
        faulty = {max(step, 0) for run in runs for step in run if step < settled}
        lost = lost & faulty if more else faulty
        if settled - 1 not in lost:
            break
    return frozenset(lost)


def _is_too_long(rule: StretchLimits, known: list[bool], past: int) -> bool:
    """Whether the run that ends `known` is already longer than any that is allowed."""
    longest = max(rule.lengths) if rule.lengths else rule.maximum
    members = [flag and step not in rule.neutral for step, flag in enumerate(known, -past)]
    return longest is not None and len(members) > longest and all(members[-longest - 1 :])


def _forbidden(rule: Rule, steps: tuple[Shifts, ...], days: Iterable[int]) -> MatchCount:
    return MatchCount(label=rule.label, weight=HARD, steps=steps, days=frozenset(days), maximum=0)


def _runs(instance: Instance, nurse: Nurse, rule: Run | Stretch, frozen: Days) -> list[Rule]:
    """Faulty runs become neutral days. One that is too long must end with the frozen days."""
    stretch = Stretch(**vars(rule))
    past = len(nurse.history.recent)
    known = [instance.is_in(shift, rule.shifts) for shift in (*nurse.history.recent, *frozen)]
    if not (lost := _lost_steps(stretch, known, past, instance.days)):
        return [rule]
    rules: list[Rule] = [replace(stretch, neutral=stretch.neutral | lost)]
    following = len(frozen)
    may_go_on = following < instance.days and following not in stretch.neutral
    if may_go_on and _is_too_long(stretch, known, past):
        rules.append(_forbidden(rule, (rule.shifts,), [following]))
    return rules


def _weekend_runs(
    instance: Instance, nurse: Nurse, rule: WeekendRun | WeekendStretch, frozen: Days
) -> list[Rule]:
    """As `_runs`, with weekends for days."""
    stretch = WeekendStretch(**vars(rule))
    weekends = instance.weekends(rule.weekend)
    if not (settled := _settled_weekends(weekends, frozen)):
        return [rule]
    if isinstance(rule, WeekendRun) and not _lost_steps(stretch, settled, 0, len(weekends)):
        return [rule]
    history = past_weekends(instance, nurse, rule.weekend)
    settled[0] |= history.first_is_worked
    past = len(history.worked)
    known = [is_worked == stretch.worked for is_worked in (*history.worked, *settled)]
    if not (lost := _lost_steps(stretch, known, past, len(weekends))):
        return [stretch]
    rules: list[Rule] = [replace(stretch, neutral=stretch.neutral | lost)]
    if len(settled) < len(weekends) and _is_too_long(stretch, known, past):
        days = weekends[len(settled)]
        if stretch.worked:
            rules.append(_forbidden(rule, (frozenset(instance.shift_ids),), days))
        else:
            rules.append(_forbidden(rule, (frozenset({OFF}),) * len(days), days[:1]))
    return rules


def _matches(instance: Instance, nurse: Nurse, rule: Pattern | MatchCount, frozen: Days) -> Rule:
    past = len(nurse.history.recent)
    known = (*nurse.history.recent, *frozen)
    anything = frozenset((OFF, *instance.shift_ids))

    def is_certain(first: int) -> bool:
        """Whether the steps match from `first` in every schedule."""
        fits = [
            instance.is_in(known[past + day], step) if day < len(frozen) else step == anything
            for day, step in enumerate(rule.steps, first)
        ]
        return fits[0] and (any(fits[1:]) if rule.any_later else all(fits[1:]))

    firsts = range(max(-past, 1 - len(rule.steps)), instance.days - len(rule.steps) + 1)
    if isinstance(rule, Pattern):
        days = {day for day in firsts if rule.weekday in (None, instance.weekday(day))}
    else:
        days = {day for day in firsts if rule.days is None or day in rule.days}
    certain = {day for day in days if day < len(frozen) and is_certain(day)}
    if isinstance(rule, Pattern) or rule.maximum == 0:
        eased = replace(_forbidden(rule, rule.steps, days - certain), any_later=rule.any_later)
        return eased if certain else rule
    return rule if rule.maximum is None else replace(rule, maximum=max(rule.maximum, len(certain)))


def _whole_weekends(
    instance: Instance, rule: CompleteWeekend | SameShiftWeekend, frozen: Days
) -> list[Rule]:
    """When hard, these rules forbid a change of kind between two days of a weekend."""
    work = frozenset(instance.shift_ids)
    kinds: list[Shifts] = [work]
    if isinstance(rule, SameShiftWeekend):
        kinds = [frozenset({shift}) for shift in instance.shift_ids]
    kinds.append(frozenset({OFF}))
    weekends = instance.weekends(rule.weekend)
    intact = [
        days
        for days in weekends
        if any(kind.issuperset(frozen[days.start : days.stop]) for kind in kinds)
    ]
    if intact == weekends:
        return [rule]
    firsts = [first for days in intact for first, _ in pairwise(days)]
    return [_forbidden(rule, (kind, (work | {OFF}) - kind), firsts) for kind in kinds]


def _state_machine(instance: Instance, nurse: Nurse, rule: StateMachine, frozen: Days) -> Rule:
    if not breaches(instance, nurse, rule, frozen):
        return rule
    free = tuple(
        tuple(tuple((state, 0) for state, _ in moves) for moves in states)
        for states in rule.moves[: len(frozen)]
    )
    return replace(rule, moves=free + rule.moves[len(frozen) :])
