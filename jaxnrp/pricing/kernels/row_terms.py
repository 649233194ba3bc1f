"""The master's left-hand sides, for the kernels that move the duals themselves."""

from typing import NamedTuple

from jaxtyping import Float, Int

from jaxnrp.pricing.compile.counts import Table


class RowTerms(NamedTuple):
    """A nurse who makes `choice` on `day` adds `coefficient` to `row`."""

    row: Int[Table, " term"]
    day: Int[Table, " term"]
    choice: Int[Table, " term"]
    coefficient: Float[Table, "nurse term"]
    copies: Float[Table, " nurse"]  # that each nurse stands for; 0 for one who takes no part
