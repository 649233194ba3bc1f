"""One day of the forward pass in the sequential layout: loops over the chunks that hold labels.

The stages are those of `batched`, but the work follows the number of labels and not the size of
the buffers, so one compilation serves every capacity up to that size.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Int

from jaxnrp.pricing.fixed_point import INFINITY
from jaxnrp.pricing.kernels.arrays import chunk_of, over_chunks, put, ranks, take, total, with_chunk
from jaxnrp.pricing.kernels.labeling import all_pairs, representatives, selection
from jaxnrp.pricing.kernels.labeling.extension import Labels, extend, extension_values
from jaxnrp.pricing.kernels.labeling.selection import DayReport, Estimates, Today

Index = Int[Array, ""]
Used = Bool[Array, " row"]


class Buffers(NamedTuple):
    """The first `size` of `labels` are in use. The other fields are scratch space for a day."""

    labels: Labels
    size: Int[Array, ""]
    value: Int[Array, " extension"]
    estimate: Int[Array, " extension"]
    selected: Int[Array, " label"]  # extensions
    fresh: Labels  # those extensions as labels, before dominance

    @property
    def alive(self) -> Bool[Array, " label"]:
        return jnp.arange(len(self.selected)) < self.size


def first_buffers(labels: Labels, options: int) -> Buffers:
    """`labels` has the first label in every slot."""
    slots = len(labels.numbers)
    blank = jnp.zeros(slots * options, jnp.int32)
    return Buffers(
        labels=labels,
        size=jnp.int32(1),
        value=blank,
        estimate=blank,
        selected=blank[:slots],
        fresh=labels,
    )


def advance(today: Today, buffers: Buffers) -> tuple[Buffers, Estimates, DayReport]:
    """The next day's labels, and what is to be known of this day."""
    extended = buffers.size * len(today.graph.action_of)
    # The profile counts the iterations of the loops by these names.
    with jax.named_scope("parent_chunks"):
        buffers, histogram, lowest = _value_extensions(today, buffers)
        buffers, best_lost = _select(today, buffers, histogram)
    selected = buffers.size
    with jax.named_scope("child_chunks"):
        buffers = _build(today, buffers)
        buffers, origins = _keep(today, buffers, _dominated(today, buffers))
    counts = jnp.stack([extended, total(histogram), selected, buffers.size])
    estimates = Estimates(lowest=lowest, best_lost=best_lost)
    return buffers, estimates, DayReport(origins=origins, counts=counts)


def _value_extensions(
    today: Today, buffers: Buffers
) -> tuple[Buffers, Int[Array, " bin"], Int[Array, ""]]:
    """Fill in `value` and `estimate`. Also the histogram of the estimates, and the lowest."""
    chunk = today.shape.chunk

    def body(index: Index, used: Used, carry: Any) -> Any:
        values, estimates, histogram, lowest = carry
        labels = _chunk_of_labels(buffers.labels, index, chunk)
        value, estimate = extension_values(today.graph, today.day, labels, today.bounds)
        estimate = jnp.where(used[:, None], estimate, INFINITY).ravel()
        return (
            with_chunk(values, index, value.ravel()),
            with_chunk(estimates, index, estimate),
            selection.count_into_bins(today, histogram, estimate),
            jnp.minimum(lowest, estimate.min()),
        )

    empty = jnp.zeros(selection.BINS, jnp.int32)
    first = buffers.value, buffers.estimate, empty, jnp.int32(INFINITY)
    value, estimate, histogram, lowest = over_chunks(buffers.size, chunk, body, first)
    return buffers._replace(value=value, estimate=estimate), histogram, lowest


