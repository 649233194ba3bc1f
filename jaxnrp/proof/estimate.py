"""Parts of a schedule's value that a graph does not charge yet, replaced by lines below them."""

from abc import ABC, abstractmethod

import numpy as np
from jaxtyping import Int, Shaped

from jaxnrp.proof.paths import Paths, Prices

Schedule = Int[np.ndarray, " day"]
PerPart = Shaped[np.ndarray, " part"]

FINE = 64  # gradients are whole multiples of 1 / FINE
_STEPS = 24


class Estimate(ABC):
    """Each part's line is set by its `tilt`. Any tilt from `lowest` to `highest` is valid."""

    tilt: PerPart
    lowest: PerPart
    highest: PerPart

    @abstractmethod
    def lines(self) -> tuple[int, Prices]:
        """A constant and a price for each choice, whose sum no schedule's parts lie below."""

    @abstractmethod
    def errors(self, schedule: Schedule) -> list[int]:
        """How far each part of this schedule lies above its line; 0 once the part is settled."""

    @abstractmethod
    def gradient(self, schedule: Schedule) -> PerPart:
        """How each line rises at this schedule with its tilt."""

    @abstractmethod
    def settle(self, part: int, paths: Paths) -> None:
        """Charge a part exactly in `paths`, and no longer estimate it."""


def prune(
    paths: Paths, limit: int, prices: Prices, estimates: list[Estimate]
) -> tuple[int, Schedule] | None:
    """Keep the arcs that may lie below `limit`. Returns what `Paths.keep_below` does."""
    for estimate in estimates:
        constant, slopes = estimate.lines()
        limit, prices = limit - constant, prices + slopes.astype(paths.dtype)
    return paths.keep_below(limit, prices)


def tighten(paths: Paths, limit: int, prices: Prices, estimates: list[Estimate]) -> None:
    """Tilt the lines by subgradient steps to lift the cheapest path, pruning on the way."""
    least_gap, best, rate = None, [estimate.tilt for estimate in estimates], FINE
    for _ in range(_STEPS):
        if (found := prune(paths, limit, prices, estimates)) is None:
            return
        gap, schedule = found
        if least_gap is None or gap < least_gap:
            least_gap, best = gap, [estimate.tilt for estimate in estimates]
        else:
            rate = rate * 3 // 4
        gradients = [_free_gradient(estimate, schedule) for estimate in estimates]
        if not (norm := sum(gradient @ gradient for gradient in gradients)):
            break
        for estimate, gradient in zip(estimates, gradients, strict=True):
            moved = estimate.tilt + rate * gap * gradient // norm
            moved = moved.clip(estimate.lowest, estimate.highest)
            estimate.tilt = moved.astype(estimate.tilt.dtype)
    for estimate, tilt in zip(estimates, best, strict=True):
        estimate.tilt = tilt


def _free_gradient(estimate: Estimate, schedule: Schedule) -> PerPart:
    gradient, tilt = estimate.gradient(schedule), estimate.tilt
    is_free = np.where(gradient > 0, tilt < estimate.highest, tilt > estimate.lowest)
    return (gradient * is_free).astype(object)
