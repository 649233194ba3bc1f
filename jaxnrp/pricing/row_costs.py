"""What cover and side rows cost, by the *corners* of each: the sums at which its slope changes."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxnrp.model.instance import Instance
from jaxnrp.model.rules import HARD, SideRow
from jaxnrp.pricing.compile.counts import Table


class RowCorners(NamedTuple):
    """The first corner of a row is a cheapest one."""

    sums: Float[Table, "corner row"]
    costs: Float[Table, "corner row"]


class Demand(NamedTuple):
    """The fields of `Cover` for every cell, and the nurses who are `able` to work there."""

    minimum: Float[Table, " cell"]
    target: Float[Table, " cell"]
    maximum: Float[Table, " cell"]
    under_weight: Float[Table, " cell"]
    over_weight: Float[Table, " cell"]
    able: Float[Table, " cell"]

    @staticmethod
    def of(instance: Instance) -> "Demand":
        skills = instance.skills or (None,)
        cells = np.zeros((6, instance.days, len(instance.shifts), len(skills)), np.float32)
        cells[2] = np.inf
        cells[5] = [sum(s is None or s in own.skills for own in instance.nurses) for s in skills]
        for own in instance.cover:
            cell = own.day, instance.shift_ids.index(own.shift), skills.index(own.skill)
            most = np.inf if own.maximum is None else own.maximum
            cells[:5, *cell] = own.minimum, own.target, most, own.under_weight, own.over_weight
        return Demand(*cells.reshape(6, -1))

    def corners(self, target: Float[Array, " cell"]) -> RowCorners:
        """Hard limits give way to a `target` beyond them, and equal ones move with it."""
        is_exact = self.minimum == self.maximum
        limits = (
            jnp.minimum(self.minimum, target),
            jnp.maximum(jnp.minimum(self.maximum, self.able), target),
        )
        sums = jnp.stack([target, *(jnp.where(is_exact, target, own) for own in limits)])
        short = target - sums
        return RowCorners(sums, jnp.where(short > 0, self.under_weight, -self.over_weight) * short)


def side_corners(instance: Instance) -> RowCorners:
    corners = np.array([_corners(row) for row in instance.side_rows], np.float32)
    return RowCorners(*corners.reshape(-1, 4, 2).T)


def _corners(row: SideRow) -> list[tuple[int, int]]:
    sizes = [term.coefficient * len(term.nurses) for term in row.terms]
    lowest, highest = (sum(side(size, 0) for size in sizes) for side in (min, max))
    least = min(lowest, row.maximum or 0) if row.minimum is None else row.minimum
    most = max(highest, least) if row.maximum is None else row.maximum
    reach = [min(max(own, lowest), highest) for own in (least, most, lowest, highest)]
    allowed = [min(max(own, least), most) for own in reach]
    if row.weight is HARD:
        return [(own, 0) for own in allowed]
    return [(own, row.weight * abs(own - near)) for own, near in zip(reach, allowed, strict=True)]
