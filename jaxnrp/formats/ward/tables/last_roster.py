"""A ward's history, from the roster of the period before."""

from jaxnrp.formats.grids.codes import is_day_off, split_code
from jaxnrp.formats.grids.layout import Grid, read_grid
from jaxnrp.formats.grids.period import Period
from jaxnrp.formats.reading.nodes import located
from jaxnrp.formats.reading.syntax import JsonObject, load_json
from jaxnrp.formats.reading.tables import Cell, read_table
from jaxnrp.formats.reading.text import read_text
from jaxnrp.formats.rosters.json_file import stored_roster
from jaxnrp.formats.ward.tables.entries import so_far
from jaxnrp.formats.ward.tables.grids import advice_on
from jaxnrp.formats.ward.tables.sources import TableSource
from jaxnrp.model.errors import InputError, unknown
from jaxnrp.model.instance import Instance
from jaxnrp.model.names import find, fold
from jaxnrp.ward.builder import Ward

# The ward has no record of last month's leave, so only the usual codes can be known for it.
_LEAVE_CODES = ("leave", "al", "a/l", "annual leave", "holiday", "vacation", "pto", "sick")


def add_last_roster(ward: Ward, source: TableSource) -> None:
    """Give the ward its history from a roster in JSON, or in a grid of nurses by days."""
    for key in source.defaults:
        raise InputError(unknown("key", key, ["table", "codes"]))
    if source.path.suffix.lower() != ".json":
        _add_grid(ward, source)
        return
    document = load_json(read_text(source.path), source.path)
    if not isinstance(document, JsonObject) or "roster" not in document:
        raise InputError("has no key 'roster'", source.path, 1)
    with located(source.path):
        ward.add_last_roster(stored_roster(document))


def _add_grid(ward: Ward, source: TableSource) -> None:
    instance = so_far(ward)
    period = Period.before(instance)
    names = [*(nurse.id for nurse in instance.nurses), *instance.shift_ids]
    grid = read_grid(read_table(source.path, sheet=source.sheet, names=names), instance, period)
    for before, day in enumerate(sorted(grid.headings, reverse=True)):
        if day != -before:
            heading = grid.headings[day]
            cause = f"so {heading.text!r} stands where {period.date(-before)} should"
            raise grid.table.error(
                heading, f"the last roster must run day by day {period}, {cause}"
            )
    for nurse, by_day in grid.cells.items():
        cells = [by_day[day] for day in sorted(by_day)]
        with located(source.path, cells[-1].row.line):
            is_short = any(cell.column >= len(cell.row.cells) for cell in cells)
            if is_short or min(by_day) != 1 - len(cells):
                raise InputError(f"nurse {nurse!r} needs {len(grid.headings)} cells, one a day")
            ward.add_last_roster({nurse: [_shift(instance, grid, c, source) for c in cells]})


def _shift(instance: Instance, grid: Grid, cell: Cell, source: TableSource) -> str | None:
    """A shift, "work", or None for a day off. Skills do not matter to a history."""
    typed = grid.table.value(cell)
    text = source.codes.get(fold(typed), typed)
    name = split_code(text, instance.shift_ids)[0]
    is_shift = find(name if instance.skills else text, instance.shift_ids) is not None
    is_leave = fold(text) in _LEAVE_CODES and not is_shift
    if is_leave or is_day_off(text, instance.shift_ids):
        return None
    known = [*instance.shift_ids, "work"]
    if (shift := find(name, instance.shift_ids) or find(name, known)) is None:
        cause = f"{unknown('shift', name, [*known, 'off'])} - {advice_on(typed, 'off')}"
        raise grid.table.error(cell, cause)
    return shift
