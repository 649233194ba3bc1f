"""Leave, fixed shifts, wishes and the last roster as grids."""

import datetime
import random
import warnings
from pathlib import Path

import pytest

import jaxnrp
from jaxnrp import InputError
from jaxnrp.formats.grids.codes import leave_days
from tests.formats.grids.sheets import save, save_sheets

pytestmark = pytest.mark.filterwarnings("error")

SAVED = Path(__file__).with_name("saved")
HEADER = ["Name", *range(1, 8)]


def read(folder, lists, rows, *, start="2027-03-01", days=7, name="g.csv"):
    save(folder / name, rows)
    (folder / "w.toml").write_text(
        f"version = 1\nstart = {start}\ndays = {days}\n"
        'shifts = [{ id = "D", hours = 12 }, { id = "N", hours = 12 }]\n'
        f'nurses = [{{ id = "RN 01" }}, {{ id = "RN 02" }}]\n{lists}'
    )
    return jaxnrp.read(folder / "w.toml")


def requests(instance):
    return [(r.day, r.wanted, set(r.shifts), r.weight) for r in instance.nurses[0].requests]


@pytest.mark.parametrize("name", ["day-numbers.csv", "leave-codes.csv"])
def test_the_saved_rosters_cost_nothing(name):
    instance = jaxnrp.read(SAVED / "ward.toml")
    roster = jaxnrp.read_roster(instance, SAVED / name)
    found = jaxnrp.evaluate(instance, roster)
    assert (found.feasible, found.cost) == (True, 0)
    assert roster["RN 03"] == [None, "N", None, None, "D", "N", "N"]


def test_the_saved_grid_of_leave():
    instance = jaxnrp.read(SAVED / "leave-as-grid.toml")
    assert [leave_days(instance, nurse.id) for nurse in instance.nurses] == [set(), set(), {2, 3}]
    assert instance.nurses == jaxnrp.read(SAVED / "ward.toml").nurses


@pytest.mark.parametrize("name", ["g.csv", "g.xlsx"])
def test_leave_under_any_code(name, tmp_path):
    rows = [["Leave, March"], HEADER, ["RN 01", "AL", "-", "x", 0, 7.5, "", "Study day"]]
    assert leave_days(read(tmp_path, f'leave = "{name}"', rows, name=name), "RN 01") == {0, 2, 4, 6}


def test_a_years_planner_gives_the_days_of_the_horizon(tmp_path):
    year = [datetime.date(2027, 1, 1) + datetime.timedelta(days=day) for day in range(365)]
    rows = [["Name", *(d.day for d in year)], ["RN 01", *("AL" * (d.day == d.month) for d in year)]]
    with pytest.warns(UserWarning, match="outside the horizon are not read: '1', '2', '3'"):
        instance = read(tmp_path, 'leave = "g.csv"', rows, start="2027-08-02")
    assert leave_days(instance, "RN 01") == {6}


def test_the_month_of_day_numbers_is_never_guessed(tmp_path):
    warnings.filterwarnings("ignore", message=".*horizon")
    month = [["Name", *range(1, 31)], ["RN 01", *[""] * 9, "AL", *[""] * 9, "AL"]]
    options = {"lists": 'leave = "g.csv"', "start": "2027-03-15", "days": 28}
    for title in ("Leave", "Printed 12 March 2027"):
        with pytest.raises(InputError, match=r"may be 2027-03-01 or 2027-04-01.*cell B2"):
            read(tmp_path, rows=[[title], *month], **options)
    thursday_first = ["", *("TFSSMTW" * 5)[:30]]
    for above, days in [(["März"], {5}), (["Avril 2027"], {26}), (thursday_first, {26})]:
        assert leave_days(read(tmp_path, rows=[above, *month], **options), "RN 01") == days
    both = [["March"], *month, ["April"], *month]
    both[1] = [*both[1], 31]
    assert leave_days(read(tmp_path, rows=both, **options), "RN 01") == {5, 26}


def test_fixed_shifts(tmp_path):
    instance = read(tmp_path, 'fixed = "g.csv"', [HEADER, ["RN 01", "n", "", "OFF", "D/N"]])
    assert requests(instance) == [
        (0, True, {"N"}, None),
        (2, True, {None}, None),
        (3, True, {"D", "N"}, None),
    ]


