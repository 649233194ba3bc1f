"""Mobilities against the quadratic program that defines them, on rows built apart from HiGHS's."""

import numpy as np
import pytest
from scipy import linalg

from jaxnrp.colgen.interface import Outcome
from jaxnrp.cuts.families import Separation, fractional
from jaxnrp.master.problem import Columns
from jaxnrp.master.solution import Vertex
from jaxnrp.tree.branching import candidates
from jaxnrp.tree.mobility import mobilities
from tests.tree.roots import converged_roots


def stated_rows(master, vertex):
    """The LP as docs/method.md states it, over the vertex's variables."""
    problem, cuts, columns = master.problem, master.cut_rows, vertex.columns
    rows, is_cut = np.eye(vertex.height), columns.owner < 0
    shortfall = rows[:, : problem.row_count].copy()
    shortfall[problem.height :, : len(problem.cells)] = cuts.on_target
    slacks = np.hstack([shortfall, -rows[:, : problem.row_count]])
    ranges = problem.slack_ranges(master.restriction)
    convexity = columns.owner[:, None] == np.arange(len(problem.nurses))
    in_cuts = cuts.coefficients(problem.works(columns.schedule), columns.owner)
    others = np.hstack([problem.coefficients(columns), convexity, in_cuts]).T.astype(float)
    others[:, is_cut] = -rows[:, problem.height :]
    return np.hstack([slacks[:, (ranges[:, 0] < ranges[:, 1]).ravel()], others])


@pytest.mark.usefixtures("roomy_tables")
def test_a_mobility_is_that_of_the_cheapest_move_within_the_rows():
    checked = with_cuts = 0
    for run, board, root, result in converged_roots(range(80), "src"):
        master, problem = root.generation.master, board.problem
        separation = Separation(run.context.separation, root.rng, run.clock, run.meter)
        if cuts := separation.cuts(fractional(problem, result.lp))[:1]:
            master.add_cuts(cuts)
            result = root.generation.run(result.restriction)
        found = result.outcome is Outcome.CONVERGED and candidates(
            problem, result.lp, len(run.instance.skills)
        )
        if not found:
            continue
        vertex = master.vertex()
        sums = np.array([branching.counts(problem, vertex.columns) for branching, _ in found])
        padded = np.pad(sums, ((0, 0), (len(vertex.distance) - sums.shape[1], 0)))
        fractions = [candidate.fraction for candidate in found]
        assert padded @ vertex.distance % 1 == pytest.approx(fractions, abs=1e-5)
        assert vertex.distance @ vertex.reduced_cost == pytest.approx(0, abs=1e-4)

        root_weights = np.sqrt((vertex.distance + 0.1) / (vertex.reduced_cost + 0.2))
        moves = linalg.null_space(stated_rows(master, vertex) * root_weights)
        expected = (((padded * root_weights) @ moves) ** 2).sum(axis=1)
        assert mobilities(vertex, sums, 0.1, 0.2) == pytest.approx(expected, abs=1e-5)
        checked += 1
        with_cuts += bool(master.cuts)
    assert checked >= 5
    assert with_cuts >= 1


def test_a_sum_that_only_a_dear_column_can_shift_is_the_less_mobile():
    """Two nurses, each half on two columns. A row holds each there, but for a third column."""
    matrix = np.array(
        [[1, 1, 1, 0, 0, 0], [0, 0, 0, 1, 1, 1], [1, -1, -3, 0, 0, 0], [0, 0, 0, 1, -1, -3.0]]
    )
    column, row = np.nonzero(matrix.T)
    vertex = Vertex(
        columns=Columns.none(1),
        height=4,
        matrix=(matrix[row, column], row, np.searchsorted(column, np.arange(7))),
        distance=np.array([0.5, 0.5, 0, 0.5, 0.5, 0]),
        reduced_cost=np.array([0, 0, 9.0, 0, 0, 0]),
    )
    held, free = mobilities(vertex, np.eye(6, dtype=bool)[[0, 3]], 0.01, 0.01)
    assert 100 * held < free
