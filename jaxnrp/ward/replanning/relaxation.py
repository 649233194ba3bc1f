"""Hard rules relaxed by the breaches that a schedule's settled days make certain.

A rule that they do not break is returned as it is. The minimums of counts are left to `minimums`.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import islice, pairwise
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
from jaxnrp.model.units import faulty_runs

Settled = Mapping[int, Shifts]  # by day: the shifts of which the nurse is sure to have one
Flags = dict[int, bool | None]  # by step, the history's too: whether it is in a run, if known


def relaxed(instance: Instance, nurse: Nurse, rule: Rule, settled: Settled) -> list[Rule]:
    """Rules that together allow what `settled` has already done to `rule`, and no new breach."""
    if rule.weight is not HARD or not settled:
        return [rule]
    match rule:
        case Total() | Count():
            return [_count(instance, nurse, rule, settled)]
        case WeekendTotal() | WeekendCount():
            return [_weekend_count(instance, nurse, rule, settled)]
        case Run() | Stretch():
            return _runs(instance, nurse, rule, settled)
        case WeekendRun() | WeekendStretch():
            return _weekend_runs(instance, nurse, rule, settled)
        case Pattern() | MatchCount():
            return [_matches(instance, nurse, rule, settled)]
        case CompleteWeekend() | SameShiftWeekend():
            return _whole_weekends(instance, rule, settled)
        case StateMachine():
            return [_state_machine(rule, settled)]
        case _:
            assert_never(rule)


def _is_in(shifts: Shifts | None, members: Shifts) -> bool | None:
    """Whether a day with one of `shifts` is among `members`, if that is certain."""
    return None if not shifts or (shifts & members and shifts - members) else shifts <= members


def _eased(periods: list[Period], added: Mapping[int, int]) -> tuple[Period, ...] | None:
    """Periods to which some steps have `added`. One that is over its maximum may take no more.

    None if no period is.
    """
    eased = []
    for period in periods:
        least = period.carried + sum(added.get(step, 0) for step in period.steps)
        maximum = None if period.maximum is None else max(period.maximum, least)
        eased.append(period._replace(maximum=maximum))
    return None if eased == periods else tuple(eased)


def _count(instance: Instance, nurse: Nurse, rule: Total | Count, settled: Settled) -> Rule:
    amounts: dict[str | None, int] = dict(rule.amounts)
    off_amounts = dict(rule.off_amounts if isinstance(rule, Count) else ())
    added = {
        day: min(amounts.get(s, 0) if s else off_amounts.get(day, 0) for s in shifts)
        for day, shifts in settled.items()
    }
    periods = _eased(periods_of(instance, nurse, rule), added)
    return rule if periods is None else replace(Count(**vars(rule)), periods=periods)


def _worked_weekends(instance: Instance, weekends: list[range], settled: Settled) -> Flags:
    work = frozenset(instance.shift_ids)
    days = ([_is_in(settled.get(day), work) for day in weekend] for weekend in weekends)
    return {step: any(own) or (None if None in own else False) for step, own in enumerate(days)}


def _weekend_count(
    instance: Instance, nurse: Nurse, rule: WeekendTotal | WeekendCount, settled: Settled
) -> Rule:
    worked = _worked_weekends(instance, instance.weekends(rule.weekend), settled)
    added = {step: 1 for step, is_worked in worked.items() if is_worked}
    periods = _eased(periods_of(instance, nurse, rule), added)
    return rule if periods is None else replace(WeekendCount(**vars(rule)), periods=periods)


def _lost_steps(rule: StretchLimits, flags: Flags) -> tuple[set[int], set[int]]:
    """The steps of the runs that are faulty however they go on, and the open steps next to those
    that are too long. Step 0 stands for a run that ended with the history."""
    flags = flags | dict.fromkeys(rule.neutral, False)
    past = -min(flags)
    longest = max(rule.lengths) if rule.lengths else rule.maximum
    tries = 1 + (max(rule.lengths) if rule.lengths else rule.minimum)

    def ends(step: int, way: int) -> Iterator[int]:
        """Where a run that holds `step` may end."""
        while True:
            if not flags.get(step + way):
                yield step
            if flags.get(step := step + way, False) is False:
                return

    lost: set[int] = set()
    barred: set[int] = set()
    for _, run in faulty_runs(rule, [*map(bool, flags.values())], past):
        longer = (
            [first <= step <= last for step in flags]
            for first in islice(ends(run[0], -1), tries)
            for last in islice(ends(run[-1], 1), tries)
        )
        if all(any(faulty_runs(rule, inside, past)) for inside in longer):
            lost.update(max(step, 0) for step in run)
        if longest is not None and len(run) > longest:
            barred.update(s for s in (run[0] - 1, run[-1] + 1) if flags.get(s, False) is None)
    return {step for step in lost if flags[step] is not None}, barred


def _forbidden(rule: Rule, steps: tuple[Shifts, ...], days: Iterable[int]) -> MatchCount:
    return MatchCount(label=rule.label, weight=HARD, steps=steps, days=frozenset(days), maximum=0)


def _runs(instance: Instance, nurse: Nurse, rule: Run | Stretch, settled: Settled) -> list[Rule]:
    """Faulty runs become neutral days. One that is too long must not grow."""
    stretch = Stretch(**vars(rule))
    past = enumerate(nurse.history.recent, -len(nurse.history.recent))
    flags: Flags = {day: instance.is_in(shift, rule.shifts) for day, shift in past}
    flags |= {day: _is_in(settled.get(day), rule.shifts) for day in range(instance.days)}
    lost, barred = _lost_steps(stretch, flags)
    if not lost:
        return [rule]
    bans = [_forbidden(rule, (rule.shifts,), barred)] if barred else []
    return [replace(stretch, neutral=stretch.neutral | lost), *bans]


def _weekend_runs(
    instance: Instance, nurse: Nurse, rule: WeekendRun | WeekendStretch, settled: Settled
) -> list[Rule]:
    """As `_runs`, with weekends for days."""
    stretch = WeekendStretch(**vars(rule))
    weekends = instance.weekends(rule.weekend)
    worked = _worked_weekends(instance, weekends, settled)
    if {*worked.values()} <= {None}:
        return [rule]
    if isinstance(rule, WeekendRun) and not _lost_steps(stretch, worked)[0]:
        return [rule]
    history = past_weekends(instance, nurse, rule.weekend)
    worked[0] = history.first_is_worked or worked[0]
    known = {**dict(enumerate(history.worked, -len(history.worked))), **worked}
    flags = {step: None if own is None else own == stretch.worked for step, own in known.items()}
    lost, barred = _lost_steps(stretch, flags)
    rules: list[Rule] = [replace(stretch, neutral=stretch.neutral | lost)]
    for days in (weekends[step] for step in sorted(barred) if lost):
        if stretch.worked:
            rules.append(_forbidden(rule, (frozenset(instance.shift_ids),), days))
        else:
            rules.append(_forbidden(rule, (frozenset({OFF}),) * len(days), days[:1]))
    return rules


def _matches(
    instance: Instance, nurse: Nurse, rule: Pattern | MatchCount, settled: Settled
) -> Rule:
    recent = nurse.history.recent
    anything = frozenset((OFF, *instance.shift_ids))

    def is_certain(first: int) -> bool:
        """Whether the steps match from `first` in every schedule, and on a settled day."""
        fits = [
            instance.is_in(recent[day], step) if day < 0 else settled.get(day, anything) <= step
            for day, step in enumerate(rule.steps, first)
        ]
        is_settled = any(day in settled for day in range(first, first + len(fits)))
        return is_settled and fits[0] and (any(fits[1:]) if rule.any_later else all(fits[1:]))

    firsts = range(max(-len(recent), 1 - len(rule.steps)), instance.days - len(rule.steps) + 1)
    if isinstance(rule, Pattern):
        days = {day for day in firsts if rule.weekday in (None, instance.weekday(day))}
    else:
        days = {day for day in firsts if rule.days is None or day in rule.days}
    certain = set(filter(is_certain, days))
    if isinstance(rule, Pattern) or rule.maximum == 0:
        eased = replace(_forbidden(rule, rule.steps, days - certain), any_later=rule.any_later)
        return eased if certain else rule
    return rule if rule.maximum is None else replace(rule, maximum=max(rule.maximum, len(certain)))


def _whole_weekends(
    instance: Instance, rule: CompleteWeekend | SameShiftWeekend, settled: Settled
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
        if any(all(kind & settled.get(day, kind) for day in days) for kind in kinds)
    ]
    if intact == weekends:
        return [rule]
    firsts = [first for days in intact for first, _ in pairwise(days)]
    return [_forbidden(rule, (kind, (work | {OFF}) - kind), firsts) for kind in kinds]


def _state_machine(rule: StateMachine, settled: Settled) -> Rule:
    """Units on settled first days are dropped. Later, a move owes what it adds to the fewest."""
    frozen = next(day for day in range(len(rule.moves) + 1) if day not in settled)
    if not _fewest_units(rule, settled)[0][0]:
        return rule
    free = tuple(
        tuple(tuple((state, 0) for state, _ in moves) for moves in states)
        for states in rule.moves[:frozen]
    )
    rule = replace(rule, moves=free + rule.moves[frozen:])
    fewest = _fewest_units(rule, settled)
    if not fewest[0][0]:
        return rule
    added = tuple(
        tuple(
            tuple((to, max(units + after.get(to, 0) - before[state], 0)) for to, units in moves)
            for state, moves in enumerate(states)
        )
        for states, (before, after) in zip(rule.moves, pairwise(fewest), strict=True)
    )
    return replace(rule, moves=added)


def _fewest_units(rule: StateMachine, settled: Settled) -> list[dict[int, int]]:
    """By day and state, the fewest that are still to come."""
    fewest: list[dict[int, int]] = [{}]
    for day, states in reversed([*enumerate(rule.moves)]):
        allowed = [n for n, symbol in enumerate(rule.symbols) if symbol & settled.get(day, symbol)]
        costs = ([fewest[-1].get(own[n][0], 0) + own[n][1] for n in allowed] for own in states)
        fewest.append(dict(enumerate(map(min, costs))))
    return fewest[::-1]
