"""A roster as an xlsx sheet that is fit to print and pin up, and that reads back as a grid.

Under a title, the months, weekdays and dates come the nurses, with their totals at the side, and
then the cover of each day. Colour only repeats what the text says, so it prints in grey too.
A second sheet has the balances, if the ward keeps any.
"""

import colorsys
import datetime
import io
import math
import re
import unicodedata
from collections import Counter
from dataclasses import dataclass
from functools import cache

from openpyxl import Workbook
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.worksheet import Worksheet

from jaxnrp.formats.grids.codes import LEAVE, TOTAL_HEADINGS, leave_days
from jaxnrp.formats.grids.own_layout import BALANCES, NURSE, total_heading
from jaxnrp.formats.grids.period import Period
from jaxnrp.formats.rosters.balance_table import CARRIED, NOTE, Column, balance_columns
from jaxnrp.formats.rosters.on_duty import Heads, duty_lines, hours_of
from jaxnrp.model.dates import MONTHS
from jaxnrp.model.instance import Instance, Nurse, Shift
from jaxnrp.model.roster import Roster, split_cell
from jaxnrp.model.rules import DAY_MINUTES, SATURDAY_SUNDAY, WEEKDAYS

_TITLE_ROW, _KEY_ROW, _MONTH_ROW, _WEEKDAY_ROW, _DATE_ROW, _FIRST_NURSE_ROW = range(1, 7)
_NAME_COLUMN, _FIRST_DAY_COLUMN = range(1, 3)

_INK = "1C2430"
_FAINT = "5A6573"
_ALARM = "B3261E"
_WEEKEND = "E4E7EB"
_LEAVE_FILL = "C9CED6"
_BETWEEN = "  |  "  # ASCII, which survives being saved as CSV in any code page
_HUES = (46, 160, 245, 12, 200, 95, 310)  # in degrees, as in the report

# A4 on its side within the margins, in points.
_PAGE_WIDTH = 784
_PAGE_HEIGHT = 485
_MARGIN = 0.4  # inches
_POINTS_PER_WIDTH = 5.25  # a column's width counts digits of the default font
_SMALLEST_SCALE = 0.62  # which prints the cells in 6 points
_FONT_SIZE = 10
_PLAIN_HEIGHT = 15
_ROW_HEIGHT = 20
_TWO_LINE_HEIGHT = 28
_NARROWEST_COLUMN = 4
_WIDEST_COLUMN = 40
_BALANCE_COLUMN = 8


@dataclass(frozen=True, kw_only=True)
class _Look:
    fill: str | None = None
    ink: str = _INK
    size: int = _FONT_SIZE
    is_bold: bool = False
    is_left: bool = False
    wraps: bool = False


def roster_workbook(instance: Instance, roster: Roster) -> bytes:
    book = Workbook()
    _Sheet(book.active, instance, roster).draw()
    if columns := balance_columns(instance, roster):
        _Sheet(book.create_sheet(BALANCES), instance, roster).draw_balances(columns)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


