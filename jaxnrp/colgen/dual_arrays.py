"""Counts as rows, laid out for `kernels.smoothed_dual` in sizes that many wards share."""

from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Float, Int, Real

from jaxnrp.colgen.counts_as_rows import CountsAsRows, tallies_of
from jaxnrp.colgen.row_terms import row_terms
from jaxnrp.master.problem import Problem, Restriction
from jaxnrp.pricing.compile.count_tables import MOST_TALLIES
from jaxnrp.pricing.compile.padding import lengthened
from jaxnrp.pricing.compile.tables import Tables
from jaxnrp.pricing.dispatch import Dispatcher
from jaxnrp.pricing.fixed_point import INFINITY
from jaxnrp.pricing.kernels.smoothed_dual import Corners, Dual, Tallies
from jaxnrp.pricing.kernels.soft_scan import BARRED, Lanes

_WIDTHS = (1, 4, 8, 16, 32, 48, 64)  # of a group, in lanes
_FEW_LANES = 8  # so many nurses or fewer get a group each, and all such wards one kernel
_ROW_COST = 4  # of reading one arc for a group, in lanes
_CORNERS = 8  # in a chunk
_MOST_ENTRIES = 30_000_000  # of the arcs of all lanes, or of the tallies' days


class Grouping(NamedTuple):
    """The automaton of each group, and the place of each of a problem's nurses among all lanes."""

    automata: list[int]
    width: int
    states: int
    places: Int[np.ndarray, " nurse"]

    @staticmethod
    def of(problem: Problem, tables: Tables) -> "Grouping":
        automaton = tables.nurses.automaton[problem.nurses]
        distinct, sizes = np.unique(automaton, return_counts=True)
        width = min(_WIDTHS, key=lambda own: (-(-sizes // own)).sum() * (own + _ROW_COST))
        width = 1 if len(automaton) <= _FEW_LANES else width
        automata: list[int] = []
        places = np.zeros(len(automaton), np.int64)
        for own, size in zip(distinct.tolist(), sizes.tolist(), strict=True):
            places[automaton == own] = len(automata) * width + np.arange(size)
            automata += [own] * -(-size // width)
        automata += automata[:1] * (_FEW_LANES // width - len(automata))
        states = int(tables.nurses.last_state[problem.nurses].max()) + 1
        return Grouping(automata, width, _roomy(states, 32), places)

    @property
    def lanes(self) -> int:
        return len(self.automata) * self.width


def entries(problem: Problem, tables: Tables) -> int:
    """About how many numbers one evaluation of the dual goes through."""
    grouping = Grouping.of(problem, tables)
    _, days, actions, _ = tables.successor.shape
    counts = tables.nurses.counts.most.shape[1]
    return grouping.lanes * days * (actions * grouping.states + counts) + len(problem.side.row)


def fits_in_memory(problem: Problem, tables: Tables) -> bool:
    return entries(problem, tables) <= _MOST_ENTRIES


class DualArrays:
    """The kernel's duals are the problem's rows, padded to `rows`, and then each lane's tallies."""

    def __init__(self, relaxation: CountsAsRows, dispatcher: Dispatcher) -> None:
        self._relaxation = relaxation
        self._problem = problem = relaxation.problem
        self._padding = dispatcher.padding
        self._grouping = grouping = Grouping.of(problem, relaxation.automata)
        self.rows = _roomy(problem.row_count, 256)
        self._tallies = _roomy(relaxation.days.shape[1], 64)
        self.size = self.rows + grouping.lanes * self._tallies
        tallies = Tallies(
            days=self._by_lane(self._padding.days(relaxation.days, 2), self._tallies),
            amounts=self._by_lane(relaxation.amounts, self._tallies),
        )
        terms = row_terms(problem, dispatcher, grouping.places, grouping.lanes)
        self.constants = self._lanes(), terms, tallies
        self._of_counts = []
        for penalties, places in relaxation.places.items():
            nurse, tally = tallies_of(penalties, places)
            rows = self.rows + self._tallies * grouping.places[nurse, None] + tally
            copies = problem.copies[nurse, None]
            values = copies[..., None] * penalties.points[penalties.corners]
            self._of_counts.append((rows, values, copies * penalties.cost[penalties.corners]))

    def under(self, restriction: Restriction) -> Dual:
        problem = self._problem
        cost = self._relaxation.automata.nurses.choice_cost[problem.nurses]
        cost = _prices(np.where(restriction.banned[problem.nurses], INFINITY, cost))
        cost = self._padding.days(cost, 1)
        cost[:, : self._padding.spare_days, 1:] = BARRED
        # A row's corners are its limits and its target.
        least, most = restriction.least, restriction.most
        values = np.stack([least, problem.rows.target.clip(least, most), most])
        of_rows = (
            np.arange(problem.row_count)[:, None],
            values.T[..., None],
            problem.rows.cost(values).T,
        )
        corners = _in_chunks([of_rows, *self._of_counts])
        return Dual(*self.constants, choice_cost=self._by_lane(cost), corners=corners)

    def split(
        self, duals: Float[np.ndarray, " all"]
    ) -> tuple[Float[np.ndarray, " row"], Float[np.ndarray, "nurse tally"]]:
        of_tallies = duals[self.rows :].reshape(-1, self._tallies)[self._grouping.places]
        return duals[: self._problem.row_count], of_tallies[:, : self._relaxation.days.shape[1]]

    def _by_lane(self, array: Real[np.ndarray, "nurse second third"], second: int = 0) -> Any:
        array = lengthened(array, 1, second or array.shape[1])
        lanes = np.zeros((self._grouping.lanes, *array.shape[1:]), np.float32)
        lanes[self._grouping.places] = array
        return lanes

    def _lanes(self) -> Lanes:
        tables = self._relaxation.automata
        automata, width, states, places = self._grouping
        first_state = states * np.arange(len(automata), dtype=np.int32)
        successor = self._padding.days(_widened(tables.successor[automata], states, 0), 1)
        successor[:, : self._padding.spare_days] = np.arange(states)
        successor = successor.clip(max=states - 1) + first_state[:, None, None, None]
        cost = self._padding.days(_prices(_widened(tables.arc_cost[automata], states, INFINITY)), 1)
        start = np.zeros(self._grouping.lanes, np.int32)
        start[places] = tables.nurses.start[self._problem.nurses]
        successor, cost = (
            own.transpose(1, 2, 0, 3).reshape(*own.shape[1:3], -1) for own in (successor, cost)
        )
        return Lanes(successor, cost, start=start.reshape(-1, width) + first_state[:, None])


def _in_chunks(
    batches: list[
        tuple[
            Int[np.ndarray, "_table _place"],
            Int[np.ndarray, "_table _corner _place"],
            Int[np.ndarray, "_table _corner"],
        ]
    ],
) -> Corners:
    """From the rows, values and costs of batches of tables. Each spare chunk is a free table."""
    sizes = [-(-cost.shape[1] // _CORNERS) for _, _, cost in batches]
    used = sum(len(cost) * size for (_, _, cost), size in zip(batches, sizes, strict=True))
    chunks = _roomy(used, 512)
    table = np.arange(chunks, dtype=np.int32)
    row = np.zeros((chunks, MOST_TALLIES), np.int32)
    value = np.zeros((chunks, _CORNERS, MOST_TALLIES), np.float32)
    price = np.zeros((chunks, _CORNERS), np.float32)
    price[:, 1:] = BARRED
    first = 0
    for (rows, values, cost), size in zip(batches, sizes, strict=True):
        own = slice(first, first := first + len(cost) * size)
        places = rows.shape[1]
        table[own] = table[own][::size].repeat(size)
        row[own, :places] = rows.repeat(size, axis=0)
        values = lengthened(values, 1, size * _CORNERS)
        value[own, :, :places] = values.reshape(len(cost) * size, _CORNERS, places)
        price[own] = lengthened(cost.astype(float), 1, size * _CORNERS, int(BARRED)).reshape(
            -1, _CORNERS
        )
    return Corners(table, *(own.T.copy() for own in (row, value, price)))


def _widened(arcs: Int[np.ndarray, "group day action state"], states: int, fill: int) -> Any:
    return lengthened(arcs[..., :states], 3, states, fill)


def _prices(cost: Int[np.ndarray, "*any"]) -> Float[np.ndarray, "*any"]:
    return np.where(cost < INFINITY, cost, BARRED).astype(np.float32)


def _roomy(size: int, least: int) -> int:
    """The next power of two, or three quarters of that."""
    power = 1 << (max(size, least) - 1).bit_length()
    return 3 * power // 4 if max(size, least) <= 3 * power // 4 else power
