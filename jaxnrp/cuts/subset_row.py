"""Subset-row cuts: multiplier 1/q on each of a few cover rows, by exhaustive enumeration.

A subset is a prefix and one last row. The last row adds 0 or 1 to each column's sum, so the losses
of all subsets with one prefix are a matrix product. For q = 2 its factors are the parities as ±1.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from jaxnrp.cuts.fractional import Fractional
from jaxnrp.cuts.rows import (
    MIN_VIOLATION,
    Rows,
    Stop,
    cover_rows,
    largest_loss,
    most_violated,
    to_cut,
)
from jaxnrp.proof.cut import Cut

# One kernel call evaluates PREFIXES × LAST_ROWS subsets; the host holds about BATCH prefixes.
PREFIXES = 1024
LAST_ROWS = 64
BATCH = 2**18
# Kernels work in float32. Whatever comes this close to violated is checked again in float64.
MARGIN = 1e-4

Subsets = Int[np.ndarray, "subset member"]
Evaluator = Callable[[Subsets, Int[np.ndarray, " last"]], Float[Array, "prefix last"]]

_dot = partial(jnp.dot, precision=jax.lax.Precision.HIGHEST)


def _rounding_loss(
    touched: Int[Array, " column"],
    last: Float[Array, "last column"],
    weight: Float[Array, " column"],
    denominator: int,
) -> Float[Array, " last"]:
    """Σ λ ρ(s) for one prefix and each last row."""
    without = (-touched % denominator).astype(jnp.float32)
    step = jnp.where(without == 0, jnp.float32(denominator - 1), jnp.float32(-1))
    return _dot(without, weight) + _dot(step, (last * weight).T)


@partial(jax.jit, static_argnames="denominator")
def subset_gains(
    touched: Int[Array, "prefix column"],
    last: Float[Array, "last column"],
    demand: Int[Array, "prefix last"],
    weight: Float[Array, " column"],
    *,
    denominator: int,
) -> Float[Array, "prefix last"]:
    """q · violation of each subset, before its rows' own slack and shortfall."""
    with jax.named_scope("subset_rows"):
        loss = jax.vmap(lambda sums: _rounding_loss(sums, last, weight, denominator))(touched)
        return (-demand % denominator).astype(jnp.float32) - loss


def _evaluator(point: Fractional, rows: Rows, denominator: int) -> Evaluator:
    """Bind the columns to the kernel, padded to a power of two so that it rarely recompiles."""
    columns = len(point.weight)
    padding = max(256, 1 << (columns - 1).bit_length()) - columns
    weight = np.pad(point.weight.astype(np.float32), (0, padding))
    works = np.pad(rows.works, ((0, 0), (0, padding)))
    demand = rows.demand.astype(np.int32)

    def evaluate(prefixes: Subsets, last: Int[np.ndarray, " last"]) -> Float[Array, "prefix last"]:
        prefixes = np.resize(prefixes, (PREFIXES, prefixes.shape[1]))
        last = np.resize(last, LAST_ROWS)
        return subset_gains(
            works[prefixes.T].sum(axis=0, dtype=np.int8),
            works[last].astype(np.float32),
            demand[prefixes].sum(axis=1, dtype=np.int32)[:, None] + demand[last],
            weight,
            denominator=denominator,
        )

    return evaluate


