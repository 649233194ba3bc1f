import os
import signal
from dataclasses import replace

import pytest

import jaxnrp
from jaxnrp import Settings
from jaxnrp.cuts.loop import CutLoop
from jaxnrp.model.instance import Contract, Cover, Instance, Nurse, Shift
from jaxnrp.model.rules import Run
from tests.oracles.compact import compact_optimum
from tests.oracles.enumeration import full_lp
from tests.oracles.wards import random_ward
from tests.pricing.helpers import small_ward

pytestmark = pytest.mark.usefixtures("roomy_tables")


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
def test_the_optimum_is_that_of_a_compact_mip_on_small_wards(cuts):
    nodes = added = 0
    for seed in range(25):
        instance = small_ward(seed)
        result = jaxnrp.solve(instance, cuts=cuts, seed=seed, settings=CUT_AT_ONCE)
        assert_solved(instance, result, compact_optimum(instance))
        nodes, added = nodes + result.nodes, added + result.cuts
    assert (nodes if cuts == "none" else added) > 0


@pytest.mark.parametrize("cuts", ["none", "auto"])
def test_the_optimum_is_that_of_a_compact_mip(cuts):
    for seed in range(3):
        instance = random_ward(seed, nurses=5, days=10, shifts=2, skills=2)
        assert_solved(
            instance,
            jaxnrp.solve(instance, cuts=cuts, settings=CUT_AT_ONCE),
            compact_optimum(instance),
        )


def test_cuts_and_the_tree_take_turns_and_the_certificate_holds(monkeypatch):
    turns = []
    restore = CutLoop.restore_root_cuts
    monkeypatch.setattr(CutLoop, "restore_root_cuts", lambda loop: turns.append(restore(loop)))
    # One cut a round, given up at once, leaves the later turns something to gain.
    tuning = {"tree.turn": 0.01, "tree.worthwhile_lift": 1e-9, "separation.stalled_rate": 1e6}
    tuning |= {"tree.work_before_cuts": 1e-9, "separation.solve_patience": 1}
    tuning |= {"separation.solve_least_gain": 5.0}
    settings = Settings(local_search=False, cuts_per_round=1, tuning=tuning)
    for instance in map(small_ward, range(10, 25)):
        result = jaxnrp.solve(instance, settings=settings, node_limit=10_000, certify=True)
        assert_solved(instance, result, compact_optimum(instance))
        assert jaxnrp.verify(instance, result.certificate).valid
    assert turns


def ward_with_a_gap():
    wards = map(small_ward, range(100))
    return next(
        w for w in wards if compact_optimum(w) and compact_optimum(w) > full_lp(w) + 3 * w.cost_step
    )


def test_a_seed_and_a_node_limit_repeat_the_result():
    instance = random_ward(3, nurses=5, days=10, shifts=2, skills=2)
    first, second = (
        jaxnrp.solve(instance, seed=7, node_limit=3, cuts="none", threads=threads)
        for threads in (1, 2)
    )
    assert first.roster is not None
    for name in ("roster", "cost", "lower_bound", "status"):
        assert getattr(first, name) == getattr(second, name)


def test_limits_stop_short_of_the_proof():
    instance = ward_with_a_gap()
    at_root = jaxnrp.solve(instance, node_limit=0, cuts="none")
    assert (at_root.status, at_root.nodes) == ("feasible", 0)
    assert at_root.lower_bound < compact_optimum(instance) <= at_root.cost
    assert jaxnrp.solve(instance, gap=0.9, cuts="none").gap <= 0.9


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
        ({"start": {"N0": [None] * 6}}, "no row for nurse 'N1'"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(jaxnrp.InputError, match=message):
        jaxnrp.solve(plain_ward(), **arguments)


def test_bad_settings_are_named():
    with pytest.raises(jaxnrp.InputError, match="cuts_per_round"):
        Settings(cuts_per_round=0)
