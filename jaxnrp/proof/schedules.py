"""The proof that none of a nurse's schedules lies below the nurse's dual.

A graph holds every schedule that might lie below it, priced too low: totals are left out at first
and cuts overpay. Each round drops the arcs that are too dear even so, then charges exactly whatever
misprices the cheapest path most. That ends with no path, or with a schedule below the dual.
"""

from math import inf

import numpy as np
from jaxtyping import Bool, Int

from jaxnrp.model.instance import Instance, Nurse
from jaxnrp.model.roster import choices, split_cell
from jaxnrp.model.rules import HARD, Rule, Total, WeekendTotal
from jaxnrp.model.units import breaches
from jaxnrp.proof.certificate import GroupCertificate
from jaxnrp.proof.machines import machines
from jaxnrp.proof.paths import Paths, Prices, exact_type
from jaxnrp.proof.rewards import Rewards, Touches

Allowed = Bool[np.ndarray, "day choice"]
Row = list[str | None]


def schedule_below(
    instance: Instance, group: GroupCertificate, touches: Touches, index: int, dual: int
) -> Row | None:
    """A feasible schedule of nurse `index` whose value is less than `dual`, if there is one."""
    nurse, cells = instance.nurses[index], choices(instance)
    rules = [(r, machines(instance, nurse, r)) for r in nurse.contract.rules if r.weight != 0]
    allowed, request_costs = _requests(instance, nurse)
    dearest = sum((rule.weight or 0) * (m.most + 1) for rule, parts in rules for m in parts)
    largest = (
        group.scale * (dearest + int(request_costs.max(axis=1).sum()) + 1)
        + sum(abs(value) for _, value in group.cover_duals)
        + touches.most
        + abs(dual)
    )
    prices = request_costs.astype(exact_type(largest)) * group.scale
    for cell, value in group.cover_duals:
        day, position = divmod(cell, len(cells) - 1)
        prices[day, position + 1] -= value
    most_reward = Rewards(touches, index, allowed, exact_type(largest)).at_most()
    allowed = _without_worse_skills(instance, allowed, prices, most_reward)
    rewards, paths = Rewards(touches, index, allowed, exact_type(largest)), Paths(allowed, largest)

    def charge(position: int) -> None:
        rule, parts = rules.pop(position)
        for part in parts:
            paths.charge(part, rule.weight and rule.weight * group.scale)

    for position in reversed(range(len(rules))):
        if not isinstance(rules[position][0], Total | WeekendTotal):
            charge(position)
    while True:
        constant, overpaid = rewards.overestimate()
        cheapest = paths.keep_below(dual + constant, prices - overpaid)
        if cheapest is None:
            return None
        row = [cells[choice] for choice in cheapest]
        errors = [_penalty(instance, nurse, rule, row, group.scale) for rule, _ in rules]
        errors += rewards.errors(cheapest).tolist()
        if not any(errors):
            return row
        worst = errors.index(max(errors))
        if worst < len(rules):
            charge(worst)
        else:
            paths.charge(*rewards.settle(worst - len(rules)))
        rewards.adapt(cheapest)


def _requests(instance: Instance, nurse: Nurse) -> tuple[Allowed, Int[np.ndarray, "day choice"]]:
    """What the nurse's skills and hard requests allow, and what the soft requests cost."""
    parts = [split_cell(cell) for cell in choices(instance)]
    skilled = [skill is None or skill in nurse.skills for _, skill in parts]
    allowed = np.tile(skilled, (instance.days, 1))
    costs = np.zeros(allowed.shape, np.int64)
    for request in nurse.requests:
        matches = [
            shift in request.shifts and (shift is None or request.skill in (None, skill))
            for shift, skill in parts
        ]
        broken = np.array(matches) != request.wanted
        days = slice(None) if request.day is None else request.day
        if request.weight is HARD:
            allowed[days] &= ~broken
        else:
            costs[days] += request.weight * broken
    return allowed, costs


def _without_worse_skills(
    instance: Instance, allowed: Allowed, prices: Prices, most_reward: Prices
) -> Allowed:
    """No contract sees skills, so drop each that no reward makes cheaper than its shift's best."""
    shape = (instance.days, len(instance.shifts), -1)
    able, price, reward = (array[:, 1:].reshape(shape) for array in (allowed, prices, most_reward))
    best = np.where(able, price, price.max() + 1).argmin(axis=2, keepdims=True)
    useful = price - reward < np.take_along_axis(price, best, axis=2)
    np.put_along_axis(useful, best, True, axis=2)
    return np.hstack([allowed[:, :1], (able & useful).reshape(instance.days, -1)])


def _penalty(instance: Instance, nurse: Nurse, rule: Rule, row: Row, scale: int) -> float:
    units = sum(breach.units for breach in breaches(instance, nurse, rule, row))
    return units and (inf if rule.weight is HARD else units * rule.weight * scale)
