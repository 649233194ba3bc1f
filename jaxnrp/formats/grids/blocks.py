"""The blocks of a grid: each a header and the nurses under it.

Most grids are one block. Others repeat the header for each team or page, or put each week or
month under the one before. The nurses' names give the structure: a header is sought only among the
rows that come before a nurse, so that a row of totals is not taken for one.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby

from jaxnrp.formats.grids.headings import (
    Heading,
    are_dates,
    are_weekdays,
    day_headings,
    distinct_days,
    plain_headings,
    share_in_step,
    weekday_headings,
)
from jaxnrp.formats.grids.period import Period
from jaxnrp.formats.reading.tables import Cell, Row, Table

_FEWEST_DAYS = 3  # a title may hold the first date and the last
_ROWS_AROUND = 2  # how far from the header its weekdays may stand
# The share of day numbers that must follow the one before, in the first header and in later ones.
_IN_STEP_AT_FIRST = 0.5
_IN_STEP_LATER = 0.8


@dataclass(kw_only=True)
class Block:
    """`titles` are the rows above the header, and `body` all rows down to the next header."""

    header: Row
    headings: list[Heading]
    titles: list[Row]
    weekdays: Row | None
    body: list[Row] = field(default_factory=list)

    def day_cells(self, row: Row) -> list[Cell]:
        return [Cell(row, heading.cell.column) for heading in self.headings]

    def heading_of(self, column: int) -> str:
        """A heading that spans two rows has its text in either."""
        rows = filter(None, [self.header, self.weekdays, *self.titles[-1:]])
        return next(filter(None, (Cell(row, column).text for row in rows)), "")


def find_blocks(table: Table, period: Period, is_nurse: Callable[[Row], bool]) -> list[Block]:
    """The blocks from the top down; none if no row is a header of days."""
    blocks: list[Block] = []
    titles: list[Row] = []  # all rows above the first header
    for are_nurses, group in groupby(table.rows, key=is_nurse):
        rows = list(group)
        first = blocks[0] if blocks else None
        is_footer = first is not None and rows[-1] is table.rows[-1]
        block = None if are_nurses or is_footer else _block(table, period, rows, first)
        above = blocks[-1].body if blocks else titles
        above += rows if block is None else block.titles
        if block is not None:
            blocks.append(block if blocks else replace(block, titles=titles))
    return blocks


def _block(table: Table, period: Period, rows: list[Row], first: Block | None) -> Block | None:
    """The block that begins in `rows`, if one of them is a header."""
    headings = _best_header(table, period, rows, first)
    if not headings:
        return None
    header = headings[0].cell.row
    position = rows.index(header)
    block = Block(header=header, headings=headings, titles=rows[:position], weekdays=None)
    for row in rows[max(position - _ROWS_AROUND, 0) : position + _ROWS_AROUND + 1]:
        cells = block.day_cells(row)
        if row is not header and are_weekdays([cell.text for cell in cells]):
            block.weekdays = row
            block.headings = [replace(h, weekday=c) for h, c in zip(headings, cells, strict=True)]
    block.titles = [row for row in block.titles if row is not block.weekdays]
    block.body = [row for row in rows[position + 1 :] if row is not block.weekdays]
    return block


def _best_header(
    table: Table, period: Period, rows: Sequence[Row], first: Block | None
) -> list[Heading]:
    """The headings of the row that names the most days."""
    if period.start is None and period.looks_back:
        for row in rows:
            if headings := plain_headings(row):
                return headings
    found = (day_headings(table, row.filled(), period) for row in rows)
    headers = [headings for headings in found if headings and _is_header(headings, period, first)]
    if headers:
        return max(reversed(headers), key=_fullness)
    if first is None and period.days >= _FEWEST_DAYS:
        # The sheet of a month's last week has a day or two, straight above the nurses.
        short = day_headings(table, rows[-1].filled()[1:], period)
        if len(short) != len(rows[-1].filled()) - 1 or rows[-1] is table.rows[-1]:
            short = []
        return next(filter(None, (weekday_headings(row, period.days) for row in rows)), short)
    return []


def _fullness(headings: list[Heading]) -> tuple[int, bool, float]:
    """Dates say more than day numbers, and these more than numbers that are out of step.

    Rows as short as a title tie, so that the lowest of them is the header.
    """
    days = max(distinct_days(headings), _FEWEST_DAYS - 1)
    if _are_spelled(headings):
        return days, True, 1.0
    return days, False, share_in_step(headings)


def _are_spelled(headings: list[Heading]) -> bool:
    return are_dates(headings) or headings[0].is_counted


def _is_header(headings: list[Heading], period: Period, first: Block | None) -> bool:
    days = distinct_days(headings)
    is_spelled = _are_spelled(headings)
    if first is None:
        is_long = days >= _FEWEST_DAYS or 2 * days > period.days
        is_ordered = days == len(headings) or share_in_step(headings) >= _IN_STEP_AT_FIRST
        return is_long and (is_spelled or is_ordered)
    # The last week of a month is short, but begins like the others.
    margin = first.headings[0].cell.column
    begins_alike = headings[0].cell.row.cells[:margin] == first.header.cells[:margin]
    is_long = days > _FEWEST_DAYS or (begins_alike and headings[0].cell.column == margin)
    return is_long and (is_spelled or share_in_step(headings) >= _IN_STEP_LATER)
