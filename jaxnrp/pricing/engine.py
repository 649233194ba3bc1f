"""The host side of pricing: fixed-point duals in, kernels at growing capacity, schedules out."""

import copy
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import jax
import numpy as np
from jaxtyping import Bool, Float, Int

from jaxnrp.model.instance import Instance
from jaxnrp.pricing import kernels
from jaxnrp.pricing.fixed_point import CEILING, INFINITY, MAX_REWARD, finest_scale
from jaxnrp.pricing.graph import Multipliers, Prices
from jaxnrp.pricing.labels import Paths, Shape
from jaxnrp.pricing.meter import Meter, default_device
from jaxnrp.pricing.rewards import cut_arrays
from jaxnrp.pricing.tables import build_tables
from jaxnrp.pricing.tightening import toll_limit
from jaxnrp.proof.cut import Cut

_GROWTH = 8
_LABELS_PER_CALL = 2**14  # so that a run can be stopped between two calls
_ACCELERATOR_BYTES = 2**30


@dataclass(frozen=True, kw_only=True)
class Options:
    capacity: int = 16
    max_capacity: int = 65_536
    columns: int = 8
    bounds: bool = True
    dominance: bool = True


class Request(NamedTuple):
    """Duals in fixed point, with the cuts whose duals these are."""

    prices: Prices
    cuts: tuple[Cut, ...]

    @property
    def scale(self) -> int:
        return int(self.prices.scale)


class Pass(NamedTuple):
    """One kernel call's paths, a row for each of `nurses`."""

    nurses: Int[np.ndarray, " nurse"]
    paths: Paths
    settled: Bool[np.ndarray, " nurse"]  # whether nothing better can have been lost
    ends_capacity: bool


