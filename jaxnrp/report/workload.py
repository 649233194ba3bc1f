"""Each nurse's hours by week."""

from collections.abc import Sequence
from dataclasses import dataclass

from jaxnrp.model.evaluation import Penalty
from jaxnrp.model.instance import Instance, Nurse
from jaxnrp.model.periods import periods_of
from jaxnrp.model.roster import Roster, split_cell
from jaxnrp.model.rules import Count, Period
from jaxnrp.report.grid import stated_nurses
from jaxnrp.report.marks import Mark

_WEEKS_ACROSS = 14


@dataclass(frozen=True, kw_only=True)
class Week:
    """Hours of work and of credited leave, with those of the history's days in the same week."""

    hours: float
    mark: Mark  # of the rules on hours in each week


@dataclass(frozen=True, kw_only=True)
class Load:
    nurse: Nurse
    weeks: list[Week]


@dataclass(frozen=True, kw_only=True)
class Workload:
    """A table with a column for each week."""

    weeks: list[tuple[int, ...]]  # the days of each
    blocks: list[range]  # of weeks, as they fit across a page
    loads: list[Load]
    has_carried_hours: bool


def make_workload(
    instance: Instance, roster: Roster, penalties: dict[str | None, list[Penalty]]
) -> Workload | None:
    """None unless all shifts have hours. `penalties` are by nurse."""
    stated = instance.stated
    nurses = stated_nurses(instance)
    minutes = tuple((s.id, s.minutes) for s in stated.shifts if s.minutes is not None)
    weekly = Count(label="", weight=0, amounts=minutes, each="week")
    if len(minutes) < len(stated.shifts):
        return None
    weeks = [periods_of(stated, nurse, weekly) for nurse in nurses]
    loads = []
    for nurse, periods in zip(nurses, weeks, strict=True):
        shifts = [split_cell(cell)[0] for cell in roster[nurse.id]]
        on_weeks = _weekly_penalties(stated, nurse, penalties[nurse.id])
        own = [_week(weekly, period, shifts, on_weeks) for period in periods]
        loads.append(Load(nurse=nurse, weeks=own))
    count = len(weeks[0])
    return Workload(
        weeks=[period.steps for period in weeks[0]],
        blocks=[range(count)[i : i + _WEEKS_ACROSS] for i in range(0, count, _WEEKS_ACROSS)],
        loads=loads,
        has_carried_hours=any(period.carried for periods in weeks for period in periods),
    )


def _weekly_penalties(instance: Instance, nurse: Nurse, penalties: list[Penalty]) -> list[Penalty]:
    rules = (rule for rule in nurse.contract.rules if isinstance(rule, Count))
    labels = {r.label for r in rules if r.each == "week" and instance.counts_all_hours(r)}
    return [p for p in penalties if p.rule in labels and p.last_day - p.first_day < 7]


def _week(
    weekly: Count, period: Period, shifts: Sequence[str | None], penalties: list[Penalty]
) -> Week:
    own = [penalty for penalty in penalties if penalty.last_day in period.steps]
    amounts: dict[str | None, int] = dict(weekly.amounts)
    minutes = period.carried + sum(amounts.get(shifts[day], 0) for day in period.steps)
    return Week(hours=minutes / 60, mark=Mark(penalties=own))
