"""Costs and duals as 32-bit integers over a power of two: exact, and the same on every device.

Sums saturate at `INFINITY`, which only ever lowers a cost and so keeps every bound valid. Duals
can take at most `MAX_REWARD` off a path, so a saturated sum never falls back below `CEILING`.
"""

import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Int

INFINITY = 2**30 - 1
CEILING = 2**29
MAX_REWARD = 2**28
MAX_SCALE = 2**22


def add(left: Int[ArrayLike, "..."], right: Int[ArrayLike, "..."]) -> Int[Array, "..."]:
    return jnp.minimum(jnp.add(left, right), INFINITY)


def scaled(cost: Int[Array, "..."], scale: Int[Array, ""]) -> Int[Array, "..."]:
    """A cost of at least 0 in fixed point. At scale 0, only what is forbidden has a cost."""
    return jnp.where(cost > (INFINITY - 1) // jnp.maximum(scale, 1), INFINITY, cost * scale)


def finest_scale(reward: float, dearest: float) -> int:
    """The largest scale for costs up to `dearest`, and duals that add or take up to `reward`."""
    room = min(MAX_SCALE, MAX_REWARD / (reward + 1), CEILING / (max(dearest, 0) + reward + 1))
    return 1 << (max(int(room), 1).bit_length() - 1)
