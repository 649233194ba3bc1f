"""The smoothed duals of many wards, in batches of one shape that `kernels.cooling` maximises."""

from collections import defaultdict
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import jax
import numpy as np
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from jaxnrp.colgen.bound import Bound
from jaxnrp.colgen.counts_as_rows import CountsAsRows
from jaxnrp.colgen.dual_arrays import DualArrays, entries
from jaxnrp.pricing.dispatch import Dispatcher
from jaxnrp.pricing.effort import DeviceMemory
from jaxnrp.pricing.kernels.cooling import Cooling, CoolingShape, cool
from jaxnrp.pricing.options import PricingOptions, layout_for
from jaxnrp.runtime.clock import Clock
from jaxnrp.runtime.cores import usable_cores
from jaxnrp.runtime.kernel_cache import Launcher, default_device
from jaxnrp.runtime.meter import Meter

_MEMORY = 2**30  # bytes on each device
_BYTES_PER_ENTRY = 24  # of `dual_arrays.entries`, generously
ROUNDS = 120  # at most, for one ward
_FIRST_TEMPERATURE = 0.2  # in typical weights
_LEAST_TEMPERATURE = 0.002  # in cost steps
_TIMED_ROUNDS = 3  # between two looks at the clock


class WardDual:
    """One ward's dual and its ascent, on the host."""

    def __init__(self, relaxation: CountsAsRows) -> None:
        problem = relaxation.problem
        self.relaxation = relaxation
        # That layout has no spare days.
        unpadded = Dispatcher(relaxation.automata, PricingOptions(layout="batched"), Meter())
        self._arrays = DualArrays(relaxation, unpadded)
        dual = self._arrays.under(problem.unrestricted)
        self.dual = dual._replace(terms=dual.terms._replace(window=dual.terms.window[:0]))
        first = _FIRST_TEMPERATURE * problem.typical_weight
        least = _LEAST_TEMPERATURE * problem.cost_step
        self.cooling = Cooling.start(self.dual, self._arrays.size, first, least)
        self.bytes = _BYTES_PER_ENTRY * entries(problem, relaxation.automata)

    def bound(self) -> Bound | None:
        """The best that the ascent proves so far, in integers."""
        root = self.relaxation.problem.unrestricted
        # Along a nearly flat direction the maxima wander, and then point far past the optimum.
        now = self.cooling
        tried = (np.asarray(own, float) for own in (now.optimum, now.maximum, now.ascent.duals))
        bounds = (self.relaxation.bound(root, *self._arrays.split(own)) for own in tried)
        return max(filter(None, bounds), key=lambda bound: bound.value, default=None)


def maximise(wards: Sequence[WardDual], clock: Clock, meter: Meter, *, is_timed: bool) -> None:
    """One call for each batch; under a time limit, a few rounds for each batch in turn.

    A CPU takes one ward on each core, since more would push one another out of its cache.
    """
    devices = jax.local_devices(backend=default_device().platform)
    side_by_side = layout_for("auto", devices[0].platform) == "batched"
    rounds = _TIMED_ROUNDS if is_timed else ROUNDS
    shape = CoolingShape(Mesh(np.array(devices), ("ward",)), rounds, side_by_side)
    all_batches = batches(wards, len(devices), _MEMORY if side_by_side else 0)

    def advance(batch: list[WardDual]) -> None:
        if clock.is_over() or all(ward.cooling.is_done for ward in batch):
            return
        with jax.default_device(devices[0]), meter.timing("pricing"):
            arrays = jax.tree.map(_stacked, *((ward.dual, ward.cooling) for ward in batch))
            sent = jax.device_put(arrays, NamedSharding(shape.mesh, PartitionSpec("ward")))
            coolings = Launcher(meter).run(cool, *sent, shape=shape)
        for index, ward in enumerate(batch):
            ward.cooling = jax.tree.map(lambda array, index=index: array[index], coolings)

    fitting = DeviceMemory(_MEMORY).widest(usable_cores(), max((w.bytes for w in wards), default=1))
    with ThreadPoolExecutor(1 if side_by_side else fitting, "jaxnrp") as pool:
        for _ in range(ROUNDS // rounds):
            list(pool.map(advance, all_batches))


def batches(wards: Sequence[WardDual], devices: int, memory: int) -> list[list[WardDual]]:
    """Wards of one shape, in batches of one size that fit. The last is filled by repeating."""
    by_shape = defaultdict(list)
    for ward in wards:
        leaves = jax.tree.leaves((ward.dual, ward.cooling))
        by_shape[tuple(leaf.shape for leaf in leaves)].append(ward)
    found = []
    for alike in by_shape.values():
        rows = -(-len(alike) // devices)
        calls = -(-rows // DeviceMemory(memory).widest(rows, max(ward.bytes for ward in alike)))
        size = devices * -(-rows // calls)
        filled = alike + alike[-1:] * (-len(alike) % size)
        found += [filled[first : first + size] for first in range(0, len(filled), size)]
    return found


def _stacked(*arrays: Any) -> Any:
    return np.stack(arrays)
