"""Which heuristic runs next: a neighbourhood of the current roster, or a fresh start."""

import math

import numpy as np

from jaxnrp.master.centred import CentredMaster, is_quick
from jaxnrp.master.generation import ColumnGeneration
from jaxnrp.search.construction import construct
from jaxnrp.search.diving import dive, dive_budget
from jaxnrp.search.group import Incumbent
from jaxnrp.search.negotiation import Negotiator
from jaxnrp.search.neighbourhoods import neighbourhoods
from jaxnrp.search.parts import Guide, Part, Schedules
from jaxnrp.search.skills import with_best_skills

_CARE = 8
# A roster is given up once it has stood still for so many times the work that made it.
_PATIENCE_AFTER_DIVE, _PATIENCE_AFTER_NEGOTIATION = 6, 0.3
_DIVES_SHARE = 0.2  # of the work, where negotiation is the better start


class Improver:
    """Improves a current roster, which a fresh start replaces whenever it has long stood still.

    A start is a dive. It is mostly a negotiation if dives are too dear, or the weights have two
    scales, where rounding an LP gives away too much.
    """

    def __init__(
        self,
        generation: ColumnGeneration[CentredMaster],
        incumbent: Incumbent,
        rng: np.random.Generator,
    ) -> None:
        self._generation, self._guide = generation, Guide.of(generation)
        self._incumbent, self._rng = incumbent, rng
        problem = generation.problem
        nurses, days = len(problem.twins), problem.shape[1]
        self._whole = Part(generation, np.arange(nurses), np.zeros((nurses, days), np.int16))
        self._neighbourhoods = neighbourhoods(self._whole)
        self._can_dive = is_quick(problem)
        self.negotiates = problem.has_two_scales or not self._can_dive
        self._negotiator = Negotiator(problem, generation.engine, generation.clock, rng)
        self._from_root = False
        self._current, self._cost = incumbent.best
        self.node: Guide | None = None  # the tree leaves its latest node here
        self._node_work, self._dived = 0.0, dive_budget(self._whole, _CARE)
        self._start_is_due = self.negotiates
        self._start_work, self._patience = nurses * days / 200, float(_PATIENCE_AFTER_DIVE)
        self._best_cost = math.inf
        self._current_since = self._best_since = 0.0

    @property
    def work(self) -> float:
        return self._generation.work

    @property
    def promise(self) -> float:
        """From 1 down to a tenth, as the search goes on without a better roster."""
        fruitless = self.work - self._best_since
        return max(1 / (1 + fruitless / (8 * self._start_work + 0.1)), 0.1)

    def follow(self, guide: Guide, *, afresh: bool) -> None:
        """Take up the root's duals and columns. Any thread may call this."""
        self._guide = guide
        self._start_is_due |= afresh

    def step(self) -> None:
        self._generation.clock.check()
        self._generation.centre, before = self._guide.centre, self.work
        if self._incumbent.cost < self._best_cost:
            self._best_cost, self._best_since = self._incumbent.cost, before
            self._take(self._incumbent.best[0])
        stuck_for = (before - self._current_since) / self._start_work
        is_stuck = stuck_for > self._patience
        is_unguided = self.negotiates and self._guide.bound is None
        if self._current is None or self._start_is_due or is_stuck or is_unguided:
            self._start_is_due = False
            self._restart(keep_current=not is_stuck)
            self._start_work, self._current_since = self.work - before + 0.01, self.work
        elif self.node and stuck_for > 1 and self._node_work < 0.5 * before and self._may_dive():
            node, self.node = self.node, None
            self._take(self._dive(node, self._cost + self._generation.problem.cost_step))
            self._node_work += self.work - before
        else:
            kind, cost = min(self._neighbourhoods, key=lambda k: k.work / k.successes), self._cost
            found = kind.search(self._whole, self._current, cost, self._guide.bound, self._rng)
            if found is not None:
                self._take(found)
                kind.record(improved=self._cost < cost)
            kind.work += self.work - before

    def _may_dive(self) -> bool:
        share = _DIVES_SHARE * (3 if self._current is None else 1)
        is_due = self._dived < share * self.work and self._guide.bound is not None
        return not self.negotiates or (self._can_dive and is_due)

    def _dive(self, guide: Guide, cutoff: float) -> Schedules | None:
        whole, before, self._generation.centre = self._whole, self.work, guide.centre
        everyone = np.ones(len(whole.owners), bool)
        part = whole.narrowed(everyone, whole.schedules, guide.banned, guide.columns)
        schedules = dive(part, cutoff, _CARE, self._rng) if part.relax(cutoff) else None
        self._dived += self.work - before
        return schedules

    def _negotiate(self) -> Schedules | None:
        """The best roster on the way, or else the last schedules."""
        best, guide = (
            Incumbent(self._generation.problem, self._generation.engine.tables),
            self._guide,
        )
        start = self._construct(best) if self._current is None else self._current
        if start is None:
            return None
        # Either may be the better duals: the root's, or those that the last negotiation ended on.
        self._from_root = not self._from_root and self._can_dive and guide.bound is not None
        duals = guide.centre if self._from_root else None
        for schedules in self._negotiator.negotiate(start, duals):
            if best.offer(schedules):
                self._incumbent.offer(schedules)
        return schedules if best.schedules is None else self._negotiator.polish(best.schedules)

    def _construct(self, incumbent: Incumbent, start: Schedules | None = None) -> Schedules | None:
        generation = self._generation
        problem, engine = generation.problem, generation.engine
        return construct(problem, engine, incumbent, self._rng, generation.clock, start)

    def _restart(self, keep_current: bool) -> None:
        """Start from the root's duals, and mend the result if it misses hard cover."""
        if self._may_dive():
            schedules, self._patience = self._dive(self._guide, math.inf), _PATIENCE_AFTER_DIVE
        else:
            schedules, self._patience = self._negotiate(), _PATIENCE_AFTER_NEGOTIATION
        if not keep_current:
            self._cost = math.inf
        if not self._take(schedules):
            mended = Incumbent(self._generation.problem, self._generation.engine.tables)
            self._construct(mended, schedules)
            self._take(mended.schedules)
        if self._cost == math.inf:
            self._current, self._cost = self._incumbent.best

    def _take(self, schedules: Schedules | None) -> bool:
        """Move to these schedules unless they are worse, and tell whether they are feasible."""
        if schedules is None:
            return False
        generation = self._generation
        schedules = with_best_skills(generation.problem, generation.engine.tables, schedules)
        if (cost := self._incumbent.price(schedules)) == math.inf:
            return False
        if cost < self._cost:
            self._current_since = self.work
        if cost <= self._cost:
            self._current, self._cost = schedules, cost
            self._incumbent.offer(schedules)
        return True
