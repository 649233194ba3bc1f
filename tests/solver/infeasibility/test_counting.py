import subprocess
import sys

import pytest

import jaxnrp
from jaxnrp.solver.infeasibility.counting import find_shortage
from tests.oracles.enumeration import optimum
from tests.oracles.general_wards import general_ward


@pytest.fixture
def ward():
    ward = jaxnrp.Ward("Test", days=2)
    for shift, start, end in (("Early", 7, 15), ("Long", 7, 19), ("Night", 19, 7)):
        ward.add_shift(shift, start=start, end=end)
    for name in "ABC":
        ward.add_nurse(name, groups="Senior" if name == "A" else ())
    return ward


def reason(ward):
    shortage = find_shortage(ward.build())
    return shortage and shortage.reason


def test_rows_that_overlap_are_not_added_up(ward):
    ward.add_cover("Early", min=2)
    ward.add_staffing(["Early", "Long"], min=3, weight="hard")
    ward.add_staffing(between=["8:00", "18:00"], min=1, weight="hard")
    ward.add_staffing("Night", min=9, weight=1)
    assert reason(ward) is None
    ward.add_cover("Night", on=1, min=1)
    assert "day 1 (Tue) need 4 nurses together (3 for 'Staffing' of Early + Long, 1" in reason(ward)


def test_a_group_on_leave(ward):
    ward.add_staffing("Night", group="Senior", min=1, weight="hard")
    ward.add_leave("A", on=1)
    assert "Night (Senior) on day 1 (Tue) needs 1, but 0 of the nurses" in reason(ward)


def test_leave_counts_in_a_days_total(ward):
    ward.add_cover(["Early", "Long", "Night"], min=1)
    ward.add_leave("A", on=1)
    assert "but 2 can work them; solve with --best-effort" in reason(ward)


def test_fixed_shifts_above_a_maximum(ward):
    ward.add_cover("Long", max=1)
    ward.add_fixed(["A", "B"], on=0, shift="Long")
    assert "shift Long on day 0 (Mon) allows 1, but 2 of the nurses must" in reason(ward)


def test_a_pair(ward):
    ward.add_pair("with", "B", "A", weight="hard")
    ward.add_fixed("B", on=0, shift="Night")
    ward.add_leave("A", on=0)
    assert "B with A on Night cannot hold on day 0" in reason(ward)


def test_each_verdict_is_certified():
    verdicts = 0
    for seed in range(150):
        ward = general_ward(seed, nurses=2, days=2, shifts=2, side_rows=4)
        if find_shortage(ward) is not None:
            verdicts += 1
            assert optimum(ward) is None
            assert jaxnrp.verify(ward, jaxnrp.bound(ward).certificate).infeasible, seed
    assert verdicts >= 10


def week(*nurses, **settings):
    ward = jaxnrp.Ward("Test", **{"days": 7} | settings)
    ward.add_shift("Day", hours=12)
    ward.add_shift("Night", hours=10)
    for name in nurses:
        ward.add_nurse(name, groups=name, skills=name if "skills" in settings else None)
    return ward


def proven_reason(ward):
    result = jaxnrp.bound(ward.build())
    assert result.reason.endswith(reason(ward))
    assert jaxnrp.verify(ward.build(), result.certificate, threads=1).infeasible
    return result.reason


def test_too_few_weekends():
    ward = week("A", days=28)
    ward.add_cover("Day", on="Sat-Sun", min=1)
    ward.add_rule("weekends", max=4, weight="hard")
    assert reason(ward) is None
    ward.add_rule("weekends", max=3, weight="hard", label="One weekend free")
    assert "4 needed, and 3 allowed by 'One weekend free'" in proven_reason(ward)


def test_too_few_hours_in_a_window():
    ward = week("A", "B")
    ward.add_cover(["Day", "Night"], min=1)
    ward.add_rule("hours", max=30, window=3, weight="hard")
    assert "66 needed, and 60 allowed by 'Hours'" in proven_reason(ward)


def test_too_few_shifts_in_one_skill():
    ward = week("Aide", "Senior", skills=["Aide", "Senior"])
    ward.add_cover("Night", skill="Senior", min=1)
    ward.add_cover("Night", skill="Aide", on=0, min=1)
    ward.add_rule("shifts", of="Night", max=6, weight="hard", label="Nights")
    assert "allowed by 'Nights'" in proven_reason(ward)


def test_too_few_shifts_in_one_group():
    ward = week("A", "B")
    ward.add_cover("Day", min=1)
    ward.add_staffing(group="A", min=1, weight="hard")
    ward.add_rule("shifts", max=5, weight="hard")
    assert "7 needed, and 5 allowed by 'Shifts worked'" in proven_reason(ward)


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        ({"rule": "hours", "window": 7, "max": 30}, "'Hours'; the history. At best"),
        ({"rule": "run", "min": 5}, "'Days in a row'; 'Leave' (day 1 (Tue)); the history"),
        ({"rule": "shifts", "min": 7}, "total of 6, minimum 7"),
    ],
)
def test_a_nurse_without_a_schedule(rule, words):
    ward = week("A", "B")
    ward.add_history("B", recent=["off", "Day", "Day", "Day"])
    ward.add_leave("B", on=1)
    ward.add_rule(**rule, weight="hard")
    assert words in proven_reason(ward)


def test_a_history_that_breaks_a_rule_needs_no_jax():
    code = """if True:
        import sys, jaxnrp
        ward = jaxnrp.Ward("w", days=6)
        ward.add_shift("G", hours=12)
        ward.add_nurse("A")
        ward.add_rule("hours", window=7, max=30, weight="hard")
        ward.add_history("A", recent=["G"] * 3)
        result = jaxnrp.solve(ward.build(), certify=True)
        assert jaxnrp.verify(ward.build(), result.certificate).infeasible
        assert "jax" not in sys.modules"""
    subprocess.run([sys.executable, "-c", code], check=True)


def test_too_many_windows_are_refused_at_once(monkeypatch):
    ward = week("A", "B")
    ward.add_rule("shifts", max=2, window=3, weight=1)
    monkeypatch.setattr("jaxnrp.model.limits.MAX_WINDOWS", 13)
    with pytest.raises(jaxnrp.InputError, match="14 windows"):
        jaxnrp.bound(ward.build())
