"""The stated rules as each nurse has them: scaled to her fte, around her leave, at her share."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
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
    Pattern,
    Rule,
    Run,
    Shifts,
    Stretch,
    Total,
    WeekendRun,
    WeekendStretch,
)
from jaxnrp.ward.rules.kinds import Fair, Rest, StatedRule


def contracts_of(instance: Instance, stated: Sequence[StatedRule]) -> list[Contract]:
    """A contract for each nurse. The rules that the instance's nurses now have are not read."""
    shares = {s: _shares(instance, s, s.template) for s in stated if isinstance(s.template, Fair)}
    singled_out = {name for rule in stated for name in rule.nurses or ()}.union(*shares.values())
    by_case: dict[object, Contract] = {}
    contracts = []
    size = 0
    for nurse in instance.nurses:
        # Nurses whom no rule can tell apart share one contract.
        case = (nurse.contract.id, nurse.fte, _neutral(nurse), nurse.id in singled_out and nurse.id)
        if case not in by_case:
            rules: list[Rule] = []
            for rule in (rule for rule in stated if holds_for(rule, nurse)):
                if isinstance(rule.template, Fair):
                    rules.append(_fair_count(instance, rule.template, shares[rule][nurse.id]))
                elif isinstance(rule.template, Rest):
                    rules += _rest_patterns(instance, rule.template)
                else:
                    rules.append(_fitted(rule, rule.template, nurse))
            by_case[case] = Contract(nurse.contract.id, tuple(rules))
            size += len(rules)
            if size > limits.MAX_WARD_TERMS:
                cause = f"are more than the limit of {limits.MAX_WARD_TERMS:,}"
                raise InputError(f"the rules of all contracts and nurses {cause}")
        contracts.append(by_case[case])
    return contracts


def holds_for(rule: StatedRule, nurse: Nurse) -> bool:
    return nurse.contract.id in rule.contracts if rule.nurses is None else nurse.id in rule.nurses


def _exact_fte(nurse: Nurse) -> Fraction:
    """As it was meant: in floating point, 0.7 × 10 shifts would round up to 8."""
    return Fraction(nurse.fte).limit_denominator(10**6)


def _neutral(nurse: Nurse) -> frozenset[int]:
    return frozenset(leave.day for leave in nurse.leave if leave.neutral)


def _fitted(stated: StatedRule, rule: Rule, nurse: Nurse) -> Rule:
    if isinstance(rule, Total | Count) and stated.scaled:
        fte = _exact_fte(nurse)
        maximum = None if rule.maximum is None else math.ceil(rule.maximum * fte)
        return replace(rule, minimum=math.floor(rule.minimum * fte), maximum=maximum)
    if isinstance(rule, Run | Stretch) and (neutral := _neutral(nurse)):
        stretch = Stretch(**vars(rule))
        return replace(stretch, neutral=stretch.neutral | neutral)
    if isinstance(rule, WeekendRun) and stated.continues:
        return WeekendStretch(**vars(rule))
    return rule


def _shares(instance: Instance, stated: StatedRule, rule: Fair) -> dict[str, Fraction]:
    """share = T × presence / Σ presence, where T is the sum of the cover's targets.

    A nurse's presence is her fte times the number of the rule's days on which she has no leave.
    """
    wanted = sum(c.target for c in instance.cover if c.shift in rule.shifts and c.day in rule.days)
    presence: dict[str, Fraction] = {}
    for nurse in (nurse for nurse in instance.nurses if holds_for(stated, nurse)):
        days = rule.days.difference(leave.day for leave in nurse.leave)
        presence[nurse.id] = _exact_fte(nurse) * len(days)
    total = sum(presence.values())
    return {name: Fraction(wanted * own, total or 1) for name, own in presence.items()}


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
