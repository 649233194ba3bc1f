"""Pricing at the corners of docs/limits.md, where sums and products come nearest to wrapping."""

from dataclasses import replace

import numpy as np
import pytest

import jaxnrp
from jaxnrp.model import limits
from jaxnrp.model.instance import Contract, History, Nurse
from jaxnrp.model.rules import HARD, Count, Request, Run, Total
from jaxnrp.pricing.fixed_point import CEILING, MAX_REWARD, Rounding
from jaxnrp.proof.cut import MAX_DENOMINATOR
from jaxnrp.runtime.failure import SolverFailure
from tests.pricing.helpers import (
    DAYS,
    LAYOUTS,
    NURSES,
    SHIFTS,
    SKILLS,
    count_exact,
    engine_for,
    random_arguments,
    small_ward,
)

pytestmark = pytest.mark.usefixtures("roomy_tables")
HEAVIEST = limits.MAX_WEIGHT
LARGEST = limits.MAX_AMOUNT


def total(amounts, weight, kind=Total, **limit):
    amounts = tuple(zip(("S0", "S1"), amounts, strict=True))
    return kind(label="Total", weight=weight, amounts=amounts, **limit)


# S1 is forbidden on the last two days, so that working it there would pass each limit by far.
CORNERS = {
    "only a forbidden shift passes the maximum by far": [
        total((0, LARGEST), HEAVIEST, maximum=4 * LARGEST - 1)
    ],
    "the same, squared": [
        total((1, LARGEST), HEAVIEST, Count, maximum=4 * LARGEST - 9, squared=True)
    ],
    "rules that cost nearly the most together": [
        total((1, 2), HEAVIEST, minimum=120),
        total((0, 30), HEAVIEST, maximum=0),
    ],
    "the highest minimum": [total((LARGEST - 1, LARGEST), 24, minimum=limits.MAX_COUNT)],
    "the widest per": [total((LARGEST, 7), HEAVIEST, maximum=1, per=LARGEST)],
    "a hard maximum that one shift fills": [
        total((LARGEST, 1), HARD, maximum=LARGEST),
        total((3, LARGEST), HEAVIEST, minimum=25, maximum=4 * LARGEST),
    ],
    "a hard minimum that needs forbidden shifts": [total((1, LARGEST), HARD, minimum=5 * LARGEST)],
    "heavy runs": [Run(label="Run", weight=HEAVIEST, shifts=frozenset({"S0"}), minimum=30)],
}


def corner_ward(rules):
    """Behind a light total that takes the resource grid, or not, labels must price the rules."""
    bans = tuple(
        Request(label="Ban", weight=HARD, day=day, shifts=frozenset({"S1"})) for day in (4, 5)
    )
    light = total((1, 1), 1, minimum=2, maximum=3)
    nurse = Nurse("A", Contract("A", (light, *rules)), frozenset({"K0", "K1"}), bans, History())
    nurses = (
        nurse,
        replace(nurse, id="B", contract=Contract("B", tuple(rules))),
        replace(nurse, id="C", skills=frozenset({"K1"})),
    )
    return replace(small_ward(0), nurses=nurses, cover=())


def extreme_arguments(seed, size):
    """Whole duals that add up to about `size` along a path, and cuts of the largest denominator."""
    rng = np.random.default_rng(seed)
    cells = [(cell, MAX_DENOMINATOR - 1) for cell in range(DAYS * SHIFTS * SKILLS)]
    cuts = [jaxnrp.Cut(MAX_DENOMINATOR, tuple(cells[::step]), tuple(cells[::3])) for step in (1, 2)]
    return {
        **random_arguments(seed, cuts=0),
        "duals": rng.choice([-1, 1, 1], (DAYS, SHIFTS, SKILLS)) * float(size // (2 * DAYS)),
        "cuts": cuts,
        "cut_duals": np.full(2, float(size // (8 * DAYS + 9))),
    }


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("corner", CORNERS)
def test_a_corner_is_priced_as_by_enumeration(monkeypatch, corner, layout):
    # Wider resource grids are left to the labels, so that all corners share one kernel.
    monkeypatch.setattr(limits, "MAX_BOUND_BYTES", 4 * DAYS * 8 * 256)
    ward = corner_ward(CORNERS[corner])
    capacity = 512 if layout == "batched" else 2048
    pricer = jaxnrp.Pricer(ward, columns=8, capacity=capacity, max_capacity=capacity, layout=layout)
    exact = 0
    for seed, size in enumerate([600, MAX_REWARD // 2, MAX_REWARD]):
        arguments = extreme_arguments(seed, size)
        exact += count_exact(ward, pricer.price(**arguments), arguments)
    assert exact >= 2 * NURSES


def test_a_heavy_total_beside_a_forbidden_shift():
    ward = jaxnrp.Ward("Heavy", days=4)
    ward.add_shift("D")
    ward.add_shift("N")
    ward.add_nurse("A")
    ward.add_rule("shifts", min=2, max=3, weight=1)
    ward.add_rule("total", amounts={"N": 3000}, max=8999, weight=HEAVIEST)
    ward.add_cover("N", target=1, under_weight=10)
    ward.add_request("A", on=3, avoid="N", weight="hard")
    result = jaxnrp.bound(ward.build(), cuts="none", threads=1)
    assert result.root_lp == pytest.approx(20)
    assert result.lower_bound == 20


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
def test_no_number_that_is_not_finite_enters_pricing(bad):
    engine = engine_for(small_ward(0))
    zeros = np.zeros(engine.shape[1:])
    free = np.zeros(engine.shape, bool)
    spoilt = zeros.copy()
    spoilt[2, 1] = bad
    cut = [jaxnrp.Cut(2, ((0, 1),))]
    nurses = np.arange(NURSES)
    request = engine.request(zeros, free, max_cost=1)
    for call in (
        lambda: engine.request(spoilt, free, max_cost=1),
        lambda: engine.request(zeros, free, max_cost=bad),
        lambda: engine.request(zeros, free, max_cost=1, nurse_duals=spoilt + free),
        lambda: engine.request(zeros, free, max_cost=1, cuts=cut, cut_duals=[bad]),
        lambda: engine.rounding(spoilt, max_cost=1),
        lambda: engine.rounding(zeros, max_cost=1).duals(spoilt),
        lambda: next(engine.passes(request, nurses, np.full(NURSES, bad))),
    ):
        with pytest.raises(SolverFailure, match="pricing was given"):
            call()


def test_duals_out_of_range_are_shrunk_or_refused():
    engine = engine_for(small_ward(0))
    free = np.zeros(engine.shape, bool)
    ones = np.ones(engine.shape[1:], int)
    request = engine.request(1e300 * ones, free, max_cost=1)
    assert request.shrunk
    assert request.prices.duals.max(axis=1).sum() == pytest.approx(MAX_REWARD, abs=DAYS)
    with pytest.raises(SolverFailure, match="beyond the range"):
        engine.whole_request(Rounding(scale=1, factor=1), CEILING // DAYS * ones, free)
    with pytest.raises(SolverFailure, match="below 0"):
        engine.request(ones, free, max_cost=1, cuts=[jaxnrp.Cut(2, ((0, 1),))], cut_duals=[-1.0])
