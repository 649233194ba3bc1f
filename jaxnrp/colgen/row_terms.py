"""A problem's cover and side rows, as the kernels read them."""

import numpy as np
from jaxtyping import Int

from jaxnrp.master.problem import Problem
from jaxnrp.pricing.dispatch import Dispatcher
from jaxnrp.pricing.kernels.row_terms import RowTerms


def row_terms(
    problem: Problem, dispatcher: Dispatcher, places: Int[np.ndarray, " nurse"], size: int
) -> RowTerms:
    """Padded like the tables, with the problem's nurses at `places` on an axis of `size`."""
    side = problem.side
    cells = len(problem.cells)
    coefficient = np.zeros((size, cells + len(side.row)), np.float32)
    coefficient[places, :cells] = 1
    coefficient[places, cells:] = side.coefficient
    copies = np.zeros(size, np.float32)
    copies[places] = problem.copies

    def joined(*parts: Int[np.ndarray, " _"]) -> Int[np.ndarray, " term"]:
        return dispatcher.in_blocks(np.concatenate(parts).astype(np.int32))

    return RowTerms(
        row=joined(np.arange(cells), cells + side.row),
        day=joined(problem.day, side.day) + dispatcher.padding.spare_days,
        choice=joined(problem.choice, side.choice),
        coefficient=dispatcher.in_blocks(coefficient),
        copies=copies,
    )
