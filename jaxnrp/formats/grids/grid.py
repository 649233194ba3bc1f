"""What each nurse has on each day of a sheet, whatever its layout."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, NamedTuple

from jaxnrp.formats.reading.tables import Cell, Table
from jaxnrp.model.errors import InputError, some


class NoGridError(InputError):
    """No row or column of the table is one of days."""


class OtherPeriodError(InputError):
    """The table is a grid, but of other days."""


class Square(NamedTuple):
    """A `text` and the cell that it comes from. Where the cell names the nurse, it is her duty."""

    table: Table
    cell: Cell
    text: str

    @classmethod
    def of(cls, table: Table, cell: Cell) -> "Square":
        return cls(table, cell, cell.text)

    def value(self) -> str:
        """The text, unless the cell holds a spreadsheet's error."""
        self.table.value(self.cell)
        return self.text

    def error(self, cause: str) -> InputError:
        return self.table.error(self.cell, cause)


@dataclass(frozen=True, kw_only=True)
class Grid:
    """The heading of each day, and the squares of each nurse who is there, by day.

    Days count from the period's first, and some may lie outside it. A sheet that names those who
    work `omits` the squares of the others; a list also omits the days on which nobody does.
    """

    headings: dict[int, Square]
    squares: dict[str, dict[int, Square]]
    runs_down: bool = False  # whether a day is a row
    omits: Literal["nurses", "days"] | None = None

    def header_error(self, cause: str) -> InputError:
        first = next(iter(self.headings.values()))
        return InputError(cause, first.table.path, first.cell.row.line)

    def warn_of_days(self, unread: Iterable[int]) -> None:
        """Name those of the `unread` days on which somebody has an entry."""
        rows = self.squares.values()
        filled = [day for day in sorted(unread) if any(day in r and r[day].text for r in rows)]
        if filled:
            days = some(repr(self.headings[day].text) for day in filled)
            cause = f"days outside the horizon are not read: {days}"
            warnings.warn(str(self.headings[filled[0]].error(cause)), stacklevel=2)
