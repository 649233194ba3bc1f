"""The root LP: Frank-Wolfe and the bundle method come near it, and column generation solves it."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from jaxnrp.colgen.interface import Outcome, Result, WarmStart
from jaxnrp.colgen.symmetry import Quotient
from jaxnrp.master.problem import Restriction
from jaxnrp.pricing.tuning import MAX_CAPACITY
from jaxnrp.solver.board import Infeasibility
from jaxnrp.solver.infeasibility.diagnosis import explain
from jaxnrp.solver.parts.compiled import LPPart

if TYPE_CHECKING:
    from jaxnrp.colgen.generation import ColumnGeneration

DUAL_METHODS = ("frank_wolfe", "bundle")

_BUNDLE_ROUNDS = 20  # about what that method needs; Frank-Wolfe may first do as much work
_NEAR_STEP = 0.005  # its first, in typical weights, from duals that need hardly move


class Root(LPPart):
    """Its one step ends with the board's first LP, an obstacle to it, or infeasibility."""

    name = "root"
    least_share = 1.0
    _is_near = False  # whether the caller's duals are all but optimal

    def steps(self) -> Iterator[None]:
        board = self.board
        root = board.problem.unrestricted
        generation = self.generation
        quotient = self.context.quotients[board]
        is_symmetric = quotient.size_ratio <= generation.options.tuning.worthwhile_quotient
        start = self._optimum_of(quotient) if is_symmetric and self.context.duals is None else None
        start = start or self._by_frank_wolfe(generation, root)
        generation.enter(root, start)
        self._post_duals()
        board.phase = "root"
        self._conclude(self._converge(generation, root, start))
        yield from ()

    def _optimum_of(self, quotient: Quotient) -> WarmStart | None:
        """The duals and the bound of the LP without its symmetries, if that is feasible."""
        smaller = self.new_generation(quotient.problem, lambda own: self.note(quotient.lift(own)))
        start = self._by_frank_wolfe(smaller, quotient.restriction)
        result = self._converge(smaller, quotient.restriction, start)
        if result.outcome is Outcome.INFEASIBLE:
            return None  # the diagnosis needs the original rows
        return WarmStart(result.centre[quotient.row_class], bound=self.board.root_bound)

    def _by_frank_wolfe(self, generation: "ColumnGeneration", root: Restriction) -> WarmStart:
        from jaxnrp.colgen.frank_wolfe import method_of_multipliers
        from jaxnrp.master.proximal import work_of_a_solve
        from jaxnrp.solver.given_duals import start_from

        problem = generation.problem
        # Labels that gain nothing by working put it off, and then miss their hard minimums.
        start = WarmStart(np.minimum(problem.rows.under_weight / 2, problem.typical_weight))
        generation.enter(root, None)
        if self.context.duals is not None and problem.row_count:
            start, self._is_near = start_from(self.context.duals, start, generation)
        if "frank_wolfe" in self.context.without or not problem.row_count or self._is_near:
            return start
        with self.context.meter.ledger.charging("frank_wolfe"):
            return method_of_multipliers(
                generation.relaxation(),
                start,
                generation.options.tuning.frank_wolfe,
                _BUNDLE_ROUNDS * work_of_a_solve(problem),
                generation.note,
            )

    def _converge(
        self, generation: "ColumnGeneration", root: Restriction, start: WarmStart
    ) -> Result:
        from jaxnrp.colgen.bundle import proximal_bundle
        from jaxnrp.master.proximal import fits_in_memory

        problem = generation.problem
        tuning = generation.options.tuning
        if "bundle" in self.context.without or not (problem.row_count and fits_in_memory(problem)):
            return generation.run(root, start, self.cutoff, width=tuning.root_width)
        bundle = replace(tuning.bundle, first_step=_NEAR_STEP) if self._is_near else tuning.bundle
        with self.context.meter.ledger.charging("bundle"):
            near = proximal_bundle(generation.relaxation(), start, bundle, generation.note)
        if start.bound:  # no later bound can beat those duals and take their place
            near = start._replace(columns=near.columns)
        return generation.run(root, near, self.cutoff, width=tuning.bundle.last_width)

    def _post_duals(self) -> None:
        self.board.duals = self.generation.warm_start()
        self.board.columns = self.generation.master.size

    def _conclude(self, result: Result) -> None:
        board = self.board
        self._post_duals()
        if result.farkas is not None:
            reason = explain(self.context.instance, board.problem, result)
            board.infeasibility = Infeasibility(reason, result.farkas.farkas_proof())
        elif result.outcome is Outcome.CONVERGED:
            board.root_lp = result.lp.value
            board.lp = self.generation.save(result)
        elif result.outcome is Outcome.UNSETTLED:
            board.obstacle = self._obstacle(result)
        self.context.report()

    def _obstacle(self, result: Result) -> str:
        if result.out_of_labels:
            labels = self.engine.most_labels(cuts=0)
            advice = "raise max_labels" if labels < MAX_CAPACITY else "max_labels can be no higher"
            return f"pricing needs more than {labels} labels; {advice}"
        return (
            "the root LP could not be solved to the precision of exact pricing; "
            "weights that lie closer together may help"
        )
