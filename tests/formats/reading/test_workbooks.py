"""A workbook's cells, as they reach a ward."""

import datetime
import re
import zipfile

import openpyxl
import pytest
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH

import jaxnrp
from jaxnrp import InputError
from jaxnrp.formats.grids.codes import leave_days
from jaxnrp.formats.reading.tables import read_table
from tests.formats.grids.sheets import save_sheets

EPOCHS = [WINDOWS_EPOCH, MAC_EPOCH]


def workbook(path, rows, epoch=WINDOWS_EPOCH, number_format=None):
    book = openpyxl.Workbook()
    book.epoch = epoch
    book.active.title = "Staff"
    for row in rows:
        book.active.append(row)
    if number_format:
        book.active["A1"].number_format = number_format
    book.save(path)
    return path


def read_ward(folder, lists):
    head = 'version = 1\nstart = 2027-03-01\ndays = 7\nshifts = [{ id = "D" }]\n'
    (folder / "w.toml").write_text(head + lists)
    return jaxnrp.read(folder / "w.toml")


@pytest.mark.parametrize("epoch", EPOCHS)
@pytest.mark.parametrize(
    ("days", "number_format", "text"),
    [
        (1, "h:mm", "24:00"),
        (1, "[h]:mm:ss", "24:00"),
        (1.5625, "hh:mm", "37:30"),
        (1.5625, "[h]:mm", "37:30"),
        (1.5625, "m/d/yy h:mm", "37:30"),
        (75, "h:mm", "1800:00"),
        (-0.0625, "[h]:mm", "-01:30"),
        (0, "h:mm", "00:00"),
        (0.875, "h:mm AM/PM", "21:00"),
        (46447.875, "h:mm", "21:00"),
        (0.33333, "h:mm", "08:00"),
        (37.5 / 1440, "mm:ss", "00:37:30"),
        (29, "dd", "29"),
        (0.1 + 0.7, "0%", "0.8"),
    ],
)
def test_times_and_durations(days, number_format, text, epoch, tmp_path):
    path = workbook(tmp_path / "t.xlsx", [[days]], epoch, number_format)
    assert read_table(path).rows[0].cells == [text]


@pytest.mark.parametrize("epoch", EPOCHS)
def test_serial_dates_count_from_the_workbooks_epoch(epoch, tmp_path):
    first = (datetime.datetime(2027, 3, 1) - epoch).days
    as_list = [["nurse", "on", "until"], ["RN 01", first + 2, first + 3.5], ["RN 01", str(first)]]
    as_grid = [["Name", *range(first, first + 7)], ["RN 01", "AL", None, "AL", "AL"]]
    for rows in (as_list, as_grid):
        workbook(tmp_path / "t.xlsx", rows, epoch)
        instance = read_ward(tmp_path, 'nurses = [{ id = "RN 01" }]\nleave = "t.xlsx"')
        assert leave_days(instance, "RN 01") == {0, 2, 3}


@pytest.mark.parametrize("error", ["#N/A", "#REF!", "#DIV/0!", "#NAME?", "#NV", "#¡VALOR!", "####"])
def test_an_error_is_refused_by_sheet_and_cell(error, tmp_path):
    workbook(tmp_path / "t.xlsx", [["note", "id"], [error, "RN 01"], [None, error]])
    with pytest.raises(InputError, match=r"t\.xlsx:3: the error .*sheet 'Staff', cell B3"):
        read_ward(tmp_path, 'nurses = "t.xlsx"')
    (tmp_path / "t.csv").write_text(f"id\n#1\n{error}\n", encoding="utf-8")
    with pytest.raises(InputError, match=r"t\.csv:3: the error .*cell A3"):
        read_ward(tmp_path, 'nurses = "t.csv"')


def test_a_formula_without_a_result_is_refused(tmp_path):
    workbook(tmp_path / "t.xlsx", [["id"], ["=Names!A1"]])
    with pytest.raises(InputError, match=r"no result.*cell A2"):
        read_ward(tmp_path, 'nurses = "t.xlsx"')


def test_sheets_and_merged_cells(tmp_path):
    path = tmp_path / "t.xlsx"
    book = openpyxl.Workbook()
    book.create_sheet("Staff").append(["Night", None, 2.0])
    book["Staff"].merge_cells("A1:B1")
    book.create_sheet("Vast")["XFD1048576"] = 1
    book.save(path)
    expected = [(1, ["Night", "Night", "2"])]
    assert read_table(path).rows == read_table(path, sheet="staff").rows == expected
    for sheet, cause in [("Stuff", "mean 'Staff'"), ("Vast", "more than")]:
        with pytest.raises(InputError, match=cause):
            read_table(path, sheet=sheet)


