"""The restricted master LP, on one warm HiGHS simplex model.

Its rows are the problem's, then the convexity rows, then the cuts. All but the convexity rows
have artificial variables, whose costs hold the duals inside a box. They stabilise column
generation and keep the LP feasible; a solution that uses one is not a solution of the master.

A cut enters less a multiple of the equality rows that it was made from. That leaves the same
polytope, but most coefficients become 0 and the cover duals barely move when a cut is added.
"""

import copy
from typing import Self

import numpy as np
from jaxtyping import Bool, Float, Int, Real

from jaxnrp.master.highs import (
    checked,
    column_entries,
    copy_of,
    new_model,
    row_surpluses,
    run_to_optimality,
)
from jaxnrp.master.problem import Columns, Problem, Restriction
from jaxnrp.master.rows import CutRows
from jaxnrp.master.solution import TOLERANCE, DualBox, Duals, Solution, Vertex
from jaxnrp.proof.cut import Cut
from jaxnrp.runtime import work
from jaxnrp.runtime.clock import Clock
from jaxnrp.runtime.meter import Meter

_CUT = -1  # the owner of a cut's artificial variable
_ZERO = 1e-9
_DENSE_ENTRIES = 2**22  # of the columns that are added at once


class SimplexMaster:
    """The master LP over the columns generated so far. It stays warm along cuts and the tree."""

    def __init__(self, problem: Problem, meter: Meter, clock: Clock) -> None:
        self.problem = problem
        self.cuts: list[Cut] = []
        self.cut_rows = problem.cut_rows([])
        self.restriction = problem.unrestricted
        self._meter = meter
        self._clock = clock
        self._pivots = 0  # since the last solution
        # The first variables are fixed: each row's shortfall and excess, then its two artificials.
        self._slacks = 2 * problem.row_count
        self._fixed = 4 * problem.row_count
        # The others come and go: schedules, and an artificial for each cut.
        self._variables = Columns.none(problem.shape[1])
        self._cost = np.zeros(0)
        self._idle = np.zeros(0, np.int64)  # solves since the variable had weight
        self._allowed = np.zeros(0, bool)
        self._reduced_cost = np.zeros(0)
        self._known: set[tuple[int, bytes]] = set()
        self._cost_factor = 1.0

        self._model = new_model()
        sides = np.concatenate([problem.rows.target, problem.copies]).astype(float)
        checked(self._model.addRows(len(sides), sides, sides, *_sparse(np.zeros((len(sides), 0)))))
        rows = np.tile(np.arange(problem.row_count), 4)
        signs = np.repeat([1.0, -1, 1, -1], problem.row_count)
        entries = self._fixed, np.arange(self._fixed), rows, signs
        zeros = np.zeros(self._fixed)
        checked(self._model.addCols(self._fixed, zeros, zeros, zeros + np.inf, *entries))
        self.use_costs(True)
        self.restrict(self.restriction)

    def copy(self) -> Self:
        """With the same basis."""
        other = copy.copy(self)
        other._model = copy_of(self._model)
        other._known = set(self._known)
        return other

    @property
    def columns(self) -> Columns:
        """Those that the restriction allows."""
        return self._variables.take(self._allowed & (self._variables.owner >= 0))

    @property
    def costs(self) -> Float[np.ndarray, " column"]:
        """Of `columns`."""
        return self._cost[self._allowed & (self._variables.owner >= 0)]

    @property
    def size(self) -> int:
        """The number of columns held, allowed or not."""
        return len(self._known)

    def use_costs(self, on: bool) -> None:
        """Without costs, the LP only seeks to be rid of its artificials."""
        self._cost_factor = float(on)
        rows = self.problem.rows
        schedules = np.flatnonzero(self._variables.owner >= 0)
        cost = np.concatenate([rows.under_weight, rows.over_weight, self._cost[schedules]])
        indices = np.concatenate([np.arange(self._slacks), self._fixed + schedules])
        checked(self._model.changeColsCost(len(indices), indices, cost * self._cost_factor))

    def restrict(self, restriction: Restriction) -> None:
        self.restriction = restriction
        allowed = self.problem.allows(restriction, self._variables) | (self._variables.owner < 0)
        changed = np.flatnonzero(allowed != self._allowed)
        self._allowed = allowed
        ranges = self.problem.slack_ranges(restriction)
        indices = np.concatenate([np.arange(self._slacks), self._fixed + changed])
        lower = np.concatenate([*ranges[:, 0], np.zeros(len(changed))])
        upper = np.concatenate([*ranges[:, 1], np.where(allowed[changed], np.inf, 0)])
        checked(self._model.changeColsBounds(len(indices), indices, lower, upper))

    def add_columns(self, columns: Columns, cost: Int[np.ndarray, " column"]) -> int:
        """Add the columns that are allowed and new, and return their number."""
        problem = self.problem
        columns = Columns(columns.owner, columns.schedule.astype(np.int16))
        is_new = problem.allows(self.restriction, columns)
        for index, key in enumerate(columns.keys()):
            if is_new[index]:
                is_new[index] = key not in self._known
                self._known.add(key)
        new = np.flatnonzero(is_new)
        for batch in np.array_split(new, 1 + len(new) * problem.height // _DENSE_ENTRIES):
            some = columns.take(batch)
            convexity = some.owner[:, None] == np.arange(len(problem.nurses))
            in_cuts = self._cut_entries(self.cuts, self.cut_rows, some)
            matrix = np.hstack([problem.coefficients(some), convexity, in_cuts])
            self._append(some, cost[batch], matrix)
        return len(new)

    def add_cuts(self, cuts: list[Cut]) -> None:
        problem = self.problem
        rows = problem.cut_rows(cuts)
        cell_share, nurse_share = _shares(cuts, rows)
        fixed = np.zeros((len(cuts), 4, problem.row_count))
        fixed[:, 0, : len(problem.cells)] = rows.on_target - cell_share
        fixed[:, 1, : len(problem.cells)] = cell_share
        others = self._cut_entries(cuts, rows, self._variables).T * (self._variables.owner >= 0)
        matrix = np.hstack([fixed.reshape(len(cuts), self._fixed), others])
        lower = rows.right_side - cell_share @ problem.cover.target - nurse_share @ problem.copies
        first_row = self._model.getNumRow()
        checked(self._model.addRows(len(cuts), lower, lower + np.inf, *_sparse(matrix)))
        self.cuts = self.cuts + cuts
        self.cut_rows = CutRows(*map(np.concatenate, zip(self.cut_rows, rows, strict=True)))

        blank = Columns(np.full(len(cuts), _CUT), np.zeros((len(cuts), problem.shape[1]), np.int16))
        artificials = np.eye(len(cuts), first_row + len(cuts), first_row)
        self._append(blank, np.zeros(len(cuts)), artificials)

    def remove_cuts(self, which: Bool[np.ndarray, " cut"] | None = None) -> None:
        """Those marked, or all."""
        which = np.ones(len(self.cuts), bool) if which is None else which
        rows = self.problem.height + np.flatnonzero(which)
        checked(self._model.deleteRows(len(rows), rows))
        self._delete(np.flatnonzero(self._variables.owner == _CUT)[which])
        self.cuts = [cut for cut, gone in zip(self.cuts, which, strict=True) if not gone]
        self.cut_rows = self.cut_rows.take(~which)

    def remove_columns(self, keep: int) -> None:
        """The banned, long idle and dear ones go first. Basic ones stay, to keep the basis."""
        if self.size <= keep or not self._model.getBasis().valid:
            return
        status, basic = self._model.getBasicVariables()
        checked(status)
        removable = self._variables.owner >= 0
        removable[basic[basic >= self._fixed] - self._fixed] = False
        removable &= self._idle > 0
        uselessness = np.where(self._allowed, (self._reduced_cost + TOLERANCE) * self._idle, np.inf)
        order = np.flatnonzero(removable)[np.argsort(-uselessness[removable], kind="stable")]
        gone = np.sort(order[: max(self.size - keep, 0)])
        self._known.difference_update(self._variables.take(gone).keys())
        self._delete(gone)

    def solve(self, box: DualBox) -> Solution:
        """An optimum with the duals in `box`."""
        with self._meter.timing("master"):
            self._set_box(box)
            pivots = run_to_optimality(self._model, self._clock)
            self._pivots += pivots
            self._meter.count("pivots", pivots)
            self._meter.count("LP solves")
            return self._solution()

    def vertex(self) -> Vertex:
        """The optimum over the present columns."""
        with self._meter.timing("master"):
            self._pivots += run_to_optimality(self._model, self._clock)
        found = self._model.getSolution()
        distance = np.array(found.col_value)
        reduced_cost = np.array(found.col_dual)
        least, most = np.hstack(list(self.problem.slack_ranges(self.restriction)))
        slack = distance[: self._slacks]
        distance[: self._slacks] = np.minimum(slack - least, most - slack)
        # A cut's artificial stands in for its surplus, whose entry differs only in sign.
        of_cuts = self._fixed + np.flatnonzero(self._variables.owner == _CUT)
        distance[of_cuts] = row_surpluses(self._model)[self.problem.height :]
        reduced_cost[of_cuts] = found.row_dual[self.problem.height :]

        movable = np.concatenate(
            [np.flatnonzero(least < most), self._fixed + np.flatnonzero(self._allowed)]
        )
        return Vertex(
            columns=self._variables.take(self._allowed),
            height=len(found.row_dual),
            matrix=column_entries(self._model, movable),
            distance=distance[movable].clip(0),
            reduced_cost=np.abs(reduced_cost[movable]),
        )

    def _set_box(self, box: DualBox) -> None:
        of_cuts = self._fixed + np.flatnonzero(self._variables.owner == _CUT)
        indices = np.concatenate([np.arange(self._slacks, self._fixed), of_cuts])
        cost = np.concatenate([box.high, -box.low, box.cut_high])
        checked(self._model.changeColsCost(len(indices), indices, cost))

    def _solution(self) -> Solution:
        problem = self.problem
        found = self._model.getSolution()
        values = np.array(found.col_value)
        weight = values[self._fixed :]
        self._reduced_cost = np.abs(found.col_dual[self._fixed :])
        self._idle = np.where(weight > TOLERANCE, 0, self._idle + 1)
        spent = work.SIMPLEX_SOLVE + self._pivots * work.PIVOT_ROW * len(found.row_dual)
        self._pivots = 0

        row, nurse, cut = np.split(found.row_dual, [problem.row_count, problem.height])
        cut = np.where(cut > _ZERO, cut, 0)
        cell_share, nurse_share = _shares(self.cuts, self.cut_rows)
        taken_off = np.pad(cut @ cell_share, (0, problem.side.row_count))

        owner = self._variables.owner
        used = (weight > _ZERO) & (owner >= 0)
        columns = self._variables.take(used)
        shortfall = values[: problem.row_count]
        in_cuts = self.cut_rows.coefficients(problem.works(columns.schedule), columns.owner)
        left_side = (
            weight[used] @ in_cuts + self.cut_rows.on_target @ shortfall[: len(problem.cells)]
        )
        return Solution(
            value=self._model.getObjectiveValue(),
            columns=columns,
            weight=weight[used],
            shortfall=shortfall,
            artificial=values[self._slacks : self._fixed].sum() + weight[owner == _CUT].sum(),
            cuts=self.cuts,
            cut_slack=left_side - self.cut_rows.right_side,
            duals=Duals(row=row - taken_off, nurse=nurse - cut @ nurse_share, cut=cut),
            model_duals=Duals(row=row, nurse=nurse, cut=cut),
            work=spent,
        )

    def _cut_entries(
        self, cuts: list[Cut], rows: CutRows, columns: Columns
    ) -> Float[np.ndarray, "column cut"]:
        works = self.problem.works(columns.schedule)
        cell_share, nurse_share = _shares(cuts, rows)
        taken_off = works @ cell_share.T + nurse_share.T[columns.owner]
        return rows.coefficients(works, columns.owner) - taken_off

    def _append(
        self, new: Columns, cost: Real[np.ndarray, " new"], matrix: Float[np.ndarray, "new row"]
    ) -> None:
        # No upper bound: a schedule held at 1 could keep a negative reduced cost for ever.
        zeros = np.zeros(len(cost))
        objective = cost * self._cost_factor
        checked(self._model.addCols(len(cost), objective, zeros, zeros + np.inf, *_sparse(matrix)))
        self._variables = Columns.join([self._variables, new])
        self._cost = np.concatenate([self._cost, cost])
        self._idle = np.concatenate([self._idle, zeros.astype(np.int64)])
        self._allowed = np.concatenate([self._allowed, zeros == 0])
        self._reduced_cost = np.concatenate([self._reduced_cost, zeros])

    def _delete(self, indices: Int[np.ndarray, " gone"]) -> None:
        checked(self._model.deleteCols(len(indices), self._fixed + indices))
        kept = np.delete(np.arange(len(self._cost)), indices)
        self._variables = self._variables.take(kept)
        self._cost = self._cost[kept]
        self._idle = self._idle[kept]
        self._allowed = self._allowed[kept]
        self._reduced_cost = self._reduced_cost[kept]


def _shares(
    cuts: list[Cut], rows: CutRows
) -> tuple[Float[np.ndarray, "cut cell"], Float[np.ndarray, "cut nurse"]]:
    """The multiples of the cover and convexity rows that are taken off each cut."""
    is_sparse = np.array([cut.is_sparse and not cut.nurses for cut in cuts], bool)[:, None]
    denominator = rows.denominator[:, None]
    share = rows.numerator / denominator
    return np.where(is_sparse, np.ceil(share), share), rows.nurse_numerator / denominator


def _sparse(
    matrix: Float[np.ndarray, "major minor"],
) -> tuple[int, np.ndarray, np.ndarray, np.ndarray]:
    """The number of entries, then starts, indices and values, as HiGHS takes them."""
    major, minor = np.nonzero(np.abs(matrix) > _ZERO)
    starts = np.searchsorted(major, np.arange(len(matrix)))
    return len(minor), starts, minor, matrix[major, minor].astype(float)
