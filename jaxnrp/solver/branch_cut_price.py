"""Branch-cut-and-price on one independent group. `BranchCutAndPrice.solve` is the algorithm."""

import math
from collections.abc import Iterator

from jaxnrp.colgen.interface import Outcome, Result, WarmStart
from jaxnrp.cuts.loop import CutLoop
from jaxnrp.heuristics.construction import construct
from jaxnrp.heuristics.local_search.annealing import LocalSearch
from jaxnrp.heuristics.starts import Guide
from jaxnrp.master.problem import Schedules
from jaxnrp.solver.group import Group
from jaxnrp.solver.infeasibility.diagnosis import NO_WHOLE_ROSTER
from jaxnrp.solver.pacing import Pacing, pacing_of, tree_share
from jaxnrp.solver.root import Root
from jaxnrp.solver.run import SolverRun, Stream
from jaxnrp.tree.branching import Brancher
from jaxnrp.tree.driver import raise_bound
from jaxnrp.tree.tree import Tree


class BranchCutAndPrice:
    """The root, its cuts, the tree and the heuristics of one group."""

    def __init__(
        self, run: SolverRun, group: Group, node_limit: int | None, local_search: LocalSearch | None
    ) -> None:
        self._run = run
        self._group = group
        self._node_limit = node_limit
        self._local_search = local_search
        self._search: Iterator[float] | None = None  # the tree's, between its turns
        self._root = Root(run, group)
        self._generation = self._root.generation
        self._rng = run.rng(group, Stream.HEURISTICS)
        skills = len(run.instance.skills) or 1
        brancher = Brancher(skills, run.rng(group, Stream.BRANCHING), run.tuning.tree)
        self._tree = Tree(
            self._generation,
            group.incumbent,
            brancher,
            run.tuning.tree,
            group.record,
            run.quotients[group].problem.identical,
        )

    def share(self) -> float:
        """Of the cores, against 1 for a heuristic at its best."""
        is_at_root = self._group.phase in ("ascent", "root")
        return 1.0 if is_at_root else tree_share(self._run, self._group)

    def solve(self, start: Schedules | None) -> None:
        heuristics = pacing_of(
            self._run, self._group, self._local_search, self._node_limit, self._rng
        )
        heuristics.before_first_roster()
        self._find_first_roster(start)

        heuristics.before_root()
        self._warm_up()
        if self._group.is_solved:
            return
        heuristics.after_warm_up(Guide.of(self._generation))
        lp = self._root.solve(self._cutoff)
        if lp.is_closed:
            return
        heuristics.after_root(Guide.of(self._generation))

        if lp.outcome is Outcome.UNSETTLED:
            self._run.reason = self._root.why_unsettled(lp)
        elif self._run.cuts == "none":
            self._branch(heuristics)
        elif self._branch_until_stalled(heuristics):
            self._cut_and_branch(heuristics, lp)
        heuristics.after_tree()

    def _find_first_roster(self, start: Schedules | None) -> None:
        run = self._run
        group = self._group
        if group.incumbent.schedules is None:
            engine = self._generation.engine
            tuning = run.tuning.heuristics.construction
            construct(group.problem, engine, group.incumbent, self._rng, run.clock, tuning, start)

    def _cutoff(self) -> float:
        return self._group.incumbent.cost

    def _warm_up(self) -> None:
        quotient = self._run.quotients[self._group]
        is_small = quotient.problem.height < self._run.tuning.colgen.bundle.least_height
        if is_small and quotient.size_ratio <= self._run.tuning.colgen.worthwhile_quotient:
            self._root.warm_up_on(quotient, self._cutoff)
        else:
            self._root.warm_up()

    def _branch_until_stalled(self, heuristics: Pacing) -> bool:
        """Search without cuts, which slow every node. True if a turn left the bound unmoved."""
        turn = self._run.tuning.tree.work_before_cuts
        while True:
            before = self._group.lower_bound
            if not self._branch(heuristics, work=turn):
                return False
            if self._group.lower_bound == before:
                return True
            turn *= 2

    def _cut_until_lifted(self, heuristics: Pacing, lp: Result) -> float | None:
        """Cuts that leave the root where it was are taken out again, for a turn of the tree.

        Returns the rate of those that lift it, or None if the tree ended first.
        """
        tuning = self._run.tuning.tree
        generation = self._generation
        cut_loop = self._root.cut_loop
        worthwhile = lp.lp.value + tuning.worthwhile_lift * self._group.problem.cost_step
        rate = self._cut_root(lp, thorough=False)
        self._root.separation.let_go()  # later turns may use all labels
        while cut_loop.value < worthwhile:
            generation.master.remove_cuts()
            turn = tuning.turn * generation.work
            if not self._branch(heuristics, work=turn):
                return None
            cut_loop.restore_root_cuts()
            rate = self._cut_root(lp, thorough=True, work=tuning.turn * turn)
        return rate

    def _cut_and_branch(self, heuristics: Pacing, lp: Result) -> None:
        """Cuts at the root and the tree take ever longer turns, by who raises the bound faster."""
        tuning = self._run.tuning.tree
        generation = self._generation
        step = self._group.problem.cost_step
        if (cut_rate := self._cut_until_lifted(heuristics, lp)) is None:
            return
        self._search = None
        cut_loop = self._root.cut_loop if self._run.settings.tree_cuts else None
        while True:
            turn = tuning.turn * generation.work
            before = self._group.lower_bound
            if not self._branch(heuristics, work=turn, cut_loop=cut_loop):
                return
            # The tree's bound moves in whole steps, and may be about to take one.
            tree_rate = (self._group.lower_bound - before + step / 2) / turn
            while cut_rate > tree_rate and not self._group.is_solved:
                self._root.cut_loop.restore_root_cuts()
                cut_rate = self._cut_root(lp, thorough=True, work=tuning.turn * generation.work)

    def _cut_root(self, lp: Result, *, thorough: bool, work: float = math.inf) -> float:
        """Returns the gain that a unit of further work may be expected to bring."""
        tuning = self._run.tuning.separation
        generation = self._generation
        cut_loop = self._root.cut_loop
        began = generation.work
        before = max(cut_loop.value, lp.lp.value)
        self._group.phase = "cuts"
        self._root.cut(
            generation.run(lp.restriction, WarmStart(lp.centre)),
            self._cutoff,
            patience=tuning.bound_patience if thorough else tuning.solve_patience,
            least_gain=tuning.solve_least_gain,
            thorough=thorough,
            work=work,
        )
        if self._group.lower_bound > self._group.tree_bound:
            self._search = None  # its target has been passed
        rate = (cut_loop.value - before) / (generation.work - began)
        return rate * (tuning.stalled_rate if cut_loop.has_stalled else 1)

    def _branch(
        self, heuristics: Pacing, *, work: float = math.inf, cut_loop: CutLoop | None = None
    ) -> bool:
        """Search on in the tree, and tell whether it stopped only because the `work` was spent."""
        group = self._group
        generation = self._generation
        if self._node_limit == 0 or self._run.is_infeasible:
            return False
        group.phase = "search"
        until = generation.work + work
        self._search = self._search or raise_bound(
            self._tree, group.incumbent, group.lower_bound, group.problem.cost_step, cut_loop
        )
        for bound in self._search:
            if bound == math.inf:
                proof = group.record.proof() if group.record else None
                self._run.declare_infeasible(NO_WHOLE_ROSTER, proof)
                return False
            group.tree_bound = bound
            group.nodes = self._tree.nodes
            self._root.report()
            if not heuristics.after_node(Guide.of(generation), generation.work):
                return False
            if generation.work >= until:
                return not group.is_solved
        return False