@pytest.mark.parametrize("epoch", EPOCHS)
def test_clock_times_reach_the_ward(epoch, tmp_path):
    rows = [
        ["id", "start", "end"],
        ["Late", datetime.time(16), datetime.timedelta(hours=24)],
        ["Night", datetime.time(21, 30), datetime.time(7)],
        ["Early", datetime.time(0), "8:00:00 AM"],
    ]
    workbook(tmp_path / "t.xlsx", rows, epoch)
    text = 'version = 1\ndays = 1\nnurses = [{ id = "RN 01" }]\nshifts = "t.xlsx"'
    (tmp_path / "w.toml").write_text(text)
    spans = [(shift.start, shift.end) for shift in jaxnrp.read(tmp_path / "w.toml").shifts]
    assert spans == [(960, 1440), (1290, 1860), (0, 480)]


def test_a_row_of_sums_does_not_become_a_nurse_in_silence(tmp_path):
    workbook(tmp_path / "t.xlsx", [["id"], ["RN 01"], ["Total"]])
    with pytest.warns(UserWarning, match=r"'Total' is read as a name.*cell A3"):
        read_ward(tmp_path, 'nurses = "t.xlsx"')


def test_the_one_duration_that_cannot_be_told_is_a_fault(tmp_path):
    table = read_table(workbook(tmp_path / "t.xlsx", [[1440 / 24]], number_format="h:mm"))
    with pytest.raises(InputError, match="59 days or 60"):
        table.values(table.rows[0])


def rewritten(path, *changes):
    """The workbook as other programs write it, and openpyxl does not."""
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, part in parts.items():
            for old, new in changes:
                part = re.sub(old, new, part)
            archive.writestr(name, part)
    return path


@pytest.mark.parametrize(
    ("stored", "text"), [(b'"n"><f>B1</f><v>0', "0"), (b'"str"><f>B1</f><v>', "")]
)
def test_a_placeholder_is_no_result_until_the_workbook_is_calculated(stored, text, tmp_path):
    path = workbook(tmp_path / "t.xlsx", [["=B1", "x"]])
    table = read_table(rewritten(path, (rb"><f>B1</f><v ?/?>(</v>)?", b" t=" + stored + b"</v>")))
    with pytest.raises(InputError, match=r"no result.*cell A1"):
        table.values(table.rows[0])
    table = read_table(rewritten(path, (b'fullCalcOnLoad="1"', b"")))
    assert table.values(table.rows[0]) == [text, "x"]


def test_escapes_are_decoded(tmp_path):
    cells = ["_x000D_\n", "a_x0009_b", "_x005F_x000D_", "_xD83D__xDE00_"]
    assert read_table(workbook(tmp_path / "t.xlsx", [cells])).rows[0].cells == [
        "",
        "a\tb",
        "_x000D_",
        "😀",
    ]


def test_hidden_rows_and_columns_are_read_and_named(tmp_path):
    path = workbook(tmp_path / "t.xlsx", [[1, 2, 3, 4], [5], [], [6]])
    book = openpyxl.load_workbook(path)
    book.active.row_dimensions.group(2, 3, hidden=True)
    book.active.column_dimensions.group("B", "C", hidden=True)
    book.save(path)
    with pytest.warns(UserWarning, match="hidden .*: row 2, column B, column C$"):
        assert [row.cells[0] for row in read_table(path).rows] == ["1", "5", "6"]


def test_a_page_of_notes_before_the_only_table_is_passed_over(tmp_path):
    staff = [["id", "fte"], ["RN 01", "\uff10\uff0e\uff18"]]
    save_sheets(tmp_path / "t.xlsx", {"About": [["Kept by the office"]], "Staff": staff})
    with pytest.warns(UserWarning, match="not read: 'About'"):
        assert read_ward(tmp_path, 'nurses = "t.xlsx"').nurses[0].fte == 0.8
    save_sheets(tmp_path / "t.xlsx", {"Names": [["id"], ["RN 02"]], "Staff": staff})
    with pytest.warns(UserWarning, match="not read: 'Staff'"):
        assert read_ward(tmp_path, 'nurses = "t.xlsx"').nurses[0].id == "RN 02"
