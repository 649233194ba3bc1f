from random import Random

import pytest

from jaxnrp.model.evaluation import evaluate_schedule
from jaxnrp.proof import schedules
from jaxnrp.proof.certificate import GroupCertificate
from jaxnrp.proof.rewards import Touches
from jaxnrp.proof.schedules import schedule_below
from tests.oracles.wards import random_ward
from tests.proof.duals import least_value, random_cut


@pytest.fixture(autouse=True)
def tighten_even_small_graphs(monkeypatch):
    monkeypatch.setattr(schedules, "_SMALL_GRAPH", 30)


def check_against_enumeration(ward, rng, scale, cuts):
    width = len(ward.shifts) * max(len(ward.skills), 1)
    cells, nurses = range(ward.days * width), range(len(ward.nurses))
    size = scale * ward.cost_step * rng.choice((3, 30))
    group = GroupCertificate(
        scale=scale,
        nurse_duals=(),
        cover_duals=tuple((cell, rng.randint(-size, size)) for cell in cells),
        cut_duals=tuple(
            (random_cut(rng, cells, nurses), rng.randint(0, size)) for _ in range(cuts)
        ),
    )
    touches = Touches(group.cut_duals, width)
    for nurse in nurses:
        least = least_value(ward, group, nurse)
        if least is None:
            assert schedule_below(ward, group, touches, nurse, 10**9 * scale) is None
            continue
        assert schedule_below(ward, group, touches, nurse, least) is None
        row = schedule_below(ward, group, touches, nurse, least + 1)
        assert evaluate_schedule(ward, ward.nurses[nurse], row).feasible


@pytest.mark.parametrize("seed", range(20))
def test_a_dual_holds_up_to_the_least_value_of_any_schedule(seed):
    ward, rng = random_ward(seed, nurses=2, days=5), Random(seed)
    for cuts in (0, 3, 12):
        check_against_enumeration(ward, rng, rng.choice((1, 7, 1024)), cuts)


@pytest.mark.parametrize("seed", range(30, 42))
@pytest.mark.parametrize(("days", "shifts"), [(1, 3), (9, 1)])
def test_one_day_and_two_weekends(seed, days, shifts):
    ward, rng = random_ward(seed, nurses=2, days=days, shifts=shifts, skills=0), Random(seed)
    for cuts in (0, 4):
        check_against_enumeration(ward, rng, 16, cuts)


@pytest.mark.parametrize("bits", [36, 42, 48, 54, 60, 64, 200])
def test_large_numbers_stay_exact(bits):
    check_against_enumeration(random_ward(bits % 7, nurses=2, days=5), Random(bits), 2**bits + 1, 4)
