"""Rosters as grids, one row a nurse: written as CSV, and read from any grid that a ward keeps."""

import warnings
from collections.abc import Collection

from jaxnrp.formats.grids.codes import LEAVE, is_day_off, leave_days, may_be_leave, split_code
from jaxnrp.formats.grids.layout import Grid, read_grid
from jaxnrp.formats.grids.period import Period
from jaxnrp.formats.output import csv_text
from jaxnrp.formats.reading.nodes import located
from jaxnrp.formats.reading.tables import Cell, read_table
from jaxnrp.formats.reading.text import FilePath
from jaxnrp.model.errors import InputError, unknown
from jaxnrp.model.instance import Instance, Nurse
from jaxnrp.model.names import find
from jaxnrp.model.roster import Roster, check_roster, join_cell


def to_csv(instance: Instance, roster: Roster) -> str:
    heading = instance.day_name if instance.start is None else Period.of(instance).date
    header = ["Nurse", *map(heading, range(instance.days))]
    return csv_text([header, *([nurse, *row] for nurse, row in roster.items())])


def read_grid_roster(instance: Instance, path: FilePath, sheet: str | None = None) -> Roster:
    """The roster in a CSV file or a sheet, which must have every nurse and every day."""
    names = [*(nurse.id for nurse in instance.nurses), *instance.shift_ids, *instance.skills]
    grid = read_grid(read_table(path, sheet=sheet, names=names), instance, Period.of(instance))
    _check_days(instance, grid)
    roster = {n.id: _schedule(instance, n, grid) for n in instance.nurses if n.id in grid.cells}
    with located(path):
        return check_roster(instance, roster)


def _check_days(instance: Instance, grid: Grid) -> None:
    horizon = range(instance.days)
    outside = [day for day in grid.headings if day not in horizon]
    for day in horizon:
        if day not in grid.headings:
            cause = f"there is no column for {instance.day_name(day)}"
            if not outside:
                raise grid.header_error(cause)
            heading = grid.headings[outside[0]]
            raise grid.table.error(heading, f"{cause}, and {heading.text!r} is outside the horizon")
    for day in outside:
        if any(day in cells and cells[day].text for cells in grid.cells.values()):
            heading = grid.headings[day]
            cause = f"days outside the horizon are not read, such as {heading.text!r}"
            warnings.warn(str(grid.table.error(heading, cause)), stacklevel=2)
            return


def _schedule(instance: Instance, nurse: Nurse, grid: Grid) -> list[str | None]:
    cells = grid.cells[nurse.id]
    on_leave = leave_days(instance, nurse.id)
    schedule = []
    for day in range(instance.days):
        if day not in cells:
            raise grid.header_error(f"nurse {nurse.id!r} has no row for {instance.day_name(day)}")
        text = grid.table.value(cells[day])
        try:
            schedule.append(_assignment(instance, nurse, text))
        except InputError as error:
            where = f"nurse {nurse.id!r}, {instance.day_name(day)}"
            _accept_as_leave(instance, grid, cells[day], day in on_leave, f"{where}: {error.cause}")
            schedule.append(None)
    return schedule


def _accept_as_leave(
    instance: Instance, grid: Grid, cell: Cell, is_on_leave: bool, complaint: str
) -> None:
    """Raise `complaint` about a code that is no shift, unless it stands for the nurse's leave."""
    if not may_be_leave(cell.text, instance.shift_ids, instance.skills):
        raise grid.table.error(cell, complaint)
    if is_on_leave:
        return
    if cell.text != LEAVE:
        raise grid.table.error(cell, f"{complaint} - nor has the nurse leave on this day")
    # Our own workbook must still open after a leave has been cancelled.
    cause = f"{LEAVE!r} is read as a day off, since the ward has no such leave"
    warnings.warn(str(grid.table.error(cell, cause)), stacklevel=2)


def _assignment(instance: Instance, nurse: Nurse, text: str) -> str | None:
    if is_day_off(text, instance.shift_ids):
        return None
    typed_shift, typed_skill = split_code(text, instance.shift_ids)
    shift = _match("shift", typed_shift, instance.shift_ids)
    if typed_skill is not None:
        return join_cell(shift, _match("skill", typed_skill, instance.skills))
    if not instance.skills:
        return shift
    if len(nurse.skills) != 1:
        example = join_cell(shift, min(nurse.skills or instance.skills))
        raise InputError(f"{text!r} needs a skill, as in {example!r}")
    return join_cell(shift, min(nurse.skills))


def _match(kind: str, text: str, names: Collection[str]) -> str:
    if (name := find(text, names)) is None:
        raise InputError(unknown(kind, text, names))
    return name
