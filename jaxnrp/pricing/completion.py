"""Completion bounds: min-plus scans over (state, lane), with lanes on the last axis."""

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Int

from jaxnrp.pricing.fixed_point import INFINITY, add, scaled
from jaxnrp.pricing.graph import Graph

Bounds = Int[Array, "day state lane"]


@jax.named_scope("backward_scan")
def completion_bounds(graph: Graph) -> tuple[Bounds, Int[Array, ""]]:
    """The least cost to finish from the end of each day, and the least cost of a whole path.

    Both are exact if there are no cuts and no totals beyond the one on the lanes.
    """
    nurse = graph.nurse
    states, lanes = graph.successor.shape[2], nurse.lane_cost.shape[0]
    beyond_maximum = jnp.arange(lanes) > nurse.last_lane

    def step(
        after: Int[Array, "state lane"], arcs: tuple[Int[Array, "action state"], ...]
    ) -> tuple[Int[Array, "state lane"], Int[Array, "state lane"]]:
        offset, cost = arcs
        # One read both follows an arc and advances the lanes. It runs on into the next state
        # only for lanes that no path can be in.
        rows = _windows(after.ravel(), offset, lanes)
        before = jnp.minimum((rows + cost[..., None]).min(axis=0), INFINITY)
        return jnp.where(beyond_maximum[None], INFINITY, before), after

    offset = graph.successor * lanes + nurse.lane_step[None, :, None]
    cost = add(graph.arc_cost, graph.action_price[..., None])
    last = jnp.broadcast_to(scaled(nurse.lane_cost, graph.scale), (states, lanes))
    first, bounds = lax.scan(step, last, (offset, cost), reverse=True)
    return bounds, add(graph.start_value, first[nurse.start, 0])


def trivial_bounds(graph: Graph) -> Bounds:
    """Bounds that know only each day's lowest price, and so tell no two labels apart."""
    lowest = jnp.minimum(graph.price.min(axis=1), 0)
    later = lax.cumsum(lowest, reverse=True) - lowest
    return jnp.broadcast_to(later[:, None, None], (len(later), graph.successor.shape[2], 1))


@jax.named_scope("best_path")
def best_path(graph: Graph, bounds: Bounds) -> Int[Array, " day"]:
    """The options along the path that attains the completion bounds."""
    action_of = graph.action_of
    lane_step = graph.nurse.lane_step[action_of]

    def step(
        vertex: tuple[Int[Array, ""], Int[Array, ""]], day: Int[Array, ""]
    ) -> tuple[tuple[Int[Array, ""], Int[Array, ""]], Int[Array, ""]]:
        state, lane = vertex
        successor, lanes = graph.successor[day, action_of, state], lane + lane_step
        cost = add(graph.arc_cost[day, action_of, state], graph.price[day])
        option = lax.argmin(cost + bounds[day, successor, lanes], 0, jnp.int32)
        return (successor[option], lanes[option]), option

    days = jnp.arange(len(bounds), dtype=jnp.int32)
    return lax.scan(step, (graph.nurse.start, jnp.int32(0)), days)[1]


@jax.named_scope("forward_scan")
def least_through(graph: Graph, bounds: Bounds) -> Int[Array, "day option"]:
    """A bound on the cost of any path that takes each option."""
    nurse, action_price = graph.nurse, graph.action_price
    _, states, lanes = bounds.shape
    nowhere = jnp.full((states, lanes), INFINITY, jnp.int32)

    def step(
        before: Int[Array, "state lane"], day: Int[Array, ""]
    ) -> tuple[Int[Array, "state lane"], Int[Array, " action"]]:
        padded = jnp.concatenate([nowhere, before], axis=1)
        advanced = jax.vmap(lambda by: lax.dynamic_slice_in_dim(padded, lanes - by, lanes, 1))(
            nurse.lane_step
        )
        reached = add(advanced, graph.arc_cost[day][..., None])
        through = add(reached, bounds[day][graph.successor[day]]).min(axis=(1, 2))
        after = nowhere.at[graph.successor[day]].min(reached + action_price[day][:, None, None])
        return after, through

    first = nowhere.at[nurse.start, 0].set(graph.start_value)
    through = lax.scan(step, first, jnp.arange(len(bounds), dtype=jnp.int32))[1]
    return add(through[:, graph.action_of], graph.price)


def _windows(
    values: Int[Array, " flat"], starts: Int[Array, "action state"], width: int
) -> Int[Array, "action state lane"]:
    axes = lax.GatherDimensionNumbers(
        offset_dims=(2,), collapsed_slice_dims=(), start_index_map=(0,)
    )
    return lax.gather(values, starts[..., None], axes, (width,), mode="clip")
