import datetime
import random
import re
import shutil
from pathlib import Path

import openpyxl
import pytest

import jaxnrp
from jaxnrp import InputError
from jaxnrp.formats.reading.tables import read_table
from jaxnrp.formats.rosters.files import write_roster
from jaxnrp.model import rules
from jaxnrp.model.examples.generator import plant
from jaxnrp.model.instance import Cover, History, Shift
from jaxnrp.proof.fingerprint import fingerprint

pytestmark = pytest.mark.filterwarnings("ignore:.*version1.toml.* no effect")
VERSION_1 = Path(__file__).with_name("version1.toml")
SAMPLE = Path(__file__).parents[3] / "data" / "ward"
WORK, OFF, NIGHT = frozenset({"Day", "Night"}), frozenset({None}), frozenset({"Night"})


@pytest.fixture
def folder(tmp_path):
    shutil.copytree(SAMPLE, tmp_path, dirs_exist_ok=True)
    shutil.copy(VERSION_1, tmp_path)
    return tmp_path


def edit(path, old, new):
    """Replace the first `old` and return its line."""
    text = path.read_text()
    path.write_text(text.replace(old, new, 1))
    return text.count("\n", 0, text.index(old)) + 1


def test_version_1_rules():
    full, part = (nurse.contract.rules for nurse in jaxnrp.read(VERSION_1).nurses)
    minutes, points = (("Day", 450), ("Night", 560)), (("Day", 1), ("Night", 3))
    assert full == (
        rules.Total(label="Shifts worked", weight=3, amounts=(("Night", 1),), maximum=2),
        rules.Total(
            label="Hours", weight=None, amounts=minutes, per=30, minimum=1800, maximum=2250
        ),
        rules.Total(label="Total", weight=1, amounts=points, per=2, maximum=9),
        rules.Run(label="Days in a row", weight=4, shifts=NIGHT | OFF, minimum=2, open_end=True),
        rules.Pattern(
            label="Unwanted pattern", weight=5, steps=(OFF, WORK), weekday=4, any_later=True
        ),
        rules.WeekendTotal(label="Weekends worked", weight=6, maximum=1, weekend=(4, 5, 6, 0)),
        rules.WeekendRun(label="Weekends in a row", weight=7, maximum=1, open_start=True),
        rules.SameShiftWeekend(label="Same shift all weekend", weight=8),
        rules.CompleteWeekend(label="Whole weekends", weight=9),
    )
    assert part == full[-1:]


