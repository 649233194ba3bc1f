"""Cover and partnerships: limits on sums over several nurses."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from jaxnrp.formats.benchmarks.nottingham.employees import Employee
from jaxnrp.formats.benchmarks.nottingham.period import (
    OUTSIDE,
    REPLACED,
    WEIGHTLESS,
    SchedulingPeriod,
    ShiftType,
    clock_span,
)
from jaxnrp.formats.reading.nodes import Node
from jaxnrp.model.instance import Cover, Instance
from jaxnrp.model.limits import MAX_NURSES
from jaxnrp.model.rules import DAY_MINUTES, SideRow, Term

_UNDER = {"Min": "MinUnderStaffing", "Preferred": "PrefUnderStaffing"}
_OVER = {"Max": "MaxOverStaffing", "Preferred": "PrefOverStaffing"}
_PARTNERSHIPS = {"Tutorship": "Tutorship", "Separation": "WorkSeparately"}
WEIGHTS = (*_UNDER.values(), *_OVER.values(), *_PARTNERSHIPS.values())


class _Heads(NamedTuple):
    """Whom a row counts: those of `nurses` on `shifts`, or on `nights` the day before."""

    day: int
    nurses: frozenset[str]
    shifts: frozenset[str]
    nights: frozenset[str] = frozenset()


def read_cover(
    root: Node, period: SchedulingPeriod, employees: dict[str, Employee]
) -> Iterator[Cover | SideRow]:
    """Each row is a sum of penalties below and above some limits.

    Where it counts everyone on one shift, its weightiest limit becomes a cover cell, which cuts
    can use. All else becomes side rows.
    """
    subjects: dict[_Heads, str] = {}
    under: dict[_Heads, Counter[int]] = defaultdict(Counter)  # the weight of each limit
    over: dict[_Heads, Counter[int]] = defaultdict(Counter)
    for subject, heads, limits in _rows(root, period, employees):
        subjects.setdefault(heads, subject)
        for key, limit in limits.items():
            if key in _UNDER and limit > 0:
                under[heads][limit] += period.weights[_UNDER[key]]
            if key in _OVER:
                over[heads][limit] += period.weights[_OVER[key]]
    for heads, subject in subjects.items():
        below = +under[heads]
        above = +over[heads]
        is_cell = len(heads.nurses) == len(employees) and len(heads.shifts) == 1
        if is_cell and not heads.nights and (below or above):
            [(target, _)] = (below + above).most_common(1)
            yield Cover(
                day=heads.day,
                shift=next(iter(heads.shifts)),
                target=target,
                under_weight=below.pop(target, 0),
                over_weight=above.pop(target, 0),
            )
        yield from _side_rows(heads, subject, below, above)


def _side_rows(
    heads: _Heads, subject: str, below: Counter[int], above: Counter[int]
) -> Iterator[SideRow]:
    """A minimum and a maximum of the same weight share a row."""
    days = ((heads.day, heads.shifts), (heads.day - 1, heads.nights))
    terms = tuple(Term(nurses=heads.nurses, day=day, shifts=s) for day, s in days if s)
    maximums = {limit: w for limit, w in above.items() if limit < len(heads.nurses) * len(terms)}
    bands: list[tuple[int | None, int | None, int]] = []
    for minimum, weight in below.items():
        fitting = (limit for limit, w in maximums.items() if w == weight and limit >= minimum)
        if (maximum := min(fitting, default=None)) is not None:
            del maximums[maximum]
        bands.append((minimum, maximum, weight))
    bands += ((None, maximum, weight) for maximum, weight in maximums.items())
    for least, most, weight in bands:
        one_sided = Instance.over_label if least is None else Instance.under_label
        yield SideRow(
            label=one_sided if None in (least, most) else "Cover outside its limits",
            weight=weight,
            terms=terms,
            minimum=least,
            maximum=most,
            day=heads.day,
            subject=subject,
        )


def _rows(
    root: Node, period: SchedulingPeriod, employees: dict[str, Employee]
) -> Iterator[tuple[str, _Heads, dict[str, int]]]:
    """A later entry for the same day, staff and shifts replaces an earlier one; dates come last."""
    requirements = root["CoverRequirements"]
    blocks = [(b, period.days_on(b["Day"].weekday())) for b in requirements.every("DayOfWeekCover")]
    for block in requirements.every("DateSpecificCover"):
        day = period.day_of(block)
        blocks.append((block, range(max(day, 0), min(day + 1, period.days))))
        block.passed_over = "" if 0 <= day < period.days else OUTSIDE
    latest = {}
    given: dict[object, Node] = {}  # a date may overrule its weekday, but none its own kind
    for block, days in blocks:
        for cover in block.every("Cover"):
            who, nurses = _staff(cover, period, employees)
            nodes = {key: cover.get(key) for key in ("Min", "Max", "Preferred")}
            limits = {key: node.integer(high=MAX_NURSES) for key, node in nodes.items() if node}
            for key in limits:
                if {_UNDER.get(key), _OVER.get(key)}.isdisjoint(period.stated_weights):
                    cover[key].passed_over = f"a cover's {key} {WEIGHTLESS}"
            for what, shifts, nights in _duties(cover, period):
                for day in days:
                    heads = _Heads(day, nurses, shifts, nights if day else frozenset())
                    subject = f"{what}, {who}" if who else what
                    if (old := given.get((block.name, day, who, what))) is not None:
                        old.passed_over = REPLACED
                    given[block.name, day, who, what] = cover
                    latest[day, who, what] = subject, heads, limits
    return iter(latest.values())


def _staff(
    cover: Node, period: SchedulingPeriod, employees: dict[str, Employee]
) -> tuple[str, frozenset[str]]:
    """A name for those who count, and their ids. A nurse counts in every row that she matches."""
    if skill := cover.get("Skill"):
        name = f"skill {skill.text}"
        skills = frozenset({skill.among("skill", period.skills)})
    elif group := cover.get("SkillGroup"):
        name = f"skill group {group.text}"
        skills = period.skill_groups[group.among("skill group", period.skill_groups)]
    else:
        return "", frozenset(employees)
    return name, frozenset(nurse for nurse in employees if employees[nurse].skills & skills)


def _duties(
    cover: Node, period: SchedulingPeriod
) -> Iterator[tuple[str, frozenset[str], frozenset[str]]]:
    """A name, the shifts that count and those of the day before, for each row of an entry.

    A time period is cut at every start and end of a shift inside it.
    """
    if group := cover.get("ShiftGroup"):
        name = group.among("shift group", period.shift_groups)
        yield f"group {name}", period.shift_groups[name], frozenset()
    elif times := cover.get("TimePeriod"):
        start, end = clock_span(times["Start"], times["End"])
        edges = {time % DAY_MINUTES for s in period.shifts.values() for time in (s.start, s.end)}
        cuts = (time for time in range(start + 1, end) if time % DAY_MINUTES in edges)
        for first, last in pairwise((start, *cuts, end)):
            # A piece that begins after midnight belongs to the small hours of the same day.
            begins = first % DAY_MINUTES
            ends = begins + last - first
            name = " to ".join(f"{t // 60 % 24:02}:{t % 60:02}" for t in (begins, ends))
            nights = _spanning(period, begins + DAY_MINUTES, ends + DAY_MINUTES)
            yield name, _spanning(period, begins, ends), nights
    else:
        name = cover["Shift"].among("shift", period.shifts)
        yield name, frozenset({name}), frozenset()


def _spanning(period: SchedulingPeriod, start: int, end: int) -> frozenset[str]:
    return frozenset(s.id for s in period.shifts.values() if s.start <= start and end <= s.end)


def _overlapping(period: SchedulingPeriod, start: int, end: int) -> frozenset[str]:
    return frozenset(s.id for s in period.shifts.values() if s.start < end and start < s.end)


def read_partnerships(
    root: Node, period: SchedulingPeriod, employees: dict[str, Employee]
) -> Iterator[SideRow]:
    for node in root.entries("Partnerships", optional=True):
        label = _PARTNERSHIPS[node["Type"].keyword("partnership", _PARTNERSHIPS)]
        first, second = (node[f"Employee{n}ID"].among("nurse", employees) for n in (1, 2))
        if label not in period.stated_weights:
            node.passed_over = f"{label} {WEIGHTLESS}"
        if not period.weights[label]:
            continue
        for shift in period.shifts.values():
            if label == "Tutorship":
                yield from _tutorship(period, shift, tutor=first, pupil=second)
            elif _overlapping(period, shift.start + DAY_MINUTES, shift.end + DAY_MINUTES):
                raise node.error("a Separation is not supported if shifts of two days overlap")
            else:
                yield from _separation(period, shift, first, second)


def _tutorship(
    period: SchedulingPeriod, shift: ShiftType, *, tutor: str, pupil: str
) -> Iterator[SideRow]:
    """The pupil's shift, less those of the tutor that span it, is at most 0."""
    spanning = _spanning(period, shift.start, shift.end)
    nights = _spanning(period, shift.start + DAY_MINUTES, shift.end + DAY_MINUTES)
    for day in range(period.days):
        terms = [Term(nurses=frozenset({pupil}), day=day, shifts=frozenset({shift.id}))]
        terms += (
            Term(nurses=frozenset({tutor}), day=on, shifts=shifts, coefficient=-1)
            for on, shifts in ((day, spanning), (day - 1, nights))
            if shifts and on >= 0
        )
        yield SideRow(
            label="Tutorship",
            weight=period.weights["Tutorship"],
            terms=tuple(terms),
            maximum=0,
            day=day,
            subject=f"{pupil} with {tutor} on {shift.id}",
            is_pair=True,
        )


def _separation(
    period: SchedulingPeriod, shift: ShiftType, first: str, second: str
) -> Iterator[SideRow]:
    """The first nurse's shift, and those of the second that overlap it, are at most 1."""
    overlapping = _overlapping(period, shift.start, shift.end)
    for day in range(period.days):
        yield SideRow(
            label="WorkSeparately",
            weight=period.weights["WorkSeparately"],
            terms=(
                Term(nurses=frozenset({first}), day=day, shifts=frozenset({shift.id})),
                Term(nurses=frozenset({second}), day=day, shifts=overlapping),
            ),
            maximum=1,
            day=day,
            subject=f"{first} apart from {second} on {shift.id}",
            is_pair=True,
        )
