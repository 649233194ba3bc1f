"""The places of hard cover, staffing and pairs that a roster leaves unfilled."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

from jaxnrp.model.evaluation import row_sum
from jaxnrp.model.instance import Instance
from jaxnrp.model.roster import Roster, join_cell
from jaxnrp.model.rules import HARD


@dataclass(frozen=True, kw_only=True)
class Place:
    """One nurse too few for a hard minimum or, with `is_excess`, one too many for a maximum.

    For staffing, `shift` joins the shifts that count with " + ", and `name` tells who counts.
    A pair that is not kept is one too few if it is to be together, and one too many if apart.
    """

    day: int
    shift: str
    skill: str | None
    name: str
    is_excess: bool = False


def missed_places(instance: Instance, roster: Roster) -> list[Place]:
    """One for each nurse by whom a checked roster misses a hard limit, day by day."""
    places = [*_in_cover(instance, roster), *_in_staffing(instance, roster)]
    return sorted(places, key=lambda place: place.day)


def _in_cover(instance: Instance, roster: Roster) -> Iterator[Place]:
    staffed = Counter(pair for row in roster.values() for pair in enumerate(row))
    for cover in instance.cover:
        name = join_cell(cover.shift, cover.skill)
        for is_excess in _misses(staffed[cover.day, name], cover.minimum, cover.maximum):
            yield Place(
                day=cover.day, shift=cover.shift, skill=cover.skill, name=name, is_excess=is_excess
            )


def _in_staffing(instance: Instance, roster: Roster) -> Iterator[Place]:
    for row in (row for row in instance.side_rows if row.weight is HARD):
        is_together = row.is_pair and any(term.coefficient < 0 for term in row.terms)
        for is_excess in _misses(row_sum(row, roster), row.minimum, row.maximum):
            shifts = (s for s in instance.shift_ids if any(s in term.shifts for term in row.terms))
            skills = {term.skill for term in row.terms}
            yield Place(
                day=row.day,
                shift=" + ".join(shifts),
                skill=skills.pop() if len(skills) == 1 else None,
                name=row.subject,
                is_excess=is_excess and not is_together,
            )


def _misses(staffed: int, minimum: int | None, maximum: int | None) -> list[bool]:
    """False for each nurse too few, and True for each too many."""
    short = 0 if minimum is None else minimum - staffed
    excess = 0 if maximum is None else staffed - maximum
    return [False] * short + [True] * excess
