"""Which heuristic runs next: a neighbourhood of the current roster, or a fresh start."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool

from jaxnrp.colgen.bound import Bound
from jaxnrp.colgen.generation import ColumnGeneration
from jaxnrp.colgen.interface import WarmStart
from jaxnrp.heuristics.augmented_lagrangian import AugmentedLagrangian
from jaxnrp.heuristics.construction import construct
from jaxnrp.heuristics.diving import dive, planned_work
from jaxnrp.heuristics.lns import neighbourhoods
from jaxnrp.heuristics.local_search.annealing import Annealer
from jaxnrp.heuristics.skills import with_best_skills
from jaxnrp.heuristics.subproblem import LnsSubproblem
from jaxnrp.heuristics.tuning import HeuristicsTuning
from jaxnrp.master.incumbent import Incumbent
from jaxnrp.master.interior_master import InteriorMaster, is_quick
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


class Portfolio:
    """Improves a current roster by LNS. A fresh start replaces it once it has long stood still.

    A start is a dive or a run of the augmented Lagrangian heuristic. The two compete, and the one
    with the better roster gets most of the work. The `annealer` repairs and polishes each start.
    """

    def __init__(
        self,
        generation: ColumnGeneration[InteriorMaster],
        incumbent: Incumbent,
        rng: np.random.Generator,
        tuning: HeuristicsTuning,
        annealer: Annealer | None = None,
    ) -> None:
        problem = generation.problem
        self._generation = generation
        self._problem = problem
        self._incumbent = incumbent
        self._annealer = annealer
        self._rng = rng
        self._tuning = tuning
        self._whole = LnsSubproblem.whole(generation, tuning.diving)
        self._neighbourhoods = neighbourhoods(self._whole, tuning.lns)
        self._lagrangian = AugmentedLagrangian(
            problem, generation.engine, generation.clock, rng, tuning.augmented_lagrangian
        )
        self._dive_work = math.inf
        if is_quick(problem):
            self._dive_work = planned_work(problem, tuning.diving, tuning.portfolio.dive_effort)
        # Rounding an LP gives away much where the weights have two scales.
        self.needs_root = (
            self._dive_work <= tuning.portfolio.compile_work and not problem.has_two_scales
        )

        self._root = Guide.of(generation)
        self._root_has_ended = False
        self._has_started_from_root = False  # from its final duals
        self._node: Guide | None = None
        self._dives = _Record()
        self._lagrangian_runs = _Record(work=tuning.portfolio.compile_work)
        self._node_work = 0.0

        self._current, self._cost = incumbent.best
        self._current_since = 0.0
        self._best_cost = math.inf
        self._best_since = 0.0
        self._start_is_due = not self.needs_root
        self._start_work = self._whole.schedules.size / 200  # a guess, until a start has run
        self._patience = tuning.portfolio.patience_after_dive

    @property
    def work(self) -> float:
        return self._generation.work + (self._annealer.walker.work if self._annealer else 0)

    @property
    def priority(self) -> float:
        """From 1 down to a tenth, as the search goes on without a better roster."""
        fruitless = self.work - self._best_since
        return max(1 / (1 + fruitless / (8 * self._start_work + 0.1)), 0.1)

    @property
    def is_exhausted(self) -> bool:
        return self.priority < self._tuning.portfolio.last_priority

    @property
    def has_had_its_trial(self) -> bool:
        return self._has_started_from_root or self.work >= self._tuning.portfolio.trial_work

    def follow_root(self, root: Guide, *, is_final: bool) -> None:
        """Take up the root's duals and columns. Any thread may call this."""
        self._root = root
        self._root_has_ended = is_final
        self._start_is_due |= is_final or not self.needs_root

    def follow_bound(self, bound: Bound) -> None:
        """Take up the duals of the root's best bound so far."""
        centre = bound.row_duals / bound.scale
        self._root = self._root._replace(warm_start=WarmStart(centre, bound=bound))

    def follow_node(self, node: Guide) -> None:
        """Take note of the tree's latest node, to dive from. Any thread may call this."""
        self._node = node

    def step(self) -> None:
        """Run one heuristic once."""
        self._generation.clock.check()
        before = self.work
        if self._incumbent.cost < self._best_cost:
            self._best_cost = self._incumbent.cost
            self._best_since = before
            self._take(self._incumbent.best[0])
        stuck_for = (before - self._current_since) / self._start_work
        is_stuck = stuck_for > self._patience
        is_hurried = self._lagrangian.is_hurried
        if self._current is None or self._start_is_due or is_stuck or is_hurried:
            self._start_is_due = False
            is_from_root = self._root_has_ended
            self._restart(keep_current=not is_stuck)
            self._has_started_from_root = is_from_root
            self._start_work = self.work - before + 0.01
            self._current_since = self.work
        elif self._node and stuck_for > 1 and self._node_work < 0.5 * before and self._may_dive():
            node = self._node
            self._node = None
            self._take(self._polished(self._dive(node, self._cost + self._problem.cost_step)))
            self._node_work += self.work - before
        else:
            self._search_neighbourhood(self._current)

    def _search_neighbourhood(self, current: Schedules) -> None:
        """The one that has needed the least work for each success."""
        chosen = min(self._neighbourhoods, key=lambda kind: kind.work / kind.successes)
        before = self.work
        cost = self._cost
        found = chosen.search(current, cost, self._root.warm_start, self._rng)
        if found is not None:
            self._take(found)
            chosen.record(improved=self._cost < cost)
        chosen.work += self.work - before

    def _restart(self, keep_current: bool) -> None:
        """Start from the root's duals, and mend the result if it breaks a hard row."""
        tuning = self._tuning.portfolio
        record = self._dives if self._may_dive() else self._lagrangian_runs
        is_dive = record is self._dives
        schedules = self._dive(self._root, math.inf) if is_dive else self._run_lagrangian()
        if not keep_current:
            self._cost = math.inf
        if (cost := self._take(self._polished(schedules))) == math.inf:
            mended = self._new_incumbent()
            self._construct(mended, schedules)
            cost = self._take(mended.schedules)
        record.best = min(record.best, cost)
        self._patience = tuning.patience_after_augmented_lagrangian
        if is_dive and self._dives.best <= self._lagrangian_runs.best:
            self._patience = tuning.patience_after_dive
        if self._cost == math.inf:
            self._current, self._cost = self._incumbent.best

    def _may_dive(self) -> bool:
        """Whether dives have had less than their share, counting the one to come."""
        dives = self._dives
        others = self._lagrangian_runs
        if self.needs_root and not dives.work:
            return self._root_has_ended
        lead = np.sign(others.best - dives.best) if max(dives.best, others.best) < math.inf else 0
        share = self._tuning.portfolio.leaders_share**lead
        is_due = dives.work + self._dive_work <= share * others.work
        return is_due and self._root_has_ended and others.work > self._tuning.portfolio.compile_work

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

    def _run_lagrangian(self) -> Schedules | None:
        """The best roster on the way, or else the last schedules."""
        before = self.work
        best = self._new_incumbent()
        last = self._construct(best) if self._current is None else self._current
        if last is not None:
            for schedules in self._lagrangian.run(last, self._root.warm_start.centre):
                if best.offer(schedules):
                    self._incumbent.offer(schedules)
            last = schedules if best.schedules is None else self._lagrangian.polish(best.schedules)
        self._lagrangian_runs.work += self.work - before
        return last

    def _polished(self, schedules: Schedules | None) -> Schedules | None:
        if schedules is None or self._annealer is None:
            return schedules
        # A dive leaves the skills open, and a repair of those would undo its work.
        schedules = self._reskilled(schedules)
        best = self._new_incumbent()
        for found in (schedules, *self._annealer.polish(schedules)):
            if found is not None:
                best.offer(found)
        return best.schedules

    def _reskilled(self, schedules: Schedules) -> Schedules:
        """The choice of skills does not see side rows, and so may make a roster worse."""
        reskilled = with_best_skills(self._problem, self._generation.engine.tables, schedules)
        return min(reskilled, schedules, key=self._incumbent.cost_of)

    def _new_incumbent(self) -> Incumbent:
        return Incumbent(self._problem, self._generation.engine.tables)

    def _construct(self, incumbent: Incumbent, start: Schedules | None = None) -> Schedules | None:
        engine = self._generation.engine
        clock = self._generation.clock
        tuning = self._tuning.construction
        return construct(self._problem, engine, incumbent, self._rng, clock, tuning, start)

    def _take(self, schedules: Schedules | None) -> float:
        """Move to these schedules unless they are worse. Their cost, or infinity if infeasible."""
        if schedules is None:
            return math.inf
        schedules = self._reskilled(schedules)
        cost = self._incumbent.cost_of(schedules)
        if cost < self._cost:
            self._current_since = self.work
        if cost <= self._cost and cost < math.inf:
            self._current = schedules
            self._cost = cost
            self._incumbent.offer(schedules)
        return cost
