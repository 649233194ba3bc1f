"""Parts without the scheduler: the test takes their steps, in its own thread."""

from itertools import islice

import numpy as np

from jaxnrp.solver.run import SolverRun


def prepared(ward, *, cuts="none", seed=0, settings=None, merge_identical=False):
    """A run whose boards are still empty."""
    run = SolverRun(ward, cuts=cuts, time_limit=None, seed=seed, threads=1, settings=settings)
    run.prepare(merge_identical=merge_identical)
    return run


def new_part(kind, run, board, seed=0):
    return kind(board, run.context, np.random.default_rng(seed))


def take_steps(kind, run, board, steps=None, seed=0):
    """A new part, after so many steps or all."""
    part = new_part(kind, run, board, seed)
    assert part.is_ready()
    list(islice(part.steps(), steps))
    return part
