"""Which problems the interior-point master can afford. Asking needs no SciPy, slow to import."""

import numpy as np

from jaxnrp.master.problem import Problem

MAX_ROWS = 1600  # a solve then takes seconds, and a few hundred megabytes
KEPT_PER_ROW = 4  # columns
_MAX_PAIRS_TO_DIVE = 12_000_000


def is_quick(problem: Problem) -> bool:
    """Whether the hundreds of solves of a dive are affordable."""
    entries_per_column = 0.7 * len(np.unique(problem.day))
    pairs = KEPT_PER_ROW * problem.height * entries_per_column**2 / 2
    return problem.height <= MAX_ROWS and pairs <= _MAX_PAIRS_TO_DIVE
