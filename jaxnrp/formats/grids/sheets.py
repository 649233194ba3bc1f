"""The grid of a file: in whichever layout, and on however many sheets."""

import warnings
from collections.abc import Collection
from dataclasses import replace
from functools import partial

from jaxnrp.formats.grids.downward import has_dates_down, read_downward
from jaxnrp.formats.grids.grid import Grid, NoGridError, OtherPeriodError
from jaxnrp.formats.grids.layout import AcrossReader
from jaxnrp.formats.grids.own_layout import BALANCES, read_own
from jaxnrp.formats.grids.period import Period
from jaxnrp.formats.reading.tables import Table
from jaxnrp.model.errors import InputError, some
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
    grid = _read_sheets(table, instance, period, is_roster, used) if table.further else None
    grid = grid or _read_sheet(table, instance, period, is_roster)
    return _with_days_off(grid, instance, period) if grid.omits else grid


def _read_sheets(
    table: Table, instance: Instance, period: Period, is_roster: bool, used: Collection[str]
) -> Grid | None:
    grid: Grid | None = None
    unread: list[str] = []
    errors: list[InputError] = []
    used = {*used, fold(BALANCES)} if is_roster else used
    further = {title: load for title, load in table.further.items() if fold(title) not in used}
    for title, load in {str(table.sheet): lambda: table, **further}.items():
        try:
            with warnings.catch_warnings(record=True, action="always") as notes:
                found = _read_sheet(sheet := load(), instance, period, is_roster)
            days = period.near if found.omits == "days" else range(period.days)
            if found.headings.keys().isdisjoint(days):
                raise OtherPeriodError(f"has none of the days {period}")
        except OtherPeriodError:
            unread += [repr(title)] * period.looks_back  # it may hold earlier history
            continue
        except NoGridError:
            unread.append(repr(title))
            continue
        except InputError as error:
            if title == table.sheet:
                raise
            errors.append(error)
            unread.append(f"{title!r} ({error.cause})")
            continue
        if sheet.is_hidden or (grid is not None and _overlap(grid, found, period, is_roster)):
            unread.append(f"{title!r} ({'hidden, ' * sheet.is_hidden}with days {period})")
            continue
        grid = found if grid is None else _joined(grid, found)
        for note in notes:
            warnings.warn(note.message, stacklevel=2)
    if grid is not None:
        table.warn_of_sheets(unread)
    elif errors:
        raise errors[0]
    return grid


def _read_sheet(table: Table, instance: Instance, period: Period, is_roster: bool) -> Grid:
    if not period.looks_back and (grid := read_own(table, instance)):
        return grid
    down = partial(read_downward, table, instance, period)
    if has_dates_down(table, period) and (grid := down(needs_dates=True, may_be_list=is_roster)):
        return grid
    try:
        return AcrossReader(table, instance, period).read()
    except InputError as error:
        # Nurses or shifts that are called 1, 2, 3 can pass for a header of days.
        is_open = isinstance(error, NoGridError)
        grid = down(needs_dates=not is_open, may_be_list=is_open and is_roster)
        if grid is None:
            raise
        return grid


def _with_days_off(grid: Grid, instance: Instance, period: Period) -> Grid:
    """The grid with an empty square for each one that it omits."""
    headings = grid.headings
    if grid.omits == "days":
        if headings.keys().isdisjoint(period.near):
            raise grid.header_error(f"has none of the days {period}")
        some_day = next(iter(headings.values()))
        days = range(min(headings), 1) if period.looks_back else period.near
        if free := [day for day in days if day not in headings]:
            names = some(instance.day_name(day - period.looks_back) for day in free)
            cause = f"has no row for {names}, so all are off"
            warnings.warn(f"{some_day.table.path}: {cause}", stacklevel=2)
        headings = headings | dict.fromkeys(free, some_day)
    blanks = {day: heading._replace(text="") for day, heading in headings.items()}
    squares = {nurse.id: blanks | grid.squares.get(nurse.id, {}) for nurse in instance.nurses}
    return replace(grid, headings=headings, squares=squares)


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