def _select(
    today: Today, buffers: Buffers, histogram: Int[Array, " bin"]
) -> tuple[Buffers, Int[Array, ""]]:
    """Fill in `selected`. Also the lowest estimate that was left out."""
    size = today.shape.chunk * len(today.graph.action_of)

    def body(index: Index, _: Used, carry: Any) -> Any:
        selected, quota, best_lost = carry
        estimate = chunk_of(buffers.estimate, index, size)
        slot, taken, quota = selection.assign_slots(today, quota, estimate)
        return (
            put(selected, slot, taken, _positions(index, size)),
            quota,
            jnp.minimum(best_lost, jnp.where(taken, INFINITY, estimate).min()),
        )

    first = buffers.selected, selection.first_quota(today, histogram), jnp.int32(INFINITY)
    selected, _, best_lost = over_chunks(buffers.size, today.shape.chunk, body, first)
    count = jnp.minimum(total(histogram), today.capacity)
    return buffers._replace(selected=selected, size=count), best_lost


def _build(today: Today, buffers: Buffers) -> Buffers:
    """Fill in `fresh`."""
    chunk = today.shape.chunk

    def body(index: Index, _: Used, fresh: Labels) -> Any:
        extension = chunk_of(buffers.selected, index, chunk)
        parent, option = selection.parent_and_option(today.graph, extension)
        labels = extend(
            today.graph,
            today.day,
            buffers.labels.take(parent),
            option,
            take(buffers.value, extension),
            take(buffers.estimate, extension),
        )
        return jax.tree.map(lambda field, new: with_chunk(field, index, new), fresh, labels)

    return buffers._replace(fresh=over_chunks(buffers.size, chunk, body, buffers.fresh))


def _dominated(today: Today, buffers: Buffers) -> Bool[Array, " label"]:
    """Which of `fresh` to drop. On a day that spares them all, no test is run."""
    shape = today.shape
    fresh = buffers.fresh
    nobody = jnp.zeros(shape.slots, bool)

    def enter(index: Index, used: Used, table: Any) -> Any:
        labels = _chunk_of_labels(fresh, index, shape.chunk)
        return representatives.enter(today, table, labels, _positions(index, shape.chunk), used)

    def test_all() -> Bool[Array, " label"]:
        if shape.all_pairs:
            return all_pairs.dominated(today, fresh, buffers.size)
        table = over_chunks(buffers.size, shape.chunk, enter, representatives.empty_table(shape))

        def test(index: Index, used: Used, beaten: Any) -> Any:
            labels = _chunk_of_labels(fresh, index, shape.chunk)
            representative = representatives.look_up(today, table, labels)
            # A representative has the best estimate of its group, so Δmin pays only without bounds.
            if not shape.bounds:
                beaten = representatives.mark_dominated(
                    today, beaten, fresh, representative, labels, used
                )
            slot = _positions(index, shape.chunk)
            loses = representatives.is_dominated(today, fresh, representative, labels, slot)
            return with_chunk(beaten, index, chunk_of(beaten, index, shape.chunk) | loses)

        return over_chunks(buffers.size, shape.chunk, test, nobody)

    if not shape.dominance:
        return nobody
    return lax.cond(representatives.prunes_today(today, buffers.size), test_all, lambda: nobody)


def _keep(
    today: Today, buffers: Buffers, dominated: Bool[Array, " label"]
) -> tuple[Buffers, Int[Array, " label"]]:
    """Compact the undominated of `fresh` into `labels`. Also the extensions that they came from."""
    shape = today.shape

    def body(index: Index, used: Used, carry: Any) -> Any:
        survivors, origins, count = carry
        labels = _chunk_of_labels(buffers.fresh, index, shape.chunk)
        kept = used & ~chunk_of(dominated, index, shape.chunk)
        rank, added = ranks(kept)
        return (
            jax.tree.map(lambda field, new: put(field, count + rank, kept, new), survivors, labels),
            put(origins, count + rank, kept, chunk_of(buffers.selected, index, shape.chunk)),
            count + added,
        )

    first = buffers.labels, buffers.selected, jnp.int32(0)
    labels, origins, count = over_chunks(buffers.size, shape.chunk, body, first)
    return buffers._replace(labels=labels, size=count), origins


def _chunk_of_labels(labels: Labels, index: Index, size: int) -> Labels:
    return jax.tree.map(lambda field: chunk_of(field, index, size), labels)


def _positions(index: Index, size: int) -> Int[Array, " position"]:
    return index * size + jnp.arange(size, dtype=jnp.int32)