class _Sheet:
    """Draws one sheet of the workbook. Rows and columns count from 1."""

    def __init__(self, sheet: Worksheet, instance: Instance, roster: Roster) -> None:
        self._sheet = sheet
        self._instance = instance
        self._roster = roster
        self._period = Period.of(instance)
        self._days = range(instance.days)
        self._first_total = _FIRST_DAY_COLUMN + instance.days
        self._fills = {name: _colour(i) for i, name in enumerate(instance.shift_ids)}
        worked = {split_cell(cell)[0] for schedule in roster.values() for cell in schedule}
        self._worked = [shift for shift in instance.shifts if shift.id in worked]
        self._has_hours = all(shift.minutes is not None for shift in instance.shifts)
        self._widths: dict[int, float] = {}
        weeks = (day for day in self._days if day == 0 or self._begins_week(day))
        self._dividers = {self._first_total, *(_FIRST_DAY_COLUMN + day for day in weeks)}

    def draw(self) -> None:
        self._sheet.title = "Roster"
        self._draw_titles(self._key())
        self._draw_header()
        for row, nurse in enumerate(self._instance.nurses, start=_FIRST_NURSE_ROW):
            self._draw_nurse(row, nurse)
        self._draw_cover(_FIRST_NURSE_ROW + len(self._instance.nurses) + 1)
        days = range(_FIRST_DAY_COLUMN, self._first_total)
        self._widths |= dict.fromkeys(days, max(self._widths[column] for column in days))
        self._set_up_pages(self._key())

    def draw_balances(self, columns: list[Column]) -> None:
        self._draw_titles([NOTE])
        name = _Look(is_bold=True, is_left=True)
        firsts = {c.rule: at for at, c in reversed([*enumerate(columns, _FIRST_DAY_COLUMN)])}
        self._dividers = {*firsts.values()}
        for row, nurse in enumerate([NURSE, *self._roster], start=_DATE_ROW):
            self._box(row, _NAME_COLUMN, nurse, name)
        for rule, column in firsts.items():
            self._put(_WEEKDAY_ROW, column, _printable(rule) or None, name)
        for column, own in enumerate(columns, start=_FIRST_DAY_COLUMN):
            self._box(_DATE_ROW, column, own.heading, _Look(is_bold=True))
            self._widths[column] = max(self._widths[column], _BALANCE_COLUMN)
            for row, value in enumerate(own.values, start=_FIRST_NURSE_ROW):
                shown = round(value, 2) if isinstance(value, float) else value
                self._box(row, column, shown, _Look(is_bold=own.heading == CARRIED))
                if own.is_signed:
                    self._sheet.cell(row, column).number_format = "+0.0#;-0.0#;0"
        self._set_up_pages([NOTE])

    def _draw_titles(self, notes: list[str]) -> None:
        key = _BETWEEN.join([self._dates(), *notes])
        title = _Look(size=16, is_bold=True, is_left=True)
        self._put(_TITLE_ROW, _NAME_COLUMN, _printable(self._instance.name), title)
        self._put(_KEY_ROW, _NAME_COLUMN, key, _Look(ink=_FAINT, is_left=True))
        self._sheet.row_dimensions[_TITLE_ROW].height = 24

    def _key(self) -> list[str]:
        times = [f"{shift.id} {_span(shift)}" for shift in self._worked if shift.start is not None]
        return [*times, "2/3 is two on duty where three are wanted"]

    def _dates(self) -> str:
        if self._instance.start is None:
            return f"{self._instance.days} days"
        ends = map(self._period.date, (0, self._instance.days - 1))
        return " to ".join(f"{date.day} {MONTHS[date.month - 1]} {date.year}" for date in ends)

    def _draw_header(self) -> None:
        heading = _Look(is_bold=True)
        self._box(_DATE_ROW, _NAME_COLUMN, NURSE, _Look(is_bold=True, is_left=True))
        for day in self._days:
            column = _FIRST_DAY_COLUMN + day
            fill = self._background(day)
            weekday = WEEKDAYS[self._instance.weekday(day)][:3]
            self._box(_WEEKDAY_ROW, column, weekday, _Look(fill=fill, ink=_FAINT))
            date = day if self._instance.start is None else self._period.date(day)
            self._box(_DATE_ROW, column, date, _Look(fill=fill, is_bold=True))
        for column, name in enumerate(self._total_headings(), start=self._first_total):
            self._box(_DATE_ROW, column, name, heading)
        if self._instance.start is not None:
            self._draw_months()

    def _draw_months(self) -> None:
        """Each week names its month, so that every page does."""
        for day in self._days:
            date = self._period.date(day)
            if day == 0 or date.day == 1 or self._begins_week(day):
                look = _Look(is_bold=True, is_left=True)
                self._put(_MONTH_ROW, _FIRST_DAY_COLUMN + day, MONTHS[date.month - 1][:3], look)

    def _total_headings(self) -> list[str]:
        return [
            *TOTAL_HEADINGS[: 1 + self._has_hours],
            *(total_heading(s.id) for s in self._worked),
        ]

    def _draw_nurse(self, row: int, nurse: Nurse) -> None:
        schedule = [split_cell(cell) for cell in self._roster[nurse.id]]
        on_leave = leave_days(self._instance, nurse.id)
        # A shift may be called Leave, and then the grey alone has to show the other kind.
        leave = None if LEAVE.casefold() in map(str.casefold, self._instance.shift_ids) else LEAVE
        height = _ROW_HEIGHT
        self._box(row, _NAME_COLUMN, nurse.id, _Look(is_bold=True, is_left=True))
        for day, (shift, skill) in enumerate(schedule):
            column = _FIRST_DAY_COLUMN + day
            if shift is None and day in on_leave:
                self._box(row, column, leave, _Look(fill=_LEAVE_FILL, size=_FONT_SIZE - 2))
            elif shift is None:
                fill = self._background(day) if day in nurse.within(self._days) else _LEAVE_FILL
                self._box(row, column, None, _Look(fill=fill))
            elif skill is None or nurse.skills == {skill}:
                self._box(row, column, shift, _Look(fill=self._fills[shift]))
            else:
                look = _Look(fill=self._fills[shift], size=_FONT_SIZE - 1, wraps=True)
                self._box(row, column, f"{shift}/\n{skill}", look)
                height = _TWO_LINE_HEIGHT
        counts = Counter(shift for shift, _ in schedule if shift is not None)
        hours = round(hours_of(self._instance, nurse, self._roster[nurse.id]) or 0, 2)
        totals = [counts.total(), *[hours] * self._has_hours, *(counts[s.id] for s in self._worked)]
        for column, total in enumerate(totals, start=self._first_total):
            self._box(row, column, total, _Look())
        self._sheet.row_dimensions[row].height = height

    def _draw_cover(self, first_row: int) -> None:
        self._sheet.row_dimensions[first_row - 1].height = _ROW_HEIGHT / 2
        for row, line in enumerate(duty_lines(self._instance, self._roster), start=first_row):
            look = _Look(fill=self._fills.get(line.shift or ""), size=_FONT_SIZE - 1, is_left=True)
            self._box(row, _NAME_COLUMN, _printable(line.name), look)
            for day in self._days:
                self._draw_heads(row, day, line.days.get(day))

    def _draw_heads(self, row: int, day: int, heads: Heads | None) -> None:
        """The number on duty, with the number wanted if they are too few or too many."""
        column = _FIRST_DAY_COLUMN + day
        fill = self._background(day)
        if heads is None or heads.wanted == heads.on_duty:
            self._box(row, column, heads and heads.on_duty, _Look(fill=fill, ink=_FAINT))
        else:
            look = _Look(fill=fill, ink=_ALARM, is_bold=True)
            self._box(row, column, f"{heads.on_duty}/{heads.wanted}", look)

    def _background(self, day: int) -> str | None:
        is_free = self._instance.weekday(day) in SATURDAY_SUNDAY or day in self._instance.holidays
        return _WEEKEND if is_free else None

    def _begins_week(self, day: int) -> bool:
        return self._instance.weekday(day) == self._instance.week_start

    def _put(self, row: int, column: int, value: object, look: _Look) -> None:
        cell = self._sheet.cell(row, column, value)
        if isinstance(value, str):
            cell.value = re.sub(r"_(?=x[0-9A-Fa-f]{4}_)", "_x005F_", value)  # or it is an escape
            cell.data_type = "s"  # or a name such as =1+1 would be a formula
            # Excel shows text of more than 255 characters as #### in the format for text.
            cell.number_format = "@" if len(value) <= 255 else "General"
        if isinstance(value, datetime.date):
            cell.number_format = "d"
        cell.font, cell.alignment, cell.fill = _style(look)

    def _box(self, row: int, column: int, value: object, look: _Look) -> None:
        """A cell of the grid, which has lines around it and must be wide enough."""
        self._put(row, column, value, look)
        self._sheet.cell(row, column).border = _border(column in self._dividers, row == _DATE_ROW)
        text = "" if value is None or isinstance(value, datetime.date) else str(value)
        width = _text_width(text) * look.size / _FONT_SIZE * (1.1 if look.is_bold else 1)
        so_far = self._widths.get(column, _NARROWEST_COLUMN)
        self._widths[column] = min(max(width + 1, so_far), _WIDEST_COLUMN)

    def _set_up_pages(self, notes: list[str]) -> None:
        """On paper the titles are the page's header and footer, since each page needs them."""
        sheet = self._sheet
        sheet.freeze_panes = sheet.cell(_FIRST_NURSE_ROW, _FIRST_DAY_COLUMN)
        sheet.sheet_view.showGridLines = False
        for column, width in self._widths.items():
            sheet.column_dimensions[get_column_letter(column)].width = width
        sheet.page_setup.orientation = "landscape"
        sheet.page_setup.paperSize = sheet.PAPERSIZE_A4
        margins = sheet.page_margins
        margins.left = margins.right = margins.header = margins.footer = _MARGIN
        margins.top = margins.bottom = 1.9 * _MARGIN
        sheet.print_area = f"A{_MONTH_ROW}:{get_column_letter(sheet.max_column)}{sheet.max_row}"
        sheet.print_title_rows = f"{_MONTH_ROW}:{_DATE_ROW}"
        sheet.print_title_cols = "A:A"
        sheet.HeaderFooter.scaleWithDoc = False
        sheet.oddHeader.left.text = _in_margin(self._instance.name, 80)
        sheet.oddHeader.left.font = "Calibri,Bold"
        sheet.oddHeader.left.size = 14
        sheet.oddHeader.right.text = f"{self._dates()}, page &P of &N"
        sheet.oddFooter.left.text = _in_margin(_BETWEEN.join(notes), 200)
        sheet.oddFooter.left.size = 8
        self._fit_pages()

    def _fit_pages(self) -> None:
        """The fewest pages on which it is legible. The spreadsheet works out the scale itself."""
        sheet = self._sheet
        rows = range(_MONTH_ROW, sheet.max_row + 1)
        height = sum(sheet.row_dimensions[row].height or _PLAIN_HEIGHT for row in rows)
        names = self._widths[_NAME_COLUMN]  # which every page repeats
        room = _PAGE_WIDTH / _SMALLEST_SCALE / _POINTS_PER_WIDTH - names
        sheet.sheet_properties.pageSetUpPr.fitToPage = True
        sheet.page_setup.fitToWidth = math.ceil((sum(self._widths.values()) - names) / room)
        sheet.page_setup.fitToHeight = math.ceil(height * _SMALLEST_SCALE / _PAGE_HEIGHT)


