"""Trees that were worked out by hand, and what tampering does to them."""

from dataclasses import replace

import pytest
from msgspec.structs import replace as changed

from jaxnrp import InputError, Verdict, verify
from jaxnrp.model.rules import HARD, SideRow, Term
from jaxnrp.proof import checker
from jaxnrp.proof.certificate import (
    MAX_DEPTH,
    CountDuals,
    Duals,
    Node,
    OnAssignment,
    OnRow,
    TallyRow,
)
from jaxnrp.proof.fingerprint import fingerprint
from tests.oracles.enumeration import optimum
from tests.proof.knot import (
    BRANCHING,
    BY_TALLY,
    FARKAS,
    FIXING,
    KNOT,
    OVER,
    PROOF,
    SHORT,
    TIGHT_KNOT,
    WORKED,
    tree_proof,
)


def with_root(nodes, **changes):
    return tree_proof([changed(nodes[0], **changes), *nodes[1:]])


def asking(**question):
    return with_root(BRANCHING, branch=changed(BRANCHING[0].branch, **question))


def tallying(**changes):
    return tree_proof(BY_TALLY, tallies=(changed(WORKED, **changes),))


def test_a_tree_may_ask_about_a_tally_whose_choices_are_positions():
    assert verify(KNOT, tallying()) == Verdict(True, optimum(KNOT))
    swapped = tree_proof(BY_TALLY, choices=(1, 0), tallies=(changed(WORKED, choices=(0,)),))
    assert verify(KNOT, swapped).valid


@pytest.mark.parametrize("nodes", [BRANCHING, FIXING])
def test_a_tree_proves_the_optimum(nodes):
    assert verify(KNOT, tree_proof(nodes)) == Verdict(True, optimum(KNOT))


def test_a_tree_of_farkas_duals_proves_infeasibility():
    assert optimum(TIGHT_KNOT) is None
    verdict = verify(TIGHT_KNOT, tree_proof(FARKAS, None, TIGHT_KNOT))
    assert verdict == Verdict(True, None, infeasible=True)
    assert "do not close" in verify(KNOT, tree_proof(FARKAS, None)).reason


@pytest.mark.parametrize(
    ("certificate", "reason"),
    [
        (tree_proof(BRANCHING[:2]), "lacks a leaf"),
        (tree_proof([]), "lacks a leaf"),
        (tree_proof([*BRANCHING, Node(duals=OVER)]), "node 4 comes after the last leaf"),
        (tree_proof([*BRANCHING[:2], Node()]), "node 3 is a leaf that its duals do not close"),
        (tree_proof([Node(duals=SHORT)]), "'RN 01' is too high"),
        (tree_proof(BRANCHING[::2] + BRANCHING[1:2]), "node 2: the dual of nurse 'RN 01'"),
        (asking(nurse=1), "'RN 01' is too high"),
        (asking(choices=(0, 1)), "node 3: the dual of nurse 'RN 01'"),
        (asking(choices=()), "node 2: the dual of nurse 'RN 01'"),
        (asking(choices=(-1,)), "a choice that the tree lacks"),
        (asking(nurse=-2), "a nurse that the tree lacks"),
        (asking(day=-2), "a day that the tree lacks"),
        (with_root(FIXING, branch=OnRow(row=0, above=0)), "node 3 is a leaf"),
        (with_root(FIXING, branch=OnRow(row=-2, above=1)), "a row that the tree lacks"),
        (with_root(FIXING, bans=((0,), (1,))), "a ban on nurse 'RN 02' is not justified"),
        (with_root(FIXING, bans=((0, 1), ())), "a ban on nurse 'RN 01' is not justified"),
        (with_root(FIXING, bans=((-4,), ())), "a day that the tree lacks"),
        (with_root(FIXING, bans=((0,),)), "one list of bans for each nurse"),
        (with_root(FIXING, bans=()), "node 2: the dual of nurse 'RN 01'"),
        (with_root(FIXING, ranges=((0, 1, 1),)), "further than its duals justify"),
        (with_root(FIXING, ranges=((0, 0, 0),)), "further than its duals justify"),
        (with_root(FIXING, ranges=((0, 5, -5),)), "further than its duals justify"),
        (with_root(FIXING, duals=None), "no duals that can justify"),
        (with_root(FIXING, duals=changed(OVER, scale=-1)), "scale is negative"),
        (with_root(FIXING, duals=changed(OVER, nurses=(20,))), "one dual for each nurse"),
        (with_root(FIXING, duals=changed(OVER, rows=(1,))), "one dual for each row"),
        (with_root(FIXING, duals=changed(OVER, cuts=((0, 1),))), "a cut that the tree lacks"),
        (replace(tree_proof(BRANCHING), lower_bound=11), "claims 11, but its duals give only 10"),
        (tree_proof(BRANCHING, 11), "node 2 is a leaf that its duals do not close"),
        (tree_proof(FIXING, 11), "further than its duals justify"),
        (tree_proof(BRANCHING, None), "do not close"),
        (tree_proof(FIXING, None), "no duals that can justify"),
        (tree_proof(BRANCHING, choices=(1, 1)), "each of the instance's choices once"),
        (tree_proof(BRANCHING, cells=(0, 0)), "twice"),
        (tree_proof(BRANCHING, nurses=(0,)), "leaves out nurse 'RN 02'"),
        (tree_proof(BY_TALLY), "a row that the tree lacks"),
        (tallying(choices=(0,)), "node 2: the dual of nurse 'RN 01'"),
        (tallying(nurse=1), "node 2: the dual of nurse 'RN 01'"),
        (tallying(days=()), "node 2: the dual of nurse 'RN 01'"),
        (tallying(days=(0, 0)), "tally 1 names a day twice"),
        (tallying(choices=(1, 1)), "tally 1 names a choice twice"),
        (tallying(days=(-1, 0)), "tally 1 names a day that the tree lacks"),
        (tallying(nurse=2), "tally 1 names a nurse that the tree lacks"),
        (with_root(FIXING, duals=changed(OVER, counts=(CountDuals(2, (), ()),))), "a nurse that"),
        (replace(tree_proof(BRANCHING), groups=PROOF.groups), "twice"),
    ],
)
def test_rejections(certificate, reason):
    verdict = verify(KNOT, certificate)
    assert (verdict.valid, verdict.lower_bound, verdict.infeasible) == (False, None, False)
    assert reason in verdict.reason


