"""The stated rules as each nurse has them: scaled to her fte, around her leave, at her share."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import count

from jaxnrp.model import limits
from jaxnrp.model.errors import InputError
from jaxnrp.model.instance import Contract, Instance, Nurse
from jaxnrp.model.rules import (
    DAY_MINUTES,
    OFF,
    Count,
    MatchCount,
    Pattern,
    Rule,
    Run,
    Shifts,
    Stretch,
    Total,
    WeekendRun,
    WeekendStretch,
)
from jaxnrp.ward.rules.kinds import Fair, FollowingDay, Rest, StatedRule, exact_fte, has_leave_step
from jaxnrp.ward.rules.known_days import pattern_rules, run_overflow
from jaxnrp.ward.rules.shares import Shares


def contracts_of(
    instance: Instance,
    stated: Sequence[StatedRule],
    shares: Mapping[StatedRule, Shares],
    following: Mapping[str, tuple[FollowingDay, ...]],
) -> list[Contract]:
    """A contract for each nurse. The rules that the instance's nurses now have are not read."""
    singled_out = {name for rule in stated for name in rule.nurses or ()}.union(*shares.values())
    groups = {group for rule in stated for group in rule.groups or ()}
    reads_leave = any(has_leave_step(rule.template) for rule in stated)
    by_case: dict[object, Contract] = {}
    contracts = []
    size = 0
    for nurse in instance.nurses:
        after = following.get(nurse.id, ())
        # Nurses whom no rule can tell apart share one contract.
        is_alone = nurse.id in singled_out or after or (reads_leave and nurse.leave)
        traits = (nurse.fte, _neutral(nurse), nurse.groups & groups)
        case = (nurse.contract.id, *traits, nurse.id if is_alone else None)
        if case not in by_case:
            rules: list[Rule] = []
            for rule in (rule for rule in stated if rule.holds_for(nurse)):
                if not isinstance(rule.template, Fair):
                    rules += _rules(instance, nurse, rule, rule.template, after)
                elif rule in shares:
                    rules.append(_fair_count(instance, rule.template, shares[rule][nurse.id]))
            by_case[case] = Contract(nurse.contract.id, tuple(rules))
            size += len(rules)
            if size > limits.MAX_WARD_TERMS:
                cause = f"are more than the limit of {limits.MAX_WARD_TERMS:,}"
                raise InputError(f"the rules of all contracts and nurses {cause}")
        contracts.append(by_case[case])
    return contracts


def _rules(
    instance: Instance,
    nurse: Nurse,
    stated: StatedRule,
    rule: Rule | Rest,
    following: Sequence[FollowingDay],
) -> Iterator[Rule]:
    if isinstance(rule, Rest):
        latest = [_latest_start(instance, rule, day) for day in following]
        for pattern in _rest_patterns(instance, rule):
            yield from pattern_rules(instance, nurse, pattern, latest)
    elif isinstance(rule, Pattern | MatchCount):
        yield from pattern_rules(instance, nurse, rule, following)
    else:
        yield (fitted := _fitted(stated, rule, nurse))
        if isinstance(fitted, Run | Stretch):
            yield from run_overflow(instance, nurse, fitted, following)


def _latest_start(instance: Instance, rule: Rest, day: FollowingDay) -> FollowingDay:
    """A choice of shifts surely comes too soon if the latest of them does."""
    if not day.shifts <= rule.second:
        return day
    chosen = (shift for shift in instance.shifts if shift.id in day.shifts)
    return FollowingDay(frozenset({max(chosen, key=lambda shift: shift.start or 0).id}))


def _neutral(nurse: Nurse) -> frozenset[int]:
    return frozenset(leave.day for leave in nurse.leave if leave.neutral)


def _fitted(stated: StatedRule, rule: Rule, nurse: Nurse) -> Rule:
    if isinstance(rule, Total | Count) and stated.scaled:
        fte = exact_fte(nurse)
        maximum = None if rule.maximum is None else math.ceil(rule.maximum * fte)
        return replace(rule, minimum=math.floor(rule.minimum * fte), maximum=maximum)
    if isinstance(rule, Run | Stretch) and (neutral := _neutral(nurse)):
        stretch = Stretch(**vars(rule))
        return replace(stretch, neutral=stretch.neutral | neutral)
    if isinstance(rule, WeekendRun) and stated.continues:
        return WeekendStretch(**vars(rule))
    return rule


def _fair_count(instance: Instance, rule: Fair, share: Fraction) -> Count:
    return Count(
        label=rule.label,
        weight=rule.weight,
        amounts=tuple((shift, 1) for shift in instance.shift_ids if shift in rule.shifts),
        days=rule.days,
        minimum=math.floor(share),
        maximum=math.ceil(share),
        squared=rule.squared,
        share=float(share),
    )


def _rest_patterns(instance: Instance, rule: Rest) -> Iterator[Pattern]:
    """Each pair of shifts that lie too close with no day off between them, one, two and so on.

    Grouped by the later shift, so that work of unknown kind in the history matches if every shift
    would. Under 11 hours of rest: (Late or Night, Early) and (Night, Late).
    """
    ends = {s.id: s.end for s in instance.shifts if s.id in rule.first and s.end is not None}
    starts = {s.id: s.start for s in instance.shifts if s.id in rule.second and s.start is not None}
    for days_off in count():
        too_soon: dict[Shifts, set[str]] = defaultdict(set)
        for later, start in starts.items():
            latest_end = (days_off + 1) * DAY_MINUTES + start - rule.minutes
            if earlier := frozenset(shift for shift, end in ends.items() if end > latest_end):
                too_soon[earlier].add(later)
        if not too_soon:
            return
        between: list[Shifts] = [frozenset({OFF})] * days_off
        for first, second in too_soon.items():
            steps = (first, *between, frozenset(second))
            yield Pattern(label=rule.label, weight=rule.weight, steps=steps)
