"""The heuristics' beam of labels, against enumeration."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxnrp.pricing.fixed_point import CEILING, INFINITY
from jaxnrp.pricing.kernels.beam import beam_path
from jaxnrp.pricing.kernels.completion import room_for_bounds
from jaxnrp.pricing.kernels.graph import nurse_graph, relax
from jaxnrp.pricing.kernels.tightening import tightened_bounds
from tests.colgen.test_counts_as_rows import soft_ward
from tests.pricing.helpers import (
    NURSES,
    engine_for,
    enumerated,
    random_arguments,
    request_for,
)


@partial(jax.jit, static_argnames="shape")
def narrow_and_wide(tables, prices, nurse, shape):
    graph = nurse_graph(tables, prices, nurse, shape)
    room = room_for_bounds(tables, shape)
    multipliers, bounds, bound, *_ = tightened_bounds(
        graph, prices.multipliers.of(nurse), jnp.int32(CEILING), jnp.int32(2), room
    )
    graph = relax(graph, multipliers)
    shares = jnp.zeros((tables.successor.shape[1], graph.actions), jnp.float32)
    return [beam_path(graph, bounds, bound, shares, jnp.float32(0), width) for width in (2, 512)]


@pytest.mark.slow
def test_a_value_is_exact_and_a_wide_beam_finds_the_best():
    narrow_misses = 0
    ward = soft_ward(4)
    engine = engine_for(ward, "sequential", folded_arcs=1)
    dispatcher = engine.dispatcher
    for seed in range(10):
        arguments = random_arguments(seed, cuts=0)
        request = request_for(engine, arguments)
        prices = dispatcher.layout.prices(dispatcher.padded(request))
        for nurse in range(NURSES):
            truth = enumerated(ward, nurse, **arguments)
            values = []
            shape = engine.kernel_shape(128, 0)
            for schedule, value in narrow_and_wide(dispatcher.tables, prices, nurse, shape):
                values.append(int(value) / request.scale if value < INFINITY else np.inf)
                schedule = dispatcher.padding.trim_days(np.asarray(schedule), 0)
                assert values[-1] in (np.inf, truth.get(tuple(schedule.tolist())))
            assert values[1] == min(truth.values(), default=np.inf)
            narrow_misses += values[0] > values[1]
    assert narrow_misses > 0
