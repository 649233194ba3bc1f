"""The checker accepts the tree's record after every node, and no tampering with it proves more."""

import math
from collections import Counter
from dataclasses import replace
from random import Random

import numpy as np
import pytest
from msgspec.structs import replace as changed

from jaxnrp import Certificate, verify
from jaxnrp.proof.certificate import OnAssignment
from jaxnrp.proof.fingerprint import fingerprint
from jaxnrp.tree.branching import Brancher
from jaxnrp.tree.driver import raise_bound
from jaxnrp.tree.record import TreeRecord
from jaxnrp.tree.tree import Tree
from tests.tree.roots import converged_roots

pytestmark = pytest.mark.usefixtures("roomy_tables")


def verdict_on(ward, tree):
    claim = {"instance": "", "fingerprint": fingerprint(ward), "lower_bound": tree.lower_bound}
    return verify(ward, Certificate(**claim, groups=(), trees=(tree,)), threads=1)


def tampered(tree, rng, days):
    """One question, fixing or dual of one node is changed."""
    at = rng.randrange(len(tree.nodes))
    node = tree.nodes[at]
    nurse = rng.randrange(len(tree.nurses))
    if node.branch is None:
        node = rng.choice([other for other in tree.nodes if other.branch is None])
    elif rng.random() < 0.5:
        chosen = (rng.choice(tree.choices),)
        question = OnAssignment(nurse=nurse, day=rng.randrange(days), choices=chosen)
        node = changed(node, branch=question)
    else:
        bans = list(node.bans or [()] * len(tree.nurses))
        bans[nurse] += tuple(rng.sample(range(days * len(tree.choices)), 8))
        node = changed(node, bans=tuple(bans))
    return replace(tree, nodes=(*tree.nodes[:at], node, *tree.nodes[at + 1 :]))


@pytest.mark.parametrize("cuts", ["none", "src"])
@pytest.mark.slow
def test_every_bound_of_the_tree_is_certified(cuts):
    seen = Counter()
    rng = Random(0)
    for run, board, root, _ in converged_roots(range(40), cuts):
        ward = run.instance
        record = TreeRecord(board.problem)
        brancher = Brancher(len(ward.skills), np.random.default_rng(0), run.context.tuning.tree)
        tree = Tree(root.generation, board.incumbent, brancher, run.context.tuning.tree, record)
        cut_loop = None if cuts == "none" else root.new_cut_loop()
        step = board.problem.cost_step
        known = 0  # less than the root's bound, so that the tree must prove all by itself
        for bound in raise_bound(tree, board.incumbent, known, step, cut_loop):
            if bound > known:
                verdict = verdict_on(ward, record.proof())
                assert verdict.valid, verdict.reason
                assert bound == (math.inf if verdict.infeasible else verdict.lower_bound)
            known = bound
        proof = record.proof()
        if proof is None or len(proof.nodes) == 1 or proof.lower_bound is None:
            continue
        seen.update(trees=1, bans=any(node.bans for node in proof.nodes))
        assert not verdict_on(ward, replace(proof, nodes=proof.nodes[:-1])).valid
        above_optimum = replace(proof, lower_bound=proof.lower_bound + 1)
        assert not verdict_on(ward, above_optimum).valid
        for _ in range(5):
            assert not verdict_on(ward, tampered(above_optimum, rng, ward.days)).valid
            seen["caught"] += not verdict_on(ward, tampered(proof, rng, ward.days)).valid
    assert min(seen["trees"], seen["bans"], seen["caught"]) >= 1, seen
