"""Subgradient steps on one nurse's multipliers, to raise the completion bounds.

A backward scan costs far less than a pass with thousands of labels, and a higher bound keeps
most of those labels from ever being made.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float, Int

from jaxnrp.pricing.completion import best_path, completion_bounds
from jaxnrp.pricing.fixed_point import MAX_REWARD
from jaxnrp.pricing.graph import Graph, Multipliers, relax
from jaxnrp.pricing.totals import Totals

_MOMENTUM = 0.6
_SHRINK = 0.8


class _Ascent(NamedTuple):
    """`point` holds denominator × slope for each cut, then each toll times its largest amount."""

    step: Int[Array, ""]
    point: Float[Array, " multiplier"]
    direction: Float[Array, " multiplier"]
    rate: Float[Array, ""]
    best: Multipliers
    best_bound: Int[Array, ""]


def toll_limit(totals: Totals) -> Int[Array, "*nurse total"]:
    """The tolls up to which fixed-point sums cannot overflow; 0 where no toll applies."""
    most = totals.start + totals.reach[..., 0, :] + totals.amount.max(axis=-2)
    tolled = totals.hard & ~totals.tabled & (most > totals.maximum)
    share = MAX_REWARD // 2 // tolled.sum(axis=-1, keepdims=True, dtype="int32").clip(1)
    return tolled * (share // (totals.maximum + 1))


@jax.named_scope("tighten")
def tighten(
    graph: Graph, start: Multipliers, target: Int[Array, ""], steps: Int[Array, ""]
) -> Multipliers:
    """The best multipliers met in `steps` Polyak steps towards a bound of `target`."""
    rewards, totals = graph.rewards, graph.nurse.totals
    cuts, days = len(rewards.dual), jnp.arange(len(graph.price))
    stride = jnp.concatenate([rewards.denominator, totals.amount.max(axis=0).clip(1)])
    limit = jnp.concatenate([rewards.dual // rewards.denominator, toll_limit(totals)])
    upper = limit.astype(jnp.float32) * stride
    # Keeps steps in proportion when the target is only "anything feasible".
    longest = jnp.maximum(-graph.price.min(), rewards.dual.sum()).clip(graph.scale)

    def ascend(now: _Ascent) -> _Ascent:
        whole = jnp.minimum(jnp.round(now.point / stride).astype(jnp.int32), limit)
        multipliers = Multipliers(whole[:cuts], whole[cuts:])
        relaxed = relax(graph, multipliers)
        bounds, bound = completion_bounds(relaxed)
        options = best_path(relaxed, bounds)

        touched = rewards.numerator[days, options]
        line = touched.sum(axis=0) + rewards.denominator - 1 - rewards.first_remainder
        slack = jnp.where(rewards.last_day >= 0, (touched > 0).sum(0) * stride[:cuts] - line, 0)
        used = totals.amount[jnp.asarray(graph.action_of)[options]].sum(axis=0)
        excess = totals.start + used - totals.maximum
        gradient = jnp.concatenate([slack, excess]).astype(jnp.float32) / stride
        blocked = jnp.where(gradient > 0, now.point >= upper, now.point <= 0)
        gradient = jnp.where(blocked, 0, gradient)

        improved = bound > now.best_bound
        rate = now.rate * jnp.where(improved, 1, _SHRINK).astype(jnp.float32)
        distance = jnp.clip(target - bound, 0, longest).astype(jnp.float32)
        direction = _MOMENTUM * now.direction + (1 - _MOMENTUM) * gradient
        length = rate * distance / jnp.maximum(gradient @ gradient, 0.25)
        return _Ascent(
            step=jnp.where(gradient.any(), now.step + 1, steps),
            point=jnp.clip(now.point + length * direction, 0, upper),
            direction=direction,
            rate=rate,
            best=jax.tree.map(lambda a, b: jnp.where(improved, a, b), multipliers, now.best),
            best_bound=jnp.maximum(bound, now.best_bound),
        )

    point = jnp.concatenate(start).astype(jnp.float32) * stride
    first = _Ascent(
        jnp.int32(0), point, jnp.zeros_like(point), jnp.float32(2), start, jnp.int32(-(2**31))
    )
    return lax.while_loop(
        lambda now: (now.step < steps) & (now.best_bound < target), ascend, first
    ).best
