import warnings

import pytest

from jaxnrp import Ward


def advice(groups=("Senior", "Senior"), **entries):
    with warnings.catch_warnings(record=True, action="always") as caught:
        ward = Ward("Test", days=7, version=2)
        ward.add_shift("D", hours=8)
        for name, group in zip("AB", groups, strict=True):
            ward.add_nurse(name, groups=group)
            ward.add_history(name, recent=["D"])
        for method, keys in entries.items():
            getattr(ward, f"add_{method}")(**keys, weight=1)
        ward.build()
    return [str(warning.message) for warning in caught]


@pytest.mark.parametrize("typed", ["Senior.", "Seniors", "Senoir", "Sen ior"])
def test_a_group_that_is_nearly_a_named_one(typed):
    [text] = advice(("Senior", typed), staffing={"group": "Senior", "min": 1})
    assert f"{typed!r} of B is nearly 'Senior'" in text


@pytest.mark.parametrize(
    "groups", [("Senior", "Junior"), ("Team A", "Team B"), ("Band 5", "Band 6")]
)
def test_groups_that_differ_on_purpose(groups):
    assert not advice(groups, staffing={"group": groups[0], "min": 1})


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        (
            {"rule": "hours", "max": 816, "window": 119},
            "'Hours' has a window of 119 days, but only 8",
        ),
        ({"rule": "weekends", "max": 2, "window": 4}, "window of 4 weekends, but only 2"),
        ({"rule": "pattern", "steps": ["D"] * 9}, "pattern of 9 days, but only 8"),
        ({"rule": "shifts", "max": 2, "nurse": []}, "nurse = [] names nothing"),
        ({"rule": "shifts", "max": 2, "of": []}, "of = [] names nothing"),
        ({"rule": "shifts", "max": 2, "on": []}, "on = [] names nothing"),
        ({"rule": "shifts", "max": 2, "nurse": "A", "group": "Junior"}, "holds for no nurse"),
        ({"rule": "total", "max": 2, "amounts": {"D": 1, "d": 2}}, "'D' twice"),
        ({"rule": "hours", "max": 48, "window": 8}, None),
    ],
)
def test_a_rule_that_cannot_bind_is_named_once(rule, words):
    found = advice(("Senior", "Junior"), rule=rule)
    assert [words in text for text in found] == [True] * (words is not None)
