"""The smoothed Lagrangian dual with counts as rows, and steps of L-BFGS that maximise it.

Every row, be it cover, a side row or a nurse's tally, has a dual y. Rows belong to tables, whose
corners are the values z that they can take together, at some cost. With a softmin for each `min`,

    L(y) = Σ_nurse min_schedule (cost − y · its rows) + Σ_table min_corner (cost + y · z)

Its gradient is the value that each row's table expects, less the one that the nurses give it.
"""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import lax
from jaxtyping import Array, Float, Int

from jaxnrp.pricing.compile.counts import Table
from jaxnrp.pricing.kernels.arrays import take
from jaxnrp.pricing.kernels.row_terms import RowTerms
from jaxnrp.pricing.kernels.soft_scan import BARRED, Lanes, soft_scan, softmin

_LBFGS = optax.scale_by_lbfgs(memory_size=12)
_NOISE = 1e-6  # of a value in 32 bits, as a share of it


class Corners(NamedTuple):
    """The tables in chunks of equal size. A table with fewer rows has values of 0 in the rest."""

    table: Int[Table, " chunk"]  # the first chunk of the same table
    row: Int[Table, "place chunk"]
    value: Float[Table, "place corner chunk"]
    cost: Float[Table, "corner chunk"]


class Tallies(NamedTuple):
    """Their duals come after those of all other rows."""

    days: Float[Table, "nurse tally day"]
    amounts: Float[Table, "nurse tally action"]


class Dual(NamedTuple):
    """All that defines L."""

    lanes: Lanes
    terms: RowTerms
    tallies: Tallies
    choice_cost: Float[Table, "nurse day choice"]
    corners: Corners


class Evaluation(NamedTuple):
    """L at some duals, with the share of each choice and corner in its softmins."""

    value: Float[Table, ""]
    gradient: Float[Table, " row"]
    shares: Float[Table, "nurse day choice"]
    corner_shares: Float[Table, "corner chunk"]


class Ascent(NamedTuple):
    """L-BFGS on the duals over their `unit`. It next tries `duals + step × direction`."""

    temperature: Float[Table, ""]
    unit: Float[Table, " row"]
    duals: Float[Table, " row"]
    at_duals: Evaluation
    direction: Float[Table, " row"]
    step: Float[Table, ""]
    memory: Any

    @staticmethod
    def start(
        dual: Dual, duals: Float[np.ndarray, " row"], unit: Float[np.ndarray, " row"], t: float
    ) -> "Ascent":
        """On the host, and so without compiling anything."""
        zero = np.zeros(len(duals), np.float32)
        shares = (np.zeros(own.shape, np.float32) for own in (dual.choice_cost, dual.corners.cost))
        memory = jax.eval_shape(_LBFGS.init, zero)
        return Ascent(
            temperature=np.float32(t),
            unit=unit.astype(np.float32),
            duals=duals.astype(np.float32),
            at_duals=Evaluation(np.float32(0), zero, *shares),
            direction=zero,
            step=np.float32(0),
            memory=jax.tree.map(lambda leaf: np.zeros(leaf.shape, leaf.dtype), memory),
        )


@jax.named_scope("smoothed_dual")
def ascend(dual: Dual, ascent: Ascent, shape: int) -> Ascent:
    """So many evaluations of L. Each takes a step, or shortens one that went too far."""

    def try_step(now: Ascent, _: None) -> tuple[Ascent, None]:
        duals = now.duals + now.step * now.direction
        there = evaluate(dual, duals, now.temperature)
        before, after = ((own.gradient * now.direction).sum() for own in (now.at_duals, there))
        gain = there.value - now.at_duals.value
        # Near the optimum a gain drowns in rounding, and the slopes must tell.
        is_clear = abs(gain) > _NOISE * abs(there.value)
        is_better = (after >= 0) | jnp.where(is_clear, gain > 0, after > -0.9 * before)

        def advanced() -> Ascent:
            slope = there.gradient * now.unit
            descent, memory = _LBFGS.update(-slope, now.memory, duals / now.unit)
            is_sound = (descent * slope).sum() < 0
            direction = jnp.where(is_sound, -descent, slope * now.temperature) * now.unit
            return now._replace(
                duals=duals, at_duals=there, direction=direction, step=jnp.float32(1), memory=memory
            )

        shorter = now.step * jnp.clip(before / (before - after), 0.1, 0.5)
        shortened = now._replace(step=shorter)
        # An accelerator would wait for the host to take a branch.
        return lax.platform_dependent(
            cpu=lambda: lax.cond(is_better, advanced, lambda: shortened),
            default=lambda: jax.tree.map(partial(jnp.where, is_better), advanced(), shortened),
        ), None

    return lax.scan(try_step, ascent, length=shape)[0]


def evaluate(dual: Dual, duals: Float[Array, " row"], temperature: Float[Array, ""]) -> Evaluation:
    terms = dual.terms
    tallies = dual.tallies
    nurses, days, choices = dual.choice_cost.shape
    actions = tallies.amounts.shape[2]
    rows = len(duals) - tallies.days[..., 0].size
    cell = days * choices * terms.nurse + terms.cell

    price = dual.choice_cost.ravel().at[cell].add(-terms.coefficient * take(duals, terms.row))
    price = price.reshape(nurses, days, choices)
    by_skill = price[..., 1:].reshape(nurses, days, actions - 1, -1)
    work, skill_shares = softmin(by_skill, temperature, axis=3)
    per_day = tallies.amounts * duals[rows:].reshape(nurses, -1, 1)
    price = jnp.concatenate([price[..., :1], work], axis=2)
    price -= jnp.einsum("ntd,nta->nda", tallies.days, per_day, precision="highest")
    values, shares = soft_scan(dual.lanes, price, temperature)

    in_tallies = jnp.einsum("ntd,nda->nta", tallies.days, shares, precision="highest")
    in_tallies = (in_tallies * tallies.amounts).sum(axis=2) * terms.copies[:, None]
    skilled = (shares[..., 1:, None] * skill_shares).reshape(nurses, days, -1)
    shares = jnp.concatenate([shares[..., :1], skilled], axis=2)
    cost, expected, corner_shares = _tables(dual.corners, duals, temperature)
    return Evaluation(
        value=(values * terms.copies).sum() + cost,
        gradient=expected - jnp.concatenate([terms.activity(shares, rows), in_tallies.ravel()]),
        shares=shares,
        corner_shares=corner_shares,
    )


def _tables(
    corners: Corners, duals: Float[Array, " row"], temperature: Float[Array, ""]
) -> tuple[Float[Array, ""], Float[Array, " row"], Float[Array, "corner chunk"]]:
    """Their sum, the value that they expect of each row, and each corner's share."""
    table = corners.table
    price = corners.cost + (corners.value * duals[corners.row][:, None]).sum(axis=0)
    least = jnp.full(len(table), BARRED, jnp.float32).at[table].min(price.min(axis=0))[table]
    weight = jnp.exp((least - price) * (1 / temperature))
    total = jnp.zeros(len(table), jnp.float32).at[table].add(weight.sum(axis=0))[table]
    shares = weight / total
    values = jnp.where(table == np.arange(len(table)), least - temperature * jnp.log(total), 0)
    expected = jnp.zeros_like(duals).at[corners.row].add((corners.value * shares).sum(axis=1))
    return values.sum(), expected, shares
