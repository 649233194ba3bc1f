"""A master LP solution as the separators see it."""

from dataclasses import dataclass

import numpy as np
from jaxtyping import Bool, Float, Int


@dataclass(frozen=True, kw_only=True)
class Fractional:
    """The columns of positive weight, on the cells that have a cover row.

    `cells` and `nurses` are the indices that a `Cut` uses. A nurse row may stand for several
    identical nurses: its weights then sum to `copies`.
    """

    cells: Int[np.ndarray, " cell"]
    day: Int[np.ndarray, " cell"]
    minimum: Int[np.ndarray, " cell"]
    target: Int[np.ndarray, " cell"]
    shortfall: Float[np.ndarray, " cell"]
    nurses: Int[np.ndarray, " nurse"]
    copies: Int[np.ndarray, " nurse"]
    works: Bool[np.ndarray, "column cell"]
    owner: Int[np.ndarray, " column"]  # position in `nurses`
    weight: Float[np.ndarray, " column"]