@dataclass(frozen=True, kw_only=True)
class _Enumeration:
    """Subsets of rows of distinct cells, in blocks of (prefixes, last rows)."""

    rows: Rows
    size: int
    denominator: int
    skip_integral: bool
    skip_same_day: bool

    def blocks(self) -> Iterator[tuple[Subsets, Int[np.ndarray, " last"]]]:
        for batch in self._prefixes(np.arange(len(self.rows))[:, None]):
            for prefixes, candidates in self._by_remainder(batch):
                for start in range(0, len(prefixes), PREFIXES):
                    chunk = prefixes[start : start + PREFIXES]
                    later = candidates[candidates > chunk[:, -1].min()]
                    for first in range(0, len(later), LAST_ROWS):
                        yield chunk, later[first : first + LAST_ROWS]

    def follows(self, prefixes: Subsets, last: Int[np.ndarray, " last"]) -> np.ndarray:
        end = prefixes[:, -1:]
        return (last > end) & (self.rows.cell[last] != self.rows.cell[end])

    def _prefixes(self, stems: Subsets) -> Iterator[Subsets]:
        stems = stems[self._promising(stems)]
        if stems.shape[1] == self.size - 1:
            yield stems
            return
        step = max(1, BATCH // len(self.rows))
        for start in range(0, len(stems), step):
            chunk = stems[start : start + step]
            # Sorted by their end, the prefixes of a block share nearly all their last rows.
            row, stem = np.nonzero(self.follows(chunk, np.arange(len(self.rows))).T)
            yield from self._prefixes(np.column_stack([chunk[stem], row]))

    def _promising(self, stems: Subsets) -> np.ndarray:
        loss = self.rows.loss(1, self.denominator)[stems].sum(axis=1)
        keep = loss <= largest_loss(self.denominator)
        if self.skip_same_day:
            repeats = (np.diff(np.sort(self.rows.day[stems], axis=1), axis=1) == 0).sum(axis=1)
            keep &= self.size - repeats > self.denominator
        return keep

    def _by_remainder(self, prefixes: Subsets) -> Iterator[tuple[Subsets, np.ndarray]]:
        if not self.skip_integral:
            yield prefixes, np.arange(len(self.rows))
            return
        remainders = self.rows.demand[prefixes].sum(axis=1) % self.denominator
        for remainder in np.unique(remainders):
            fractional = (remainder + self.rows.demand) % self.denominator != 0
            yield prefixes[remainders == remainder], np.flatnonzero(fractional)


def separate_subset_rows(
    point: Fractional,
    *,
    size: int = 3,
    denominator: int = 2,
    skip_integral: bool = True,
    skip_same_day: bool = True,
    skip_twins: bool = True,
    limit: int,
    stop: Stop,
) -> list[Cut]:
    """The most violated cuts with multiplier 1/`denominator` on rows of `size` distinct cells.

    The paper's three rules save work and lose no violation. `skip_integral` drops subsets whose
    right-hand side needs no rounding. `skip_same_day` drops those that span at most `denominator`
    days, which for three rows and halves means two rows on one day. `skip_twins` keeps one row of
    a cell where that suffices.
    """
    rows = cover_rows(point, denominator, skip_twins=skip_twins)
    if len(rows) < size:
        return []
    enumeration = _Enumeration(
        rows=rows,
        size=size,
        denominator=denominator,
        skip_integral=skip_integral,
        skip_same_day=skip_same_day,
    )
    subsets = _best_subsets(enumeration, _evaluator(point, rows, denominator), limit, stop)
    numerators = np.zeros((len(subsets), len(rows)), np.int64)
    np.put_along_axis(numerators, subsets, 1, axis=1)
    cuts = [to_cut(point, rows, denominator, on_rows) for on_rows in numerators]
    return most_violated(point, cuts, limit)


def _best_subsets(
    enumeration: _Enumeration, evaluate: Evaluator, limit: int, stop: Stop
) -> Subsets:
    row_loss = enumeration.rows.loss(1, enumeration.denominator).astype(np.float32)
    threshold = enumeration.denominator * (MIN_VIOLATION - MARGIN)
    subsets, gains = np.zeros((0, enumeration.size), np.int64), np.zeros(0, np.float32)
    for prefixes, last in enumeration.blocks():
        if stop():
            break
        gain = np.asarray(evaluate(prefixes, last))[: len(prefixes), : len(last)]
        if gain.max() < threshold:
            continue
        gain = gain - row_loss[prefixes].sum(axis=1)[:, None] - row_loss[last]
        prefix, row = np.nonzero((gain >= threshold) & enumeration.follows(prefixes, last))
        subsets = np.concatenate([subsets, np.column_stack([prefixes[prefix], last[row]])])
        gains = np.concatenate([gains, gain[prefix, row]])
        best = np.argsort(-gains, kind="stable")[:limit]
        subsets, gains = subsets[best], gains[best]
    return subsets
