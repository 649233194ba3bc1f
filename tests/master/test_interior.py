import numpy as np
import pytest
from scipy.optimize import linprog

from jaxnrp.master import interior


@pytest.mark.parametrize("max_pairs", [0, 10**6], ids=["dense", "by pairs"])
def test_the_value_is_that_of_the_simplex_method(max_pairs, monkeypatch):
    monkeypatch.setattr(interior, "_MAX_PAIRS", max_pairs)
    height, count = 12, 40
    for seed in range(10):
        rng = np.random.default_rng(seed)
        ones = rng.random((count, height)) < 0.3
        rows = np.sort(np.where(ones, np.arange(height), height)).astype(np.int32)
        units, signs = np.tile(np.arange(height), 2), np.repeat([1.0, -1.0], height)
        plain = np.hstack([ones.T, np.eye(height), -np.eye(height)])
        cost = np.concatenate([rng.integers(0, 20, count), np.full(2 * height, 30)]).astype(float)
        sides, upper = rng.integers(0, 5, height).astype(float), np.full(len(cost), 5.0)
        matrix = interior.Matrix(rows, np.ones(rows.shape), units, signs, height)
        free = interior.Proximity(np.zeros(height), np.zeros(height))
        values, _ = interior.minimise(
            cost, matrix, sides=sides, upper=upper, start=upper / 10, gap=1e-4, proximity=free
        )
        best = linprog(cost, A_eq=plain, b_eq=sides, bounds=(0, 5)).fun
        assert cost @ values == pytest.approx(best, abs=1e-2)
        assert plain @ values == pytest.approx(sides, abs=1e-3)


def test_a_row_that_cannot_be_met_has_a_point_only_if_its_dual_is_held_near_a_centre():
    """Two columns of at most 2 cannot add up to 17."""
    nothing = np.zeros(0, int)
    matrix = interior.Matrix(np.zeros((2, 1), np.int32), np.ones((2, 1)), nothing, nothing * 1.0, 1)
    ones = np.ones(2)

    def point(weight):
        held = interior.Proximity(np.array([3.0]), np.array([weight]))
        sides = np.array([17.0])
        return interior.minimise(
            ones, matrix, sides=sides, upper=2 * ones, start=ones, gap=1e-4, proximity=held
        )

    assert point(0.0) is None
    assert point(0.5)[1] == pytest.approx([3 + (17 - 4) / 0.5], abs=1e-2)
