"""Diving: round the LP many decisions at a time, with column generation after each step."""

import math
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxnrp.colgen.interface import WarmStart
from jaxnrp.heuristics.subproblem import Relaxed
from jaxnrp.heuristics.tuning import DivingTuning
from jaxnrp.master.problem import Problem, Restriction, Schedules
from jaxnrp.model.choices import action_of

_LIGHT = 1e-3  # a column's weight
_DECISIONS_PER_NURSE = 10  # that one step looks at
_FEWEST_TO_NARROW = 16  # nurses


class _Decisions(NamedTuple):
    """An action for some nurses and days, the surest first."""

    owner: Int[np.ndarray, " decision"]
    day: Int[np.ndarray, " decision"]
    action: Int[np.ndarray, " decision"]
    weight_lost: Float[np.ndarray, " decision"]  # by the LP's columns, to all decisions so far


class _Step:
    """The tries at one step of a dive, each from the LP as it stood before the step."""

    def __init__(self, start: Relaxed, rng: np.random.Generator) -> None:
        self._start = start
        self._is_retry = False
        problem = start.subproblem.problem
        skills = start.subproblem.generation.engine.tables.nurses.skills.shape[1]
        by_choice = start.result.lp.choice_weights(problem)
        shift_or_off = action_of(np.arange(problem.shape[2]), skills)
        # Weekends hold most of the integrality gap, so whether they are worked is settled first.
        for actions, days in (
            (np.minimum(shift_or_off, 1), problem.on_weekend),
            (shift_or_off, True),
        ):
            self._action_of: Int[np.ndarray, " choice"] = actions
            weights = by_choice @ (actions[:, None] == np.unique(actions))
            self.decisions = self._surest(weights, days, rng)
            if len(self.decisions.owner):
                break

    def attempt(self, count: int, cutoff: float, reverse: bool = False) -> Relaxed | None:
        """The LP after the first `count` decisions, unless it cannot beat `cutoff`."""
        subproblem, result = self._start
        # An earlier try has dropped the columns that it ruled out.
        columns = result.lp.heavier_than(_LIGHT) if self._is_retry else None
        self._is_retry = True
        good_enough = self._start.value + 0.1 * subproblem.problem.cost_step
        warm_start = WarmStart(result.centre, columns)
        return subproblem.relax(self._imposed(count, reverse), warm_start, cutoff, good_enough)

    def force(self, made: Relaxed | None, cutoff: float) -> Relaxed | None:
        """Make the first decision the cheaper way: as it was `made`, or in reverse."""
        reverse = self.attempt(1, cutoff, reverse=True)
        return reverse if _value(reverse) <= _value(made) else self.attempt(1, cutoff)

    def _imposed(self, count: int, reverse: bool) -> Restriction:
        subproblem, result = self._start
        owner, day, action, _ = (field[:count] for field in self.decisions)
        banned = result.restriction.banned.copy()
        is_chosen = self._action_of == action[:, None]
        banned[subproblem.problem.nurses[owner], day] |= is_chosen == reverse
        return result.restriction._replace(banned=banned)

    def _surest(
        self,
        weights: Float[np.ndarray, "nurse day action"],
        days: Bool[np.ndarray, " day"] | bool,
        rng: np.random.Generator,
    ) -> _Decisions:
        """The heaviest of the fractional actions. Skills are left for `with_best_skills`."""
        tuning = self._start.subproblem.tuning
        solution = self._start.result.lp
        sureness = weights.max(axis=2)
        action = weights.argmax(axis=2)
        owner, day = np.nonzero((sureness < tuning.sure) & days)
        order = np.argsort(0.05 * rng.random(len(owner)) - sureness[owner, day])
        # Decisions that are each likely may rule one another out, so they need columns in common.
        left = solution.weight.copy()
        columns_of = [np.flatnonzero(solution.columns.owner == n) for n in range(len(weights))]
        kept = []
        lost = []
        for index in order[: _DECISIONS_PER_NURSE * len(weights)]:
            place = owner[index], day[index]
            own = columns_of[owner[index]]
            agrees = self._action_of[solution.columns.schedule[own, day[index]]] == action[place]
            if left[own] @ agrees > min(tuning.shared_weight, sureness[place] - 1e-6):
                kept.append(index)
                lost.append(left[own] @ ~agrees)
                left[own] *= agrees
        return _Decisions(
            owner=owner[kept],
            day=day[kept],
            action=action[owner[kept], day[kept]],
            weight_lost=np.cumsum(np.array(lost)),
        )


