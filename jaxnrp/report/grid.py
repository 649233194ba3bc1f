"""The roster as rows of squares, each carrying the penalties that arise in it."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass, replace

from jaxnrp.formats.rosters.on_duty import hours_of
from jaxnrp.model.dates import MONTHS
from jaxnrp.model.evaluation import Penalty
from jaxnrp.model.instance import Instance, Nurse
from jaxnrp.model.replanning import CHANGE_LABEL, published_roster
from jaxnrp.model.roster import Roster, split_cell
from jaxnrp.model.rules import HARD, OFF, SATURDAY_SUNDAY, WEEKDAYS
from jaxnrp.report.marks import Mark, daily_marks, one_mark

# Five weeks fit across a landscape page. Longer horizons are cut every four.
_WIDEST_BLOCK = 35
_BLOCK = 28
_LONGEST_BAR = 14  # days; a penalty on more is shown beside the row


@dataclass(frozen=True, kw_only=True)
class Duty:
    """One nurse's day. `was` is the published shift and skill, if these differ."""

    shift: str | None
    skill: str | None
    on_leave: bool
    was: tuple[str | None, str | None] | None
    mark: Mark


@dataclass(frozen=True, kw_only=True)
class NurseRow:
    nurse: Nurse
    duties: list[Duty]
    overall: Mark  # for rules on the whole horizon, such as hours
    worked: int
    hours: float | None  # with those that leave credits
    cost: int


@dataclass(frozen=True, kw_only=True)
class Heading:
    weekday: str
    number: int
    month: str
    is_weekend: bool
    is_holiday: bool
    is_frozen: bool
    starts_week: bool


@dataclass(frozen=True, kw_only=True)
class Grid:
    blocks: list[range]  # of days, as they fit across a page
    headings: list[Heading]
    nurses: list[NurseRow]
    shift_signs: dict[str, str]
    skill_signs: dict[str, str]


def make_grid(
    instance: Instance, roster: Roster, penalties: dict[str | None, list[Penalty]]
) -> Grid:
    """`penalties` are by nurse."""
    before = published_roster(instance) or roster
    width = instance.days if instance.days <= _WIDEST_BLOCK else _BLOCK
    return Grid(
        blocks=[range(instance.days)[day : day + width] for day in range(0, instance.days, width)],
        headings=[_heading(instance, day) for day in range(instance.days)],
        nurses=[
            _nurse_row(instance, nurse, roster[nurse.id], before[nurse.id], penalties[nurse.id])
            for nurse in stated_nurses(instance)
        ],
        shift_signs=signs(instance.shift_ids),
        skill_signs=signs(instance.skills),
    )


def stated_nurses(instance: Instance) -> list[Nurse]:
    """The nurses with the rules that the ward states, and with the leave that is credited.

    Re-planning excuses rules, and takes the credit from leave on a frozen day that has a shift.
    """
    stated = instance.stated
    pairs = zip(stated.nurses, instance.nurses, strict=True)
    return [replace(nurse, leave=replanned.leave) for nurse, replanned in pairs]


def signs(names: Sequence[str]) -> dict[str, str]:
    """Distinct signs of up to three characters, so that the grid reads without colour."""
    if all(len(name) <= 2 for name in names):
        return {name: name for name in names}
    for length in (1, 2, 3):
        if len({name[:length].strip() for name in names}) == len(names):
            return {name: name[:length].strip() for name in names}
    return {name: f"{name[0]}{number:02}" for number, name in enumerate(names, start=1)}


def _heading(instance: Instance, day: int) -> Heading:
    weekday = instance.weekday(day)
    date = instance.start and instance.start + datetime.timedelta(days=day)
    return Heading(
        weekday=WEEKDAYS[weekday][:2],
        number=date.day if date else day,
        month=MONTHS[date.month - 1][:3] if date else "",
        is_weekend=weekday in SATURDAY_SUNDAY,
        is_holiday=day in instance.holidays,
        is_frozen=instance.published is not None and day < instance.published.frozen_days,
        starts_week=weekday == instance.week_start,
    )


def _nurse_row(
    instance: Instance,
    nurse: Nurse,
    cells: list[str | None],
    before: list[str | None],
    penalties: list[Penalty],
) -> NurseRow:
    def is_overall(penalty: Penalty) -> bool:
        days = penalty.last_day - penalty.first_day + 1
        return days == instance.days > 1 or days > _LONGEST_BAR

    # A change shows as the old shift, and needs no bar unless it is forbidden.
    barred = (p for p in penalties if not is_overall(p) and (p.hard or p.rule != CHANGE_LABEL))
    marks = daily_marks(barred, instance.days)
    leave = _days_barred(instance, nurse)
    duties = []
    for day, cell in enumerate(cells):
        shift, skill = split_cell(cell)
        was = None if before[day] == cell else split_cell(before[day])
        duties.append(
            Duty(shift=shift, skill=skill, on_leave=day in leave, was=was, mark=marks[day])
        )
    return NurseRow(
        nurse=nurse,
        duties=duties,
        overall=one_mark(list(filter(is_overall, penalties))),
        worked=sum(cell is not OFF for cell in cells),
        hours=hours_of(instance, nurse, cells),
        cost=sum(penalty.cost for penalty in penalties),
    )


def _days_barred(instance: Instance, nurse: Nurse) -> set[int | None]:
    """The days on which a hard request rules out all work, in whichever words."""
    return {
        request.day
        for request in nurse.requests
        if request.weight is HARD
        and request.skill is None
        and request.shifts == ({OFF} if request.wanted else set(instance.shift_ids))
    }
