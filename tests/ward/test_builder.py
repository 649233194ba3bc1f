import datetime

import numpy as np
import pytest

import jaxnrp
from jaxnrp import InputError, Ward


@pytest.fixture
def ward():
    ward = Ward("Test", start=datetime.date(2027, 3, 5), days=np.int64(4))
    ward.add_shift("Day", hours=7.5)
    ward.add_shift("Night", hours=10)
    ward.add_nurse("RN 01")
    return ward


def test_costs_worked_out_by_hand(ward):
    ward.add_rule("hours", max=25, weight=2)
    ward.add_rule("run", of="Night", max=2, weight=100)
    ward.add_cover("Day", on="Sat-Sun", target=1, under_weight=7)
    ward.add_request("RN 01", on="Monday", want="off", weight=1000)
    ward.add_last_roster({"RN 01": [None, "Night/Senior"]})
    found = jaxnrp.evaluate(ward.build(), {"RN 01": ["Night", "Night", None, "Day"]})
    assert found.breakdown == {
        "Requests": 1000,
        "Days in a row": 100,
        "Cover below target": 14,
        "Hours": 6,
    }
    assert any(p.message.endswith("27.5 hours, maximum 25") for p in found.penalties)


@pytest.mark.parametrize(
    ("on", "until", "days"),
    [
        ("Sun-Fri", None, [0, 2, 3]),
        ("sat to SUN", None, [1, 2]),
        ("March 6, 2027", None, [1]),
        ("2027-03-08, 2027-03-05", None, [0, 3]),
        ([datetime.datetime(2027, 3, 7, 9), "Fri"], None, [0, 2]),
        ("7 Mar", "2027-12-31", [2, 3]),
    ],
)
def test_ways_to_pick_days(ward, on, until, days):
    ward.add_leave("RN 01", on=on, until=until)
    assert [request.day for request in ward.build().nurses[0].requests] == days


def test_a_ward_without_dates_numbers_its_days():
    ward = Ward("Test", days=9, first_weekday="Sun")
    ward.add_shift("Day")
    ward.add_nurse("RN 01")
    ward.add_cover("Day", on=["Mon", 0], min=1)
    assert [cover.day for cover in ward.build().cover] == [0, 1, 8]
    with pytest.raises(InputError, match="needs a start date"):
        ward.add_leave("RN 01", on=datetime.date(2027, 3, 5))
    with pytest.raises(InputError, match="needs the hours of shift 'Day'"):
        ward.add_rule("hours", max=10, weight=1)


def test_a_late_shift_would_change_what_work_means(ward):
    with pytest.raises(InputError, match="before rules and nurses"):
        ward.add_shift("Late")


def test_a_refused_call_changes_nothing(ward):
    ward.add_cover("Night", on="Mon", min=1)
    before = ward.build()
    with pytest.raises(InputError, match="twice"):
        ward.add_cover(["Day", "Night"], on="Mon", min=1)
    with pytest.raises(InputError, match="unknown nurse"):
        ward.add_leave(["RN 01", "RN 02"], on="Mon")
    assert ward.build() == before


def test_a_date_without_a_year_lies_in_the_horizon():
    def leave(days, **when):
        ward = Ward("Long", start="2027-01-01", days=days)
        ward.add_shift("Day")
        ward.add_nurse("RN 01")
        ward.add_leave("RN 01", **when)
        return [request.day for request in ward.build().nurses[0].requests]

    assert leave(365, on="30 Dec", until="2027-12-31") == [363, 364]
    assert leave(28, on="30 Dec", until="2 Jan") == [0, 1]
    assert leave(400, on="1 Mar") == [59]
    with pytest.raises(InputError, match="write 2027-01-05 or 2028-01-05"):
        leave(400, on="5 Jan")


def test_a_blank_day_of_history_is_skipped_with_a_warning(ward):
    with pytest.warns(UserWarning, match="leaves a day blank"):
        ward.add_history("RN 01", recent="Night,,Night")
    assert ward.build().nurses[0].history.recent == ("Night", "Night")


@pytest.mark.parametrize(("text", "cost"), [("1e+05", 100_000), ("1.5E+01", 15), ("2,5e1", 25)])
def test_a_weight_may_have_an_exponent(ward, text, cost):
    ward.add_request("RN 01", on="Monday", want="Day", weight=text)
    assert jaxnrp.evaluate(ward.build(), {"RN 01": [None] * 4}).cost == cost


@pytest.mark.parametrize("text", ["1e-1", "1e99", "1e999"])
def test_an_exponent_gets_no_weight_past_the_limits(ward, text):
    with pytest.raises(InputError, match="whole number"):
        ward.add_request("RN 01", on="Monday", want="Day", weight=text)


@pytest.mark.parametrize(("start", "violations"), [("24:00", 1), (24, 1), ("0:00", 0)])
def test_a_start_of_24_00_is_the_end_of_the_day(tmp_path, start, violations):
    ward = jaxnrp.Ward("Test", days=2)
    ward.add_shift("N", start=start, end="8:00")
    ward.add_shift("D", start="8:00", end="16:00")
    ward.add_nurse("A")
    ward.add_rule("rest", min=11, weight="hard")
    assert len(jaxnrp.evaluate(ward.build(), {"A": ["N", "D"]}).violations) == violations
    jaxnrp.write_ward(ward.build(), tmp_path / "ward.toml")
    assert jaxnrp.read(tmp_path / "ward.toml") == ward.build()


@pytest.mark.parametrize(
    ("hours", "fte"), [(5.36, "8E-01"), ("5,357", "8.0e1%"), ("5.36E+00", 0.8)]
)
def test_numbers_as_spreadsheets_save_them(hours, fte):
    ward = jaxnrp.Ward("Test", days=2)
    ward.add_shift("D", hours=hours)
    ward.add_nurse("A", fte=fte)
    ward.add_rule("shifts", max=1, scaled=True, weight=1)
    assert (ward.build().shifts[0].minutes, ward.build().nurses[0].fte) == (
        5 * 60 + 21 + (hours != "5,357"),
        0.8,
    )


def test_staffing_counts_towards_the_limit_for_each_shift():
    ward = jaxnrp.Ward("Test", days=731)
    for shift in range(64):
        ward.add_shift(f"S{shift}")
    for _ in range(42):
        ward.add_staffing(min=1, weight=1)
    with pytest.raises(jaxnrp.InputError, match="limit of 2,000,000"):
        ward.add_staffing(min=1, weight=1)