def planned_work(problem: Problem, tuning: DivingTuning, effort: float) -> float:
    """The work beyond which a dive hurries to its end."""
    return effort * problem.row_count * len(problem.nurses) / tuning.size_per_work + 0.1


def dive(now: Relaxed, cutoff: float, effort: float, rng: np.random.Generator) -> Schedules:
    """From an LP to schedules that, with luck, are a roster below `cutoff`.

    A step makes as many decisions as take a `stride` of weight from the LP's columns, and the
    stride grows while the LP bears it. A step that raises the LP by more than an allowance is
    taken back and cut down, to a single decision if need be. The allowance is

        first allowance × 2 ^ (steps taken back / effort + (work spent / budget)²)
    """
    tuning = now.subproblem.tuning
    engine = now.subproblem.generation.engine
    cost_step = now.subproblem.problem.cost_step
    began = engine.work
    nurses = len(now.subproblem.owners)
    budget = planned_work(now.subproblem.problem, tuning, effort)
    stride = tuning.first_stride * nurses
    retreats = 0
    while len(lost := (step := _Step(now, rng)).decisions.weight_lost):
        while True:
            doublings = min(retreats / effort + ((engine.work - began) / budget) ** 2, 30)
            allowed = now.value + tuning.allowance * cost_step * 2**doublings
            count = max(int(np.searchsorted(lost, stride)), 1)
            after = step.attempt(count, cutoff if count == 1 else min(allowed + cost_step, cutoff))
            if after and after.value <= allowed:
                stride = min(tuning.stride_growth * stride, len(now.subproblem.owners))
                break
            retreats += 1
            stride = lost[count - 1] / 3 if count > 1 else 1.0
            if count == 1 and (after := step.force(after, cutoff)):
                break
            if count == 1 or (allowed > cutoff and retreats > tuning.retreats * effort):
                return _heaviest(now)
        now = _without_settled_nurses(after)
    return _heaviest(now)


def _value(relaxed: Relaxed | None) -> float:
    return relaxed.value if relaxed else math.inf


def _heaviest(relaxed: Relaxed) -> Schedules:
    """Each nurse's heaviest column."""
    solution = relaxed.result.lp
    columns = solution.columns.take(np.argsort(-solution.weight))
    first = np.unique(columns.owner, return_index=True)[1]
    return relaxed.subproblem.completed(columns.schedule[first])


def _without_settled_nurses(relaxed: Relaxed) -> Relaxed:
    """Once many nurses have one schedule each, the rest is a much quicker LP."""
    subproblem, result = relaxed
    count = len(subproblem.owners)
    settled = result.lp.heavier_than(subproblem.tuning.sure)
    if count < _FEWEST_TO_NARROW or not 0.4 * count <= len(settled.owner) < count:
        return relaxed
    # The other settled nurses stay free, as room to manoeuvre.
    settled = settled.take(np.arange(count // 3))
    free = ~np.isin(np.arange(count), settled.owner)
    schedules = subproblem.schedules[subproblem.owners]
    schedules[settled.owner] = settled.schedule
    smaller, restriction, warm_start = subproblem.narrowed(
        free, schedules, result.restriction.banned, subproblem.generation.warm_start()
    )
    good_enough = relaxed.value + 0.2 * subproblem.problem.cost_step
    return smaller.relax(restriction, warm_start, math.inf, good_enough) or relaxed
