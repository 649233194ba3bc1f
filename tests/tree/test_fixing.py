from math import inf

import numpy as np
import pytest

from jaxnrp.tree.fixing import fix_by_reduced_cost
from tests.oracles.enumeration import all_schedules, solve_master
from tests.tree.roots import converged_roots


def least_cost_with(ward, row):
    """A bound on the rosters that meet one more row, from the LP over all schedules."""
    model = solve_master(ward, integer=False, more_rows=[row])
    return inf if model is None else model.getObjectiveValue()


@pytest.mark.usefixtures("roomy_tables")
def test_fixing_keeps_every_roster_below_the_cutoff():
    bans = limits = 0
    for seed, (run, board, root, result) in enumerate(converged_roots(range(20))):
        ward, problem = run.instance, board.problem
        cutoff = result.bound.rounded + (1 + seed % 3) * problem.cost_step
        fixed = fix_by_reduced_cost(root.generation.engine, result.bound, cutoff)
        own = [all_schedules(ward, nurse)[0] for nurse in range(len(ward.nurses))]
        schedules = np.concatenate(own)
        owner = np.repeat(np.arange(len(own)), list(map(len, own)))

        banned = fixed.banned[owner[:, None], np.arange(ward.days), schedules].any(axis=1)
        lost = []
        for nurse in np.unique(owner[banned]):
            columns = np.flatnonzero(banned & (owner == nurse)).tolist()
            lost.append((1, columns, [1] * len(columns), inf))
            bans += 1
        for row, works in enumerate(problem.works(schedules).T):
            columns = np.flatnonzero(works).tolist()
            if fixed.least[row] > problem.rows.minimum[row]:
                lost.append((-inf, columns, [1] * len(columns), fixed.least[row] - 1))
            if fixed.most[row] < problem.rows.maximum[row]:
                lost.append((fixed.most[row] + 1, columns, [1] * len(columns), inf))
        limits += len(lost) - len(np.unique(owner[banned]))
        for row in lost[:6]:
            assert least_cost_with(ward, row) > cutoff - problem.cost_step
    assert bans > 10 < limits
