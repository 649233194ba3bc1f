"""The tables that a ward file can name in place of a list of entries.

A table has a column for each key and a row for each entry. That of leave, fixed shifts or wishes
may instead be a grid.
"""

import re
import warnings
from collections.abc import Callable, Collection, Iterable
from dataclasses import replace

from jaxnrp.formats.grids.grid import Grid, NoGridError, Square
from jaxnrp.formats.grids.period import Period
from jaxnrp.formats.grids.sheets import read_grid
from jaxnrp.formats.reading.tables import Cell, Row, Table, is_remark, is_total, read_table
from jaxnrp.formats.ward.tables.grids import DEFAULT_WISH_WEIGHT, GRID_LISTS, grid_entries
from jaxnrp.formats.ward.tables.sources import TableSource
from jaxnrp.model.dates import date_order, spell_serials
from jaxnrp.model.errors import InputError, unknown
from jaxnrp.model.instance import Instance
from jaxnrp.model.names import fold
from jaxnrp.ward.builder import Ward, outline, version_of
from jaxnrp.ward.values import Entry, KeyedError, fault, fold_key

_HEADINGS = {
    "id": ("nurse", "name", "shift"),
    "nurse": ("id", "name", "employee"),
    "skills": ("skill",),
    "groups": ("group",),
    "group": ("groups",),
    "other": ("others",),
    "on": ("date", "day", "from", "start", "start_date"),
    "until": ("to", "end", "end_date"),
    "start": ("start_date", "from"),
    "end": ("end_date", "to", "until"),
    "min": ("minimum",),
    "max": ("maximum",),
}
_WIDE_NUMBER = re.compile("[\uff05\uff0d-\uff1a]+")  # in the digits and signs of East Asian type
_NAME_KEYS = ("id", "groups", "label")
_GRID_KEYS = ("nurse", "on", "until", "shift", "want", "avoid")  # which a grid's cells give


def add_table(
    ward: Ward,
    source: TableSource,
    section: str,
    keys: Collection[str],
    add: Callable[[Entry], None],
    *,
    is_shared: bool,
) -> None:
    """Hand each entry of a table to `add`, which takes the `keys` of the list `section`.

    A table `is_shared` if the ward reads both leave and shifts from it.
    """
    for key in source.defaults.keys() - keys:
        raise fault(key, unknown("key", key, [*keys, "table", "codes"]))
    instance = outline(ward) if section in GRID_LISTS else None
    table = open_table(source, keys)
    if instance and (grid := as_grid(table, source, keys, instance, Period.of(instance))):
        # Last month's grid stays named until this month's is there, which version 1 refuses.
        entries = grid_entries(
            grid, instance, section, source, is_shared=is_shared, may_be_past=version_of(ward) > 1
        )
        _add_cells(entries, keys, source.defaults, add)
        return
    _add_rows(ward, table, keys, source.defaults, add)
    used = source.used_sheets(table)
    table.warn_of_sheets([repr(title) for title in table.further if fold(title) not in used])
    if source.codes:
        raise fault("codes", "codes are for a grid, and this table has a row for each entry")


def open_table(source: TableSource, keys: Collection[str]) -> Table:
    table = read_table(source.path, sheet=source.sheet)
    return table.past_cover(lambda text: _column_key(text, keys) in keys)


def as_grid(
    table: Table, source: TableSource, keys: Collection[str], instance: Instance, period: Period
) -> Grid | None:
    """None if the table is a list."""
    if _has_list_header(table, keys):
        return None
    try:
        return read_grid(table, instance, period, is_roster=False, used=source.used_sheets(table))
    except NoGridError as error:
        # Two known headings make it a list, whose other headings are then named as unknown.
        if all(_known(row.cells, keys) < 2 for row in table.rows) and not source.defaults:
            cause = f"{error.cause}; a list would have columns out of {', '.join(keys)}"
            raise InputError(cause, error.file, error.line) from None
        return None


def _has_list_header(table: Table, keys: Collection[str]) -> bool:
    for row in table.rows:
        columns = {_column_key(cell, keys) for cell in row.cells if cell and not is_remark(cell)}
        if columns <= {*keys} and len(columns.intersection(_GRID_KEYS)) > 1:
            return True
    return False


