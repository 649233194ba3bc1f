"""The converged roots of small wards, with no heuristic anywhere near."""

from jaxnrp.solver.root import Root

from jaxnrp.colgen.interface import Outcome
from jaxnrp.solver.run import SolverRun
from tests.pricing.helpers import small_ward


def converged_roots(seeds, cuts="none", make=small_ward):
    """The run, its only group, the root and its result, for each ward that has all of these."""
    for seed in seeds:
        run = SolverRun(make(seed), cuts=cuts, time_limit=None, seed=seed, threads=1, settings=None)
        groups = run.prepare(merge_identical=False)
        if len(groups) == 1 and not run.unstaffed_cost:
            root = Root(run, groups[0])
            if (result := root.solve()).outcome is Outcome.CONVERGED:
                yield run, groups[0], root, result
