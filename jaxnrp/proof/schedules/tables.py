"""Counts priced by tables of duals, so that the graph need not carry them.

At any schedule, scale × the penalties that a table covers + Σ dual × tally is at least the
table's *term*, its least value over all points. So the term, less each dual × tally, is a line
below those penalties.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Int, Shaped

from jaxnrp.model.errors import InputError
from jaxnrp.proof.certificate import CountDuals
from jaxnrp.proof.rejection import demand
from jaxnrp.proof.schedules.paths import exact_type
from jaxnrp.proof.schedules.rule_graph import RuleGraph

MAX_VALUES = 20_000_000  # a table's points times its tallies; 8 bytes each

_Cells = dict[tuple[int, int], int]  # the amounts that are not 0, by day and action


class Priced(NamedTuple):
    """What a nurse's tables make of her counts."""

    terms: int
    rewards: Shaped[np.ndarray, "day action"]  # Python's integers
    is_covered: Bool[np.ndarray, " part"]


class _Limits(NamedTuple):
    """A period's limits on the sum of `multiples` × tallies. Without a weight they are hard."""

    multiples: tuple[int, ...]
    minimum: int
    maximum: int | None
    weight: int | None
    per: int
    power: int


class _Box(NamedTuple):
    """The most that each tally can come to, and all together."""

    most: tuple[int, ...]
    together: int


class _Table(NamedTuple):
    """A table without its duals, and the parts of the nurse's counts that it could cover."""

    cells: list[_Cells]
    box: _Box
    could_cover: dict[int, _Limits]


class _Points(NamedTuple):
    values: Int[np.ndarray, "point tally"]
    cost: Shaped[np.ndarray, " point"]
    dearest: int


class Terms:
    """Finds the terms of tables. It keeps their points, which many periods and nurses share."""

    def __init__(self) -> None:
        self._known: dict[tuple[_Box, tuple[_Limits, ...]], _Points] = {}
        self._held = 0

    def of(
        self, box: _Box, limits: tuple[_Limits, ...], scale: int, duals: list[int]
    ) -> int | None:
        """None if every point breaks a hard limit."""
        if (points := self._known.get((box, limits))) is None:
            if self._held > MAX_VALUES:
                self._known.clear()
                self._held = 0
            points = self._known[box, limits] = _points(box, limits)
            self._held += points.values.size
        if not len(points.cost):
            return None
        dtype = exact_type(
            (scale + 1) * (points.dearest + 1) + sum(map(abs, duals)) * (box.together + 1)
        )
        paid = points.values.astype(dtype, copy=False) @ np.array(duals, dtype)
        return int((points.cost.astype(dtype, copy=False) * scale + paid).min())


