"""The proof that none of a nurse's schedules lies below the nurse's dual.

A graph holds every schedule that might lie below it, priced too low: totals and cuts enter only
through lines. Each round drops the arcs that are too dear even so, then charges exactly whatever
misprices the cheapest path most. That ends with no path, or with a schedule below the dual.
"""

import numpy as np
from jaxtyping import Bool, Int

from jaxnrp.model.instance import Instance, Nurse
from jaxnrp.model.roster import choices, split_cell
from jaxnrp.model.rules import HARD, Total, WeekendTotal
from jaxnrp.proof.certificate import GroupCertificate
from jaxnrp.proof.estimate import Estimate, Schedule, prune, tighten
from jaxnrp.proof.machines import machines
from jaxnrp.proof.paths import Paths, Prices, exact_type
from jaxnrp.proof.rewards import Rewards, Touches
from jaxnrp.proof.tolls import Tolls

Allowed = Bool[np.ndarray, "day choice"]

_SMALL_GRAPH = 20_000  # arcs; below this, splitting nodes is cheaper than tightening lines


def schedule_below(
    instance: Instance, group: GroupCertificate, touches: Touches, index: int, dual: int
) -> list[str | None] | None:
    """A feasible schedule of nurse `index` whose value is less than `dual`, if there is one."""
    nurse, cells, scale = instance.nurses[index], choices(instance), group.scale
    rules = [rule for rule in nurse.contract.rules if rule.weight != 0]
    parts = [(rule, machine) for rule in rules for machine in machines(instance, nurse, rule)]
    allowed, request_costs = _requests(instance, nurse)
    prices = request_costs.astype(object) * scale
    for cell, value in group.cover_duals:
        day, position = divmod(cell, len(cells) - 1)
        prices[day, position + 1] -= value
    dearest = abs(prices).max(axis=1)
    tolls = Tolls(instance, nurse, scale, 4 * max(*dearest, *touches.duals, scale))
    largest = sum(dearest) + tolls.most + touches.most + abs(dual)
    largest += scale * sum((rule.weight or 0) * (machine.most + 1) for rule, machine in parts)

    dtype = exact_type(largest)
    prices, most_reward = prices.astype(dtype), Rewards(touches, index, allowed, dtype).at_most()
    allowed = _without_worse_skills(instance, allowed, prices, most_reward)
    paths = Paths(allowed, largest)
    for rule, machine in parts:
        if not isinstance(rule, Total | WeekendTotal):
            paths.charge(machine, rule.weight and rule.weight * scale)
    found = _refine(paths, dual, prices, [tolls, Rewards(touches, index, allowed, dtype)])
    return None if found is None else [cells[choice] for choice in found]


def _refine(paths: Paths, limit: int, prices: Prices, estimates: list[Estimate]) -> Schedule | None:
    tighten_above = _SMALL_GRAPH
    while found := prune(paths, limit, prices, estimates):
        if paths.arcs > tighten_above:
            tighten(paths, limit, prices, estimates)
            tighten_above = max(2 * paths.arcs, _SMALL_GRAPH)
            continue
        _, cheapest = found
        errors = [
            (error, part, estimate)
            for estimate in estimates
            for part, error in enumerate(estimate.errors(cheapest))
            if error
        ]
        if not errors:
            return cheapest
        _, part, estimate = max(errors, key=lambda entry: entry[0])
        estimate.settle(part, paths)
    return None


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
