"""Rank-1 cuts on a few cover rows with any numerators, by local search from many starts at once.

A *walker* is one start: a few slots, each with a row and its numerator. A step empties one slot of
every walker and refills it with the best row and numerator. All of these neighbours are evaluated
by one matrix product per numerator.
"""

from collections.abc import Iterator
from itertools import cycle, islice

import numpy as np
from jaxtyping import Float, Int

from jaxnrp.cuts.fractional import Fractional
from jaxnrp.cuts.nurse_rows import absorb_nurses, with_best_nurses
from jaxnrp.cuts.rows import MIN_VIOLATION, Rows, Stop, cover_rows, most_violated
from jaxnrp.proof.cut import Cut

_WALKERS = 96  # starts side by side in one trial
_SWEEPS = 4  # times that each slot of a walker is refilled
_LEAST_SIZE = 4  # rows; smaller cuts come from slots left empty
_NOISE = 0.15  # added to gains, so that walkers that meet part again

Members = tuple[tuple[int, int], ...]  # sorted (row, numerator) pairs


def separate_by_local_search(
    point: Fractional,
    *,
    size: int = 5,
    denominator: int = 3,
    rng: np.random.Generator,
    effort: int = 12,
    limit: int,
    stop: Stop,
) -> list[Cut]:
    """Violated cuts on up to `size` cover rows, with denominators from 2 to `denominator`.

    Each of the `effort` batches of walkers takes the next size and denominator in turn.
    """
    rows = cover_rows(point, denominator)
    sizes = range(size, min(size, _LEAST_SIZE) - 1, -1)
    kinds = [(slots, q) for slots in sizes for q in range(2, denominator + 1)]
    found: dict[int, dict[Members, float]] = {}
    for slots, q in islice(cycle(kinds), effort):
        if stop():
            break
        absorbed, weight = absorb_nurses(point, rows, rng)
        # A row that no fractional nurse varies on adds nothing, and would trap the walkers.
        useful = np.flatnonzero(absorbed.works.any(axis=1) & (rows.slack + rows.shortfall < q - 1))
        if len(useful) < 2:
            continue
        walkers = _Walkers(absorbed.take(useful), weight, q, min(slots, len(useful)), rng)
        for members, numerators, gain in walkers.walk(stop):
            key = tuple(sorted(_pairs(useful[members], numerators)))
            found.setdefault(q, {})[key] = gain

    cuts = []
    for q, gains in found.items():
        best = sorted(gains, key=gains.__getitem__, reverse=True)[:limit]
        on_rows = np.zeros((len(best), len(rows)), np.int64)
        for vector, key in zip(on_rows, best, strict=True):
            for row, numerator in key:
                vector[row] = numerator
        cuts += with_best_nurses(point, rows, q, on_rows)
    return most_violated(point, cuts, limit)


def _pairs(
    members: Int[np.ndarray, " slot"], numerators: Int[np.ndarray, " slot"]
) -> Iterator[tuple[int, int]]:
    """The row and numerator of each slot that is in use."""
    used = numerators > 0
    return zip(members[used].tolist(), numerators[used].tolist(), strict=True)


class _Walkers:
    """Sets of rows with numerators. A slot with numerator 0 is empty."""

    def __init__(
        self,
        rows: Rows,
        weight: Float[np.ndarray, " column"],
        denominator: int,
        slots: int,
        rng: np.random.Generator,
    ) -> None:
        self.rows = rows
        self.denominator = denominator
        self.rng = rng
        self.weight = weight.astype(np.float32)
        # The weights of the columns that each row raises, then of those that it lowers.
        self.signed = np.hstack([(rows.works == sign) * self.weight for sign in (1, -1)]).T
        self.row_loss = rows.loss(np.arange(denominator)[:, None], denominator).astype(np.float32)
        self.members = np.repeat(rng.integers(len(rows), size=(_WALKERS, 1)), slots, axis=1)
        self.numerators = np.zeros((_WALKERS, slots), np.int16)
        self.numerators[:, 0] = rng.integers(1, denominator, size=_WALKERS)

    def walk(self, stop: Stop) -> Iterator[tuple[np.ndarray, np.ndarray, float]]:
        """Fill the slots, then exchange each in turn. Yields every violated state on the way."""
        slots = self.members.shape[1]
        for step in range(1, slots * _SWEEPS):
            if stop():
                return
            gain = self._refill(step % slots)
            for at in np.flatnonzero(gain >= self.denominator * MIN_VIOLATION):
                yield self.members[at], self.numerators[at], float(gain[at])

    def _refill(self, slot: int) -> Float[np.ndarray, " walker"]:
        """Move each walker to its best neighbour, even a worse one. Returns q · violation."""
        self.numerators[:, slot] = 0
        gains = self._neighbour_gains()
        walker = np.arange(len(gains))
        gains[walker[:, None], :, self.members] = -np.inf
        gains = gains.reshape(len(gains), -1)
        noise = _NOISE * self.rng.random(gains.shape, np.float32)
        best = (gains + noise).argmax(axis=1)
        numerator, self.members[:, slot] = np.divmod(best, len(self.rows))
        gain = gains[walker, best]
        self.numerators[:, slot] = np.where(np.isfinite(gain), numerator + 1, 0)
        return gain

    def _neighbour_gains(self) -> Float[np.ndarray, "walker numerator row"]:
        """q · violation, as `rows` defines it, once a row joins with a numerator u from 1 up.

        The row moves each column's sum s by u, −u or 0, so the loss ρ(s) of all rows at once is
        the present loss plus a product of the two possible changes with `signed`.
        """
        q = self.denominator
        rows = self.rows
        touched = np.einsum("ws,wsc->wc", self.numerators, rows.works[self.members])
        demand = (self.numerators * rows.demand[self.members]).sum(axis=1) % q
        rounding = self._rounding(touched)
        loss = rounding @ self.weight + self.row_loss[self.numerators, self.members].sum(axis=1)
        gains = []
        for u in range(1, q):
            change = [self._rounding(touched + step) - rounding for step in (u, -u)]
            total = loss[:, None] + np.concatenate(change, axis=1) @ self.signed + self.row_loss[u]
            gain = (-(np.arange(q)[:, None] + u * rows.demand) % q).astype(np.float32)
            gains.append(gain[demand] - total)
        return np.stack(gains, axis=1)

    def _rounding(
        self, touched: Int[np.ndarray, "walker column"]
    ) -> Float[np.ndarray, "walker column"]:
        """ρ(s) = −s mod q, by floor division, which NumPy vectorises unlike the remainder."""
        return (-(-touched // self.denominator) * self.denominator - touched).astype(np.float32)
