import pytest

import jaxnrp
from jaxnrp.tree import branching
from tests.colgen.test_counts_as_rows import soft_ward
from tests.oracles.compact import compact_optimum
from tests.solver.test_solving import HEURISTICS, assert_solved


@pytest.mark.slow
@pytest.mark.usefixtures("roomy_tables")
def test_a_tree_that_branches_on_tallies_first_proves_the_optimum(monkeypatch):
    """Left to itself, it seldom prefers one on so small a ward."""
    candidates = branching.candidates

    def tallies_first(problem, *arguments):
        found = candidates(problem, *arguments)
        first = problem.row_count - len(problem.tallies)
        return [own for own in found if getattr(own.branching, "row", -1) >= first] or found

    monkeypatch.setattr(branching, "candidates", tallies_first)
    settings = jaxnrp.Settings(without=HEURISTICS)
    asked = 0
    for ward in map(soft_ward, (0, 4, 11, 15)):
        result = jaxnrp.solve(ward, cuts="none", node_limit=500, settings=settings, certify=True)
        assert_solved(ward, result, compact_optimum(ward))
        assert jaxnrp.verify(ward, result.certificate, roster=result.roster).optimal
        for tree in result.certificate.trees:
            first = len(tree.cells) + len(tree.side_rows)
            asked += any(getattr(node.branch, "row", -1) >= first for node in tree.nodes)
    assert asked > 0
