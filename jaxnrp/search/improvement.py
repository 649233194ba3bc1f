"""Large-neighbourhood search: free some nurses or some days, and dive on what is freed."""

import math
import os
from dataclasses import dataclass

import numpy as np
from jaxtyping import Bool, Float

from jaxnrp.master.generation import ColumnGeneration
from jaxnrp.master.problem import Columns
from jaxnrp.pricing.tables import schedule_costs
from jaxnrp.search.diving import Part, dive, relax
from jaxnrp.search.group import Incumbent

E = lambda k, d: float(os.environ.get(k, d))
_RESIZE = 1.12


@dataclass
class _Neighbourhood:
    """Frees `size` nurse-days: a block of nurses over at most `longest` consecutive days."""

    longest: int
    size: float
    work: float = 0.0
    reward: float = 1.0


class Improver:
    """Starts from `guide`, whose duals and columns come from the root."""

    def __init__(
        self, guide: ColumnGeneration, incumbent: Incumbent, skills: int, rng: np.random.Generator
    ) -> None:
        self.guide, self._incumbent, self._skills, self._rng = guide, incumbent, skills, rng
        nurses, days = len(guide.problem.twins), guide.problem.shape[1]
        lengths = sorted({min(days, length) for length in (7, 14, 28, days if days <= 60 else 28)})
        self._neighbourhoods = [_Neighbourhood(n, min(200, nurses * days / 2)) for n in lengths]
        self._current: np.ndarray | None = None
        self._current_cost = math.inf
        self.fruitless = 0.0  # work since the last better roster
        self.work = 0.0
        self._guide, self._dive_work = guide, 1.0

    @property
    def _whole(self) -> Part:
        nurses, days = len(self.guide.problem.twins), self.guide.problem.shape[1]
        return Part(self._guide, np.arange(nurses), np.zeros((nurses, days), np.int16))

    @property
    def promise(self) -> float:
        """From 1 down, as the search goes on without finding anything."""
        return max(1 / (1 + self.fruitless / (E("FR", 8) * self._dive_work + 0.1)), 0.1)

    @property
    def is_exhausted(self) -> bool:
        return self.promise < 0.15

    def dive_from_root(self, pace: float) -> None:
        guide, whole = self._guide, self._whole
        before = guide.engine.work
        everyone = np.ones(len(whole.owners), bool)
        banned = guide.master.restriction.banned
        part = whole.narrowed(everyone, whole.schedules, banned, guide.master.columns)
        if relax(part, math.inf):
            self._take(dive(part, math.inf, pace, self._skills, self._rng))
        self._dive_work = guide.engine.work - before

    def step(self) -> None:
        self._guide = self.guide
        before = self._guide.engine.work
        cost = self._incumbent.cost
        if self._incumbent.schedules is None:
            self.dive_from_root(pace=0.1)
        else:
            kind = min(self._neighbourhoods, key=lambda kind: kind.work / kind.reward)
            self._search(kind)
            kind.work += self._guide.engine.work - before
            kind.reward += self._incumbent.cost < cost
        spent = self._guide.engine.work - before
        self.work += spent
        self.fruitless = 0 if self._incumbent.cost < cost else self.fruitless + spent

    def _search(self, kind: _Neighbourhood) -> None:
        problem, step = self._guide.problem, self._guide.problem.cost_step
        if self._incumbent.cost < self._current_cost:
            self._current = self._incumbent.schedules
            self._current_cost = self._incumbent.price(self._current)
        schedules, cost = self._current, self._current_cost
        nurses, days = schedules.shape
        count = int(np.clip(round(kind.size / kind.longest), min(2, nurses), nurses))
        length = int(np.clip(round(kind.size / count), kind.longest, days))
        first = int(np.clip(self._rng.integers(-length // 2, days - length // 2), 0, days - length))
        free = self._pick_nurses(schedules, count)

        banned = np.zeros(problem.shape, bool)
        banned[problem.nurses] = schedules[..., None] != np.arange(problem.shape[2])
        banned[:, first : first + length] = False
        part = self._whole.narrowed(free, schedules, banned, Columns(np.arange(nurses), schedules))
        t = self._guide.clock.elapsed
        part.generation.warm_up(int(E("LS", 15)), rate=E("LRR", 0.3))
        if not relax(part, cost):
            kind.size = min(kind.size * _RESIZE, nurses * days)
            result = "flat"
        else:
            lp = part.generation.solution.value + part.offset
            # Rosters of equal cost are taken too, which lets the search cross plateaus.
            found = dive(part, cost + step * E("PL", 1), E("PACE", 0.15), self._skills, self._rng)
            self._take(found)
            if self._current_cost >= cost:
                kind.size = max(kind.size / _RESIZE ** E("SH", 0.5), kind.longest)
            result = f"lp {lp:.1f} -> {None if found is None else self._incumbent.price(found)}"
        if os.environ.get("VL"):
            print(
                f"{self._guide.clock.elapsed:.1f} n{nurses} {count}x{length} {self._guide.clock.elapsed - t:.2f}s cost {cost} {result}",
                flush=True,
            )

    def _pick_nurses(self, schedules: np.ndarray, count: int) -> Bool[np.ndarray, " nurse"]:
        """At random, favouring those whose schedules the root's duals find dear."""
        regret = self._regret(schedules)
        chance = 1 + E("RG", 2) * regret / max(regret.mean(), 1e-9)
        chosen = self._rng.choice(len(chance), count, replace=False, p=chance / chance.sum())
        return np.isin(np.arange(len(chance)), chosen)

    def _regret(self, schedules: np.ndarray) -> Float[np.ndarray, " nurse"]:
        guide, problem = self._guide, self._guide.problem
        if guide.bound is None:
            return np.zeros(len(schedules))
        scale, duals = guide.bound.request.scale, guide.bound.request.prices.duals
        reward = np.asarray(duals)[np.arange(schedules.shape[1]), schedules].sum(axis=1)
        cost = schedule_costs(guide.engine.tables, problem.nurses, schedules)
        return np.maximum(cost - (reward + guide.bound.floors) / scale, 0)

    def _take(self, schedules: np.ndarray | None) -> None:
        cost = math.inf if schedules is None else self._incumbent.price(schedules)
        if schedules is not None and cost <= self._current_cost and cost < math.inf:
            self._current, self._current_cost = schedules, cost
            self._incumbent.offer(schedules)
