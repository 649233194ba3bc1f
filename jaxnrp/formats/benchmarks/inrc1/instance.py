"""INRC-I instances, from the tree of either form.

Shifts, nurses and requests are sorted, since the two forms list them in different orders.
"""

import re
from collections.abc import Collection, Iterator

from jaxnrp.formats.benchmarks.inrc1.contracts import (
    NEVER_PRICED,
    Period,
    read_contract,
    switched_weight,
)
from jaxnrp.formats.reading.nodes import Node, by_id, located
from jaxnrp.model.instance import Cover, Instance, Nurse, Origin, Shift
from jaxnrp.model.limits import MAX_DAYS, MAX_NURSES, MAX_SHIFTS, MAX_WEIGHT
from jaxnrp.model.rules import WEEKDAYS, Request
from jaxnrp.model.validation import check_range

_REQUEST_LABELS = {"DayOff": "Requested day off", "ShiftOff": "Requested shift off"}
# Most of the competition's own files switch this rule on, and no published cost includes it.
_COMPETITION_ID = re.compile(r"(sprint|medium|long)(_hidden|_hint|_late)?\d\d")
_USUAL_QUIRK = f"NoNightShiftBeforeFreeWeekend {NEVER_PRICED}"


def read_inrc1(root: Node) -> Instance:
    start = root["StartDate"].date()
    end = root["EndDate"]
    days = (end.date() - start).days + 1
    shift_types = by_id("shift", root.entries("ShiftTypes"))
    with located(root.file, end.line):
        check_range("the number of days", days, 1, MAX_DAYS)
    with located(root.file, root["ShiftTypes"].line):
        check_range("the number of shifts", len(shift_types), 1, MAX_SHIFTS)
    shifts = _shifts(shift_types)
    patterns = by_id("pattern", root.entries("Patterns", optional=True))
    period = Period(
        first_weekday=start.weekday(),
        days=days,
        shifts=tuple(shift.id for shift in shifts),
        patterns=patterns,
    )
    name = root["ID"].id()
    nurses = tuple(_nurses(root, period, shift_types))
    cover = tuple(_cover(root, period))
    listed = {
        pattern.text
        for contract in root.entries("Contracts")
        for pattern in contract.entries("UnwantedPatterns", optional=True)
    }
    for unused in patterns.keys() - listed:
        patterns[unused].skip("PatternEntries", "weight")
        patterns[unused].passed_over = "a pattern that no contract lists has no effect"
    root.skip("OrganisationID")
    root.check_all_read(expected=[_USUAL_QUIRK] if _COMPETITION_ID.fullmatch(name) else [])
    with located(root.file):
        return Instance(
            name=name,
            days=days,
            shifts=shifts,
            nurses=nurses,
            cover=cover,
            first_weekday=start.weekday(),
            start=start,
            origin=Origin(format="inrc1", id=name),
        )


def _shifts(shift_types: dict[str, Node]) -> tuple[Shift, ...]:
    """In order of their start. An end that is not after the start is on the next day."""
    timed = []
    for name, shift in shift_types.items():
        shift.skip("Description")
        begins = _minute(shift["StartTime"])
        ends = _minute(shift["EndTime"])
        timed.append((begins, name, (ends - begins - 1) % (24 * 60) + 1))
    return tuple(Shift(id=name, minutes=minutes) for _, name, minutes in sorted(timed))


def _minute(time: Node) -> int:
    clock = re.fullmatch(r"([01]?[0-9]|2[0-4]):([0-5][0-9])(:[0-5][0-9])?", time.text)
    if clock is None:
        raise time.error(f"{time.name} must be a time as HH:MM:SS, not {time.shown}")
    return 60 * int(clock[1]) + int(clock[2])


def _skills(owner: Node, known: Collection[str]) -> set[str]:
    return {skill.among("skill", known) for skill in owner.entries("Skills", optional=True)}


def _nurses(root: Node, period: Period, shift_types: dict[str, Node]) -> Iterator[Nurse]:
    skills = by_id("skill", root.entries("Skills", optional=True), key="")
    needs = {name: _skills(shift, skills) for name, shift in shift_types.items()}
    terms = by_id("contract", root.entries("Contracts"))
    contracts = {name: read_contract(node, period) for name, node in terms.items()}
    skill_weights = {
        n: switched_weight(node, "AlternativeSkillCategory") for n, node in terms.items()
    }
    employees = by_id("nurse", root.entries("Employees"), most=MAX_NURSES)
    requests = _requests(root, period, employees)
    # Sorting by length first puts numbers in their natural order.
    for name in sorted(employees, key=lambda name: (len(name), name)):
        employee = employees[name]
        employee.skip("Name")
        contract = employee["ContractID"].among("contract", contracts)
        has = _skills(employee, skills)
        beyond = frozenset(shift for shift in period.shifts if not needs[shift] <= has)
        wishes = sorted(requests[name], key=lambda r: (r.day, r.label, [*r.shifts], r.weight))
        if beyond and (weight := skill_weights[contract]):
            wishes.append(
                Request(label="Alternative skill", weight=weight, day=None, shifts=beyond)
            )
        yield Nurse(id=name, contract=contracts[contract], requests=tuple(wishes))


def _requests(root: Node, period: Period, nurses: Collection[str]) -> dict[str, list[Request]]:
    start = root["StartDate"].date()
    requests: dict[str, list[Request]] = {name: [] for name in nurses}
    work = frozenset(period.shifts)
    for kind in ("DayOff", "ShiftOff", "DayOn", "ShiftOn"):
        for request in root.entries(f"{kind}Requests", optional=True):
            nurse = request["EmployeeID"].among("nurse", nurses)
            day = request["Date"].day(start, period.days)
            weight = request["weight"].integer(high=MAX_WEIGHT)
            shifts = work
            if kind.startswith("Shift"):
                shifts = frozenset({request["ShiftTypeID"].among("shift", work)})
            if weight and (label := _REQUEST_LABELS.get(kind)):
                requests[nurse].append(Request(label=label, weight=weight, day=day, shifts=shifts))
            elif weight:
                request.passed_over = f"a {kind} request {NEVER_PRICED}"
    return requests


def _cover(root: Node, period: Period) -> Iterator[Cover]:
    wanted: dict[tuple[int, str], int] = {}
    for group in root["CoverRequirements"].every("DayOfWeekCover"):
        weekday = group["Day"].weekday()
        for cover in group.every("Cover"):
            shift = cover["Shift"].among("shift", period.shifts)
            if (weekday, shift) in wanted:
                raise cover.error(f"the cover of {shift!r} on {WEEKDAYS[weekday]} is listed twice")
            wanted[weekday, shift] = cover["Preferred"].integer(high=MAX_NURSES)
    for day in range(period.days):
        for shift in period.shifts:
            count = wanted.get(((period.first_weekday + day) % 7, shift), 0)
            yield Cover(day=day, shift=shift, minimum=count, target=count, maximum=count)
