import os
import signal
import time
from dataclasses import replace
from functools import cache

import pytest

import jaxnrp
from jaxnrp import Settings
from jaxnrp.model.instance import Contract, Cover, Instance, Nurse, Shift
from jaxnrp.model.rules import Run
from jaxnrp.solver.parts import SOLVE_PARTS
from jaxnrp.solver.parts.tree import TreeSearch
from tests.oracles.compact import compact_optimum
from tests.oracles.enumeration import full_lp
from tests.oracles.wards import random_ward
from tests.pricing.helpers import small_ward
from tests.seeds import over_seeds

pytestmark = pytest.mark.usefixtures("roomy_tables")


HEURISTICS = [part.name for part in SOLVE_PARTS if part.is_heuristic]
# The local search or branching alone would close these wards before any cut was tried.
CUT_AT_ONCE = Settings(local_search=False, tuning={"tree.work_before_cuts": 1e-9})


def assert_solved(instance, result, best):
    if best is None:
        assert (result.status, result.roster, result.lower_bound) == ("infeasible", None, None)
        assert result.reason
        return
    assert (result.status, result.cost, result.lower_bound, result.gap) == (
        "optimal",
        best,
        best,
        0,
    )
    evaluation = jaxnrp.evaluate(instance, result.roster)
    assert (evaluation.feasible, evaluation.cost) == (True, best)
    assert all(row.lower_bound <= best for row in result.trace)


@pytest.mark.parametrize("cuts", ["none", "auto"])
@over_seeds(25, 60)
def test_the_optimum_is_that_of_a_compact_mip_on_small_wards(cuts, seeds):
    nodes = added = 0
    for seed in seeds:
        instance = small_ward(seed)
        result = jaxnrp.solve(instance, cuts=cuts, seed=seed, settings=CUT_AT_ONCE)
        assert_solved(instance, result, compact_optimum(instance))
        nodes, added = nodes + result.nodes, added + result.cuts
    assert (nodes if cuts == "none" else added) > 0


@pytest.mark.parametrize("cuts", ["none", "auto"])
@over_seeds(3, 8)
@pytest.mark.slow
def test_the_optimum_is_that_of_a_compact_mip(cuts, seeds):
    for seed in seeds:
        instance = random_ward(seed, nurses=5, days=10, shifts=2, skills=2)
        assert_solved(
            instance,
            jaxnrp.solve(instance, cuts=cuts, settings=CUT_AT_ONCE),
            compact_optimum(instance),
        )


@over_seeds(15, 40)
def test_the_certificate_holds_where_cuts_and_the_tree_run_side_by_side(seeds):
    tuning = {"tree.worthwhile_lift": 1e-9, "tree.work_before_cuts": 1e-9}
    settings = Settings(without=HEURISTICS, cuts_per_round=1, tuning=tuning)
    for instance in map(small_ward, seeds):
        result = jaxnrp.solve(instance, settings=settings, node_limit=10_000, certify=True)
        assert_solved(instance, result, compact_optimum(instance))
        assert jaxnrp.verify(instance, result.certificate).valid


def heavy_ward(seed):
    ward = small_ward(seed)
    cover = (replace(c, under_weight=100 * ward.cost_step * (3 + c.day % 2)) for c in ward.cover)
    return replace(ward, cover=tuple(cover))


@over_seeds(8, 20)
@pytest.mark.slow
def test_the_root_and_the_optimum_hold_where_cover_far_outweighs_the_rules(seeds):
    for seed in seeds:
        ward = heavy_ward(seed)
        best = compact_optimum(ward)
        node_limit = 10_000 if seed % 2 else None
        assert_solved(ward, jaxnrp.solve(ward, cuts="none", node_limit=node_limit), best)
        if best is not None:
            result = jaxnrp.bound(ward, cuts="none")
            assert result.root_lp == pytest.approx(full_lp(ward), abs=1e-2)
            assert jaxnrp.verify(ward, result.certificate).valid


@cache
def ward_with_a_gap():
    wards = map(small_ward, range(100))
    return next(
        w for w in wards if compact_optimum(w) and compact_optimum(w) > full_lp(w) + 3 * w.cost_step
    )


def test_a_node_limit_stops_short_of_the_proof():
    instance = ward_with_a_gap()
    at_root = jaxnrp.solve(instance, node_limit=0, cuts="none")
    assert (at_root.status, at_root.nodes) == ("feasible", 0)
    assert at_root.lower_bound < compact_optimum(instance) <= at_root.cost


def test_a_run_ends_at_its_gap_and_no_sooner(monkeypatch):
    instance = ward_with_a_gap()
    at_root = jaxnrp.solve(instance, node_limit=0, cuts="none")
    options = {"start": at_root.roster, "cuts": "none"}
    assert jaxnrp.solve(instance, gap=0.99 * at_root.gap, **options).gap < at_root.gap
    steps = TreeSearch.steps

    def after_a_long_wait(tree):
        for _ in range(3000):
            time.sleep(0.01)
            tree.context.clock.check()
        yield from steps(tree)

    monkeypatch.setattr(TreeSearch, "steps", after_a_long_wait)
    result = jaxnrp.solve(instance, gap=1.01 * at_root.gap, **options)
    assert (result.status, result.interrupted) == ("feasible", False)
    assert result.gap <= 1.01 * at_root.gap


