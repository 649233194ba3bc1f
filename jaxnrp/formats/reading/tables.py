"""Tables in CSV and xlsx files, read as people save them."""

import csv
import datetime
import io
import re
import warnings
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import NamedTuple

from jaxnrp.formats.reading import workbooks
from jaxnrp.formats.reading.text import FilePath, check_value_count, read_text
from jaxnrp.model.dates import USUAL_EPOCH
from jaxnrp.model.errors import InputError, some
from jaxnrp.model.names import fold

_DELIMITERS = ",;\t|"
_DECLARED_DELIMITER = re.compile(r'"?sep=(.)"?[ ,;\t]*(?=\n)', re.IGNORECASE)
_NO_ROW = re.compile(r"(```\w*)?")  # empty, or the fence of a table that was pasted from a chat
_REMARKS = ("note", "comment", "remark")
_TOTAL = re.compile(r"(sub|grand )?(total|sum)(s|me)?\b")
_SAMPLE_CHARACTERS = 65_536
# A spreadsheet runs a CSV cell that starts like this, unless an apostrophe comes first. Counting
# apostrophes in makes the escape reversible.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")
# What a spreadsheet leaves in a CSV file for a formula that failed, in any language: #REF!,
# #NOM?, the translations of #N/A, a column that was too narrow, and LibreOffice's own.
_ERROR_VALUE = re.compile(
    r"#[¡¿]?[^\W\da-z][^a-z]{1,20}[!?]|#(\w/\w|NV|YOK|HIÁNYZIK|NENÍ_K_DISPOZICI)|#{3,}|Err:\d{3}"
)


class Row(NamedTuple):
    """The cells of a line as trimmed text. The rows of a CSV file may differ in length."""

    line: int
    cells: list[str]

    def filled(self) -> list["Cell"]:
        return [Cell(self, column) for column, text in enumerate(self.cells) if text]


class Cell(NamedTuple):
    """A place in a row, whose columns count from 0. Beyond the row's end it is empty."""

    row: Row
    column: int

    @property
    def text(self) -> str:
        return self.row.cells[self.column] if self.column < len(self.row.cells) else ""

    @property
    def letters(self) -> str:
        """The column as a spreadsheet names it: A to Z, then AA."""
        before, last = divmod(self.column, 26)
        return (Cell(self.row, before - 1).letters if before else "") + chr(ord("A") + last)


@dataclass(frozen=True, kw_only=True)
class Table:
    """The rows of a CSV file or a sheet that are not empty.

    A cell that holds an error in place of a value is in `faults`, by line and column. It is
    refused when `value` is asked for it, so that one among the totals or notes does no harm.
    Bare serial dates count from `epoch`. If no sheet was asked for, `further` reads the others.
    """

    path: FilePath
    sheet: str | None
    rows: list[Row]
    faults: Mapping[tuple[int, int], str]
    epoch: datetime.date
    is_hidden: bool = False
    further: Mapping[str, Callable[[], "Table"]] = field(default_factory=dict)

    @cached_property
    def width(self) -> int:
        width = max((len(row.cells) for row in self.rows), default=0)
        workbooks.check_cell_count(width * len(self.rows), self.path)
        return width

    def column(self, column: int) -> list[Cell]:
        return [Cell(row, column) for row in self.rows]

    def value(self, cell: Cell) -> str:
        if (fault := self.faults.get((cell.row.line, cell.column))) is not None:
            raise self.error(cell, fault)
        return cell.text

    def values(self, row: Row) -> list[str]:
        return [self.value(Cell(row, column)) for column in range(len(row.cells))]

    def error(self, cell: Cell, cause: str) -> InputError:
        return InputError(f"{cause} ({self.place(cell)})", self.path, cell.row.line)

    def place(self, cell: Cell) -> str:
        sheet = "" if self.sheet is None else f"sheet {self.sheet!r}, "
        return f"{sheet}cell {cell.letters}{cell.row.line}"

    def past_cover(self, is_heading: Callable[[str], bool]) -> "Table":
        """The only other sheet, if this one is a mere column of notes, none of them a heading."""
        texts = [{*row.cells} - {""} for row in self.rows]
        if len(self.further) != 1 or any(len(t) > 1 or any(map(is_heading, t)) for t in texts):
            return self
        [load] = self.further.values()
        if (other := load()).is_hidden:
            return self
        self.warn_of_sheets([repr(self.sheet)])
        return other

    def warn_of_columns(self, read: str, unread: Collection[str]) -> None:
        if unread:
            cause = f"only {read} are read, not {', '.join(unread)}"
            warnings.warn(f"{self.path}: {cause}", stacklevel=2)

    def warn_of_sheets(self, unread: Collection[str]) -> None:
        if unread:
            cause = f"these sheets are not read: {', '.join(unread)}{self.other_sheets()}"
            warnings.warn(f"{self.path}: {cause}", stacklevel=2)

    def split_header(
        self, is_header: Callable[[list[str]], bool], expected: str
    ) -> tuple[Row, list[Row]]:
        """The first row that `is_header` and the rows below it. Those above are titles."""
        for position, row in enumerate(self.rows):
            if is_header(row.cells):
                body = self.rows[position + 1 :]
                _warn_of_entries(self.rows[:position], body, self.path)
                return row, body
        raise self.no_header(expected)

    def no_header(self, expected: str) -> InputError:
        where = "" if self.sheet is None else f" on sheet {self.sheet!r}"
        cause = f"has no header row with {expected}{where}{self.other_sheets()}"
        return InputError(cause, self.path, self.rows[0].line if self.rows else None)

    def other_sheets(self) -> str:
        """The end of a message that suggests that this is the wrong sheet."""
        return "" if self.sheet is None else f"; name another sheet as {Path(self.path).name}#Sheet"


