"""The sums around a printed roster: each nurse's hours, and the nurses on duty each day."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import starmap

from jaxnrp.formats.grids.codes import ON_DUTY
from jaxnrp.model.evaluation import row_sum
from jaxnrp.model.instance import Cover, Instance, Nurse
from jaxnrp.model.names import fold
from jaxnrp.model.roster import Roster, choices, join_cell, split_cell
from jaxnrp.model.rules import SideRow
from jaxnrp.ward.rows.staffing import STAFFING_LABEL
from jaxnrp.ward.rows.sums import SUM_LABEL

_PLAIN_LABELS = (STAFFING_LABEL, SUM_LABEL)


@dataclass(frozen=True, kw_only=True)
class Heads:
    """`wanted` is the number nearest to `on_duty` that breaks and costs nothing."""

    on_duty: int
    wanted: int


@dataclass(frozen=True, kw_only=True)
class Line:
    """Heads by day. `shift` is set if they all work that one."""

    name: str
    shift: str | None
    days: dict[int, Heads]


def duty_lines(instance: Instance, roster: Roster) -> list[Line]:
    """A line for each shift and skill that is worked or wanted, then for each kind of staffing."""
    stated = instance.stated
    lines = {line.name: line for line in _cover_lines(stated, roster)}
    for line in _staffing_lines(stated, roster):
        same = lines.setdefault(line.name, line)
        same.days.update({day: h for day, h in line.days.items() if h.wanted != h.on_duty})
    return list(lines.values())


def line_names(instance: Instance) -> dict[tuple[str, str], str]:
    """What to call the side rows of each label and subject.

    A label of the ward's own is their name, with the subject if it has several.
    """
    kinds = dict.fromkeys((row.label, row.subject) for row in instance.side_rows)
    subjects = Counter(label for label, _ in kinds)
    return {
        (label, subject): subject
        if instance.origin is not None or label in _PLAIN_LABELS
        else label + f": {subject}" * (subjects[label] > 1)
        for label, subject in kinds
    }


def hours_of(instance: Instance, nurse: Nurse, schedule: Sequence[str | None]) -> float | None:
    """Her hours with those that leave credits, if every shift has a length."""
    minutes = {shift.id: shift.minutes for shift in instance.shifts}
    if None in minutes.values():
        return None
    worked = sum(minutes.get(split_cell(cell)[0] or "") or 0 for cell in schedule)
    return (worked + sum(leave.minutes for leave in nurse.leave)) / 60


def cover_by_cell(instance: Instance, roster: Roster) -> dict[str, list[tuple[int, Cover | None]]]:
    """For each shift and skill, day by day: the nurses on it and its cover."""
    staffed = Counter(pair for schedule in roster.values() for pair in enumerate(schedule))
    demand = {(cover.day, join_cell(cover.shift, cover.skill)): cover for cover in instance.cover}
    return {
        cell: [(staffed[day, cell], demand.get((day, cell))) for day in range(instance.days)]
        for cell in filter(None, choices(instance))
    }


def _cover_lines(instance: Instance, roster: Roster) -> Iterator[Line]:
    for cell, days in cover_by_cell(instance, roster).items():
        if any(on_duty or (cover and cover.target) for on_duty, cover in days):
            heads = dict(enumerate(starmap(_covered, days)))
            yield Line(name=cell + ON_DUTY, shift=split_cell(cell)[0], days=heads)


def _covered(on_duty: int, cover: Cover | None) -> Heads:
    if cover is None:
        return Heads(on_duty=on_duty, wanted=on_duty)
    least = cover.target if cover.under_weight else cover.minimum
    most = cover.target if cover.over_weight else cover.maximum
    return Heads(on_duty=on_duty, wanted=_clip(on_duty, least, most))


def _staffing_lines(instance: Instance, roster: Roster) -> Iterator[Line]:
    rows: dict[str, list[SideRow]] = defaultdict(list)
    names = line_names(instance)
    nurses = {fold(nurse.id) for nurse in instance.nurses}
    for row in (row for row in instance.side_rows if not row.is_pair):
        name = names[row.label, row.subject]
        rows[name if name == row.label and fold(name) not in nurses else name + ON_DUTY].append(row)
    for name, alike in rows.items():
        days: dict[int, Heads] = {}
        for row in alike:
            total = row_sum(row, roster)
            wanted = _clip(total, row.minimum, row.maximum)
            if row.day not in days or wanted != total:  # of two entries, the one that is missed
                days[row.day] = Heads(on_duty=total + row.carried, wanted=wanted + row.carried)
        yield Line(name=name, shift=None, days=days)


def _clip(number: int, least: int | None, most: int | None) -> int:
    if least is not None and number < least:
        return least
    return number if most is None else min(number, most)
