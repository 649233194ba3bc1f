"""The forward pass: labels in fixed-shape arrays, extended day by day."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Int

from jaxnrp.pricing.completion import Bounds
from jaxnrp.pricing.dominance import Labels, undominated
from jaxnrp.pricing.fixed_point import CEILING, INFINITY, add, scaled
from jaxnrp.pricing.graph import Graph


class Shape(NamedTuple):
    """The static arguments of the kernels: each value is one compilation."""

    capacity: int
    columns: int = 1
    skills: int = 0  # see `nurse_graph`
    bounds: bool = True
    dominance: bool = True
    batch: int = 1  # nurses side by side


class Paths(NamedTuple):
    """The best schedules found below the threshold, cheapest first; others have `INFINITY`.

    No schedule at all has a value below `floor`. If it is less than both the best value and the
    threshold, a label was lost to capacity that might have led to a better schedule.
    """

    schedules: Int[Array, "*nurse column day"]
    values: Int[Array, "*nurse column"]
    floor: Int[Array, " *nurse"]
    counts: Int[Array, "*nurse day 4"]  # extended, within the bound, within capacity, undominated


class _Trail(NamedTuple):
    """What one day leaves behind."""

    origin: Int[Array, " label"]  # parent × options + option
    priority: Int[Array, " label"]
    best_lost: Int[Array, ""]
    counts: Int[Array, " 4"]


def label_paths(graph: Graph, bounds: Bounds, threshold: Int[Array, ""], shape: Shape) -> Paths:
    nurse, size = graph.nurse, shape.capacity
    days, options = graph.price.shape
    first = Labels(
        value=jnp.full(size, INFINITY, jnp.int32).at[0].set(graph.start_value),
        state=jnp.full(size, nurse.start),
        lane=jnp.zeros(size, jnp.int32),
        total=jnp.tile(nurse.totals.start, (size, 1)),
        remainder=jnp.tile(graph.rewards.first_remainder, (size, 1)),
    )

    def step(labels: Labels, day: Int[Array, ""]) -> tuple[Labels, _Trail]:
        # Without bounds, only a finished path can be held against the threshold.
        limit = jnp.where(shape.bounds | (day == days - 1), threshold, CEILING)
        value, priority = _extend(graph, day, labels, bounds)
        origin, best_lost = _best(priority.ravel(), limit, size)
        kept = priority.ravel()[origin]
        labels = _gather(graph, day, labels, origin, value.ravel()[origin])
        live = fitting = kept < limit
        if shape.dominance:
            live = undominated(graph, day, labels, live, complete=not shape.bounds)
        stages = (priority < CEILING, priority < limit, fitting, live)
        counts = jnp.stack([stage.sum(dtype=jnp.int32) for stage in stages])
        labels = labels._replace(value=jnp.where(live, labels.value, INFINITY))
        return labels, _Trail(origin, jnp.where(fitting, kept, INFINITY), best_lost, counts)

    with jax.named_scope("labels"):
        _, trail = lax.scan(step, first, jnp.arange(days, dtype=jnp.int32))

    def step_back(
        label: Int[Array, " column"], day: tuple[Int[Array, " label"], Int[Array, " option"]]
    ) -> tuple[Int[Array, " column"], Int[Array, " column"]]:
        origin, choice = day
        return origin[label] // options, choice[origin[label] % options]

    ends = jnp.arange(shape.columns, dtype=jnp.int32)
    _, schedules = lax.scan(step_back, ends, (trail.origin, graph.choice), reverse=True)
    values = trail.priority[-1]
    floor = jnp.minimum(jnp.minimum(values.min(), trail.best_lost.min()), threshold)
    return Paths(schedules.T, values[: shape.columns], floor, trail.counts)


@jax.named_scope("extend")
def _extend(
    graph: Graph, day: Int[Array, ""], labels: Labels, bounds: Bounds
) -> tuple[Int[Array, "label option"], Int[Array, "label option"]]:
    """The value of each label after each option, and that plus a bound on all that follows."""
    nurse, totals, action_of = graph.nurse, graph.nurse.totals, graph.action_of
    successor = graph.successor[day].T[labels.state]
    lane = labels.lane[:, None] + nurse.lane_step[None]
    least = labels.total[:, None] + totals.amount[None]
    most = least + totals.reach[day]
    certain = jnp.where(totals.tabled, 0, totals.penalty(least, most)).sum(-1, dtype=jnp.int32)
    unused = (graph.toll * jnp.maximum(totals.maximum - most, 0)).sum(-1, dtype=jnp.int32)
    onward = add(bounds[day, successor, lane], add(scaled(certain, graph.scale), unused))

    arc_cost = graph.arc_cost[day].T[labels.state]
    price = add(graph.price[day][None], graph.rewards.payback(day, labels.remainder))
    value = add(add(labels.value[:, None], arc_cost)[:, action_of], price)
    dead = (labels.value == INFINITY)[:, None] | totals.broken(least, most).any(axis=-1)
    return value, jnp.where(dead[:, action_of], INFINITY, add(value, onward[:, action_of]))


@jax.named_scope("compact")
def _best(
    priority: Int[Array, " candidate"], limit: Int[Array, ""], size: int
) -> tuple[Int[Array, " label"], Int[Array, ""]]:
    """The `size` best candidates in order, and a bound on the priority of all others."""
    # Only float32 has a fast top-k on the CPU. Measured from the best, near ties stay exact.
    best = priority.min()
    behind = jnp.where(priority < limit, (priority - best).astype(jnp.float32), jnp.inf)
    _, order = lax.top_k(-behind, size + 1)
    runner_up = priority[order[size]]
    rounding = (runner_up - best) >> 22
    return order[:size], jnp.where(runner_up < limit, runner_up - rounding, INFINITY)


def _gather(
    graph: Graph,
    day: Int[Array, ""],
    labels: Labels,
    origin: Int[Array, " label"],
    value: Int[Array, " label"],
) -> Labels:
    """The resources of the extensions that were kept."""
    parent, option = jnp.divmod(origin, len(graph.action_of))
    action, rewards = jnp.asarray(graph.action_of, jnp.int32)[option], graph.rewards
    remainder = rewards.advance(labels.remainder[parent], rewards.numerator[day][option])
    return Labels(
        value=value,
        state=graph.successor[day, action, labels.state[parent]],
        lane=labels.lane[parent] + graph.nurse.lane_step[action],
        total=labels.total[parent] + graph.nurse.totals.amount[action],
        remainder=jnp.where(rewards.last_day > day, remainder, 0),
    )
