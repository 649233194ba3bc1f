"""Which heuristic runs next: a neighbourhood of the current roster, or a fresh start."""

import math

import numpy as np

from jaxnrp.colgen.bound import Bound
from jaxnrp.colgen.generation import ColumnGeneration
from jaxnrp.colgen.interface import WarmStart
from jaxnrp.heuristics.lns import neighbourhoods
from jaxnrp.heuristics.local_search.annealing import Annealer
from jaxnrp.heuristics.starts import Guide, Starts
from jaxnrp.heuristics.subproblem import LnsSubproblem
from jaxnrp.heuristics.tuning import HeuristicsTuning
from jaxnrp.master.incumbent import Incumbent
from jaxnrp.master.interior_master import InteriorMaster
from jaxnrp.master.problem import Schedules


class Portfolio:
    """Improves a current roster by LNS. A fresh start replaces it once it has long stood still."""

    def __init__(
        self,
        generation: ColumnGeneration[InteriorMaster],
        incumbent: Incumbent,
        rng: np.random.Generator,
        tuning: HeuristicsTuning,
        annealer: Annealer | None = None,
    ) -> None:
        whole = LnsSubproblem.whole(generation, tuning.diving)
        self._generation = generation
        self._incumbent = incumbent
        self._rng = rng
        self._tuning = tuning
        self._neighbourhoods = neighbourhoods(whole, tuning.lns)
        self._starts = Starts(whole, incumbent, rng, tuning, annealer)

        self._root = Guide.of(generation)
        self._root_has_ended = False
        self._has_started_from_root = False  # from its final duals
        self._node: Guide | None = None
        self._node_work = 0.0

        self._current, self._cost = incumbent.best
        self._current_since = 0.0
        self._best_cost = math.inf
        self._best_since = 0.0
        self._start_is_due = not self.needs_root
        self._start_work = whole.schedules.size / 200  # a guess, until a start has run
        self._patience = tuning.portfolio.patience_after_dive

    @property
    def needs_root(self) -> bool:
        """Whether its first start is a dive. The augmented Lagrangian heuristic needs no duals."""
        return self._starts.dives_first

    @property
    def work(self) -> float:
        return self._starts.work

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
        """Take note of the tree's latest node, to start from. Any thread may call this."""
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
        node_share = self._tuning.portfolio.node_share
        node_is_due = (is_stuck or stuck_for > 1) and self._node_work < node_share * before
        is_urgent = self._start_is_due or self._starts.is_hurried
        if self._node and node_is_due and not is_urgent:
            node = self._node
            self._node = None
            cutoff = self._cost + self._generation.problem.cost_step
            self._take(self._starts.from_node(node, cutoff))
            self._node_work += self.work - before
        elif self._current is None or is_urgent or is_stuck:
            self._start_is_due = False
            is_from_root = self._root_has_ended
            self._restart(keep_current=not is_stuck)
            self._has_started_from_root = is_from_root
            self._start_work = self.work - before + 0.01
            self._current_since = self.work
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
        tuning = self._tuning.portfolio
        starts = self._starts
        is_dive = self._may_dive()
        found = (
            starts.by_dive(self._root)
            if is_dive
            else starts.by_lagrangian(self._root, self._current)
        )
        if not keep_current:
            self._cost = math.inf
        self._take(found)
        self._patience = tuning.patience_after_augmented_lagrangian
        if is_dive and starts.dives_lead:
            self._patience = tuning.patience_after_dive
        if self._cost == math.inf:
            self._current, self._cost = self._incumbent.best

    def _may_dive(self) -> bool:
        return self._root_has_ended and self._starts.is_dive_due

    def _take(self, schedules: Schedules | None) -> None:
        """Move to these schedules, unless they are worse or infeasible."""
        if schedules is None:
            return
        schedules = self._starts.reskilled(schedules)
        cost = self._incumbent.cost_of(schedules)
        if cost < self._cost:
            self._current_since = self.work
        if cost <= self._cost and cost < math.inf:
            self._current = schedules
            self._cost = cost
            self._incumbent.offer(schedules)