def _add_cells(
    entries: Iterable[tuple[Square, Entry]],
    keys: Collection[str],
    defaults: Entry,
    add: Callable[[Entry], None],
) -> None:
    """One entry for each cell of a grid."""
    for key in defaults.keys() & _GRID_KEYS:
        raise fault(key, f"this table is a grid, whose cells give {key!r}")
    if "weight" in keys:
        defaults = {"weight": DEFAULT_WISH_WEIGHT} | defaults
    for square, entry in entries:
        _add(square.table, add, defaults, entry, dict.fromkeys(entry, square.cell))


def _add_rows(
    ward: Ward, table: Table, keys: Collection[str], defaults: Entry, add: Callable[[Entry], None]
) -> None:
    """One entry for each row. An empty cell is a key left out."""
    columns, body = _layout(table, keys)
    rows = [cells for row in body if (cells := _cells_by_key(table, row, columns))]
    dated = ("start", "end") if "fte" in keys else ("on", "until")  # a shift's are times
    entries = [
        {key: _value(table, key, cell, is_date=key in dated) for key, cell in cells.items()}
        for cells in rows
    ]
    if rows and "id" in rows[-1] and is_total((last := rows[-1]["id"]).text):
        cause = f"{last.text!r} is read as a name; if this is a row of sums, delete it"
        warnings.warn(str(table.error(last, cause)), stacklevel=2)
    # A date such as 25/03/2027 settles whether the day comes first, for its own table only.
    horizon = ward.horizon
    revealed = date_order(entry[key] for entry in entries for key in dated if key in entry)
    ward.horizon = replace(horizon, date_order=horizon.date_order or revealed)
    for entry, cells in zip(entries, rows, strict=True):
        try:
            _add(table, add, defaults, entry, cells)
        except InputError:
            first = next(iter(cells.values()))
            if not is_total(first.text) or cells is not rows[-1]:
                raise
            warnings.warn(str(table.error(first, "a row of sums is not read")), stacklevel=2)
    ward.horizon = horizon


def _add(
    table: Table,
    add: Callable[[Entry], None],
    defaults: Entry,
    entry: Entry,
    cells: dict[str, Cell],
) -> None:
    """Give an error the cell of the key at fault, or else the line of the entry."""
    try:
        add(defaults | entry)
    except InputError as error:
        key = error.key if isinstance(error, KeyedError) else None
        if key in cells:
            raise table.error(cells[key], error.cause) from None
        if key in defaults:
            raise  # the fault is in the ward file
        raise InputError(error.cause, table.path, next(iter(cells.values())).row.line) from None


def _value(table: Table, key: str, cell: Cell, *, is_date: bool) -> str:
    text = table.value(cell)
    if _WIDE_NUMBER.fullmatch(text) and key not in _NAME_KEYS:
        text = fold(text)
    return spell_serials(text, table.epoch) if is_date else text


def _layout(table: Table, keys: Collection[str]) -> tuple[list[str], list[Row]]:
    """The key of each column, and the rows below the header."""
    # The best match rather than a full one, so that a misspelt heading is named as such.
    best = max([1, *(_known(row.cells, keys) for row in table.rows)])
    expected = f"columns out of {', '.join(keys)}"
    header, body = table.split_header(lambda cells: _known(cells, keys) == best, expected)
    columns = [_column_key(heading, keys) for heading in table.values(header)]
    for position, column in enumerate(columns):
        cell = Cell(header, position)
        if column and column not in keys and not is_remark(column):
            hint = "to have a column passed over, begin its heading with 'note'"
            raise table.error(cell, f"{unknown('column', cell.text, keys)} - {hint}")
        if column in keys and columns.count(column) > 1:
            raise table.error(cell, f"more than one column stands for {column!r}")
    return columns, [row for row in body if row.cells != header.cells]


def _known(headings: list[str], keys: Collection[str]) -> int:
    return len({_column_key(heading, keys) for heading in headings}.intersection(keys))


def _column_key(heading: str, keys: Collection[str]) -> str:
    if (folded := fold_key(heading)) in keys:
        return folded
    return next((key for key in keys if folded in _HEADINGS.get(key, ())), folded)


def _cells_by_key(table: Table, row: Row, columns: list[str]) -> dict[str, Cell]:
    cells = {}
    for cell in row.filled():
        column = columns[cell.column] if cell.column < len(columns) else ""
        if not column:
            raise table.error(cell, f"{cell.text!r} is in a column without a heading")
        if not is_remark(column):
            cells[column] = cell
    return cells
