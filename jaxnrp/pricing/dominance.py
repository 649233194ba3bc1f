"""Dominance between labels at one vertex, by bounds on the difference of future penalties.

P dominates Q if its cost, plus the most that any common completion can cost P beyond Q (Δmax),
is no more than Q's cost. Δmin of P against Q is −Δmax of Q against P, so one function serves both.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Int, UInt

from jaxnrp.pricing.fixed_point import CEILING, scaled
from jaxnrp.pricing.graph import Graph

# Up to this many labels, comparing all pairs takes less time than hashing them.
ALL_PAIRS = 16


class Labels(NamedTuple):
    """Partial paths. `value` is the cost so far at the graph's relaxed prices."""

    value: Int[Array, " *label"]
    state: Int[Array, " *label"]
    lane: Int[Array, " *label"]
    total: Int[Array, "*label total"]
    remainder: Int[Array, "*label cut"]


def dominates(graph: Graph, day: Int[Array, ""], own: Labels, other: Labels) -> Bool[Array, "..."]:
    totals = graph.nurse.totals
    reach = totals.reach[day]

    def difference(future: Int[Array, " total"]) -> Int[Array, "... total"]:
        mine, theirs = own.total + future, other.total + future
        return totals.penalty(mine, mine) - totals.penalty(theirs, theirs)

    # A convex penalty's difference is monotone, so it peaks at the least or the greatest future.
    # Rounding up to whole `per`s strays from a convex function by less than one weight.
    rounding = jnp.where((totals.per > 1) & (own.total != other.total), 2 * totals.weight, 0)
    worst = jnp.maximum(difference(jnp.zeros_like(reach)), difference(reach)) + rounding
    worst = worst.sum(axis=-1, dtype=jnp.int32)
    penalties = jnp.sign(worst) * scaled(jnp.abs(worst), graph.scale)
    tolls = (graph.toll * (own.total - other.total)).sum(axis=-1, dtype=jnp.int32)
    rewards = graph.rewards.greatest_difference(day, own.remainder, other.remainder)
    lead = other.value - own.value + tolls - rewards

    can_overshoot = (own.total > other.total) & (own.total + reach > totals.maximum)
    can_fall_short = (own.total < other.total) & (own.total < totals.minimum)
    at_risk = (totals.hard & (can_overshoot | can_fall_short)).any(axis=-1)
    return (own.state == other.state) & ~at_risk & (penalties <= lead) & (penalties < CEILING)


@jax.named_scope("dominance")
def undominated(
    graph: Graph, day: Int[Array, ""], labels: Labels, live: Bool[Array, " label"], complete: bool
) -> Bool[Array, " label"]:
    """The live labels, sorted best first, less those found dominated.

    Beyond a few labels, each meets only the best of those most like it, unless `complete`.
    """
    if complete:
        return _tournament(graph, day, labels, live)
    if len(live) <= ALL_PAIRS:
        rows = jax.tree.map(lambda field: field[:, None], labels)
        columns = jax.tree.map(lambda field: field[None], labels)
        earlier = np.triu(np.ones((len(live), len(live)), bool), 1)
        return live & ~(dominates(graph, day, rows, columns) & earlier & live[:, None]).any(axis=0)
    by_state = _hash(labels.state[:, None], 0)
    by_totals = by_state + _hash(labels.total, 1)
    keys = [by_totals + _hash(labels.remainder, 2)] if graph.has_cuts else []
    index = jnp.arange(len(live))
    for key in (*keys, by_totals, by_state):
        champion, best = _champions(labels, live, key)
        live &= (champion == index) | ~dominates(graph, day, best, labels)
    return live


def _tournament(
    graph: Graph, day: Int[Array, ""], labels: Labels, live: Bool[Array, " label"]
) -> Bool[Array, " label"]:
    """Each label in turn meets all later ones at its vertex, at all vertices at once."""
    key, index = _hash(labels.state[:, None], 0), jnp.arange(len(live))

    def meet(masks: tuple[Bool[Array, " label"], ...]) -> tuple[Bool[Array, " label"], ...]:
        live, waiting = masks
        champion, best = _champions(labels, waiting, key)
        challenger = waiting & (champion != index)
        loses = challenger & dominates(graph, day, best, labels)
        wins = challenger & ~loses & dominates(graph, day, labels, best)
        toppled = jnp.zeros_like(live).at[champion].max(wins)
        return live & ~loses & ~toppled, challenger & ~loses

    return lax.while_loop(lambda masks: masks[1].any(), meet, (live, live))[0]


def _champions(
    labels: Labels, among: Bool[Array, " label"], key: UInt[Array, " label"]
) -> tuple[Int[Array, " label"], Labels]:
    """For each label, the first in `among` whose key falls in the same bucket."""
    size = len(among)
    bits = (4 * size - 1).bit_length()
    bucket = (key ^ (key >> 15)) * np.uint32(0x9E3779B1) >> (32 - bits)
    index = jnp.where(among, jnp.arange(size, dtype=jnp.int32), size - 1)
    champion = jnp.full(1 << bits, size - 1, jnp.int32).at[bucket].min(index)[bucket]
    return champion, jax.tree.map(lambda field: field[champion], labels)


def _hash(fields: Int[Array, "label field"], seed: int) -> UInt[Array, " label"]:
    factors = np.random.default_rng(seed).integers(2**32, size=fields.shape[1], dtype=np.uint32)
    return (fields.astype(jnp.uint32) * factors).sum(axis=1, dtype=jnp.uint32)
