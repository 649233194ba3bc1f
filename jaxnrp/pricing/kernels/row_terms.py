"""The master's left-hand sides, for the kernels that move the duals themselves."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float, Int

from jaxnrp.pricing.compile.counts import Table
from jaxnrp.pricing.kernels.arrays import take


class RowTerms(NamedTuple):
    """A `nurse` adds `coefficient` to `row` by the choice at `cell`: day × choices + choice.

    The terms are in the order of their nurses, and spare ones of 0 come last.
    """

    nurse: Int[Table, " term"]
    row: Int[Table, " term"]
    cell: Int[Table, " term"]
    coefficient: Float[Table, " term"]
    first: Int[Table, " nurse"]  # of each one's terms
    copies: Float[Table, " nurse"]  # that each nurse stands for; 0 for one who takes no part
    window: Int[Table, " own"]  # only its length counts, which holds the terms of any nurse

    def of(self, nurse: Int[Array, ""]) -> tuple[Array, Array, Array]:
        """The rows, cells and coefficients in her window. Those of others have 0."""
        owner, row, cell, coefficient = (
            lax.dynamic_slice_in_dim(field, take(self.first, nurse), len(self.window))
            for field in self[:4]
        )
        return row, cell, coefficient * (owner == nurse)

    def activity(self, shares: Float[Array, "nurse day choice"], rows: int) -> Float[Array, " row"]:
        made = take(shares.reshape(len(shares), -1), self.nurse, self.cell)
        added = take(self.copies, self.nurse) * self.coefficient * made
        return jnp.zeros(rows, jnp.float32).at[self.row].add(added, mode="promise_in_bounds")
