from dataclasses import replace

import numpy as np
import pytest

import jaxnrp
from jaxnrp.model.evaluation import evaluate_schedule
from jaxnrp.model.instance import Contract, Nurse
from jaxnrp.model.rules import Request
from jaxnrp.pricing.compile.tables import build_tables, schedule_costs
from jaxnrp.pricing.fixed_point import CEILING
from tests.oracles.enumeration import all_schedules
from tests.oracles.wards import random_ward
from tests.pricing.helpers import (
    DAYS,
    LAYOUTS,
    NURSES,
    assert_exact,
    engine_for,
    enumerated,
    random_arguments,
    request_for,
    small_ward,
)
from tests.seeds import over_seeds

pytestmark = pytest.mark.usefixtures("roomy_tables")


@pytest.mark.parametrize("cuts", [0, 12])
@pytest.mark.parametrize("dominance", [True, False])
@pytest.mark.parametrize("bounds", [True, False])
@over_seeds(36, 60)
def test_the_optimum_is_that_of_enumeration(bounds, dominance, cuts, seeds):
    """Starting from one label, so that capacity overflows and has to grow."""
    overflows = 0
    for seed in seeds:
        instance, arguments = small_ward(seed), random_arguments(seed, cuts=cuts)
        pricer = jaxnrp.Pricer(
            instance, columns=8, capacity=1, max_capacity=16_384, bounds=bounds, dominance=dominance
        )
        assert_exact(instance, pricer.price(**arguments), arguments)
        overflows += pricer._engine.meter.events["overflows"]
    assert overflows > 0


@over_seeds(36, 60)
def test_completion_bounds_alone_give_the_optimum(seeds):
    exact_tables = 0
    for seed in seeds:
        instance, arguments = small_ward(seed), random_arguments(seed, cuts=0)
        pricer = jaxnrp.Pricer(instance)
        if pricer._engine.table_is_exact:
            exact_tables += 1
            assert_exact(instance, pricer.price(**arguments), arguments)
    assert exact_tables >= 5


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("cuts", [0, 12])
@over_seeds(36, 60)
def test_an_overflow_is_flagged_and_its_bound_still_holds(cuts, layout, seeds):
    flagged = 0
    for seed in seeds:
        instance, arguments = small_ward(seed), random_arguments(seed, cuts=cuts)
        pricer = jaxnrp.Pricer(instance, columns=8, capacity=1, max_capacity=1, layout=layout)
        priced = pricer.price(**arguments)
        for nurse in range(NURSES):
            best = min(enumerated(instance, nurse, **arguments).values(), default=np.inf)
            assert priced.lower_bounds[nurse] <= best <= priced.reduced_costs[nurse]
            assert priced.reduced_costs[nurse] == best or not priced.exact[nurse]
            flagged += not priced.exact[nurse]
    assert flagged > 0


def test_a_dear_schedule_under_negative_duals_is_not_taken_for_none():
    """Cost and duals each fit the fixed-point range here, but their sum would not."""
    work = frozenset({"S0", "S1"})
    dear = Request(label="Dear", weight=170, day=None, shifts=work)
    nurses = tuple(Nurse(f"N{n}", Contract("C"), frozenset({"K0"}), (dear,)) for n in range(NURSES))
    pricer = jaxnrp.Pricer(replace(small_ward(0), nurses=nurses, cover=()))
    for duals in (np.full((DAYS, 2, 2), -80.0), np.full((2, DAYS, 2, 2), -80.0)):
        priced = pricer.price(duals, must_work=np.ones((NURSES, DAYS), bool))
        assert (priced.reduced_costs == DAYS * 250).all()


def test_dominance_alone_removes_labels():
    kept = {}
    for dominance in (True, False):
        pricer = jaxnrp.Pricer(
            small_ward(1),
            columns=8,
            capacity=2048,
            max_capacity=2048,
            bounds=False,
            dominance=dominance,
        )
        pricer.price(random_arguments(1, cuts=0)["duals"])
        kept[dominance] = pricer._engine.meter.labels[:, -1].sum()
    assert kept[True] < kept[False] / 2


