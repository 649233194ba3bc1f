"""A group's root node: a warm start, column generation, cuts."""

import math
from importlib import import_module

import numpy as np

from jaxnrp.colgen.bound import Bound
from jaxnrp.colgen.generation import ColumnGeneration
from jaxnrp.colgen.interface import Cutoff, Effort, Outcome, Result, WarmStart, no_cutoff
from jaxnrp.colgen.symmetry import Quotient
from jaxnrp.cuts.families import Separation, SeparationOptions
from jaxnrp.cuts.loop import CutLoop
from jaxnrp.master.interior_limits import is_quick
from jaxnrp.master.lp import SimplexMaster
from jaxnrp.master.problem import Problem, Restriction
from jaxnrp.pricing.tuning import MAX_CAPACITY
from jaxnrp.solver.group import Group
from jaxnrp.solver.infeasibility.diagnosis import NO_WHOLE_ROSTER, explain
from jaxnrp.solver.run import SolverRun, Stream

_NEAR_STEP_SIZE = 0.1  # of an ascent that only gathers columns around optimal duals


class Root:
    """Solves a group's root LP, and keeps the group's figures and the run's trace up to date."""

    def __init__(self, run: SolverRun, group: Group, *, paper: bool = False) -> None:
        self._run = run
        self._group = group
        self._problem = group.problem
        self._tuning = run.tuning.colgen
        master = SimplexMaster(group.problem, run.meter, run.clock)
        self.generation = run.column_generation(master, self._note)
        rng = run.rng(group, Stream.SEPARATION)
        self.separation = Separation(_separation_options(run, paper), rng, run.clock, run.meter)
        self.cut_loop = CutLoop(self.generation, self.separation)
        self._bundled: set[ColumnGeneration] = set()  # those that the bundle method has started

    def warm_up_on(self, quotient: Quotient, cutoff: Cutoff) -> None:
        """Solve the LP of the problem without its symmetries, for its bound and its duals."""

        def note(bound: Bound) -> None:
            self._note(quotient.lift(bound))

        run = self._run
        smaller = run.column_generation(SimplexMaster(quotient.problem, run.meter, run.clock), note)
        self._warm_up(smaller, quotient.restriction)
        result = self._converge(smaller, quotient.restriction, cutoff)
        if result.outcome is Outcome.INFEASIBLE:
            self.warm_up()  # the diagnosis needs the original rows
        elif result.outcome is not Outcome.CUT_OFF:
            root = self._problem.unrestricted
            optimal = WarmStart(result.centre[quotient.row_class], bound=self._group.root_bound)
            if self._has_spread_weights(self._problem) and self._may_bundle(self._problem):
                self._bundle(self.generation, root, optimal)
            else:
                steps = self._tuning.ascent_steps_kept
                self.generation.ascend(root, optimal, steps=steps, step_size=_NEAR_STEP_SIZE)
            # That was for the columns. No later bound can beat these duals and take their place.
            self.generation.enter(root, optimal)

    def warm_up(self) -> None:
        """Find good first duals and columns."""
        self._warm_up(self.generation, self._problem.unrestricted)

    def solve(self, cutoff: Cutoff = no_cutoff) -> Result:
        """Solve the LP without cuts. If it is infeasible, so is the ward."""
        self._group.phase = "root"
        result = self._converge(self.generation, self._problem.unrestricted, cutoff)
        if result.outcome is Outcome.INFEASIBLE:
            self._declare_infeasible(explain(self._run.instance, self._problem, result), result)
        elif result.outcome is Outcome.CONVERGED:
            self._group.root_lp = self._group.cut_lp = result.lp.value
            self._run.report()
        return result

    def cut(
        self,
        lp: Result,
        cutoff: Cutoff,
        *,
        patience: float,
        least_gain: float,
        thorough: bool,
        work: float = math.inf,
    ) -> None:
        """Lift a converged LP by cuts; `least_gain` is in cost steps. See `CutLoop.at_root`."""
        self._group.phase = "cuts"
        if lp.outcome is Outcome.CONVERGED:
            lp = self.cut_loop.at_root(
                lp,
                cutoff,
                patience=patience,
                least_gain=least_gain * self._problem.cost_step,
                thorough=thorough,
                on_convergence=self.report,
                work=work,
            )
        if lp.outcome is Outcome.INFEASIBLE:
            self._declare_infeasible(NO_WHOLE_ROSTER, lp)

    def why_unsettled(self, result: Result) -> str:
        if result.out_of_labels:
            labels = self.generation.engine.most_labels(cuts=0)
            advice = "raise max_labels" if labels < MAX_CAPACITY else "max_labels can be no higher"
            return f"pricing needs more than {labels} labels; {advice}"
        return (
            "the root LP could not be solved to the precision of exact pricing; "
            "weights that lie closer together may help"
        )

    def report(self) -> None:
        group = self._group
        group.columns = self.generation.master.size
        group.cuts = self.cut_loop.added
        if group.cut_lp is not None:
            group.cut_lp = max(group.cut_lp, self.cut_loop.value)
        self._run.report()

    def _declare_infeasible(self, reason: str, result: Result) -> None:
        assert result.farkas is not None
        self._run.declare_infeasible(reason, result.farkas.farkas_proof())

    def _warm_up(self, generation: ColumnGeneration, restriction: Restriction) -> None:
        problem = generation.problem
        # Labels that gain nothing by working put it off, and then miss their hard minimums.
        start = WarmStart(np.minimum(problem.rows.under_weight / 2, problem.typical_weight))
        if self._is_large(problem) and self._run.settings.dual_ascent:
            tuning = self._tuning.frank_wolfe
            tolerance = tuning.tolerance if is_quick(problem) else tuning.last_tolerance
            generation.sweep(start, tolerance)
        elif self._has_spread_weights(problem) and self._may_bundle(problem):
            self._bundle(generation, restriction, start)
        else:
            generation.ascend(restriction, steps=self._tuning.ascent_steps)

    def _converge(
        self, generation: ColumnGeneration, restriction: Restriction, cutoff: Cutoff
    ) -> Result:
        """On a large LP the bundle method comes first, or the simplex would take all the time."""
        problem = generation.problem
        if self._is_large(problem) and self._may_bundle(problem):
            self._bundle(generation, restriction, None)
        is_near = generation in self._bundled
        width = self._tuning.bundle.last_width if is_near else self._tuning.root_width
        return generation.run(restriction, cutoff=cutoff, effort=Effort(width=width))

    def _bundle(
        self, generation: ColumnGeneration, restriction: Restriction, start: WarmStart | None
    ) -> None:
        # SciPy brings a BLAS of its own, which can be held to one thread only once it is loaded.
        import_module("scipy.linalg")
        self._run.has_new_blas = True
        generation.bundle(restriction, start)
        self._bundled.add(generation)

    def _is_large(self, problem: Problem) -> bool:
        return problem.height >= self._tuning.bundle.least_height and problem.row_count > 0

    def _has_spread_weights(self, problem: Problem) -> bool:
        """No one step size of the ascent suits such duals, whereas the bundle method adapts its."""
        is_coarse = problem.typical_weight >= self._tuning.bundle.coarse_weight * problem.cost_step
        return problem.has_two_scales or is_coarse

    def _may_bundle(self, problem: Problem) -> bool:
        fits = problem.row_count > 0 and problem.height <= self._tuning.bundle.most_height
        return fits and self._run.settings.dual_ascent

    def _note(self, bound: Bound) -> None:
        """The tree goes on with the root's column generation, but its bounds are the nodes'."""
        self._group.iterations += 1
        if bound.holds_for_all_of(self._problem):
            self._group.offer_bound(bound)
            self.report()


def _separation_options(run: SolverRun, paper: bool) -> SeparationOptions:
    settings = run.settings
    return SeparationOptions(
        family=run.cuts,
        paper=paper,
        cuts_per_round=settings.cuts_per_round,
        time_limit=settings.separation_time_limit,
        subset_size=settings.subset_size,
        denominator=settings.denominator,
        skip_integral_subsets=settings.skip_integral_subsets,
        skip_same_day_subsets=settings.skip_same_day_subsets,
        skip_twin_rows=settings.skip_twin_rows,
        cut_removal=settings.cut_removal,
        tuning=run.tuning.separation,
    )
