import warnings

import pytest

import jaxnrp
from jaxnrp import InputError, Ward

TIMES = {"E": ("7:00", "15:00"), "L": ("14:00", "22:00"), "N": ("21:30", "7:15")}
REST = {"rule": "rest", "min": 11}


def pattern(*steps, **keys):
    return {"rule": "pattern", "steps": steps, **keys}


def build(rule, text, version=2):
    """`text` is history|horizon|later days. "v" is leave, "?" unknown and "x" early or late."""
    past, row, later = text.split("|")
    ward = Ward("Test", days=len(row), version=version)
    for shift, (start, end) in TIMES.items():
        ward.add_shift(shift, start=start, end=end)
    ward.add_nurse("A")
    ward.add_rule(**rule, weight=1)
    ward.add_history("A", recent=[None if day == "." else day for day in past])
    for day, letter in enumerate(row + later):
        if letter == "v":
            ward.add_leave("A", on=day)
        elif day >= len(row) and letter != "?":
            ward.add_fixed("A", on=day, shift={".": "off", "x": ["E", "L"]}.get(letter, letter))
    return ward.build(), {"A": [None if letter in ".v" else letter for letter in row]}


@pytest.mark.parametrize(
    ("rule", "text", "cost"),
    [
        (pattern("N", "leave"), "|Nv|", 1),
        (pattern("N", "leave"), "|N.v|", 0),
        (pattern("N", "leave"), "N|v.|", 1),
        (pattern("leave", "E"), "|vE.E|", 1),
        (pattern("N", ["leave", "E"]), "|NENvN.|", 2),
        (pattern("N", "E", "leave", any_later=True), "|N.vN..|", 1),
        (pattern("N", "leave", max=1, squared=True), "|NvNvNvN.|", 4),
        (pattern("off", "leave", min=1), "|..|", 1),
        (pattern("N", "leave"), "|.N|v", 1),
        (pattern("N", "leave"), "|.N|.", 0),
        (pattern("N", "off", "work"), "|.N|vE", 1),
        (pattern("N", "off", "work"), "|.N|v", 0),
        (pattern("N", "off", "work"), "N|.|x", 1),
        (pattern("N", "off", "work", weekday="Mon"), "|.N|.E", 0),
        (pattern("N", "E"), "|.N|x", 0),
        (pattern("N", "L", "E", any_later=True), "|NN|E", 1),
        (pattern("N", "E", max=1), "|NEN|E", 0),
        (REST, "|.N|E", 1),
        (REST, "|.N|x", 1),
        (REST, "|.L|x", 0),
        (REST, "|..|NE", 0),
        (REST | {"min": 48}, "|.N|.E", 1),
        ({"rule": "run", "max": 3}, "|.EE|EE", 1),
        ({"rule": "run", "max": 3}, "|EE.|EEEE", 0),
        ({"rule": "run", "max": 3}, "|..E|EEEEE", 1),
        ({"rule": "run", "max": 3}, "EE|EE|x.", 2),
        ({"rule": "run", "max": 2, "squared": True}, "|EEE|EE", 9),
        ({"rule": "run", "of": "off", "max": 2}, "|E..|v", 1),
        ({"rule": "run", "lengths": [2, 3]}, "|.EE|EE", 1),
        ({"rule": "run", "min": 3}, "|..E|.", 0),
    ],
)
@pytest.mark.filterwarnings("error")
def test_rules_read_leave_and_the_days_after_the_end(tmp_path, rule, text, cost):
    instance, roster = build(rule, text)
    assert jaxnrp.evaluate(instance, roster).cost == cost
    jaxnrp.write_ward(instance, tmp_path / "ward.toml")
    assert jaxnrp.read(tmp_path / "ward.toml") == instance


def test_days_after_a_gap_are_passed_over_with_a_warning():
    with pytest.warns(UserWarning, match="passed over.*A from 3"):
        assert jaxnrp.evaluate(*build(REST | {"min": 48}, "|.N|?E")).cost == 0


def test_leave_must_stand_alone_in_a_pattern_with_limits():
    with pytest.raises(InputError, match="step of its own"):
        build(pattern("N", ["leave", "E"], max=1), "|..|")


def test_version_1_heeds_no_later_day():
    with pytest.raises(InputError, match="outside the horizon"):
        build(REST, "|.N|E", version=1)
    ward = Ward("Test", days=2)
    ward.add_shift("N")
    ward.add_nurse("A")
    ward.add_leave("A", on=1, until=5)
    with warnings.catch_warnings(action="error"):
        ward.build()
    ward.add_rule("run", of="off", max=2, weight=1)
    with pytest.warns(UserWarning, match="passed over; with version = 2"):
        assert jaxnrp.evaluate(ward.build(), {"A": [None, None]}).cost == 0
