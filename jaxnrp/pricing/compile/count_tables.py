"""Counts as rows: tables of what a nurse's counts cost, by how many shifts of each kind she works.

The counts over the same days share one table, with a *tally* for each kind of shift that they tell
apart. It sees that whole shifts must meet hours and shares together. Where that table would be too
large, each count has its own, whose tally is its sum. A count that fits no table is left out.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from functools import cached_property
from math import comb, prod
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Int

from jaxnrp.model.instance import Instance, Nurse
from jaxnrp.pricing.compile.automaton import FORBIDDEN
from jaxnrp.pricing.compile.counts import CountLimits, StatedCounts, stated_counts

MOST_TALLIES = 5  # in one table
_MOST_POINTS = 200_000

Days = tuple[int, ...]


class Tally(NamedTuple):
    """A sum of the `amounts` of the actions on some `days`."""

    days: Days
    amounts: tuple[int, ...]


Factors = dict[Tally, tuple[int, ...]]  # what one of each tally adds to each count


class Penalties:
    """The values that some tallies can take together within the hard limits, and their costs."""

    def __init__(
        self,
        most: tuple[int, ...],
        together: int,
        factors: Int[np.ndarray, "tally count"],
        limits: CountLimits,
    ) -> None:
        points = np.zeros((1, 0), np.int64)
        for own in most:
            room = np.minimum(together - points.sum(axis=1), own) + 1
            values = np.arange(room.sum()) - np.repeat(room.cumsum() - room, room)
            points = np.column_stack([np.repeat(points, room, axis=0), values])
        cost = np.minimum(limits.cost(points @ factors), FORBIDDEN)
        is_allowed = (cost < FORBIDDEN).all(axis=1)
        self.points: Int[np.ndarray, "point tally"] = points[is_allowed]
        self.cost: Int[np.ndarray, " point"] = cost[is_allowed].sum(axis=1)

    @cached_property
    def corners(self) -> Int[np.ndarray, " corner"]:
        """The points that some duals make the cheapest: the vertices of the lower convex hull."""
        from scipy.spatial import ConvexHull

        if len(self.cost) <= 1:
            return np.arange(len(self.cost))
        kept = np.flatnonzero(~self._is_above_a_chord())
        if len(kept) <= 2 * (self.points.shape[1] + 2):
            return kept
        lifted = np.column_stack([self.points[kept], self.cost[kept]]).astype(float)
        lifted /= np.ptp(lifted, axis=0).clip(1)
        # A point far above hides the upper hull, and joggling copes with a flat one.
        apex = lifted.mean(axis=0) + 1000 * np.eye(lifted.shape[1])[-1]
        vertices = ConvexHull(np.vstack([lifted, apex]), qhull_options="QJ").vertices
        return kept[vertices[vertices < len(kept)]]

    def _is_above_a_chord(self) -> Bool[np.ndarray, " point"]:
        """Whether a point costs at least the mean of two that lie on either side of it."""
        size = self.points.shape[1]
        sides = self.points.max(axis=0, initial=0) + 1 + 2
        place = np.cumprod(np.append(1, sides[:-1]))
        keys = (self.points + 1) @ place
        order = np.argsort(keys)
        steps = np.indices((3,) * size).reshape(size, -1).T - 1
        steps = steps[np.argsort(np.abs(steps).sum(axis=1), kind="stable")] @ place
        sorted_keys = keys[order]

        def cost_at(wanted: Int[np.ndarray, " left"]) -> Int[np.ndarray, " left"]:
            found = np.searchsorted(sorted_keys, wanted).clip(max=len(keys) - 1)
            return np.where(sorted_keys[found] == wanted, self.cost[order[found]], FORBIDDEN)

        left = order
        for step in steps[steps > 0]:
            chord = cost_at(keys[left] - step) + cost_at(keys[left] + step)
            left = left[2 * self.cost[left] < chord]
        return ~np.isin(np.arange(len(keys)), left)


class CountTable(NamedTuple):
    days: Days  # of its counts
    tallies: tuple[Tally, ...]
    penalties: Penalties


class CountTables:
    """Builds the tables of nurses. Equal penalties are one object."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._known: dict[Hashable, Penalties] = {}

    def of(self, nurse: Nurse) -> Iterator[CountTable]:
        counts = stated_counts(self._instance, nurse)
        limits = counts.limits
        daily_most = np.maximum(counts.amount.max(axis=1, keepdims=True), counts.off_amount)
        most = (daily_most * counts.is_counted).sum(axis=1)
        by_days = defaultdict(list)
        for count in np.flatnonzero((limits.minimum > 0) | (most > limits.maximum)).tolist():
            by_days[tuple(np.flatnonzero(counts.is_counted[count]).tolist())].append(count)
        for days, members in by_days.items():
            if joint := self._table(days, _by_kind(counts, members, days), limits.select(members)):
                yield joint
                continue
            alike = defaultdict(list)
            for count in members:
                alike[tuple(_by_sum(counts, [count], days))].append(count)
            for own in alike.values():
                if table := self._table(days, _by_sum(counts, own, days), limits.select(own)):
                    yield table

    def _table(self, days: Days, tallies: Factors, limits: CountLimits) -> CountTable | None:
        """None if it would be too large."""
        amounts = np.zeros((len(tallies), self._instance.days), np.int64)
        for row, tally in zip(amounts, tallies, strict=True):
            row[list(tally.days)] = max(tally.amounts)
        most = tuple(amounts.sum(axis=1).tolist())
        together = int(amounts.max(axis=0, initial=0).sum())
        size = min(prod(own + 1 for own in most), comb(together + len(most), len(most)))
        if len(tallies) > MOST_TALLIES or size > _MOST_POINTS:
            return None
        key = most, together, tuple(tallies.values()), *(field.tobytes() for field in limits)
        if key not in self._known:
            factors = np.array(list(tallies.values()), np.int64).reshape(-1, len(limits.hard))
            self._known[key] = Penalties(most, together, factors, limits)
        return CountTable(days, tuple(tallies), self._known[key])


def _by_kind(counts: StatedCounts, members: list[int], days: Days) -> Factors:
    added = list(map(tuple, counts.amount[members].T.tolist()))
    kinds = (kind for kind in dict.fromkeys(added) if any(kind) and days)
    worked = {Tally(days, tuple(int(own == kind) for own in added)): kind for kind in kinds}
    return worked | _days_off(counts, members)


def _by_sum(counts: StatedCounts, members: list[int], days: Days) -> Factors:
    """For counts whose amounts are in proportion."""
    units = np.gcd.reduce(counts.amount[members], axis=1)
    amounts = tuple((counts.amount[members[0]] // max(units[0], 1)).tolist())
    worked = {Tally(days, amounts): tuple(units.tolist())} if units[0] else {}
    return worked | _days_off(counts, members)


def _days_off(counts: StatedCounts, members: list[int]) -> Factors:
    days = defaultdict(list)
    for day in np.flatnonzero(counts.off_amount[members].any(axis=0)).tolist():
        days[tuple(counts.off_amount[members, day].tolist())].append(day)
    only_off = (1,) + (0,) * (counts.amount.shape[1] - 1)
    return {Tally(tuple(own), only_off): added for added, own in days.items()}
