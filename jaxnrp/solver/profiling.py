"""What a run's meter and tables say about time, shapes and memory, as plain data."""

from typing import Any

import jax
import numpy as np

from jaxnrp.pricing.compile.tables import Tables, scanned_arcs
from jaxnrp.pricing.fixed_point import INFINITY
from jaxnrp.pricing.kernels.paths import KernelShape
from jaxnrp.pricing.kernels.tiles import SIDE, tiles_per_scan
from jaxnrp.runtime.kernel_cache import default_device
from jaxnrp.runtime.meter import KernelUse
from jaxnrp.runtime.program_cost import program_cost
from jaxnrp.solver.run import SolverRun

_STAGES = ("extended", "within_bound", "within_capacity", "undominated")
_PARTS = ("tables", "compile", "pricing", "master", "separation")
# The scopes of the sequential layout's loops whose length depends on the data.
_COUNTED_LOOPS = ("each_nurse", "tighten", "parent_chunks", "child_chunks")
_DAY_LOOPS = ("labels", "trace_back", "follow_bounds", "forward_scan")
_COUNTED = (
    "Operations, bytes and fused operations are counted in the programs that XLA compiled for the "
    "{backend} back end, with each loop's body as often as it ran; another back end fuses "
    "differently. Round trips, transfers and padding are measured. A GPU would also wait for the "
    "host at each loop test."
)


def describe(run: SolverRun) -> dict[str, Any]:
    """The profile of a run that has ended. docs/performance.md explains each figure."""
    meter = run.meter
    events = meter.events
    uses = list(meter.kernels.values())
    device = default_device()
    passes = max(events["label passes"], 1)
    return {
        "device": str(device),
        "backend": device.platform,
        "counted": _COUNTED.format(backend=device.platform),
        "seconds": {"total": run.clock.elapsed, **{part: meter.seconds[part] for part in _PARTS}},
        "kernels": [_kernel(use, run.context.engine().tables) for use in uses],
        "arrays": _arrays(run) if run.boards else [],
        "labels_per_day": [
            {"day": day, **dict(zip(_STAGES, (counts / passes).tolist(), strict=True))}
            for day, counts in enumerate(meter.labels if events["label passes"] else [])
        ],
        "counts": {
            "nurse_pricings": events["label passes"],
            "arcs_scanned": events["arcs"],
            "overflows": events["overflows"],
            "batch_rows": sum(use.tally["rows"] for use in uses),
            "real_batch_rows": sum(use.tally["real_rows"] for use in uses),
            "compilations": len(uses),
            "recompilations": len(uses) - len({use.name for use in uses}),
            "lp_solves": events["LP solves"],
            "pivots": events["pivots"],
            "rollbacks": events["rollbacks"],
        },
    }


def write_trace(run: SolverRun, folder: str) -> None:
    """Trace each kernel's first call again. A whole run would be millions of events."""
    settings = jax.profiler.ProfileOptions()
    settings.python_tracer_level = 0
    with jax.profiler.trace(folder, create_perfetto_trace=True, profiler_options=settings):
        for use in list(run.meter.kernels.values()):
            with jax.profiler.TraceAnnotation(use.name):
                jax.block_until_ready(use.compiled(*use.first_arguments))


def _kernel(use: KernelUse, tables: Tables) -> dict[str, Any]:
    """From `operations` on, each figure is for the average call."""
    tally = use.tally
    calls = max(tally["calls"], 1)
    shapes = jax.tree.leaves(use.shape, is_leaf=lambda part: isinstance(part, KernelShape))
    shape = next((part for part in shapes if isinstance(part, KernelShape)), None)
    days = tables.successor.shape[1]
    cost = program_cost(
        use.compiled.as_text(),
        iterations={loop: tally[loop] / calls for loop in _COUNTED_LOOPS if loop in tally},
        lengths={**dict.fromkeys(_DAY_LOOPS, days), "backward_scan": tiles_per_scan(tables.nurses)},
    )
    rounds = tally.get("rounds", calls) / calls  # of pricing, in one call
    memory = use.compiled.memory_analysis()
    return {
        "name": use.name,
        "shape": shape._asdict() if shape else {},
        "calls": tally["calls"],
        "compile_seconds": use.compile_seconds,
        "run_seconds": tally["seconds"],
        "argument_bytes": memory and memory.argument_size_in_bytes,
        "scratch_bytes": memory and memory.temp_size_in_bytes,
        "operations": round(cost.operations),
        "bytes_accessed": round(cost.bytes_accessed),
        "fused_operations": round(cost.fused_operations),
        "fused_operations_per_day": shape and round(cost.fused_operations / days / rounds),
        "host_round_trips": tally["fetches"] / calls,
        "loop_tests": round(cost.host_tests),
        "bytes_sent": round(tally["bytes_sent"] / calls),
        "bytes_fetched": round(tally["bytes_fetched"] / calls),
        "real_rows": tally["real_rows"] / tally["rows"] if tally["rows"] else None,
        "padding": _padding(use, shape, tables),
    }


def _padding(use: KernelUse, shape: KernelShape | None, tables: Tables) -> float | None:
    """The share of label slots or subsets that are empty, or else of arcs that no path can take."""
    tally = use.tally
    if tally.get("entries"):
        return 1 - tally["real_entries"] / tally["entries"]
    if shape is None or not tally["rows"]:
        return None
    _, days, actions, states = tables.successor.shape
    indices = tables.nurses.grid.final_cost.shape[1]
    tile = min(SIDE, states) * min(SIDE, indices)
    vertices = days * states * indices if shape.batched else tile * tiles_per_scan(tables.nurses)
    real_arcs = tally["real_rows"] * scanned_arcs(tables)
    return max(1 - real_arcs / (tally["rows"] * max(vertices, 1) * actions), 0.0)


def _arrays(run: SolverRun) -> list[dict[str, Any]]:
    """Padding is told for the arrays in which it costs time: unused states and indices."""
    tables = run.context.engine().tables
    unused_states = float((np.asarray(tables.arc_cost) == INFINITY).all(axis=2).mean())
    unused_indices = float((np.asarray(tables.nurses.grid.final_cost) == INFINITY).mean())
    padding = {
        "successor": unused_states,
        "arc_cost": unused_states,
        "nurses.grid.final_cost": unused_indices,
    }
    named = {jax.tree_util.keystr(path)[1:]: a for path, a in jax.tree.leaves_with_path(tables)}
    return [
        {
            "name": name,
            "shape": list(array.shape),
            "dtype": str(array.dtype),
            "bytes": array.nbytes,
            "padding": padding.get(name),
        }
        for name, array in named.items()
    ]
