"""Which day a heading means."""

import datetime
import random

import openpyxl
import pytest

import jaxnrp
from jaxnrp import InputError
from tests.formats.grids.sheets import body_of, dates_of, roster_of, save, ward

pytestmark = pytest.mark.filterwarnings("error")

WEEKDAYS = {
    "initials": "M T W T F S S",
    "English": "Mon Tues Weds Thur Fri Sat Sun",
    "German": "Mo Di Mi Do Fr Sa So",
    "French": "lun. mar. mer. jeu. ven. sam. dim.",
    "Spanish": "L M X J V S D",
    "Portuguese": "S T Q Q S S D",
    "Turkish": "Pzt Sal Çar Per Cum Cmt Paz",
    "Russian": "Пн Вт Ср Чт Пт Сб Вс",
    "Hebrew": "ב' ג' ד' ה' ו' ש' א'",
    "Japanese": "月 火 水 木 金 土 日",
    "Thai": "จ. อ. พ. พฤ. ศ. ส. อา.",
    "Vietnamese": "T2 T3 T4 T5 T6 T7 CN",
}
MONTHS_END = ward("2027-03-29", 10)


def weekday(date, language, off_by=0):
    return WEEKDAYS[language].split()[(date.weekday() + off_by) % 7]


def read(instance, folder, *heading_rows, body=None, name="r.csv", **options):
    path = save(folder / name, [*heading_rows, *(body or body_of(instance))], **options)
    return jaxnrp.read_roster(instance, path)


def numbers(instance):
    return ["Name", *(date.day for date in dates_of(instance))]


def test_day_numbers_over_any_horizon(tmp_path):
    rng = random.Random(0)
    for _ in range(60):
        start = datetime.date(2027, 1, 1) + datetime.timedelta(days=rng.randrange(800))
        instance = ward(start, rng.choice([1, 2, 3, 7, 14, 28, 30, 31, 42, 91]))
        assert read(instance, tmp_path, numbers(instance)) == roster_of(instance)


@pytest.mark.parametrize(
    "spell",
    [
        lambda d: f"{d.day:02}",
        lambda d: f"{d.day}.",
        lambda d: f"{d.day}.0",
        lambda d: f"{d:%a}\n{d.day}",
        lambda d: f"{d.day} {weekday(d, 'French')}",
        lambda d: f"{weekday(d, 'German')} {d:%d.%m.}",
        lambda d: f"{d.day}. {'März' if d.month == 3 else 'April'} 2027",
        lambda d: f"{d.day}-{'mars' if d.month == 3 else 'avr'}-27",
        lambda d: f"{d.day}日({weekday(d, 'Japanese')})",
        lambda d: f"2027年{d.month}月{d.day}日",
        lambda d: str(d.day).translate(str.maketrans("0123456789", "٠١٢٣٤٥٦٧٨٩")),
        lambda d: f"{d.day} {d:%b}" if d.day in (29, 1) else d.day,
        lambda d: f"{d.day}/{d.month}" if d.day in (29, 1) else d.day,
        lambda d: (d - datetime.date(1899, 12, 30)).days,
        lambda d: f"Day {(d - MONTHS_END.start).days + 1}",
    ],
)
def test_spellings_of_a_heading(spell, tmp_path):
    header = ["Name", *map(spell, dates_of(MONTHS_END))]
    assert read(MONTHS_END, tmp_path, header) == roster_of(MONTHS_END)


@pytest.mark.parametrize("language", WEEKDAYS)
def test_weekdays_in_any_language_are_passed_over_and_checked(language, tmp_path):
    header = numbers(MONTHS_END)
    right = ["", *(weekday(date, language) for date in dates_of(MONTHS_END))]
    wrong = ["", *(weekday(date, language, 3) for date in dates_of(MONTHS_END))]
    assert read(MONTHS_END, tmp_path, ["Ward 7"], header, right) == roster_of(MONTHS_END)
    assert read(MONTHS_END, tmp_path, ["Tag", *right[1:]], header) == roster_of(MONTHS_END)
    with pytest.raises(InputError, match=r"does not fit 2027-0.*cell [B-H]2"):
        read(MONTHS_END, tmp_path, header, wrong)


def test_weekdays_of_an_unknown_language_are_told_by_their_rhythm(tmp_path):
    week = ["Mane", "Turei", "Wenerei", "Taite", "Paraire", "Horoi", "Tapu"]
    days = ["", *week, *week[:3]]
    assert read(MONTHS_END, tmp_path, numbers(MONTHS_END), days) == roster_of(MONTHS_END)


@pytest.mark.parametrize(
    "title",
    [
        *("April", "Dienstplan April 2027", "2027年4月", "March 2026", "Dienstplan Mrz 2026"),
        *("Jänner 2027", "Febr. 2027", "Septem 2027", "Huhtikuun 2027", "Plan Okt 27", "Apr '27"),
        *("01.04.2027", "1.4.27", "2027-04-01", "04/27", "IV/2027", "Rota 202704", "04 2027"),
        *("Rota 01.04.2027 - 30.04.2027", "05/04/2027 to 30/04/2027", "01.04.-30.04.2027"),
        *("Rota for April", "Dienstplan Okt", "1-30 April 2027", "1 April to 30 April 2027"),
        *("Mar-26", "Rota_2027_04", "Month: 4", "IV 2027"),
    ],
)
def test_the_sheet_of_another_month_is_refused(title, tmp_path):
    with pytest.raises(InputError, match=r"stands for 2027-03-01.*cell B2"):
        read(ward(), tmp_path, [title], numbers(ward()))