def test_wishes(tmp_path):
    rows = [HEADER, ["RN 01", "D", "not N", "off (20)", "!D, N (hard)", "X", "-N"]]
    lists = 'requests = { table = "g.csv", weight = 5, codes = { x = "off" } }'
    assert requests(read(tmp_path, lists, rows)) == [
        (0, True, {"D"}, 5),
        (1, False, {"N"}, 5),
        (2, True, {None}, 20),
        (3, False, {"D", "N"}, None),
        (4, True, {None}, 5),
        (5, False, {"N"}, 5),
    ]


def test_one_grid_for_leave_and_wishes(tmp_path):
    rows = [HEADER, ["RN 01", "AL", "off", "N"]]
    assert requests(read(tmp_path, 'leave = "g.csv"\nrequests = "g.csv"', rows)) == [
        (0, False, {"D", "N"}, None),
        (1, True, {None}, 1),
        (2, True, {"N"}, 1),
    ]


@pytest.mark.parametrize(
    ("section", "row", "cause"),
    [
        ("leave", ["RN 01", "", "N"], r"leave or a shift.*cell C2"),
        ("leave", ["RN 01", "AL?"], r"leave or not.*cell B2"),
        ("leave", ["RN 01", "=Plan!B2"], r"leave or not.*cell B2"),
        ("requests", ["RN 01", 0, ""], r"a day off or nothing.*cell B2"),
        ("leave", ["RN 01", *"WWWAAWW"], r"no cell is empty.*cell E2"),
        ("leave", ["RN 1", "", 7.5], r"did you mean 'RN 01'.*cell A2"),
        ("leave", ["Agency", "", "AL"], r"unknown nurse 'Agency'.*cell A2"),
        ("leave", ["RN 01", "#N/A"], r"error #N/A.*cell B2"),
        ("fixed", ["RN 01", "", "AL"], r"unknown shift 'AL'.*codes.*cell C2"),
        ("fixed", ["RN 01", "-", ""], r"a day off or nothing.*cell B2"),
        ("fixed", ["RN 01", "not N"], r"is a wish.*cell B2"),
        ("requests", ["RN 01", "D (9999999)"], r"nearest valid.*cell B2"),
    ],
)
def test_a_cell_in_doubt_is_named(section, row, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, f'{section} = "g.csv"', [HEADER, row])


def test_a_misspelt_date_does_not_lose_its_leave(tmp_path):
    header = ["Name", *(f"2027-03-0{day}" for day in range(1, 8))]
    header[3] = "2027-03-33"
    with pytest.raises(InputError, match=r"between two days.*cell D1"):
        read(tmp_path, 'leave = "g.csv"', [header, ["RN 01", "", "", "AL"]])


def test_leave_that_is_only_coloured_in_is_not_lost_in_silence(tmp_path):
    with pytest.warns(UserWarning, match="no colours"):
        read(tmp_path, 'leave = "g.xlsx"', [HEADER, ["RN 01"]], name="g.xlsx")


def test_a_list_takes_the_keys_beside_its_name(tmp_path):
    rows = [["nurse", "on", "want", "weight"], ["RN 01", "Mon", "D"], ["RN 01", "Tue", "N", 9]]
    instance = read(tmp_path, 'requests = { table = "g.csv", weight = 5 }', rows)
    assert requests(instance) == [(0, True, {"D"}, 5), (1, True, {"N"}, 9)]
    with pytest.raises(InputError, match=r"w\.toml:6: .*did you mean 'weight'"):
        read(tmp_path, 'requests = { table = "g.csv", wieght = 5 }', rows)


def test_last_months_own_sheet(tmp_path):
    row = ["RN 01", *[""] * 23, "D", "AL", "U", "N", "N", "", "", ""]
    rows = [["Februar 2027"], ["Name", *range(1, 32)], row]
    instance = read(tmp_path, 'last_roster = { table = "g.csv", codes = { U = "off" } }', rows)
    assert instance.nurses[0].history.recent == (*[None] * 23, "D", None, None, "N", "N")
    with pytest.raises(InputError, match=r"unknown shift 'U'.*codes.*cell AA3"):
        read(tmp_path, 'last_roster = "g.csv"', rows)
    with pytest.raises(InputError, match="headed 'Januar 2027'"):
        read(tmp_path, 'last_roster = "g.csv"', [["Januar 2027"], *rows[1:]])


