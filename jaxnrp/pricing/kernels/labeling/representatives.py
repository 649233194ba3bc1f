"""Dominance tests against one representative label of each hash bucket.

Testing all pairs would be quadratic. Each label is hashed into a few groups of like ones
(`dominance.group_hashes`), and a segment minimum finds each group's representative: the label of
the best distance class, and then of the first slot. That order is total, so labels cannot remove
one another in a circle.
"""

import jax.numpy as jnp
from jaxtyping import Array, Bool, Int

from jaxnrp.pricing.kernels.arrays import take
from jaxnrp.pricing.kernels.labeling.dominance import dominates, group_hashes
from jaxnrp.pricing.kernels.labeling.extension import Labels
from jaxnrp.pricing.kernels.labeling.selection import Today, distance_class
from jaxnrp.pricing.kernels.paths import FEW, KernelShape

_SLOT_BITS = 20  # enough for `MAX_CAPACITY`, beside the 11 bits of a distance class
_NOBODY = 2**31 - 1


def empty_table(shape: KernelShape) -> Int[Array, " bucket"]:
    return jnp.full(1 << _bucket_bits(shape), _NOBODY, jnp.int32)


def enter(
    today: Today,
    representatives: Int[Array, " bucket"],
    labels: Labels,
    slot: Int[Array, " label"],
    used: Bool[Array, " label"],
) -> Int[Array, " bucket"]:
    """Enter the labels that are `used` as candidates to represent their groups."""
    buckets = group_hashes(today.graph, today.day, labels, _bucket_bits(today.shape))
    order = distance_class(today, labels.estimate) << _SLOT_BITS | slot
    order = jnp.broadcast_to(jnp.where(used, order, _NOBODY), buckets.shape)
    return representatives.at[buckets].min(order, mode="drop", wrap_negative_indices=False)


def look_up(
    today: Today, representatives: Int[Array, " bucket"], labels: Labels
) -> Int[Array, "group label"]:
    """The slots of each label's representatives."""
    buckets = group_hashes(today.graph, today.day, labels, _bucket_bits(today.shape))
    return take(representatives, buckets) & (1 << _SLOT_BITS) - 1


def is_dominated(
    today: Today,
    everyone: Labels,
    representative: Int[Array, "group label"],
    labels: Labels,
    slot: Int[Array, " label"],
) -> Bool[Array, " label"]:
    """The paper's Δmax test: whether one of its representatives dominates each label."""
    beaten = dominates(today.graph, today.day, everyone.take(representative), labels)
    return (beaten & (representative != slot)).any(axis=0)


def mark_dominated(
    today: Today,
    beaten: Bool[Array, " slot"],
    everyone: Labels,
    representative: Int[Array, "group label"],
    labels: Labels,
    used: Bool[Array, " label"],
) -> Bool[Array, " slot"]:
    """The paper's Δmin test: add to `beaten` the representatives that one of `labels` dominates."""
    # The margin keeps two equal labels from removing each other.
    wins = dominates(today.graph, today.day, labels, everyone.take(representative), margin=1)
    return beaten.at[representative].max(wins & used, mode="drop", wrap_negative_indices=False)


def can_prune(shape: KernelShape) -> bool:
    """Whether `prunes_today` can ever hold in buffers of this shape."""
    return shape.dominance and shape.slots > _spared(shape)


def prunes_today(today: Today, count: Int[Array, ""]) -> Bool[Array, ""]:
    """Dominated labels are spared if there are few, and on the last day, as further columns."""
    return (count > _spared(today.shape)) & (today.day < len(today.graph.price) - 1)


def _spared(shape: KernelShape) -> int:
    return FEW if shape.bounds and not shape.all_pairs else 0


def _bucket_bits(shape: KernelShape) -> int:
    return (8 * shape.slots - 1).bit_length()
