"""A primal-dual interior point method for LPs with up to some thousand rows and 0/±1 columns."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int
from scipy import sparse
from scipy.linalg import blas, lapack

_MAX_STEPS = 40
_TO_BOUNDARY = 0.99
_MAX_PAIRS = 10_000_000

# From the columns' weights d to the lower triangle of A·diag(d)·Aᵀ, row after row.
Normal = Callable[[Float[np.ndarray, " column"]], Float[np.ndarray, " entry"]]


class Point(NamedTuple):
    values: Float[np.ndarray, " variable"]
    duals: Float[np.ndarray, " row"]


class Matrix:
    """Columns of ones at `rows` (sorted, padded with `height`), then signed unit columns."""

    def __init__(
        self,
        rows: Int[np.ndarray, "column entry"],
        unit_rows: Int[np.ndarray, " unit"],
        unit_signs: Float[np.ndarray, " unit"],
        height: int,
    ) -> None:
        used, self.height, self._unit_rows = rows < height, height, unit_rows
        lengths = used.sum(axis=1)
        starts = np.cumsum(np.concatenate([[0], lengths, np.ones(len(unit_rows), int)]))
        entries = np.concatenate([np.ones(lengths.sum()), unit_signs])
        shape = (height, len(starts) - 1)
        self.columns = sparse.csc_array(
            (entries, np.concatenate([rows[used], unit_rows]), starts), shape
        )
        self.transposed = self.columns.T
        if (lengths * (lengths + 1) // 2).sum() <= _MAX_PAIRS:
            self._normal = _by_pairs(rows, height)
        else:
            self._normal = _by_dense_product(self.columns[:, : len(rows)].toarray(order="F"))

    def factor(
        self, weights: Float[np.ndarray, " variable"]
    ) -> Float[np.ndarray, "row row"] | None:
        """The Cholesky factor of A·diag(weights)·Aᵀ, or None if rounding has spoilt it."""
        count, height = len(weights) - len(self._unit_rows), self.height
        normal = self._normal(weights[:count])
        diagonal = normal[:: height + 1]
        diagonal += np.bincount(self._unit_rows, weights[count:], height) + 1e-11 * diagonal
        factor, failed = lapack.dpotrf(normal.reshape(height, height).T, clean=0, overwrite_a=1)
        return None if failed else factor


def _by_pairs(rows: Int[np.ndarray, "column entry"], height: int) -> Normal:
    """Lists each column's pairs of rows, so that one sparse product adds them all up."""
    later, earlier = np.tril_indices(rows.shape[1])
    used = (rows < height)[:, later]
    pairs = (rows[:, later] * height + rows[:, earlier])[used]
    starts = np.concatenate([[0], np.cumsum(used.sum(axis=1))]).astype(np.int32)
    shape = (height * height, len(rows))
    # By rows, the product reads a short vector at random instead of writing a long one.
    matrix = sparse.csc_array((np.ones(len(pairs), bool), pairs, starts), shape).tocsr()
    matrix.data = np.ones(len(pairs))
    return lambda weights: matrix @ weights


def _by_dense_product(matrix: Float[np.ndarray, "row column"]) -> Normal:
    """For long horizons, whose pairs would fill the memory."""
    return lambda weights: blas.dsyrk(1.0, matrix * np.sqrt(weights)).T.ravel()


def minimise(
    cost: Float[np.ndarray, " variable"],
    matrix: Matrix,
    sides: Float[np.ndarray, " row"],
    upper: Float[np.ndarray, " variable"],
    start: Float[np.ndarray, " variable"],
    gap: float,
) -> Point:
    """Mehrotra's method for min cost·x, Ax = sides, 0 <= x <= upper, to an absolute `gap`.

    The answer lies near the centre of the optimal face. It is the last iterate, come what may.
    """
    # Row 0 concerns the lower bounds and row 1 the upper: distance to each, and its multiplier.
    distance, duals = np.stack([start, upper - start]), np.zeros(matrix.height)
    multiplier = (np.abs(cost).mean() + gap) * start.mean() / distance
    sign = np.array([[1.0], [-1.0]])
    for _ in range(_MAX_STEPS):
        primal_residual = sides - matrix.columns @ distance[0]
        reduced = cost - matrix.transposed @ duals
        products = distance * multiplier
        if products.sum() < gap and np.abs(primal_residual).max() < 1e-4:
            break
        ratio = multiplier / distance
        weights = 1 / ratio.sum(axis=0)
        if (factor := matrix.factor(weights)) is None:
            break
        aim = np.zeros_like(distance)
        for is_corrector in (False, True):
            pull = (aim[0] - aim[1] - reduced) * weights
            dual_move = lapack.dpotrs(factor, primal_residual - matrix.columns @ pull)[0]
            move = sign * (pull + weights * (matrix.transposed @ dual_move))
            multiplier_move = aim - multiplier - ratio * move
            primal_length = 1 / max(-(move / distance).min() / _TO_BOUNDARY, 1)
            dual_length = 1 / max(-(multiplier_move / multiplier).min() / _TO_BOUNDARY, 1)
            next_distance = distance + primal_length * move
            next_multiplier = multiplier + dual_length * multiplier_move
            if not is_corrector:
                centring = (np.vdot(next_distance, next_multiplier) / products.sum()) ** 3
                aim = (centring * products.mean() - move * multiplier_move) / distance
        distance, multiplier, duals = (
            next_distance,
            next_multiplier,
            duals + dual_length * dual_move,
        )
    return Point(distance[0], duals)
