"""Rows that only count a nurse's shifts, so that the tree can branch on how many she works.

While her number of nights is fractional, the LP answers a branch on one night by taking another.
"""

from dataclasses import replace
from itertools import product

import numpy as np

from jaxnrp.master.problem import Problem
from jaxnrp.master.rows import NO_SOURCE, Rows, SideTerms
from jaxnrp.master.solution import Solution
from jaxnrp.proof.certificate import TallyRow

_LEAST_FRACTION = 0.01


def with_tally_rows(
    problem: Problem, solution: Solution, nurses: list[int], skills: int, most: int
) -> Problem:
    """With a row for the `most` fractional of these nurses' numbers of one shift, or of all."""
    _, days, choices = problem.shape
    kinds = [range(first, first + skills) for first in range(1, choices, skills)]
    kinds += [range(1, choices)] * (len(kinds) > 1)
    worked = solution.choice_weights(problem).sum(axis=1)
    numbers = np.column_stack([worked[:, kind].sum(axis=1) for kind in kinds])
    fraction = np.abs(numbers - np.rint(numbers)) * np.isin(problem.nurses, nurses)[:, None]
    chosen = np.argsort(-fraction, axis=None, kind="stable")[:most]
    owners, which = np.divmod(chosen[fraction.flat[chosen] > _LEAST_FRACTION], len(kinds))
    if not len(owners):
        return problem
    tallies = tuple(
        TallyRow(nurse=int(problem.nurses[owner]), days=tuple(range(days)), choices=tuple(kinds[k]))
        for owner, k in zip(owners, which, strict=True)
    )
    side = problem.side
    added = [
        (owner, row, day, choice, 1)
        for row, (owner, tally) in enumerate(zip(owners, tallies, strict=True), side.row_count)
        for day, choice in product(tally.days, tally.choices)
    ]
    source = np.append(side.source, [NO_SOURCE] * len(tallies))
    zero = np.zeros(len(tallies), np.int64)
    free = Rows(minimum=zero, target=zero, maximum=zero + days, under_weight=zero, over_weight=zero)
    return replace(
        problem,
        rows=Rows(*map(np.concatenate, zip(problem.rows, free, strict=True))),
        side=SideTerms.of(source, np.hstack([side.terms, np.transpose(added)])),
        tallies=tallies,
    )