def test_version_1_days_cover_and_staff():
    ward = jaxnrp.read(VERSION_1)
    first, second = ward.nurses
    assert (ward.start, ward.days, ward.first_weekday) == (datetime.date(2027, 3, 3), 10, 2)
    assert (ward.name, ward.under_label, ward.over_label) == ("All keys", "Short", "Spare")
    assert ward.shifts == (Shift("Day", 450), Shift("Night", 560))
    assert [cover.maximum for cover in ward.cover] == [3, 3, 3, 0, 0, None, 3, 3, 3, 3]
    assert ward.cover[5] == Cover(day=5, shift="Day", skill="Nurse", minimum=2, target=2)
    assert (ward.cover[0].under_weight, ward.cover[0].over_weight) == (10, 11)
    assert (first.skills, second.skills) == ({"Senior", "Nurse"}, {"Nurse"})
    assert first.history == History(("*", "Night", None), 2, 1)
    requests = [*first.requests, *second.requests]
    assert [(r.label, r.weight, r.day, r.shifts, r.wanted, r.skill) for r in requests] == [
        ("Course", None, 0, WORK, False, None),
        ("Course", None, 1, WORK, False, None),
        ("Fixed assignments", None, 2, {"Day"}, True, "Senior"),
        ("Requests", 12, None, NIGHT, False, None),
        *(("Requests", 13, day, OFF, True, None) for day in (1, 8, 9)),
    ]


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("version1.toml", "version = 1", "version = 3", "upgrade"),
        ("version1.toml", "days = 10", "dais = 10", "did you mean 'days'"),
        ("version1.toml", "days = 10", "days = 0", "nearest valid value is 1"),
        ("version1.toml", '"Wednesday"', '"Monday"', "is a Wednesday"),
        ("version1.toml", "weight = 7", "wieght = 7", "did you mean 'weight'"),
        ("version1.toml", "weight = 7", "weight = -7", "nearest valid value is 0"),
        ("version1.toml", "weight = 7, ", "", "no 'weight'"),
        ("version1.toml", '"hard"', '"hrad"', "whole number or 'hard'"),
        ("version1.toml", '"hard"', "hard", "needs quotes"),
        ("version1.toml", '"hard"', "“hard”", "plain quotes"),
        ("version1.toml", "max = 37.5", "max = 20", "nearest valid max is 30"),
        ("version1.toml", "hours = 7.5", "hours = -7.5", "nearest valid value is 0"),
        ("version1.toml", '"weekend_run"', '"weekend_runs"', "did you mean 'weekend_run'"),
        ("version1.toml", "weight = 8", "weight = 8, max = 1", "has no max"),
        ("version1.toml", '"Fri-Mon"', '"Fri, Sun"', "in a row"),
        ("version1.toml", '"Sat-Mon"', '"Saturdy"', "did you mean 'Saturday'"),
        ("version1.toml", "target = 2", "target = 4", "nearest valid max is 4"),
        ("version1.toml", "under_weight = 10, ", "", "needs an under_weight"),
        ("version1.toml", 'on = "Sat-Mon"', "on = 2027-03-06", "given twice"),
        ("version1.toml", '"RN 02", on', '"RN 2", on', "did you mean 'RN 02'"),
        ("version1.toml", "2027-03-12", "2027-03-13", "nearest valid day is 2027-03-12"),
        ("version1.toml", 'avoid = "Night"', 'avoid = "Nite"', "did you mean 'Night'"),
        ("version1.toml", 'contract = "Part"', 'contract = "Prat"', "did you mean 'Part'"),
        ("version1.toml", 'skills = "Nurse"', 'skils = "Nurse"', "did you mean 'skills'"),
        ("version1.toml", 'id = "RN 02"', 'id = "RN 01"', "defined twice"),
        ("ward.toml", "staff.csv", "stuff.csv", "did you mean 'staff.csv'"),
        ("staff.csv", "contract", "contrcat", "did you mean 'contract'"),
        ("staff.csv", "RN 02,Full time,Nurse", "RN 02,Full time,", "needs skills"),
        ("cover.csv", "2027-04-13", "04/05/2027", "ambiguous.*date_order"),
        ("cover.csv", ",40,", ",1.000,", "ambiguous"),
        ("requests.csv", "RN 04", "RN 4", "did you mean 'RN 04'"),
        ("requests.csv", ",25", ",25,1", "without a heading"),
        ("march.csv", "2027-03-31", "2027-04-01", "day by day up to 2027-03-31"),
        ("march.csv", "RN 05,,", "RN 05,", "needs 5 cells"),
        ("march.csv", "RN 05", "RN 04", "given twice"),
    ],
)
def test_a_mistake_is_named_with_its_place(folder, name, old, new, cause):
    line = edit(folder / name, old, new)
    with pytest.raises(InputError, match=cause) as caught:
        jaxnrp.read(folder / (name if name.endswith(".toml") else "ward.toml"))
    assert (Path(caught.value.file).name, caught.value.line) == (name, line)


def test_the_sample_takes_its_tables():
    ward = jaxnrp.read(SAMPLE / "ward.toml")
    nurses = {nurse.id: nurse for nurse in ward.nurses}
    assert nurses["Charge 2"].skills == {"Charge", "Nurse"}
    assert nurses["RN 01"].history.recent == (None, None, "Late", "Night", "Night")
    assert [request.day for request in nurses["RN 04"].requests] == [6, 13]
    assert [(c.day, c.minimum) for c in ward.cover if c.target == 3] == [(12, 2)]


