"""The instance in which frozen days are kept, and each later change has a cost."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from jaxnrp.model.evaluation import row_sum
from jaxnrp.model.instance import Cover, Instance, Nurse, Published
from jaxnrp.model.replanning import CHANGE_LABEL, FROZEN_LABEL
from jaxnrp.model.roster import Roster, RosterLike, check_roster, join_cell, split_cell
from jaxnrp.model.rules import HARD, Request, SideRow
from jaxnrp.model.units import Days, breaches
from jaxnrp.model.validation import check_range
from jaxnrp.ward.replanning.minimums import Reach
from jaxnrp.ward.replanning.relaxation import relaxed


def replan(base: Instance, roster: RosterLike, frozen_days: int, weight: int | None) -> Instance:
    """`base` with the first `frozen_days` of `roster` kept, and `weight` on each later change.

    Hard rules are eased by what the frozen days already break. Soft rules cost as before.
    """
    rows = check_roster(base, roster)
    check_range("the number of frozen days", frozen_days, 0, base.days)
    reach = Reach(base, frozen_days)
    return replace(
        base,
        nurses=tuple(_nurse(base, n, rows[n.id], frozen_days, weight, reach) for n in base.nurses),
        cover=tuple(_cover(base, rows, frozen_days)),
        side_rows=tuple(_side_row(row, rows, frozen_days) for row in base.side_rows),
        published=Published(
            base=base,
            rows=tuple(map(tuple, rows.values())),
            frozen_days=frozen_days,
            weight=weight,
        ),
    )


def _nurse(
    base: Instance, nurse: Nurse, row: Days, frozen_days: int, weight: int | None, reach: Reach
) -> Nurse:
    assignments = [split_cell(cell) for cell in row]
    frozen = [shift for shift, _ in assignments[:frozen_days]]
    # A frozen shift stays in the roster with its hours, so leave on that day credits no more.
    worked = {day for day, shift in enumerate(frozen) if shift}
    leave = (replace(day, minutes=0) if day.day in worked else day for day in nurse.leave)
    nurse = replace(nurse, leave=tuple(leave))
    # She is lent the skills in which she worked on frozen days, and barred from them afterwards.
    lent = {skill for _, skill in assignments[:frozen_days] if skill} - nurse.skills
    work = frozenset(base.shift_ids)
    bars = [
        Request(label="Required skill", weight=HARD, day=None, shifts=work, skill=skill)
        for skill in sorted(lent)
    ]
    requests = [
        kept
        for request in (*nurse.requests, *bars)
        for kept in _request(base, nurse, request, row, frozen_days)
    ]
    kept_cells = [
        Request(
            label=FROZEN_LABEL if day < frozen_days else CHANGE_LABEL,
            weight=HARD if day < frozen_days else weight,
            day=day,
            shifts=frozenset({shift}),
            skill=skill,
            wanted=True,
        )
        for day, (shift, skill) in enumerate(assignments)
    ]
    unfrozen = replace(nurse, requests=(*requests, *kept_cells[frozen_days:]))
    rules = (kept for rule in nurse.contract.rules for kept in relaxed(base, nurse, rule, frozen))
    replanned = replace(
        nurse,
        contract=replace(nurse.contract, rules=tuple(rules)),
        skills=nurse.skills | lent,
        requests=(*requests, *kept_cells),
    )
    return reach.within_reach(replanned, unfrozen, row)


def _request(
    base: Instance, nurse: Nurse, request: Request, row: Days, frozen_days: int
) -> list[Request]:
    """A hard request that a frozen day breaks holds on later days only."""
    broken = breaches(base, nurse, request, row) if request.weight is HARD else []
    if not any(breach.first_day < frozen_days for breach in broken):
        return [request]
    later = range(frozen_days, base.days) if request.day is None else ()
    return [replace(request, day=day) for day in later]


def _cover(base: Instance, rows: Roster, frozen_days: int) -> Iterator[Cover]:
    staffing = Counter(pair for row in rows.values() for pair in enumerate(row))
    for cover in base.cover:
        if cover.day >= frozen_days:
            yield cover
            continue
        staffed = staffing[cover.day, join_cell(cover.shift, cover.skill)]
        maximum = None if cover.maximum is None else max(cover.maximum, staffed)
        yield replace(cover, minimum=min(cover.minimum, staffed), maximum=maximum)


def _side_row(row: SideRow, rows: Roster, frozen_days: int) -> SideRow:
    """A hard limit that the frozen terms put out of reach no longer binds."""
    frozen = tuple(term for term in row.terms if term.day < frozen_days)
    if row.weight is not HARD or not (frozen or row.day < frozen_days):
        return row
    settled = row_sum(replace(row, terms=frozen), rows)
    reaches = [term.coefficient * len(term.nurses) for term in row.terms if term.day >= frozen_days]
    least = settled + sum(reach for reach in reaches if reach < 0)
    most = settled + sum(reach for reach in reaches if reach > 0)
    if row.minimum is not None and most < row.minimum:
        return replace(row, minimum=least)
    if row.maximum is not None and least > row.maximum:
        return replace(row, maximum=most)
    return row