class Engine:
    """Not for two threads at once: it remembers multipliers between calls. See `fork`."""

    def __init__(self, instance: Instance, options: Options, meter: Meter) -> None:
        self.options, self.meter = options, meter
        self.tables = build_tables(instance, with_counter=options.bounds)
        self._device_tables = jax.device_put(self.tables)
        own = self.tables.nurses
        self.shape: tuple[int, int, int] = own.choice_cost.shape  # type: ignore[assignment]
        self.dearest = np.asarray(own.dearest, np.int64)
        self.forbidden = np.asarray(own.choice_cost) == INFINITY
        self._skills = np.array([max(len(nurse.skills), 1) for nurse in instance.nurses])
        self._toll_limit = np.asarray(toll_limit(own.totals)) * options.bounds
        labelled = (own.totals.hard | (own.totals.weight > 0)) & ~own.totals.tabled
        self.table_is_exact = options.bounds and not labelled.any()
        self.work = 0.0
        self.largest = 0
        self._toll = np.zeros(self._toll_limit.shape)
        self._slope_share: dict[Cut, Float[np.ndarray, " nurse"]] = {}

    def fork(self) -> Self:
        """An engine on the same tables, for another thread."""
        twin = copy.copy(self)
        twin.work, twin._toll, twin._slope_share = 0.0, self._toll.copy(), {}
        return twin

    def request(
        self,
        duals: Float[np.ndarray, "day choice"],
        banned: Bool[np.ndarray, "nurse day choice"],
        *,
        dearest: float,
        cuts: Sequence[Cut] = (),
        cut_duals: Sequence[float] = (),
    ) -> Request:
        """Round the duals as finely as values up to `dearest` allow.

        Duals too large even for a scale of 1 are shrunk. Either way the bounds that follow hold
        for the duals in the request, which are the ones to use.
        """
        arrays = cut_arrays(cuts, self.shape, _cut_width(len(cuts)))
        sigma = np.zeros(len(arrays.denominator))
        sigma[: len(cuts)] = cut_duals
        touches = -(-arrays.numerator // arrays.denominator)
        reward = (np.abs(duals) + touches @ sigma).max(axis=1).sum() + 2 * sigma.sum()
        reward += len(duals) + len(cuts) * (len(duals) + 2) / 2**10  # room for rounding
        scale = finest_scale(reward, dearest)
        factor = min(scale, MAX_REWARD / (reward + 1))
        whole_sigma = np.floor(sigma * factor + 0.5 * (scale >= 2**10)).astype(np.int32)
        prices = Prices._make(
            [
                np.int32(scale),
                np.rint(duals * factor).astype(np.int32),
                banned,
                arrays,
                whole_sigma,
                self._multipliers(cuts, whole_sigma // arrays.denominator, scale),
            ]
        )
        return Request(prices, tuple(cuts))

    def passes(
        self,
        request: Request,
        nurses: Int[np.ndarray, " priced"],
        threshold: Int[np.ndarray, " nurse"],
        *,
        tolerance: int = 0,
        single: bool = False,
    ) -> Iterator[Pass]:
        """Price `nurses`, then those not settled again at growing capacity, up to the maximum.

        Nurses are settled when their floor is within `tolerance` of the best value or of the
        threshold. With `single`, one schedule per nurse is enough.
        """
        threshold = np.clip(threshold, -CEILING, CEILING).astype(np.int32)
        target, skills = threshold.copy(), self._skill_options(nurses) if request.cuts else 0
        capacity = self.options.capacity
        while len(nurses):
            unsettled, size = [], max(_LABELS_PER_CALL // capacity, 1)
            for first in range(0, len(nurses), size):
                some = nurses[first : first + size]
                with self.meter.timing("pricing"):
                    self._tighten(request, some, target, capacity, skills)
                    paths = self._label(request, some, target, capacity, skills, single)
                target[some] = np.minimum(target[some], paths.values[:, 0])
                settled = paths.floor >= target[some] - tolerance
                unsettled.append(some[~settled])
                self.meter.count("overflows", len(unsettled[-1]))
                yield Pass(some, paths, settled, first + size >= len(nurses))
            if capacity >= self.options.max_capacity:
                return
            nurses = np.concatenate(unsettled)
            capacity = min(capacity * _GROWTH, self.options.max_capacity)

    def choice_bounds(
        self, request: Request, nurses: Int[np.ndarray, " priced"]
    ) -> Int[np.ndarray, "priced day choice"]:
        """No schedule that makes a choice has a lower value."""
        shape = Shape(1, skills=self._skill_options(nurses))
        with self.meter.timing("pricing"):
            return self._run(kernels.bound_each_choice, request, nurses, 0, shape)

    def _skill_options(self, nurses: Int[np.ndarray, " priced"]) -> int:
        # Two sizes only, to share compilations.
        return 1 if self._skills[nurses].max(initial=1) == 1 else int(self._skills.max())

    def _label(
        self,
        request: Request,
        nurses: Int[np.ndarray, " priced"],
        threshold: Int[np.ndarray, " nurse"],
        capacity: int,
        skills: int,
        single: bool,
    ) -> Paths:
        if single and self.table_is_exact and not request.cuts:
            return self._run(kernels.price_by_table, request, nurses, threshold, Shape(1))
        options = self.options
        columns = min(options.columns, capacity)
        shape = Shape(capacity, columns, skills, options.bounds, options.dominance)
        paths = self._run(kernels.price_by_labels, request, nurses, threshold, shape)
        self.meter.record_labels(paths.counts, capacity)
        return paths

    def _multipliers(
        self, cuts: Sequence[Cut], steepest: Int[np.ndarray, " cut"], scale: int
    ) -> Multipliers:
        share = np.zeros((self.shape[0], len(steepest)))
        self._slope_share = {cut: self._share_of(cut) for cut in cuts} or self._slope_share
        for index, cut in enumerate(cuts):
            share[:, index] = self._slope_share[cut]
        toll = np.minimum(self._toll * scale, self._toll_limit)
        return Multipliers._make([(share * steepest).astype(np.int32), toll.astype(np.int32)])

    def _share_of(self, cut: Cut) -> Float[np.ndarray, " nurse"]:
        """How much of a cut's dual follows the sloping line: as last tightened, or a guess."""
        if cut in self._slope_share:
            return self._slope_share[cut]
        share = np.full(self.shape[0], float(not cut.is_sparse))
        share[[nurse for nurse, _ in cut.nurses]] = 1
        return share

    def _tighten(
        self,
        request: Request,
        nurses: Int[np.ndarray, " priced"],
        target: Int[np.ndarray, " nurse"],
        capacity: int,
        skills: int,
    ) -> None:
        """Spend about as long on the bounds as the labels will take, updating the request."""
        if not request.cuts:
            nurses = nurses[self._toll_limit[nurses].any(axis=1)]
        first_pass = capacity == self.options.capacity
        steps = 2 * (not request.cuts) if first_pass else int(capacity**0.5 / 2)
        if not (self.options.bounds and steps and len(nurses)):
            return
        shape = Shape(1, skills=skills)
        slope, toll = self._run(kernels.tighten_bounds, request, nurses, target, shape, steps)
        prices: Any = request.prices
        prices.multipliers.slope[nurses], prices.multipliers.toll[nurses] = slope, toll
        if request.scale:
            self._toll[nurses] = toll / request.scale
        share = slope / np.maximum(prices.cut_duals // prices.cuts.denominator, 1)
        for index, cut in enumerate(request.cuts):
            self._slope_share.setdefault(cut, self._share_of(cut))[nurses] = share[:, index]

    def _run(
        self,
        kernel: Any,
        request: Request,
        nurses: Int[np.ndarray, " priced"],
        threshold: Int[np.ndarray, " nurse"] | int,
        shape: Shape,
        steps: int = 0,
    ) -> Any:
        listed, limits = np.zeros((2, self.shape[0]), np.int32)
        listed[: len(nurses)], limits[:] = nurses, threshold
        work = kernels.Work._make([listed, np.int32(len(nurses)), limits, np.int32(steps)])
        if default_device().platform != "cpu":
            each = kernels.bytes_per_nurse(self.tables, request.prices, shape)
            shape = shape._replace(batch=int(np.clip(_ACCELERATOR_BYTES // each, 1, len(listed))))
        self.largest = max(self.largest, shape.capacity)
        _, days, actions, states = self.tables.successor.shape
        arcs = max(steps, 1) * states * self.tables.nurses.lane_cost.shape[1]
        candidates = shape.capacity * max(shape.skills, 1) * (1 + len(request.cuts) / 32)
        self.work += 1e-3 + len(nurses) * days * actions * (arcs / 3e9 + candidates / 5e7)
        result = self.meter.run(kernel, self._device_tables, request.prices, work, shape=shape)
        return jax.tree.map(lambda array: array[: len(nurses)], result)


def _cut_width(cuts: int) -> int:
    """Few widths, few compilations."""
    return 0 if not cuts else max(32, 1 << (cuts - 1).bit_length())
