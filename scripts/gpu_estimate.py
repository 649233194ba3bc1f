"""What XLA expects of each kernel on an NVIDIA H100, which need not be there, as Markdown.

Nothing runs. Launches and waits for the host are counted in the compiled program, through its
loops. The time is XLA's estimate for the fusions alone, without launches and library calls.
"""

import argparse
import os
import sys
from collections.abc import Callable, Iterator
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import jax
import numpy as np
from jax.experimental import topologies
from jax.sharding import Mesh, NamedSharding, PartitionSpec

import jaxnrp
from jaxnrp.colgen.batched_dual import WardDual
from jaxnrp.colgen.counts_as_rows import CountsAsRows
from jaxnrp.cuts import subset_kernel, subset_row
from jaxnrp.master.decomposition import whole_problem
from jaxnrp.model.extras import install_line
from jaxnrp.pricing.compile.tables import build_tables
from jaxnrp.pricing.dispatch import work_orders
from jaxnrp.pricing.engine import Engine
from jaxnrp.pricing.kernels import subproblem
from jaxnrp.pricing.kernels.cooling import CoolingShape, cool
from jaxnrp.pricing.kernels.smoothed_dual import ascend
from jaxnrp.pricing.options import PricingOptions
from jaxnrp.runtime.meter import Meter
from jaxnrp.runtime.program_cost import program_cost

Kernel = tuple[str, Callable[..., Any], tuple[Any, ...]]  # its name, and a call of it

HEADINGS = ("Kernel", "Launches", "Waits for the host", "Temporary bytes", "Estimated ms")
GIGAHERTZ = 1.98
H100 = {  # the SXM model with 80 GB
    "core_count": 132,
    "fpus_per_core": 128,
    "clock_rate_ghz": GIGAHERTZ,
    "memory_bandwidth": 3_352_320_000_000,
    "device_memory_size": 84_978_434_048,
    "l2_cache_size": 50 * 2**20,
    "shared_memory_per_core": 228 * 2**10,
    "shared_memory_per_block": 48 * 2**10,
    "shared_memory_per_block_optin": 227 * 2**10,
    "registers_per_core_limit": 2**16,
    "registers_per_block_limit": 2**16,
    "threads_per_warp": 32,
    "threads_per_block_limit": 1024,
    "threads_per_core_limit": 2048,
    "block_dim_limit_x": 2**31 - 1,
    "block_dim_limit_y": 2**16 - 1,
    "block_dim_limit_z": 2**16 - 1,
    "cuda_compute_capability": "{ major: 9 }",
}
CUTS, VECTORS, WARDS = 64, 64, 16


def absent_h100() -> Mesh:
    (toolkit,) = find_spec("nvidia.cu13").submodule_search_locations
    os.environ["XLA_FLAGS"] = f"{os.environ.get('XLA_FLAGS', '')} --xla_gpu_cuda_data_dir={toolkit}"
    jax.config.update("jax_platforms", "cpu")
    jax.devices()  # which registers the plugin
    facts = " ".join(f"{key}: {value}" for key, value in H100.items())
    target = f'gpu_device_info {{ {facts} }} platform_name: "CUDA" device_description_str: "H100"'
    topology = topologies.get_topology_desc(platform="cuda", target_config=target, topology="1x1x1")
    return Mesh(np.array(topology.devices), ("ward",))


