"""Tables whose days run down the page.

Across the top are the nurses; or the duties, with names in the cells; or the table is a list of
day, nurse and shift. Columns are told by what they hold, so their headings may be in any language.
"""

import re
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from itertools import pairwise, product, takewhile

from jaxnrp.formats.grids.codes import is_filler
from jaxnrp.formats.grids.days import days_of
from jaxnrp.formats.grids.grid import Grid, Square
from jaxnrp.formats.grids.headings import (
    Heading,
    are_dates,
    are_weekdays,
    day_headings,
    distinct_days,
)
from jaxnrp.formats.grids.period import Period
from jaxnrp.formats.grids.titles import named_months
from jaxnrp.formats.grids.vocabulary import Vocabulary
from jaxnrp.formats.reading.tables import Cell, Row, Table, is_remark, is_total
from jaxnrp.model.errors import some, unknown
from jaxnrp.model.instance import Instance
from jaxnrp.model.names import find
from jaxnrp.model.roster import join_cell

_MARGIN = 3  # columns

Duty = tuple[str, int, Square]  # with its nurse and day


def has_dates_down(table: Table, period: Period) -> bool:
    """Whether one of the first columns has most dates of the period, which settles the layout."""
    if period.start is None or not table.rows:
        return False
    dates = {*map(period.date, period.near)}
    first = min(row.filled()[0].column for row in table.rows)
    columns = (day_headings(table, table.column(first + c), period) for c in range(_MARGIN))
    found = (dates & {date for h in column for date in h.dates.values()} for column in columns)
    return max(map(len, found)) > max(len(dates) // 2, 1)


def read_downward(
    table: Table, instance: Instance, period: Period, *, needs_dates: bool, may_be_list: bool
) -> Grid | None:
    """The grid in `table`, or None if it has none of these layouts."""
    words = Vocabulary(instance)
    found = []
    for cells in map(table.column, range(table.width)):
        # Names such as RN 12 look like days.
        unnamed = (cell for cell in cells if cell.text.isdigit() or not words.nurses(cell.text))
        found.append(day_headings(table, unnamed, period))
    headings = max(filter(are_dates, found), key=len, default=None)
    if headings is None and not needs_dates:
        headings = max(found[:_MARGIN], key=distinct_days, default=None)
    return _Reader(table, instance, period, words, headings).read(may_be_list) if headings else None


class _Reader:
    """One reading of a table, given its column of days."""

    def __init__(
        self,
        table: Table,
        instance: Instance,
        period: Period,
        words: Vocabulary,
        headings: list[Heading],
    ) -> None:
        self._table = table
        self._instance = instance
        self._period = period
        self._words = words
        self._day_column = headings[0].cell.column
        self._headings = headings
        self._columns = [c for c in range(table.width) if c != self._day_column]
        self._days: dict[int, int] = {}  # by line

    def read(self, may_be_list: bool) -> Grid | None:
        unchecked = self._headings, [*self._columns]
        self._take_weekdays()
        day_lines = {heading.cell.row.line for heading in self._headings}
        others = [row for row in self._table.rows if row.line not in day_lines]
        above = [row for row in others if row.line < max(day_lines)]
        header = max(above, key=self._named_in, default=Row(0, []))
        if not self._named_in(header):
            if len(self._columns) < 2:  # what seemed to be weekdays are the list's codes
                self._headings, self._columns = unchecked
            return self._read_list() if may_be_list else None
        heads = [Cell(header, column) for column in self._columns]
        body = self._below(header)
        under_shifts = [
            Cell(row, c.column) for row in body for c in heads if self._words.duty(c.text)
        ]
        has_names = any(self._words.nurses(c.text) and not self._is_shift(c) for c in under_shifts)
        is_of_nurses = any(self._nurse(cell) for cell in heads) and not has_names
        days = self._find_days(header, is_list=False)
        if is_of_nurses:
            return self._grid(days, self._under_nurses(heads, body))
        return replace(self._grid(days, self._under_duties(heads, body)), omits="nurses")

    def _below(self, header: Row) -> list[Row]:
        """The rows under `header`, which may recur. A date above it is a title."""
        self._table.values(header)
        for cell in (h.cell for h in self._headings if h.cell.row.line < header.line):
            if len({*cell.row.cells} - {""}) > 1:
                cause = "this row is not read, as it stands above the header"
                warnings.warn(str(self._table.error(cell, cause)), stacklevel=2)
        self._headings = [h for h in self._headings if h.cell.row.line > header.line]
        return [r for r in self._table.rows if r.line > header.line and r.cells != header.cells]

    def _take_weekdays(self) -> None:
        """A column of weekdays is checked against the days. It may well be headed Day."""
        for column in self._columns:
            cells = [Cell(heading.cell.row, column) for heading in self._headings]
            is_of_shifts = 2 * sum(map(self._is_shift, cells)) > len(cells)
            if is_of_shifts or any(map(self._nurse, self._table.column(column))):
                continue
            if are_weekdays([cell.text for cell in cells]):
                pairs = zip(self._headings, cells, strict=True)
                self._headings = [replace(heading, weekday=cell) for heading, cell in pairs]
                self._columns.remove(column)
                return

    def _named_in(self, row: Row) -> int:
        """How many nurses or duties a header names. One that is over its like is an entry."""
        cells = (Cell(row, column) for column in self._columns)
        named = {c.text for c in cells if self._words.kind(c.text) - self._kinds_under[c.column]}
        return len(named)

    @cached_property
    def _kinds_under(self) -> dict[int, set[str]]:
        """What the cells of the days in each column are, of those that can be only one thing."""
        under: dict[int, set[str]] = {column: set() for column in self._columns}
        for heading, column in product(self._headings, self._columns):
            if len(kinds := self._words.kind(Cell(heading.cell.row, column).text)) == 1:
                under[column] |= kinds
        return under

    def _find_days(self, header: Row, *, is_list: bool) -> dict[int, Square]:
        """The heading of each day. One that spans rows, or recurs in a list, is one day."""
        firsts: dict[str, Heading] = {}
        first_of: dict[int, Heading] = {}  # by line
        for heading in self._headings:
            if not is_list and heading.cell.text not in firsts:
                firsts.clear()
            first_of[heading.cell.row.line] = firsts.setdefault(heading.cell.text, heading)
        distinct = {first.cell.row.line: first for first in first_of.values()}
        titles = [text for row in self._table.rows if row.line < header.line for text in row.cells]
        titles += [Cell(header, self._day_column).text, self._table.sheet or ""]
        months = named_months(titles, self._period)
        days = days_of(self._table, [*distinct.values()], self._period, months)
        day_of = {line: day for line, day in zip(distinct, days, strict=False) if day is not None}
        for line, first in first_of.items():
            if first.cell.row.line in day_of:
                self._days[line] = day_of[first.cell.row.line]
        return {day: Square.of(self._table, distinct[line].cell) for line, day in day_of.items()}

    def _under_nurses(self, heads: list[Cell], body: list[Row]) -> Iterator[Duty]:
        rows = self._day_rows(body, [head.column for head in heads if self._nurse(head)])
        unread = []
        for head in heads:
            cells = [Cell(row, head.column) for row in rows]
            if (nurse := self._nurse(head)) is not None:
                for cell in cells:
                    yield nurse, self._days[cell.row.line], Square.of(self._table, cell)
            elif any(map(self._is_shift, cells)) and not _is_aside(head):
                raise self._table.error(head, unknown("nurse", head.text, self._words.names))
            else:
                unread.append(head)
        self._warn_of_columns(unread, rows)

    def _under_duties(self, heads: list[Cell], body: list[Row]) -> Iterator[Duty]:
        """Any heading over names is a duty, such as Leave. The names may go on in the next row."""
        used = [
            head
            for head in heads
            if self._is_shift(head) or (self._has_names(body, [head]) and not _is_aside(head))
        ]
        self._carry_days_down(body, used)
        rows = self._day_rows(body, [head.column for head in used])
        for row, head in product(rows, used):
            cell = Cell(row, head.column)
            if cell.text and (not head.text or is_filler(head.text, self._instance.shift_ids)):
                raise self._table.error(cell, f"{cell.text!r} is in a column without a heading")
            duty = Square(self._table, cell, self._words.duty(head.text) or head.text)
            yield from ((nurse, self._days[row.line], duty) for nurse in self._names(cell))
        self._warn_of_columns([head for head in heads if head not in used], rows)

    def _has_names(self, rows: list[Row], heads: list[Cell]) -> bool:
        cells = (Cell(row, head.column) for row, head in product(rows, heads))
        return any(self._words.nurses(cell.text) for cell in cells)

    def _carry_days_down(self, body: list[Row], heads: list[Cell]) -> None:
        """A row that has names under `heads`, but no day, goes on from the one above."""
        for before, row in pairwise(body):
            is_undated = not Cell(row, self._day_column).text
            if is_undated and before.line in self._days and self._has_names([row], heads):
                self._days[row.line] = self._days[before.line]

    def _read_list(self) -> Grid | None:
        """A day without a row is one on which nobody works."""
        rows = [heading.cell.row for heading in self._headings]
        filled = {c: [cell for row in rows if (cell := Cell(row, c)).text] for c in self._columns}
        named = {c: sum(bool(self._words.nurses(cell.text)) for cell in filled[c]) for c in filled}
        names = max(named, key=named.__getitem__, default=0)
        if not named.get(names):
            return None

        def is_title(row: Row) -> bool:
            is_dated = row == rows[0] and len({*row.cells} - {""}) > 1
            return not (is_dated or self._words.nurses(Cell(row, names).text))

        header = [Row(0, []), *takewhile(is_title, self._table.rows)][-1]
        others = [c for c in filled if c != names and filled[c] and not _is_aside(Cell(header, c))]
        of_shifts = [c for c in others if any(map(self._is_shift, filled[c]))] or others
        if len(of_shifts) != 1:
            return None
        [shifts] = of_shifts
        rest = [column for column in filled if column not in (names, shifts) and filled[column]]
        known = self._instance.skills
        skills = [c for c in rest if all(find(cell.text, known) for cell in filled[c])][:1]
        body = self._below(header)
        if not self._headings:
            return None
        headings = self._find_days(header, is_list=True)
        if len(headings) == len(self._headings):  # each day is written once
            self._carry_days_down(body, [Cell(header, names)])
        duties = []
        for row in (rows := self._day_rows(body, [names, shifts])):
            duty = Square.of(self._table, Cell(row, shifts))
            if skills and Cell(row, skills[0]).text and self._is_shift(duty.cell):
                duty = duty._replace(text=join_cell(duty.text, Cell(row, skills[0]).text))
            if duty.text and not Cell(row, names).text:
                raise self._table.error(Cell(row, names), "this row has no nurse")
            duties += [
                (nurse, self._days[row.line], duty) for nurse in self._names(Cell(row, names))
            ]
        self._warn_of_columns([Cell(header, c) for c in rest if c not in skills], rows)
        return replace(self._grid(headings, duties), omits="days")

    def _grid(self, headings: dict[int, Square], duties: Iterable[Duty]) -> Grid:
        squares: dict[str, dict[int, Square]] = {}
        for nurse, day, square in duties:
            if squares.setdefault(nurse, {}).setdefault(day, square) is not square:
                when = self._instance.day_name(day - self._period.looks_back)
                raise square.error(f"nurse {nurse!r} is given twice for {when}")
        return Grid(headings=headings, squares=squares, runs_down=True)

    def _day_rows(self, body: list[Row], columns: list[int]) -> list[Row]:
        """The rows of days. Another is refused if it holds names or shifts, as they do."""
        unread = []
        last = max(self._days, default=0)
        for row in (row for row in body if row.line not in self._days):
            label = Cell(row, self._day_column)
            cells = [cell for c in columns if (cell := Cell(row, c)).text not in ("", label.text)]
            if not cells:
                continue
            entries = sum(bool(self._is_shift(c) or self._words.nurses(c.text)) for c in cells)
            is_footer = row.line > last and re.fullmatch(r"\D{4,}", label.text)  # Approved by
            if not (is_total(self._table.value(label)) or is_footer) and 2 * entries >= len(cells):
                cause = f"{label.text!r} is not one of the days {self._period}"
                raise self._table.error(label, cause if label.text else "this row has no day")
            unread.append(str(row.line))
        if unread:
            cause = f"only rows of days are read, not line {some(unread)}"
            warnings.warn(f"{self._table.path}: {cause}", stacklevel=2)
        return [row for row in body if row.line in self._days]

    def _warn_of_columns(self, heads: list[Cell], rows: list[Row]) -> None:
        filled = (head for head in heads if any(Cell(row, head.column).text for row in rows))
        unread = [h.text or f"column {h.letters}" for h in filled if not is_remark(h.text)]
        self._table.warn_of_columns("duties", unread)

    def _names(self, cell: Cell) -> list[str]:
        for part in self._words.parts(self._table.value(cell)):
            if self._words.nurse(part) is None:
                raise self._table.error(cell, unknown("nurse", part, self._words.names))
        return self._words.nurses(cell.text)

    def _nurse(self, cell: Cell) -> str | None:
        return self._words.nurse(cell.text)

    def _is_shift(self, cell: Cell) -> bool:
        return self._words.duty(cell.text) is not None


def _is_aside(head: Cell) -> bool:
    return is_remark(head.text) or is_total(head.text)
