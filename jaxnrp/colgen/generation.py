"""Column generation, stabilised by a box around the best duals so far (the box-step method)."""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import Generic, TypeVar

import numpy as np

from jaxnrp.colgen.ascent import ascend
from jaxnrp.colgen.bound import Bound
from jaxnrp.colgen.frank_wolfe import method_of_multipliers
from jaxnrp.colgen.interface import (
    ColumnGenerationOptions,
    Cutoff,
    Effort,
    Outcome,
    Result,
    WarmStart,
    no_cutoff,
)
from jaxnrp.colgen.lagrangian import PricingRound, Relaxation
from jaxnrp.master.problem import Columns, Restriction
from jaxnrp.master.protocol import DualBox, Master
from jaxnrp.master.solution import TOLERANCE, Duals, Solution
from jaxnrp.pricing.engine import Engine
from jaxnrp.pricing.fixed_point import CEILING
from jaxnrp.proof.cut import Cut
from jaxnrp.runtime.clock import Clock

SomeMaster = TypeVar("SomeMaster", bound=Master)

_SPARE_COLUMNS = 200  # beyond those for each row, so that tiny LPs lose none
_PATIENT_ITERATIONS = 5  # before an effort's tolerance widens
_BOX_SHARE = 0.1  # the box widens once it explains nine tenths of what the LP could gain


