"""The augmented Lagrangian heuristic, and the wards on which it comes before any dive."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import jaxnrp
from jaxnrp.heuristics.augmented_lagrangian import AugmentedLagrangian
from jaxnrp.heuristics.tuning import AugmentedLagrangianTuning
from jaxnrp.master.decomposition import decompose
from jaxnrp.master.incumbent import Incumbent
from jaxnrp.pricing.engine import Engine
from jaxnrp.pricing.options import PricingOptions
from jaxnrp.runtime.clock import Clock
from jaxnrp.runtime.meter import Meter
from tests.colgen.test_frank_wolfe import some_schedules
from tests.master.test_side_rows import ward_with_side_rows
from tests.oracles.compact import compact_optimum
from tests.oracles.enumeration import full_lp
from tests.pricing.helpers import small_ward
from tests.solver.test_solving import assert_solved

pytestmark = pytest.mark.usefixtures("roomy_tables")


def heavy_ward(seed):
    ward = small_ward(seed)
    cover = (replace(c, under_weight=100 * ward.cost_step * (3 + c.day % 2)) for c in ward.cover)
    return replace(ward, cover=tuple(cover))


@pytest.mark.parametrize("make", [small_ward, heavy_ward, ward_with_side_rows])
def test_the_heuristic_alone_mostly_finds_the_optimum(make):
    found = []
    for seed in range(22):
        ward = make(seed)
        problems, unstaffed = decompose(ward, merge_identical=False)
        if len(problems) > 1 or unstaffed or (best := compact_optimum(ward)) is None:
            continue
        engine = Engine(ward, PricingOptions(), Meter())
        rng, tuning = np.random.default_rng(seed), AugmentedLagrangianTuning()
        heuristic = AugmentedLagrangian(problems[0], engine, Clock(), rng, tuning)
        incumbent = Incumbent(problems[0], engine.tables)
        for schedules in heuristic.run(some_schedules(ward), np.zeros(problems[0].row_count)):
            incumbent.offer(schedules)
        assert incumbent.cost >= best
        found.append(incumbent.cost == best)
    assert sum(found) > len(found) / 2 > 2


def test_a_first_penalty_beyond_the_last_still_gives_a_roster():
    tuning = {"augmented_lagrangian.first_penalty": 1e9, "portfolio.compile_work": 1e-9}
    settings = jaxnrp.Settings(local_search=False, tuning=tuning)
    for ward in map(heavy_ward, range(4)):
        result = jaxnrp.solve(ward, cuts="none", node_limit=10_000, settings=settings)
        assert_solved(ward, result, compact_optimum(ward))


def test_a_run_from_a_node_keeps_to_its_bans():
    bans_mattered = 0
    for seed in range(12):
        ward = small_ward(seed)
        problems, _ = decompose(ward, merge_identical=False)
        if len(problems) > 1 or (start := some_schedules(ward)) is None:
            continue
        engine = Engine(ward, PricingOptions(), Meter())
        rng, tuning = np.random.default_rng(seed), AugmentedLagrangianTuning()
        heuristic = AugmentedLagrangian(problems[0], engine, Clock(), rng, tuning)
        duals = np.zeros(problems[0].row_count)
        banned = start[..., None] != np.arange(problems[0].shape[2])
        banned[:, 3:] = False
        assert all((s[:, :3] == start[:, :3]).all() for s in heuristic.run(start, duals, banned))
        bans_mattered += any((s[:, :3] != start[:, :3]).any() for s in heuristic.run(start, duals))
    assert bans_mattered >= 3


def test_the_root_and_the_optimum_are_those_of_the_oracles():
    on_two_scales = 0
    for seed in range(12):
        ward = heavy_ward(seed)
        on_two_scales += any(p.has_two_scales for p in decompose(ward, merge_identical=False)[0])
        best = compact_optimum(ward)
        node_limit = 10_000 if seed % 2 else None
        assert_solved(ward, jaxnrp.solve(ward, cuts="none", node_limit=node_limit), best)
        if best is not None:
            result = jaxnrp.bound(ward, cuts="none")
            assert result.root_lp == pytest.approx(full_lp(ward), abs=1e-2)
            assert jaxnrp.verify(ward, result.certificate).valid
    assert on_two_scales >= 8


def test_a_ward_too_large_to_dive_on_is_still_solved(monkeypatch):
    monkeypatch.setattr("jaxnrp.master.interior_limits._MAX_PAIRS_TO_DIVE", 0)
    monkeypatch.setattr("jaxnrp.heuristics.lns.MAX_ROWS", 8)
    for ward in (make(seed) for make in (small_ward, heavy_ward) for seed in range(5)):
        result = jaxnrp.solve(ward, cuts="none", node_limit=10_000)
        assert_solved(ward, result, compact_optimum(ward))


def test_a_blas_that_is_loaded_during_a_run_is_held_to_one_thread_and_released():
    """In a process of its own, since this one has long had SciPy."""
    script = """
import jaxnrp, threadpoolctl, time
from jaxnrp.colgen.generation import ColumnGeneration

def threads():
    return {pool["num_threads"] for pool in threadpoolctl.threadpool_info()}

def bundle(generation, *_):
    for _ in range(1000):
        if threads() != {1}:
            time.sleep(0.01)
    print(threads())
    generation.clock.halt()
    generation.clock.check()

ColumnGeneration.bundle = bundle
ward = jaxnrp.Ward("Heavy", days=7)
ward.add_shift("Day")
ward.add_nurse("RN 01")
ward.add_cover(shift="Day", target=1, under_weight=100)
ward.add_rule("run", max=3, weight=1)
before = threads()
jaxnrp.bound(ward.build())
print(threads() == before)
"""
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert ended.stdout.split() == ["{1}", "True"], ended.stderr