def test_tables_as_planners_keep_them(folder):
    (folder / "requests.csv").write_text(
        "Wishes for April\n\nName;From;To;Want;Avoid;Weight;Remarks (HR)\n"
        "rn 01;09/04/2027;11/04/2027;OFF;;15,0;wedding\nRN 02;06/04/2027;;early;;10\n"
        "RN 04;WEDNESDAY;;;Work;10\nRN 05;;;;Night;25\nCharge 2;14/04/2027;;;Late, Night;10\n",
        encoding="utf-16",
    )
    edit(folder / "march.csv", "RN 05,,,", "RN 05,-,Off,")
    book = openpyxl.Workbook()
    for name in ("staff", "cover"):
        sheet = book.create_sheet(name.title())
        for _, cells in read_table(folder / f"{name}.csv").rows:
            sheet.append([datetime.date(2027, 4, 13) if c == "2027-04-13" else c for c in cells])
        edit(folder / "ward.toml", f"{name}.csv", f"tables.xlsx#{name}")
    book.save(folder / "tables.xlsx")
    assert jaxnrp.read(folder / "ward.toml") == jaxnrp.read(SAMPLE / "ward.toml")


def test_a_last_roster_after_a_planners_edits(folder):
    _, *rows = (folder / "march.csv").read_text().splitlines()
    (folder / "march.csv").write_text(
        ",March\n,Nurse,27/3,28/3,29/3,30/3,31/3,Total\n,,Sat,Sun,Mon,Tue,Wed,\n"
        + "".join(f",{row},3\n" for row in rows)
    )
    with pytest.warns(UserWarning, match="not Total"):
        assert jaxnrp.read(folder / "ward.toml") == jaxnrp.read(SAMPLE / "ward.toml")


def test_one_date_settles_the_order_for_its_own_table_only(folder):
    edit(folder / "cover.csv", "2027-04-13", '"04/04/2027, 05/04/2027, 13/04/2027"')
    assert [c.day for c in jaxnrp.read(folder / "ward.toml").cover if c.target == 3] == [3, 4, 12]
    edit(folder / "requests.csv", "2027-04-06", "06/04/2027")
    with pytest.raises(InputError, match=r"requests\.csv:3: .*ambiguous"):
        jaxnrp.read(folder / "ward.toml")


def test_hours_in_a_spreadsheets_time_formats(tmp_path):
    book = openpyxl.Workbook()
    lengths = [datetime.time(7, 30), datetime.timedelta(hours=24, minutes=30), "07:20:00"]
    for row in [("id", "hours"), *zip("ABC", lengths, strict=True)]:
        book.active.append(row)
    book.save(tmp_path / "ward #2.xlsx")
    text = "version = 1\ndays = 1\nnurses = [{ id = 'N' }]\nshifts = 'ward #2.xlsx#Sheet'"
    (tmp_path / "w.toml").write_text(text)
    assert [shift.minutes for shift in jaxnrp.read(tmp_path / "w.toml").shifts] == [450, 1470, 440]


def test_an_entry_sorted_above_the_header_is_not_lost_in_silence(folder):
    header, first, *others = (folder / "requests.csv").read_text().splitlines(keepends=True)
    (folder / "requests.csv").write_text("".join([others.pop(0), header, first, *others]))
    with pytest.warns(UserWarning, match=r"requests\.csv:1: this row is not read"):
        jaxnrp.read(folder / "ward.toml")


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "json"])
def test_a_written_roster_is_the_next_history(tmp_path, suffix):
    last, roster = plant(nurses=4, days=10, seed=0, start=datetime.date(2027, 3, 1))
    write_roster(last, roster, tmp_path / f"last.{suffix}")
    staff = ", ".join(f'{{ id = "{name}" }}' for name in [*roster, "New"])
    (tmp_path / "next.toml").write_text(
        f'version = 1\nstart = 2027-03-11\ndays = 7\nlast_roster = "last.{suffix}"\n'
        f'shifts = [{{ id = "Early" }}, {{ id = "Late" }}, {{ id = "Night" }}]\nnurses = [{staff}]'
    )
    expected = [tuple(cell and cell.split("/")[0] for cell in row) for row in roster.values()]
    nurses = jaxnrp.read(tmp_path / "next.toml").nurses
    assert [nurse.history.recent for nurse in nurses] == [*expected, ()]


