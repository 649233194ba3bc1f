import numpy as np
import pytest

import jaxnrp
from tests.oracles.compact import compact_optimum
from tests.oracles.enumeration import full_lp
from tests.pricing.helpers import DAYS, SHIFTS, SKILLS, small_ward


@pytest.mark.slow
def test_optimal_duals_save_most_of_the_roots_iterations():
    ward = jaxnrp.read("demo")
    cold = jaxnrp.bound(ward, cuts="none")
    warm = jaxnrp.bound(ward, cuts="none", duals=cold.lp.duals)
    assert warm.root_lp == pytest.approx(cold.root_lp)
    assert warm.trace[0].bound == pytest.approx(cold.root_lp, abs=0.01)
    assert warm.trace[-1].iterations < cold.trace[-1].iterations / 2


@pytest.mark.usefixtures("roomy_tables")
@pytest.mark.parametrize("size", [0, 10, 1e300])
def test_any_duals_give_the_same_answer(size):
    for seed in range(4):
        ward = small_ward(seed)
        duals = size * np.random.default_rng(seed).normal(size=(DAYS, SHIFTS, SKILLS))
        root = jaxnrp.bound(ward, cuts="none", duals=duals).root_lp
        assert root == pytest.approx(full_lp(ward), abs=1e-3)
        assert jaxnrp.solve(ward, duals=duals, node_limit=1000).cost == compact_optimum(ward)


@pytest.mark.parametrize(
    ("duals", "cause"),
    [(np.zeros((DAYS, SHIFTS)), "shape"), (np.full((6, 2, 2), np.nan), "finite"), ("a", "numbers")],
)
def test_bad_duals_are_refused(duals, cause):
    with pytest.raises(jaxnrp.InputError, match=cause):
        jaxnrp.solve(small_ward(0), duals=duals)
