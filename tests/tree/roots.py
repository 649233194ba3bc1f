"""The converged roots of small wards, with no heuristic anywhere near."""

from jaxnrp.solver.parts.root import Root
from tests.pricing.helpers import small_ward
from tests.solver.by_hand import prepared, take_steps


def converged_roots(seeds, cuts="none", make=small_ward):
    """The run, its only board, the root and its result, for each ward that has all of these."""
    for seed in seeds:
        run = prepared(make(seed), cuts=cuts, seed=seed)
        if len(run.boards) == 1 and not run.unstaffed_cost:
            (board,) = run.boards
            root = take_steps(Root, run, board, seed=seed)
            if board.lp:
                yield run, board, root, board.lp.result
