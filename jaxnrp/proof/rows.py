"""The checker's own reading of the rows that tie nurses together: cover and side rows."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Shaped

from jaxnrp.model.choices import cell_of, choice_of, day_and_choice
from jaxnrp.model.instance import Cover, Instance
from jaxnrp.model.rules import HARD, SideRow

PerRow = Shaped[np.ndarray, " row"]  # Python's integers
Coefficients = dict[int, dict[tuple[int, int], int]]  # by nurse, then by day and choice


class Row(NamedTuple):
    """A sum that must lie from `least` to `most`, and is free from `low` to `high`.

    Each 1 below that costs `under`, and each 1 above it `over`.
    """

    least: int
    most: int
    low: int
    high: int
    under: int
    over: int


class Rows(NamedTuple):
    """The fields of `Row` as arrays. A node of a tree narrows `least` and `most`."""

    least: PerRow
    most: PerRow
    low: PerRow
    high: PerRow
    under: PerRow
    over: PerRow

    @staticmethod
    def of(rows: Sequence[Row]) -> "Rows":
        return Rows(*np.array(rows, object).reshape(-1, len(Row._fields)).T)

    @property
    def is_contradictory(self) -> bool:
        return bool((self.least > self.most).any())

    def narrowed(self, row: int, least: int, most: int) -> "Rows":
        narrower = self._replace(least=self.least.copy(), most=self.most.copy())
        narrower.least[row] = max(self.least[row], least)
        narrower.most[row] = min(self.most[row], most)
        return narrower

    def terms(self, scale: int, dual: PerRow, on_shortfall: PerRow) -> PerRow:
        """A lower bound on scale × cost + dual × sum − on_shortfall × shortfall, for each row.

        A sum is its nearest free value, less a shortfall, plus an excess. Each of the three takes
        whichever end of its range is cheaper.
        """
        ends = np.stack([self.least, self.most])
        free = dual * np.minimum(np.maximum(ends, self.low), self.high)
        shortfall = (scale * self.under - dual - on_shortfall) * np.maximum(self.low - ends, 0)
        excess = (scale * self.over + dual) * np.maximum(ends - self.high, 0)
        return free.min(axis=0) + shortfall.min(axis=0) + excess.min(axis=0)


class InstanceRows:
    """All of an instance's rows, and the nurses on whom each depends."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self._skills = instance.skills or (None,)
        self._shift = {shift.id: index for index, shift in enumerate(instance.shifts)}
        self.choices = 1 + len(self._shift) * len(self._skills)
        self.cells = range(instance.days * (self.choices - 1))
        self.cover = {self._cell(cover): cover for cover in instance.cover}
        # The nurses who have each skill.
        self.able = [
            {index for index, nurse in enumerate(instance.nurses) if skill in (None, *nurse.skills)}
            for skill in self._skills
        ]
        self._index = {nurse.id: index for index, nurse in enumerate(instance.nurses)}
        self.side = [self._coefficients(row) for row in instance.side_rows]

        weights = {w for cover in instance.cover for w in (cover.under_weight, cover.over_weight)}
        weights.update(row.weight or 0 for row in instance.side_rows)
        for nurse in instance.nurses:
            weights.update(rule.weight or 0 for rule in (*nurse.contract.rules, *nurse.requests))
        self.cost_step = math.gcd(*weights) or 1  # every cost is a multiple of it

    def able_nurses(self, cell: int) -> set[int]:
        _, choice = day_and_choice(cell, self.choices)
        return self.able[(choice - 1) % len(self._skills)]

    def cover_row(self, cell: int) -> Row:
        able = len(self.able_nurses(cell))
        if (cover := self.cover.get(cell)) is None:
            return Row(least=0, most=able, low=0, high=0, under=0, over=0)
        return Row(
            least=cover.minimum,
            most=max(cover.target, able if cover.maximum is None else min(able, cover.maximum)),
            low=cover.target,
            high=cover.target,
            under=cover.under_weight,
            over=cover.over_weight,
        )

    def side_row(self, index: int) -> Row:
        """A nurse makes one choice a day, which bounds what she can add to the sum or take off."""
        row = self.instance.side_rows[index]
        possible: dict[tuple[int, int], list[int]] = defaultdict(lambda: [0])
        for nurse, own in self.side[index].items():
            for (day, _), coefficient in own.items():
                possible[nurse, day].append(coefficient)
        least = sum(map(min, possible.values()))
        most = sum(map(max, possible.values()))
        stated = [limit for limit in (row.minimum, row.maximum) if limit is not None]
        low = min([least, *stated]) if row.minimum is None else row.minimum
        high = max([most, *stated]) if row.maximum is None else row.maximum
        if row.weight is HARD:
            least = max(least, low)
            most = min(most, high)
        weight = row.weight or 0
        return Row(least=least, most=most, low=low, high=high, under=weight, over=weight)

    @staticmethod
    def tally_row(days: int) -> Row:
        return Row(least=0, most=days, low=0, high=days, under=0, over=0)

    def _cell(self, cover: Cover) -> int:
        skill = self._skills.index(cover.skill)
        choice = choice_of(self._shift[cover.shift], skill, len(self._skills))
        return cell_of(cover.day, choice, self.choices)

    def _coefficients(self, row: SideRow) -> Coefficients:
        """Those that are not 0, on the choices for which the nurse has the skill."""
        sums: Counter[tuple[int, int, int]] = Counter()
        for term in row.terms:
            named = {self._index[name] for name in term.nurses}
            for position, skill in enumerate(self._skills):
                if term.skill not in (None, skill):
                    continue
                for shift in set(term.shifts):
                    choice = choice_of(self._shift[shift], position, len(self._skills))
                    for nurse in named & self.able[position]:
                        sums[nurse, term.day, choice] += term.coefficient
        coefficients: Coefficients = {}
        for (nurse, day, choice), coefficient in sums.items():
            if coefficient:
                coefficients.setdefault(nurse, {})[day, choice] = coefficient
        return coefficients
