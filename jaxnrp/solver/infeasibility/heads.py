"""The hard limits of cover and staffing, and what each nurse can add to them on a day."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Int

from jaxnrp.model.choices import cell_of
from jaxnrp.model.instance import Instance
from jaxnrp.model.roster import choices, join_cell, split_cell
from jaxnrp.model.rules import HARD, OFF, Shifts, SideRow


class _Part(NamedTuple):
    """Some nurses count `coefficient` if they make one of some choices on `day`."""

    day: int
    nurses: Bool[np.ndarray, " nurse"]
    choices: Bool[np.ndarray, " choice"]
    coefficient: int = 1


class Limit(NamedTuple):
    """sign × (the sum of `parts`) ≥ sign × value, from a cover cell or from a side row."""

    name: str
    day: int
    sign: int
    value: int
    parts: list[_Part]
    cell: int | None = None
    side_row: int | None = None

    @property
    def asks_for_heads(self) -> bool:
        return self.sign > 0 and self.value > 0 and all(p.coefficient > 0 for p in self.parts)


class HeadCounter:
    """The hard limits of an instance, and the choices that skills and hard requests allow."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._names = choices(instance)
        self._cells = [split_cell(cell) for cell in self._names]
        self._masks: dict[tuple[Shifts, str | None], Bool[np.ndarray, " choice"]] = {}
        self._allowed = np.ones((instance.days, len(instance.nurses), len(self._cells)), bool)
        for index, nurse in enumerate(instance.nurses):
            own = self._allowed[:, index]
            own &= [skill is None or skill in nurse.skills for _, skill in self._cells]
            for request in (request for request in nurse.requests if request.weight is HARD):
                days = slice(None) if request.day is None else request.day
                own[days] &= self._matching(request.shifts, request.skill) == request.wanted
        # A nurse with no choice on some day has no schedule, which has a better explanation.
        self._allowed[~self._allowed.any(axis=2)] = True

    def cover_limits(self) -> Iterator[Limit]:
        everyone = np.ones(len(self._instance.nurses), bool)
        choice = {name: index for index, name in enumerate(self._names)}
        for cover in self._instance.cover:
            counted = self._matching(frozenset({cover.shift}), cover.skill)
            cell = cell_of(cover.day, choice[join_cell(cover.shift, cover.skill)], len(choice))
            for sign, value in ((1, cover.minimum or None), (-1, cover.maximum)):
                if value is not None:
                    yield Limit(
                        name=cell_name(cover.shift, cover.skill),
                        day=cover.day,
                        sign=sign,
                        value=value,
                        parts=[_Part(day=cover.day, nurses=everyone, choices=counted)],
                        cell=cell,
                    )

    def side_limits(self) -> Iterator[Limit]:
        for index, row in enumerate(self._instance.side_rows):
            for sign, value in ((1, row.minimum), (-1, row.maximum)):
                if row.weight is HARD and value is not None:
                    yield Limit(
                        name=f"{row.label!r} of {row.subject}",
                        day=row.day,
                        sign=sign,
                        value=value,
                        parts=list(self._parts(row)),
                        side_row=index,
                    )

    def most_from_each(self, limits: list[Limit]) -> Int[np.ndarray, " nurse"]:
        """The most that each nurse can add to the signed sum of these limits."""
        worth: dict[int, Int[np.ndarray, "nurse choice"]] = {}
        for limit in limits:
            for part in limit.parts:
                counted = np.outer(part.nurses, part.choices) * limit.sign * part.coefficient
                worth[part.day] = worth.get(part.day, 0) + counted
        most = np.zeros(len(self._instance.nurses), np.int64)
        for day, own in worth.items():
            most += np.where(self._allowed[day], own, own.min()).max(axis=1)
        return most

    def _parts(self, row: SideRow) -> Iterator[_Part]:
        for term in row.terms:
            yield _Part(
                day=term.day,
                nurses=np.array([nurse.id in term.nurses for nurse in self._instance.nurses]),
                choices=self._matching(term.shifts, term.skill),
                coefficient=term.coefficient,
            )

    def _matching(self, shifts: Shifts, skill: str | None) -> Bool[np.ndarray, " choice"]:
        if (shifts, skill) not in self._masks:
            matches = [s in shifts and (s is OFF or skill in (None, k)) for s, k in self._cells]
            self._masks[shifts, skill] = np.array(matches)
        return self._masks[shifts, skill]


def disjoint(minimums: list[Limit]) -> list[Limit]:
    """A greedy choice of minimums on one day alone, towards at most one of which a nurse counts."""
    chosen = []
    taken: set[int] = set()
    for limit in sorted(minimums, key=lambda limit: -limit.value):
        counted = [int(choice) for part in limit.parts for choice in np.flatnonzero(part.choices)]
        is_plain = {part.day for part in limit.parts} == {limit.day} and len({*counted}) == len(
            counted
        )
        if is_plain and taken.isdisjoint(counted):
            chosen.append(limit)
            taken.update(counted)
    return chosen


def cell_name(shift: str | None, skill: str | None) -> str:
    return f"shift {shift}" if skill is None else f"shift {shift} with skill {skill}"
