"""`jaxnrp.lagrangian`: the bound of some duals as a pure function, exact or smoothed."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, ArrayLike, Float, Int

from jaxnrp.model.errors import InputError
from jaxnrp.pricing.arguments import check_shape
from jaxnrp.pricing.batch import PricingData, price
from jaxnrp.pricing.compile.counts import Table
from jaxnrp.pricing.compile.tables import Tables
from jaxnrp.pricing.fixed_point import INFINITY
from jaxnrp.pricing.kernels.soft_scan import BARRED, Lanes, soft_scan, softmin
from jaxnrp.pricing.row_costs import RowCorners
from jaxnrp.runtime.kernel_cache import numpy_rules


def lagrangian(
    data: PricingData,
    duals: Float[ArrayLike, "day shift skill"],
    *,
    side_duals: Float[ArrayLike, " row"] | None = None,
    target: Float[ArrayLike, "day shift skill"] | None = None,
    temperature: Float[ArrayLike, ""] = 0.0,
) -> Float[Array, ""]:
    """A lower bound on the cost of the ward's rosters, at any duals, for `jit`, `vmap` and `grad`.

    It is concave in the duals, and its maximum is the root LP. `target` replaces the demand.
    A `temperature` above 0, in units of cost, makes it smooth and lower, and leaves out the
    counts that only labels keep.
    """
    check_shape("duals", duals, data.cells)
    check_shape("side_duals", side_duals, (data.side_rows,))
    check_shape("target", target, data.cells)
    check_shape("temperature", temperature, ())
    side_duals = np.zeros(data.side_rows) if side_duals is None else side_duals
    target = data.demand.target if target is None else target
    arrays = [jnp.asarray(own, jnp.float32).ravel() for own in (duals, side_duals, target)]
    with numpy_rules():
        if isinstance(temperature, jax.core.Tracer):
            # Under `vmap` both branches run, and a NaN in either would spoil the gradient.
            is_warm = temperature > 0
            warm = jnp.where(is_warm, temperature, 1).astype(jnp.float32)
            branches = (lambda: _smoothed(data, *arrays, warm)), lambda: _exact(data, *arrays)
            return lax.cond(is_warm, *branches)
        if not 0 <= (known := float(np.asarray(temperature))) < np.inf:
            raise InputError(f"the temperature must be finite and at least 0, not {known}")
        return _smoothed(data, *arrays, jnp.float32(known)) if known else _exact(data, *arrays)


def _exact(
    data: PricingData,
    duals: Float[Array, " cell"],
    side_duals: Float[Array, " row"],
    target: Float[Array, " cell"],
) -> Float[Array, ""]:
    no_cuts = np.zeros(len(data.cuts.denominator))
    priced = price(data, duals.reshape(data.cells), cut_duals=no_cuts, side_duals=side_duals)
    rows = _at_corners(data, duals, side_duals, target)
    # The gradient of `min` would be the mean of all that tie, and not that of the first.
    least = (jnp.take_along_axis(own, own.argmin(axis=0, keepdims=True), 0) for own in rows)
    return jnp.sum(priced.lower_bounds) + sum(own.sum() for own in least)


@jax.jit
def _smoothed(
    data: PricingData,
    duals: Float[Array, " cell"],
    side_duals: Float[Array, " row"],
    target: Float[Array, " cell"],
    temperature: Float[Array, ""],
) -> Float[Array, ""]:
    own, side = data.tables.nurses, data.side
    days, shifts, skills = data.cells
    cost = _prices(own.choice_cost)
    if len(side.row):
        rewards = side.coefficient * side_duals[side.row]
        cost = cost.at[side.nurse, side.day, side.choice].add(-rewards)
    by_skill = (cost[..., 1:] - duals.reshape(days, -1)).reshape(-1, days, shifts, skills)
    work, _ = softmin(by_skill, temperature, axis=3)
    by_action = jnp.concatenate([cost[..., :1], work], axis=2)
    values = soft_scan(_on_the_grid(data.tables), by_action, temperature)[0]
    values += _prices(own.start_cost)
    rows = _at_corners(data, duals, side_duals, target)
    least = sum(softmin(row, temperature, axis=0)[0].sum() for row in rows)
    return jnp.where(values > BARRED / 2, jnp.inf, values).sum() + least


def _at_corners(
    data: PricingData,
    duals: Float[Array, " cell"],
    side_duals: Float[Array, " row"],
    target: Float[Array, " cell"],
) -> tuple[Float[Array, "3 cell"], Float[Array, "4 row"]]:
    """What each row adds to the bound, if its sum is that of each corner."""

    def priced(corners: RowCorners, own: Array) -> Array:
        return own * corners.sums + corners.costs

    return priced(data.demand.corners(target), duals), priced(data.side_corners, side_duals)


def _on_the_grid(tables: Tables) -> Lanes:
    """Each nurse's own automaton, whose states are hers with each index of her resource grid."""
    own, grid = tables.nurses, tables.nurses.grid
    nurses, size = grid.final_cost.shape
    _, days, actions, states = tables.successor.shape
    indices = np.arange(size, dtype=np.int32)
    # The axes are nurse, day, action, state and index.
    arrival = (indices + grid.step[..., None])[..., None, :]
    is_open = (grid.window_start[..., None] <= indices) & (indices <= grid.window_end[..., None])
    is_open = (is_open & ~grid.is_over[:, None])[:, :, None, None] & (arrival < size)
    arrival = jnp.minimum(arrival, size - 1)
    nurse: Any = np.arange(nurses, dtype=np.int32).reshape(-1, 1, 1, 1, 1)
    is_last = (np.arange(days) == days - 1).reshape(-1, 1, 1, 1)
    final_cost = is_last * _prices(grid.final_cost)[nurse, arrival]
    cost = _prices(tables.arc_cost[own.automaton])[..., None]
    cost += jnp.where(is_open, final_cost, BARRED)
    successor = (nurse * states + tables.successor[own.automaton][..., None]) * size + arrival
    successor, cost = (
        arcs.transpose(1, 2, 0, 3, 4).reshape(days, actions, -1) for arcs in (successor, cost)
    )
    return Lanes(successor, cost, start=((nurse.ravel() * states + own.start) * size)[:, None])


def _prices(cost: Int[Table, "*any"]) -> Float[Array, "*any"]:
    return jnp.where(cost < INFINITY, cost.astype(np.float32), BARRED)
