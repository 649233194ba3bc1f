from itertools import product

import jax
import numpy as np
import pytest
from scipy.special import logsumexp, softmax

from jaxnrp.pricing.kernels.soft_scan import BARRED, Lanes, soft_scan

DAYS, ACTIONS, STATES, GROUPS, WIDTH = 5, 3, 4, 2, 3


@pytest.mark.parametrize("temperature", [30.0, 1.0, 0.01])
def test_values_and_shares_are_those_of_enumeration(temperature):
    rng = np.random.default_rng(0)
    shape = (DAYS, ACTIONS, GROUPS * STATES)
    first_state = STATES * np.arange(GROUPS)
    successor = rng.integers(STATES, size=shape) + first_state.repeat(STATES)
    cost = np.where(rng.random(shape) < 0.2, BARRED, rng.integers(9, size=shape))
    start = rng.integers(STATES, size=(GROUPS, WIDTH)) + first_state[:, None]
    price = rng.normal(0, 5, (GROUPS * WIDTH, DAYS, ACTIONS)).astype(np.float32)
    lanes = Lanes(successor.astype(np.int32), cost.astype(np.float32), start.astype(np.int32))
    values, shares = jax.jit(soft_scan)(lanes, price, np.float32(temperature))

    rows = np.array(list(product(range(ACTIONS), repeat=DAYS)))
    for nurse, state in enumerate(start.ravel()):
        total = np.zeros(len(rows))
        for day, action in enumerate(rows.T):
            total += cost[day, action, state] + price[nurse, day, action]
            state = successor[day, action, state]
        assert values[nurse] == pytest.approx(
            -temperature * logsumexp(-total / temperature), abs=1e-3
        )
        expected = np.tensordot(softmax(-total / temperature), np.eye(ACTIONS)[rows], 1)
        assert np.asarray(shares[nurse]) == pytest.approx(expected, abs=1e-3)
