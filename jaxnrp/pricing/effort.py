"""How pricing adapts, for the solver and `Pricer` alike: more labels, and narrower batches."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from jaxtyping import Bool, Int

from jaxnrp.runtime.failure import OutOfMemory

Found = TypeVar("Found")
Rows = Int[np.ndarray, " row"]  # nurses, or nurses of many vectors
Settled = Bool[np.ndarray, " row"]

GROWTH = 8  # of the capacity, on overflow


def at_growing_capacity(
    price: Callable[[Rows, int], tuple[Found, Settled]],
    rows: Rows,
    capacity: int,
    most: int,
    rows_per_call: Callable[[int], int],
) -> Iterator[tuple[Rows, Found, Settled, bool]]:
    """Price `rows`, and those that are not settled again and again, with up to `most` labels.

    Yields the rows of each call, what it returned, and whether it is the last at its capacity.
    """
    while len(rows):
        size = max(rows_per_call(capacity), 1)
        unsettled = []
        for first in range(0, len(rows), size):
            some = rows[first : first + size]
            found, settled = price(some, capacity)
            unsettled.append(some[~settled])
            yield some, found, settled, first + size >= len(rows)
        if capacity >= most:
            return
        rows = np.concatenate(unsettled)
        capacity = min(capacity * GROWTH, most)


@dataclass
class DeviceMemory:
    """The bytes for rows that are priced side by side. With 0, rows go one at a time."""

    size: int

    def widest(self, rows: int, bytes_each: int) -> int:
        return min(max(self.size // bytes_each, 1), rows)

    def run(self, call: Callable[[int], Found], rows: int, bytes_each: int) -> Found:
        """`call(widest)`. Where the device turns out to have less, the size is halved for good."""
        while True:
            widest = self.widest(rows, bytes_each)
            try:
                return call(widest)
            except OutOfMemory:
                if widest <= 1:
                    raise
                self.size = widest // 2 * bytes_each
