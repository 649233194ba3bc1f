"""Hard cover and staffing that ask for more shifts, hours or weekends than hard maximums allow.

Give each place the amount that its shift adds to a count. A nurse then fills no more than her
maximum, nor more than her best place on each day. For weekends, take each one's busiest day.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

import numpy as np
from jaxtyping import Int

from jaxnrp.model.choices import action_of
from jaxnrp.model.errors import some
from jaxnrp.model.instance import Instance
from jaxnrp.model.periods import periods_of
from jaxnrp.model.rules import HARD, Count, Total, WeekendCount, WeekendTotal
from jaxnrp.solver.infeasibility.heads import HeadCounter, Limit, disjoint

PerNurse = Int[np.ndarray, " nurse"]


class ShortTotal(NamedTuple):
    """The limits times their `duals` come to more than the `most` from all nurses."""

    reason: str
    duals: list[tuple[Limit, int]]
    most: PerNurse


class _Measure(NamedTuple):
    """What a count adds up: an amount for each shift, or with `weekend` the worked weekends."""

    amounts: tuple[int, ...]
    weekend: tuple[int, ...] = ()


@dataclass
class _Allowance:
    """What is left of the nurses' maximums on one measure in one period, and under which rule."""

    left: dict[int, int] = field(default_factory=dict)
    labels: dict[int, str] = field(default_factory=dict)


def short_total(instance: Instance, counter: HeadCounter, limits: list[Limit]) -> ShortTotal | None:
    """The first period in which the nurses together may not work as much as is asked for."""
    minimums = [limit for limit in limits if limit.asks_for_heads]
    allowances = _allowances(instance) if minimums else {}
    by_id = {id(limit): limit for limit in minimums}
    able = cache(lambda key: np.minimum(counter.most_from_each([by_id[key]]), 1))
    for family in _families(instance, minimums) if allowances else ():
        for measure, periods in allowances.items():
            duals = [
                [(limit, _amount(instance, measure, limit)) for limit in day] for day in family
            ]
            needed = np.array([sum(limit.value * dual for limit, dual in day) for day in duals])
            best = np.zeros((instance.days, len(instance.nurses)), np.int64)
            for limit, dual in (pair for day in duals for pair in day if pair[1]):
                best[limit.day] = np.maximum(best[limit.day], dual * able(id(limit)))
            unit = math.gcd(*(dual for day in duals for _, dual in day)) or 1
            weekends = instance.weekends(measure.weekend) if measure.weekend else []
            busiest = [max(days, key=needed.__getitem__) for days in weekends]
            for steps, allowance in periods.items():
                days = [busiest[step] for step in steps] if measure.weekend else list(steps)
                unlimited = best[days].sum(axis=0)
                most = unlimited.copy()
                nurses = list(allowance.left)
                left = np.maximum(list(allowance.left.values()), 0) // unit * unit
                most[nurses] = np.minimum(most[nurses], left)
                if most.sum() < (need := needed[days].sum()):
                    labels = [
                        allowance.labels[n] for n in np.flatnonzero(most < unlimited).tolist()
                    ]
                    chosen = [pair for day in days for pair in duals[day] if pair[1]]
                    reason = _reason(instance, measure, chosen, labels, need, most.sum())
                    return ShortTotal(reason, chosen, most)
    return None


def _allowances(instance: Instance) -> dict[_Measure, dict[tuple[int, ...], _Allowance]]:
    found: dict[_Measure, dict[tuple[int, ...], _Allowance]] = defaultdict(dict)
    for position, nurse in enumerate(instance.nurses):
        for rule in (rule for rule in nurse.contract.rules if rule.weight is HARD):
            if isinstance(rule, Total | Count):
                measure = _Measure(tuple(dict(rule.amounts).get(s, 0) for s in instance.shift_ids))
            elif isinstance(rule, WeekendTotal | WeekendCount):
                measure = _Measure((1,) * len(instance.shifts), rule.weekend)
            else:
                continue
            for period in periods_of(instance, nurse, rule):
                if period.maximum is None:
                    continue
                allowance = found[measure].setdefault(period.steps, _Allowance())
                if (left := period.maximum - period.carried) < allowance.left.get(
                    position, math.inf
                ):
                    allowance.left[position] = left
                    allowance.labels[position] = rule.label
    return found


def _families(instance: Instance, minimums: list[Limit]) -> Iterator[list[list[Limit]]]:
    """Minimums to add up, by day: all; all cover; each skill's cover; each kind of staffing."""
    skills = len(instance.skills)
    families: dict[object, list[Limit]] = defaultdict(list, {"all": minimums})
    for limit in minimums:
        if limit.cell is None:
            families["staffing", limit.name].append(limit)
            continue
        families["cover"].append(limit)
        if skills > 1:
            families[limit.cell % skills].append(limit)
    for key, family in families.items():
        if key == "all" or len(family) < len(minimums):
            by_day: list[list[Limit]] = [[] for _ in range(instance.days)]
            for limit in family:
                by_day[limit.day].append(limit)
            yield [*map(disjoint, by_day)]


def _amount(instance: Instance, measure: _Measure, limit: Limit) -> int:
    """The least that a nurse adds to the measure by counting towards the limit."""
    counted = (choice for part in limit.parts for choice in np.flatnonzero(part.choices))
    actions = (action_of(choice, len(instance.skills) or 1) for choice in counted)
    return min((measure.amounts[action - 1] for action in actions), default=0)


def _reason(
    instance: Instance,
    measure: _Measure,
    chosen: list[tuple[Limit, int]],
    labels: list[str],
    needed: int,
    allowed: int,
) -> str:
    lengths = zip(instance.shifts, measure.amounts, strict=True)
    unit, what = 1, "points"
    if max(measure.amounts) == 1:
        what = "worked weekends" if measure.weekend else "shifts"
    elif all(amount in (0, shift.minutes) for shift, amount in lengths):
        unit, what = 60, "hours"
    names = some(dict.fromkeys(limit.name for limit, _ in chosen), 3)
    first, last = (instance.day_name(limit.day) for limit, _ in (chosen[0], chosen[-1]))
    rules = some(map(repr, dict.fromkeys(labels))) or "their leave"
    need, most = (f"{round(amount / unit, 2):.10g}" for amount in (needed, allowed))
    return (
        f"the nurses have too few {what} for {names} from {first} to {last}: "
        f"{need} needed, and {most} allowed by {rules}"
    )
