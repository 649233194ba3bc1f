"""A problem's cover and side rows, as the kernels read them."""

import numpy as np
from jaxtyping import Int

from jaxnrp.master.problem import Problem
from jaxnrp.pricing.compile.padding import lengthened
from jaxnrp.pricing.dispatch import Dispatcher
from jaxnrp.pricing.kernels.row_terms import RowTerms

_ROOMY = 2**14  # terms; up to so many, their number does not decide the kernel's shape


def row_terms(
    problem: Problem, dispatcher: Dispatcher, places: Int[np.ndarray, " nurse"], size: int
) -> RowTerms:
    """Padded like the tables, with the problem's nurses at `places` on an axis of `size`."""
    side = problem.side
    cells = len(problem.cells)
    owner, row = np.divmod(np.arange(len(places) * cells), max(cells, 1))
    of_cover = [owner, row, problem.day[row], problem.choice[row], np.ones_like(row)]
    terms = np.hstack([of_cover, side._replace(row=cells + side.row).terms]).astype(np.int32)
    terms[0] = places[terms[0]]
    nurse, row, day, choice, coefficient = terms[:, np.argsort(terms[0], kind="stable")]
    cell = (day + dispatcher.padding.spare_days) * problem.shape[2] + choice

    counts = np.bincount(nurse, minlength=size)
    window = dispatcher.in_blocks(np.zeros(counts.max(), np.int32))
    needed = len(nurse) + len(window)
    length = 1 << (max(needed, min(size * len(window), _ROOMY)) - 1).bit_length()
    copies = np.zeros(size, np.float32)
    copies[places] = problem.copies
    return RowTerms(
        nurse=lengthened(nurse, 0, length),
        row=lengthened(row, 0, length),
        cell=lengthened(cell, 0, length),
        coefficient=lengthened(coefficient.astype(np.float32), 0, length),
        first=(counts.cumsum() - counts).astype(np.int32),
        copies=copies,
        window=window,
    )
