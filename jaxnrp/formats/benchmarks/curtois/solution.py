"""Solutions of Curtois-Qu and Nottingham instances, which share one XML format."""

import warnings
from pathlib import PureWindowsPath

from jaxnrp.formats.benchmarks.assignments import assign, element, empty_roster, origin_of, xml_text
from jaxnrp.formats.reading.nodes import Node, by_id
from jaxnrp.model.instance import Instance
from jaxnrp.model.roster import Roster


def read_solution(instance: Instance, solution: Node) -> Roster:
    """Notes on how the roster was found, and on what it costs, are not read."""
    if solution.name.lower() != "roster":
        raise solution.error(f"expected a Roster, found {solution.name}")
    named = solution.get("SchedulingPeriodFile")
    stem = named and PureWindowsPath(named.text).stem
    if (
        named
        and stem
        and stem.casefold() != PureWindowsPath(origin_of(instance).id).stem.casefold()
    ):
        cause = f"is a solution of {named.shown}, but is read for {origin_of(instance).id!r}"
        warnings.warn(str(named.error(cause)), stacklevel=2)
    roster = empty_roster(instance)
    employees = by_id("nurse", solution.every("Employee"))
    for employee in employees.values():
        employee["ID"].among("nurse", roster)
        for entry in employee.every("Assign"):
            if instance.start is not None and entry.get("Day") is None:
                day = entry["Date"].day(instance.start, instance.days)
            else:
                day = entry["Day"].integer(high=instance.days - 1)
            assign(instance, roster, employee["ID"], day, entry["Shift"])
    for nurse in roster:
        if nurse not in employees:
            raise solution.error(f"there is no Employee element for nurse {nurse!r}")
    for note in (child for child in solution.children if not child.was_read):
        if note.children and note.name != "Violations":
            note.passed_over = f"{note.name} is not read"
        solution.skip(note.name)
    solution.check_all_read()
    return roster


def to_xml(instance: Instance, roster: Roster) -> str:
    solution = element("Roster", {"SchedulingPeriodFile": origin_of(instance).id})
    for nurse, row in roster.items():
        employee = element("Employee", {})
        employee.set("ID", nurse)
        employee.extend(
            [
                element("Assign", {"Day": day, "Shift": shift})
                for day, shift in enumerate(row)
                if shift
            ]
        )
        solution.append(employee)
    return xml_text(solution)
