"""The dual ascent as one scan on the device: each step prices every nurse and moves the duals.

Nothing here is a proof. The host prices the best duals once more, for a bound in exact integers.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import optax
from jax import lax
from jaxtyping import Array, Bool, Float, Int

from jaxnrp.pricing.compile.tables import Tables
from jaxnrp.pricing.fixed_point import CEILING, INFINITY, finest_rounding
from jaxnrp.pricing.kernels.graph import Prices
from jaxnrp.pricing.kernels.paths import KernelShape
from jaxnrp.pricing.kernels.row_terms import RowTerms
from jaxnrp.pricing.kernels.subproblem import WorkOrder, price_by_bounds, price_by_labels

ADAM = optax.scale_by_adam(b1=0.7, b2=0.99)


class DualRows(NamedTuple):
    """What the Lagrangian dual needs to know of each row, in NumPy or in JAX."""

    target: Float[Any, " row"]
    under_weight: Float[Any, " row"]
    over_weight: Float[Any, " row"]
    shortfall: Float[Any, "2 row"]  # the least and the most
    excess: Float[Any, "2 row"]
    lowest: Float[Any, " row"]  # dual that is of any use
    highest: Float[Any, " row"]

    def subgradient(
        self, duals: Float[Any, " row"], activity: Float[Any, " row"] | Int[Any, " row"]
    ) -> Float[Any, " row"]:
        """target − activity − shortfall + excess, where a slack is used once its dual pays it."""
        shortfall = self.shortfall[1] * (duals > self.under_weight)
        excess = self.excess[1] * (duals < -self.over_weight)
        return self.target - activity - shortfall + excess

    def value(self, duals: Float[Any, " row"]) -> Float[Any, ""]:
        """The rows' part of the Lagrangian: π·target, with each slack at its best."""
        shortfall = ((self.under_weight - duals) * self.shortfall).min(axis=0)
        excess = ((self.over_weight + duals) * self.excess).min(axis=0)
        return (duals * self.target + shortfall + excess).sum()


class AscentState(NamedTuple):
    """What one step hands to the next."""

    duals: Float[Any, " row"]
    adam: Any
    resource: Float[Any, "ward_nurse count"]  # multipliers, as costs, since the scale may change


class AscentSteps(NamedTuple):
    """What each step found at the duals `priced_at`, and the `duals` that it moved on to."""

    value: Float[Any, " *step"]  # of the Lagrangian, in float32
    priced_at: Float[Any, "*step row"]
    schedules: Int[Any, "*step nurse day"]
    found: Bool[Any, "*step nurse"]  # whether the nurse has a schedule
    duals: Float[Any, "*step row"]


@jax.named_scope("dual_ascent")
def dual_ascent(
    tables: Tables,
    prices: Prices,
    order: WorkOrder,
    terms: RowTerms,
    rows: DualRows,
    state: AscentState,
    rates: Float[Array, " step"],
    shape: tuple[KernelShape, bool],
) -> tuple[AscentState, AscentSteps]:
    """One Adam step for each of `rates`. `prices` has the bans, and duals of 0.

    The static `shape` is that of pricing, and whether the completion bounds alone are exact.
    """
    kernel_shape, table_is_exact = shape
    days, choices = prices.duals.shape
    max_cost = tables.nurses.max_cost[order.nurses].max()

    def step(state: AscentState, rate: Float[Array, ""]) -> tuple[AscentState, AscentSteps]:
        rewards = jnp.zeros((len(order.nurses), days, choices), jnp.float32)
        rewards = rewards.at[:, terms.day, terms.choice].add(
            terms.coefficient * state.duals[terms.row]
        )
        reward = jnp.abs(rewards).max(axis=2).sum(axis=1).max()
        rounding = finest_rounding(reward, max_cost, days=days, cuts=0, xp=jnp)
        scale = rounding.scale
        everyone = jnp.zeros(prices.banned.shape, jnp.int32)
        resource = jnp.clip(state.resource * scale, -CEILING, CEILING).astype(jnp.int32)
        today = prices._replace(
            scale=scale,
            nurse_duals=everyone.at[order.nurses].add(rounding.duals(rewards)),
            multipliers=prices.multipliers._replace(resource=resource),
        )
        if table_is_exact:
            paths = price_by_bounds(tables, today, order, kernel_shape)
        else:
            paths, tightened, _ = price_by_labels(tables, today, order, kernel_shape)
            resource = resource.at[order.nurses].set(tightened.resource)

        schedules = paths.schedules[:, 0]
        found = paths.values[:, 0] < INFINITY
        makes = (schedules[:, terms.day] == terms.choice) & found[:, None]
        counted = (makes * terms.coefficient * terms.copies[:, None]).sum(axis=0)
        activity = jnp.zeros_like(state.duals).at[terms.row].add(counted)
        direction, adam = ADAM.update(rows.subgradient(state.duals, activity), state.adam)
        duals = jnp.clip(state.duals + rate * direction, rows.lowest, rows.highest)
        report = AscentSteps(
            value=rows.value(state.duals) + (terms.copies * paths.lower_bound).sum() / scale,
            priced_at=state.duals,
            schedules=schedules.astype(jnp.int16),
            found=found,
            duals=duals,
        )
        resource_costs = resource.astype(jnp.float32) / scale
        return AscentState(duals=duals, adam=adam, resource=resource_costs), report

    return lax.scan(step, state, rates)
