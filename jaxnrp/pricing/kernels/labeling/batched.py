"""One day of the forward pass in the batched layout: whole-buffer operations, and no loop.

It is written for one nurse. Under `vmap`, each line is one operation over nurses × labels ×
options, so the number of operations in a day depends on neither the batch nor the capacity.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Int

from jaxnrp.pricing.fixed_point import INFINITY
from jaxnrp.pricing.kernels.arrays import put, take, total
from jaxnrp.pricing.kernels.labeling import all_pairs, representatives, selection
from jaxnrp.pricing.kernels.labeling.extension import Labels, extend, extension_values
from jaxnrp.pricing.kernels.labeling.selection import DayReport, Estimates, Today

_CLOSE_GROUP = 1  # of those of `dominance.group_hashes`


class Buffers(NamedTuple):
    """A dominated label keeps its slot until the next day's selection closes the gap."""

    labels: Labels
    alive: Bool[Array, " label"]


def first_buffers(labels: Labels, options: int) -> Buffers:
    """`labels` has the first label in every slot."""
    return Buffers(labels=labels, alive=jnp.arange(len(labels.numbers)) == 0)


def advance(today: Today, buffers: Buffers) -> tuple[Buffers, Estimates, DayReport]:
    """The next day's labels, and what is to be known of this day."""
    graph = today.graph
    slot = jnp.arange(today.shape.slots, dtype=jnp.int32)

    # Extend every label by every option, and prune by the completion bound.
    value, estimate = extension_values(graph, today.day, buffers.labels, today.bounds)
    value = value.ravel()
    estimate = jnp.where(buffers.alive[:, None], estimate, INFINITY).ravel()
    histogram = selection.count_into_bins(today, jnp.zeros(selection.BINS, jnp.int32), estimate)

    # Compact the best that fit into the first slots.
    target, taken, _ = selection.assign_slots(
        today, selection.first_quota(today, histogram), estimate
    )
    origins = put(0 * slot, target, taken, jnp.arange(len(estimate), dtype=jnp.int32))
    selected = jnp.minimum(total(histogram), today.capacity)
    parent, option = selection.parent_and_option(graph, origins)
    parents = buffers.labels.take(parent)
    labels = extend(
        graph, today.day, parents, option, take(value, origins), take(estimate, origins)
    )

    alive = slot < selected
    if representatives.can_prune(today.shape):
        alive &= ~(
            _dominated(today, labels, slot, alive) & representatives.prunes_today(today, selected)
        )

    extended = total(buffers.alive) * len(graph.action_of)
    counts = jnp.stack([extended, total(histogram), selected, total(alive)])
    return (
        Buffers(labels=labels, alive=alive),
        Estimates(lowest=estimate.min(), best_lost=jnp.where(taken, INFINITY, estimate).min()),
        DayReport(origins=origins, counts=counts),
    )


def _dominated(
    today: Today, labels: Labels, slot: Int[Array, " label"], used: Bool[Array, " label"]
) -> Bool[Array, " label"]:
    """Each label meets its representatives, and either may dominate the other."""
    if today.shape.all_pairs:
        return all_pairs.dominated(today, labels, total(used))
    table = representatives.enter(
        today, representatives.empty_table(today.shape), labels, slot, used
    )
    representative = representatives.look_up(today, table, labels)
    beaten = representatives.is_dominated(today, labels, representative, labels, slot)
    # With bounds it has nearly the best estimate, and only a close match can dominate it.
    challenged = representative[_CLOSE_GROUP, None] if today.shape.bounds else representative
    return representatives.mark_dominated(today, beaten, labels, challenged, labels, used)
