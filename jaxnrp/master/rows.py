"""The master's rows as arrays: their limits and weights, and which assignments count in them."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int, Real

NO_SOURCE = -1  # of a side row that the instance lacks


class Rows(NamedTuple):
    """Rows of the form activity + shortfall − excess = target.

    The activity of a cover row is the number of nurses on its cell. It must lie from `minimum`
    to `maximum`, and each unit of shortfall or excess costs its weight.
    """

    minimum: Int[np.ndarray, " row"]
    target: Int[np.ndarray, " row"]
    maximum: Int[np.ndarray, " row"]
    under_weight: Int[np.ndarray, " row"]
    over_weight: Int[np.ndarray, " row"]

    def take(self, which: Bool[np.ndarray, " row"] | slice) -> "Rows":
        return Rows(*(field[which] for field in self))

    def is_broken(self, activity: Int[np.ndarray, "*batch #row"]) -> Bool[np.ndarray, "*batch row"]:
        return (activity < self.minimum) | (activity > self.maximum)

    def cost(self, activity: Int[np.ndarray, "*batch #row"]) -> Int[np.ndarray, "*batch row"]:
        short = self.target - activity
        return np.where(short > 0, self.under_weight, -self.over_weight) * short

    def marginal_worth(
        self, activity: Int[np.ndarray, "*batch #row"], hard: Real[np.ndarray, " row"] | float
    ) -> Float[np.ndarray, "*batch row"]:
        """What one more unit of activity saves, if a unit beyond a hard limit costs `hard`.

        With minimum 1, target 2 and maximum 3, the first to fourth nurses on a cell are worth
        hard, under_weight, −over_weight and −hard.
        """
        worth = (self.cost(activity) - self.cost(activity + 1)).astype(float)
        worth = np.where(activity >= self.maximum, -hard, worth)
        return np.where(activity < self.minimum, hard, worth)


class SideTerms(NamedTuple):
    """The left-hand sides of the side rows, which are all rows but those of cover.

    A term adds `coefficient` to its `row` if its `nurse` makes `choice` on `day`.
    """

    source: Int[np.ndarray, " side_row"]  # position in `Instance.side_rows`
    nurse: Int[np.ndarray, " term"]  # position in the problem, ascending
    row: Int[np.ndarray, " term"]  # among the side rows
    day: Int[np.ndarray, " term"]
    choice: Int[np.ndarray, " term"]
    coefficient: Int[np.ndarray, " term"]

    @staticmethod
    def of(source: Int[np.ndarray, " side_row"], terms: Int[np.ndarray, "5 term"]) -> "SideTerms":
        """From the other fields, in any order. Terms for the same place add up."""
        terms = terms[:, np.lexsort(terms[3::-1])]
        firsts = np.flatnonzero(np.diff(terms[:4], prepend=-1).any(axis=0))
        summed = np.vstack([terms[:4, firsts], np.add.reduceat(terms[4], firsts)])
        return SideTerms(source, *summed[:, summed[4] != 0].astype(np.int32))

    @property
    def terms(self) -> Int[np.ndarray, "5 term"]:
        return np.stack(self[1:])

    @property
    def row_count(self) -> int:
        return len(self.source)

    def activity(
        self, owner: Int[np.ndarray, " column"], schedule: Int[np.ndarray, "column day"]
    ) -> Int[np.ndarray, "column side_row"]:
        sums = np.zeros((len(owner), self.row_count), np.int32)
        for nurse in np.unique(owner).tolist() if len(self.row) else ():
            own = slice(*np.searchsorted(self.nurse, [nurse, nurse + 1]))
            columns = np.flatnonzero(owner == nurse)
            column, term = np.nonzero(schedule[columns][:, self.day[own]] == self.choice[own])
            place = columns[column] * self.row_count + self.row[own][term]
            np.add.at(sums.ravel(), place, self.coefficient[own][term])
        return sums

    def rewards(
        self, duals: Real[np.ndarray, " side_row"], shape: tuple[int, int, int]
    ) -> Real[np.ndarray, "nurse day choice"]:
        """What each assignment earns from the rows' duals."""
        grid = np.zeros(shape, duals.dtype)
        place = np.ravel_multi_index((self.nurse, self.day, self.choice), shape)
        np.add.at(grid.ravel(), place, self.coefficient * duals[self.row])
        return grid


class CutRows(NamedTuple):
    """Cuts over one problem's cover and nurse rows."""

    numerator: Int[np.ndarray, "cut cell"]
    on_target: Bool[np.ndarray, "cut cell"]  # whether the cell's shortfall is in the cut
    nurse_numerator: Int[np.ndarray, "cut nurse"]
    denominator: Int[np.ndarray, " cut"]
    right_side: Int[np.ndarray, " cut"]

    def take(self, which: Bool[np.ndarray, " cut"]) -> "CutRows":
        return CutRows(*(field[which] for field in self))

    def coefficients(
        self, works: Bool[np.ndarray, "column cell"], owner: Int[np.ndarray, " column"]
    ) -> Float[np.ndarray, "column cut"]:
        # Small whole numbers are exact in floating point, where the product is much faster.
        touched = works.astype(np.float32) @ self.numerator.T.astype(np.float32)
        return np.ceil((touched + self.nurse_numerator.T[owner]) / self.denominator)