@pytest.mark.parametrize(
    "nothing",
    ["00:00", "0:00:00", "0.00", "0,0", "-0", "0 h", "0%", "0.00E+00", "٠", "FALSCH", "FAUX",
     "ЛОЖЬ", "YANLIŞ", "EPÄTOSI", "Nein", "--", "☐", "0 Tage", "0時間", "£0.00", "12:00:00 AM",
     "00/01/1900", "1899-12-30", "1e-17", "\u200b"],
)  # fmt: skip
def test_zero_and_false_are_no_leave(nothing, tmp_path):
    rows = [HEADER, ["RN 01", nothing, "0:30", "", "WAHR"]]
    assert leave_days(read(tmp_path, 'leave = "g.csv"', rows), "RN 01") == {1, 3}


def february(folder, heading, cells, mark="AL", above=()):
    rows = [["February 2027", *above], ["Name", *range(1, 29), *heading]]
    rows.append(["RN 01", *[""] * 26, mark, "", *cells])
    return leave_days(read(folder, 'leave = "g.csv"', rows, start="2027-02-27", days=6), "RN 01")


@pytest.mark.parametrize("between", ["Total", "", "Summe"])
def test_the_weeks_totals_are_not_the_next_months_days(between, tmp_path):
    with pytest.warns(UserWarning, match="only days are read, not .*1, 2, 3, 4"):
        assert february(tmp_path, [between, 1, 2, 3, 4], [between and 1, 0, 0, 0, 1]) == {0}


def test_totals_may_have_a_letter_or_a_unit(tmp_path):
    with pytest.warns(UserWarning, match="not W1, W2, W3, W4"):
        assert february(tmp_path, ["W1", "W2", "W3", "W4"], [0, 0, 0, 1]) == {0}
    with pytest.warns(UserWarning, match="not 1, 2, 3, 4"):
        assert february(tmp_path, ["", 1, 2, 3, 4], ["", *["2 days"] * 4]) == {0}


def test_a_list_of_leave_as_it_is_printed(tmp_path):
    header = ["Employee", "Start date", "End date"]
    rows = [header, ["RN 01", "2027-03-01", "2027-03-02"], header, ["Total", "", 2]]
    with pytest.warns(UserWarning, match=r"sums is not read \(cell A4"):
        assert leave_days(read(tmp_path, 'leave = "g.csv"', rows), "RN 01") == {0, 1}


def test_uncalculated_dates_down_the_page_are_refused(tmp_path):
    rows = [["Date", "RN 01"], ["2027-03-01"], ["=A2+1", "AL"]]
    with pytest.raises(InputError, match=r"no result.*cell A3"):
        read(tmp_path, 'leave = "g.xlsx"', rows, name="g.xlsx")


def test_totals_are_also_told_by_a_title_of_their_own(tmp_path):
    with pytest.warns(UserWarning, match="not 1, 2, 3, 4"):
        assert february(tmp_path, [1, 2, 3, 4], [0, 0, 0, 1], above=[*[""] * 28, "Weeks"]) == {0}


@pytest.mark.parametrize(("gap", "mark"), [([], "AL"), ([], 1), ([""], 7.5)])
def test_numbers_that_may_be_totals_are_refused(gap, mark, tmp_path):
    with pytest.raises(InputError, match="'1' may be a day or a total"):
        february(tmp_path, [*gap, 1, 2, 3, 4], [*gap, 0, 0, 0, 2], mark)


def test_the_next_month_may_follow_a_gap(tmp_path):
    assert february(tmp_path, ["", 1, 2, 3, 4], ["", "", "AL"]) == {0, 3}
    assert february(tmp_path, [1, 2, 3, 4], ["", 7.5], mark=7.5) == {0, 3}


@pytest.mark.parametrize("key", ["requests", "fixed", "last_roster"])
def test_one_error_names_every_unknown_code(key, tmp_path):
    rows = [HEADER, ["RN 01", "X", "RD", "x", "ST", "", "", ""]]
    start = "2027-03-08" if key == "last_roster" else "2027-03-01"
    with pytest.raises(InputError, match=r"'X'.*cell B2.*: 'RD' \(cell C2\), 'ST' \(cell E2\)$"):
        read(tmp_path, f'{key} = "g.csv"', rows, start=start)


def test_the_wards_codes_serve_for_its_tables_and_give_way_to_their_own(tmp_path):
    lists = 'codes = { X = "off", S = "D" }\nfixed = { table = "g.csv", codes = { S = "N" } }'
    instance = read(tmp_path, lists, [HEADER, ["RN 01", "X", "S"]])
    assert requests(instance) == [(0, True, {None}, None), (1, True, {"N"}, None)]