class Tables:
    """Reads the tables of one nurse against her counts."""

    def __init__(self, graph: RuleGraph, shape: tuple[int, int], terms: Terms) -> None:
        self._graph = graph
        self._shape = shape  # days and actions
        self._terms = terms
        self._read: dict[object, _Table] = {}
        self._amounts = {rule: amounts.tolist() for rule, amounts in graph.by_action.items()}
        self._parts = defaultdict(list)
        periods = ((rule, each) for rule, own in enumerate(graph.tallies) for each in own.periods)
        for part, (rule, period) in enumerate(periods):
            if rule in self._amounts:
                self._parts[frozenset(period.days)].append((part, rule, period))

    def priced(self, stated: Sequence[CountDuals], scale: int) -> Priced | None:
        """None if a table shows that no schedule keeps her hard limits."""
        tables = [(self._table(each), [tally.dual for tally in each.tallies]) for each in stated]
        days, actions = self._shape
        rewards = [[0] * actions for _ in range(days)]
        covered: set[int] = set()
        terms = 0
        for table, duals in sorted(tables, key=lambda pair: len(pair[1])):
            limits = tuple(own for part, own in table.could_cover.items() if part not in covered)
            covered.update(table.could_cover)
            if (term := self._terms.of(table.box, limits, scale, duals)) is None:
                return None
            terms += term
            for cells, dual in zip(table.cells, duals, strict=True):
                for (day, action), amount in cells.items():
                    rewards[day][action] += dual * amount
        is_covered = np.zeros(len(self._graph.counts.rule), bool)
        is_covered[list(covered)] = True
        return Priced(terms, np.array(rewards, object), is_covered)

    def _table(self, stated: CountDuals) -> _Table:
        key = stated.days, *((tally.days, tally.amounts) for tally in stated.tallies)
        if key not in self._read:
            cells, box = self._tallies(stated)
            could_cover = {}
            for part, rule, period in self._parts.get(frozenset(stated.days), ()):
                if (multiples := _multiples(cells, period.days, self._amounts[rule])) is not None:
                    count = self._graph.tallies[rule]
                    could_cover[part] = _Limits(
                        multiples=multiples,
                        minimum=period.minimum - period.carried,
                        maximum=None if period.maximum is None else period.maximum - period.carried,
                        weight=count.weight,
                        per=count.per,
                        power=1 + count.squared,
                    )
            self._read[key] = _Table(cells, box, could_cover)
        return self._read[key]

    def _tallies(self, stated: CountDuals) -> tuple[list[_Cells], _Box]:
        days, actions = self._shape
        for listed in (stated.days, *(tally.days for tally in stated.tallies)):
            is_inside = not listed or (min(listed) >= 0 and max(listed) < days)
            demand(is_inside, "a table names a day that the instance lacks")
            demand(len(set(listed)) == len(listed), "a table names a day twice")
        cells = []
        most = []
        largest: dict[int, int] = {}
        for tally in stated.tallies:
            demand(len(tally.amounts) == actions, "a tally needs one amount for each action")
            demand(min(tally.amounts) >= 0, "a tally has a negative amount")
            adding = [pair for pair in enumerate(tally.amounts) if pair[1]]
            cells.append({(day, action): amount for day in tally.days for action, amount in adding})
            top = max(tally.amounts)
            most.append(top * len(tally.days))
            largest |= {day: top for day in tally.days if top > largest.get(day, 0)}
        is_disjoint = len(set().union(*cells)) == sum(map(len, cells))
        demand(is_disjoint, "two tallies of a table overlap")
        return cells, _Box(tuple(most), sum(largest.values()))


def _multiples(
    tallies: list[_Cells], days: list[int], amounts: list[list[int]]
) -> tuple[int, ...] | None:
    """The whole multiples of the tallies that add up to `amounts` on `days`, if there are any."""
    left = {(day, action): own for day in days for action, own in enumerate(amounts[day]) if own}
    multiples = []
    for cells in tallies:
        multiple = next((left.get(cell, 0) // amount for cell, amount in cells.items()), 0)
        if multiple and any(left.pop(cell, 0) != multiple * own for cell, own in cells.items()):
            return None
        multiples.append(multiple)
    return None if left else tuple(multiples)


def _points(box: _Box, limits: tuple[_Limits, ...]) -> _Points:
    """The points of the box that keep the hard limits, and what the soft ones cost there."""
    values = np.zeros((1, 0), np.int64)
    for most in box.most:
        # What is cut off here exceeds the limit anyway.
        room = min(box.together, MAX_VALUES) - values.sum(axis=1)
        choices = np.minimum(room, min(most, MAX_VALUES)) + 1
        if choices.sum() * len(box.most) > MAX_VALUES:
            raise InputError(
                f"a table of the certificate has more than the limit of {MAX_VALUES:,} points "
                "times tallies; it is neither accepted nor rejected"
            )
        own = np.arange(choices.sum()) - (choices.cumsum() - choices).repeat(choices)
        values = np.column_stack([values.repeat(choices, axis=0), own])
    dearest = 0
    for each in limits:
        farthest = sum(each.multiples) * box.together + abs(each.minimum) + abs(each.maximum or 0)
        dearest += (each.weight or 1) * (farthest + each.per) ** each.power
    dtype = exact_type(dearest)
    cost = np.zeros(len(values), dtype)
    is_kept = np.ones(len(values), bool)
    for each in limits:
        total = values.astype(dtype, copy=False) @ np.array(each.multiples, dtype)
        distance = np.maximum(each.minimum - total, 0)
        if each.maximum is not None:
            distance = np.maximum(distance, total - each.maximum)
        if each.weight is None:
            is_kept &= distance == 0
        else:
            cost += each.weight * (-(-distance // each.per)) ** each.power
    return _Points(values[is_kept], cost[is_kept], int(cost[is_kept].max(initial=0)))
