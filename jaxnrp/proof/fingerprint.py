"""A hash that ties a certificate to its problem. Stored certificates rely on it never changing."""

import hashlib
import json
from collections.abc import Iterable
from typing import assert_never

from jaxnrp.model import rules
from jaxnrp.model.instance import Instance, Nurse


def fingerprint(instance: Instance) -> str:
    """The SHA-256 of all that decides a roster's feasibility and cost.

    Ids of nurses, shifts and skills count, but not their order, nor that of rules or cover. Names
    of the instance and its contracts, labels, dates, shift lengths and rules of weight 0 do not.
    """
    cover = (
        [c.day, c.shift, c.skill, c.minimum, c.target, c.maximum, c.under_weight, c.over_weight]
        for c in instance.cover
        if c.minimum or c.maximum is not None or c.over_weight or (c.target and c.under_weight)
    )
    content = [
        instance.days,
        instance.first_weekday,
        _unordered(instance.shift_ids),
        _unordered(instance.skills),
        _unordered(map(_nurse, instance.nurses)),
        _unordered(cover),
    ]
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()


def _unordered(items: Iterable[object]) -> list[object]:
    return sorted(items, key=json.dumps)


def _nurse(nurse: Nurse) -> list[object]:
    history, binding = nurse.history, (*nurse.contract.rules, *nurse.requests)
    return [
        nurse.id,
        _unordered(nurse.skills),
        [history.recent, history.assignments, history.weekends],
        _unordered([rule.weight, *_rule(rule)] for rule in binding if rule.weight != 0),
    ]


def _rule(rule: rules.Rule | rules.Request) -> list[object]:
    # Spelt out, so that renaming a class or adding a field leaves old fingerprints as they are.
    limits = [rule.minimum, rule.maximum] if isinstance(rule, rules.Limits) else []
    if isinstance(rule, rules.RunLimits):
        limits += [bool(rule.open_start), bool(rule.open_end)]
    match rule:
        case rules.Total():
            return ["total", *limits, _unordered(rule.amounts), rule.per]
        case rules.Run():
            return ["run", *limits, _unordered(rule.shifts)]
        case rules.Pattern():
            steps = [_unordered(step) for step in rule.steps]
            return ["pattern", steps, rule.weekday, bool(rule.any_later)]
        case rules.WeekendTotal():
            return ["weekend total", *limits, rule.weekend]
        case rules.WeekendRun():
            return ["weekend run", *limits, rule.weekend]
        case rules.CompleteWeekend():
            return ["complete weekend", rule.weekend]
        case rules.SameShiftWeekend():
            return ["same shift weekend", rule.weekend]
        case rules.Request():
            return ["request", rule.day, _unordered(rule.shifts), bool(rule.wanted), rule.skill]
        case _:
            assert_never(rule)
