import warnings

import pytest

import jaxnrp
from jaxnrp import InputError, Ward

NIGHTS = {"shift": "N", "min": 1}
HEADS = NIGHTS | {"weight": "hard"}
SENIOR, AIDE = {"skills": "Senior"}, {"skills": "Aide"}
BY_SKILL = [NIGHTS | {"skill": "Senior"}, NIGHTS | {"skill": "Aide"}]


def build(fair=(), staff=({}, {}), version=2, **lists):
    """Four days from a Thursday, whose nights are shared."""
    skills = ["Senior", "Aide"] if "skills" in staff[0] else []
    ward = Ward("Test", days=4, first_weekday="Thu", skills=skills, version=version)
    for shift, start, end in (("D", 7, 21), ("N", 21, 7)):
        ward.add_shift(shift, start=start, end=end)
    for name, keys in zip("ABC", staff, strict=False):
        ward.add_nurse(name, **keys)
    ward.add_rule("fair", **{"of": "N", "weight": 1} | dict(fair))
    for method, entries in lists.items():
        for entry in entries:
            getattr(ward, f"add_{method}")(**entry)
    return ward.build()


def shares(instance):
    firsts = (nurse.contract.rules[:1] for nurse in instance.nurses)
    return [getattr(rules[0], "share", None) if rules else None for rules in firsts]


def hard(**keys):
    return [{"nurse": "B", "weight": "hard"} | keys]


@pytest.mark.parametrize(
    ("ward", "expected"),
    [
        ({"staffing": [HEADS]}, [2, 2]),
        ({"staffing": [HEADS | {"weight": 5}, HEADS | {"min": 2}]}, [4, 4]),
        ({"staffing": [HEADS], "cover": [NIGHTS]}, [2, 2]),
        ({"staffing": [HEADS | {"min": 2, "on": 0}], "cover": [NIGHTS]}, [2.5, 2.5]),
        ({"staffing": [{"between": "22:00-6:00", "min": 1, "weight": 1}]}, [2, 2]),
        ({"staffing": [HEADS | {"shift": ["D", "N"]}], "cover": [NIGHTS]}, [2, 2]),
        ({"staffing": [HEADS | {"shift": ["D", "N"]}], "fair": {"of": "work"}}, [2, 2]),
        ({"fair": {"total": 3}}, [1.5, 1.5]),
        (
            {"staff": [SENIOR, SENIOR, AIDE], "cover": BY_SKILL, "fair": {"nurse": ["A", "B"]}},
            [2, 2, None],
        ),
        (
            {
                "staff": [SENIOR, {"skills": ["Senior", "Aide"]}, AIDE],
                "cover": BY_SKILL,
                "fair": {"skill": "Senior"},
            },
            [2, 2, None],
        ),
        ({"staff": [SENIOR, SENIOR, AIDE], "cover": BY_SKILL[:1]}, [2, 2, 0]),
        ({"staff": [SENIOR, SENIOR], "cover": BY_SKILL}, [2, 2]),
        (
            {
                "staff": [{"groups": "Lead"}, {"groups": "Lead"}, {}],
                "cover": [NIGHTS | {"min": 2}],
                "staffing": [HEADS | {"group": "Lead"}],
                "fair": {"group": "Lead"},
            },
            [2, 2, None],
        ),
        ({"cover": [NIGHTS], "rule": hard(rule="shifts", of="N", max=0)}, [4, 0]),
        ({"cover": [NIGHTS], "rule": hard(rule="hours", of="N", max=0, each="week")}, [4, 0]),
        ({"cover": [NIGHTS], "rule": hard(rule="pattern", steps=["N"])}, [4, 0]),
        ({"cover": [NIGHTS], "rule": hard(rule="run", of="N", max=0)}, [4, 0]),
        (
            {"cover": [NIGHTS], "rule": hard(rule="weekends", max=0), "fair": {"on": "Sat-Sun"}},
            [2, 0],
        ),
        ({"cover": [NIGHTS], "request": hard(avoid="N")}, [4, 0]),
        ({"cover": [NIGHTS], "request": hard(want=["D", "off"])}, [4, 0]),
        ({"cover": [NIGHTS], "request": hard(avoid="N", weight=9)}, [2, 2]),
        ({"cover": [NIGHTS], "leave": [{"nurse": "B", "on": 0, "until": 2}]}, [3.2, 0.8]),
    ],
)
@pytest.mark.filterwarnings("error")
def test_the_work_that_its_nurses_must_do_is_shared(tmp_path, ward, expected):
    instance = build(**ward)
    assert shares(instance) == expected
    jaxnrp.write_ward(instance, tmp_path / "ward.toml")
    assert jaxnrp.read(tmp_path / "ward.toml") == instance


@pytest.mark.parametrize(
    ("ward", "cause"),
    [
        ({}, "neither cover nor staffing"),
        ({"staffing": [HEADS | {"shift": ["D", "N"]}]}, "how many work D or N"),
        (
            {"cover": [NIGHTS], "fair": {"nurse": "A"}, "rule": hard(rule="fair", of="N")},
            "another gives B a share",
        ),
    ],
)
def test_an_amount_that_cannot_be_told_is_refused(ward, cause):
    with pytest.raises(InputError, match=f"'fair' rule 'Fair share'.*{cause}.*total"):
        build(**ward)


def test_nurses_outside_the_rule_who_could_help_are_named():
    with pytest.warns(UserWarning, match="work that B could do too"):
        assert shares(build(cover=[NIGHTS], fair={"nurse": "A"})) == [4, None]


@pytest.mark.parametrize(
    ("ward", "expected", "written"),
    [({"staffing": [HEADS]}, [0, 0], 1), ({}, [0, 0], 1), ({"cover": [NIGHTS]}, [2, 2], 2)],
)
def test_version_1_keeps_its_shares_and_warns_where_they_differ(tmp_path, ward, expected, written):
    with warnings.catch_warnings(record=True, action="always") as caught:
        instance = build(**ward, version=1)
    assert shares(instance) == expected
    assert ["version 1" in str(warning.message) for warning in caught] == [True] * (written == 1)
    jaxnrp.write_ward(instance, tmp_path / "ward.toml")
    assert f"version = {written}" in (tmp_path / "ward.toml").read_text()
