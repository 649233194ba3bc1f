"""The root LP through `bound`, against the LP over all schedules and against published values."""

import csv
from dataclasses import replace
from pathlib import Path

import pytest

import jaxnrp
from jaxnrp import Settings
from tests.oracles.compact import compact_optimum
from tests.oracles.enumeration import full_lp
from tests.pricing.helpers import small_ward
from tests.seeds import over_seeds

with (Path(__file__).parents[2] / "data" / "root-lp.csv").open() as file:
    ROOT_LP = {row["instance"]: float(row["root_lp"]) for row in csv.DictReader(file)}


@pytest.mark.usefixtures("roomy_tables")
@pytest.mark.parametrize(
    "off", [None, "dual_ascent", "stabilisation", "column_removal", "completion_bounds"]
)
@over_seeds(8, 40)
def test_the_root_is_the_lp_over_all_schedules(off, seeds):
    statuses = set()
    for seed in (seed for seed in seeds if seed < 15 or not off):
        instance = small_ward(seed)
        result = jaxnrp.bound(instance, cuts="none", settings=off and Settings(**{off: False}))
        statuses.add(result.status)
        if (expected := full_lp(instance)) is None:
            assert (result.status, result.lower_bound, result.root_lp) == ("infeasible", None, None)
            assert result.reason
            continue
        assert result.status == "converged"
        assert result.root_lp == result.cut_lp == pytest.approx(expected, abs=1e-3)
        assert all(row.bound <= expected + 1e-9 for row in result.trace)
        assert result.lower_bound >= expected - 1e-3
        assert jaxnrp.verify(instance, result.certificate).valid
    assert off or 0 in seeds or statuses == {"converged", "infeasible"}


@pytest.mark.usefixtures("roomy_tables")
@over_seeds(8, 15)
def test_large_weights_do_not_overflow(seeds):
    def heavy(rule):
        return replace(rule, weight=rule.weight and min(rule.weight, 100) * 9973 + 1)

    for seed in seeds:
        ward = small_ward(seed)
        nurses = tuple(
            replace(
                nurse,
                contract=replace(nurse.contract, rules=tuple(map(heavy, nurse.contract.rules))),
                requests=tuple(map(heavy, nurse.requests)),
            )
            for nurse in ward.nurses
        )
        cover = tuple(
            replace(c, under_weight=min(c.under_weight, 100) * 10_000) for c in ward.cover
        )
        instance = replace(ward, nurses=nurses, cover=cover)
        result, best = jaxnrp.bound(instance, cuts="none"), compact_optimum(instance)
        if best is not None:
            assert result.root_lp == pytest.approx(full_lp(instance), rel=1e-5, abs=1)
            assert result.lower_bound <= best
            assert jaxnrp.verify(instance, result.certificate).valid


@pytest.mark.parametrize(
    "name", ["n005w4_0_1-2-3-3", "n030w4_1_6-2-9-1", "sprint_hidden01", "medium_hidden02"]
)
@pytest.mark.slow
def test_published_root_values(name, shared):
    result = jaxnrp.bound(jaxnrp.read(name, data=shared / "instances"), cuts="none")
    assert result.root_lp == pytest.approx(ROOT_LP[name], abs=1e-3)
