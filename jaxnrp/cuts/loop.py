"""The cut loop: separate, add, price, and retire the cuts that have stopped working."""

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np

from jaxnrp.colgen.generation import ColumnGeneration
from jaxnrp.colgen.interface import Cutoff, Outcome, Result
from jaxnrp.cuts.families import Separation, fractional
from jaxnrp.cuts.group_lp import GroupLP
from jaxnrp.cuts.rows import MIN_VIOLATION
from jaxnrp.master.lp import SimplexMaster
from jaxnrp.master.solution import TOLERANCE, Solution
from jaxnrp.proof.cut import Cut
from jaxnrp.runtime import work as rates

# How many label capacities pricing tries, where it need not be exact.
_QUICK = 2
_MODEST = 3


class CutLoop:
    """Strengthens a converged LP by rounds of cuts.

    `added` counts every cut that entered the master. Cuts hold for every roster, so those found
    at one node serve all others.
    """

    def __init__(self, generation: ColumnGeneration, separation: Separation) -> None:
        self.added = 0
        self._generation = generation
        self._separation = separation
        self._options = separation.options
        self._idle: dict[Cut, int] = {}  # rounds without a dual
        limit = self._options.round_limit
        self._rounds_left = math.inf if limit is None else limit  # at the root

    @property
    def _master(self) -> SimplexMaster:
        return self._generation.master

    def at_root(self, result: Result, cutoff: Cutoff) -> Iterator[Result]:
        """The result of each round, until they gain too little, add no cut or reach their limit.

        Pricing is exact only as often as keeps its share of the work even; the rounds between
        run on few labels.
        """
        generation = self._generation
        tuning = self._options.tuning
        root = result.restriction
        least_gain = tuning.bound_least_gain * generation.problem.cost_step
        patience = tuning.bound_patience
        values = [result.lp.value]
        proven_cuts = self._master.cuts  # when the root was last priced exactly
        overflows_left = 1 if self._options.paper else tuning.max_overflows
        exact_due = 0.0
        while overflows_left:
            is_patient = self._options.paper or len(values) <= patience
            is_gaining = (
                values[-1] - (-math.inf if is_patient else values[-1 - patience]) >= least_gain
            )
            if has_new := is_gaining and self._rounds_left > 0 and self._add_round(result.lp, 1):
                result = generation.run(root, cutoff=cutoff, capacities=_QUICK)
            elif result.outcome is Outcome.CONVERGED:
                return
            if result.outcome is Outcome.UNSETTLED and (
                generation.work >= exact_due or not has_new
            ):
                before = generation.work
                result = generation.run(root, cutoff=cutoff)
                exact_due = 2 * generation.work - before
                if result.outcome is Outcome.UNSETTLED:
                    overflows_left -= 1
                    self._roll_back(proven_cuts)
                    result = generation.run(root, cutoff=cutoff)
            yield result
            if result.is_closed:
                return
            values.append(result.lp.value)
            if result.outcome is Outcome.CONVERGED:
                proven_cuts = self._master.cuts
            self._retire_idle(result.lp)

    def at_node(self, result: Result, cutoff: Cutoff) -> Result:
        """Cut a converged node of the tree, while rounds close a fair part of what is left."""
        tuning = self._options.tuning
        self._retire_idle(result.lp)
        for _ in range(tuning.rounds_per_node):
            before = result.lp.value
            if not self._add_round(result.lp, tuning.node_effort):
                break
            result = self._generation.run(result.restriction, cutoff=cutoff, capacities=_MODEST)
            room = cutoff() - self._master.problem.cost_step - before
            if result.outcome is not Outcome.CONVERGED or result.lp.value - before < room / 4:
                break
        return result

    def _add_round(self, solution: Solution, effort: float) -> bool:
        """Add cuts that `solution` violates. At full effort, look harder before giving up."""
        engine = self._generation.engine
        separation = self._separation
        hooks = self._options.hooks
        if not solution.is_feasible or np.allclose(solution.weight, np.rint(solution.weight)):
            return False
        point = fractional(self._master.problem, solution)
        with engine.meter.timing("separation"):
            group = GroupLP.of(self._master, solution)
            found = separation.cuts(point, effort, hooks.separate(group))
            if not found and effort == 1 and separation.is_randomised:
                found = separation.cuts(point, self._options.tuning.last_effort)
            chosen = hooks.select(group, found, separation.limit)
            violated = (cut for cut in chosen if point.violation(cut) >= MIN_VIOLATION)
            cuts = list(islice(violated, separation.limit))
        engine.work += rates.SEPARATION_COLUMN * effort * len(point.weight)
        self._generation.clock.check()
        if found and not cuts:
            self._rounds_left = 0  # the selector wants no more
        if cuts := [cut for cut in cuts if cut not in self._master.cuts]:
            separation.pool.take(cuts)
            self._master.add_cuts(cuts)
            self.added += len(cuts)
            self._rounds_left -= 1
        return bool(cuts)

    def _retire_idle(self, solution: Solution) -> None:
        """Send the cuts that have had no dual for some rounds to the pool."""
        if self._options.paper or not self._options.cut_removal:
            return
        cuts = self._master.cuts
        self._idle = {
            cut: 0 if dual > 0 else self._idle.get(cut, 0) + 1
            for cut, dual in zip(cuts, solution.duals.cut, strict=True)
        }
        allowed = self._options.tuning.idle_rounds * np.where(solution.cut_slack > TOLERANCE, 1, 4)
        gone = np.array(list(self._idle.values()), int) >= allowed
        self._separation.pool.keep([cuts[index] for index in np.flatnonzero(gone)])
        self._master.remove_cuts(gone)

    def _roll_back(self, proven: list[Cut]) -> None:
        """Return to the last cuts that were priced exactly, and add fewer from now on."""
        master = self._master
        self._separation.hold_back([cut for cut in master.cuts if cut not in proven])
        master.remove_cuts(np.array([cut not in proven for cut in master.cuts], bool))
        master.add_cuts([cut for cut in proven if cut not in master.cuts])
        self._generation.engine.meter.count("rollbacks")
