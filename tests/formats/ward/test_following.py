import datetime
import tomllib
from dataclasses import replace

import pytest

import jaxnrp
from jaxnrp import next_ward

WARD = """
version = 2
start = 2027-01-01
end = 2027-01-31
holidays = [2027-01-01, "2027-03-26"]
shifts = [{ id = "N", start = 21:00:00, end = "7:00" }]
cover = [{ shift = "N", min = 1 }, { shift = "N", on = 2027-01-05, min = 0 }]
rules = [
  { rule = "fair", of = "N", weight = 5, label = "Nights" },
  { rule = "fair", on = 2027-01-02, weight = 5, label = "That night" },
  { rule = "hours", per_week = 20, window = 40, weight = "hard" },
]
requests = [
  { nurse = ["A", "C"], on = "Sat-Sun", want = "off", weight = 2 },
  { nurse = "A", on = "5 Jan", want = "off", weight = 3 },
]
fixed = [{ nurse = "B", on = [2027-01-31, 2027-02-01], shift = "N" }]
"""
STAFF = 'nurses = [{ id = "A" }, { id = "B" }, { id = "C", end = 2027-01-20 }]\n'

pytestmark = pytest.mark.filterwarnings("ignore:.*(window of 40|outside the horizon)")


def in_turn(ward):
    """The first two nurses take every other night."""
    rows = {nurse.id: [None] * ward.days for nurse in ward.nurses}
    for day in range(ward.days):
        rows[ward.nurses[1 - day % 2].id][day] = "N"
    return rows


def january(folder, more=STAFF, **tables):
    for name, text in tables.items():
        (folder / f"{name}.csv").write_text(text)
    (folder / "january.toml").write_text(WARD + more)
    return jaxnrp.read(folder / "january.toml")


def written(ward, path):
    path.parent.mkdir(exist_ok=True)
    jaxnrp.write_ward(next_ward(ward, in_turn(ward)), path)
    return tomllib.loads(path.read_text()), jaxnrp.read(path)


def test_a_quarter_carries_what_recurs_and_drops_what_is_past(tmp_path):
    leave = "nurse,on,until\nC,2027-01-04,\nA,2027-01-30,2027-02-02\nA,2027-03-10,\n"
    first = january(tmp_path, STAFF + 'leave = "leave.csv"', leave=leave)
    keys, second = written(first, tmp_path / "later" / "february.toml")
    assert (second.start, second.days) == (datetime.date(2027, 2, 1), 28)
    assert (keys["leave"], keys["holidays"]) == ("../leave.csv", [datetime.date(2027, 3, 26)])
    assert keys["requests"] == [{"nurse": ["A"], "on": "Sat-Sun", "want": "off", "weight": 2}]
    assert keys["fixed"] == [{"nurse": "B", "on": datetime.date(2027, 2, 1), "shift": "N"}]
    assert [len(keys[name]) for name in ("nurses", "cover", "rules")] == [2, 1, 2]
    assert keys["history"][0]["recent"][-3:] == ["off", "N", "leave"]
    # 30 nights among those who are there for 29, 31 and 19 days
    carried = [("A", 15 - 30 * 29 / 79), ("B", 16 - 30 * 31 / 79)]
    assert keys["balances"] == [
        {"nurse": name, "rule": "Nights", "amount": pytest.approx(own)} for name, own in carried
    ]

    keys, third = written(second, tmp_path / "march.toml")
    assert (keys["leave"], third.days, third.holidays) == ("leave.csv", 31, {25})
    assert [leave.day for leave in third.nurses[0].leave] == [9]
    assert len(third.nurses[0].history.recent) == 40
    assert keys["balances"][0]["amount"] == pytest.approx(carried[0][1] + 14 - 28 * 26 / 54)


def test_nurses_join_and_leave_in_the_table_of_staff(tmp_path):
    staff = "id,start,end\nA,,\nB,,\nC,,20.01.2027\nD,,\n"
    first = january(tmp_path, 'nurses = "staff.csv"', staff=staff)
    keys, _ = written(first, tmp_path / "february.toml")
    assert [entry["nurse"] for entry in keys["history"]] == ["A", "B", "D"]
    (tmp_path / "staff.csv").write_text(staff.replace("D,,", "E,15.02.2027,"))
    with pytest.warns(UserWarning, match="history and balances of D are passed over"):
        second = jaxnrp.read(tmp_path / "february.toml")
    for name in ("january.csv", "january.xlsx", "january.json"):
        jaxnrp.write_roster(first, in_turn(first), tmp_path / name)
    shares = {nurse.id: nurse.contract.rules[0].share for nurse in second.nurses}
    assert (shares["C"], shares["E"]) == (0, pytest.approx(28 * 14 / 70))
    (tmp_path / "staff.csv").write_text(staff + "E,15.02.2027,\n")
    first = jaxnrp.read(tmp_path / "january.toml")
    for name in ("january.csv", "january.xlsx", "january.json"):
        assert not any(jaxnrp.read_roster(first, tmp_path / name)["E"])


@pytest.mark.parametrize(
    ("grid", "leave"),
    [
        ("Name,2027-01-31,2027-02-01\nA,x,x\n", [0]),
        ("Name,2027-01-30,2027-01-31\nA,x,x\n", []),
        (f"Name,{','.join(map(str, range(1, 32)))}\nA,x{',' * 30}\n", None),
    ],
)
@pytest.mark.filterwarnings("ignore:.*(only past days|are not read)")
def test_a_grid_stays_named_unless_it_would_be_read_as_the_next_month(grid, leave, tmp_path):
    first = january(tmp_path, STAFF + 'leave = "leave.csv"', leave=grid)
    if leave is None:
        with pytest.warns(UserWarning, match="leave.csv is for this period only"):
            keys, second = written(first, tmp_path / "february.toml")
    else:
        keys, second = written(first, tmp_path / "february.toml")
    assert bool(keys["leave"]) == (leave is not None)
    assert [day.day for day in second.nurses[0].leave] == (leave or [])


def test_a_ward_from_python_without_dates():
    ward = jaxnrp.Ward("Clinic", days=10, version=2)
    ward.add_shift("N")
    for name in "AB":
        ward.add_nurse(name)
    ward.add_request({"A"}, on="Mon", want="off", weight=1)
    ward.add_leave("B", on=(3, 12))
    with pytest.warns(UserWarning, match="after the horizon are passed over"):
        first = ward.build()
    second = next_ward(first, in_turn(first), days=7)
    assert (second.days, second.first_weekday) == (7, 3)
    assert [request.day for nurse in second.nurses for request in nurse.requests] == [4, 2]


def test_an_altered_instance_is_followed_as_it_is(tmp_path):
    first = replace(january(tmp_path), under_label="Short")
    assert next_ward(first, in_turn(first)).under_label == "Short"


@pytest.mark.parametrize(
    ("start", "days", "following"),
    [
        ("2027-12-01", 31, 31),
        ("2028-01-01", 31, 29),
        ("2027-01-01", 90, 91),
        ("2027-03-01", 28, 28),
    ],
)
def test_months_follow_months(start, days, following):
    ward = jaxnrp.generate(nurses=2, days=days, start=datetime.date.fromisoformat(start))
    idle = {nurse.id: [None] * days for nurse in ward.nurses}
    assert next_ward(ward, idle).days == following