class ColumnGeneration(Generic[SomeMaster]):
    """Alternates between a restricted master and pricing. Columns and cuts outlive each call.

    `on_bound` hears of the best bound after each round of pricing.
    """

    def __init__(
        self,
        master: SomeMaster,
        engine: Engine,
        clock: Clock,
        options: ColumnGenerationOptions,
        on_bound: Callable[[Bound], None] = lambda _: None,
    ) -> None:
        self.master = master
        self.problem = master.problem
        self.engine = engine
        self.clock = clock
        self.options = options
        self._on_bound = on_bound
        self._bound: Bound | None = None  # the best under the master's restriction
        self._solution: Solution | None = None
        self._centre = np.zeros(self.problem.row_count)
        self._cut_centre: dict[Cut, float] = {}
        self._column_limit = 0

    @property
    def work(self) -> float:
        """The counted work of all that has used this engine."""
        return self.engine.work

    def warm_start(self) -> WarmStart:
        """The present state, for another column generation to start from."""
        return WarmStart(self._centre, self.master.columns, self._bound)

    def ascend(
        self,
        restriction: Restriction,
        warm_start: WarmStart | None = None,
        *,
        steps: int,
        step_size: float = 1.0,
    ) -> None:
        """Find first duals and columns by dual ascent, with no LP. The next `run` starts there."""
        self.enter(restriction, warm_start)
        if self.options.dual_ascent and self.problem.row_count:
            kept = self.options.tuning.ascent_steps_kept
            self._centre, columns = ascend(
                self._relaxation(), self._centre, steps, step_size, kept, self._note
            )
            self._add(columns)

    def sweep(self, warm_start: WarmStart, tolerance: float) -> None:
        """Come near the root LP's optimum by Frank-Wolfe. The next `run` starts there."""
        root = self.problem.unrestricted
        self.enter(root, warm_start)
        tuning = self.options.tuning.frank_wolfe
        start = self.warm_start()
        found = method_of_multipliers(self._relaxation(), start, tuning, tolerance, self._note)
        self.enter(root, found)

    def bundle(self, restriction: Restriction, warm_start: WarmStart | None = None) -> None:
        """Come near the LP's optimum by the proximal bundle method. The next `run` starts there."""
        # SciPy is slow to import, and a small ward's bound needs none.
        from jaxnrp.colgen.bundle import proximal_bundle

        self.enter(restriction, warm_start)
        tuning = self.options.tuning.bundle
        found = proximal_bundle(self._relaxation(), self.warm_start(), tuning, self._note)
        self.enter(restriction, found)

    def run(
        self,
        restriction: Restriction,
        warm_start: WarmStart | None = None,
        cutoff: Cutoff = no_cutoff,
        effort: Effort | None = None,
    ) -> Result:
        """Generate columns until the LP is solved or the rounded bound reaches the cutoff.

        Without a `warm_start`, it goes on from where the last call ended.
        """
        self.enter(restriction, warm_start)
        height = self.problem.height + len(self.master.cuts)
        self._column_limit = self.options.tuning.columns_per_row * height + _SPARE_COLUMNS
        if self.options.column_removal:
            # The first solve has the furthest to go, and every column slows it.
            self.master.remove_columns(keep=self._column_limit // 2)
        return self._give_all_a_column() or self._iterate(cutoff, effort or Effort())

    def enter(self, restriction: Restriction, warm_start: WarmStart | None) -> None:
        """Take up a restriction and a warm start, as every call first does."""
        self._solution = None
        if restriction is not self.master.restriction:
            self.master.restrict(restriction)
            self._bound = None
        if warm_start is None:
            return
        # Where the LP has no solution, a warm start's duals can run off along a ray.
        is_in_range = (np.abs(warm_start.centre) <= CEILING).all()
        self._centre = warm_start.centre if is_in_range else np.zeros_like(warm_start.centre)
        if warm_start.columns is not None:
            self._add(warm_start.columns)
        if warm_start.bound and warm_start.bound.restriction is restriction:
            self._bound = warm_start.bound

    def _iterate(self, cutoff: Cutoff, effort: Effort) -> Result:
        problem = self.problem
        tuning = self.options.tuning
        suspect = tuning.suspect_width * problem.heaviest_weight
        width = (effort.width or tuning.node_width) * problem.typical_weight
        width = width if self.options.stabilisation else suspect
        last_value = math.inf
        is_known_feasible = False
        has_begun_anew = False
        for iteration in _up_to(effort.iterations):
            solution = self._solve(self._box(width))
            if solution is None:
                break
            if solution.is_feasible and solution.value <= effort.good_enough:
                return self._result(Outcome.NEAR)

            priced, is_stuck = self._price(solution.duals, effort)
            bound = self._note(priced)
            if bound is priced.bound or is_stuck:
                self._recentre(solution.model_duals)
            if bound.rounded >= cutoff():
                return self._result(Outcome.CUT_OFF)

            if solution.is_feasible and is_stuck and priced.is_shrunk:
                # Pricing saw smaller duals than the LP's, so finding no column proves nothing.
                # A degenerate LP mostly has small ones too, which a narrow box around 0 leads to.
                if has_begun_anew:
                    break
                has_begun_anew = True
                self._centre = np.zeros_like(self._centre)
                self._cut_centre = {}
                width = tuning.node_width * problem.typical_weight
            elif solution.is_feasible:
                if is_stuck:
                    outcome = Outcome.CONVERGED if priced.settled.all() else Outcome.UNSETTLED
                    return self._result(outcome, priced)
                tolerance = effort.tolerance * max(1, iteration - _PATIENT_ITERATIONS + 1) ** 2
                if tolerance and solution.value <= bound.value + tolerance:
                    return self._result(Outcome.NEAR)
            elif is_stuck and width >= suspect and not is_known_feasible:
                if failure := self._seek_feasibility(effort):
                    return failure
                is_known_feasible = True
            elif (
                is_stuck
                or solution.value - priced.bound.value < _BOX_SHARE * solution.artificial * width
                or abs(solution.value - last_value) < effort.tolerance
            ):
                # The box holds the duals back more than missing columns do.
                width *= effort.widening
            last_value = solution.value
            if width > CEILING:
                break  # the duals have outgrown the range of exact pricing
        return self._result(Outcome.UNSETTLED)

    def _give_all_a_column(self) -> Result | None:
        """Convexity rows have no artificials, so each nurse needs an allowed schedule."""
        if self.master.restriction.is_contradictory:
            return self._result(Outcome.INFEASIBLE)
        if self._all_have_columns():
            return None
        self._add(self._relaxation().price(self._centre).columns)
        if self._all_have_columns():
            return None
        # With neither duals nor costs, only a nurse who has no schedule can lift the bound.
        priced = self._relaxation().price(np.zeros_like(self._centre), costs=False)
        if priced.bound.proves_infeasibility:
            return self._result(Outcome.INFEASIBLE, priced)
        self._add(priced.columns)
        return None if self._all_have_columns() else self._result(Outcome.UNSETTLED, priced)

    def _seek_feasibility(self, effort: Effort) -> Result | None:
        """Phase 1: minimise the artificials until none is left, or Farkas duals are found."""
        ones = np.ones(self.problem.row_count)
        box = DualBox(low=-ones, high=ones, cut_high=np.ones(len(self.master.cuts)))
        self.master.use_costs(False)
        try:
            for _ in _up_to(effort.iterations):
                if (solution := self._solve(box)) is None:
                    break
                if solution.is_feasible:
                    return None
                priced, is_stuck = self._price(solution.duals, effort, costs=False)
                if priced.bound.proves_infeasibility:
                    return self._result(Outcome.INFEASIBLE, priced)
                if is_stuck:
                    return self._result(Outcome.UNSETTLED, priced)
            return self._result(Outcome.UNSETTLED)
        finally:
            self.master.use_costs(True)

    def _solve(self, box: DualBox) -> Solution | None:
        self.clock.check()
        self._solution = self.master.solve(box)
        if self._solution is None:
            return None
        self.engine.work += self._solution.work
        if self.options.column_removal and self.master.size > self._column_limit:
            self.master.remove_columns(keep=self._column_limit // 2)
            # A limit that grows rules out cycling between removal and generation.
            self._column_limit = max(self._column_limit, self.master.size) * 3 // 2
        return self._solution

    def _price(self, duals: Duals, effort: Effort, costs: bool = True) -> tuple[PricingRound, bool]:
        """Price and add columns; also tell whether none could be added."""
        problem = self.problem
        priced = self._relaxation().price(
            duals.row, duals.cut, duals.nurse, capacities=effort.capacities, costs=costs
        )
        with self.engine.meter.timing("master"):
            # The kernel saw rounded duals, so the LP's own decide which columns improve it.
            columns = priced.columns
            cost = self._relaxation().costs(columns)
            in_cuts = self.master.cut_rows.coefficients(
                problem.works(columns.schedule), columns.owner
            )
            reward = problem.coefficients(columns) @ duals.row + duals.nurse[columns.owner]
            improving = cost * costs - (reward + in_cuts @ duals.cut) < -TOLERANCE
            return priced, not self.master.add_columns(columns.take(improving), cost[improving])

    def _note(self, priced: PricingRound) -> Bound:
        """Keep and announce the best bound so far."""
        if self._bound is None or priced.bound.value > self._bound.value:
            self._bound = priced.bound
        self._on_bound(self._bound)
        return self._bound

    def _box(self, width: float) -> DualBox:
        cut_centre = np.array([self._cut_centre.get(cut, 0.0) for cut in self.master.cuts])
        return DualBox(
            low=self._centre - width,
            high=self._centre + width,
            cut_high=cut_centre + self.options.tuning.cut_width * width,
        )

    def _recentre(self, duals: Duals) -> None:
        self._centre = duals.row
        self._cut_centre = dict(zip(self.master.cuts, duals.cut.tolist(), strict=True))

    def _relaxation(self) -> Relaxation:
        return Relaxation(
            problem=self.problem,
            restriction=self.master.restriction,
            cuts=self.master.cuts,
            cut_rows=self.master.cut_rows,
            engine=self.engine,
            clock=self.clock,
        )

    def _add(self, columns: Columns) -> None:
        with self.engine.meter.timing("master"):
            self.master.add_columns(columns, self._relaxation().costs(columns))

    def _all_have_columns(self) -> bool:
        return len(np.unique(self.master.columns.owner)) == len(self.problem.nurses)

    def _result(self, outcome: Outcome, last: PricingRound | None = None) -> Result:
        return Result(
            outcome=outcome,
            restriction=self.master.restriction,
            bound=self._bound,
            solution=self._solution,
            centre=self._centre,
            farkas=last.bound if last and outcome is Outcome.INFEASIBLE else None,
            out_of_labels=last is not None and last.out_of_labels,
        )


def _up_to(limit: float) -> Iterator[int]:
    return itertools.takewhile(lambda iteration: iteration <= limit, itertools.count(1))
