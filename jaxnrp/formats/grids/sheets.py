"""The grid of a file: in whichever layout, and on however many sheets."""

import warnings
from collections.abc import Collection
from dataclasses import replace
from functools import partial

from jaxnrp.formats.grids.downward import has_dates_down, read_downward
from jaxnrp.formats.grids.grid import Grid, NoGridError, OtherPeriodError
from jaxnrp.formats.grids.layout import read_across
from jaxnrp.formats.grids.own_layout import read_own
from jaxnrp.formats.grids.period import Period
from jaxnrp.formats.reading.tables import Table
from jaxnrp.model.errors import InputError
from jaxnrp.model.instance import Instance
from jaxnrp.model.names import fold


def read_grid(
    table: Table,
    instance: Instance,
    period: Period,
    *,
    is_roster: bool,
    used: Collection[str] = (),
) -> Grid:
    """The grid in `table`, continued on the further sheets of its workbook.

    A sheet of another period is passed over, and so is one that is `used` for something else.
    Any other that does not continue the grid is named in a warning.
    """
    if not table.further:
        return _read_sheet(table, instance, period, is_roster)
    grid: Grid | None = None
    unread: list[str] = []
    further = {title: load for title, load in table.further.items() if fold(title) not in used}
    for title, load in {str(table.sheet): lambda: table, **further}.items():
        try:
            with warnings.catch_warnings(record=True, action="always") as notes:
                found = _read_sheet(sheet := load(), instance, period, is_roster)
            if not any(day in period for day in found.headings):
                raise OtherPeriodError(f"has none of the days {period}")
        except OtherPeriodError:
            unread += [repr(title)] * period.looks_back  # it may hold earlier history
            continue
        except InputError as error:
            if title == table.sheet:
                raise
            unread.append(repr(title) + f" ({error.cause})" * (not isinstance(error, NoGridError)))
            continue
        if sheet.is_hidden or (grid is not None and _overlap(grid, found, period, is_roster)):
            unread.append(f"{title!r} ({'hidden, ' * sheet.is_hidden}with days {period})")
            continue
        grid = found if grid is None else _joined(grid, found)
        for note in notes:
            warnings.warn(note.message, stacklevel=2)
    table.warn_of_sheets(unread)
    return grid or _read_sheet(table, instance, period, is_roster)


def _read_sheet(table: Table, instance: Instance, period: Period, is_roster: bool) -> Grid:
    if not period.looks_back and (grid := read_own(table, instance)):
        return grid
    down = partial(read_downward, table, instance, period)
    if has_dates_down(table, period) and (grid := down(needs_dates=True, may_be_list=is_roster)):
        return grid
    try:
        return read_across(table, instance, period)
    except InputError as error:
        # Nurses or shifts that are called 1, 2, 3 can pass for a header of days.
        is_open = isinstance(error, NoGridError)
        grid = down(needs_dates=not is_open, may_be_list=is_open and is_roster)
        if grid is None:
            raise
        return grid


def _overlap(grid: Grid, other: Grid, period: Period, is_roster: bool) -> bool:
    """A roster may have a sheet for each team. Beside leave, such a sheet may hold wishes."""
    shares_days = any(day in period and day in grid.headings for day in other.headings)
    if not is_roster:
        return shares_days
    return any(
        day in period and day in grid.squares.get(nurse, ())
        for nurse, squares in other.squares.items()
        for day in squares
    )


def _joined(grid: Grid, other: Grid) -> Grid:
    squares = {
        nurse: other.squares.get(nurse, {}) | grid.squares.get(nurse, {})
        for nurse in grid.squares | other.squares
    }
    return replace(grid, headings=other.headings | grid.headings, squares=squares)
