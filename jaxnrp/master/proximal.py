"""The bundle method's master: the restricted LP with a quadratic charge on its duals.

It only proposes duals and columns, and its value is never reported.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from jaxnrp.master.interior import Matrix, Proximity, minimise
from jaxnrp.master.problem import Columns, Problem, Restriction
from jaxnrp.runtime import work as rates

COLUMNS_PER_ROW = 6  # about as many as the method gathers, and hands over to the simplex
_GAP = 0.01  # of the cost step
_MOST_BYTES = 300e6


class Proposal(NamedTuple):
    duals: Float[np.ndarray, " row"]
    value: float  # the `dual_value` of those duals, if the solution were exact
    weight: Float[np.ndarray, " column"]


def fits_in_memory(problem: Problem) -> bool:
    return 8 * COLUMNS_PER_ROW * problem.height**2 <= _MOST_BYTES


def work_of_a_solve(problem: Problem, columns: int | None = None) -> float:
    columns = COLUMNS_PER_ROW * problem.height if columns is None else columns
    each = rates.INTERIOR_COLUMN + rates.INTERIOR_DAY_SQUARED * problem.shape[1] ** 2
    return rates.INTERIOR_SOLVE + columns * each + rates.INTERIOR_ROW_CUBED * problem.height**3


class ProximalMaster:
    """The columns so far, as a cutting-plane model of the Lagrangian."""

    def __init__(self, problem: Problem, restriction: Restriction) -> None:
        self.columns = Columns.none(problem.shape[1])
        self._problem = problem
        self._slack_ranges = problem.slack_ranges(restriction)
        self._cost = np.zeros(0)
        self._row_of = np.full(problem.shape[1:], problem.height, np.int32)
        self._row_of[problem.day, problem.choice] = np.arange(len(problem.cells))

    def add_columns(self, columns: Columns, cost: Int[np.ndarray, " column"]) -> None:
        joined = Columns.join([self.columns, Columns(columns.owner, columns.schedule.astype("i2"))])
        last = {key: index for index, key in enumerate(joined.keys())}
        distinct = np.fromiter(last.values(), int)
        self.columns = joined.take(distinct)
        self._cost = np.concatenate([self._cost, cost])[distinct]

    def least_reduced_costs(self, duals: Float[np.ndarray, " row"]) -> Float[np.ndarray, " nurse"]:
        """Over each nurse's columns, before the dual of the convexity row."""
        least = np.full(len(self._problem.nurses), np.inf)
        reduced = self._cost - self._problem.rewards(self.columns, duals)
        np.minimum.at(least, self.columns.owner, reduced)
        return least

    def dual_value(self, duals: Float[np.ndarray, " row"]) -> float:
        """The Lagrangian as the present columns see it, which is never below the true one."""
        problem = self._problem
        rows = problem.rows
        slack_costs = np.stack([rows.under_weight - duals, rows.over_weight + duals])
        slacks = (slack_costs[:, None] * self._slack_ranges).min(axis=1)
        return duals @ rows.target + problem.copies @ self.least_reduced_costs(duals) + slacks.sum()

    def solve(
        self,
        centre: Float[np.ndarray, " row"],
        step: float,
        tolerance: float,
        on_step: Callable[[], None] = lambda: None,
    ) -> Proposal | None:
        """Maximise `dual_value` less |duals − centre|² / (2 step). None if the method diverges."""
        problem = self._problem
        rows = problem.rows
        owner = self.columns.owner
        nurses = (0, len(problem.nurses))
        proximity = Proximity(
            np.pad(centre, nurses), np.pad(np.full(len(centre), 1 / step), nurses)
        )
        # Each row has unit columns for the shortfall and the excess that it can have.
        least, most = np.moveaxis(self._slack_ranges, 1, 0)
        weights = np.stack([rows.under_weight, rows.over_weight])
        kind, row = np.nonzero(most - least)
        cost = np.concatenate([self._cost, weights[kind, row]])
        even_weight = problem.copies[owner] / np.bincount(owner)[owner]
        point = minimise(
            cost,
            Matrix(*self._entries(), row, 1.0 - 2 * kind, problem.height),
            sides=np.concatenate([rows.target - least[0] + least[1], problem.copies]),
            # The method needs upper bounds, and no column can reach its own.
            upper=np.concatenate([2.0 * problem.copies[owner], (most - least)[kind, row]]),
            start=np.concatenate([even_weight, np.full(len(row), 0.3)]),
            gap=max(_GAP * problem.cost_step, tolerance),
            proximity=proximity,
            on_step=on_step,
        )
        if point is None:
            return None
        misses = proximity.miss(point.duals) @ point.duals
        return Proposal(
            duals=point.duals[: problem.row_count],
            value=cost @ point.values + np.vdot(weights, least) + misses,
            weight=point.values[: len(owner)],
        )

    def _entries(self) -> tuple[Int[np.ndarray, "column entry"], Float[np.ndarray, "column entry"]]:
        """Each column's rows, ascending and padded with the LP's height, and its coefficients."""
        problem = self._problem
        owner, schedule = self.columns
        side = problem.side.activity(owner, schedule)
        rows = np.column_stack(
            [
                self._row_of[np.arange(problem.shape[1]), schedule],
                np.where(side, len(problem.cells) + np.arange(side.shape[1]), problem.height),
                problem.row_count + owner,
            ]
        ).astype(np.int32)
        values = np.column_stack([np.ones(schedule.shape), side, np.ones(len(owner))])
        order = np.argsort(rows, kind="stable")[:, : (rows < problem.height).sum(axis=1).max()]
        return np.take_along_axis(rows, order, 1), np.take_along_axis(values, order, 1)