def read_table(path: FilePath, *, sheet: str | None = None, names: Collection[str] = ()) -> Table:
    """A CSV file, or a workbook's `sheet`, by default its first visible one with content.

    A workbook's dates are spelled year-month-day, and its times and durations as hours:minutes.
    `names` help to tell the code page of a CSV file.
    """
    suffix = Path(path).suffix.lower()
    if suffix in (".xlsx", ".xlsm"):
        book = workbooks.Workbook(path)
        first, *others = book.titles(sheet)
        further = {title: partial(_read_sheet, book, title, path) for title in others}
        return replace(_read_sheet(book, first, path), further=further)
    if sheet is not None:
        raise InputError(f"is not a workbook, so it has no sheet {sheet!r}", path)
    if suffix in (".xls", ".ods", ".numbers"):
        raise InputError("cannot be read in this format; save it as xlsx or CSV", path)
    rows = [row for row in _read_csv(path, names) if not _NO_ROW.fullmatch("".join(row.cells))]
    return Table(path=path, sheet=None, rows=rows, faults=_error_values(rows), epoch=USUAL_EPOCH)


def _read_sheet(book: workbooks.Workbook, title: str, path: FilePath) -> Table:
    found = book.sheet(title)
    if found.hidden:
        cause = f"hidden cells are read like the others: {some(found.hidden, 20)}"
        warnings.warn(f"{path}: sheet {title!r}: {cause}", stacklevel=3)
    rows = [Row(line, cells) for line, cells in enumerate(found.rows, start=1) if any(cells)]
    return Table(
        path=path,
        sheet=title,
        rows=rows,
        faults=_error_values(rows) | found.faults,
        epoch=found.epoch,
        is_hidden=book.is_hidden(title),
    )


def split_sheet(name: str) -> tuple[str, str | None]:
    """The file and the sheet in a name such as "staff.csv" or "ward.xlsx#Staff"."""
    file, *sheet = re.split(r"(?<=\.xls[xm])\s*#", name, maxsplit=1, flags=re.IGNORECASE)
    return file, sheet[0] if sheet else None


def is_remark(heading: str) -> bool:
    """Whether a column is a planner's own, which is passed over."""
    return fold(heading).startswith(_REMARKS)


def is_total(label: str) -> bool:
    """Whether a row or column calls itself a sum of the others."""
    return _TOTAL.match(fold(label)) is not None


def _error_values(rows: list[Row]) -> dict[tuple[int, int], str]:
    return {
        (line, column): f"the error {cell} is not a value"
        for line, cells in rows
        for column, cell in enumerate(cells)
        if _ERROR_VALUE.fullmatch(cell)
    }


def _warn_of_entries(titles: Sequence[Row], body: list[Row], path: FilePath) -> None:
    """Sorting a whole sheet moves its header down, which makes titles of some entries."""
    below = {pair for _, cells in body for pair in enumerate(cells) if pair[1]} if titles else ()
    for line, cells in titles:
        if len({*cells} - {""}) > 1 and any(pair in below for pair in enumerate(cells)):
            cause = "this row is not read, as it stands above the header; move it if it is no title"
            warnings.warn(f"{path}:{line}: {cause}", stacklevel=3)
            return


def escape_cell(cell: object) -> object:
    """A CSV cell that no spreadsheet runs, and that `read_table` gives back as it was."""
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def _unescape(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def _read_csv(path: FilePath, names: Collection[str]) -> list[Row]:
    text = read_text(path, names=names)
    if declared := _DECLARED_DELIMITER.match(text):
        delimiter = declared[1]
        text = text[declared.end() :]
    else:
        delimiter = max(_DELIMITERS, key=lambda mark: _fit(text[:_SAMPLE_CHARACTERS], mark))
    if delimiter not in _DELIMITERS:
        raise InputError(f"cannot have {delimiter!r} between its cells; use commas", path, 1)
    check_value_count(text.count(delimiter) + text.count("\n"), path)
    # A space after a closing quote is harmless, but the strict reader would refuse it.
    text = re.sub(rf'(?<![^{delimiter}\n]) *+("(?:[^"]++|"")*+") *+', r"\1", text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    rows: list[Row] = []
    line = 1
    try:
        for cells in reader:
            rows.append(Row(line, [_unescape(cell.strip()) for cell in cells]))
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"has a quote out of place or left open ({error})", path, line) from error
    _check_ending(text, rows, path)
    return rows


def _fit(sample: str, delimiter: str) -> tuple[float, int]:
    """What share of the rows `delimiter` splits, and into how many cells.

    `csv.Sniffer` is misled by titles.
    """
    reader = csv.reader(io.StringIO(sample), delimiter=delimiter, skipinitialspace=True)
    widths = [len(cells) for cells in reader if cells]
    split = [width for width in widths if width > 1]
    return len(split) / max(len(widths), 1), sum(split)


def _check_ending(text: str, rows: list[Row], path: FilePath) -> None:
    if text.endswith("\n") or len(rows) < 2 or not any(rows[-1].cells):
        return
    line, cells = rows[-1]
    if len(cells) < len(rows[-2].cells):
        cause = "looks cut off: its last row is short and has no line end; add one if it is whole"
        raise InputError(cause, path, line)
