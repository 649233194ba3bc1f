"""Column generation, stabilised by a box around the best duals so far."""

import itertools
import math
import os
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np
from jaxtyping import Float

from jaxnrp.master.ascent import ascend
from jaxnrp.master.clock import Clock
from jaxnrp.master.highs import SolverFailure
from jaxnrp.master.lagrangian import Bound, Priced, Relaxation
from jaxnrp.master.lp import TOLERANCE, Duals, RestrictedMaster, Solution
from jaxnrp.master.problem import Columns, Problem, Restriction
from jaxnrp.pricing.engine import Engine
from jaxnrp.pricing.fixed_point import CEILING
from jaxnrp.pricing.tables import schedule_costs
from jaxnrp.proof.cut import Cut

_ASCENT_STEPS = int(os.environ.get("STEPS", 80))
_FIRST_WIDTH = float(os.environ.get("W0", 0.1))  # of a typical weight
_WIDENING = float(os.environ.get("WG", 2))
_FEASIBILITY_ITERATIONS = 100_000


class Outcome(Enum):
    CONVERGED = auto()  # the LP is optimal
    ROUNDED = auto()  # the LP is feasible, and going on would not raise the rounded bound
    CUT_OFF = auto()
    INFEASIBLE = auto()
    OVERFLOW = auto()  # no column was found, but labels were lost at the largest capacity


@dataclass(frozen=True)
class Devices:
    """Parts of column generation that can be switched off."""

    ascent: bool = True
    stabilisation: bool = True
    column_removal: bool = True


