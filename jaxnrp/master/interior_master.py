"""An approximate restricted master without cuts, solved by an interior-point method.

Rounding a degenerate LP takes away half of its basis at every step, so a warm simplex gains
nothing. An interior point is found several times sooner, and its duals need fewer columns.
"""

import numpy as np
from jaxtyping import Float, Int

from jaxnrp.master.interior import Matrix, Proximity, Status, minimise
from jaxnrp.master.interior_limits import KEPT_PER_ROW
from jaxnrp.master.problem import Columns, Problem, Restriction
from jaxnrp.master.protocol import DualBox
from jaxnrp.master.solution import Duals, Solution
from jaxnrp.proof.cut import Cut
from jaxnrp.runtime import work
from jaxnrp.runtime.meter import Meter

_GAP = 0.01  # of the cost step
_NEGLIGIBLE = 2e-3  # an artificial this small is the method's own inexactness
_UNUSED = 1e-4  # a column this light is off the optimal face


class InteriorMaster:
    """A `Master` whose solutions lie near the centre of the optimal face.

    It only proposes duals and columns: its value is never reported.
    """

    def __init__(self, problem: Problem, meter: Meter) -> None:
        self.problem = problem
        self.cuts: list[Cut] = []
        self.cut_rows = problem.cut_rows([])
        self.restriction = problem.unrestricted
        self.columns = Columns.none(problem.shape[1])
        self._meter = meter
        self._cost = np.zeros(0)
        self._weight = np.zeros(0)  # in the last solution, or 1 if newer
        self._cost_factor = 1.0
        self._row_of = np.full(problem.shape[1:], problem.height, np.int32)
        self._row_of[problem.day, problem.choice] = np.arange(len(problem.cells))

    @property
    def size(self) -> int:
        return len(self._cost)

    def use_costs(self, on: bool) -> None:
        self._cost_factor = float(on)

    def restrict(self, restriction: Restriction) -> None:
        self.restriction = restriction
        self._keep(np.flatnonzero(self.problem.allows(restriction, self.columns)))
        # Where many nurses are alike, the optimal face has far more columns than are worth having.
        heaviest = np.argsort(-self._weight, kind="stable")[: KEPT_PER_ROW * self.problem.height]
        self._keep(np.sort(heaviest))

    def add_columns(self, columns: Columns, cost: Int[np.ndarray, " column"]) -> int:
        before = self.size
        new = Columns(columns.owner, columns.schedule.astype(np.int16))
        self.columns = Columns.join([self.columns, new])
        self._cost = np.concatenate([self._cost, cost])
        self._weight = np.concatenate([self._weight, np.ones(len(cost))])
        first = dict(zip(self.columns.keys()[::-1], range(self.size)[::-1], strict=True))
        distinct = np.sort(np.fromiter(first.values(), int))
        self._keep(distinct[self.problem.allows(self.restriction, self.columns)[distinct]])
        return self.size - before

    def remove_columns(self, keep: int) -> None:
        """Only those off the optimal face go: at its centre, even small weights are needed."""
        lightest = np.argsort(self._weight, kind="stable")[: max(self.size - keep, 0)]
        self._keep(np.delete(np.arange(self.size), lightest[self._weight[lightest] < _UNUSED]))

    def solve(self, box: DualBox) -> Solution | None:
        with self._meter.timing("master"):
            return self._solve(box, tolerance=0.0)

    def solve_near(
        self, centre: Float[np.ndarray, " row"], step: float, tolerance: float
    ) -> Solution | None:
        """With a charge of |duals − centre|² / (2 step) in place of a box.

        The rows are then missed by (duals − centre) / step. That counts as `artificial`, and
        `value` has it at the duals' price, which makes it the `dual_value` of an exact solution.
        """
        nurses = (0, len(self.problem.nurses))
        weight = np.full(len(centre), 1 / step)
        with self._meter.timing("master"):
            return self._solve(Proximity(np.pad(centre, nurses), np.pad(weight, nurses)), tolerance)

    def least_reduced_costs(self, duals: Float[np.ndarray, " row"]) -> Float[np.ndarray, " nurse"]:
        """Over each nurse's columns, before the dual of the convexity row."""
        problem = self.problem
        owner, schedule = self.columns
        reward = problem.cover_rewards(duals)[np.arange(problem.shape[1]), schedule].sum(axis=1)
        reward += problem.side.activity(owner, schedule) @ duals[len(problem.cells) :]
        least = np.full(len(problem.nurses), np.inf)
        np.minimum.at(least, owner, self._cost - reward)
        return least

    def dual_value(self, duals: Float[np.ndarray, " row"]) -> float:
        """The Lagrangian as the present columns see it, which is never below the true one."""
        problem = self.problem
        rows = problem.rows
        slack_costs = np.stack([rows.under_weight - duals, rows.over_weight + duals])
        slacks = (slack_costs[:, None] * problem.slack_ranges(self.restriction)).min(axis=1)
        return duals @ rows.target + problem.copies @ self.least_reduced_costs(duals) + slacks.sum()

    def _solve(self, stabiliser: DualBox | Proximity, tolerance: float) -> Solution | None:
        """Each row has unit columns for shortfall and excess, and in a box two artificials."""
        box = stabiliser if isinstance(stabiliser, DualBox) else None
        proximity = stabiliser if isinstance(stabiliser, Proximity) else None
        problem = self.problem
        rows = problem.rows
        owner = self.columns.owner
        least, most = np.moveaxis(problem.slack_ranges(self.restriction), 1, 0)
        weights = np.stack([rows.under_weight, rows.over_weight]) * self._cost_factor
        # The method needs upper bounds. These are twice what any solution can reach.
        in_side_rows = np.bincount(problem.side.row, problem.copies @ abs(problem.side.coefficient))
        reach = np.abs(rows.target).max(initial=0) + in_side_rows.max(initial=problem.copies.sum())
        room = np.concatenate(
            [most - least, np.full((2 if box else 0, len(rows.target)), 2 * reach)]
        )
        kind, row = np.nonzero(room)
        upper = np.concatenate([2.0 * problem.copies[owner], room[kind, row]])

        unit_cost = np.stack([*weights, box.high, -box.low] if box else [*weights])[kind, row]
        cost = np.concatenate([self._cost * self._cost_factor, unit_cost])
        even_weight = problem.copies[owner] / np.bincount(owner)[owner]
        point = minimise(
            cost,
            Matrix(*self._entries(), row, 1.0 - 2 * (kind % 2), problem.height),
            sides=np.concatenate([rows.target - least[0] + least[1], problem.copies]),
            upper=upper,
            start=np.concatenate([even_weight, np.full(len(row), 0.3)]),
            gap=max(_GAP * problem.cost_step, tolerance) if self._cost_factor else _GAP / 10,
            proximity=proximity,
        )
        if point.status is Status.DIVERGED:
            return None

        self._weight = point.values[: len(owner)]
        slack = np.zeros((4, problem.row_count))
        slack[kind, row] = point.values[len(owner) :]
        value = cost @ point.values + np.vdot(weights, least)
        artificial = np.abs(slack[2] - slack[3])
        if proximity:
            value += proximity.miss(point.duals) @ point.duals
            artificial = np.abs(proximity.miss(point.duals))
        duals = Duals(*np.split(point.duals, [problem.row_count, problem.height]))
        return Solution(
            value=value,
            columns=self.columns,
            weight=self._weight,
            shortfall=slack[0] + least[0],
            artificial=artificial[artificial > _NEGLIGIBLE].sum(),
            cut_slack=np.zeros(0),
            duals=duals,
            model_duals=duals,
            work=work.INTERIOR_SOLVE
            + work.INTERIOR_VARIABLE * len(cost)
            + work.INTERIOR_ROW_CUBED * problem.height**3,
        )

    def _entries(self) -> tuple[Int[np.ndarray, "column entry"], Float[np.ndarray, "column entry"]]:
        """Each column's rows, ascending and padded with the LP's height, and its coefficients."""
        problem = self.problem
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

    def _keep(self, which: Int[np.ndarray, " kept"]) -> None:
        self.columns = self.columns.take(which)
        self._cost = self._cost[which]
        self._weight = self._weight[which]
