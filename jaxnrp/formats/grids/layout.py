"""Finding the cell of each nurse and day in a grid whose days run across the page.

Nothing that could be an entry is passed over in silence. Titles, weekdays and the totals that we
write ourselves are skipped; other rows and columns get a warning, or an error if they hold codes.
"""

import re
import warnings
from collections import Counter
from collections.abc import Collection
from difflib import get_close_matches

from jaxnrp.formats.grids.blocks import Block, find_blocks
from jaxnrp.formats.grids.codes import COUNT, TOTAL_HEADINGS, find_shift
from jaxnrp.formats.grids.days import days_of
from jaxnrp.formats.grids.grid import Grid, NoGridError, Square
from jaxnrp.formats.grids.headings import are_dates, are_weekdays, day_headings, distinct_days
from jaxnrp.formats.grids.own_layout import is_duty_line
from jaxnrp.formats.grids.period import Period
from jaxnrp.formats.grids.titles import NamedMonth, named_month, named_months
from jaxnrp.formats.grids.totals import numbered_totals
from jaxnrp.formats.grids.vocabulary import Vocabulary
from jaxnrp.formats.reading.tables import Cell, Row, Table, is_remark, is_total
from jaxnrp.model.errors import InputError, some, unknown
from jaxnrp.model.instance import Instance
from jaxnrp.model.names import fold

_NAME_HEADINGS = ("nurse", "name", "id")
_LEGENDS = ("key", "legend", "légende", "leyenda", "codes")
_CAPITALS = re.compile(r"[A-Z/]{1,3}|x")
_RESEMBLANCE = 0.75  # from which a name is taken for a misspelt nurse's


