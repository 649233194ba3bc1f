"""One group's solved master, and its file for another solver."""

import tempfile
from collections.abc import Sequence
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np
from jaxtyping import Float

from jaxnrp.formats.output import write_atomic
from jaxnrp.formats.reading.text import FilePath
from jaxnrp.master.problem import Columns, Problem, Restriction
from jaxnrp.master.solution import Solution
from jaxnrp.model.errors import InputError

if TYPE_CHECKING:
    from jaxnrp.master.lp import SimplexMaster


class GroupLP(NamedTuple):
    """A restricted master, and an optimum of it that uses no artificial variable."""

    problem: Problem
    restriction: Restriction
    columns: Columns
    costs: Float[np.ndarray, " column"]
    solution: Solution

    @classmethod
    def of(cls, master: "SimplexMaster", solution: Solution) -> Self:
        return cls(master.problem, master.restriction, master.columns, master.costs, solution)


def write_lp(
    path: FilePath, groups: Sequence[GroupLP], shape: tuple[int, int, int], unstaffed_cost: int
) -> None:
    """With the cuts as `Cut` states them, and no stabilising terms. The cells have this `shape`."""
    from jaxnrp.master.highs import checked, new_model

    if (suffix := Path(path).suffix.lower()) not in (".mps", ".lp"):
        raise InputError("an LP is written as .mps or .lp", path)
    model = new_model()

    def add_row(name: str, lower: float, upper: float) -> None:
        checked(model.addRow(lower, upper, 0, [], []))
        checked(model.passRowName(model.getNumRow() - 1, name))

    def add_column(name: str, cost: float, limits: Sequence[float], entries: np.ndarray) -> None:
        """`entries` are for the rows that were added last."""
        at = np.flatnonzero(entries)
        rows = model.getNumRow() - len(entries) + at
        checked(model.addCol(cost, *limits, len(at), rows, entries[at]))
        checked(model.passColName(model.getNumCol() - 1, name))

    sides, cuts, schedules = count(), count(), count()
    for problem, restriction, columns, costs, solution in groups:
        cut_rows = problem.cut_rows(solution.cuts)
        names = ["cover_{}_{}_{}".format(*np.unravel_index(cell, shape)) for cell in problem.cells]
        names += [f"side_{next(sides)}" for _ in range(problem.row_count - len(names))]
        for name, target in zip(names, problem.rows.target, strict=True):
            add_row(name, target, target)
        for nurse, copies in zip(problem.nurses, problem.copies, strict=True):
            add_row(f"nurse_{nurse}", copies, copies)
        for right_side in cut_rows.right_side:
            add_row(f"cut_{next(cuts)}", right_side, np.inf)

        convexity = columns.owner[:, None] == np.arange(len(problem.nurses))
        in_cuts = cut_rows.coefficients(problem.works(columns.schedule), columns.owner)
        matrix = np.hstack([problem.coefficients(columns), convexity, in_cuts])
        for cost, entries in zip(costs, matrix, strict=True):
            add_column(f"schedule_{next(schedules)}", cost, (0, np.inf), entries)
        shortfall, excess = problem.slack_ranges(restriction)
        for row, name in enumerate(names):
            unit = np.eye(1, matrix.shape[1], row)[0]
            add_column(f"excess_{name}", problem.rows.over_weight[row], excess[:, row], -unit)
            if row < len(problem.cells):
                unit[problem.height :] = cut_rows.on_target[:, row]
            add_column(f"short_{name}", problem.rows.under_weight[row], shortfall[:, row], unit)
    if unstaffed_cost:  # solvers disagree on how a file states a constant
        add_column("unstaffed", unstaffed_cost, (1, 1), np.zeros(0))
    with tempfile.TemporaryDirectory() as folder:
        draft = Path(folder, f"master{suffix}")
        checked(model.writeModel(str(draft)))
        write_atomic(path, draft.read_bytes())
