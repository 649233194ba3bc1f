"""The pure kernels, each batched over a list of nurses."""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Int

from jaxnrp.pricing.completion import best_path, completion_bounds, least_through, trivial_bounds
from jaxnrp.pricing.fixed_point import INFINITY
from jaxnrp.pricing.graph import Graph, Multipliers, Prices, nurse_graph, relax
from jaxnrp.pricing.labels import Paths, Shape, label_paths
from jaxnrp.pricing.tables import Tables
from jaxnrp.pricing.tightening import tighten

Output = TypeVar("Output")


class Work(NamedTuple):
    """The first `count` of `nurses` are priced, so that any subset shares one compilation.

    Results come in that order. Only values below a nurse's `threshold` are of interest.
    """

    nurses: Int[Array, " nurse"]
    count: Int[Array, ""]
    threshold: Int[Array, " nurse"]  # by nurse index
    steps: Int[Array, ""]  # of tightening


def price_by_labels(tables: Tables, prices: Prices, work: Work, shape: Shape) -> Paths:
    def price(index: Int[Array, ""]) -> Paths:
        graph = _relaxed_graph(tables, prices, index, shape)
        bounds = completion_bounds(graph)[0] if shape.bounds else trivial_bounds(graph)
        return label_paths(graph, bounds, work.threshold[index], shape)

    return _for_each_nurse(price, work, shape.batch)


def price_by_table(tables: Tables, prices: Prices, work: Work, shape: Shape) -> Paths:
    """The best schedule where the completion bounds are exact, and one label is enough."""

    def price(index: Int[Array, ""]) -> Paths:
        graph = nurse_graph(tables, prices, index, shape.skills)
        bounds, value = completion_bounds(graph)
        schedule = graph.choice[jnp.arange(len(bounds)), best_path(graph, bounds)]
        threshold = work.threshold[index]
        return Paths(
            schedules=schedule[None],
            values=jnp.where(value < threshold, value, INFINITY)[None],
            floor=jnp.minimum(value, threshold),
            counts=jnp.ones((len(bounds), 4), jnp.int32),
        )

    return _for_each_nurse(price, work, shape.batch)


def tighten_bounds(tables: Tables, prices: Prices, work: Work, shape: Shape) -> Multipliers:
    def run(index: Int[Array, ""]) -> Multipliers:
        graph = nurse_graph(tables, prices, index, shape.skills)
        return tighten(graph, _multipliers(prices, index), work.threshold[index], work.steps)

    return _for_each_nurse(run, work, shape.batch)


def bound_each_choice(
    tables: Tables, prices: Prices, work: Work, shape: Shape
) -> Int[Array, "nurse day choice"]:
    """For reduced-cost fixing: a bound on the value of any schedule that makes each choice."""

    def run(index: Int[Array, ""]) -> Int[Array, "day choice"]:
        graph = _relaxed_graph(tables, prices, index, shape)
        through = least_through(graph, completion_bounds(graph)[0])
        nowhere = jnp.full(prices.duals.shape, INFINITY, jnp.int32)
        return nowhere.at[jnp.arange(len(through))[:, None], graph.choice].min(through)

    return _for_each_nurse(run, work, shape.batch)


def bytes_per_nurse(tables: Tables, prices: Prices, shape: Shape) -> int:
    """A generous estimate of the working memory that one nurse in a batch needs."""
    _, days, actions, states = tables.successor.shape
    bounds = (days + actions) * states * tables.nurses.lane_cost.shape[1]
    resources = len(prices.cut_duals) + tables.nurses.totals.start.shape[1] + 8
    labels = shape.capacity * (2 * days + actions * max(shape.skills, 1) * resources)
    return 4 * (bounds + labels + 3 * days * actions * states)


def _multipliers(prices: Prices, index: Int[Array, ""]) -> Multipliers:
    return jax.tree.map(lambda array: array[index], prices.multipliers)


def _relaxed_graph(tables: Tables, prices: Prices, index: Int[Array, ""], shape: Shape) -> Graph:
    return relax(nurse_graph(tables, prices, index, shape.skills), _multipliers(prices, index))


def _for_each_nurse(one: Callable[[Int[Array, ""]], Output], work: Work, batch: int) -> Output:
    """Batches of one keep a nurse's table in a CPU's cache; a GPU wants wide ones."""
    size = len(work.nurses)
    nurses = jnp.pad(work.nurses, (0, -size % batch), mode="edge").reshape(-1, batch)
    # The inner jit lets `eval_shape` and the loop share one trace.
    run = jax.jit(jax.vmap(one) if batch > 1 else lambda indices: one(indices[0]))
    blank = jax.tree.map(
        lambda leaf: jnp.zeros((*nurses.shape, *leaf.shape[batch > 1 :]), leaf.dtype),
        run.eval_shape(nurses[0]),
    )

    def store(chunk: Int[Array, ""], results: Output) -> Output:
        return jax.tree.map(lambda out, new: out.at[chunk].set(new), results, run(nurses[chunk]))

    results = lax.fori_loop(0, -(-work.count // batch), store, blank)
    return jax.tree.map(lambda out: out.reshape(nurses.size, *out.shape[2:])[:size], results)
