"""A roster on several sheets of a workbook."""

import pytest

import jaxnrp
from tests.formats.grids.sheets import body_of, dates_of, roster_of, save_sheets, ward

pytestmark = pytest.mark.filterwarnings("error")

FORTNIGHT = ward(days=14)
WHOLE = [["Name", *range(1, 15)], *body_of(FORTNIGHT)]


def read(folder, sheets, hidden=()):
    return jaxnrp.read_roster(FORTNIGHT, save_sheets(folder / "r.xlsx", sheets, hidden))


def test_a_sheet_for_each_week(tmp_path):
    weeks = {"Week 2": slice(7, 14), "Week 1": slice(7)}
    sheets = {
        title: [["Name", *dates_of(FORTNIGHT)[days]], *body_of(FORTNIGHT, days)]
        for title, days in weeks.items()
    }
    assert read(tmp_path, sheets) == roster_of(FORTNIGHT)


def test_the_last_weeks_sheet_may_have_a_single_day(tmp_path):
    first, last = [row[:-1] for row in WHOLE], [[row[0], row[-1]] for row in WHOLE]
    assert read(tmp_path, {"A": first, "B": last}) == roster_of(FORTNIGHT)


def test_a_list_with_a_sheet_for_each_nurse(tmp_path):
    dates = dates_of(FORTNIGHT)
    sheets = {
        nurse: [[date, nurse, cell] for date, cell in zip(dates, row, strict=True) if cell]
        for nurse, row in roster_of(FORTNIGHT).items()
    }
    assert read(tmp_path, sheets) == roster_of(FORTNIGHT)


def test_the_grid_need_not_be_on_the_first_sheet(tmp_path):
    staff = [["Name", "Band"], ["RN 01", 5]]
    with pytest.warns(UserWarning, match="not read: 'Staff', 'Key'"):
        found = read(tmp_path, {"Staff": staff, "Plan": WHOLE, "Key": [["D", "Day"]]})
    assert found == roster_of(FORTNIGHT)
    with pytest.raises(jaxnrp.InputError, match="unknown nurse 'X'"):
        read(tmp_path, {"Staff": staff, "Plan": [*WHOLE, ["X", "D"]]})


def test_a_sheet_for_each_team(tmp_path):
    assert read(tmp_path, {"A": WHOLE[:2], "B": [WHOLE[0], *WHOLE[2:]]}) == roster_of(FORTNIGHT)


def test_the_sheets_of_other_months_are_passed_over(tmp_path):
    other = [WHOLE[0], ["RN 01", "D"]]
    assert read(tmp_path, {"Feb": other, "Mrz": WHOLE, "Apr": other}) == roster_of(FORTNIGHT)
    with pytest.raises(jaxnrp.InputError, match="headed 'Feb'"):
        read(tmp_path, {"Feb": other, "Apr": other})


def test_one_warning_names_the_sheets_that_are_not_read(tmp_path):
    draft = [WHOLE[0], ["RN 01", "N"]]
    sheets = {
        "Old": draft,
        "Plan": WHOLE,
        "Draft": draft,
        "Bank": [WHOLE[0], ["X", "D"]],
        "Key": [["D"]],
    }
    named = r"'Draft' \(with days.*'Bank' \(unknown nurse 'X'.*'Key', 'Old' \(hidden"
    with pytest.warns(UserWarning, match=named) as caught:
        assert read(tmp_path, sheets, hidden=["Old"]) == roster_of(FORTNIGHT)
    assert len(caught) == 1
