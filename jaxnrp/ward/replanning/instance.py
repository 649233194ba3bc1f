"""The instance in which settled cells are kept, whatever they break: frozen days and agreed cells.

Hard rules are eased by what those cells already break. Soft rules cost as before.
"""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace

from jaxnrp.model.errors import some
from jaxnrp.model.evaluation import SKILL_LABEL
from jaxnrp.model.instance import Cover, Instance, Nurse, Published
from jaxnrp.model.replanning import CHANGE_LABEL, FROZEN_LABEL
from jaxnrp.model.roster import Roster, RosterLike, check_roster, choices, join_cell, split_cell
from jaxnrp.model.rules import HARD, OFF, Request, SideRow, Term
from jaxnrp.model.validation import check_range
from jaxnrp.ward.advice import advise
from jaxnrp.ward.replanning.minimums import Reach
from jaxnrp.ward.replanning.relaxation import relaxed
from jaxnrp.ward.rules.kinds import Rest
from jaxnrp.ward.statement import Statement

Cells = Mapping[
    int, frozenset[str | None]
]  # by day: the cells of which a nurse is sure to have one


def replan(base: Instance, roster: RosterLike, frozen_days: int, weight: int | None) -> Instance:
    """`base` with the first `frozen_days` of `roster` kept, and `weight` on each later change."""
    rows = check_roster(base, roster)
    check_range("the number of frozen days", frozen_days, 0, base.days)
    kept = tuple(map(tuple, rows.values()))
    return _excused(base, Published(base=base, rows=kept, frozen_days=frozen_days, weight=weight))


def with_agreed(base: Instance) -> Instance:
    """`base` with what its agreed cells break let pass."""
    if not any(request.agreed for nurse in base.nurses for request in nurse.requests):
        return base
    excused = _excused(base, None)
    if broken := dict.fromkeys(_eased(base, excused)):
        advise(f"agreed cells break {some(broken)}, which is let pass")
    return replace(excused, unexcused=base)


def _eased(base: Instance, excused: Instance) -> Iterator[str]:
    for stated, nurse in zip(base.nurses, excused.nurses, strict=True):
        kept = {*nurse.contract.rules, *nurse.requests}
        hard = (r for r in (*stated.contract.rules, *stated.requests) if r.weight is HARD)
        yield from (f"{rule.label!r} of {nurse.id}" for rule in hard if rule not in kept)
        yield from (f"{SKILL_LABEL!r} of {nurse.id}" for _ in nurse.skills - stated.skills)
    cover = zip(base.cover, excused.cover, strict=True)
    yield from (f"the cover of {c.shift} on {base.day_name(c.day)}" for c, own in cover if c != own)
    rows = zip(base.side_rows, excused.side_rows, strict=True)
    yield from (f"{row.label!r} on {base.day_name(row.day)}" for row, own in rows if row != own)


def _excused(base: Instance, published: Published | None) -> Instance:
    frozen_days = published.frozen_days if published else 0
    rows: Roster = {}
    if published:
        rows = {nurse.id: list(row) for nurse, row in zip(base.nurses, published.rows, strict=True)}
    settled = {n.id: _settled(base, n, rows.get(n.id, [])[:frozen_days]) for n in base.nurses}
    days = {day for cells in settled.values() for day in cells}
    credited = replace(base, nurses=tuple(_credited(n, settled[n.id]) for n in base.nurses))
    nurses = credited.nurses
    if nurses != base.nurses and isinstance(base.statement, Statement):
        nurses = base.statement.nurses(credited)  # some periods have the credits built in
    reach = Reach(base)
    excused = []
    for nurse in nurses:
        pins = tuple(_pins(rows[nurse.id], published)) if published else ()
        eased, unsettled = _nurse(base, nurse, settled[nurse.id], pins)
        excused.append(reach.within_reach(eased, unsettled, settled[nurse.id], rows.get(nurse.id)))
    return replace(
        base,
        nurses=tuple(excused),
        cover=tuple(_cover(base, settled, days)),
        side_rows=tuple(_side_row(row, settled, days, frozen_days) for row in base.side_rows),
        published=published,
    )


def _settled(base: Instance, nurse: Nurse, frozen: list[str | None]) -> Cells:
    cells = {
        request.day: frozenset(
            cell
            for cell in choices(base)
            if _is_in(cell, request) and split_cell(cell)[1] in (None, request.skill, *nurse.skills)
        )
        for request in nurse.requests
        if request.agreed and request.day is not None
    }
    cells |= {day: frozenset({cell}) for day, cell in enumerate(frozen)}
    return {day: own for day, own in cells.items() if own}


def _is_in(cell: str | None, wanted: Request | Term) -> bool:
    shift, skill = split_cell(cell)
    return shift in wanted.shifts and (shift is OFF or wanted.skill in (None, skill))


