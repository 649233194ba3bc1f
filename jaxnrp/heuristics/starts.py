"""Fresh rosters: by a dive, or by the augmented Lagrangian heuristic, whichever does better."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool

from jaxnrp.colgen.generation import ColumnGeneration
from jaxnrp.colgen.interface import WarmStart
from jaxnrp.heuristics.augmented_lagrangian import AugmentedLagrangian
from jaxnrp.heuristics.construction import construct
from jaxnrp.heuristics.diving import dive, planned_work
from jaxnrp.heuristics.local_search.annealing import Annealer
from jaxnrp.heuristics.skills import with_best_skills
from jaxnrp.heuristics.subproblem import LnsSubproblem
from jaxnrp.heuristics.tuning import HeuristicsTuning
from jaxnrp.master.incumbent import Incumbent
from jaxnrp.master.interior_limits import is_quick
from jaxnrp.master.problem import Schedules


class Guide(NamedTuple):
    """The root, or a node of the tree, as it stood at some moment."""

    warm_start: WarmStart
    banned: Bool[np.ndarray, "ward_nurse day choice"]

    @staticmethod
    def of(generation: ColumnGeneration) -> "Guide":
        return Guide(generation.warm_start(), generation.master.restriction.banned)


@dataclass
class _Record:
    """The work spent on one kind of start, and the best cost that it gave."""

    work: float = 0.0
    best: float = math.inf


class Starts:
    """Makes rosters from the root or a node. The kind with the better one gets most of the work.

    The `annealer` repairs and polishes each. Better ones are offered to `incumbent` on the way.
    """

    def __init__(
        self,
        whole: LnsSubproblem,
        incumbent: Incumbent,
        rng: np.random.Generator,
        tuning: HeuristicsTuning,
        annealer: Annealer | None,
    ) -> None:
        generation = whole.generation
        problem = whole.problem
        self._whole = whole
        self._generation = generation
        self._incumbent = incumbent
        self._rng = rng
        self._tuning = tuning
        self._annealer = annealer
        lagrangian = partial(AugmentedLagrangian, problem, generation.engine, generation.clock, rng)
        slowing = tuning.augmented_lagrangian
        steady = replace(
            slowing, first_growth=slowing.node_growth, least_growth=slowing.node_growth
        )
        self._lagrangian = lagrangian(slowing)
        self._node_lagrangian = lagrangian(steady)
        self._dives = _Record()
        self._lagrangian_runs = _Record()
        self._dive_work = math.inf
        if is_quick(problem):
            self._dive_work = planned_work(problem, tuning.diving, tuning.portfolio.dive_effort)
        # Rounding an LP gives away much where the weights have two scales.
        self.dives_first = (
            self._dive_work <= tuning.portfolio.compile_work and not problem.has_two_scales
        )

    @property
    def work(self) -> float:
        """Of all that has used this column generation and this annealer."""
        return self._generation.work + (self._annealer.walker.work if self._annealer else 0)

    @property
    def is_hurried(self) -> bool:
        return self._lagrangian.is_hurried

    @property
    def dives_lead(self) -> bool:
        return self._dives.best <= self._lagrangian_runs.best

    @property
    def is_dive_due(self) -> bool:
        """Whether dives have had less than their share, counting the one to come."""
        tuning = self._tuning.portfolio
        dives = self._dives
        others = self._lagrangian_runs
        if not dives.work and self.dives_first:
            return True
        lead = np.sign(others.best - dives.best) if max(dives.best, others.best) < math.inf else 0
        allowed = tuning.leaders_share**lead * (others.work + tuning.compile_work)
        return others.work > 0 and dives.work + self._dive_work <= allowed

    def by_dive(self, root: Guide) -> Schedules | None:
        return self._mended(self._dive(root, math.inf), self._dives)

    def by_lagrangian(self, root: Guide, current: Schedules | None) -> Schedules | None:
        before = self.work
        best = self._new_incumbent()
        last = self._construct(best) if current is None else current
        if last is not None:
            last = self._settled(self._lagrangian.run(last, root.warm_start.centre), best)
        self._lagrangian_runs.work += self.work - before
        return self._mended(last, self._lagrangian_runs)

    def from_node(self, node: Guide, cutoff: float) -> Schedules | None:
        """A start under the bans of a node, in which the tree has made the hardest decisions."""
        if self.dives_lead and self.is_dive_due:
            return self._polished(self._dive(node, cutoff))
        centre, columns, _ = node.warm_start
        assert columns is not None
        owners, first = np.unique(columns.owner, return_index=True)
        if len(owners) < len(self._whole.owners):
            return None
        sweeps = self._node_lagrangian.run(columns.schedule[first], centre, node.banned)
        return self._polished(self._settled(sweeps, self._new_incumbent()))

    def reskilled(self, schedules: Schedules) -> Schedules:
        """With the best skills, unless side rows, which that choice does not see, suffer more."""
        reskilled = with_best_skills(self._whole.problem, self._generation.engine.tables, schedules)
        return min(reskilled, schedules, key=self._incumbent.cost_of)

    def _dive(self, guide: Guide, cutoff: float) -> Schedules | None:
        before = self.work
        everyone = np.ones(len(self._whole.owners), bool)
        subproblem, restriction, warm_start = self._whole.narrowed(
            everyone, self._whole.schedules, guide.banned, guide.warm_start
        )
        relaxed = subproblem.relax(restriction, warm_start, cutoff)
        effort = self._tuning.portfolio.dive_effort
        schedules = dive(relaxed, cutoff, effort, self._rng) if relaxed else None
        self._dives.work += self.work - before
        return schedules

    def _settled(self, sweeps: Iterator[Schedules], best: Incumbent) -> Schedules:
        """The best roster of a run of the augmented Lagrangian, or else its last schedules."""
        for schedules in sweeps:
            if best.offer(schedules):
                self._incumbent.offer(schedules)
        return schedules if best.schedules is None else self._lagrangian.polish(best.schedules)

    def _mended(self, schedules: Schedules | None, record: _Record) -> Schedules | None:
        """A roster from schedules that may break hard rows, if one can be had."""
        best = self._new_incumbent()
        if (polished := self._polished(schedules)) is not None:
            best.offer(self.reskilled(polished))
        if best.schedules is None:
            self._construct(best, schedules)
        record.best = min(record.best, best.cost)
        return best.schedules

    def _polished(self, schedules: Schedules | None) -> Schedules | None:
        if schedules is None or self._annealer is None:
            return schedules
        # A dive leaves the skills open, and a repair of those would undo its work.
        schedules = self.reskilled(schedules)
        best = self._new_incumbent()
        for found in (schedules, *self._annealer.polish(schedules)):
            if found is not None:
                best.offer(found)
        return best.schedules

    def _new_incumbent(self) -> Incumbent:
        return Incumbent(self._whole.problem, self._generation.engine.tables)

    def _construct(self, incumbent: Incumbent, start: Schedules | None = None) -> Schedules | None:
        engine = self._generation.engine
        clock = self._generation.clock
        tuning = self._tuning.construction
        return construct(self._whole.problem, engine, incumbent, self._rng, clock, tuning, start)