@pytest.mark.parametrize("cuts", [0, 12])
def test_bounds_through_each_choice_hold_and_are_exact_when_the_table_is(cuts):
    for seed in range(25):
        instance, arguments = small_ward(seed), random_arguments(seed, cuts=cuts)
        engine = engine_for(instance, "sequential")
        request = request_for(engine, arguments)
        through = engine.choice_bounds(request, np.arange(NURSES))
        through = np.where(through < CEILING, through / request.scale, np.inf)
        truth = np.full(through.shape, np.inf)
        for nurse in range(NURSES):
            if costs := enumerated(instance, nurse, **arguments):
                schedules, values = np.array(list(costs)), np.array(list(costs.values()))
                np.minimum.at(truth[nurse], (np.arange(DAYS), schedules), values[:, None])
        assert (through <= truth).all()
        assert (through == truth).all() or cuts or not engine.table_is_exact


def test_tables_price_every_schedule_as_the_evaluator_does():
    """Nine days hold two weekends, which the wards of the other tests do not."""
    for seed in range(40):
        instance = random_ward(seed, nurses=2, days=9, shifts=1, skills=0)
        tables = build_tables(instance)
        for nurse in range(2):
            schedules, costs = all_schedules(instance, nurse)
            assert (schedule_costs(tables, np.full(len(costs), nurse), schedules) == costs).all()
            assert costs.max(initial=0) <= tables.nurses.max_cost[nurse]


def test_long_schedules_cost_what_the_evaluator_says():
    rng = np.random.default_rng(0)
    for seed in range(20):
        instance = random_ward(seed, nurses=2, days=16, shifts=1, skills=0)
        duals = rng.integers(-8, 16, (16, 1, 1)).astype(float)
        pricer = jaxnrp.Pricer(instance, columns=8)
        priced = pricer.price(duals)
        for nurse, schedule, cost in zip(
            instance.nurses, priced.schedules, priced.reduced_costs, strict=True
        ):
            if cost < np.inf:
                evaluation = evaluate_schedule(instance, nurse, pricer.cells(schedule))
                assert evaluation.feasible
                assert evaluation.cost - duals.ravel() @ (schedule > 0) == cost


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"duals": np.zeros((DAYS, 2))}, "shape"),
        ({"duals": np.full((DAYS, 2, 2), np.nan)}, "finite"),
        ({"duals": np.full((DAYS, 2, 2), 1e12)}, "at most"),
        ({"cuts": [jaxnrp.Cut(2, ((0, 1),))], "cut_duals": [-1.0]}, "at least 0"),
        ({"cuts": [jaxnrp.Cut(2, ((0, 2),))], "cut_duals": [1.0]}, "numerator"),
        ({"cuts": [jaxnrp.Cut(2, ((999, 1),))], "cut_duals": [1.0]}, "index"),
        ({"cuts": [jaxnrp.Cut(2, ((0, 1),))], "cut_duals": None}, "cut_duals"),
    ],
)
def test_bad_arguments_are_named(change, message):
    with pytest.raises(jaxnrp.InputError, match=message):
        jaxnrp.Pricer(small_ward(0)).price(**{**random_arguments(0, cuts=0), **change})


def test_numpy_numbers_serve_as_arguments():
    sizes = {"columns": 8, "capacity": 1, "max_capacity": 16_384}
    given = {name: np.int16(size) for name, size in sizes.items()}
    pricer = jaxnrp.Pricer(small_ward(0), **given, memory=np.uint64(2**30), bounds=np.True_)
    arguments = random_arguments(0, cuts=12)
    cuts = [
        jaxnrp.Cut(
            np.int64(cut.denominator),
            *(tuple(map(tuple, np.int64(rows))) for rows in (cut.minimum, cut.target, cut.nurses)),
        )
        for cut in arguments["cuts"]
    ]
    assert_exact(small_ward(0), pricer.price(**{**arguments, "cuts": cuts}), arguments)
