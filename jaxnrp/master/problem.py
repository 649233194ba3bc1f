"""A set of nurses and the cover that they alone must meet, as arrays."""

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxnrp.model.instance import Cover, Instance
from jaxnrp.model.rules import OnWeekends
from jaxnrp.proof.cut import Cut


class Cells(NamedTuple):
    """The cover rows: staffed + shortfall − excess = target, staffed from minimum to maximum."""

    index: Int[np.ndarray, " cell"]  # type: ignore[assignment]
    minimum: Int[np.ndarray, " cell"]
    target: Int[np.ndarray, " cell"]
    maximum: Int[np.ndarray, " cell"]
    under_weight: Int[np.ndarray, " cell"]
    over_weight: Int[np.ndarray, " cell"]

    def cost(self, staffed: Int[np.ndarray, " cell"]) -> Int[np.ndarray, " cell"]:
        short = self.target - staffed
        return np.where(short > 0, self.under_weight, -self.over_weight) * short


class Restriction(NamedTuple):
    """What a node of the tree allows."""

    banned: Bool[np.ndarray, "ward_nurse day choice"]
    least: Int[np.ndarray, " cell"]
    most: Int[np.ndarray, " cell"]


class Columns(NamedTuple):
    owner: Int[np.ndarray, " column"]  # position in `Problem.nurses`
    schedule: Int[np.ndarray, "column day"]

    def take(self, which: Int[np.ndarray, " kept"] | Bool[np.ndarray, " column"]) -> "Columns":
        return Columns(self.owner[which], self.schedule[which])

    def keys(self) -> list[tuple[int, bytes]]:
        return list(zip(self.owner.tolist(), map(bytes, self.schedule), strict=True))

    @staticmethod
    def join(parts: "list[Columns]") -> "Columns":
        return Columns(*(np.concatenate(field) for field in zip(*parts, strict=True)))


class CutRows(NamedTuple):
    """Cuts over one problem's rows."""

    numerator: Int[np.ndarray, "cut cell"]
    on_target: Bool[np.ndarray, "cut cell"]
    nurse_numerator: Int[np.ndarray, "cut nurse"]
    denominator: Int[np.ndarray, " cut"]
    right_side: Int[np.ndarray, " cut"]

    def take(self, which: Bool[np.ndarray, " cut"]) -> "CutRows":
        return CutRows(*(field[which] for field in self))

    def coefficients(
        self, works: Bool[np.ndarray, "column cell"], owner: Int[np.ndarray, " column"]
    ) -> Float[np.ndarray, "column cut"]:
        # Small whole numbers are exact in floating point, where the product is much faster.
        touched = works.astype(np.float32) @ self.numerator.T.astype(np.float32)
        return np.ceil((touched + self.nurse_numerator.T[owner]) / self.denominator)