def test_a_ban_needs_more_than_the_room():
    """The day off takes 20. Lowering RN 02's dual widens the room from 10."""
    for dual, is_valid in ((-19, True), (-20, False)):
        duals = changed(FIXING[0].duals, nurses=(-20, dual))
        root = changed(FIXING[0], duals=duals, ranges=())
        assert verify(KNOT, tree_proof([root, FIXING[1], FIXING[1]])).valid == is_valid


def test_a_tree_beyond_the_limits_gets_no_verdict(monkeypatch):
    deep = [BRANCHING[0]] * (MAX_DEPTH + 1) + [Node()] * (MAX_DEPTH + 2)
    with pytest.raises(InputError, match="deeper than the limit of 10,000"):
        verify(KNOT, tree_proof(deep))
    with pytest.raises(InputError, match="100 digits"):
        verify(KNOT, with_root(FIXING, duals=changed(OVER, scale=10**100)))
    monkeypatch.setattr(checker, "MAX_NODES", 2)
    with pytest.raises(InputError, match="limit of 2 nodes"):
        verify(KNOT, tree_proof(BRANCHING))


@pytest.mark.parametrize(
    ("second_row", "cost", "optimal"),
    [(["Day", None], 10, True), ([None, None], 20, False), (["Day", "Day"], 0, False)],
)
def test_a_roster_is_optimal_if_it_is_feasible_and_meets_the_bound(second_row, cost, optimal):
    roster = {"RN 01": [None, None], "RN 02": second_row}
    verdict = verify(KNOT, tree_proof(BRANCHING, min(cost, 10)), roster=roster)
    assert (verdict.valid, verdict.cost, verdict.optimal) == (True, cost, optimal)
    assert verify(KNOT, tree_proof(BRANCHING[:2]), roster=roster).optimal is False


