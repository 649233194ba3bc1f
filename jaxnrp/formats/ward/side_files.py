"""The files that a ward file can name: tables of entries, and the last roster."""

from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path

from jaxnrp.formats.dates import date_order, parse_date
from jaxnrp.formats.nodes import located
from jaxnrp.formats.roster_json import stored_roster
from jaxnrp.formats.syntax import JsonObject, load_json
from jaxnrp.formats.tables import Row, read_table, split_header
from jaxnrp.formats.text import read_text
from jaxnrp.formats.ward.builder import Ward
from jaxnrp.formats.ward.horizon import Horizon
from jaxnrp.formats.ward.rules import Entry
from jaxnrp.formats.ward.values import fold_key
from jaxnrp.model.errors import InputError, unknown

_HEADINGS = {
    "id": ("nurse", "name"),
    "nurse": ("id", "name"),
    "skills": ("skill",),
    "on": ("date", "day", "from"),
    "until": ("to",),
    "min": ("minimum",),
    "max": ("maximum",),
}
_REMARKS = ("note", "comment", "remark")  # how the heading of a column that is not read begins
_DATE_KEYS = ("on", "until")


def table_entries(
    path: Path, sheet: str | None, keys: Collection[str], horizon: Horizon
) -> Iterator[tuple[int, Entry]]:
    """The line and the entry of each row. An empty cell is a key left out."""
    rows = read_table(path, sheet=sheet)

    def known(cells: list[str]) -> int:
        return len({_column_key(cell, keys) for cell in cells}.intersection(keys))

    # The best match rather than a full one, so that a misspelt heading is named as such.
    best = max([1, *(known(cells) for _, cells in rows)])
    expected = f"columns out of {', '.join(keys)}"
    if sheet is None and path.suffix.lower() == ".xlsx":
        expected += f" on its first sheet; name another as {path.name}#Sheet"
    header, body = split_header(rows, lambda cells: known(cells) == best, path, expected)
    with located(path, header[0]):
        columns = _columns(header[1], keys)
    entries = [(row[0], _entry(row, columns, path)) for row in body]
    dates = [(entry, key) for _, entry in entries for key in _DATE_KEYS if key in entry]
    order = date_order(entry[key] for entry, key in dates)
    if order is not None and horizon.date_order is None:
        for entry, key in dates:
            with suppress(InputError):  # a weekday, or a mistake that the ward will name
                entry[key] = parse_date(entry[key], order=order, near=horizon.start)
    return ((line, entry) for line, entry in entries if entry)


def _column_key(heading: str, keys: Collection[str]) -> str:
    folded = fold_key(heading)
    return next((key for key in keys if folded in _HEADINGS.get(key, ())), folded)


def _is_remark(heading: str) -> bool:
    return fold_key(heading).startswith(_REMARKS)


def _columns(headings: list[str], keys: Collection[str]) -> list[str]:
    columns = [_column_key(heading, keys) for heading in headings]
    for heading, column in zip(headings, columns, strict=True):
        if column and column not in keys and not _is_remark(column):
            hint = "To have a column passed over, begin its heading with 'note'"
            raise InputError(f"{unknown('column', heading, keys)} {hint}")
        if column in keys and columns.count(column) > 1:
            raise InputError(f"more than one column stands for {column!r}")
    return columns


def _entry(row: Row, columns: list[str], path: Path) -> Entry:
    line, cells = row
    entry = {}
    for position, cell in enumerate(cells):
        column = columns[position] if position < len(columns) else ""
        if cell and not column:
            raise InputError(f"{cell!r} is in a column without a heading", path, line)
        if cell and not _is_remark(column):
            entry[column] = cell
    return entry


def add_last_roster(ward: Ward, path: Path, sheet: str | None) -> None:
    """Give the ward its history from a roster in JSON, or in a grid of nurses by days."""
    if path.suffix.lower() == ".json":
        document = load_json(read_text(path), path)
        if not isinstance(document, JsonObject) or "roster" not in document:
            raise InputError("has no key 'roster'", path, 1)
        with located(path):
            ward.add_last_roster(stored_roster(document))
        return
    (line, header), body = split_header(
        read_table(path, sheet=sheet),
        lambda cells: fold_key(cells[0]) == "nurse" and any(cells[1:]),
        path,
        "'nurse' and then one column a day",
    )
    days = [i for i, cell in enumerate(header) if i and cell and not _is_remark(cell)]
    with located(path, line):
        _check_days([header[column] for column in days], ward.horizon)
    for line, cells in body:
        with located(path, line):
            if len(cells) <= max(days, default=0) or any(cells[len(header) :]):
                raise InputError(f"nurse {cells[0]!r} needs {len(days)} cells, one a day")
            ward.add_last_roster({cells[0]: [cells[column] for column in days]})


def _check_days(headings: list[str], horizon: Horizon) -> None:
    if horizon.start is None:
        return
    order = horizon.date_order or date_order(headings)
    for day, heading in enumerate(headings, start=-len(headings)):
        if parse_date(heading, order=order, near=horizon.start) != horizon.spell(day):
            raise InputError(
                f"the last roster must run day by day up to {horizon.spell(-1)}, "
                f"so {heading!r} stands where {horizon.spell(day)} should"
            )
