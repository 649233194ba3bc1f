import math
from dataclasses import replace

import numpy as np
import pytest

from jaxnrp.colgen.interface import no_cutoff
from jaxnrp.tree.branching import Brancher
from jaxnrp.tree.driver import raise_bound
from jaxnrp.tree.tree import Tree
from tests.oracles.compact import compact_optimum
from tests.pricing.helpers import small_ward
from tests.tree.roots import converged_roots

pytestmark = pytest.mark.usefixtures("roomy_tables")


@pytest.mark.parametrize("cuts", ["none", "src"])
@pytest.mark.slow
def test_the_tree_alone_finds_the_optimum(cuts):
    """Heuristics that find the optimum first would hide a tree that prunes it."""
    sizes = []
    for run, board, root, _ in converged_roots(range(80), cuts):
        brancher = Brancher(
            len(run.instance.skills), np.random.default_rng(0), run.context.tuning.tree
        )
        tree = Tree(root.generation, board.incumbent, brancher, run.context.tuning.tree)
        cut_loop = None if cuts == "none" else root.new_cut_loop()
        step = board.problem.cost_step
        bounds = list(raise_bound(tree, board.incumbent, board.lower_bound, step, cut_loop))
        best = compact_optimum(run.instance)
        assert bounds == sorted(bounds)
        assert bounds[-1] == board.incumbent.cost == (math.inf if best is None else best)
        sizes.append(tree.nodes)
    assert sum(size >= 3 for size in sizes) >= 3


def test_orbital_branching_alone_finds_the_optimum_among_identical_nurses():
    def alike(seed):
        ward = small_ward(seed)
        return replace(ward, nurses=tuple(replace(ward.nurses[0], id=n.id) for n in ward.nurses))

    branched = 0
    for run, board, root, _ in converged_roots(range(40), make=alike):
        brancher = Brancher(
            len(run.instance.skills), np.random.default_rng(0), run.context.tuning.tree
        )
        identical = (tuple(board.problem.nurses.tolist()),)
        tree = Tree(
            root.generation, board.incumbent, brancher, run.context.tuning.tree, None, identical
        )
        step = board.problem.cost_step
        *_, bound = raise_bound(tree, board.incumbent, board.lower_bound, step, None)
        best = compact_optimum(run.instance)
        assert bound == board.incumbent.cost == (math.inf if best is None else best)
        branched += tree.nodes > 1
    assert branched >= 3


def test_a_nodes_bound_cannot_become_the_boards():
    _, board, root, result = next(converged_roots(range(20)))
    banned = result.restriction.banned.copy()
    banned[0, 0, result.lp.columns.schedule[result.lp.columns.owner == 0][0, 0]] = True
    before = board.root_bound
    node = root.generation.run(result.restriction._replace(banned=banned), cutoff=no_cutoff)
    assert board.root_bound is before
    with pytest.raises(ValueError, match="restriction"):
        board.offer_bound(node.bound or node.farkas)
