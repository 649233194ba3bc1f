"""One nurse's schedules, found by refuting the claim that she has none. This needs no solver."""

from dataclasses import replace

import numpy as np

from jaxnrp.model.evaluation import evaluate_schedule
from jaxnrp.model.instance import Instance, Nurse
from jaxnrp.model.roster import choices
from jaxnrp.model.rules import HARD
from jaxnrp.proof.schedules.refinement import Claim, Schedules
from jaxnrp.proof.schedules.rewards import Rewards
from jaxnrp.proof.schedules.rule_graph import RuleGraphs

Cells = list[str | None]


class ScheduleSearch:
    """Exact answers about nurses of an instance, or an `InputError` past the checker's limits."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._graphs = RuleGraphs(instance)
        self._cells = choices(instance)

    def feasible(self, nurse: Nurse) -> Cells | None:
        """A schedule that keeps her hard rules, if there is one."""
        hard = tuple(rule for rule in nurse.contract.rules if rule.weight is HARD)
        return self._below(replace(nurse, contract=replace(nurse.contract, rules=hard)), 0, 1)

    def cheapest(self, nurse: Nurse) -> Cells | None:
        """By bisection on the cost."""
        best = self.feasible(nurse)
        least = 0
        while best and least < (cost := evaluate_schedule(self._instance, nurse, best).cost):
            middle = (least + cost + 1) // 2
            if cheaper := self._below(nurse, 1, middle):
                best = cheaper
            else:
                least = middle
        return best

    def _below(self, nurse: Nurse, scale: int, limit: int) -> Cells | None:
        """A schedule with scale × cost < limit."""
        shape = (self._instance.days, len(self._cells))
        none = np.zeros(0, np.int64)
        claim = Claim(
            scale=scale,
            row_duals=np.zeros(shape, object),
            rewards=Rewards._make([none] * len(Rewards._fields))._replace(dual=none.astype(object)),
            dual=limit,
            allowed=np.ones(shape, bool),
            banned=np.zeros(shape, bool),
            margin=0,
        )
        found = Schedules(self._instance, nurse, self._graphs.of(nurse)).counterexample(claim)
        return None if found is None else [self._cells[choice] for choice in found]