def test_a_start_is_never_made_worse():
    instance = ward_with_a_gap()
    best = jaxnrp.solve(instance, cuts="none")
    result = jaxnrp.solve(instance, start=best.roster, time_limit=1e-6)
    assert (result.roster, result.cost) == (best.roster, best.cost)


def test_a_start_that_breaks_a_hard_rule_is_not_returned():
    instance = plain_ward()
    with pytest.warns(UserWarning, match="Minimum cover"):
        result = jaxnrp.solve(
            instance, start={n.id: [None] * 6 for n in instance.nurses}, cuts="none"
        )
    assert_solved(instance, result, compact_optimum(instance))


def test_each_better_roster_is_announced():
    instance, seen = ward_with_a_gap(), []
    result = jaxnrp.solve(instance, on_roster=lambda *found: seen.append(found), cuts="none")
    costs = [cost for _, cost in seen]
    assert costs == sorted(set(costs), reverse=True)
    assert costs == [jaxnrp.evaluate(instance, roster).cost for roster, _ in seen]
    assert seen[-1] == (result.roster, result.cost)


def test_ctrl_c_gives_the_best_so_far():
    instance = jaxnrp.generate(nurses=30, seed=1)
    sent = []

    def interrupt(*_):
        if not sent:
            sent.append(True)
            os.kill(os.getpid(), signal.SIGINT)

    result = jaxnrp.solve(instance, on_roster=interrupt)
    assert result.interrupted
    assert result.lower_bound <= jaxnrp.evaluate(instance, result.roster).cost == result.cost


def test_a_failure_of_highs_is_retried_and_then_reported(monkeypatch):
    import highspy

    instance, run, failures = ward_with_a_gap(), highspy.Highs.run, [1]

    def flaky(model):
        if failures[0]:
            failures[0] -= 1
            return highspy.HighsStatus.kError
        return run(model)

    monkeypatch.setattr(highspy.Highs, "run", flaky)
    assert jaxnrp.bound(instance, cuts="none").status == "converged"
    failures[0] = 10**6
    result = jaxnrp.solve(instance, cuts="none")
    monkeypatch.undo()
    assert (result.failed, result.interrupted) == (True, False)
    assert "HiGHS" in result.reason
    assert result.lower_bound <= compact_optimum(instance)


def plain_ward(**changes):
    rules = (Run(label="Run", weight=3, shifts=frozenset({"S0", "S1"}), maximum=2),)
    nurses = tuple(Nurse(f"N{i}", Contract("C", rules), frozenset({"K0", "K1"})) for i in range(3))
    cover = tuple(
        Cover(day=day, shift="S0", skill="K0", minimum=1, target=3, under_weight=2)
        for day in range(changes.get("days", 6))
    )
    ward = {"days": 6, "nurses": nurses, "cover": cover, **changes}
    return Instance(name="plain", shifts=(Shift("S0"), Shift("S1")), skills=("K0", "K1"), **ward)


@pytest.mark.parametrize(
    "instance",
    [
        plain_ward(nurses=plain_ward().nurses[:1]),
        plain_ward(days=1),
        plain_ward(cover=()),
        plain_ward(
            nurses=tuple(replace(n, contract=Contract("free")) for n in plain_ward().nurses),
            cover=tuple(replace(cover, under_weight=0) for cover in plain_ward().cover),
        ),
        plain_ward(nurses=(*plain_ward().nurses[:2], Nurse("Unskilled", Contract("free")))),
        plain_ward(
            nurses=tuple(replace(n, skills=frozenset({"K1"})) for n in plain_ward().nurses),
            cover=tuple(replace(cover, minimum=0) for cover in plain_ward().cover),
        ),
    ],
    ids=["one nurse", "one day", "no demand", "no weights", "no skill", "a skill that nobody has"],
)
def test_edge_wards(instance):
    assert_solved(instance, jaxnrp.solve(instance, cuts="none"), compact_optimum(instance))
    result = jaxnrp.bound(instance, cuts="none")
    assert result.root_lp == pytest.approx(full_lp(instance), abs=1e-3)
    assert jaxnrp.verify(instance, result.certificate).valid


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"time_limit": 0}, "time limit"),
        ({"time_limit": float("nan")}, "time limit"),
        ({"cuts": "zerohalf"}, "did you mean 'zero-half'"),
        ({"gap": 2}, "gap"),
        ({"node_limit": -1}, "node limit"),
        ({"threads": 0}, "threads"),
        ({"seed": -1}, "seed"),
        ({"start": {f"N{n}": [None] * 5 for n in range(3)}}, "N0"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(jaxnrp.InputError, match=message):
        jaxnrp.solve(plain_ward(), **arguments)


def test_bad_settings_are_named():
    with pytest.raises(jaxnrp.InputError, match="cuts_per_round"):
        Settings(cuts_per_round=0)
