"""The same steps as one JAX kernel, for long runs."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Int

from jaxnrp.heuristics.local_search.backend import Array, Backend
from jaxnrp.heuristics.local_search.steps import Penalties, Plan, Shape, Walk, step
from jaxnrp.heuristics.local_search.tables import SearchTables

_IN_RANGE: dict[str, Any] = {"mode": "promise_in_bounds", "wrap_negative_indices": False}


class _Jax(Backend):
    xp = jnp

    def take(self, table: Array, index: Array) -> Array:
        return table.ravel().at[index].get(**_IN_RANGE)

    def take_rows(self, table: Array, index: Array) -> Array:
        return table.at[index].get(**_IN_RANGE)

    def take_columns(self, table: Array, index: Array) -> Array:
        first = table.shape[1] * np.arange(len(table), dtype=np.int32)
        return self.take(table, first[:, None, None] + index)

    def add_at(self, table: Array, index: Array, values: Array) -> Array:
        return table.ravel().at[index].add(values, **_IN_RANGE).reshape(table.shape)

    def least_by_bucket(self, keys: Array, bucket: Array, buckets: int, empty: int) -> Array:
        least = jnp.full(len(keys) * buckets, empty, keys.dtype)
        index = bucket + buckets * np.arange(len(keys), dtype=np.int32)[:, None]
        return least.at[index].min(keys, **_IN_RANGE).reshape(-1, buckets)

    def scan(
        self,
        step: Callable[[Any, Any], tuple[Any, Array]],
        carry: Any,
        inputs: Any,
        reverse: bool = False,
    ) -> tuple[Any, Array]:
        return lax.scan(step, carry, inputs, reverse=reverse)


@jax.named_scope("local_search")
def anneal(
    tables: SearchTables,
    penalties: Penalties,
    walk: Walk,
    plan: Plan,
    steps: Int[Array, ""],
    shape: Shape,
) -> Walk:
    """The first `steps` of `plan`."""
    on = _Jax()

    def next_step(number: Int[Array, ""], walk: Walk) -> Walk:
        return step(on, tables, penalties, walk, on.row_of(plan, number), shape)

    return lax.fori_loop(0, steps, next_step, walk)
