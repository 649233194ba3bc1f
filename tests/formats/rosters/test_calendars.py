"""The calendars, read by the rules of RFC 5545 and not by the library that wrote them."""

import datetime
import re
from dataclasses import replace

import icalendar
import pytest

import jaxnrp
from jaxnrp.model.instance import Shift
from tests.formats.grids.sheets import roster_of, ward

NAMES = ["A, b; c\\N", "../Zoë", "../zoë", "nul", "=1+1", "é" * 200]


def events(path):
    lines = path.read_bytes().replace(b"\r\n ", b"").decode()
    found = re.findall(r"BEGIN:VEVENT\r\n(.*?)\r\nEND:VEVENT", lines, re.DOTALL)
    return [dict(line.split(":", 1) for line in event.split("\r\n")) for event in found]


def unescaped(text):
    return re.sub(r"\\(.)", r"\1", text)


def test_a_night_ends_on_the_next_day_and_a_shift_without_times_is_all_day(tmp_path):
    shifts = (Shift("D"), Shift("N", 600, start=21 * 60, end=31 * 60))
    instance = replace(ward("2027-03-30", 3, nurses=["RN 01"]), shifts=shifts)
    jaxnrp.write_roster(instance, {"RN 01": ["D", "N", None]}, tmp_path / "r.ics")
    day, night = events(tmp_path / "r.ics")
    assert (day["DTSTART;VALUE=DATE"], day["DTEND;VALUE=DATE"]) == ("20270330", "20270331")
    assert (night["DTSTART"], night["DTEND"]) == ("20270331T210000", "20270401T070000")
    assert (day["SUMMARY"], night["SUMMARY"]) == ("RN 01: D", "RN 01: N")


def test_a_shift_from_24_00_begins_as_its_day_ends(tmp_path):
    shifts = (Shift("N", 480, start=24 * 60, end=32 * 60),)
    instance = replace(ward(days=1, nurses="A"), shifts=shifts)
    [night] = events(*jaxnrp.write_roster(instance, {"A": ["N"]}, tmp_path / "r.ics"))
    assert (night["DTSTART"], night["DTEND"]) == ("20270302T000000", "20270302T080000")


def test_a_changed_shift_keeps_its_id(tmp_path):
    ids = []
    for row in (["D", "D", None], ["N", None, "D"]):
        jaxnrp.write_roster(ward(days=3, nurses="A"), {"A": row}, tmp_path / "r.ics")
        ids.append([event["UID"] for event in events(tmp_path / "r.ics")])
    assert ids[0][0] == ids[1][0]
    assert len({*ids[0], *ids[1]}) == 3


def test_a_folder_has_a_calendar_for_each_nurse_whatever_her_name(tmp_path):
    instance = ward(nurses=NAMES)
    roster = roster_of(instance)
    files = jaxnrp.write_roster(instance, roster, tmp_path / "out")
    assert sorted(tmp_path.rglob("*.ics")) == sorted(files)
    assert {file.parent.name for file in files} == {"out"}
    assert len({file.name.casefold() for file in files}) == len(NAMES)
    for file, (nurse, row) in zip(files, roster.items(), strict=True):
        found = [(e["SUMMARY"], unescaped(e["DESCRIPTION"])) for e in events(file)]
        assert found == [(shift, f"{nurse}, Ward 7") for shift in row if shift]


def test_a_calendar_needs_dates(tmp_path):
    with pytest.raises(jaxnrp.InputError, match="needs dates"):
        jaxnrp.write_roster(ward(None), roster_of(ward(None)), tmp_path / "r.ics")


def test_times_are_in_the_wards_zone_also_as_the_clocks_change(tmp_path):
    shifts = (Shift("N", 600, start=21 * 60, end=31 * 60),)
    instance = replace(ward("2027-03-27", 1, nurses="A"), shifts=shifts, time_zone="Europe/Berlin")
    [path] = jaxnrp.write_roster(instance, {"A": ["N"]}, tmp_path / "r.ics")
    [night] = events(path)
    assert night["DTSTART;TZID=Europe/Berlin"] == "20270327T210000"
    assert night["DTEND;TZID=Europe/Berlin"] == "20270328T070000"
    [zone] = icalendar.Calendar.from_ical(path.read_bytes()).walk("VTIMEZONE")
    stated = zone.to_tz(lookup_tzid=False)
    times = [datetime.datetime(2027, 3, *time, tzinfo=stated) for time in ((27, 21), (28, 7))]
    assert [time.utcoffset().seconds for time in times] == [3600, 7200]


def test_the_number_of_a_revision_follows_its_time(tmp_path):
    jaxnrp.write_roster(ward(days=1, nurses="A"), {"A": ["D"]}, tmp_path / "r.ics")
    [event] = events(tmp_path / "r.ics")
    modified = datetime.datetime.strptime(event["LAST-MODIFIED"], "%Y%m%dT%H%M%SZ")
    assert modified - datetime.timedelta(seconds=int(event["SEQUENCE"])) == datetime.datetime(
        2025, 1, 1
    )


def test_a_slash_means_a_folder_and_a_nurse_without_shifts_has_a_valid_calendar(tmp_path):
    instance = ward(days=1, nurses="A")
    [path] = jaxnrp.write_roster(instance, {"A": [None]}, f"{tmp_path}/2027.03/")
    assert path == tmp_path / "2027.03" / "A.ics"
    assert re.findall("BEGIN:(.*)", path.read_text()) == ["VCALENDAR", "VTIMEZONE", "STANDARD"]