def test_a_sheet_that_runs_from_last_month_into_this(tmp_path):
    rows = [["Name", 27, 28, 1, 2], ["RN 01", "D", "N", "", "D"]]
    instance = read(tmp_path, 'last_roster = "g.csv"\nfixed = "g.csv"', rows)
    assert instance.nurses[0].history.recent == ("D", "N")
    assert requests(instance) == [(1, True, {"D"}, None)]
    with pytest.warns(UserWarning, match=r"only the days up to 2027-02-28 are history.*cell D1"):
        read(tmp_path, 'last_roster = "g.csv"', rows)


def test_a_day_after_the_horizon_is_never_refused_nor_lost_in_silence(tmp_path):
    rows = [["Name", *range(1, 10)], ["RN 01", "D", *[""] * 6, "N", "??"]]
    with pytest.warns(UserWarning, match="horizon|passed over") as caught:
        read(tmp_path, 'fixed = "g.csv"', rows)
    messages = " ".join(str(warning.message) for warning in caught)
    assert "2027-03-08" in messages
    assert "not read: '9'" in messages


def test_leave_and_history_with_the_days_down_the_page(tmp_path):
    rows = [["Date", "RN 01"], ["2027-03-01", ""], ["2027-03-02", "AL"]]
    assert leave_days(read(tmp_path, 'leave = "g.csv"', rows), "RN 01") == {1}
    rows = [["date", "name", "shift"], ["2027-02-27", "RN 02", "D"], ["2027-02-28", "RN 01", "N"]]
    nurses = read(tmp_path, 'last_roster = "g.csv"', rows).nurses
    assert [nurse.history.recent for nurse in nurses] == [(None, "N"), ("D", None)]


def test_further_sheets_are_read_or_named_unless_the_ward_has_a_use_for_them(tmp_path):
    sheets = {
        "Week 1": [HEADER, ["RN 01", "AL"]],
        "Week 2": [["Name", *range(8, 15)], ["RN 01", "", "AL"]],
        "Wishes": [HEADER, ["RN 02", "D"]],
    }
    save_sheets(tmp_path / "l.xlsx", sheets)
    instance = read(tmp_path, 'leave = "l.xlsx"\nrequests = "l.xlsx#Wishes"', [], days=14)
    assert leave_days(instance, "RN 01") == {0, 8}
    with pytest.warns(UserWarning, match="not read: 'Wishes' .with days from 2027-03-01"):
        read(tmp_path, 'leave = "l.xlsx"', [], days=14)
    save_sheets(tmp_path / "l.xlsx", dict.fromkeys("AB", (["nurse", "on"], ["RN 01", "Mon"])))
    with pytest.warns(UserWarning, match="not read: 'B'"):
        read(tmp_path, 'leave = "l.xlsx"', [])


ODD_CELLS = [
    *("", "", "0", "31", "32", "999", "²", "٣", "day 0", "Day 999999", "1/1/0001", "31.12.9999"),
    *("46447", "2027-03-02", "2/3", "Mar", "May 2027", "13月", "Mo", "Mo 1", "Name", "Total", "-"),
    *(
        "RN 01",
        "RN 02",
        "D",
        "D/",
        "/",
        "(",
        "()",
        "not",
        "!",
        "D (0)",
        "#REF!",
        "\u0301",
        "x" * 300,
    ),
]


@pytest.mark.parametrize("section", ["leave", "fixed", "requests", "last_roster"])
def test_mutations_give_a_ward_or_our_error(section, tmp_path):
    rng = random.Random(0)
    code = "AL" if section == "leave" else "D"
    start = "2027-03-08" if section == "last_roster" else "2027-03-01"
    rounds = 100
    refused = 0
    for _ in range(rounds):
        nurses = [[name, *rng.choices(["", "", code], k=7)] for name in ("RN 01", "RN 02")]
        rows = [["March"], [*HEADER], ["", *"MTWTFSS"], *nurses, ["Total", *"1212121"]]
        for row in rng.choices(rows, k=rng.choice([1, 2, 10])):
            at = rng.randrange(len(row) + 1)
            row[at : at + rng.choice([0, 1, 1, 1, 7])] = [rng.choice(ODD_CELLS)]
        try:
            with warnings.catch_warnings(action="ignore"):
                read(tmp_path, f'{section} = "g.csv"', rows, start=start)
        except InputError as error:
            assert error.file is not None
            refused += 1
    assert 0 < refused < rounds
