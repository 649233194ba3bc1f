"""Rosters whose days run down the page."""

import random
import warnings

import pytest

import jaxnrp
from jaxnrp import InputError
from tests.formats.grids.sheets import dates_of, roster_of, save, ward

pytestmark = pytest.mark.filterwarnings("error")

WEEK = ward("2027-03-29", shifts=["Day", "Night"])


def nurses_across(instance, days):
    roster = roster_of(instance)
    return [list(roster), *([row[day] for row in roster.values()] for day in range(days))]


def duties_across(instance, days, between="; "):
    def names(day, shift):
        return between.join(n for n, row in roster_of(instance).items() if row[day] == shift)

    shifts = instance.shift_ids
    return [list(shifts), *([names(day, shift) for shift in shifts] for day in range(days))]


def table(layout, instance, spell=lambda date: [date], head=("Date",), **options):
    dates = dates_of(instance)
    if layout == "list":
        pairs = [
            (n, day, row[day])
            for n, row in roster_of(instance).items()
            for day in range(len(dates))
        ]
        body = [
            [*spell(dates[day]), nurse, shift]
            for nurse, day, shift in pairs
            if shift or nurse == pairs[0][0]
        ]
        return [[*head, "Wer", "Dienst"], *body]
    header, *body = layout(instance, instance.days, **options)
    return [
        [*head, *header],
        *([*spell(date), *row] for date, row in zip(dates, body, strict=True)),
    ]


def read(folder, rows, instance=WEEK, name="r.csv"):
    return jaxnrp.read_roster(instance, save(folder / name, rows))


LAYOUTS = pytest.mark.parametrize("layout", [nurses_across, duties_across, "list"])


@LAYOUTS
@pytest.mark.parametrize("name", ["r.csv", "r.xlsx"])
@pytest.mark.parametrize(
    ("head", "spell"),
    [
        (["Date"], lambda date: [date]),
        (["Day"], lambda date: [date.day]),
        ([""], lambda date: [f"{date:%a %d/%m}"]),
        (["Day", "Datum"], lambda date: [f"{date:%a}", f"{date:%d.%m.%Y}"]),
    ],
)
def test_each_layout_under_a_title(layout, head, spell, name, tmp_path):
    rows = [["Rota March 2027"], [], *table(layout, WEEK, spell, head)]
    assert read(tmp_path, rows, name=name) == roster_of(WEEK)


@LAYOUTS
@pytest.mark.parametrize(
    ("nurses", "shifts"),
    [("123", "DN"), ("ADN", "DN"), ("ABC", "12"), (["Lee, Ann", "B", "C"], "DN")],
)
def test_names_that_look_like_something_else(layout, nurses, shifts, tmp_path):
    instance = ward(days=28, nurses=nurses, shifts=shifts)
    assert read(tmp_path, table(layout, instance), instance) == roster_of(instance)


@pytest.mark.parametrize("between", [", ", "\n", " / ", " + ", " & ", " and ", " und ", "、"])
def test_several_names_in_a_cell(between, tmp_path):
    assert read(tmp_path, table(duties_across, WEEK, between=between)) == roster_of(WEEK)


def test_a_duty_may_have_several_columns_and_rows(tmp_path):
    rows = [
        ["Date", "Day 1", "Day shift:", "Night (9pm-7am)", "Off", "Notes"],
        ["2027-03-01", "A", "B", "C", "D", "A"],
        ["", "", "", "E"],
        ["2027-03-02", "-"],
    ]
    instance = ward(days=2, nurses="ABCDEF", shifts=["Day", "Night"])
    cells = [row[0] for row in read(tmp_path, rows, instance).values()]
    assert cells == ["Day", "Day", "Night", None, "Night", None]


@LAYOUTS
@pytest.mark.parametrize(
    "spell", [lambda d: [f"{d:%d-%b}"], lambda d: [f"{d.day} {'mars' if d.month == 3 else 'avr.'}"]]
)
def test_each_layout_as_the_last_roster(layout, spell, tmp_path):
    save(tmp_path / "r.csv", table(layout, WEEK, spell, [""]))
    (tmp_path / "w.toml").write_text(
        'version = 2\nstart = 2027-04-05\ndays = 7\nshifts = [{ id = "Day" }, { id = "Night" }]\n'
        'nurses = [{ id = "RN 01" }, { id = "RN 02" }, { id = "RN 03" }]\nlast_roster = "r.csv"'
    )
    nurses = jaxnrp.read(tmp_path / "w.toml").nurses
    assert {nurse.id: [*nurse.history.recent] for nurse in nurses} == roster_of(WEEK)


@LAYOUTS
def test_a_signature_under_the_days_is_no_day(layout, tmp_path):
    with pytest.warns(UserWarning, match="only rows of days"):
        found = read(tmp_path, [*table(layout, WEEK), ["Approved by", "RN 01"]])
    assert found == roster_of(WEEK)


