"""The sheets of an xlsx workbook, as the text that their cells stand for."""

import datetime
import io
import re
import warnings
import zipfile
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from jaxnrp.formats.reading.text import FilePath, check_value_count, read_bytes
from jaxnrp.model.dates import MONTHS
from jaxnrp.model.errors import InputError, unknown
from jaxnrp.model.extras import require
from jaxnrp.model.limits import MAX_FILE_BYTES, MAX_TABLE_CELLS

# openpyxl makes an object for each cell in these ranges, whether or not the file lists the cell.
_FILLED_RANGE = re.compile(rb"""[<:](?:mergeCell|hyperlink|comment)\s[^<>]*?\bref=["']([^"']+)""")
# A program that cannot calculate stores 0 or nothing for a formula, and asks for a calculation.
_UNCALCULATED = re.compile(rb"""[<:]calcPr\s[^<>]*?\bfullCalcOnLoad=["'](1|true)""")
_PLACEHOLDERS = ("", "0", "00:00", "False")
_ESCAPE = re.compile(r"_x([0-9A-Fa-f]{4})_")
_LAST_COLUMN = 16_384
_LAST_ROW = 1_048_576
_FORMAT_LITERALS = re.compile(r'"[^"]*"|\\.|\[[^]]*\]|am/pm')
_LONGEST_DURATION = 1_000  # days; a later serial number is a date
_DOUBLED_DAY = datetime.date(1900, 2, 28)  # openpyxl's also for the 29th, which Excel made up
_SECONDS_OF_NOISE = 2  # 8:00 stored as 0.33333 is 7:59:59.7


@dataclass(frozen=True, kw_only=True)
class Sheet:
    """`faults` says why a cell has no value, by its row from 1 and its column from 0.

    `hidden` names the rows and columns that have content but do not show.
    """

    rows: list[list[str]]
    faults: dict[tuple[int, int], str]
    epoch: datetime.date
    hidden: list[str]


class Workbook:
    """An xlsx file, whose sheets are read when they are asked for."""

    def __init__(self, path: FilePath) -> None:
        self._path = path
        self._data = read_bytes(path)
        self._formulas = _load(self._data, path, formulas=True)

    @cached_property
    def _results(self) -> Any:
        return _load(self._data, self._path, formulas=False)

    @cached_property
    def _is_uncalculated(self) -> bool:
        """From the file itself, since openpyxl reports it of those that say nothing."""
        with zipfile.ZipFile(io.BytesIO(self._data)) as archive:
            parts = (name for name in archive.namelist() if name.endswith("workbook.xml"))
            return any(_UNCALCULATED.search(archive.read(name)) for name in parts)

    def titles(self, name: str | None) -> list[str]:
        """The sheet `name`, or else all that have content, the visible ones first."""
        sheets = self._formulas.worksheets
        if name is not None:
            for sheet in sheets:
                if sheet.title.strip().casefold() == name.strip().casefold():
                    return [sheet.title]
            raise InputError(unknown("sheet", name, (sheet.title for sheet in sheets)), self._path)
        filled = [s.title for s in sheets if s.max_row * s.max_column > 1 or s["A1"].value]
        if all(map(self.is_hidden, filled)):
            raise InputError("has no visible sheet with content", self._path)
        return sorted(filled, key=self.is_hidden)

    def is_hidden(self, title: str) -> bool:
        return self._formulas[title].sheet_state != "visible"

    def sheet(self, title: str) -> Sheet:
        """A merged range's value is in all its cells."""
        sheet = self._formulas[title]
        check_cell_count(sheet.max_row * sheet.max_column, self._path)
        formulas = [cell for row in sheet.iter_rows() for cell in row if cell.data_type == "f"]
        if formulas:
            sheet = self._results[title]
        rows = [[_text(cell) for cell in row] for row in sheet.iter_rows()]
        cells = (cell for row in sheet.iter_rows() for cell in row)
        faults = {(cell.row, cell.column - 1): fault for cell in cells if (fault := _fault(cell))}
        for cell in (sheet[formula.coordinate] for formula in formulas):
            is_placeholder = self._is_uncalculated and _text(cell) in _PLACEHOLDERS
            if is_placeholder or (cell.value is None and cell.data_type == "n"):
                rows[cell.row - 1][cell.column - 1] = "="
                faults[cell.row, cell.column - 1] = (
                    "a formula has no result; open and save the file"
                )
        hidden = _hidden(sheet, rows)
        for merged in sheet.merged_cells.ranges:
            fault = faults.get((merged.min_row, merged.min_col - 1))
            for row, column in merged.cells:
                rows[row - 1][column - 1] = rows[merged.min_row - 1][merged.min_col - 1]
                if fault is not None:
                    faults[row, column - 1] = fault
        return Sheet(rows=rows, faults=faults, epoch=sheet.parent.epoch.date(), hidden=hidden)


