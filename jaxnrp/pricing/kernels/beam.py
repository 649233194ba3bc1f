"""A good schedule for a heuristic, by a beam of labels. It proves nothing, so it can be quick.

Extensions are hashed by all that their future depends on, and each bucket keeps the most
promising. So equal labels merge, with no sorting and no dominance. Labels are the last axis.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float, Int

from jaxnrp.pricing.fixed_point import INFINITY
from jaxnrp.pricing.kernels.arrays import add, take, total
from jaxnrp.pricing.kernels.completion import Bounds, bound_at
from jaxnrp.pricing.kernels.graph import Graph, scan_days
from jaxnrp.pricing.kernels.resources import final_values, residual

_EMPTY = 0x7F000000  # as a key: the bits of a float above any promise
_ALIVE = 2**29 + 2**27  # no feasible estimate is so high, and none that has saturated so low


Response = tuple[Int[Array, " day"], Int[Array, ""]]


class _Beam(NamedTuple):
    value: Int[Array, " bucket"]  # at the relaxed prices
    paid: Float[Array, " bucket"]  # the residuals of the counts that have closed
    state: Int[Array, " bucket"]
    resource_index: Int[Array, " bucket"]
    relaxed_state: Int[Array, "bucket relaxed"]
    counts: Float[Array, "slot bucket"]


class _Outlook(NamedTuple):
    """What a count's sum so far promises, in floating point, which is several times as fast."""

    maximum: Float[Array, "*day slot"]
    needed: Float[Array, "*day slot"]  # to be able to reach the minimum
    per: Float[Array, "*day slot"]
    per_inverse: Float[Array, "*day slot"]
    weight: Float[Array, "*day slot"]
    square_weight: Float[Array, "*day slot"]
    on_maximum: Float[Array, "*day slot"]  # the multiplier, if it is above 0
    on_minimum: Float[Array, "*day slot"]  # less the multiplier, if it is below
    reach: Float[Array, "*day slot"]
    centre: Float[Array, "*day slot"]  # of the sums from which the blend would meet the limits
    radius: Float[Array, "*day slot"]
    slope: Float[Array, "*day slot"]

    def of(self, sums: Float[Array, "slot ..."]) -> Float[Array, "slot ..."]:
        """`resources.residual`, plus `slope` for each unit by which the sum is off course."""
        at = _Outlook(*(field.reshape(-1, *(1,) * (sums.ndim - 1)) for field in self))
        above = sums - at.maximum
        below = at.needed - sums
        # Half a unit less keeps a rounding error from starting another `per`.
        miss = jnp.ceil((jnp.maximum(above, below) - 0.5) * at.per_inverse).clip(0)
        line = at.on_maximum * jnp.minimum(above + at.reach, at.per * miss)
        line += at.on_minimum * jnp.minimum(below + at.reach, at.per * miss)
        astray = (abs(sums - at.centre) - at.radius).clip(0)
        return miss * (at.weight + at.square_weight * miss) - line + at.slope * astray


