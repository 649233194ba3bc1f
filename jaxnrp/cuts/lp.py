"""`jaxnrp.LP`: a solved master in the ward's own terms."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from jaxtyping import Float, Int
from numpy.typing import ArrayLike

from jaxnrp.cuts.group_lp import GroupLP, write_lp
from jaxnrp.formats.reading.text import FilePath
from jaxnrp.model.errors import InputError
from jaxnrp.model.instance import Instance
from jaxnrp.pricing.given_cuts import checked_cut
from jaxnrp.proof.cut import Cut, Multipliers

_CUTS_AT_ONCE = 256


@dataclass(frozen=True, eq=False, repr=False)
class LP:
    """The restricted master of one or more independent groups of nurses, at its optimum.

    It is read-only, and stays as it is while the solver goes on. One nurse may stand for several
    identical ones, and her `weights` then sum to their number. `duals`, `side_duals`, `cuts` and
    `cut_duals` are as `Pricer.price` takes them, with 0 for a row that the LP lacks.
    """

    _instance: Instance
    _groups: tuple[GroupLP, ...]
    _unstaffed_cost: int = 0

    @property
    def value(self) -> float:
        return self._unstaffed_cost + sum(group.solution.value for group in self._groups)

    @cached_property
    def schedules(self) -> Int[np.ndarray, "column day"]:
        """As in `Priced`."""
        return _joined(group.columns.schedule.astype(np.int32) for group in self._groups)

    @cached_property
    def nurses(self) -> Int[np.ndarray, " column"]:
        return _joined(group.problem.nurses[group.columns.owner] for group in self._groups)

    @cached_property
    def weights(self) -> Float[np.ndarray, " column"]:
        def of(group: GroupLP) -> Float[np.ndarray, " own"]:
            used = dict(zip(group.solution.columns.keys(), group.solution.weight, strict=True))
            return np.array([used.get(key, 0.0) for key in group.columns.keys()])  # noqa: SIM118

        return _joined(map(of, self._groups))

    @cached_property
    def duals(self) -> Float[np.ndarray, "day shift skill"]:
        by_cell = self._by_cell(group.solution.duals.row for group in self._groups)
        return _joined([by_cell.reshape(duals_shape(self._instance))])

    @cached_property
    def side_duals(self) -> Float[np.ndarray, " side_row"]:
        duals = np.zeros(len(self._instance.side_rows))
        for group in self._groups:
            problem = group.problem
            own = group.solution.duals.row[len(problem.cells) :]
            stated = problem.side.row_count - len(problem.tallies)
            np.add.at(duals, problem.side.source[:stated], own[:stated])
        return _joined([duals])

    @cached_property
    def cuts(self) -> tuple[Cut, ...]:
        return tuple(g.problem.for_each_copy(cut) for g in self._groups for cut in g.solution.cuts)

    @cached_property
    def cut_duals(self) -> Float[np.ndarray, " cut"]:
        return _joined(group.solution.duals.cut for group in self._groups)

    def violations(self, cuts: Iterable[Cut]) -> Float[np.ndarray, " cut"]:
        """Each cut's right side less its left side: positive if it removes this optimum."""
        groups = self._groups
        minimum = self._by_cell(group.problem.rows.minimum for group in groups)
        target = self._by_cell(group.problem.rows.target for group in groups)
        shortfall = self._by_cell(group.solution.shortfall for group in groups)
        copies = np.bincount(self.nurses, self.weights, len(self._instance.nurses)).round()
        used = self.weights > 0
        nurses, weights = self.nurses[used], self.weights[used]
        works = self.schedules[used, :, None] == np.arange(1, groups[0].problem.shape[2])
        works = works.reshape(len(nurses), -1).astype(float)

        checked = [checked_cut(cut, cells=len(target), nurses=len(copies)) for cut in cuts]
        found = [np.zeros(0)]
        for first in range(0, len(checked), _CUTS_AT_ONCE):
            some = checked[first : first + _CUTS_AT_ONCE]
            on_minimum = _dense([cut.minimum for cut in some], len(target))
            on_target = _dense([cut.target for cut in some], len(target))
            on_nurse = _dense([cut.nurses for cut in some], len(copies))
            denominator = np.array([cut.denominator for cut in some])
            demand = on_minimum @ minimum + on_target @ target + on_nurse @ copies
            touched = works @ (on_minimum + on_target).T + on_nurse.T[nurses]
            left = weights @ np.ceil(touched / denominator) + (on_target > 0) @ shortfall
            found.append(np.ceil(demand / denominator) - left)
        return np.concatenate(found)

    def write(self, path: FilePath) -> None:
        """As `.mps` or `.lp`, for another solver."""
        write_lp(path, self._groups, duals_shape(self._instance), self._unstaffed_cost)

    def __repr__(self) -> str:
        return f"LP(value={self.value:g}, {len(self.nurses)} columns, {len(self.cuts)} cuts)"

    def _by_cell(self, by_row: Iterable[np.ndarray]) -> Float[np.ndarray, " cell"]:
        values = np.zeros(np.prod(duals_shape(self._instance)))
        for group, own in zip(self._groups, by_row, strict=True):
            values[group.problem.cells] = own[: len(group.problem.cells)]
        return values


def duals_shape(instance: Instance) -> tuple[int, int, int]:
    return instance.days, len(instance.shifts), len(instance.skills) or 1


def checked_duals(instance: Instance, duals: ArrayLike) -> Float[np.ndarray, " cell"]:
    """A caller's duals, shaped as `LP.duals`, by cell."""
    shape = duals_shape(instance)
    try:
        array = np.array(duals, float)
    except (TypeError, ValueError):
        raise InputError(f"duals must be an array of numbers, not {duals!r:.80}") from None
    if array.shape != shape:
        raise InputError(f"duals must have the shape {shape}, not {array.shape}")
    if not np.isfinite(array).all():
        raise InputError("duals must be finite")
    return array.ravel()


def _dense(rows: list[Multipliers], width: int) -> Float[np.ndarray, "cut width"]:
    matrix = np.zeros((len(rows), width))
    for row, pairs in enumerate(rows):
        for index, numerator in pairs:
            matrix[row, index] = numerator
    return matrix


def _joined(parts: Iterable[np.ndarray]) -> np.ndarray:
    """A read-only copy."""
    array = np.concatenate(list(parts))
    array.flags.writeable = False
    return array