@pytest.mark.parametrize(
    "title",
    [
        *("Planning des infirmières 2027", "Out-patients", "March 2026/27", "março de 2027"),
        *(
            "Mrz 2027",
            "01.03.2027",
            "03/01/2027",
            "Plan 2027",
            "Station 27",
            "Ward II 2027",
            "Month 1",
        ),
    ],
)
def test_a_title_that_names_no_other_month(title, tmp_path):
    assert read(ward(), tmp_path, [title], numbers(ward())) == roster_of(ward())


@pytest.mark.parametrize("form", [["Month", 4], ["Month:", "March", "Year:", 2026], ["Mrz", 2026]])
def test_a_month_and_its_year_in_cells_of_their_own(form, tmp_path):
    with pytest.raises(InputError, match="stands for 2027-03-01"):
        read(ward(), tmp_path, form, numbers(ward()))


def test_a_sheets_name_is_a_title_too(tmp_path):
    with pytest.raises(InputError, match="headed 'Şubat'"):
        read(ward(), tmp_path, numbers(ward()), name="r.xlsx", title="Şubat")


def test_a_passing_mention_of_another_month_is_a_warning(tmp_path):
    printed = ["Printed 25 February 2027"]
    with pytest.warns(UserWarning, match="headed 'Printed"):
        assert read(ward(), tmp_path, printed, numbers(ward())) == roster_of(ward())
    assert read(ward(), tmp_path, ["Março 2027"], printed, numbers(ward())) == roster_of(ward())


@pytest.mark.parametrize(
    "title", ["25.02.2027", "Stand: 01.02.2027", "February 27", "Rota by June Li"]
)
def test_a_date_that_may_be_that_of_printing_is_a_warning(title, tmp_path):
    with pytest.warns(UserWarning, match=f"headed '{title}'"):
        assert read(ward(), tmp_path, [title], numbers(ward())) == roster_of(ward())


def test_a_date_cell_that_shows_only_its_month_is_a_title(tmp_path):
    rows = [[datetime.date(2027, 4, 15)], numbers(ward()), *body_of(ward())]
    book = openpyxl.load_workbook(path := save(tmp_path / "r.xlsx", rows))
    book.active["A1"].number_format = "mmmm yyyy"
    book.save(path)
    with pytest.raises(InputError, match="headed 'April 2027'"):
        jaxnrp.read_roster(ward(), path)


def test_a_template_of_31_days_in_april(tmp_path):
    april = ward("2027-04-01", 30)
    header = ["Name", *range(1, 32)]
    assert read(april, tmp_path, header) == roster_of(april)
    with pytest.raises(InputError, match=r"does not have \(cell AF2"):
        read(april, tmp_path, header, body=[[*row, "D"] for row in body_of(april)])


def test_a_whole_month_holds_a_shorter_horizon(tmp_path):
    month = ward(days=31)
    with pytest.warns(UserWarning, match="outside the horizon"):
        found = read(ward("2027-03-08"), tmp_path, numbers(month), body=body_of(month))
    assert found == {nurse: row[7:14] for nurse, row in roster_of(month).items()}


def test_day_numbers_in_another_order(tmp_path):
    backwards = [row[::-1] for row in [numbers(MONTHS_END), *body_of(MONTHS_END)]]
    assert read(MONTHS_END, tmp_path, body=backwards) == roster_of(MONTHS_END)


@pytest.mark.parametrize("header", [range(7), range(1, 8), WEEKDAYS["German"].split()])
def test_a_ward_without_dates(header, tmp_path):
    assert read(ward(None), tmp_path, ["Name", *header]) == roster_of(ward(None))


@pytest.mark.parametrize(
    ("start", "header", "cause"),
    [
        ("2027-03-29", range(1, 8), r"ambiguous: it may be 2027-04-01 or 2027-03-29.*cell B1"),
        ("2027-03-08", range(1, 8), r"does not begin the days from 2027-03-08.*cell B1"),
        ("2027-03-01", [1, 2, 3, 3, 5, 6, 7], r"two columns for Wed.*cell E1"),
        ("2027-03-01", [1, 2, 3, 14, 5, 6, 7], r"'14' is not the day after '3'.*cell E1"),
        ("2027-03-01", [f"{day} Mai" for day in range(1, 8)], r"Mai' does not fit"),
        ("2027-03-01", [f"0{day}/04/2027" for day in range(1, 8)], "outside the horizon"),
        (None, range(2, 9), "from 0 or from 1"),
    ],
)
def test_headings_in_doubt_are_named(start, header, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        read(ward(start), tmp_path, ["Name", *header])
