"""A nurse without a schedule, and those of her hard rules that conflict."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from jaxnrp.model.errors import InputError, some
from jaxnrp.model.evaluation import evaluate_schedule
from jaxnrp.model.instance import Contract, History, Instance, Nurse
from jaxnrp.model.periods import periods_of
from jaxnrp.model.roster import join_cell
from jaxnrp.model.rules import HARD, OFF, Count, Limits, Request, Rule, Total
from jaxnrp.model.units import breaches
from jaxnrp.proof.schedules.search import Cells, ScheduleSearch

NO_BEST_EFFORT = ". Ease one of these, since --best-effort keeps each nurse's hard rules too"
_MAX_TRIALS = 24  # of fewer rules
_DAYS_TO_SEARCH = 600  # over all the nurses whom `plain_conflict` looks at closely

HardRules = list[Rule | Request]


class Conflict(NamedTuple):
    """The position of a nurse who has no schedule, and why."""

    nurse: int
    reason: str


def irreducible(labels: list[str], is_impossible: Callable[[list[str]], bool]) -> list[str]:
    """Those of some `labels` that cannot hold together, less each one that is not needed for that.

    Labels are left out many at a time at first, as most of them play no part.
    """
    size = len(labels)
    while size > 1:
        size = size // 3 or 1
        for part in [labels[first : first + size] for first in range(0, len(labels), size)]:
            if is_impossible(others := [label for label in labels if label not in part]):
                labels = others
    return labels


def plain_conflict(instance: Instance) -> Conflict | None:
    """A conflict that is quick to find, as when the history already breaks a rule.

    Only the rules that a nurse breaks by working as little as she may are tried together.
    """
    search = ScheduleSearch(instance)
    is_broken = cache(lambda nurse, rule, cells: bool(breaches(instance, nurse, rule, cells)))
    searches_left = max(_DAYS_TO_SEARCH // instance.days, 1)
    for position, nurse in enumerate(instance.nurses):
        requests = [request for request in nurse.requests if request.weight is HARD]
        idle = tuple(_least_work(instance, nurse, requests))
        past = Nurse("", Contract(""), history=nurse.history, leave=nurse.leave)
        hard = _hard_rules(nurse)
        broken = [r for r in hard if is_broken(past, r, idle) and _is_suspect(instance, nurse, r)]
        if not broken:
            continue
        rules: HardRules = list(dict.fromkeys([*broken, *requests]))
        if _has_no_schedule(search, nurse, rules):
            return Conflict(position, conflict_of(instance, nurse, rules))
        if not (searches_left := searches_left - 1):
            break
    return None


def _least_work(instance: Instance, nurse: Nurse, requests: list[Request]) -> Cells:
    cells: Cells = [OFF] * instance.days
    for request in (request for request in requests if request.day is not None):
        allowed = [s for s in instance.shift_ids if (s in request.shifts) == request.wanted]
        if allowed and (OFF in request.shifts) != request.wanted:
            skill = request.skill or min(nurse.skills, default=None)
            cells[request.day or 0] = join_cell(allowed[0], skill)
    return cells


def _is_suspect(instance: Instance, nurse: Nurse, rule: Rule | Request) -> bool:
    """False for a mere minimum that she meets by working on every day without leave."""
    if not isinstance(rule, Total | Count) or not rule.minimum:
        return True
    largest = max((amount for _, amount in rule.amounts), default=0)
    away = {
        r.day
        for r in nurse.requests
        if r.weight is HARD and not r.wanted and len(r.shifts) >= len(instance.shifts)
    }
    return any(
        period.carried + largest * len({*period.steps} - away) < period.minimum
        or (period.maximum is not None and period.carried > period.maximum)
        for period in periods_of(instance, nurse, rule)
    )


def conflict_of(instance: Instance, nurse: Nurse, rules: HardRules | None = None) -> str:
    """Name hard rules that cannot hold together, leaving out those that play no part."""
    search = ScheduleSearch(instance)
    hard = rules or _hard_rules(nurse)
    trials = iter(range(_MAX_TRIALS, 0, -1))

    def only(labels: list[str]) -> HardRules:
        return [rule for rule in hard if rule.label in labels]

    def is_impossible(labels: list[str]) -> bool:
        return next(trials, 0) > 0 and _has_no_schedule(search, nurse, only(labels))

    rules = only(irreducible(list(dict.fromkeys(rule.label for rule in hard)), is_impossible))
    days: dict[str, list[str]] = {rule.label: [] for rule in rules}
    for rule in rules:
        if isinstance(rule, Request) and rule.day is not None:
            days[rule.label].append(instance.day_name(rule.day))
    named = [f"{label!r} ({some(on)})" if on else repr(label) for label, on in days.items()]
    newcomer = replace(nurse, history=History())
    if nurse != newcomer and not _has_no_schedule(search, newcomer, rules):
        named.append("the history")
    conflict = f"no schedule for nurse {nurse.id!r} keeps all of: {'; '.join(named)}"
    return conflict + _nearest_miss(instance, nurse, rules) + NO_BEST_EFFORT


def _nearest_miss(instance: Instance, nurse: Nurse, rules: HardRules) -> str:
    """The numbers: how near to one rule, a count if there is any, the others let her come."""
    stated = [rule for rule in rules if not isinstance(rule, Request)]
    stated.sort(
        key=lambda rule: (not isinstance(rule, Total | Count), not isinstance(rule, Limits))
    )
    if not stated:
        return ""
    label = stated[0].label
    eased = _under(nurse, [_softened(rule) if rule.label == label else rule for rule in rules])
    best = None
    with suppress(InputError):
        best = ScheduleSearch(instance).cheapest(eased)
    if best is None:
        return ""
    penalties = evaluate_schedule(instance, eased, best).penalties
    misses = (penalty.message.removeprefix(f"{nurse.id}, ") for penalty in penalties)
    return f". At best, {label!r} still fails for {some(misses, 2)}"


def _softened(rule: Rule | Request) -> Rule | Request:
    if isinstance(rule, Count):
        return replace(rule, weight=1, per=1, squared=False)
    return replace(rule, weight=1, per=1) if isinstance(rule, Total) else replace(rule, weight=1)


def _hard_rules(nurse: Nurse) -> HardRules:
    return [rule for rule in (*nurse.contract.rules, *nurse.requests) if rule.weight is HARD]


def _under(nurse: Nurse, rules: HardRules) -> Nurse:
    requests = tuple(rule for rule in rules if isinstance(rule, Request))
    others = tuple(rule for rule in rules if not isinstance(rule, Request))
    return replace(nurse, contract=Contract(nurse.contract.id, others), requests=requests)


def _has_no_schedule(search: ScheduleSearch, nurse: Nurse, rules: HardRules) -> bool:
    with suppress(InputError):  # a search that grows too large tells nothing
        return search.feasible(_under(nurse, rules)) is None
    return False