def _span(shift: Shift) -> str:
    ends = (divmod((minute or 0) % DAY_MINUTES, 60) for minute in (shift.start, shift.end))
    return "-".join(f"{hours:02}:{minutes:02}" for hours, minutes in ends)


def _printable(text: str) -> str:
    """xlsx holds no control characters."""
    return re.sub(r"[\0-\x1f\ufffe\uffff]", " ", text)


def _in_margin(text: str, longest: int) -> str:
    """Text for a header or footer, where & begins a field, and a first digit would be its size."""
    return " " + _printable(text).replace("&", "&&")[:longest].rstrip("&")


def _text_width(text: str) -> float:
    """Of the longest line, roughly, in digits of the default font."""

    def width(letter: str) -> float:
        if unicodedata.east_asian_width(letter) in "WF" or letter in "MW":
            return 1.9
        return 0.5 if letter in "fijlrt /.I" else 1.15 if letter.isupper() else 1.0

    return max(sum(map(width, line)) for line in text.split("\n"))


def _colour(position: int) -> str:
    """A pale colour for each shift; past seven, the hues come round again, shifted and darker."""
    turn, step = divmod(position, len(_HUES))
    hue = (_HUES[step] + 17 * turn) % 360 / 360
    shares = colorsys.hls_to_rgb(hue, 0.84 - 0.06 * (turn % 3), 0.7)
    return "".join(f"{round(255 * share):02X}" for share in shares)


@cache
def _style(look: _Look) -> tuple[Font, Alignment, PatternFill]:
    font = Font(name="Calibri", size=look.size, bold=look.is_bold, color=look.ink)
    across = "left" if look.is_left else "center"
    alignment = Alignment(horizontal=across, vertical="center", wrap_text=look.wraps)
    fill = PatternFill() if look.fill is None else PatternFill("solid", fgColor=look.fill)
    return font, alignment, fill


@cache
def _border(is_divided: bool, is_underlined: bool) -> Border:
    thin = Side(style="thin", color="AEB6C0")
    heavy = Side(style="medium", color=_FAINT)
    return Border(
        left=heavy if is_divided else thin,
        right=thin,
        top=thin,
        bottom=heavy if is_underlined else thin,
    )
