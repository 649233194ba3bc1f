"""`lagrangian` and `nurse_rewards`, against every schedule and the LP over all of them."""

from dataclasses import replace
from functools import partial

import jax
import numpy as np
import pytest
from scipy.special import logsumexp

import jaxnrp
from jaxnrp.model.instance import Cover
from jaxnrp.pricing.row_costs import side_corners
from tests.oracles.enumeration import all_schedules, solve_master
from tests.oracles.general_wards import general_ward

CELLS = (5, 2, 1)


def small(target=1):
    """With a total on the resource grid, and side rows both hard and soft."""
    ward = jaxnrp.Ward("Small", days=5)
    for shift in "DN":
        ward.add_shift(shift)
    for nurse in "ABC":
        ward.add_nurse(nurse)
    ward.add_rule("shifts", min=1, max=2, weight=4)
    ward.add_rule("run", min=2, weight=3)
    ward.add_staffing("D", nurse=["A", "B"], min=1, weight=3)
    ward.add_staffing("N", nurse=["B", "C"], max=1, weight="hard")
    cover = (
        Cover(day=day, shift=s, target=target, under_weight=7, over_weight=2)
        for day in range(5)
        for s in "DN"
    )
    return replace(ward.build(), cover=tuple(cover))


@pytest.fixture(scope="module")
def data():
    return jaxnrp.Pricer(small()).data()


def optimum(ward):
    """The LP's value, and its duals as keywords."""
    model = solve_master(ward, integer=False)
    duals, side_duals = np.split(np.float32(model.getSolution().row_dual[3:]), [10])
    return model.getObjectiveValue(), {"duals": duals.reshape(CELLS), "side_duals": side_duals}


def random_duals(seed):
    rng = np.random.default_rng(seed)
    shapes = {"duals": CELLS, "side_duals": len(small().side_rows)}
    return {name: np.float32(rng.normal(2, 5, shape)) for name, shape in shapes.items()}


def test_the_maximum_is_the_root_lp_for_any_target(data):
    for target in (0, 1, 2):
        value, duals = optimum(small(target))
        bound = partial(jaxnrp.lagrangian, data, target=np.full(CELLS, target))
        assert bound(**duals) == pytest.approx(value, abs=0.01)
        assert all(bound(**random_duals(seed)) < value for seed in range(5))
        # No softmin here is over more than 3⁵ values.
        terms = 3 + 10 + len(duals["side_duals"])
        for t in (1.0, 0.001):
            assert value - t * terms * np.log(3**5) < bound(**duals, temperature=t) < value
    assert jaxnrp.lagrangian(data, **duals) == bound(**duals, target=np.ones(CELLS))


def test_the_smoothed_bound_sums_over_every_schedule():
    ward = replace(small(), side_rows=())
    duals = random_duals(0)["duals"]
    expected = 0
    for nurse in range(3):
        schedules, costs = all_schedules(ward, nurse)
        earned = np.pad(duals[..., 0], ((0, 0), (1, 0)))[np.arange(5), schedules].sum(axis=1)
        expected -= 2 * logsumexp((earned - costs) / 2)
    corners = np.stack([duals, np.full(CELLS, 7), 3 * duals + 2 * 2])
    expected -= 2 * logsumexp(-corners / 2, axis=0).sum()
    found = jaxnrp.lagrangian(jaxnrp.Pricer(ward).data(), duals, temperature=2)
    assert found == pytest.approx(expected, abs=1e-3)


@pytest.mark.slow
def test_gradients_are_finite_differences_under_jit_and_vmap_of_the_temperature(data):
    point = random_duals(1) | {"target": np.full(CELLS, 1.5, np.float32)}

    @jax.jit
    @partial(jax.vmap, in_axes=(None, 0))
    @jax.value_and_grad
    def bound(point, temperature):
        return jaxnrp.lagrangian(data, **point, temperature=temperature)

    temperatures = np.float32([0, 1.5])
    with jax.numpy_rank_promotion("raise"), jax.numpy_dtype_promotion("strict"):
        values, gradients = jax.device_get(bound(point, temperatures))
        assert values[1] < values[0]
        for name, array in point.items():
            assert gradients[name].any()
            for index in np.ndindex(array.shape):
                step = np.zeros_like(array)
                step[index] = 0.02
                up, down = (bound(point | {name: array + s}, temperatures) for s in (step, -step))
                slopes = (np.asarray(up[0]) - np.asarray(down[0])) / 0.04
                assert gradients[name][:, *index] == pytest.approx(slopes, abs=0.03)


def test_no_sum_of_a_side_row_is_cheaper_than_its_corners():
    for ward in map(general_ward, range(30)):
        for row, sums, costs in zip(
            ward.side_rows, *np.swapaxes(side_corners(ward), 1, 2), strict=True
        ):
            sizes = np.array([term.coefficient * len(term.nurses) for term in row.terms])
            every = np.arange(sizes.clip(max=0).sum(), sizes.clip(min=0).sum() + 1)
            miss = abs(every - every.clip(row.minimum, row.maximum))
            cost = np.where(miss, np.inf, 0) if row.weight is None else row.weight * miss
            for dual in (-50, -1, 0, 1, 50) if np.isfinite(cost).any() else ():
                assert min(costs + dual * sums) == min(cost + dual * every)


def test_bad_arguments_are_named(data):
    for name, value in (("target", np.ones(10)), ("side_duals", [1]), ("temperature", -1)):
        with pytest.raises(jaxnrp.InputError, match=name):
            jaxnrp.lagrangian(data, np.zeros(CELLS), **{name: value})


@pytest.mark.slow
def test_each_nurse_earns_her_own_rewards(data):
    ward, rng = small(), np.random.default_rng(0)
    duals, rewards = rng.normal(0, 5, (2, *CELLS)), rng.normal(0, 5, (2, 3, *CELLS))
    best = np.zeros((2, 3))
    for vector, nurse in np.ndindex(best.shape):
        schedules, costs = all_schedules(ward, nurse)
        earned = np.pad((duals[vector] + rewards[vector, nurse])[..., 0], ((0, 0), (1, 0)))
        best[vector, nurse] = min(costs - earned[np.arange(5), schedules].sum(axis=1))
    pricer = jaxnrp.Pricer(ward)
    for which in (0, slice(None)):
        priced = pricer.price(duals[which], nurse_rewards=rewards[which])
        assert priced.reduced_costs == pytest.approx(best[which], abs=1e-3)
        assert (priced.lower_bounds <= best[which]).all()

    def total(rewards):
        priced = jaxnrp.price(data, duals[0], nurse_rewards=rewards)
        return priced.reduced_costs.sum(), priced.schedules

    (value, schedules), gradient = jax.jit(jax.value_and_grad(total, has_aux=True))(rewards[0])
    assert value == pytest.approx(best[0].sum(), abs=1e-3)
    assert (-gradient[..., 0] == (schedules[..., None] == np.arange(1, 3))).all()
