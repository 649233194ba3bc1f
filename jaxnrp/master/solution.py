"""What solving a restricted master problem gives."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from jaxnrp.master.problem import Columns, Problem
from jaxnrp.proof.cut import Cut

TOLERANCE = 1e-6


class Duals(NamedTuple):
    """π for the cover and side rows, μ for the convexity rows, and σ for the cuts."""

    row: Float[np.ndarray, " row"]
    nurse: Float[np.ndarray, " nurse"]
    cut: Float[np.ndarray, " cut"]


class DualBox(NamedTuple):
    """Limits on the duals, which are the costs of each row's artificial variables."""

    low: Float[np.ndarray, " row"]
    high: Float[np.ndarray, " row"]
    cut_high: Float[np.ndarray, " cut"]


class Vertex(NamedTuple):
    """A basic solution, over the variables that can move: slacks, and then the `columns`."""

    columns: Columns  # a cut's surplus stands among them as a schedule of days off
    height: int
    # The values, rows and starts of a compressed sparse column matrix.
    matrix: tuple[Float[np.ndarray, " entry"], Int[np.ndarray, " entry"], Int[np.ndarray, " _"]]
    distance: Float[np.ndarray, " variable"]  # from the nearer bound
    reduced_cost: Float[np.ndarray, " variable"]  # without its sign


@dataclass(frozen=True, kw_only=True)
class Solution:
    """An optimum of the restricted LP. Its value bounds nothing until pricing finds no column."""

    value: float
    columns: Columns
    weight: Float[np.ndarray, " column"]  # λ
    shortfall: Float[np.ndarray, " row"]
    artificial: float  # the sum of the artificial variables
    cuts: list[Cut]
    cut_slack: Float[np.ndarray, " cut"]
    duals: Duals  # for the cuts as `Cut` states them
    model_duals: Duals  # for the cuts as the LP holds them; these are what the box limits
    work: float

    @property
    def is_feasible(self) -> bool:
        return bool(self.artificial < TOLERANCE)

    def heavier_than(self, weight: float) -> Columns:
        return self.columns.take(self.weight > weight)

    def choice_weights(self, problem: Problem) -> Float[np.ndarray, "nurse day choice"]:
        """The share of each nurse's columns that makes each choice."""
        weights = np.zeros((len(problem.nurses), *problem.shape[1:]))
        owner, schedule = self.columns
        days = np.arange(schedule.shape[1])
        np.add.at(weights, (owner[:, None], days, schedule), self.weight[:, None])
        # Then rounding error in a convexity row cannot pass for a fraction.
        return weights / weights.sum(axis=2, keepdims=True)