@jax.named_scope("beam")
def beam_path(
    graph: Graph,
    bounds: Bounds,
    bound: Int[Array, ""],
    shares: Float[Array, "day action"],
    foresight: Float[Array, ""],
    buckets: int,
) -> Response:
    """A schedule and its exact value, which may be `INFINITY`. Each option must be an action.

    A label's promise is its estimate, plus `foresight` for each shift by which a count would miss
    its limits if the later days went as in a blend's `shares`. `buckets` is a power of two.
    """
    nurse = graph.nurse
    resources = graph.resources
    days, slots = resources.reach.shape
    width = graph.actions * buckets
    low_bits = (1 << (width - 1).bit_length()) - 1
    bucket_bits = buckets.bit_length() - 1
    actions = np.arange(graph.actions, dtype=np.int32)[:, None]
    factors = np.random.default_rng(0).integers(2**30, size=1 + slots + nurse.relaxed_start.size)
    of_state, of_counts, of_relaxed = np.split(2 * factors.astype(np.int32) + 1, [1, 1 + slots])
    outlooks = jnp.stack(_outlook(graph, shares, foresight), axis=1)
    amounts = resources.amount.mT.astype(jnp.float32)

    def step(beam: _Beam, day: Int[Array, ""]) -> tuple[_Beam, Int[Array, " bucket"]]:
        outlook = _Outlook(*take(outlooks, day))
        amount = take(amounts, day)
        closes = take(resources.closes, day)
        state, cost = graph.arcs(day, actions, beam.state)
        relaxed_state, extra = graph.relaxed_arcs(day, 0 * state + actions, beam.relaxed_state)
        value = add(add(beam.value, take(graph.price, day)[:, None]), add(cost, extra))
        resource_index = beam.resource_index + take(nurse.grid.step, day)[:, None]
        estimate = add(value, bound_at(bounds, day, state, resource_index))
        # As a product, the sum is not fused into the scalar code of the gathers.
        to_pay = jax.vmap(lambda added: outlook.of(beam.counts + added[:, None]))(amount.T)
        to_pay = jnp.einsum("as,asb->ab", jnp.ones_like(amount.T), to_pay, precision="highest")
        promise = ((estimate - bound) + beam.paid + to_pay).clip(0)

        key = total(beam.counts.T.astype(jnp.int32) * of_counts * ~closes)
        key += total(amount.T.astype(jnp.int32) * of_counts * ~closes)[:, None]
        key = (key + state * of_state + total(relaxed_state * of_relaxed)).astype(jnp.uint32)
        bucket = (key ^ (key >> 15)) * np.uint32(0x9E3779B1) >> (32 - bucket_bits)
        # The bits of a float keep the order of the promises, and leave room for a number.
        ranks = promise.view(jnp.int32) & ~low_bits | actions * buckets + np.arange(
            buckets, dtype=np.int32
        )
        best = jnp.full(buckets, _EMPTY, jnp.int32).at[bucket]
        kept = best.min(jnp.where(estimate < _ALIVE, ranks, _EMPTY), mode="promise_in_bounds")

        action, parent = (kept & low_bits) >> bucket_bits, kept & (buckets - 1)
        counts = take(beam.counts.T, parent).T + take(amount.T, action).T
        return _Beam(
            value=jnp.where(kept < _EMPTY, take(value, action, parent), INFINITY),
            paid=take(beam.paid, parent) + closes.astype(jnp.float32) @ outlook.of(counts),
            state=take(state, action, parent),
            resource_index=take(resource_index, action, parent),
            relaxed_state=take(relaxed_state, action, parent),
            counts=counts * ~closes[:, None],
        ), kept & low_bits

    def day_before(bucket: Int[Array, ""], day: Int[Array, ""]) -> tuple[Array, Array]:
        extension = take(extensions, day, bucket)
        return extension & (buckets - 1), extension >> bucket_bits

    first = _Beam(
        value=jnp.full(buckets, graph.start_value),
        paid=jnp.zeros(buckets, jnp.float32),
        state=jnp.full(buckets, nurse.start),
        resource_index=jnp.zeros(buckets, jnp.int32),
        relaxed_state=jnp.tile(nurse.relaxed_start, (buckets, 1)),
        counts=jnp.zeros((slots, buckets), jnp.float32),
    )
    last, extensions = scan_days(graph, step, first)
    values = add(last.value, bound_at(bounds, jnp.int32(days - 1), last.state, last.resource_index))
    end = lax.argmin(jnp.where(values < _ALIVE, values - bound + last.paid, jnp.inf), 0, jnp.int32)
    _, path = scan_days(graph, day_before, end, reverse=True)
    counts = nurse.counts
    sums = final_values(counts, path)
    unpaid = residual(
        counts.limits, graph.resource_multiplier, ~counts.on_grid, sums, sums, graph.scale
    )
    return take(graph.choice, jnp.arange(days), path), add(values[end], unpaid)


def _outlook(
    graph: Graph, shares: Float[Array, "day action"], foresight: Float[Array, ""]
) -> _Outlook:
    resources = graph.resources
    limits = resources.limits
    counts = graph.nurse.counts

    def earlier(to_come: Array, day: tuple[Array, Array]) -> tuple[Array, Array]:
        added, closes = day
        to_come = jnp.where(closes, 0, to_come)
        return to_come + added, to_come

    added = (resources.amount * shares[..., None]).sum(axis=1)
    _, expected = lax.scan(earlier, 0 * added[0], (added, resources.closes), reverse=True)
    weight = jnp.where(limits.hard, INFINITY, limits.weight * graph.scale.astype(jnp.float32))
    weight *= ~resources.on_grid
    slope = foresight / take(counts.max_amount, counts.holder).clip(1)
    outlook = _Outlook(
        maximum=limits.maximum,
        needed=limits.minimum - resources.reach,
        per=limits.per,
        per_inverse=1 / limits.per,
        weight=weight * ~limits.squared,
        square_weight=weight * limits.squared,
        on_maximum=resources.multiplier.clip(0),
        on_minimum=(-resources.multiplier).clip(0),
        reach=resources.reach,
        centre=(limits.maximum + limits.minimum) / 2 - expected,
        radius=(limits.maximum - limits.minimum) / 2,
        slope=jnp.minimum(slope, weight / limits.per) * ~resources.closes,
    )
    return _Outlook(*(field.astype(jnp.float32) for field in outlook))
