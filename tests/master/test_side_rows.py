"""Side rows in the master, against the evaluator and the LP over all schedules."""

from dataclasses import replace

import numpy as np
import pytest

import jaxnrp
from jaxnrp.master.decomposition import decompose
from jaxnrp.model.roster import choices
from tests.oracles.compact import compact_optimum
from tests.oracles.enumeration import full_lp
from tests.oracles.general_wards import general_ward
from tests.pricing.helpers import DAYS, NURSES, SHIFTS, SKILLS, small_ward
from tests.solver.test_solving import assert_solved


def ward_with_side_rows(seed):
    ward = small_ward(seed)
    drawn = general_ward(seed, side_rows=4, nurses=NURSES, days=DAYS, shifts=SHIFTS, skills=SKILLS)
    return replace(ward, side_rows=drawn.side_rows)


def test_the_rows_cost_what_the_evaluator_says():
    for seed in range(40):
        ward, rng = replace(ward_with_side_rows(seed), cover=()), np.random.default_rng(seed)
        schedules = rng.integers(len(choices(ward)), size=(NURSES, DAYS))
        roster = {
            nurse.id: [choices(ward)[choice] for choice in row]
            for nurse, row in zip(ward.nurses, schedules, strict=True)
        }
        of_rows = [
            p
            for p in jaxnrp.evaluate(ward, roster).penalties
            if p.rule in {row.label for row in ward.side_rows}
        ]
        cost, is_broken = 0, False
        for problem in decompose(ward, merge_identical=False)[0]:
            activity = problem.activity(schedules[problem.nurses])
            cost += problem.rows.cost(activity).sum()
            is_broken |= problem.rows.is_broken(activity).any()
        assert (cost, is_broken) == (sum(p.cost for p in of_rows), any(p.hard for p in of_rows))


@pytest.mark.usefixtures("roomy_tables")
@pytest.mark.slow
def test_bounds_and_optima_are_those_of_the_oracles():
    mattered = 0
    for seed in range(16):
        ward = ward_with_side_rows(seed)
        result = jaxnrp.bound(ward, cuts="none")
        assert result.root_lp == pytest.approx(full_lp(ward), abs=1e-3)
        assert_solved(ward, jaxnrp.solve(ward, cuts="none"), compact_optimum(ward))
        mattered += compact_optimum(ward) != compact_optimum(small_ward(seed))
    assert mattered > 5
