import itertools
import math
import subprocess
import sys
from dataclasses import fields, replace
from pathlib import Path
from random import Random

import pytest

from jaxnrp import InputError, verify
from jaxnrp.model.instance import Contract, Cover, Instance, Nurse, Shift
from jaxnrp.model.rules import Total
from jaxnrp.proof.certificate import Certificate, GroupCertificate
from jaxnrp.proof.cut import Cut
from jaxnrp.proof.fingerprint import fingerprint
from jaxnrp.proof.schedules import paths
from tests.oracles.enumeration import optimum
from tests.oracles.general_wards import general_ward
from tests.oracles.wards import random_ward
from tests.proof.duals import certificate_of, lp_duals, random_cut, staffable
from tests.proof.knot import KNOT, PROOF

GROUP = PROOF.groups[0]
CUT, CUT_DUAL = GROUP.cut_duals[0]


def with_group(**changes):
    return replace(PROOF, groups=(replace(GROUP, **changes),))


def with_cut(**changes):
    return with_group(cut_duals=((replace(CUT, **changes), CUT_DUAL),))


def test_a_cut_proves_the_optimum_where_the_lp_is_zero():
    assert lp_duals(KNOT, [])[0] == pytest.approx(0)
    verdict = verify(KNOT, PROOF)
    assert (verdict.valid, verdict.lower_bound, verdict.reason) == (True, optimum(KNOT), None)


@pytest.mark.parametrize("seed", range(20))
def test_optimal_duals_prove_the_lp_rounded_up_and_no_more(seed):
    ward, rng = random_ward(seed, days=4), Random(seed)
    cuts = [random_cut(rng, list(staffable(ward)), range(3)) for _ in range(20)]
    if (solved := lp_duals(ward, cuts)) is None:
        assert optimum(ward) is None
        return
    value, group = solved
    expected = math.ceil(value / ward.cost_step - 1e-6) * ward.cost_step
    # Rounded duals prove a little less than the LP, which rounding the bound up restores.
    assert verify(ward, certificate_of(ward, group, expected)).lower_bound == expected
    assert not verify(ward, certificate_of(ward, group, expected + 1)).valid


@pytest.mark.parametrize("seed", range(20))
def test_no_duals_prove_more_than_the_optimum(seed):
    ward, rng = random_ward(seed, days=4), Random(seed)
    if optimum(ward) is None:
        return
    cells, (_, group) = list(staffable(ward)), lp_duals(ward, [], scale=4)
    for _ in range(3):
        moved = replace(
            group,
            cover_duals=tuple((cell, d + rng.randint(-2, 2)) for cell, d in group.cover_duals),
            cut_duals=((random_cut(rng, cells, range(3)), rng.randint(1, 30)),),
        )
        assert verify(ward, certificate_of(ward, moved, 0)).lower_bound <= optimum(ward)


@pytest.mark.parametrize(
    ("certificate", "reason"),
    [
        (replace(PROOF, lower_bound=11), "claims 11, but its duals give only 10"),
        (replace(PROOF, lower_bound=9.5), "malformed: Expected `int | null`, got `float`"),
        (replace(PROOF, fingerprint=fingerprint(random_ward(0))), "another instance"),
        (replace(PROOF, groups=(GROUP, GROUP)), "name a row twice"),
        (replace(PROOF, groups=(GROUP, replace(GROUP, nurse_duals=()))), "has no nurses"),
        (with_group(nurse_duals=((0, 1), GROUP.nurse_duals[1])), "'RN 01' is too high"),
        (with_group(nurse_duals=GROUP.nurse_duals[:1], cut_duals=()), "leaves out nurse 'RN 02'"),
        (with_group(nurse_duals=(*GROUP.nurse_duals, (-1, 0))), "not of the instance"),
        (with_group(scale=0), "scale"),
        (with_group(scale=True), "malformed"),
        (with_group(cut_duals=(CUT,)), "malformed"),
        (with_group(side_duals=((0, 1),)), "not of the instance"),
        (replace(PROOF, lower_bound=None), "no tree shows it"),
        (with_group(cover_duals=((2, 1),)), "not of the group"),
        (with_group(cover_duals=((0, 0.5),)), "malformed: Expected `int`, got `float`"),
        (with_group(cover_duals=GROUP.cover_duals * 2), "twice"),
        (with_group(cut_duals=((CUT, -1),)), "cut 1: the dual"),
        (with_cut(denominator=0), "denominator"),
        (with_cut(denominator=101), "denominator"),
        (with_cut(target=((0, 2),)), "between 0 and 1"),
        (with_cut(minimum=((0, -1),)), "between 0 and 1"),
        (with_cut(nurses=((1, 0),)), "between 0 and 1"),
        (with_cut(nurses=((2, 1),)), "not of the group"),
        (with_cut(target=CUT.target * 2), "twice"),
        (with_cut(nurses=()), "its duals give only 0"),
    ],
)
def test_rejections(certificate, reason):
    verdict = verify(KNOT, certificate)
    assert (verdict.valid, verdict.lower_bound) == (False, None)
    assert reason in verdict.reason


