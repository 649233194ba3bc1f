"""The paper's dominance, whole: every pair of labels at a vertex, in both directions.

Labels are sorted by state, and compared tile by tile. Each first meets those before it, which is
the Δmax test; the survivors then meet those after them, which is the Δmin test. Either pass runs
one way, so labels cannot remove one another in a circle, and one of two equals stays.
"""

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Int

from jaxnrp.pricing.fixed_point import INFINITY
from jaxnrp.pricing.kernels.arrays import chunk_of, over_chunks, take, with_chunk
from jaxnrp.pricing.kernels.labeling.dominance import dominates
from jaxnrp.pricing.kernels.labeling.extension import Labels
from jaxnrp.pricing.kernels.labeling.selection import Today

_TILE = 32  # which divides every buffer

Index = Int[Array, ""]


@jax.named_scope("dominance")
def dominated(today: Today, labels: Labels, count: Index) -> Bool[Array, " label"]:
    """Which of the first `count` labels to drop."""
    slot = jnp.arange(today.shape.slots, dtype=jnp.int32)
    used = slot < count
    _, order = lax.sort_key_val(jnp.where(used, labels.state, INFINITY), slot)
    alive = _survivors(today, labels, order, used, count)
    mirror = jnp.where(used, count - 1 - slot, slot)
    order = take(order, mirror)
    alive = _survivors(today, labels, order, take(alive, mirror), count)
    return jnp.zeros_like(used).at[order].set(used & ~alive)


def _survivors(
    today: Today,
    labels: Labels,
    order: Int[Array, " label"],
    alive: Bool[Array, " label"],
    count: Index,
) -> Bool[Array, " label"]:
    """By position in `order`: those `alive` that no earlier one of them dominates."""
    within = jnp.arange(_TILE, dtype=jnp.int32)

    def test_tile(tile: Index, _: Bool[Array, " row"], kept: Bool[Array, " label"]) -> Array:
        own = labels.take(chunk_of(order, tile, _TILE))

        def shares_a_state(loop: tuple[Index, Array]) -> Bool[Array, ""]:
            last = labels.take(take(order, (loop[0] * _TILE + _TILE - 1).clip(0)))
            return (loop[0] == tile) | (loop[0] >= 0) & (last.state == own.state[0])

        def meet(loop: tuple[Index, Array]) -> tuple[Index, Array]:
            other, stays = loop
            rivals = labels.take(chunk_of(order, other, _TILE)[:, None])
            is_earlier = other * _TILE + within[:, None] < tile * _TILE + within
            may_win = is_earlier & chunk_of(alive, other, _TILE)[:, None]
            wins = may_win & dominates(today.graph, today.day, rivals, own)
            return other - 1, stays & ~wins.any(axis=0)

        _, stays = lax.while_loop(shares_a_state, meet, (tile, chunk_of(alive, tile, _TILE)))
        return with_chunk(kept, tile, stays)

    return over_chunks(count, _TILE, test_tile, alive)
