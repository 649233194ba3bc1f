from dataclasses import replace
from random import Random

import pytest

import jaxnrp
from jaxnrp.solver.conflict import with_conflict
from tests.oracles.compact import compact_search

pytestmark = pytest.mark.usefixtures("roomy_tables")
ENTRIES = {
    "Minimum cover": lambda w, _: w.add_cover(["D", "N"], min=1),
    "Rest": lambda w, k: w.add_rule("pattern", steps=["N", "D"], **k),
    "Two in a row": lambda w, k: w.add_rule("run", max=2, **k),
    "Two days off": lambda w, k: w.add_rule("run", of="off", min=2, **k),
    "Two nights": lambda w, k: w.add_rule("shifts", of="N", max=2, **k),
    "Five shifts": lambda w, k: w.add_rule("shifts", nurse="C", min=5, **k),
    "No nights": lambda w, k: w.add_request("A", avoid="N", **k),
    "Leave": lambda w, _: w.add_leave("B", on=[2, 3]),
    "Senior": lambda w, k: w.add_staffing("D", nurse="A", on=[1, 2, 3], min=1, **k),
    "Mentor": lambda w, k: w.add_pair("with", "C", "B", **k),
}


def ward_of(labels):
    ward = jaxnrp.Ward("Test", days=6, version=2)
    for shift in "DN":
        ward.add_shift(shift)
    for name in "ABC":
        ward.add_nurse(name)
    for label in labels:
        ENTRIES[label](ward, {"weight": "hard", "label": label})
    return ward.build()


def has_roster(labels):
    return compact_search(ward_of(labels), nodes=1000).roster is not None


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_no_label_of_a_conflict_is_needless(seed):
    random = Random(seed)
    while has_roster(labels := random.sample(list(ENTRIES), 6)):
        pass
    result = (jaxnrp.solve, jaxnrp.bound)[seed == 0](ward_of(labels))
    assert "may not be smallest" not in result.reason
    assert not has_roster(result.conflict)
    assert all(has_roster({*result.conflict} - {label}) for label in result.conflict)


def test_a_search_that_is_cut_short_says_so():
    ward = ward_of(["Minimum cover", "Rest", "Two nights", "No nights"])
    result = jaxnrp.solve(ward)
    assert "Rest" not in result.conflict
    assert result.certificate is None
    undecided = replace(result, status="no_roster")
    found = with_conflict(replace(result, reason=""), ward, lambda *_, **__: undecided, None)
    assert "Rest" in found.conflict
    assert "may not be smallest" in found.reason
