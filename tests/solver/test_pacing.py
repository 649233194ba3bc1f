from types import SimpleNamespace

from jaxnrp.solver.pacing import tree_share
from jaxnrp.solver.tuning import Tuning


def test_a_trees_share_falls_with_the_height_of_its_lp_but_never_starves_it():
    run = SimpleNamespace(tuning=Tuning())
    groups = (SimpleNamespace(problem=SimpleNamespace(height=rows)) for rows in (9, 500, 9000))
    assert [tree_share(run, group) for group in groups] == [1, 0.25, 0.1]