def test_no_holds_for_a_whole_orbit_only_if_its_nurses_can_swap():
    """Two like RN 01, and one place to fill on day 0 and none on day 1: a day is short or over."""
    cover = (KNOT.cover[0], replace(KNOT.cover[1], target=0))
    twin = replace(KNOT.nurses[0], id="RN 02")
    ward = replace(KNOT, nurses=(KNOT.nurses[0], twin), cover=cover)
    orbit = Node(branch=OnAssignment(nurse=0, day=0, choices=(1,), alike=(1,)))
    nobody = Node(duals=Duals(scale=1, nurses=(0, 0), rows=(10, 0)))
    somebody = Node(duals=Duals(scale=1, nurses=(10, 0), rows=(0, -10)))

    def verdict(ward, *nodes):
        return verify(ward, tree_proof(nodes, ward=ward))

    assert verdict(ward, orbit, nobody, somebody).lower_bound == 10 == optimum(ward)
    assert "'RN 02' is too high" in verdict(ward, BRANCHING[0], nobody, somebody).reason
    unlike = replace(KNOT, cover=cover)
    assert optimum(unlike) == 0
    assert "cannot swap" in verdict(unlike, orbit, nobody, somebody).reason
    after_an_answer = (BRANCHING[0], orbit, nobody, somebody, somebody)
    assert "node 2: nurses 'RN 01' and 'RN 02' cannot" in verdict(ward, *after_an_answer).reason
    after_a_ban = changed(orbit, duals=nobody.duals, bans=((2,), ()))
    assert "cannot swap" in verdict(ward, after_a_ban, nobody, somebody).reason
    senior = with_side_row(["RN 02"], 10, ward)
    leaves = [
        changed(n, duals=changed(n.duals, rows=(*n.duals.rows, 0))) for n in (nobody, somebody)
    ]
    counted = tree_proof([orbit, *leaves], ward=senior, side_rows=(0,))
    assert "cannot swap" in verify(senior, counted).reason


def test_a_narrowed_tally_or_a_row_of_her_own_sets_a_nurse_apart():
    cover = (KNOT.cover[0], replace(KNOT.cover[1], target=0))
    ward = replace(KNOT, nurses=(KNOT.nurses[0], replace(KNOT.nurses[0], id="RN 02")), cover=cover)
    orbit = Node(branch=OnAssignment(nurse=0, day=0, choices=(1,), alike=(1,)))
    nobody = Node(duals=Duals(scale=1, nurses=(0, 0), rows=(10, 0, 0)))
    somebody = Node(duals=Duals(scale=1, nurses=(10, 0), rows=(0, -10, 0)))
    proof = (orbit, nobody, somebody)
    fixing = changed(orbit, duals=Duals(scale=1, nurses=(0, 0), rows=(0, 0, 0)))

    def reason(*nodes, nurse=0, ward=ward):
        tallies = (TallyRow(nurse, (0, 1), (1,)),)
        return verify(ward, tree_proof(nodes, ward=ward, tallies=tallies)).reason

    assert reason(*proof) is None
    assert reason(changed(fixing, ranges=((2, 0, 2),)), nobody, somebody) is None
    for nurse in (0, 1):
        asked = Node(branch=OnRow(row=2, above=0))
        assert "node 2: nurses 'RN 01' and 'RN 02' cannot" in reason(asked, *proof * 2, nurse=nurse)
    dear = changed(fixing.duals, rows=(0, 0, 1))
    narrowing = changed(fixing, duals=dear, ranges=((2, 0, 0),))
    assert "cannot swap" in reason(narrowing, nobody, somebody)
    assert "cannot swap" in reason(*proof, ward=with_side_row(["RN 02"], HARD, ward))


def with_side_row(nurses, weight, ward=KNOT):
    """At least one of these nurses works on day 0."""
    term = Term(nurses=frozenset(nurses), day=0, shifts=frozenset({"Day"}))
    row = SideRow(label="Senior", weight=weight, terms=(term,), minimum=1, day=0, subject="Day")
    return replace(ward, side_rows=(row,))


def test_a_side_row_that_counts_nobody_is_paid_once():
    ward = with_side_row([], 30)
    assert verify(ward, tree_proof(BRANCHING, ward=ward)).lower_bound == 40 == optimum(ward)
    listing = [changed(n, duals=changed(n.duals, rows=(*n.duals.rows, 0))) for n in BRANCHING[1:]]
    owning = tree_proof([BRANCHING[0], *listing], 40, ward, side_rows=(0,))
    assert verify(ward, owning).lower_bound == 40
    hard = with_side_row([], HARD)
    bare = replace(PROOF, fingerprint=fingerprint(hard), lower_bound=None, groups=())
    assert verify(hard, bare).infeasible


def test_a_side_row_ties_its_nurses_into_one_group():
    skilled = (replace(n, skills=frozenset(s)) for n, s in zip(KNOT.nurses, "AB", strict=True))
    apart = replace(KNOT, skills=("A", "B"), nurses=tuple(skilled), cover=())
    ward = with_side_row(["RN 01", "RN 02"], 30, apart)
    leaf = Node(duals=Duals(scale=1, nurses=(0,), rows=(30,)))
    alone = tree_proof([leaf], 30, ward, nurses=(0,), choices=(0, 1, 2), cells=(), side_rows=(0,))
    assert "leaves out nurse 'RN 02', whom one of its side rows" in verify(ward, alone).reason
