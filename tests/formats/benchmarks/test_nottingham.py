"""Our own sample, priced by hand. The real files are in test_golden.py."""

import re
from contextlib import suppress

import pytest

import jaxnrp
from tests.formats.samples import PLAIN, SAMPLES, edited, read_as, read_sample, rows, text_of

NAME = "nottingham/infirmary.ros"
SCHEDULES = {"Senior 1": "DNDDDD..DDDD..", "RN 01": "DD.NN..DNN..N.", "RN 02": ".......D....DD"}
ROSTER = rows(PLAIN, **SCHEDULES)
DAY_OFF = '<DayOff weight="5"><EmployeeID>RN 02</EmployeeID><Day>%s</Day></DayOff>'


def test_the_sample_is_found_by_name_and_priced():
    instance = jaxnrp.read("infirmary", data=SAMPLES)
    assert jaxnrp.evaluate(instance, ROSTER).breakdown == {
        "MinTimeBetweenShifts": 660,  # a day shift at the end of a night
        "Cover below target": 100,  # no senior on the second Monday
        "MaxConsecutiveWorkingDays": 60,  # 6 days, and 2 after 3 in the history
        "RequestedDaysOff": 50,
        "MaxHoursWorked": 2 * (13 + 8),  # 77.5 and 72.5 hours, the holiday being worked
        "CompleteWeekends": 30,
        "MaxNumAssignments": 20,
        "BadPatterns": 14,
        "MaxShiftsPerWeek": 3 * 2**2,
        "Tutorship": 12,
        "MinConsecutiveFreeDays": 5,
    }


@pytest.mark.parametrize(
    ("schedule", "cost"),
    [
        ("NNNNNN........", 0),  # 60 hours and the holiday's 7.5 are within the threshold
        ("NNNNDDD.......", 2 * 6),
        ("NNNN.DDD......", 0),  # the third day shift takes the holiday's place
    ],
)
def test_hours_are_charged_in_full_above_the_threshold(schedule, cost):
    roster = rows(PLAIN, **{"Senior 1": "." * 14, "RN 01": schedule, "RN 02": "." * 14})
    assert jaxnrp.evaluate(read_sample(NAME), roster).breakdown.get("MaxHoursWorked", 0) == cost


def test_plain_cover_becomes_cells_and_the_rest_side_rows():
    instance = read_sample(NAME)
    monday = [(c.target, c.under_weight, c.over_weight) for c in instance.cover if c.day == 0]
    assert monday == [(1, 100, 0)]
    staffing = [row for row in instance.side_rows if row.day == 0 and not row.is_pair]
    assert [(row.minimum, row.maximum, row.weight) for row in staffing] == [
        (2, 2, 30),
        (1, None, 100),
    ]


def test_it_is_written_as_a_ward_with_the_same_costs(tmp_path):
    instance = read_sample(NAME)
    jaxnrp.write_ward(instance, tmp_path / "ward.toml")
    again = jaxnrp.read(tmp_path / "ward.toml")
    assert jaxnrp.evaluate(again, ROSTER).breakdown == jaxnrp.evaluate(instance, ROSTER).breakdown


def test_given_shifts_are_hard_and_a_manual_shift_goes_nowhere_else(tmp_path):
    given = """<PreAssignments><EmployeeAssignments><EmployeeID>RN 02</EmployeeID><Assignments>
        <Assignment><Date>2027-03-02</Date><ShiftTypeID>N</ShiftTypeID></Assignment>
        </Assignments></EmployeeAssignments></PreAssignments><Partnerships>"""
    text = edited(NAME, "<Partnerships>", given)
    text = text.replace("<FreeTimeAfter>", "<AutoAllocate>false</AutoAllocate><FreeTimeAfter>")
    instance = read_as(NAME, text, tmp_path)
    for schedule, broken in ((".N", []), ("..", ["PreAssignments"]), ("NN", ["AutoAllocate"])):
        roster = rows(PLAIN, **dict.fromkeys(SCHEDULES, "." * 14) | {"RN 02": f"{schedule:.<14}"})
        assert [fault.rule for fault in jaxnrp.evaluate(instance, roster).violations] == broken


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("<BadPatterns>", "<BrokenWeekends>1</BrokenWeekends><BadPatterns>", "BrokenWeekends in"),
        ("<Tutorship>", "<Travel>1</Travel><Tutorship>", "Travel in MasterWeights"),
        ("<Partnerships>", "<Rules/><Partnerships>", "Rules in SchedulingPeriod"),
        ("<Shift>N</Shift><Not", "<Skill>N</Skill><Not", "Skill in Pattern"),
        ('threshold="4"', 'function="quadratic"', "function in MaxHoursWorked"),
        ("<Max>1</Max>", "<Max>1</Max><Priority>2</Priority>", "Priority in Cover"),
        ("<Shift>N</Shift><Pref", "<Shift>Nite</Shift><Pref", "unknown shift 'Nite'"),
        ('"1000">1<', '"1000">0<', "MaxShiftsPerDay must be"),
        (">7.5</Hours", ">7.51</Hours", "whole minutes"),
        ("07:00:00</Start", "7 am</Start", "must be a time"),
        (
            "<BadPatterns>",
            '<MaxShiftsPerWeekStartMon weight="1">4</MaxShiftsPerWeekStartMon><BadPatterns>',
            "only over 31 days",
        ),
    ],
)
def test_what_is_not_modelled_is_refused_with_its_line(old, new, cause, tmp_path):
    with pytest.raises(jaxnrp.InputError, match=cause) as caught:
        read_as(NAME, edited(NAME, old, new), tmp_path)
    assert caught.value.line == text_of(NAME).partition(old)[0].count("\n") + 1


@pytest.mark.parametrize("value", ["", "0", "-1", "1000000", "9999-12-31"])
def test_any_damaged_value_reads_or_gives_our_own_error(value, tmp_path):
    text = text_of(NAME)
    for found in re.finditer(r'(?<=>)[^<>\s][^<>]*(?=<)|(?<==")[^"]+', text):
        with suppress(jaxnrp.InputError):
            damaged = read_as(NAME, text[: found.start()] + value + text[found.end() :], tmp_path)
            assert damaged.days == 14


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ("<BadP", '<MinNumAssignments weight="3">4</MinNumAssignments><BadP', "MinNum.* never"),
        ("<BadP", "<MaxWeekendDays>1</MaxWeekendDays><BadP", "MaxWeekendDays .* no weight"),
        ("<DayOffRequests>", f"<DayOffRequests>{DAY_OFF % 99}", "outside the horizon"),
        (
            "<DayOffRequests>",
            f"<DayOffRequests>{DAY_OFF % 1}{DAY_OFF.replace('5', '6') % 1}",
            "replaced",
        ),
    ],
)
def test_what_has_no_effect_is_named(old, new, named, tmp_path):
    with pytest.warns(UserWarning, match=named):
        read_as(NAME, edited(NAME, old, new), tmp_path)


def test_schema_3_is_refused_by_name(tmp_path):
    text = edited(NAME, "<FreeTimeAfter>", "<Duration>480</Duration><FreeTimeAfter>")
    with pytest.raises(jaxnrp.InputError, match=r"schema 3.*text form"):
        read_as(NAME, text, tmp_path)
