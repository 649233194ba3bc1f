"""Large-neighbourhood search (LNS): free some nurses or some days, and dive on what is freed."""

from dataclasses import dataclass

import numpy as np
from jaxtyping import Bool, Float

from jaxnrp.colgen.bound import Bound
from jaxnrp.colgen.interface import WarmStart
from jaxnrp.heuristics.diving import dive
from jaxnrp.heuristics.subproblem import LnsSubproblem
from jaxnrp.heuristics.tuning import LnsTuning
from jaxnrp.master.interior_limits import MAX_ROWS
from jaxnrp.master.problem import Columns, Schedules
from jaxnrp.pricing.compile.tables import schedule_costs

_LENGTHS = (7, 14, 28, 56)  # days


@dataclass(kw_only=True)
class Neighbourhood:
    """Frees about `size` nurse-days: some nurses over `days` days, or all of them over more.

    It grows while its LP shows nothing to gain, and shrinks when dives miss the gain.
    """

    whole: LnsSubproblem
    tuning: LnsTuning
    days: int
    longest: int  # days whose LP is still affordable
    size: float
    work: float = 0.0
    successes: int = 1

    def search(
        self, schedules: Schedules, cost: float, root: WarmStart, rng: np.random.Generator
    ) -> Schedules | None:
        """Schedules that, with luck, cost no more than the given ones; then call `record`."""
        problem = self.whole.problem
        tuning = self.tuning
        nurses, days = schedules.shape
        count = int(np.clip(round(self.size / self.days), min(2, nurses), nurses))
        length = int(np.clip(round(self.size / count), self.days, self.longest))
        first = int(np.clip(rng.integers(-length // 2, days - length // 2), 0, days - length))
        banned = np.zeros(problem.shape, bool)
        banned[problem.nurses] = schedules[..., None] != np.arange(problem.shape[2])
        banned[:, first : first + length] = False
        free = _pick_nurses(count, _regret(self.whole, schedules, root.bound), rng)

        subproblem, restriction, warm_start = self.whole.narrowed(
            free, schedules, banned, WarmStart(root.centre, Columns.of_roster(schedules))
        )
        if problem.has_two_scales:
            relaxed = subproblem.relax(restriction, warm_start, cost)
        else:
            subproblem.generation.ascend(
                restriction,
                warm_start,
                steps=tuning.ascent_steps,
                step_size=tuning.ascent_step_size,
            )
            relaxed = subproblem.relax(restriction, None, cost)
        if relaxed is None:
            self.size = min(self.size * tuning.growth, nurses * self.longest)
            return None
        # Rosters of equal cost are taken too, which lets the search cross plateaus.
        return dive(relaxed, cost + problem.cost_step, tuning.effort, rng)

    def record(self, improved: bool) -> None:
        if improved:
            self.successes += 1
        else:
            self.size = max(self.size / self.tuning.growth**0.5, self.days)


def neighbourhoods(whole: LnsSubproblem, tuning: LnsTuning) -> list[Neighbourhood]:
    """One for each length of window, as far as their LPs are affordable."""
    nurses, days = whole.schedules.shape
    affordable = max(MAX_ROWS * days // max(whole.problem.row_count, 1), 1)
    longest = min(days, affordable, 2 * _LENGTHS[-1])
    size = min(tuning.first_size, nurses * days / 2)
    return [
        Neighbourhood(whole=whole, tuning=tuning, days=length, longest=longest, size=size)
        for length in sorted({min(longest, length) for length in _LENGTHS})
    ]


def _pick_nurses(
    count: int, regret: Float[np.ndarray, " nurse"], rng: np.random.Generator
) -> Bool[np.ndarray, " nurse"]:
    """At random, favouring those with more regret."""
    chance = 1 + 2 * regret / max(regret.mean(), 1e-9)
    chosen = rng.choice(len(chance), count, replace=False, p=chance / chance.sum())
    return np.isin(np.arange(len(chance)), chosen)


def _regret(
    whole: LnsSubproblem, schedules: Schedules, bound: Bound | None
) -> Float[np.ndarray, " nurse"]:
    """How much dearer each schedule is than the nurse's best, at the duals of `bound`."""
    if bound is None:
        return np.zeros(len(schedules))
    reward = whole.problem.coefficients(Columns.of_roster(schedules)) @ bound.row_duals
    cost = schedule_costs(whole.generation.engine.tables, whole.problem.nurses, schedules)
    return np.maximum(cost - (reward + bound.subproblem_bounds) / bound.scale, 0)
