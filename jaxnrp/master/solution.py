"""What solving a restricted master gives."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from jaxnrp.master.problem import Columns

TOLERANCE = 1e-6


class Duals(NamedTuple):
    cover: Float[np.ndarray, " cell"]
    nurse: Float[np.ndarray, " nurse"]
    cut: Float[np.ndarray, " cut"]


@dataclass(frozen=True)
class Solution:
    """`duals` are those of the cuts as `Cut` states them; `row_duals` are the model's own."""

    value: float
    columns: Columns
    weight: Float[np.ndarray, " column"]
    shortfall: Float[np.ndarray, " cell"]
    artificial: float
    cut_slack: Float[np.ndarray, " cut"]
    duals: Duals
    row_duals: Duals
    work: float  # see `ColumnGeneration.work`

    @property
    def is_feasible(self) -> bool:
        return self.artificial < TOLERANCE
