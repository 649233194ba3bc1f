"""What the text in a roster's cell means."""

from dataclasses import replace

import pytest

import jaxnrp
from jaxnrp import InputError
from jaxnrp.formats.grids.codes import split_code
from tests.formats.grids.sheets import save, ward

ON_LEAVE = ward(days=3, nurses=["RN 01"], shifts=["A", "Night"], leave=[("RN 01", "2027-03-02")])


def read(folder, *cells):
    path = save(folder / "r.csv", [["Name", 1, 2, 3], ["RN 01", *cells]])
    return jaxnrp.read_roster(ON_LEAVE, path)["RN 01"]


@pytest.mark.parametrize("code", ["AL", "A/L", "Sick", "Annual leave", "U", "年休", "7.5", "X"])
def test_a_code_is_leave_only_on_a_day_of_leave(code, tmp_path):
    assert read(tmp_path, "A", code, "") == ["A", None, None]
    with pytest.raises(InputError, match=r"Wed 2027-03-03.*leave on this day \(cell D2"):
        read(tmp_path, "A", "", code)


def test_a_shift_on_a_day_of_leave_stays_a_shift(tmp_path):
    assert read(tmp_path, "", "night", "") == [None, "Night", None]


@pytest.mark.parametrize("code", ["Nigth", "Night?", "A+Night", "Night/AL", "#N/A"])
def test_a_slip_for_a_shift_is_not_taken_for_leave(code, tmp_path):
    with pytest.raises(InputError, match="cell C2"):
        read(tmp_path, "", code, "")


def test_our_word_for_leave_outlasts_the_leave(tmp_path):
    with pytest.warns(UserWarning, match=r"no such leave \(cell B2, cell D2"):
        assert read(tmp_path, "Leave", "", "Leave") == [None] * 3


def test_the_zero_of_a_linked_cell_is_a_day_off_unless_it_may_be_a_shift(tmp_path):
    assert read(tmp_path, 0, "\u200b", "A") == [None, None, "A"]
    with pytest.raises(InputError, match="unknown shift '0'"):
        jaxnrp.read_roster(ward(days=3, nurses=["RN 01"], shifts=["00", "A"]), tmp_path / "r.csv")


@pytest.mark.parametrize(
    ("text", "parts"),
    [
        ("Day / Senior", ("Day", "Senior")),
        ("Day (Senior)", ("Day", "senior")),
        ("Day (long)", ("Day (long)", None)),
        ("Day (long) (Senior)", ("Day (long)", "senior")),
        ("Day (long)/\nBand 5/6", ("Day (long)", "Band 5/6")),
    ],
)
def test_shift_and_skill(text, parts):
    assert split_code(text, ["Day", "Day (long)"]) == parts


def test_one_error_names_every_unknown_code(tmp_path):
    with pytest.raises(
        InputError, match=r"shift 'X'.*cell B2.*'Nigth' \(cell C2\), 'ST' \(cell D2"
    ):
        read(tmp_path, "X", "Nigth", "ST")


def test_the_wards_codes_serve_for_a_roster_but_never_hide_a_shift(tmp_path):
    path = save(tmp_path / "r.csv", [["Name", 1, 2, 3], ["RN 01", "x", "U", "A"]])
    instance = replace(ON_LEAVE, codes=(("X", "Night"), ("U", "leave"), ("A", "off")))
    with pytest.warns(UserWarning, match="'A' is read as that shift"):
        assert jaxnrp.read_roster(instance, path) == {"RN 01": ["Night", None, "A"]}
