"""What the sample means, worked out from the benchmark's rules without the evaluator."""

import warnings

import pytest

import jaxnrp
from tests.formats.samples import (
    MAIN_FILE,
    PLAIN,
    ROSTERS,
    edited,
    read_as,
    read_sample,
    rows,
)


def test_inrc1_prices():
    found = jaxnrp.evaluate(read_sample(MAIN_FILE["inrc1"]), ROSTERS["inrc1"])
    assert found.feasible
    assert found.breakdown == {
        "Maximum number of assignments": 2,
        "Minimum number of assignments": 2 * 3,
        "Minimum number of consecutive working days": 3 * 7,
        "Incomplete working weekends": 3 * 11,
        "Identical shifttypes during weekend": 3 * 13,
        "Alternative skill": 17,
        "Unwanted pattern": 19 + 2 * 23,
        "Requested day off": 29,
        "Requested shift off": 31,
    }


def test_inrc1_cover_is_an_equality():
    roster = ROSTERS["inrc1"] | rows(PLAIN, _2="..N....")
    found = jaxnrp.evaluate(read_sample(MAIN_FILE["inrc1"]), roster)
    assert [(v.rule, v.first_day) for v in found.violations] == [
        ("Maximum cover", 2),
        ("Minimum cover", 6),
    ]


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ("(1|13), (0|0)", "(1|13), (1|5)", r"NoNightShiftBeforeFreeWeekend is never.*line 14"),
        ("(0|0|0), Sat", "(1|5|2), Sat", "MaxWorkingWeekendsInFourWeeks is never"),
        ("DAY_ON_REQUESTS = 0;", "DAY_ON_REQUESTS = 1;\n0, 2027-03-02, 7;", "a DayOn request"),
        ("2, 0 1;", "1, 0;", "a pattern that no contract lists"),
        ("(None|Friday) (Any|Saturday)", "(None|Friday) (None|Saturday)", "begins with None, None"),
        ("(Any|Sunday)", "(E|Sunday)", "only the first two shifts"),
        ("(Any|Sunday)", "(Any|Monday)", "and the first weekday"),
    ],
)
def test_what_is_never_priced_is_named(old, new, named, tmp_path):
    with pytest.warns(UserWarning, match=named) as caught:
        read_as(MAIN_FILE["inrc1"], edited(MAIN_FILE["inrc1"], old, new), tmp_path)
    assert len(caught) == 1


def test_the_competitions_own_files_need_no_warning(shared):
    files = list((shared / "instances/inrc1").rglob("sprint*01.*"))
    with warnings.catch_warnings(action="error"):
        assert len([jaxnrp.read(file) for file in files]) >= 4
