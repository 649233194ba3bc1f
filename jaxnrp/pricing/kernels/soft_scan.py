"""The scan of the automata with a softmin in place of `min`, for all nurses side by side.

At a temperature t, a nurse's value is −t log Σ exp(−price / t) over her schedules. That is smooth,
never above the least price, and its gradient is each choice's share of the sum. The nurses of one
automaton are the *lanes* of a group, so that an arc is read once for all of them.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float, Int

from jaxnrp.pricing.compile.counts import Table

BARRED = 1e12  # as a price
_WHOLE_FLOW = 2**30  # flows are integers, whose sums are the same in any order on any device


class Lanes(NamedTuple):
    """The automaton of each group. Successors and starts number all groups' states together."""

    successor: Int[Table, "day action group_state"]
    arc_cost: Float[Table, "day action group_state"]
    start: Int[Table, "group lane"]


def softmin(
    values: Float[Array, "*any"], temperature: Float[Array, ""], axis: int
) -> tuple[Float[Array, "..."], Float[Array, "*any"]]:
    """Along an axis, with the share of each value."""
    least = lax.stop_gradient(values.min(axis, keepdims=True))  # it cancels
    weight = jnp.exp((least - values) * (1 / temperature))
    total = weight.sum(axis, keepdims=True)
    return (least - temperature * jnp.log(total)).squeeze(axis), weight / total


@jax.named_scope("soft_scan")
def soft_scan(
    lanes: Lanes, price: Float[Array, "nurse day action"], temperature: Float[Array, ""]
) -> tuple[Float[Array, " nurse"], Float[Array, "nurse day action"]]:
    """Each nurse's value and shares. Nurses are numbered by group and then by lane."""
    groups, width = lanes.start.shape
    days, actions, vertices = lanes.successor.shape
    price = price.reshape(groups, width, days, actions).transpose(2, 3, 0, 1)[..., None, :]
    by_group = (actions, groups, -1, width)

    def backward(onward: Array, day: tuple[Array, Array, Array]) -> tuple[Array, Array]:
        successor, arc_cost, today = day
        through = onward.at[successor].get(mode="promise_in_bounds") + arc_cost[..., None]
        value, share = softmin(through.reshape(by_group) + today, temperature, axis=0)
        return jnp.minimum(value, BARRED).reshape(vertices, width), share

    def forward(flow: Array, day: tuple[Array, Array]) -> tuple[Array, Array]:
        successor, share = day
        on_arcs = flow.reshape(by_group[1:]).astype(share.dtype) * share
        whole = on_arcs.astype(jnp.int32).reshape(actions, vertices, width)
        arriving = jnp.zeros_like(flow).at[successor].add(whole, mode="promise_in_bounds")
        return arriving, on_arcs.sum(axis=2)

    last = jnp.zeros((vertices, width), jnp.float32)
    first, shares = lax.scan(backward, last, (lanes.successor, lanes.arc_cost, price), reverse=True)
    start = lanes.start, np.arange(width)
    flow = jnp.zeros((vertices, width), jnp.int32).at[start].set(_WHOLE_FLOW)
    _, flows = lax.scan(forward, flow, (lanes.successor, shares))
    flows = flows.transpose(2, 3, 0, 1).reshape(-1, days, actions)
    return first[start].ravel(), flows / _WHOLE_FLOW
