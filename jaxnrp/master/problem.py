"""The master problem of one independent group of nurses, its columns and its restrictions."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int, Real

from jaxnrp.master.rows import CutRows, Rows, SideTerms
from jaxnrp.model.choices import day_and_choice
from jaxnrp.proof.certificate import TallyRow
from jaxnrp.proof.cut import Cut

Schedules = Int[np.ndarray, "nurse day"]


class Restriction(NamedTuple):
    """The rosters that a node of the tree allows: no banned choice, and activity within limits."""

    banned: Bool[np.ndarray, "ward_nurse day choice"]
    least: Int[np.ndarray, " row"]
    most: Int[np.ndarray, " row"]

    @property
    def is_contradictory(self) -> bool:
        return bool((self.least > self.most).any())


class Columns(NamedTuple):
    """Schedules, as a choice for each day, and the nurses who own them."""

    owner: Int[np.ndarray, " column"]  # position in `Problem.nurses`
    schedule: Int[np.ndarray, "column day"]

    def take(self, which: Int[np.ndarray, " kept"] | Bool[np.ndarray, " column"]) -> "Columns":
        return Columns(self.owner[which], self.schedule[which])

    def keys(self) -> list[tuple[int, bytes]]:
        return list(zip(self.owner.tolist(), map(bytes, self.schedule), strict=True))

    def first_of_each(self) -> Schedules:
        """One schedule for each nurse who has any."""
        return self.schedule[np.unique(self.owner, return_index=True)[1]]

    @staticmethod
    def none(days: int) -> "Columns":
        return Columns(np.zeros(0, np.int64), np.zeros((0, days), np.int16))

    @staticmethod
    def of_roster(schedules: Schedules) -> "Columns":
        return Columns(np.arange(len(schedules)), schedules)

    @staticmethod
    def join(parts: "list[Columns]") -> "Columns":
        return Columns(*(np.concatenate(field) for field in zip(*parts, strict=True)))


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem:
    """Choose one schedule for each nurse, at the least cost of schedules, shortfall and excess.

    `rows` has a cover row for each of `cells`, and then the side rows. Each of `nurses` has a
    convexity row, and stands for a class of `identical` nurses.
    """

    shape: tuple[int, int, int]  # the whole ward's nurses, days and choices
    identical: tuple[tuple[int, ...], ...]
    cells: Int[np.ndarray, " cell"]  # ascending
    rows: Rows
    side: SideTerms
    cost_step: int  # every roster's cost is a multiple of this
    typical_weight: float  # the median of the nurses' rules
    tallies: tuple[TallyRow, ...] = ()  # the last side rows, which are only there to branch on

    @cached_property
    def nurses(self) -> Int[np.ndarray, " nurse"]:
        return np.array([alike[0] for alike in self.identical], np.int64)

    @cached_property
    def copies(self) -> Int[np.ndarray, " nurse"]:
        return np.array([len(alike) for alike in self.identical], np.int64)

    @cached_property
    def day(self) -> Int[np.ndarray, " cell"]:
        return day_and_choice(self.cells, self.shape[2])[0]

    @cached_property
    def choice(self) -> Int[np.ndarray, " cell"]:
        return day_and_choice(self.cells, self.shape[2])[1]

    @cached_property
    def cover(self) -> Rows:
        return self.rows.take(slice(len(self.cells)))

    @cached_property
    def unrestricted(self) -> Restriction:
        """The root's restriction. Only a bound under this very object holds for all rosters."""
        banned = np.zeros(self.shape, bool)
        banned.flags.writeable = False
        return Restriction(banned, self.rows.minimum, self.rows.maximum)

    @property
    def row_count(self) -> int:
        """Cover and side rows."""
        return len(self.rows.target)

    @property
    def height(self) -> int:
        """All rows of the LP without cuts."""
        return self.row_count + len(self.identical)

    @property
    def heaviest_weight(self) -> float:
        """About the largest that a dual gets, hard limits aside."""
        side = self.rows.over_weight[len(self.cells) :]
        return float(
            max(self.typical_weight, self.rows.under_weight.max(initial=0), side.max(initial=0))
        )

    def works(self, schedule: Int[np.ndarray, "column day"]) -> Bool[np.ndarray, "column cell"]:
        return schedule[:, self.day] == self.choice

    def coefficients(self, columns: Columns) -> Int[np.ndarray, "column row"]:
        """The columns' entries in the cover and side rows."""
        cover = self.works(columns.schedule).view(np.int8)
        return np.hstack([cover, self.side.activity(*columns)]) if self.side.row_count else cover

    def activity(self, schedules: Schedules) -> Int[np.ndarray, " row"]:
        side = self.side
        is_made = schedules[side.nurse, side.day] == side.choice
        added = side.coefficient[is_made] * self.copies[side.nurse[is_made]]
        sums = np.bincount(side.row[is_made], added, side.row_count)
        return np.concatenate([self.copies @ self.works(schedules), sums.astype(np.int64)])

    def rewards(
        self, columns: Columns, duals: Float[np.ndarray, " row"]
    ) -> Float[np.ndarray, " column"]:
        """`coefficients(columns) @ duals`, without that matrix."""
        owner, schedule = columns
        days = np.arange(self.shape[1])
        earned = self.cover_rewards(duals)[days, schedule]
        if (side := self.side_rewards(duals)) is not None:
            earned += side[self.nurses[owner, None], days, schedule]
        return earned.sum(axis=1)

    def cover_rewards(
        self, duals: Real[np.ndarray, "*batch row"]
    ) -> Real[np.ndarray, "*batch day choice"]:
        """What each choice earns any nurse from the cover rows' duals."""
        grid = np.zeros((*duals.shape[:-1], *self.shape[1:]), duals.dtype)
        grid[..., self.day, self.choice] = duals[..., : len(self.cells)]
        return grid

    def side_rewards(
        self, duals: Real[np.ndarray, " row"]
    ) -> Real[np.ndarray, "ward_nurse day choice"] | None:
        """What each choice earns each nurse from the side rows' duals; None without such rows."""
        if not self.side.row_count:
            return None
        in_ward = self.side._replace(nurse=self.nurses[self.side.nurse])
        return in_ward.rewards(duals[len(self.cells) :], self.shape)

    def allows(self, restriction: Restriction, columns: Columns) -> Bool[np.ndarray, " column"]:
        nurses = self.nurses[columns.owner]
        days = np.arange(self.shape[1])
        return ~restriction.banned[nurses[:, None], days, columns.schedule].any(axis=1)

    def slack_ranges(self, restriction: Restriction) -> Int[np.ndarray, "2 2 row"]:
        """The least and the greatest shortfall, then the same of the excess."""
        above = np.stack([restriction.least, restriction.most]) - self.rows.target
        return np.maximum(np.stack([-above[::-1], above]), 0)

    def round_up(self, numerator: int, scale: int) -> int:
        """The least cost that a roster can have, given a bound of numerator / scale."""
        return max(-(-numerator // (scale * self.cost_step)), 0) * self.cost_step

    def for_each_copy(self, cut: Cut) -> Cut:
        """The cut in the ward's terms: a nurse's multiplier is that of all whom she stands for."""
        alike = dict(zip(self.nurses.tolist(), self.identical, strict=True)) if cut.nurses else {}
        pairs = ((copy, value) for nurse, value in cut.nurses for copy in alike[nurse])
        return replace(cut, nurses=tuple(sorted(pairs)))

    def cut_rows(self, cuts: list[Cut]) -> CutRows:
        minimum, target = np.zeros((2, len(cuts), len(self.cells)), np.int64)
        nurse = np.zeros((len(cuts), len(self.identical)), np.int64)
        for row, cut in enumerate(cuts):
            for matrix, pairs, names in (
                (minimum, cut.minimum, self.cells),
                (target, cut.target, self.cells),
                (nurse, cut.nurses, self.nurses),
            ):
                if pairs:
                    indices, numerators = zip(*pairs, strict=True)
                    at = np.searchsorted(names, indices)
                    if at.max() == len(names) or (names[at] != indices).any():
                        raise ValueError(f"a bug: {cut} names a row that its group lacks")
                    matrix[row, at] = numerators
        denominator = np.array([cut.denominator for cut in cuts], np.int64)
        total = minimum @ self.cover.minimum + target @ self.cover.target + nurse @ self.copies
        return CutRows(
            numerator=minimum + target,
            on_target=target > 0,
            nurse_numerator=nurse,
            denominator=denominator,
            right_side=-(-total // denominator),
        )
