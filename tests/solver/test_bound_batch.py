"""`bound_batch`, against the LP over all schedules and the checker."""

from dataclasses import replace

import numpy as np
import pytest

import jaxnrp
from jaxnrp.colgen import batched_dual
from jaxnrp.colgen.batched_dual import batches
from jaxnrp.solver.batch_bounding import _ward_dual
from tests.oracles.enumeration import full_lp
from tests.pricing.test_batch import in_a_new_process
from tests.pricing.test_lagrangian import small


def scenarios(number):
    ward, rng = small(), np.random.default_rng(0)
    return [
        replace(ward, cover=tuple(replace(c, target=int(rng.integers(3))) for c in ward.cover))
        for _ in range(number)
    ]


def assert_near_the_lp(wards, results):
    for ward, result in zip(wards, results, strict=True):
        assert result.status == "converged"
        assert 0.995 * full_lp(ward) <= result.lower_bound < full_lp(ward) + 1
        assert jaxnrp.verify(ward, result.certificate).lower_bound == result.lower_bound
    assert len({result.lower_bound for result in results}) > 1


@pytest.mark.slow
def test_each_bound_is_certified_and_reaches_the_lp_without_one(monkeypatch):
    monkeypatch.delattr("highspy.Highs")
    wards = scenarios(4)
    results = jaxnrp.bound_batch(wards, time_limit=600)
    monkeypatch.undo()
    assert_near_the_lp(wards, results)


@pytest.mark.slow
def test_side_by_side_on_two_devices_in_one_call():
    code = """
import jaxnrp
from jaxnrp.colgen import batched_dual
from tests.solver.test_bound_batch import assert_near_the_lp, scenarios
batched_dual.layout_for = lambda *_: "batched"
run = batched_dual.Launcher.run
def spy(self, kernel, duals, coolings, shape):
    print([len(shard.data) for shard in coolings.is_done.addressable_shards])
    return run(self, kernel, duals, coolings, shape=shape)
batched_dual.Launcher.run = spy
assert_near_the_lp(scenarios(3), jaxnrp.bound_batch(scenarios(3)))
"""
    assert in_a_new_process(code, JAX_NUM_CPU_DEVICES="2") == "[2, 2]\n"


def test_wards_are_grouped_by_size_within_the_memory():
    alike = [_ward_dual(ward) for ward in scenarios(5)]
    larger = _ward_dual(jaxnrp.generate(nurses=9, days=7))
    wards = [alike[0], larger, *alike[1:]]
    assert batches(wards, 1, 2**40) == [alike, [larger]]
    assert batches(wards, 1, 4 * alike[0].bytes) == [alike[:3], [*alike[3:], alike[4]], [larger]]


def test_a_ward_without_a_roster_is_told_from_one_with_a_high_bound(monkeypatch):
    """The shortage is left to the duals to show."""

    def diverge(wards, *_, **__):
        for ward in wards:
            duals = np.zeros_like(ward.cooling.optimum)
            duals[:10] = 1e4
            ward.cooling = ward.cooling._replace(optimum=duals)

    monkeypatch.setattr("jaxnrp.solver.batch_bounding.find_shortage", lambda _: None)
    monkeypatch.setattr("jaxnrp.solver.batch_bounding.maximise", diverge)
    monkeypatch.setattr("jaxnrp.solver.bounding.with_conflict", lambda result, *_: result)
    ward = small(target=2)
    short = replace(ward, cover=tuple(replace(own, minimum=2) for own in ward.cover))
    results = jaxnrp.bound_batch([ward, short])
    assert [result.status for result in results] == ["converged", "infeasible"]
    assert jaxnrp.verify(short, results[1].certificate).infeasible


def test_the_last_maximum_counts_where_the_extrapolation_overshoots():
    ward = _ward_dual(small(target=2))
    at_zero = ward.bound().value
    maximum = np.zeros_like(ward.cooling.maximum)
    maximum[:10] = 3
    ward.cooling = ward.cooling._replace(maximum=maximum, optimum=100 * maximum)
    assert ward.bound().value > at_zero


def test_a_time_limit_leaves_a_proven_bound(monkeypatch):
    monkeypatch.delattr(batched_dual, "cool")
    (result,) = jaxnrp.bound_batch([small()], time_limit=1e-9)
    assert (result.status, result.lower_bound) == ("time_limit", 0)
    assert jaxnrp.verify(small(), result.certificate).valid


def test_ctrl_c_leaves_a_proven_bound(monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(batched_dual.Launcher, "run", interrupt)
    (result,) = jaxnrp.bound_batch([small()])
    assert result.status == "interrupted"
    assert jaxnrp.verify(small(), result.certificate).valid


def test_bad_input_is_named_and_no_wards_give_no_results():
    assert jaxnrp.bound_batch([]) == []
    for given in (small(), "demo", ["demo"]):
        with pytest.raises(jaxnrp.InputError, match="instance"):
            jaxnrp.bound_batch(given)
    with pytest.raises(jaxnrp.InputError, match="time limit"):
        jaxnrp.bound_batch([], time_limit=-1)