def _hidden(sheet: Any, rows: list[list[str]]) -> list[str]:
    """Rows are hidden by hand, by a filter, in a closed group, or by having no height."""
    lines = {line for line, row in sheet.row_dimensions.items() if row.hidden or row.height == 0}
    spans = [span for span in sheet.column_dimensions.values() if span.hidden or span.width == 0]
    return [f"row {line}" for line, row in enumerate(rows, 1) if line in lines and any(row)] + [
        f"column {sheet.cell(1, column).coordinate[:-1]}"
        for column, cells in enumerate(zip(*rows, strict=True), 1)
        if any(cells) and any(span.min <= column <= span.max for span in spans)
    ]


def _load(data: bytes, path: FilePath, *, formulas: bool) -> Any:
    """The workbook with its formulas, or else with their results; openpyxl gives only one."""
    openpyxl = require("openpyxl", "xlsx")
    try:
        _check_unpacked_size(data, path, openpyxl.utils.range_boundaries)
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions it drops
            return openpyxl.load_workbook(io.BytesIO(data), data_only=not formulas)
    except InputError:
        raise
    except Exception as error:  # a damaged file fails in zip, zlib, XML or anywhere in openpyxl
        cause = f"is not a readable xlsx workbook ({error.__cause__ or error})"
        raise InputError(cause, path) from error


def _check_unpacked_size(data: bytes, path: FilePath, boundaries: Any) -> None:
    """A small file can unpack to a huge one, or name ranges that openpyxl fills cell by cell."""
    elements = cells = 0
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_FILE_BYTES:
            cause = f"unpacks to more than the limit of {MAX_FILE_BYTES // 2**20} MiB"
            raise InputError(cause, path)
        for part in map(archive.read, archive.namelist()):
            elements += part.count(b"<") - part.count(b"</")
            check_value_count(elements, path)
            cells += sum(_area(*boundaries(ref.decode())) for ref in _FILLED_RANGE.findall(part))
    check_cell_count(cells, path)


def _area(left: int | None, top: int | None, right: int | None, bottom: int | None) -> int:
    """A range such as A:C or 1:3 leaves out one pair of its borders."""
    columns = (right or _LAST_COLUMN) - (left or 1)
    rows = (bottom or _LAST_ROW) - (top or 1)
    return (abs(columns) + 1) * (abs(rows) + 1)


def check_cell_count(count: int, path: FilePath) -> None:
    if count > MAX_TABLE_CELLS:
        cause = f"spans more than the limit of {MAX_TABLE_CELLS:,} cells"
        raise InputError(f"{cause}; delete the unused rows and columns", path)


def _fault(cell: Any) -> str | None:
    if cell.data_type == "e" and cell.value:
        return f"the error {cell.value} is not a value"
    if isinstance(cell.value, datetime.datetime) and cell.value.date() == _DOUBLED_DAY:
        return "this may be 59 days or 60; give a duration the format [h]:mm"
    return None


def _text(cell: Any) -> str:
    match cell.value:
        case None:
            return ""
        case datetime.datetime():
            return _moment(cell)
        case datetime.time() as time:
            since_midnight = datetime.datetime.combine(datetime.date.min, time)
            return _clock(since_midnight - datetime.datetime.min)
        case datetime.timedelta() as duration:
            return _clock(duration)
        case float() as number:
            # A spreadsheet shows 15 digits, which hides the error of a sum such as 0.1 + 0.7.
            return str(int(number)) if number.is_integer() else f"{number:.15g}"
    # A character that XML cannot hold, such as a carriage return, is stored as _x000D_.
    text = _ESCAPE.sub(lambda escape: chr(int(escape[1], 16)), str(cell.value))
    return text.encode("utf-16", "surrogatepass").decode("utf-16", "replace").strip()


def _moment(cell: Any) -> str:
    """A date, a clock time or a duration: all are a number of days, told apart by size and format.

    37:30 is stored as 1.5625, which openpyxl gives as 13:30 on 1 January 1900 unless its format
    is [h]:mm.
    """
    from openpyxl.utils.datetime import to_excel

    days = to_excel(cell.value, cell.parent.parent.epoch)
    codes = set(_FORMAT_LITERALS.sub("", cell.number_format.casefold()))
    shows_time = "h" in codes or "s" in codes
    if days <= _LONGEST_DURATION:
        return _clock(datetime.timedelta(days=days)) if shows_time or days % 1 else str(int(days))
    if shows_time and not codes & {"d", "y"}:
        return _clock(datetime.timedelta(days=days % 1))
    if {"m", "y"} <= codes and "d" not in codes:
        return f"{MONTHS[cell.value.month - 1]} {cell.value.year}"
    return cell.value.date().isoformat()


def _clock(duration: datetime.timedelta) -> str:
    """Hours and minutes, as in 07:30 or 37:30, with the seconds if there are any."""
    exact = abs(duration.total_seconds())
    sign = "-" if duration.total_seconds() < 0 else ""
    minutes, seconds = divmod(round(exact + _SECONDS_OF_NOISE), 60)
    rest = f":{round(exact) % 60:02}" if seconds > 2 * _SECONDS_OF_NOISE else ""
    return f"{sign}{minutes // 60:02}:{minutes % 60:02}{rest}"
