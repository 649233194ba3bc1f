"""Large-neighbourhood search: free some nurses or some days, and dive on what is freed."""

import math
from dataclasses import dataclass

import numpy as np
from jaxtyping import Bool, Float

from jaxnrp.master.centred import CentredMaster
from jaxnrp.master.generation import ColumnGeneration
from jaxnrp.master.problem import Columns
from jaxnrp.pricing.tables import schedule_costs
from jaxnrp.search.construction import construct
from jaxnrp.search.diving import dive
from jaxnrp.search.group import Incumbent
from jaxnrp.search.parts import Guide, Part, Schedules
from jaxnrp.search.skills import with_best_skills

_FIRST_SIZE = 200
_GROWTH = 1.12
_CARE_OF_WHOLE, _CARE_OF_PART = 8, 2
_DIVES_BEFORE_RESTART = 6  # the work of so many, with the current roster no better


@dataclass
class _Neighbourhood:
    """Frees about `size` nurse-days: some nurses over `days` days, or all of them over more."""

    days: int
    size: float
    work: float = 0.0
    successes: int = 1


class Improver:
    """Improves a current roster, which a fresh dive replaces whenever it has long stood still.

    A neighbourhood grows while its LP shows nothing to gain, and shrinks when dives miss the gain.
    """

    def __init__(
        self,
        generation: ColumnGeneration[CentredMaster],
        guide: Guide,
        incumbent: Incumbent,
        rng: np.random.Generator,
    ) -> None:
        self._generation, self._guide = generation, guide
        self._incumbent, self._rng = incumbent, rng
        nurses, days = len(generation.problem.twins), generation.problem.shape[1]
        self._whole = Part(generation, np.arange(nurses), np.zeros((nurses, days), np.int16))
        lengths = sorted({min(days, length) for length in (7, 14, 28, 56)})
        size = min(_FIRST_SIZE, nurses * days / 2)
        self._neighbourhoods = [_Neighbourhood(length, size) for length in lengths]
        self._current, self._cost = incumbent.best
        self.node: Guide | None = None  # the tree leaves its latest node here
        self._node_work = 0.0
        self._dive_is_due = False
        self._dive_work = nurses * days / 200
        self._best_cost = math.inf
        self._current_since = self._best_since = 0.0

    @property
    def work(self) -> float:
        return self._generation.work

    @property
    def promise(self) -> float:
        """From 1 down to a tenth, as the search goes on without a better roster."""
        fruitless = self.work - self._best_since
        return max(1 / (1 + fruitless / (8 * self._dive_work + 0.1)), 0.1)

    def follow(self, guide: Guide) -> None:
        """Take up a converged root. Any thread may call this."""
        self._guide, self._dive_is_due = guide, True

    def step(self) -> None:
        self._generation.clock.check()
        self._generation.centre, before = self._guide.centre, self.work
        if self._incumbent.cost < self._best_cost:
            self._best_cost, self._best_since = self._incumbent.cost, before
            self._take(self._incumbent.best[0])
        stuck_for = (before - self._current_since) / self._dive_work
        if self._current is None or self._dive_is_due or stuck_for > _DIVES_BEFORE_RESTART:
            self._dive_is_due = False
            self._restart(keep_current=stuck_for <= _DIVES_BEFORE_RESTART)
            self._dive_work, self._current_since = self.work - before + 0.01, self.work
        elif self.node and stuck_for > 1 and self._node_work < 0.5 * before:
            node, self.node = self.node, None
            cutoff = self._cost + self._generation.problem.cost_step
            self._take(self._dive(node, cutoff))
            self._node_work += self.work - before
        else:
            kind = min(self._neighbourhoods, key=lambda kind: kind.work / kind.successes)
            self._search(kind)
            kind.work += self.work - before

    def _dive(self, guide: Guide, cutoff: float) -> Schedules | None:
        whole, self._generation.centre = self._whole, guide.centre
        everyone = np.ones(len(whole.owners), bool)
        part = whole.narrowed(everyone, whole.schedules, guide.banned, guide.columns)
        return dive(part, cutoff, _CARE_OF_WHOLE, self._rng) if part.relax(cutoff) else None

    def _restart(self, keep_current: bool) -> None:
        """Dive from the root, and mend the result if it misses hard cover."""
        generation, problem = self._generation, self._generation.problem
        schedules = self._dive(self._guide, math.inf)
        if not keep_current:
            self._cost = math.inf
        if not self._take(schedules):
            mended = Incumbent(problem, generation.engine.tables)
            construct(problem, generation.engine, mended, self._rng, generation.clock, schedules)
            self._take(mended.schedules)
        if self._cost == math.inf:
            self._current, self._cost = self._incumbent.best

    def _search(self, kind: _Neighbourhood) -> None:
        problem, schedules, cost = self._generation.problem, self._current, self._cost
        nurses, days = schedules.shape
        count = int(np.clip(round(kind.size / kind.days), min(2, nurses), nurses))
        length = int(np.clip(round(kind.size / count), kind.days, days))
        first = int(np.clip(self._rng.integers(-length // 2, days - length // 2), 0, days - length))
        banned = np.zeros(problem.shape, bool)
        banned[problem.nurses] = schedules[..., None] != np.arange(problem.shape[2])
        banned[:, first : first + length] = False
        free, own = self._pick_nurses(count), Columns(np.arange(nurses), schedules)
        part = self._whole.narrowed(free, schedules, banned, own)
        part.generation.warm_up(steps=15, boldness=0.3)
        if not part.relax(cost):
            kind.size = min(kind.size * _GROWTH, nurses * days)
        else:
            # Rosters of equal cost are taken too, which lets the search cross plateaus.
            self._take(dive(part, cost + problem.cost_step, _CARE_OF_PART, self._rng))
            if self._cost < cost:
                kind.successes += 1
            else:
                kind.size = max(kind.size / _GROWTH**0.5, kind.days)

    def _pick_nurses(self, count: int) -> Bool[np.ndarray, " nurse"]:
        """At random, favouring those whose schedules the root's duals find dear."""
        regret = self._regret()
        chance = 1 + 2 * regret / max(regret.mean(), 1e-9)
        chosen = self._rng.choice(len(chance), count, replace=False, p=chance / chance.sum())
        return np.isin(np.arange(len(chance)), chosen)

    def _regret(self) -> Float[np.ndarray, " nurse"]:
        generation, bound, schedules = self._generation, self._guide.bound, self._current
        if bound is None:
            return np.zeros(len(schedules))
        duals = np.asarray(bound.request.prices.duals)
        reward = duals[np.arange(schedules.shape[1]), schedules].sum(axis=1)
        cost = schedule_costs(generation.engine.tables, generation.problem.nurses, schedules)
        return np.maximum(cost - (reward + bound.floors) / bound.request.scale, 0)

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
