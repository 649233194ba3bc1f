"""The cut loop: separate, add, price, and retire the cuts that have stopped working."""

import math
import os
from collections.abc import Callable

import numpy as np

from jaxnrp.master.generation import ColumnGeneration, Outcome
from jaxnrp.master.lp import TOLERANCE
from jaxnrp.proof.cut import Cut
from jaxnrp.search.separation import Separation, fractional

_IDLE_ROUNDS = int(os.environ.get("IR", 2))
_QUICK_EFFORT = int(os.environ.get("QE", 2))
_MAX_ROLLBACKS = 4


class CutLoop:
    """`value` is the highest converged LP, and `added` counts every cut that entered the master."""

    def __init__(self, generation: ColumnGeneration, separation: Separation) -> None:
        self.generation, self.separation = generation, separation
        self.value = -math.inf
        self.added = 0
        self._removal = separation.settings.cut_removal and not separation.paper
        self._idle: dict[Cut, int] = {}

    def run(
        self,
        cutoff: Callable[[], float] = lambda: math.inf,
        *,
        patience: float,
        least_gain: float,
        max_effort: int | None = None,
    ) -> Outcome:
        """Cut from a converged LP until `patience` rounds gain less than `least_gain` together.

        Pricing is exact only as often as keeps its share of the work even; the rounds between
        run on few labels. If exact pricing overflows, the rounds since the last are rolled back.
        """
        generation = self.generation
        self.value = max(self.value, generation.solution.value)
        proven_cuts, history = generation.master.cuts, [generation.solution.value]
        rollbacks, exact_due, outcome = 0, 0.0, Outcome.CONVERGED
        while True:
            stalled = (
                len(history) > patience and history[-1] - history[-1 - int(patience)] < least_gain
            )
            has_new = not stalled and self.add_round()
            if not has_new and outcome is Outcome.CONVERGED:
                return outcome
            outcome = generation.run(cutoff, effort=_QUICK_EFFORT) if has_new else outcome
            if outcome is Outcome.OVERFLOW and (generation.work >= exact_due or not has_new):
                before = generation.work
                outcome = generation.run(cutoff, effort=max_effort)
                exact_due = generation.work + (generation.work - before) * float(
                    os.environ.get("EX", 1)
                )
                if outcome is Outcome.OVERFLOW:
                    rollbacks += 1
                    outcome = self._roll_back(proven_cuts, cutoff)
                    if rollbacks == _MAX_ROLLBACKS or self.separation.paper:
                        return outcome
            if outcome in (Outcome.CUT_OFF, Outcome.INFEASIBLE):
                return outcome
            history.append(generation.solution.value)
            if os.environ.get("V"):
                s = generation.solution
                m = generation.engine.meter
                print(
                    f"{generation.clock.elapsed:.1f} n{len(generation.problem.twins)} r{len(history)} {outcome.name[:4]} {s.value:.3f} cuts {len(generation.master.cuts)} act {(s.duals.cut > 0).sum()} sig {s.duals.cut.sum():.1f} size {np.mean([c.size for c in generation.master.cuts]):.1f} it {generation.iterations} piv {generation.master.pivots} cap {generation.engine.largest}",
                    {k[:4]: round(v, 1) for k, v in m.seconds.items()},
                    flush=True,
                )
                generation.engine.largest = 0
            if outcome is Outcome.CONVERGED:
                self.value = max(self.value, generation.solution.value)
                proven_cuts = generation.master.cuts
                generation.on_iteration()
            self.retire_idle()

    def at_node(self, cutoff: Callable[[], float], outcome: Outcome) -> Outcome:
        """Cut at a node of the tree, for as long as rounds close a fair part of what is left."""
        generation = self.generation
        self.retire_idle()
        for _ in range(int(os.environ.get("NR", 3))):
            before = generation.solution.value
            if not self.add_round(effort=float(os.environ.get("NE", 0.3))):
                break
            outcome = generation.run(cutoff, effort=3)
            room = cutoff() - generation.problem.cost_step - before
            if outcome is not Outcome.CONVERGED or generation.solution.value - before < room / 4:
                break
        return outcome

    def add_round(self, effort: float = 1.0) -> bool:
        """Add cuts against the last LP solution, looking harder once if none is found."""
        generation = self.generation
        if np.allclose(generation.solution.weight, np.rint(generation.solution.weight)):
            return False
        point = fractional(generation.problem, generation.solution)
        with generation.engine.meter.timing("separation"):
            cuts = self.separation.cuts(point, effort)
            if not cuts and effort == 1 and not self.separation.paper:
                cuts = self.separation.cuts(point, effort=6)
        generation.clock.check()
        cuts = [cut for cut in cuts if cut not in generation.master.cuts]
        if cuts:
            generation.master.add_cuts(cuts)
            self.added += len(cuts)
        return bool(cuts)

    def retire_idle(self) -> None:
        """Send the cuts that have had no dual for some rounds to the pool."""
        solution, cuts = self.generation.solution, self.generation.master.cuts
        if not self._removal:
            return
        has_dual, is_slack = solution.duals.cut > 0, solution.cut_slack > TOLERANCE
        self._idle = {
            cut: 0 if busy else self._idle.get(cut, 0) + 1
            for cut, busy in zip(cuts, has_dual, strict=True)
        }
        idle = np.array([self._idle[cut] for cut in cuts], int)
        gone = (is_slack & (idle >= _IDLE_ROUNDS)) | (idle >= 4 * _IDLE_ROUNDS)
        self.separation.pool.keep([cut for cut, leaves in zip(cuts, gone, strict=True) if leaves])
        self.generation.master.remove_cuts(gone)

    def _roll_back(self, proven_cuts: list[Cut], cutoff: Callable[[], float]) -> Outcome:
        """Return to the cuts that exact pricing could handle, and take sparser ones from now on."""
        master = self.generation.master
        gone = np.array([cut not in proven_cuts for cut in master.cuts], bool)
        densest = max((cut.size for cut in master.cuts if cut not in proven_cuts), default=0)
        self.separation.max_size = max(min(densest, self.separation.max_size) // 2, 3)
        master.remove_cuts(gone)
        master.add_cuts([cut for cut in proven_cuts if cut not in master.cuts])
        self.generation.engine.meter.count("rollbacks")
        return self.generation.run(cutoff)
