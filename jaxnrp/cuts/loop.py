"""The cut loop: separate, add, price, and retire the cuts that have stopped working."""

import math
from collections.abc import Callable

import numpy as np

from jaxnrp.colgen.generation import ColumnGeneration
from jaxnrp.colgen.interface import Cutoff, Effort, Outcome, Result
from jaxnrp.cuts.families import Separation, fractional
from jaxnrp.master.lp import SimplexMaster
from jaxnrp.master.solution import TOLERANCE, Solution
from jaxnrp.proof.cut import Cut
from jaxnrp.runtime import work as rates

_QUICK = Effort(capacities=2)
_MODEST = Effort(capacities=3)
_RECENT_ROUNDS = 5


class CutLoop:
    """Strengthens a converged LP by rounds of cuts.

    `value` is the root's highest converged LP, and `added` counts every cut that entered the
    master. Cuts hold for every roster, so those found at one node serve all others.
    """

    def __init__(self, generation: ColumnGeneration[SimplexMaster], separation: Separation) -> None:
        self.value = -math.inf
        self.added = 0
        self.has_stalled = False  # as against having run out of work or labels
        self._generation = generation
        self._master = generation.master
        self._separation = separation
        self._options = separation.options
        self._values: list[float] = []  # the LP after each round
        self._proven_cuts: list[Cut] = []  # the root's, when it was last priced exactly
        self._idle: dict[Cut, int] = {}  # rounds without a dual

    @property
    def priority(self) -> float:
        """From 1 down to a tenth, as recent rounds fall short of the next multiple of the step."""
        if len(self._values) <= _RECENT_ROUNDS:
            return 1.0
        value = self._values[-1]
        needed = (TOLERANCE - value) % self._master.problem.cost_step + TOLERANCE
        gained = value - self._values[-1 - _RECENT_ROUNDS]
        return float(np.clip(4 * gained / needed, 0.1, 1))

    def at_root(
        self,
        result: Result,
        cutoff: Cutoff,
        *,
        patience: float,
        least_gain: float,
        thorough: bool,
        on_convergence: Callable[[], None],
        work: float = math.inf,
    ) -> Result:
        """Cut from a converged LP until `patience` rounds gain less than `least_gain` together.

        Pricing is exact only as often as keeps its share of the work even; the rounds between
        run on few labels. Unless `thorough`, it ends where the smaller capacities do not suffice.
        No round begins after so much `work`.
        """
        generation = self._generation
        root = result.restriction
        until = generation.work + work
        self.value = max(self.value, result.lp.value)
        self._values = [result.lp.value]
        self._proven_cuts = self._master.cuts
        overflows_left = self._options.tuning.max_overflows
        if self._options.paper or not thorough:
            overflows_left = 1
        exact_due = 0.0
        while overflows_left:
            earlier = self._values[-1 - int(patience)] if len(self._values) > patience else -np.inf
            is_gaining = self._values[-1] - earlier >= least_gain
            has_time = generation.work < until
            has_new = is_gaining and has_time and self._add_round(result.lp, effort=1)
            self.has_stalled = has_time and not has_new
            if has_new:
                result = generation.run(root, cutoff=cutoff, effort=_QUICK)
            elif result.outcome is Outcome.CONVERGED:
                break
            is_due = generation.work >= exact_due or not has_new
            if result.outcome is Outcome.UNSETTLED and is_due:
                before = generation.work
                result = generation.run(root, cutoff=cutoff, effort=None if thorough else _MODEST)
                exact_due = 2 * generation.work - before
                if result.outcome is Outcome.UNSETTLED:
                    overflows_left -= 1
                    self._roll_back()
                    result = generation.run(root, cutoff=cutoff)
            if result.is_closed:
                break
            self._values.append(result.lp.value)
            if result.outcome is Outcome.CONVERGED:
                self.value = max(self.value, result.lp.value)
                self._proven_cuts = self._master.cuts
                on_convergence()
            self._retire_idle(result.lp)
        return result

    def restore_root_cuts(self) -> None:
        """Give the master the cuts under which the root was last priced exactly, and no others."""
        master = self._master
        master.remove_cuts(np.array([cut not in self._proven_cuts for cut in master.cuts], bool))
        master.add_cuts([cut for cut in self._proven_cuts if cut not in master.cuts])

    def at_node(self, result: Result, cutoff: Cutoff) -> Result:
        """Cut a converged node of the tree, while rounds close a fair part of what is left."""
        tuning = self._options.tuning
        self._retire_idle(result.lp)
        for _ in range(tuning.rounds_per_node):
            before = result.lp.value
            if not self._add_round(result.lp, tuning.node_effort):
                break
            result = self._generation.run(result.restriction, cutoff=cutoff, effort=_MODEST)
            room = cutoff() - self._master.problem.cost_step - before
            if result.outcome is not Outcome.CONVERGED or result.lp.value - before < room / 4:
                break
        return result

    def _add_round(self, solution: Solution, effort: float) -> bool:
        """Add cuts that `solution` violates. At full effort, look harder before giving up."""
        engine = self._generation.engine
        if np.allclose(solution.weight, np.rint(solution.weight)):
            return False
        point = fractional(self._master.problem, solution)
        with engine.meter.timing("separation"):
            cuts = self._separation.cuts(point, effort)
            if not cuts and effort == 1 and self._separation.is_randomised:
                cuts = self._separation.cuts(point, self._options.tuning.last_effort)
        engine.work += rates.SEPARATION_COLUMN * effort * len(point.weight)
        self._generation.clock.check()
        if cuts := [cut for cut in cuts if cut not in self._master.cuts]:
            self._master.add_cuts(cuts)
            self.added += len(cuts)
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

    def _roll_back(self) -> None:
        """Return to the last cuts that were priced exactly, and add fewer from now on."""
        self._separation.hold_back([c for c in self._master.cuts if c not in self._proven_cuts])
        self.restore_root_cuts()
        self._generation.engine.meter.count("rollbacks")