def test_a_list_that_writes_each_date_once(tmp_path):
    rows = [["2027-03-01", "A", "D"], ["", "B", "N"], ["2027-03-02", "B", "D"]]
    assert read(tmp_path, rows, ward(days=2, nurses="AB")) == {"A": ["D", None], "B": ["N", "D"]}


@LAYOUTS
def test_what_is_not_read_is_named(layout, tmp_path):
    header, *body = table(layout, WEEK)
    rows = [[*header, "Beds"], *([*row, 20] for row in body), ["Total", 4, 5]]
    with pytest.warns(UserWarning, match="only") as caught:
        assert read(tmp_path, rows) == roster_of(WEEK)
    ends = [str(warning.message).rpartition(", ")[2] for warning in caught]
    assert ends == [f"not line {len(rows)}", "not Beds"]


def test_the_weeks_number_is_not_the_day(tmp_path):
    rows = table(nurses_across, WEEK, lambda date: [13, date.day], ["KW", "Tag"])
    with pytest.warns(UserWarning, match="not KW"):
        assert read(tmp_path, rows) == roster_of(WEEK)


def test_a_day_above_the_header_is_named(tmp_path):
    header, *body = table(nurses_across, WEEK)
    with pytest.warns(UserWarning, match=r"above the header \(cell A1"):
        read(tmp_path, [body[0], header, *body])


def test_a_list_in_any_order_names_all_its_unknown_codes(tmp_path):
    rows = [["3. April 2027", "RN 01", "X"], ["29. März 2027", "RN 01", "RD"]]
    warnings.filterwarnings("ignore", message=".*no row for")
    with pytest.raises(InputError, match=r"'RD'.*cell C2.*'X' \(cell C1"):
        read(tmp_path, rows)


def test_a_list_names_the_days_that_it_lacks(tmp_path):
    rows = [["RN 02", "Night", "2027-03-30"]]
    with pytest.warns(UserWarning, match="no row for Mon 2027-03-29, Wed"):
        assert read(tmp_path, rows)["RN 02"] == [None, "Night", *[None] * 5]
    with pytest.raises(InputError, match="none of the days"):
        read(tmp_path, rows, ward("2027-05-01", shifts=["Night"]))


@pytest.mark.parametrize(
    ("layout", "line", "column", "text", "cause"),
    [
        (nurses_across, 1, 2, "RN 2", r"did you mean 'RN 02'.*cell C1"),
        (nurses_across, 3, 1, "Nigth", r"did you mean 'Night'.*cell B3"),
        (nurses_across, 3, 0, "2027-03-33", r"not one of the days.*cell A3"),
        (nurses_across, 3, 0, "2027-03-29", r"twice for Mon 2027-03-29.*cell B3"),
        (duties_across, 2, 2, "RN 03, Agency", r"unknown nurse 'Agency'.*cell C2"),
        (duties_across, 2, 2, "RN 01", r"'RN 01' is given twice.*cell C2"),
        (duties_across, 1, 2, "Nigth", r"did you mean 'Night'"),
        (duties_across, 8, 0, "2027-04-05", r"no row for Sun 2027-04-04"),
        ("list", 2, 1, "Agency", r"unknown nurse 'Agency'.*cell B2"),
        ("list", 2, 1, "", r"no nurse.*cell B2"),
        ("list", 2, 0, "", r"no day.*cell A2"),
        ("list", 2, 0, "29.30.", r"not one of the days.*cell A2"),
        ("list", 2, 2, "#REF!", r"error #REF!.*cell C2"),
    ],
)
def test_a_cell_in_doubt_is_named(layout, line, column, text, cause, tmp_path):
    rows = table(layout, WEEK)
    rows[line - 1][column] = text
    with pytest.raises(InputError, match=cause):
        read(tmp_path, rows)


@LAYOUTS
def test_the_sheet_of_another_month_is_refused(layout, tmp_path):
    with pytest.raises(InputError, match="headed 'Mai 2027'"):
        read(tmp_path, [["Mai 2027"], *table(layout, WEEK, lambda date: [date.day])])


@LAYOUTS
def test_no_damage_to_one_cell_changes_others_in_silence(layout, tmp_path):
    rng = random.Random(0)
    odd = ["", "x", "0", "31", "Day", "RN 01", "2027-03-30", "Total", "Mon", "#REF!", "-"]
    accepted = 0
    for _ in range(150):
        rows = table(layout, WEEK)
        row = rng.choice(rows)
        row[rng.randrange(len(row))] = rng.choice(odd)
        try:
            with warnings.catch_warnings(action="error"):
                found = read(tmp_path, rows)
        except (InputError, UserWarning):
            continue
        changed = {
            d for n, row in roster_of(WEEK).items() for d in range(7) if found[n][d] != row[d]
        }
        assert len(changed) <= 1 + (layout == "list"), rows
        accepted += 1
    assert accepted
