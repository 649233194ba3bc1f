"""The whole ascent of the smoothed dual, cooling included, for many wards side by side.

The maximum moves almost in a straight line as the temperature falls. So the last two maxima tell
where to start at the next temperature, and where the optimum lies at a temperature of 0.
"""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.sharding import Mesh, PartitionSpec
from jaxtyping import Array, Bool, Float

from jaxnrp.pricing.compile.counts import Table
from jaxnrp.pricing.kernels.smoothed_dual import Ascent, Dual, Evaluation, ascend

_EVALUATIONS = 10  # in a round
_COOLING = 3.0
_SETTLED = 0.05  # in temperatures for each nurse: the gain of a round that ends a temperature
_NEGLIGIBLE = 0.0003  # of the bound: as a round's gain, or as the temperatures of all nurses
_LEAST_VARIANCE = 0.01  # of one choice


class Cooling(NamedTuple):
    """One ward's ascent. Its value is −∞ until the first round at a temperature."""

    ascent: Ascent
    first_temperature: Float[Table, ""]
    least_temperature: Float[Table, ""]
    maximum: Float[Table, " row"]  # at the last temperature
    optimum: Float[Table, " row"]  # where the last two maxima point
    is_done: Bool[Table, ""]

    @staticmethod
    def start(dual: Dual, rows: int, first: float, least: float) -> "Cooling":
        """On the host, from duals of 0."""
        zero = np.zeros(rows, np.float32)
        ascent = Ascent.start(dual, zero, zero, first)
        even = np.full_like(dual.choice_cost, 1 / dual.choice_cost.shape[2])
        unknown = ascent.at_duals._replace(value=np.float32(-np.inf), shares=even)
        temperatures = np.float32(first), np.float32(least)
        return Cooling(ascent._replace(at_duals=unknown), *temperatures, zero, zero, np.False_)


class CoolingShape(NamedTuple):
    mesh: Mesh  # with one axis, along which the wards are sharded
    rounds: int
    side_by_side: bool  # with no branch; or else in turn, which skips a ward that is done


def cool(duals: Any, coolings: Any, shape: CoolingShape) -> Any:
    """So many rounds for each `Dual` and `Cooling` along the first axis."""

    def of_ward(dual: Dual, cooling: Cooling) -> Cooling:
        def one(now: Cooling, _: None) -> tuple[Cooling, None]:
            return lax.cond(now.is_done, lambda: now, lambda: _round(dual, now)), None

        return lax.scan(one, cooling, length=shape.rounds)[0]

    def in_turn(*batch: Any) -> Any:
        return lax.map(lambda own: of_ward(*own), batch)

    each: Any = jax.vmap(of_ward) if shape.side_by_side else in_turn
    wards = PartitionSpec(*shape.mesh.axis_names)
    sharded = jax.shard_map(each, mesh=shape.mesh, in_specs=wards, out_specs=wards, check_vma=False)
    return sharded(duals, coolings)


def _round(dual: Dual, now: Cooling) -> Cooling:
    before = now.ascent
    is_new = before.at_duals.value == -np.inf
    unit = jnp.where(is_new, _units(dual, before.at_duals), before.unit)
    ascent = ascend(dual, before._replace(unit=unit), _EVALUATIONS)
    value, temperature = ascent.at_duals.value, ascent.temperature
    has_two_maxima = temperature < now.first_temperature
    drift = has_two_maxima * (ascent.duals - now.maximum)
    nurses = dual.terms.copies.sum()
    cold = jnp.maximum(_NEGLIGIBLE * value / nurses, now.least_temperature)
    cooler = now._replace(
        ascent=jax.tree.map(jnp.zeros_like, ascent)._replace(
            temperature=temperature / _COOLING,
            duals=ascent.duals + drift / _COOLING,
            at_duals=ascent.at_duals._replace(value=jnp.float32(-np.inf)),
        ),
        maximum=ascent.duals,
        optimum=ascent.duals + drift / (_COOLING - 1),
        is_done=has_two_maxima & (temperature <= cold),
    )
    least_gain = jnp.maximum(_SETTLED * nurses * temperature, _NEGLIGIBLE * value)
    is_rising = value - before.at_duals.value >= least_gain
    return jax.tree.map(partial(jnp.where, is_rising), now._replace(ascent=ascent), cooler)


def _units(dual: Dual, last: Evaluation) -> Float[Array, " row"]:
    """One over the root of the curvature in each dual, which is the variance of its row.

    That is of the nurses' sum, as if their choices were independent, plus that of its table.
    """
    terms, tallies, corners = dual.terms, dual.tallies, dual.corners
    nurses, days, _ = last.shares.shape
    worked = last.shares[..., 1:].reshape(nurses, days, tallies.amounts.shape[2] - 1, -1).sum(3)
    of_choices, of_actions = (
        own * (1 - own).clip(0) + _LEAST_VARIANCE
        for own in (last.shares, jnp.concatenate([last.shares[..., :1], worked], axis=2))
    )
    in_tallies = (tallies.days @ of_actions * tallies.amounts**2).sum(2) * terms.copies[:, None]
    squares = terms._replace(coefficient=terms.coefficient**2)
    in_rows = squares.activity(of_choices, len(last.gradient) - in_tallies.size)
    mean, square = (
        jnp.zeros_like(last.gradient).at[corners.row].add((own * last.corner_shares).sum(axis=1))
        for own in (corners.value, corners.value**2)
    )
    variance = jnp.concatenate([in_rows, in_tallies.ravel()]) + (square - mean**2).clip(0)
    return lax.rsqrt(jnp.where(variance > 0, variance, 1))