def test_groups_round_up_apart_and_unstaffable_cells_count():
    idle = Contract("Idle", (Total(label="Work", weight=5, amounts=(("Day", 1),), maximum=0),))
    ward = Instance(
        name="three skills",
        days=1,
        shifts=(Shift("Day"),),
        skills=("A", "B", "C"),
        nurses=tuple(Nurse(skill, idle, frozenset(skill)) for skill in "AB"),
        cover=tuple(Cover(day=0, shift="Day", skill=k, target=1, under_weight=20) for k in "ABC"),
    )

    def verdict(*duals):
        groups = tuple(
            GroupCertificate(scale=1, nurse_duals=((nurse, 0),), cover_duals=((cell, 1),))
            for nurse, cell in duals
        )
        claim = {"instance": "", "fingerprint": fingerprint(ward), "lower_bound": 0}
        return verify(ward, Certificate(**claim, groups=groups))

    assert verdict().lower_bound == 20
    assert verdict((0, 0)).lower_bound == 25
    assert verdict((0, 0), (1, 1)).lower_bound == 30 == optimum(ward)
    assert "not of the group" in verdict((0, 1)).reason
    assert "not of the group" in verdict((0, 2)).reason


def test_identical_nurses_are_each_held_to_their_own_claim():
    ward = replace(KNOT, nurses=(*KNOT.nurses, replace(KNOT.nurses[0], id="RN 03")))
    group = replace(GROUP, cut_duals=((Cut(2, nurses=((2, 1),)), 10),), cover_duals=())
    honest = certificate_of(ward, group, 0)
    assert honest.groups[0].nurse_duals == ((0, 0), (1, 0), (2, -10))
    assert verify(ward, honest).valid
    for cuts, dual in ((group.cut_duals, 0), ((), 1)):
        forged = replace(group, cut_duals=cuts, nurse_duals=((0, 0), (1, 0), (2, dual)))
        assert "'RN 03' is too high" in verify(ward, replace(honest, groups=(forged,))).reason


def test_an_iterator_is_read_once_for_all_checks():
    """Else one pass would credit the cut's right-hand side, and the next see no cut."""
    free = Cut(2, nurses=((0, 1),))
    false = with_group(nurse_duals=((0, 0), (1, 0)), cover_duals=(), cut_duals=iter([(free, 1000)]))
    assert "too high" in verify(KNOT, replace(false, lower_bound=1000)).reason
    names = ("nurse_duals", "cover_duals", "cut_duals")
    true = with_group(**{name: iter(getattr(GROUP, name)) for name in names})
    assert verify(KNOT, replace(true, groups=iter(true.groups))).lower_bound == 10
    with pytest.raises(InputError, match="iterator"):
        verify(KNOT, replace(PROOF, groups=itertools.repeat(None)))


def test_nothing_cached_or_overridden_in_an_instance_is_trusted():
    class Generous(Instance):
        cost_step = 1000

    ward = Generous(
        **{field.name: getattr(KNOT, field.name) for field in fields(KNOT) if field.init}
    )
    assert "only 10" in verify(ward, replace(PROOF, lower_bound=1000)).reason
    with pytest.raises(InputError, match="expected a certificate"):
        verify(KNOT, "proof.json")


@pytest.mark.parametrize("seed", range(25))
def test_optimal_duals_of_side_rows_prove_the_lp_rounded_up(seed):
    ward = general_ward(seed, days=4)
    if (solved := lp_duals(ward, [])) is None:
        assert optimum(ward) is None
        return
    value, group = solved
    expected = math.ceil(value / ward.cost_step - 1e-6) * ward.cost_step
    verdict = verify(ward, certificate_of(ward, group, expected))
    assert verdict.valid
    assert optimum(ward) is None or verdict.lower_bound <= optimum(ward)


def test_checking_loads_no_solver():
    program = (
        "import sys, jaxnrp; from tests.proof.knot import KNOT, PROOF;"
        "assert jaxnrp.verify(KNOT, PROOF).valid; jaxnrp.read_certificate;"
        "assert not {'jax', 'highspy', 'jaxnrp.pricing'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", program], check=True, cwd=Path(__file__).parents[2])


@pytest.mark.parametrize(
    ("name", "value"),
    [("MAX_ARCS", 1), ("MAX_DAY_ARCS", 1), ("_number", lambda keys: bytearray(2**62))],
)
def test_a_check_that_needs_too_much_memory_gives_no_verdict(monkeypatch, name, value):
    monkeypatch.setattr(paths, name, value)
    with pytest.raises(InputError, match="neither accepted nor rejected"):
        verify(KNOT, PROOF)


@pytest.mark.parametrize("bound", [5, None])
def test_no_bound_stands_beside_a_cheaper_feasible_roster(monkeypatch, bound):
    monkeypatch.setattr("jaxnrp.proof.checker._proven_bound", lambda *_: bound)
    ward = Instance(name="w", days=1, shifts=(Shift("D"),), nurses=(Nurse("A", Contract("c")),))
    claim = Certificate(instance="w", fingerprint="", lower_bound=bound, groups=())
    verdict = verify(ward, claim, roster={"A": ["D"]})
    assert (verdict.valid, verdict.lower_bound, verdict.cost) == (False, None, 0)
