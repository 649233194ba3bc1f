"""Rosters as grids, one row a nurse: written as CSV, and read from any grid that a ward keeps."""

import warnings
from collections.abc import Collection

from jaxnrp.formats.grids.codes import (
    LEAVE,
    is_day_off,
    leave_days,
    may_be_leave,
    meanings,
    refuse_codes,
    split_code,
)
from jaxnrp.formats.grids.grid import Grid
from jaxnrp.formats.grids.own_layout import NURSE
from jaxnrp.formats.grids.period import Period
from jaxnrp.formats.grids.sheets import read_grid
from jaxnrp.formats.output import csv_text
from jaxnrp.formats.reading.tables import read_table
from jaxnrp.formats.reading.text import FilePath
from jaxnrp.model.errors import InputError, some, unknown
from jaxnrp.model.instance import Instance, Nurse
from jaxnrp.model.names import find, fold
from jaxnrp.model.roster import Roster, choices, join_cell

_ADVICE = " - the ward's setting 'codes' can explain it; nor has the nurse leave on this day"


def to_csv(instance: Instance, roster: Roster) -> str:
    heading = instance.day_name if instance.start is None else Period.of(instance).date
    header = [NURSE, *map(heading, range(instance.days))]
    return csv_text([header, *([nurse, *row] for nurse, row in roster.items())])


def read_grid_roster(instance: Instance, path: FilePath, sheet: str | None = None) -> Roster:
    """The nurses' schedules in a CSV file or a workbook, which must have every day."""
    names = [*(nurse.id for nurse in instance.nurses), *instance.shift_ids, *instance.skills]
    table = read_table(path, sheet=sheet, names=names)
    grid = read_grid(table, instance, Period.of(instance), is_roster=True)
    _check_days(instance, grid)
    codes = meanings(instance, {})
    assignments = set(choices(instance))
    roster: Roster = {}
    faults = []
    cancelled = []
    for nurse in (nurse for nurse in instance.nurses if nurse.id in grid.squares):
        on_leave = leave_days(instance, nurse.id)
        row = roster[nurse.id] = [None] * instance.days
        for day in range(instance.days):
            if (square := grid.squares[nurse.id].get(day)) is None:
                cause = f"nurse {nurse.id!r} has no row for {instance.day_name(day)}"
                raise grid.header_error(cause)
            if square.text in assignments:
                row[day] = square.text
                continue
            text = codes.get(fold(square.value()), square.text)
            try:
                row[day] = _assignment(instance, nurse, text)
            except InputError as error:
                may_be = may_be_leave(text, instance.shift_ids, instance.skills)
                if may_be and day in on_leave:
                    continue
                if fold(text) == fold(LEAVE):  # our workbook must open after leave is cancelled
                    cancelled.append(square)
                    continue
                where = f"nurse {nurse.id!r}, {instance.day_name(day)}"
                faults.append((square, f"{where}: {error.cause}{_ADVICE * may_be}"))
    refuse_codes(faults)
    if cancelled:
        cause = f"{cancelled[0].text!r} is read as a day off, since the ward has no such leave"
        places = some(square.table.place(square.cell) for square in cancelled)
        warnings.warn(f"{path}: {cause} ({places})", stacklevel=2)
    return roster


def _check_days(instance: Instance, grid: Grid) -> None:
    horizon = range(instance.days)
    outside = [day for day in grid.headings if day not in horizon]
    for day in horizon:
        if day not in grid.headings:
            cause = (
                f"there is no {'row' if grid.runs_down else 'column'} for {instance.day_name(day)}"
            )
            if not outside:
                raise grid.header_error(cause)
            heading = grid.headings[outside[0]]
            raise heading.error(f"{cause}, and {heading.text!r} is outside the horizon")
    grid.warn_of_days(outside)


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
