import numpy as np
import pytest

from jaxnrp.master.problem import Columns
from jaxnrp.tree.branching import OnAssignment, OnRow, candidates
from tests.tree.roots import converged_roots


def allows(problem, restriction, schedules):
    activity = problem.activity(schedules)
    within = (restriction.least <= activity) & (activity <= restriction.most)
    return within.all() and problem.allows(restriction, Columns.of_roster(schedules)).all()


@pytest.mark.usefixtures("roomy_tables")
def test_two_children_share_out_their_parents_rosters_and_exclude_its_lp():
    kinds, rng = set(), np.random.default_rng(0)
    for run, board, _, result in converged_roots(range(60)):
        problem, lp = board.problem, result.lp
        nurses, days, choices = problem.shape
        parent = problem.unrestricted._replace(
            least=0 * problem.rows.minimum, most=0 * problem.rows.maximum + nurses
        )
        activity = lp.weight @ problem.coefficients(lp.columns)
        for branching, _ in candidates(problem, lp, len(run.instance.skills)):
            kinds.add(type(branching))
            children = [branching.impose(parent, up) for up in (False, True)]
            for roster in rng.integers(choices, size=(8, nurses, days)):
                assert sum(allows(problem, child, roster) for child in children) == 1
            for child in children:
                within = (child.least - 1e-9 <= activity) & (activity <= child.most + 1e-9)
                assert not (within.all() and problem.allows(child, lp.columns).all())
    assert kinds == {OnAssignment, OnRow}
