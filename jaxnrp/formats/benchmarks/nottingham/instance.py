"""A Nottingham instance, from the tree of its file."""

import re
from collections.abc import Iterator
from pathlib import Path

from jaxnrp.formats.benchmarks.nottingham import contracts, cover, employees
from jaxnrp.formats.benchmarks.nottingham.employees import Employee
from jaxnrp.formats.benchmarks.nottingham.period import REPLACED, WEIGHTLESS, SchedulingPeriod
from jaxnrp.formats.reading.nodes import Node, by_id, located
from jaxnrp.model.instance import Contract, Cover, Instance, Nurse, Origin
from jaxnrp.model.rules import Request, SideRow

# Some of the collection's own files have entries without effect, as their published costs assume.
_PUBLISHED_WITH_QUIRKS = re.compile(r"BCV-[\d.]+|GPost(-B)?|Millar-2Shift-DATA1|Musa|QMC-1")
_QUIRKS = (REPLACED, f"AlternativeSkillCategory {WEIGHTLESS}")


def read_nottingham(root: Node) -> Instance:
    period = SchedulingPeriod(root, (*contracts.WEIGHTS, *cover.WEIGHTS, *employees.WEIGHTS))
    terms = by_id("contract", root.entries("Contracts"))
    staff = employees.read_employees(root, period, terms)
    nurses = tuple(_nurses(staff, period))
    rows = [*cover.read_cover(root, period, staff), *cover.read_partnerships(root, period, staff)]
    for unused in set(terms.values()) - {employee.contract for employee in staff.values()}:
        unused.children.clear()
    root.skip("ID", "OrganisationID")
    is_published = _PUBLISHED_WITH_QUIRKS.fullmatch(Path(root.file).stem)
    root.check_all_read(expected=_QUIRKS if is_published else ())
    with located(root.file):
        return Instance(
            name=Path(root.file).stem,  # several files share an ID
            days=period.days,
            shifts=tuple(shift.as_shift() for shift in period.shifts.values()),
            nurses=nurses,
            cover=tuple(row for row in rows if isinstance(row, Cover)),
            side_rows=tuple(row for row in rows if isinstance(row, SideRow)),
            first_weekday=period.start.weekday(),
            start=period.start,
            holidays=frozenset(period.bank_holidays.intersection(range(period.days))),
            origin=Origin(format="nottingham", id=Path(root.file).name),
        )


def _nurses(staff: dict[str, Employee], period: SchedulingPeriod) -> Iterator[Nurse]:
    """History and holidays go into each nurse's rules, as every rule reads them in its own way."""
    shared: dict[Contract, Contract] = {}
    for name, employee in staff.items():
        found = list(contracts.rules_of(employee, period))
        rules = tuple(rule for rule in found if not isinstance(rule, Request))
        contract = Contract(employee.contract["ID"].text, rules)
        yield Nurse(
            id=name,
            contract=shared.setdefault(contract, contract),
            requests=(*employee.requests, *(r for r in found if isinstance(r, Request))),
            groups=employee.skills,
        )
