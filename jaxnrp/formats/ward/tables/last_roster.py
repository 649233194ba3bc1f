"""A ward's history, from the roster of the period before."""

import warnings

from jaxnrp.formats.grids.codes import is_day_off, meanings, refuse_codes, split_code
from jaxnrp.formats.grids.period import Period
from jaxnrp.formats.grids.sheets import read_grid
from jaxnrp.formats.reading.nodes import located
from jaxnrp.formats.reading.syntax import JsonObject, load_json
from jaxnrp.formats.reading.tables import read_table
from jaxnrp.formats.reading.text import read_text
from jaxnrp.formats.rosters.json_file import stored_roster
from jaxnrp.formats.ward.tables.grids import GRID_LISTS, advice_on
from jaxnrp.formats.ward.tables.sources import TableSource
from jaxnrp.model.errors import InputError, unknown
from jaxnrp.model.instance import Instance
from jaxnrp.model.names import find, fold
from jaxnrp.ward.builder import Ward, outline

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
    instance = outline(ward)
    period = Period.before(instance)
    names = [*(nurse.id for nurse in instance.nurses), *instance.shift_ids]
    table = read_table(source.path, sheet=source.sheet, names=names)
    grid = read_grid(table, instance, period, is_roster=True, used=source.used_sheets(table))
    later = [day for day in grid.headings if day > 0]
    days = sorted(grid.headings.keys() - later or later)
    for before, day in enumerate(reversed(days)):
        if day != -before:
            heading = grid.headings[day]
            cause = f"so {heading.text!r} stands where {period.date(-before)} should"
            raise heading.error(f"the last roster must run day by day {period}, {cause}")
    codes = meanings(instance, source.codes)
    faults = []
    for nurse, by_day in grid.squares.items():
        squares = [by_day[day] for day in days if day in by_day]
        if not squares:
            continue
        recent = []
        for square in squares:
            text = codes.get(fold(square.value()), square.text)
            try:
                recent.append(_shift(instance, text))
            except InputError as error:
                faults.append((square, f"{error.cause} - {advice_on(square.text, 'off')}"))
        with located(source.path, squares[-1].cell.row.line):
            is_short = any(cell.column >= len(cell.row.cells) for _, cell, _ in squares)
            if (is_short and not grid.runs_down) or 1 - len(squares) != min(by_day):
                raise InputError(f"nurse {nurse!r} needs {len(days)} cells, one a day")
            ward.add_last_roster({nurse: recent})
    refuse_codes(faults)
    if later and not source.serves(*GRID_LISTS, "published"):
        cause = f"only the days {period} are history; to keep the later ones, name it under fixed"
        warnings.warn(str(grid.headings[min(later)].error(cause)), stacklevel=2)


def _shift(instance: Instance, text: str) -> str | None:
    """A shift, "work", or None for a day off. Skills do not matter to a history."""
    name = split_code(text, instance.shift_ids)[0]
    is_shift = find(name if instance.skills else text, instance.shift_ids) is not None
    is_leave = fold(text) in _LEAVE_CODES and not is_shift
    if is_leave or is_day_off(text, instance.shift_ids):
        return None
    known = [*instance.shift_ids, "work"]
    if (shift := find(name, instance.shift_ids) or find(name, known)) is None:
        raise InputError(unknown("shift", name, [*known, "off"]))
    return shift
