"""The employees, with their skills, history and requests."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

from jaxnrp.formats.benchmarks.nottingham.history import EmployeeHistory
from jaxnrp.formats.benchmarks.nottingham.period import OUTSIDE, REPLACED, SchedulingPeriod, flag
from jaxnrp.formats.reading.nodes import Node, by_id
from jaxnrp.model.limits import MAX_NURSES, MAX_WEIGHT
from jaxnrp.model.rules import HARD, OFF, Request, Shifts

WEIGHTS = ("SkilledShifts", "EmployeeAvailability")
_LABELS = {
    "DayOff": "RequestedDaysOff",
    "DayOn": "RequestedDaysOn",
    "ShiftOff": "RequestedShiftsOff",
    "ShiftOn": "RequestedShiftsOn",
}


@dataclass(kw_only=True)
class Employee:
    """All that a contract's rules need to know of one nurse.

    A requested day off is one of her `holidays` unless it says otherwise, though only if she then
    has no shift. On her days of `other_duty` she is busy even without one.
    """

    contract: Node
    history: EmployeeHistory
    skills: frozenset[str] = frozenset()
    secondary_skills: frozenset[str] = frozenset()
    holidays: set[int] = field(default_factory=set)
    other_duty: set[int] = field(default_factory=set)
    requests: list[Request] = field(default_factory=list)
    periods_off: list[Node] = field(default_factory=list)  # `DayOffRequestsBetweenDates`


def read_employees(
    root: Node, period: SchedulingPeriod, contracts: dict[str, Node]
) -> dict[str, Employee]:
    """The employees who are in the roster."""
    nodes = by_id("nurse", root.entries("Employees"), most=MAX_NURSES)
    histories = by_id("history", root.entries("SchedulingHistory", optional=True), "EmployeeID")
    for history in histories.values():
        history["EmployeeID"].among("nurse", nodes)
    employees = {
        name: _employee(node, histories.get(name), period, contracts)
        for name, node in nodes.items()
    }
    for kind in _LABELS:
        _read_requests(root, kind, period, employees)
    for entry in root.entries("DayOffRequestsBetweenDates", optional=True):
        _owner(entry, employees).periods_off.append(entry)
    _read_preassignments(root, period, employees)
    for name, node in nodes.items():
        if not flag(node, "InRoster", default=True):
            for entry in employees.pop(name).periods_off:
                entry.children.clear()
    return employees


def _owner(entry: Node, employees: dict[str, Employee]) -> Employee:
    return employees[entry["EmployeeID"].among("nurse", employees)]


def _employee(
    node: Node, history: Node | None, period: SchedulingPeriod, contracts: dict[str, Node]
) -> Employee:
    node.skip("Name", "FirstName", "LastName", "EmailAddress", "PhoneNumber")
    kinds = {
        skill.among("skill", period.skills): skill.get("Type")
        for skill in node.entries("Skills", optional=True)
    }
    return Employee(
        contract=contracts[node["ContractID"].among("contract", contracts)],
        history=EmployeeHistory(history or node.part("none"), period, is_given=bool(history)),
        skills=frozenset(kinds),
        secondary_skills=frozenset(
            skill
            for skill, kind in kinds.items()
            if kind and kind.keyword("type of skill", ("Primary", "Secondary")) == "Secondary"
        ),
        requests=[r for r in _unsuitable(node, frozenset(kinds), period) if r.weight and r.shifts],
    )


def _unsuitable(node: Node, skills: frozenset[str], period: SchedulingPeriod) -> Iterator[Request]:
    """Shifts beyond her skills, and days outside her employment, whose end date is one."""
    beyond = frozenset(s.id for s in period.shifts.values() if not s.skills <= skills)
    label = "SkilledShifts"
    yield Request(label=label, weight=period.weights[label], day=None, shifts=beyond)
    start = node.get("EmploymentStartDate")
    end = node.get("EmploymentEndDate")
    employed = range(period.day(start) if start else 0, period.day(end) if end else period.days)
    label = "EmployeeAvailability"
    for day in range(period.days):
        if day not in employed:
            yield Request(label=label, weight=period.weights[label], day=day, shifts=period.work)


def _read_requests(
    root: Node, kind: str, period: SchedulingPeriod, employees: dict[str, Employee]
) -> None:
    """A request replaces an earlier one for the same day and shift. Those for groups add up."""
    latest: dict[object, tuple[Employee, Request, bool, bool]] = {}
    entries: dict[object, Node] = {}
    for entry in root.entries(f"{kind}Requests", optional=True):
        employee = _owner(entry, employees)
        day = period.day_of(entry)
        request = Request(
            label=_LABELS[kind],
            weight=entry["weight"].integer(high=MAX_WEIGHT),
            day=day,
            shifts=period.work if kind.startswith("Day") else _requested_shifts(entry, period),
            wanted=kind.endswith("On"),
        )
        is_holiday = kind == "DayOff" and flag(entry, "holiday", default=True)
        is_duty = kind == "DayOff" and flag(entry, "working")
        is_group = kind.startswith("Shift") and entry.get("ShiftTypeID") is None
        if request.weight and 0 <= day < period.days:
            key = entry if is_group else (id(employee), day, request.shifts)
            if key in latest and latest[key][1:] != (request, is_holiday, is_duty):
                entries[key].passed_over = REPLACED
            entries[key] = entry
            latest[key] = employee, request, is_holiday, is_duty
        elif request.weight:
            entry.passed_over = OUTSIDE
    for employee, request, is_holiday, is_duty in latest.values():
        assert request.day is not None
        employee.requests.append(request)
        if is_holiday:
            employee.holidays.add(request.day)
        if is_duty:
            employee.other_duty.add(request.day)


def _requested_shifts(entry: Node, period: SchedulingPeriod) -> Shifts:
    if entry.name == "ShiftOn" and (group := entry.get("ShiftGroupID")):
        return period.group(group)
    if entry.name == "ShiftOn" and (group := entry.get("ShiftGroup")):
        return frozenset(shift.among("shift", period.shifts) for shift in group.every("Shift"))
    return period.shift(entry["ShiftTypeID"])


def _read_preassignments(
    root: Node, period: SchedulingPeriod, employees: dict[str, Employee]
) -> None:
    """The only hard rules: given shifts stay, and a frozen day without one stays free.

    A shift that is not allocated automatically is worked only where it is given.
    """
    given: dict[str, dict[int, Shifts]] = defaultdict(dict)
    for entry in root.entries("PreAssignments", optional=True):
        own = given[entry["EmployeeID"].among("nurse", employees)]
        for assignment in entry.entries("Assignments"):
            day = assignment["Date"].day(period.start, period.days)
            if day in own:
                raise assignment.error("a second Assignment on one day is not supported")
            own[day] = period.shift(assignment["ShiftTypeID"])
    for entry in root.entries("FrozenDays", optional=True):
        own = given[entry["EmployeeID"].among("nurse", employees)]
        for date in entry.every("Date"):
            own.setdefault(date.day(period.start, period.days), frozenset({OFF}))
    manual = frozenset(shift.id for shift in period.shifts.values() if not shift.is_allocated)
    for name, employee in employees.items():
        employee.requests += (
            Request(label="PreAssignments", weight=HARD, day=day, shifts=shifts, wanted=True)
            for day, shifts in given[name].items()
        )
        if manual:
            others = [day for day in range(period.days) if day not in given[name]]
            employee.requests += (
                Request(label="AutoAllocate", weight=HARD, day=day, shifts=manual)
                for day in (others if given[name] else [None])
            )