class ColumnGeneration:
    """`bound` is the best proven under the present restriction, `solution` the last LP's."""

    solution: Solution

    def __init__(self, problem: Problem, engine: Engine, clock: Clock, devices: Devices) -> None:
        self.problem, self.engine, self.clock, self.devices = problem, engine, clock, devices
        self.master = RestrictedMaster(problem, engine.meter, clock)
        self.bound: Bound | None = None
        self.on_iteration: Callable[[], None] = lambda: None
        self.centre = np.zeros(len(problem.day))
        self.cut_centre: dict[Cut, float] = {}
        self.iterations = 0

    @property
    def relaxation(self) -> Relaxation:
        master = self.master
        return Relaxation(
            self.problem, master.restriction, master.cuts, master.cut_rows, self.engine, self.clock
        )

    @property
    def work(self) -> float:
        """Roughly seconds spent, but counted, so that choices made on it can be repeated."""
        return self.engine.work

    def restrict(self, restriction: Restriction) -> None:
        self.master.restrict(restriction)
        self.bound = None

    def add(self, columns: Columns) -> int:
        nurses = self.problem.nurses[columns.owner]
        with self.engine.meter.timing("master"):
            cost = schedule_costs(self.engine.tables, nurses, columns.schedule)
            return self.master.add_columns(columns, cost)

    def warm_up(self, steps: int = _ASCENT_STEPS, rate: float = 1.0) -> None:
        if self.devices.ascent and len(self.centre):
            self.centre, columns = ascend(self.relaxation, self.centre, steps, rate, self._note)
            self.add(columns)

    def run(
        self,
        cutoff: Callable[[], float] = lambda: math.inf,
        *,
        tolerance: float = 0.0,
        good_enough: float = -math.inf,
        effort: int | None = None,
        patience: float = math.inf,
    ) -> Outcome:
        """Generate columns until the LP is solved or the rounded bound reaches `cutoff()`.

        `effort` limits how often label capacity may grow, for callers that need no proof.
        """
        if (self.master.restriction.least > self.master.restriction.most).any():
            return Outcome.INFEASIBLE
        if failure := self._give_all_a_column():
            return failure
        problem, has_solution = self.problem, False
        heaviest = max(problem.typical_weight, problem.cells.under_weight.max(initial=0))
        width = float(os.environ.get("W1", _FIRST_WIDTH)) * problem.typical_weight
        width = width if self.devices.stabilisation else 30 * heaviest
        for iteration in itertools.count(1):
            if iteration > 8 * patience:
                break
            cut_centre = np.array([self.cut_centre.get(cut, 0) for cut in self.master.cuts])
            self.master.set_box(self.centre - width, self.centre + width, cut_centre + 4 * width)
            solution = self.solution = self._solve()
            if solution.is_feasible and solution.value <= good_enough + TOLERANCE:
                return Outcome.ROUNDED
            priced = self.relaxation.price(
                *solution.duals[::2], solution.duals.nurse, effort=effort
            )
            improved = self._note(priced)
            assert self.bound is not None
            if self.bound.rounded >= cutoff():
                return Outcome.CUT_OFF
            stuck = not self._add_improving(priced, solution.duals)
            if solution.is_feasible:
                if stuck and priced.settled.all():
                    self._recentre(solution.row_duals)
                    return Outcome.CONVERGED
                if (
                    tolerance
                    and solution.value
                    <= self.bound.value + tolerance * max(1, iteration - patience) ** 2
                ):
                    self._recentre(solution.row_duals)
                    return Outcome.ROUNDED
                if stuck:
                    return Outcome.OVERFLOW
            if improved or stuck:
                self._recentre(solution.row_duals)
            near = (
                solution.value - priced.bound.value
                < float(os.environ.get("NEAR", 0.1)) * solution.artificial * width
            )
            if stuck or near:
                width *= _WIDENING
            if stuck and width > 30 * heaviest and not has_solution:
                if failure := self._seek_feasibility(effort):
                    return failure
                has_solution = True
            if width > CEILING:
                raise SolverFailure("the duals outgrew the range of exact pricing")
        return Outcome.OVERFLOW

    def _solve(self) -> Solution:
        self.clock.check()
        before, solution = self.master.pivots, self.master.solve()
        self.engine.work += 1e-4 * (self.master.pivots - before)
        rows = len(self.centre) + len(self.problem.twins) + len(self.master.cuts)
        if (
            self.devices.column_removal
            and self.master.size > float(os.environ.get("CM", 6)) * rows + 200
        ):
            self.master.remove_columns(keep=int(float(os.environ.get("CK", 3)) * rows) + 100)
        return solution

    def _recentre(self, duals: Duals) -> None:
        self.centre = duals.cover
        self.cut_centre = dict(zip(self.master.cuts, duals.cut.tolist(), strict=True))

    def _note(self, priced: Priced) -> bool:
        """Count an iteration, and tell whether it raised the bound."""
        improved = self.bound is None or priced.bound.value > self.bound.value
        if improved:
            self.bound = priced.bound
        self.iterations += 1
        self.on_iteration()
        return improved

    def _add_improving(self, priced: Priced, duals: Duals, costs: bool = True) -> int:
        """The kernel saw rounded duals, so the LP's own decide which columns improve it."""
        columns = priced.columns
        works = self.problem.works(columns.schedule)
        nurses = self.problem.nurses[columns.owner]
        cost = schedule_costs(self.engine.tables, nurses, columns.schedule)
        in_cuts = self.master.cut_rows.coefficients(works, columns.owner)
        reward = works @ duals.cover + duals.nurse[columns.owner] + in_cuts @ duals.cut
        improving = cost * costs - reward < -TOLERANCE
        with self.engine.meter.timing("master"):
            return self.master.add_columns(columns.take(improving), cost[improving])

    def _give_all_a_column(self) -> Outcome | None:
        lacking = np.ones(len(self.problem.twins), bool)
        lacking[self.master.columns.owner] = False
        if not lacking.any():
            return None
        priced = self.relaxation.price(self.centre)
        self.add(priced.columns)
        lacking[priced.columns.owner] = False
        if not lacking.any():
            return None
        return Outcome.INFEASIBLE if priced.settled[lacking].any() else Outcome.OVERFLOW

    def _seek_feasibility(self, effort: int | None) -> Outcome | None:
        """Minimise the artificials alone, until none is left or their duals prove infeasibility."""
        master, ones = self.master, np.ones(len(self.centre))
        master.use_costs(False)
        master.set_box(-ones, ones, np.ones(len(master.cuts)))
        try:
            for _ in range(_FEASIBILITY_ITERATIONS if effort is None else 30):
                if (solution := self._solve()).is_feasible:
                    return None
                self.solution, duals = solution, solution.duals
                priced = self.relaxation.price(
                    duals.cover, duals.cut, duals.nurse, effort=effort, costs=False
                )
                if priced.bound.total > 0:
                    return Outcome.INFEASIBLE
                if not self._add_improving(priced, duals, costs=False):
                    break
            return Outcome.OVERFLOW
        finally:
            master.use_costs(True)