@dataclass(frozen=True, eq=False)
class Problem:
    """Each of `nurses` stands for the identical ones in `twins`, itself included."""

    shape: tuple[int, int, int]  # the whole ward's nurses, days and choices
    twins: tuple[tuple[int, ...], ...]
    cells: Cells
    cost_step: int
    typical_weight: float
    on_weekend: Bool[np.ndarray, " day"]  # under some weekend rule

    @cached_property
    def nurses(self) -> Int[np.ndarray, " nurse"]:
        return np.array([twins[0] for twins in self.twins], np.int64)

    @cached_property
    def copies(self) -> Int[np.ndarray, " nurse"]:
        return np.array([len(twins) for twins in self.twins], np.int64)

    @cached_property
    def day(self) -> Int[np.ndarray, " cell"]:
        return self.cells.index // (self.shape[2] - 1)

    @cached_property
    def choice(self) -> Int[np.ndarray, " cell"]:
        return self.cells.index % (self.shape[2] - 1) + 1

    @property
    def row_count(self) -> int:
        """Of the master without cuts."""
        return len(self.day) + len(self.twins)

    @property
    def heaviest_weight(self) -> float:
        """About the largest that a cover dual gets, hard limits aside."""
        return max(self.typical_weight, self.cells.under_weight.max(initial=0))

    @property
    def has_two_scales(self) -> bool:
        """Whether cover far outweighs all else, so that some duals are tiny and others huge."""
        return self.heaviest_weight >= 10 * self.typical_weight

    def works(self, schedule: Int[np.ndarray, "column day"]) -> Bool[np.ndarray, "column cell"]:
        return schedule[:, self.day] == self.choice

    def spread(self, values: Float[np.ndarray, "... cell"]) -> Float[np.ndarray, "... day choice"]:
        grid = np.zeros((*values.shape[:-1], *self.shape[1:]), values.dtype)
        grid[..., self.day, self.choice] = values
        return grid

    def unrestricted(self) -> Restriction:
        return Restriction(np.zeros(self.shape, bool), self.cells.minimum, self.cells.maximum)

    def allows(self, restriction: Restriction, columns: Columns) -> Bool[np.ndarray, " column"]:
        nurses, days = self.nurses[columns.owner], np.arange(self.shape[1])
        return ~restriction.banned[nurses[:, None], days, columns.schedule].any(axis=1)

    def slack_ranges(self, restriction: Restriction) -> Int[np.ndarray, "2 2 cell"]:
        """The least and the greatest shortfall, then the same of the excess."""
        above = np.stack([restriction.least, restriction.most]) - self.cells.target
        return np.maximum(np.stack([-above[::-1], above]), 0)

    def round_up(self, numerator: int, scale: int) -> int:
        """The least cost that a roster can have, given a bound of numerator / scale."""
        return max(-(-numerator // (scale * self.cost_step)), 0) * self.cost_step

    def cut_rows(self, cuts: list[Cut]) -> CutRows:
        minimum, target = np.zeros((2, len(cuts), len(self.cells.index)), np.int64)
        nurse = np.zeros((len(cuts), len(self.twins)), np.int64)
        for row, cut in enumerate(cuts):
            for matrix, pairs, names in (
                (minimum, cut.minimum, self.cells.index),
                (target, cut.target, self.cells.index),
                (nurse, cut.nurses, self.nurses),
            ):
                if pairs:
                    indices, numerators = zip(*pairs, strict=True)
                    matrix[row, np.searchsorted(names, indices)] = numerators
        denominator = np.array([cut.denominator for cut in cuts], np.int64)
        total = minimum @ self.cells.minimum + target @ self.cells.target + nurse @ self.copies
        return CutRows(minimum + target, target > 0, nurse, denominator, -(-total // denominator))

    def without(
        self,
        leaving: Bool[np.ndarray, " nurse"],
        staffed: Int[np.ndarray, " cell"],
        least: Int[np.ndarray, " cell"],
        most: Int[np.ndarray, " cell"],
    ) -> tuple[Self, Bool[np.ndarray, " cell"]]:
        """What is left once some nurses have `staffed`, and which cells still matter.

        The other nurses are known to staff each cell with `least` to `most`.
        """
        index, minimum, target, maximum, under, over = self.cells
        left = Cells(index, minimum - staffed, target - staffed, maximum - staffed, under, over)
        can_break = (least < left.minimum) | (most > left.maximum)
        matters = can_break | ((least < most) & ((least < left.target) | (over > 0)))
        twins = tuple(twins for twins, gone in zip(self.twins, leaving, strict=True) if not gone)
        return replace(self, twins=twins, cells=Cells(*(f[matters] for f in left))), matters


def split(instance: Instance, *, merge_twins: bool) -> tuple[list[Problem], list[Cover]]:
    """The groups of nurses who share no skill with the rest, and the cover that none can staff."""
    groups: list[tuple[set[str | None], list[int]]] = []
    for index, nurse in enumerate(instance.nurses):
        skills: set[str | None] = set(nurse.skills) if instance.skills else {None}
        joined = [group for group in groups if group[0] & skills]
        groups = [group for group in groups if not group[0] & skills]
        members = sorted([index, *(member for _, others in joined for member in others)])
        groups.append((skills.union(*(shared for shared, _ in joined)), members))
    groups.sort(key=lambda group: group[1])
    held = set().union(*(skills for skills, _ in groups))
    problems = [_problem(instance, *group, merge_twins) for group in groups]
    return problems, [cover for cover in instance.cover if cover.skill not in held]


def _problem(
    instance: Instance, skills: set[str | None], members: list[int], merge_twins: bool
) -> Problem:
    nurses = [instance.nurses[index] for index in members]
    twins = defaultdict(list)
    for index, nurse in zip(members, nurses, strict=True):
        traits = nurse.contract.rules, nurse.skills, nurse.requests, nurse.history
        twins[traits if merge_twins else index].append(index)

    ward_skills = instance.skills or (None,)
    able = {skill: sum(skill is None or skill in n.skills for n in nurses) for skill in skills}
    work = len(instance.shifts) * len(ward_skills)
    rows = []
    for cover in (cover for cover in instance.cover if cover.skill in skills):
        most = able[cover.skill] if cover.maximum is None else min(cover.maximum, able[cover.skill])
        if cover.target or cover.over_weight or most < able[cover.skill]:
            index = cover.day * work + instance.shift_ids.index(cover.shift) * len(ward_skills)
            index += ward_skills.index(cover.skill)
            limits = cover.minimum, cover.target, max(most, cover.target)
            rows.append((index, *limits, cover.under_weight, cover.over_weight))
    cells = Cells(*np.array(sorted(rows), np.int64).reshape(-1, 6).T)

    contracts = {nurse.contract.id: nurse.contract for nurse in nurses}.values()
    rules = [rule for contract in contracts for rule in contract.rules]
    weights = [rule.weight for rule in rules if rule.weight]
    weights = weights or [r.weight for nurse in nurses for r in nurse.requests if r.weight]
    weekdays = [day for rule in rules if isinstance(rule, OnWeekends) for day in rule.weekend]
    return Problem(
        on_weekend=np.isin([instance.weekday(day) for day in range(instance.days)], weekdays),
        shape=(len(instance.nurses), instance.days, work + 1),
        twins=tuple(map(tuple, twins.values())),
        cells=cells,
        cost_step=instance.cost_step,
        typical_weight=max(float(np.median(weights or [instance.cost_step])), 1.0),
    )