class AcrossReader:
    """One reading of a table whose rows are nurses, which gathers the cells block by block."""

    def __init__(self, table: Table, instance: Instance, period: Period) -> None:
        self._table = table
        self._instance = instance
        self._period = period
        words = Vocabulary(instance)
        self._names, self._named, self._duty = words.names, words.nurse, words.duty
        self._name_column = self._find_name_column()
        self._cells: dict[str, dict[int, Square]] = {}
        self._doubtful: list[Cell] = []  # headings that may be those of totals
        self._codes: set[str] = set()  # all that the nurses' rows hold
        self._unread_rows: dict[str, list[int]] = {}  # the lines of each kind
        self._unread_columns: dict[str, None] = {}

    def read(self) -> Grid:
        blocks = find_blocks(self._table, self._period, lambda row: self._nurse(row) is not None)
        if not blocks or self._is_stray_date(blocks[0]):
            raise self._no_grid()
        for block in blocks:
            self._set_totals_aside(block)
        headings: dict[int, Square] = {}
        strays = []
        for block, days in zip(blocks, self._days(blocks), strict=True):
            headings |= self._squares(block.header, days)
            strays.append((block, days, [r for r in block.body if not self._take(r, block, days)]))
        for row in blocks[0].titles:
            if self._nurse(row) and any(cell.text for cell in blocks[0].day_cells(row)):
                raise self._table.error(self._label(row), "this nurse stands above the header")
        for block, days, rows in strays:
            for row in rows:
                self._pass_over_row(row, [Cell(row, column) for column in days])
            self._pass_over_columns(block, days, {row.line for row in rows})
        self._warn()
        return Grid(headings=headings, squares=self._cells)

    def _squares(self, row: Row, days: dict[int, int | None]) -> dict[int, Square]:
        return {d: Square.of(self._table, Cell(row, c)) for c, d in days.items() if d is not None}

    def _set_totals_aside(self, block: Block) -> None:
        nurses = [row for row in block.body if self._nurse(row)]
        for run, is_sure in list(numbered_totals(block, nurses)):
            cells = [Cell(row, heading.cell.column) for row in nurses for heading in run]
            if all(self._duty(cell.text) for cell in cells if cell.text):
                continue
            if is_sure:
                block.headings = [heading for heading in block.headings if heading not in run]
            else:
                self._doubtful += [heading.cell for heading in run]

    def _is_stray_date(self, block: Block) -> bool:
        """Whether a header of a day or two is rather a row of a table whose days run down."""
        is_left = block.headings[0].cell.column <= self._name_column
        has_names_above = any(map(self._nurse, block.titles))
        return distinct_days(block.headings) <= 2 and (is_left or has_names_above)

    def _no_grid(self) -> InputError:
        failed = Counter(line for line, _ in self._table.faults)
        for row in (row for row in self._table.rows if failed[row.line] > 1):
            self._table.values(row)  # a header of failed formulas says more than none
        error = self._table.no_header(f"a column of nurses and one for each day {self._period}")
        return NoGridError(*error.args)

    def _label(self, row: Row) -> Cell:
        return Cell(row, self._name_column)

    def _nurse(self, row: Row) -> str | None:
        nurse = self._named(self._label(row).text)
        if nurse is not None and fold(nurse) in _NAME_HEADINGS:
            # With a nurse called "Nurse", the first of two such rows is the header.
            alike = [r for r in self._table.rows if self._named(self._label(r).text) == nurse]
            return None if len(alike) > 1 and row is alike[0] else nurse
        return nurse

    def _find_name_column(self) -> int:
        """The column with the most nurses. Running numbers and grades may come before it."""

        def likelihood(column: int) -> tuple[int, bool, bool]:
            texts = {cell.text for cell in self._table.column(column)} - {""}
            nurses = {*map(self._named, texts)} - {None}
            return len(nurses), any(fold(text) in _NAME_HEADINGS for text in texts), bool(texts)

        return max(range(self._table.width), key=likelihood, default=0)

    def _days(self, blocks: list[Block]) -> list[dict[int, int | None]]:
        """The day of each column in each block. Headers that differ continue one another."""
        headers: dict[object, Block] = {}
        keys = []
        titles: dict[NamedMonth, None] = {}
        months: frozenset[frozenset[int]] = frozenset()
        for block in blocks:
            self._table.values(block.header)
            named = self._months_above(block, is_first=block is blocks[0])
            titles |= dict.fromkeys(named)
            months = frozenset(title.months for title in named if title.is_firm) or months
            texts = [(h.cell.text, h.weekday and h.weekday.text) for h in block.headings]
            keys.append((months, *texts))
            headers.setdefault(keys[-1], block)
        headings = [heading for block in headers.values() for heading in block.headings]
        days = iter(days_of(self._table, headings, self._period, list(titles)))
        days_by_key = {
            key: [day for _, day in zip(block.headings, days, strict=False)]
            for key, block in headers.items()
        }
        return [self._columns(b, days_by_key[key]) for b, key in zip(blocks, keys, strict=True)]

    def _months_above(self, block: Block, *, is_first: bool) -> list[NamedMonth]:
        if are_dates(block.headings) or block.headings[0].is_counted:
            return []
        days = {heading.cell.column for heading in block.headings}
        texts = [text for column, text in enumerate(block.header.cells) if column not in days]
        texts += [text for row in block.titles for text in row.cells]
        if block.weekdays is not None:
            texts += block.weekdays.cells[: min(days)]
        if is_first and self._table.sheet is not None:
            texts.append(self._table.sheet)
        return named_months(
            (t for t in texts if fold(t) not in ("", *_NAME_HEADINGS)), self._period
        )

    def _columns(self, block: Block, days: list[int | None]) -> dict[int, int | None]:
        seen = set()
        for heading, day in zip(block.headings, days, strict=False):
            if day is not None and day in seen:
                when = self._instance.day_name(day - self._period.looks_back)
                raise self._table.error(heading.cell, f"there are two columns for {when}")
            if day in self._period and heading.cell in self._doubtful:
                cause = "may be a day or a total; write it as a date, or as Total 1"
                raise self._table.error(heading.cell, f"the heading {heading.cell.text!r} {cause}")
            seen.add(day)
        return {h.cell.column: day for h, day in zip(block.headings, days, strict=False)}

    def _take(self, row: Row, block: Block, days: dict[int, int | None]) -> bool:
        """Keep the cells of `row`, if it is a nurse's."""
        nurse = self._nurse(row)
        if nurse is None:
            return False
        known = self._cells.setdefault(nurse, {})
        squares = self._squares(row, days)
        cells = [square.cell for square in squares.values()]
        if not known.keys().isdisjoint(squares):
            # The totals of shift D have the label of nurse D.
            if find_shift(nurse, self._instance.shift_ids) and self._are_counts(cells):
                return False
            twice = "is given twice" if self._period.looks_back else "has a second row"
            raise self._table.error(self._label(row), f"nurse {nurse!r} {twice}")
        for cell in (Cell(row, column) for column, day in days.items() if day is None):
            if cell.text and not COUNT.fullmatch(cell.text):
                number = Cell(block.header, cell.column).text
                cause = f"{cell.text!r} is under {number!r}, a day that this month does not have"
                raise self._table.error(cell, cause)
        known |= squares
        self._codes.update(fold(cell.text) for cell in cells)
        return True

    def _pass_over_row(self, row: Row, day_cells: list[Cell]) -> None:
        """Refuse a row that is no nurse's, if it looks like one."""
        label = self._table.value(self._label(row))
        filled = [cell for cell in day_cells if cell.text and cell.text != label]
        if not filled or (self._is_our_total(label) and self._are_numbers(filled)):
            return
        missing = [fold(name) for name in self._names if name not in self._cells]
        is_misspelt = bool(get_close_matches(fold(label), missing, n=1, cutoff=_RESEMBLANCE))
        if not is_misspelt and self._repeats_a_header(row, day_cells):
            return
        if is_total(label) or (self._are_counts(filled) and not is_misspelt):
            self._unread_rows.setdefault("a row of numbers", []).append(row.line)
        elif is_misspelt or (self._are_mostly_codes(filled) and not self._is_legend(label)):
            cause = unknown("nurse", label, self._names) if label else "this row has no nurse"
            raise self._table.error(self._label(row), cause)
        else:
            self._unread_rows.setdefault("a row without a nurse", []).append(row.line)

    def _repeats_a_header(self, row: Row, day_cells: list[Cell]) -> bool:
        """Whether a row has dates, weekdays or months, as the rows around a header do."""
        texts = [cell.text for cell in day_cells]
        filled = {*texts} - {""}
        if any(fold(text) in self._codes for text in filled):
            return are_weekdays(texts)
        dates = {
            h.cell.text for h in day_headings(self._table, row.filled(), self._period) if h.dates
        }
        if filled <= dates and not self._are_numbers(day_cells):
            return True
        return are_weekdays(texts) or all(map(named_month, filled))

    def _pass_over_columns(
        self, block: Block, days: dict[int, int | None], other_lines: set[int]
    ) -> None:
        """Refuse a column that is no day's, if it looks like one."""
        rows = [row for row in block.body if row.line not in other_lines]
        for column in sorted({*range(self._table.width)} - {*days, self._name_column}):
            heading = block.heading_of(column)
            filled = [cell for row in rows if (cell := Cell(row, column)).text]
            codes = [
                cell for cell in filled if self._is_code(cell) and not self._are_counts([cell])
            ]
            if codes and not heading and column > min(days):
                cause = f"{codes[0].text!r} is in a column without a heading"
                raise self._table.error(codes[0], cause)
            if not self._are_numbers(filled) and _fills_a_gap(column, days):
                cause = f"the heading {heading!r} stands between two days, but is not a day"
                raise self._table.error(Cell(block.header, column), cause)
            if filled and not (is_remark(heading) or self._is_our_total(heading)):
                self._unread_columns[heading or f"column {filled[0].letters}"] = None

    def _is_our_total(self, label: str) -> bool:
        """Whether `label` is one that we give the totals of a workbook: Hours, or a shift's."""
        is_shift = find_shift(label.removeprefix("Total "), self._instance.shift_ids) is not None
        return is_shift or label in TOTAL_HEADINGS or is_duty_line(self._instance, label)

    def _is_legend(self, label: str) -> bool:
        is_code = label != "" and (fold(label) in self._codes or self._is_our_total(label))
        return is_code or fold(label).startswith(_LEGENDS)

    def _are_mostly_codes(self, cells: Collection[Cell]) -> bool:
        """A nurse without a row may have a code that no other has, so then short capitals count."""
        is_complete = len(self._cells) == len(self._names)
        codes = sum(
            self._is_code(cell) or (not is_complete and _CAPITALS.fullmatch(cell.text) is not None)
            for cell in cells
        )
        return 2 * codes > len(cells)

    def _is_code(self, cell: Cell) -> bool:
        return fold(cell.text) in self._codes or self._duty(cell.text) is not None

    def _are_counts(self, cells: Collection[Cell]) -> bool:
        """Whether the cells hold numbers, and not only those that are the ids of shifts."""
        are_shifts = {cell.text for cell in cells} <= {"", *self._instance.shift_ids}
        return self._are_numbers(cells) and not are_shifts

    def _are_numbers(self, cells: Collection[Cell]) -> bool:
        """A formula that failed counts as one."""
        faults = self._table.faults
        texts = (c.text for c in cells if c.text and (c.row.line, c.column) not in faults)
        return all(map(COUNT.fullmatch, texts))

    def _warn(self) -> None:
        path = self._table.path
        for kind, (line, *others) in self._unread_rows.items():
            more = f", nor line {some(map(str, others), 20)}" if others else ""
            warnings.warn(f"{path}:{line}: {kind} is not read{more}", stacklevel=2)
        self._table.warn_of_columns("days", self._unread_columns)


def _fills_a_gap(column: int, days: dict[int, int | None]) -> bool:
    """Whether a day is missing between the days to the left and to the right of `column`."""
    left = days.get(max((other for other in days if other < column), default=-1))
    right = days.get(min((other for other in days if other > column), default=-1))
    return (
        left is not None
        and right is not None
        and right - left > 1
        and left + 1 not in days.values()
    )