ODD_VALUES = [
    *("-1", "0", "1.5", "nan", "inf", "9" * 400, "true", '""', '" "', '"*"', '"/"', '"\\u0000"'),
    *("[]", "[[]]", "[1, [2]]", "{}", "{ a = 1 }", "0001-01-01", "9999-12-31", "07:30:00"),
    *("2027-03-04T00:00:00Z", '"Mon-"', '"hard"', '"RN 01"', '"."', "", ",", '"', "\n", "[", "²"),
]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "name", ["version1.toml", "ward.toml", "staff.csv", "cover.csv", "requests.csv", "march.csv"]
)
def test_mutations_give_a_ward_or_our_error(folder, name):
    rng, clean, refused = random.Random(0), (folder / name).read_text(), 0
    tokens = list(re.finditer(r'"[^"]*"|\[[^][]*\]|[\w.:/-]+|\S', clean))
    rounds = 500 if name == "version1.toml" else 80
    for _ in range(rounds):
        start, end = rng.choice(tokens).span()
        new = rng.choice(ODD_VALUES) if rng.random() < 0.8 else rng.choice(tokens)[0]
        (folder / name).write_text(clean[:start] + new + clean[end:])
        try:
            jaxnrp.read(folder / (name if name.endswith(".toml") else "ward.toml"))
        except InputError as error:
            assert error.file is not None
            refused += 1
    assert rounds / 2 < refused < rounds


@pytest.mark.filterwarnings("error")
def test_version_2_keeps_its_meaning():
    ward = jaxnrp.read(VERSION_1.with_name("version2.toml"))
    nights = [ward.nurses[nurse].contract.rules[0].share for nurse in (0, 1, 3)]
    assert nights == pytest.approx([14 * 14 / 20, 14 * 6 / 20, 0])
    assert fingerprint(ward) == "6b4c4824535e35d5ff582774f452c31a007f51e559b4a90b7d43d5ad2868ab46"


def small_ward(folder, text, **tables):
    for name, rows in tables.items():
        (folder / f"{name}.csv").write_text(rows)
    head = 'version = 1\nstart = 2027-03-01\ndays = 2\nshifts = [{ id = "D" }]\n'
    (folder / "small.toml").write_text(f'{head}nurses = [{{ id = "A" }}]\n{text}')
    return jaxnrp.read(folder / "small.toml")


def test_dates_of_a_table_outside_the_horizon_get_one_warning(tmp_path):
    rows = "nurse,on,until\nA,2027-03-02; 2027-03-03,\nA,2027-08-02,2027-08-13\nA,2027-01-05,\n"
    with pytest.warns(UserWarning, match="over: 2027-01-05, 2027-03-03, 2027-08-02$") as caught:
        ward = small_ward(tmp_path, 'leave = "year.csv"', year=rows)
    assert (len(caught), [request.day for request in ward.nurses[0].requests]) == (1, [1])


def test_the_codes_of_a_table_serve_for_rosters_but_hide_no_shift(tmp_path):
    text = 'requests = { table = "wishes.csv", codes = { X = "off", D = "off" } }'
    ward = small_ward(tmp_path, text, wishes="Name,2027-03-01,2027-03-02\nA,X,\n")
    assert ward.meanings == {"x": "off"}


def test_a_published_file_may_have_codes_and_lack_a_nurse(tmp_path):
    (tmp_path / "plan.csv").write_text("Name,0,1\nA,X,ST\n")
    ward = jaxnrp.Ward("Small", days=2, codes={"X": "off"})
    ward.add_shift("D")
    ward.add_nurse("A")
    ward.add_nurse("Agency")
    with pytest.warns(UserWarning, match="no row for 'Agency'") as caught:
        ward.add_published(tmp_path / "plan.csv", codes={"ST": "D"})
    assert (len(caught), ward.build().published.rows) == (1, ((None, "D"), (None, None)))
