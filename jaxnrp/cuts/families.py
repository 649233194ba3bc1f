"""Which separators each family of cuts runs."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from jaxnrp.cuts.fractional import Fractional
from jaxnrp.cuts.local_search import separate_by_local_search
from jaxnrp.cuts.mip import separate_rank_one, separate_zero_half_mip
from jaxnrp.cuts.options import SeparationOptions
from jaxnrp.cuts.parity import separate_zero_half
from jaxnrp.cuts.pool import CutPool
from jaxnrp.cuts.rows import most_violated
from jaxnrp.cuts.subset_row import separate_subset_rows
from jaxnrp.master.problem import Problem
from jaxnrp.master.solution import Solution
from jaxnrp.proof.cut import Cut
from jaxnrp.runtime.clock import Clock
from jaxnrp.runtime.meter import Meter

_CUTS_PER_ROUND = 20
_PAPER_CUTS_PER_ROUND = 5
_PAPER_MIP_SECONDS = 900.0


def fractional(problem: Problem, solution: Solution) -> Fractional:
    """The solution on the cover rows. Side rows are left out of all cuts."""
    return Fractional(
        cells=problem.cells,
        day=problem.day,
        minimum=problem.cover.minimum,
        target=problem.cover.target,
        shortfall=solution.shortfall[: len(problem.cells)],
        nurses=problem.nurses,
        copies=problem.copies,
        works=problem.works(solution.columns.schedule),
        owner=solution.columns.owner,
        weight=solution.weight,
    )


class Separation:
    """Finds one round's candidates, among new ones and those in the pool."""

    def __init__(
        self, options: SeparationOptions, rng: np.random.Generator, clock: Clock, meter: Meter
    ) -> None:
        self.options = options
        self.pool = CutPool(options.tuning)
        self._rng = rng
        self._clock = clock
        self._meter = meter
        self._max_cells = options.tuning.max_cells
        self._cuts_per_round = _CUTS_PER_ROUND

    @property
    def is_randomised(self) -> bool:
        return not self.options.paper and self.options.family != "src"

    @property
    def limit(self) -> int:
        """The most cuts to add in this round."""
        default = _PAPER_CUTS_PER_ROUND if self.options.paper else self._cuts_per_round
        return self.options.cuts_per_round or default

    def hold_back(self, excessive: list[Cut]) -> None:
        """After cuts that made labels explode, take fewer and sparser ones."""
        densest = max((cut.size for cut in excessive), default=0)
        self._max_cells = max(min(densest, self._max_cells) // 2, 3)
        self._cuts_per_round = max(self._cuts_per_round * 2 // 3, 2)

    def cuts(self, point: Fractional, effort: float = 1.0, own: Sequence[Cut] = ()) -> list[Cut]:
        """All that are violated, the best first. The caller's `own` may be of any size."""
        if self.options.paper:
            found = [*self._as_published(point), *own]
            return most_violated(point, found, len(found))
        found = [cut for cut in self._candidates(point, effort) if cut.size <= self._max_cells]
        return self.pool.ranked(point, [*found, *own], self._max_cells)

    def _as_published(self, point: Fractional) -> list[Cut]:
        options = self.options
        if options.family == "none":
            return []
        if options.family == "src":
            return self._subset_rows(point, self.limit)
        separate = separate_zero_half_mip
        if options.family == "cg":
            separate = partial(separate_rank_one, denominator=options.denominator or 4)
        seconds = min(options.time_limit or _PAPER_MIP_SECONDS, self._clock.remaining)
        stop = self._clock.is_over
        return separate(point, time_limit=seconds, limit=self.limit, stop=stop)

    def _candidates(self, point: Fractional, effort: float) -> list[Cut]:
        options = self.options
        tuning = options.tuning
        stop = self._clock.stop_after(options.time_limit)
        found = []
        if options.family in ("src", "auto"):
            found += self._subset_rows(point, tuning.candidates)
        if options.family in ("zero-half", "auto"):
            found += separate_zero_half(
                point,
                rng=self._rng,
                effort=round(tuning.parity_trials * effort),
                limit=tuning.candidates,
                stop=stop,
            )
        if options.family in ("cg", "auto"):
            found += separate_by_local_search(
                point,
                size=max(options.subset_size or 5, 3),
                denominator=options.denominator or 3,
                rng=self._rng,
                effort=round(tuning.local_search_trials * effort),
                limit=tuning.candidates,
                stop=stop,
            )
        return found

    def _subset_rows(self, point: Fractional, count: int) -> list[Cut]:
        """Under `auto`, larger subsets are the local search's: enumerating them takes too long."""
        options = self.options
        is_alone = options.family == "src"
        return separate_subset_rows(
            point,
            size=(is_alone and options.subset_size) or 3,
            denominator=(is_alone and options.denominator) or 2,
            skip_integral=options.skip_integral_subsets,
            skip_same_day=options.skip_same_day_subsets,
            skip_twins=options.skip_twin_rows,
            limit=count,
            stop=self._clock.stop_after(options.time_limit),
            meter=self._meter,
        )