def pricing_kernels(ward: jaxnrp.Instance) -> Iterator[Kernel]:
    """As `solve` calls them. Its best responses and annealing stay on the CPU."""
    engine = Engine(ward, PricingOptions(layout="batched"), Meter())
    layout, most = engine.dispatcher.layout, engine.options.max_capacity
    duals, banned = np.ones(engine.shape[1:]), np.zeros(engine.shape, bool)

    def call(kernel: Any, cuts: int, capacity: int, steps: int, **changes: int) -> Kernel:
        any_cuts = [jaxnrp.Cut(2, ((0, 1),))] * cuts
        request = engine.request(duals, banned, max_cost=1, cuts=any_cuts, cut_duals=[1] * cuts)
        shape = engine.kernel_shape(layout.slots(capacity, most), cuts, steps)._replace(**changes)
        (rows,) = layout.batches(1, shape, cuts)
        (order,) = work_orders(np.arange(1), 0, [rows], capacity, steps)
        labels = f" × {shape.slots} labels" * (kernel is subproblem.price_by_labels)
        name = f"{kernel.__name__}: a batch of {rows}{labels}, {cuts} cuts"
        function = partial(kernel, shape=shape._replace(batch=rows))
        return name, function, (engine.tables, request.prices, order)

    first = engine.options.tuning.first_capacity
    if engine.tries_bounds_first:
        yield call(subproblem.price_by_bounds, 0, first, 0)
    else:
        yield call(subproblem.price_by_labels, 0, first, 2)
    for capacity, steps in ((first, 0), (first + 1, most), (most // 8, most), (most, most)):
        yield call(subproblem.price_by_labels, CUTS, capacity, steps)
    yield call(subproblem.bound_each_choice, CUTS, first, 0)


def other_kernels(ward: jaxnrp.Instance, mesh: Mesh) -> Iterator[Kernel]:
    rows, columns, kept = 512, 256, 256  # the least that are compiled
    whole, real = (partial(np.zeros, dtype=kind) for kind in (np.int32, np.float32))
    works = np.zeros((rows, columns), np.int8)
    point = subset_kernel.RowArrays(works, real(columns), whole(rows), whole(rows), real(rows))
    block = whole((subset_row.PREFIXES, 2)), whole(subset_row.LAST_ROWS)
    best = subset_kernel.BestSubsets(real(kept), whole((kept, 3)))
    yield "subset_rows", partial(subset_kernel.subset_rows, shape=2), (point, *block, best)

    data = jaxnrp.Pricer(ward, layout="batched", devices=list(mesh.devices)).data()
    duals = real((VECTORS, *data.cells))
    yield f"price: {VECTORS} vectors", jax.vmap(jaxnrp.price, (None, 0)), (data, duals)
    slope = jax.grad(partial(jaxnrp.lagrangian, temperature=1.0), argnums=1)
    yield "lagrangian: a smoothed gradient", slope, (data, duals[0])

    tables = build_tables(ward)
    one = WardDual(CountsAsRows(whole_problem(ward), ward, tables))
    if tables.nurses.counts.is_relaxed().any():
        yield "ascend: 25 evaluations", partial(ascend, shape=25), (one.dual, one.cooling.ascent)
    batch = jax.tree.map(lambda array: np.stack([array] * WARDS), (one.dual, one.cooling))
    a_round = partial(cool, shape=CoolingShape(mesh, rounds=1, side_by_side=True))
    yield f"bound_batch: a round of {WARDS} wards", a_round, batch


def estimate(function: Callable[..., Any], arguments: Any, mesh: Mesh) -> list[str]:
    there = NamedSharding(mesh, PartitionSpec())
    shapes = jax.tree.map(
        lambda a: jax.ShapeDtypeStruct(a.shape, a.dtype, sharding=there), arguments
    )
    program = jax.jit(function).lower(*shapes).compile({"xla_gpu_collect_cost_model_stats": True})
    cost = program_cost(program.as_text(), {}, {})
    counts = cost.fused_operations, cost.host_tests, program.memory_analysis().temp_size_in_bytes
    return [*(f"{count:,.0f}" for count in counts), f"{cost.cycles / GIGAHERTZ / 1e6:.2f}"]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("instance")
    parser.add_argument("--data", type=Path, default=os.environ.get("JAXNRP_DATA"))
    parser.add_argument("--only", nargs="+", default=[""], metavar="TEXT", help="in a name")
    options = parser.parse_args()
    if not (find_spec("jax_cuda13_plugin") and find_spec("nvidia") and find_spec("nvidia.cu13")):
        parser.error(f"this needs XLA's compiler for CUDA; run: {install_line('gpu-estimate')}")
    mesh = absent_h100()
    try:
        ward = jaxnrp.read(options.instance, data=options.data)
        kernels = [*pricing_kernels(ward), *other_kernels(ward, mesh)]
    except jaxnrp.InputError as error:
        parser.error(str(error))
    if not (
        kernels := [kernel for kernel in kernels if any(own in kernel[0] for own in options.only)]
    ):
        parser.error(f"no kernel's name has any of {options.only} in it")
    print(f"{ward.name}, for an H100, by JAX {jax.__version__}. XLA's estimates; nothing ran.\n")
    print("| " + " | ".join(HEADINGS) + " |\n|---|--:|--:|--:|--:|")
    for name, function, arguments in kernels:
        print("| " + " | ".join([name, *estimate(function, arguments, mesh)]) + " |", flush=True)
    return 0


if __name__ == "__main__":
    sys.exit(main())