def _credited(nurse: Nurse, settled: Cells) -> Nurse:
    """A settled shift stays in the roster with its hours, so leave on that day credits no more."""
    worked = {day for day, cells in settled.items() if OFF not in cells}
    leave = (replace(day, minutes=0) if day.day in worked else day for day in nurse.leave)
    return replace(nurse, leave=tuple(leave))


def _pins(row: list[str | None], published: Published) -> Iterator[Request]:
    for day, (shift, skill) in enumerate(map(split_cell, row)):
        is_frozen = day < published.frozen_days
        yield Request(
            label=FROZEN_LABEL if is_frozen else CHANGE_LABEL,
            weight=HARD if is_frozen else published.weight,
            day=day,
            shifts=frozenset({shift}),
            skill=skill,
            wanted=True,
        )


def _nurse(
    base: Instance, nurse: Nurse, settled: Cells, pins: tuple[Request, ...]
) -> tuple[Nurse, Nurse]:
    """The nurse with her rules relaxed, and as she would be without any settled cell."""
    # She is lent the skills in which she is settled to work, and barred from them on other days.
    skills = (split_cell(cell)[1] for cells in settled.values() for cell in cells)
    lent = {skill for skill in skills if skill} - nurse.skills
    work = frozenset(base.shift_ids)
    bars = [
        Request(label=SKILL_LABEL, weight=HARD, day=None, shifts=work, skill=skill)
        for skill in sorted(lent)
    ]
    requests = [kept for r in (*nurse.requests, *bars) for kept in _request(base, r, settled)]
    requests += pins
    shifts = {day: frozenset(split_cell(c)[0] for c in cells) for day, cells in settled.items()}
    # Work between two shifts never mends the rest between them, so there open days count as off.
    idle = shifts and dict.fromkeys(range(base.days), frozenset({OFF})) | shifts
    stated = base.statement.rules if isinstance(base.statement, Statement) else ()
    rests = {rule.template.label for rule in stated if isinstance(rule.template, Rest)}
    rests -= {rule.template.label for rule in stated if not isinstance(rule.template, Rest)}
    rules = (
        kept
        for rule in nurse.contract.rules
        for kept in relaxed(base, nurse, rule, idle if rule.label in rests else shifts)
    )
    eased = replace(
        nurse,
        contract=replace(nurse.contract, rules=tuple(rules)),
        skills=nurse.skills | lent,
        requests=tuple(requests),
    )
    others = (r for r in requests if not r.agreed and r.label != FROZEN_LABEL)
    return eased, replace(nurse, requests=tuple(others))


def _request(base: Instance, request: Request, settled: Cells) -> list[Request]:
    """A hard request that a settled day breaks holds on those days only that are still open."""
    if request.weight is not HARD:
        return [request]
    days = range(base.days) if request.day is None else [request.day]
    is_kept = {
        day: {_is_in(cell, request) == request.wanted for cell in settled[day]}
        for day in days
        if day in settled
    }
    if {False} not in is_kept.values():
        return [request]
    return [replace(request, day=day) for day in days if len(is_kept.get(day, ())) != 1]


def _cover(base: Instance, settled: dict[str, Cells], days: set[int]) -> Iterator[Cover]:
    every = [pair for cells in settled.values() for pair in cells.items()]
    taken = Counter(day for day, _ in every)
    may = Counter((day, cell) for day, cells in every for cell in cells)
    must = Counter((day, *cells) for day, cells in every if len(cells) == 1)
    for cover in base.cover:
        place = (cover.day, join_cell(cover.shift, cover.skill))
        most = len(base.nurses) - taken[cover.day] + may[place]
        maximum = None if cover.maximum is None else max(cover.maximum, must[place])
        eased = replace(cover, minimum=min(cover.minimum, most), maximum=maximum)
        yield eased if cover.day in days else cover


def _side_row(row: SideRow, settled: dict[str, Cells], days: set[int], frozen_days: int) -> SideRow:
    """A hard limit that is out of reach moves into it, or on a frozen day no longer binds."""
    own_days = {row.day, *(term.day for term in row.terms)}
    if row.weight is not HARD or days.isdisjoint(own_days):
        return row
    least = most = 0
    for term in row.terms:
        for cells in (settled[name].get(term.day) for name in term.nurses):
            counts = [_is_in(cell, term) for cell in cells] if cells else [False, True]
            least += min(term.coefficient * count for count in counts)
            most += max(term.coefficient * count for count in counts)
    is_frozen = min(own_days) < frozen_days
    if row.minimum is not None and most < row.minimum:
        return replace(row, minimum=least if is_frozen else most)
    if row.maximum is not None and least > row.maximum:
        return replace(row, maximum=most if is_frozen else least)
    return row
