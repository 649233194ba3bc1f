"""Diving: round the LP a few decisions at a time, with column generation after each."""

import math
import os
from dataclasses import dataclass
from typing import Self

import numpy as np
from jaxtyping import Bool, Int

from jaxnrp.master.generation import ColumnGeneration, Outcome
from jaxnrp.master.problem import Columns, Problem, Restriction
from jaxnrp.pricing.tables import schedule_costs
from jaxnrp.search.branching import FRACTIONAL, choice_weights, whole_schedules

_EFFORT = 2
E = lambda k, d: float(os.environ.get(k, d))


@dataclass
class Part:
    """Column generation for some of a group's nurses, while the others keep `schedules`.

    The group's cost is `offset` plus the part's.
    """

    generation: ColumnGeneration
    owners: Int[np.ndarray, " free"]
    schedules: Int[np.ndarray, "nurse day"]
    offset: int = 0

    def narrowed(
        self,
        free: Bool[np.ndarray, " own"],
        schedules: Int[np.ndarray, "own day"],
        banned: Bool[np.ndarray, "ward_nurse day choice"],
        columns: Columns,
    ) -> Self:
        """A smaller LP, without the nurses not `free` and the cells that no longer matter."""
        outer, problem = self.generation, self.generation.problem
        allowed = ~(banned | outer.engine.forbidden)[problem.nurses[free]]
        can = allowed[:, problem.day, problem.choice]
        must = can & (allowed.sum(axis=2) == 1)[:, problem.day]
        staffed = problem.works(schedules[~free]).sum(axis=0)
        rest, kept = problem.without(~free, staffed, must.sum(axis=0), can.sum(axis=0))
        settled = problem.cells.cost(staffed + must.sum(axis=0))[~kept].sum()
        settled += schedule_costs(
            outer.engine.tables, problem.nurses[~free], schedules[~free]
        ).sum()

        inner = ColumnGeneration(rest, outer.engine, outer.clock, outer.devices)
        if not os.environ.get("SX"):
            from jaxnrp.master.centred import CentredMaster

            inner.master = CentredMaster(rest, outer.engine.meter)
        inner.restrict(inner.master.restriction._replace(banned=banned))
        inner.centre = outer.centre[kept]
        columns = columns.take(free[columns.owner])
        inner.add(Columns((np.cumsum(free) - 1)[columns.owner], columns.schedule))
        return type(self)(
            inner, self.owners[free], self.completed(schedules), self.offset + int(settled)
        )

    def completed(self, schedules: Int[np.ndarray, "own day"]) -> Int[np.ndarray, "nurse day"]:
        whole = self.schedules.copy()
        whole[self.owners] = schedules
        return whole


def dive(
    part: Part, cutoff: float, pace: float, skills: int, rng: np.random.Generator
) -> Int[np.ndarray, "nurse day"] | None:
    """A roster for the group that costs less than `cutoff`, with luck.

    Each step settles about the share `pace` of what is open. A step that meets the cutoff is
    taken back and halved, and a single decision is reversed, a limited number of times.
    """
    retreats = int(E("RET", 6))
    while True:
        generation, problem = part.generation, part.generation.problem
        solution, before = generation.solution, generation.master.restriction
        weights = choice_weights(problem, solution)
        if weights.max(axis=2).min() >= 0.98:
            whole = solution.columns.take(solution.weight > 0.4)
            return part.completed(whole.schedule[np.argsort(whole.owner)])
        decisions = _decisions(weights, skills, pace, rng)
        centre, floor = generation.centre, generation.bound.rounded if generation.bound else 0
        if os.environ.get("VD"):
            print(
                f"{generation.clock.elapsed:.2f} n{len(problem.twins)} rows {len(centre)} {solution.value + part.offset:.2f} dec {len(decisions)} frac {((weights > 0.02) & (weights < 1 - 0.02)).sum()} it {generation.iterations} piv {generation.master.pivots}",
                flush=True,
            )
        reverse = False
        while True:
            generation.restrict(_imposed(problem, before, decisions, reverse))
            if relax(part, cutoff):
                break
            if reverse or not retreats:
                return None
            retreats -= 1
            generation.centre, reverse = centre, len(decisions) == 1
            generation.add(solution.columns)
            decisions = decisions[: max(len(decisions) // 3, 1)]
        part = _without_settled_nurses(part)


def relax(part: Part, cutoff: float) -> bool:
    generation = part.generation
    tolerance = E("DT", 0.1) * generation.problem.cost_step
    outcome = generation.run(
        lambda: cutoff - part.offset, tolerance=tolerance, effort=_EFFORT, patience=int(E("DP", 6))
    )
    if outcome in (Outcome.CUT_OFF, Outcome.INFEASIBLE) or not hasattr(generation, "solution"):
        return False
    return generation.solution.is_feasible


def _decisions(
    weights: np.ndarray, skills: int, pace: float, rng: np.random.Generator
) -> np.ndarray:
    """Rows of nurse, day and the range of choices to keep: the surest that are not yet sure."""
    nurses, days, choices = weights.shape
    for width in (skills, 1):
        summed = np.concatenate(
            [weights[..., :1], weights[..., 1:].reshape(nurses, days, -1, width).sum(axis=3)],
            axis=2,
        )
        sureness, block = summed.max(axis=2), summed.argmax(axis=2)
        owner, day = np.nonzero(sureness < 1 - 0.02)
        if len(owner):
            break
    score = sureness[owner, day] + E("DN", 0.05) * rng.random(len(owner))
    order = np.argsort(-score)[: math.ceil(pace * len(owner))]
    if os.environ.get("DM") == "col":
        order = np.argsort(-(sureness.mean(axis=1)[owner] + 0.01 * score))[
            : math.ceil(pace * len(owner))
        ]
    owner, day = owner[order], day[order]
    last = block[owner, day] * width
    return np.stack([owner, day, np.maximum(last - width + 1, 0), last], axis=1)


def _imposed(
    problem: Problem, restriction: Restriction, decisions: np.ndarray, reverse: bool
) -> Restriction:
    owner, day, first, last = decisions.T
    choice = np.arange(problem.shape[2])
    inside = (first[:, None] <= choice) & (choice <= last[:, None])
    banned = restriction.banned.copy()
    banned[problem.nurses[owner], day] |= inside == reverse
    return restriction._replace(banned=banned)


def _without_settled_nurses(part: Part) -> Part:
    """Once many nurses have one schedule each, the rest is a much quicker LP."""
    generation, solution = part.generation, part.generation.solution
    count = len(part.owners)
    whole = solution.columns.take(solution.weight > 0.98)
    if count < E("DMIN", 16) or not E("DS", 0.4) * count <= len(whole.owner) < count:
        return part
    free, schedules = np.ones(count, bool), part.schedules[part.owners]
    whole = whole.take(np.arange(min(len(whole.owner), count // 3)))
    free[whole.owner], schedules[whole.owner] = False, whole.schedule
    smaller = part.narrowed(
        free, schedules, generation.master.restriction.banned, generation.master.columns
    )
    return smaller if relax(smaller, math.inf) else part
