import pytest

import jaxnrp
from jaxnrp.model.instance import Contract, Cover, History, Instance, Nurse, Shift
from jaxnrp.model.rules import HARD, OFF, Pattern, Request, Run, Total

pytestmark = pytest.mark.usefixtures("roomy_tables")
WORK = frozenset({"Day", "Night"})
REST = Pattern(
    label="Rest after nights", weight=HARD, steps=(frozenset({"Night"}), frozenset({"Day"}))
)
SHORT_RUNS = Run(label="Two days running", weight=HARD, shifts=WORK, maximum=2)


def reason(nurses, cover):
    shifts, skills = (Shift("Day"), Shift("Night")), ("Senior", "Junior")
    ward = Instance(name="w", days=6, shifts=shifts, skills=skills, nurses=nurses, cover=cover)
    bounded, solved = jaxnrp.bound(ward, cuts="none"), jaxnrp.solve(ward, cuts="none")
    assert bounded.status == solved.status == "infeasible"
    assert bounded.lower_bound is solved.lower_bound is None
    return solved.reason


def nurse(*rules, requests=(), recent=()):
    return Nurse("RN 1", Contract("C", rules), frozenset({"Senior"}), requests, History(recent))


def need(day, shift="Day", skill="Senior"):
    return Cover(day=day, shift=shift, skill=skill, minimum=1, target=1)


def leave(day):
    return Request(label="Leave", weight=HARD, day=day, shifts=frozenset({OFF}), wanted=True)


def test_a_skill_that_nobody_has():
    assert "shift Night with skill Junior on day 2 (Wed) needs 1, but 0" in reason(
        (nurse(),), (need(2, "Night", "Junior"),)
    )


def test_leave_on_a_day_that_needs_the_nurse():
    assert "shift Day with skill Senior on day 1 (Tue)" in reason(
        (nurse(requests=(leave(1),)),), (need(1),)
    )


def test_more_shifts_in_a_day_than_nurses():
    assert "day 0 (Mon) need 2 nurses" in reason((nurse(),), (need(0), need(0, "Night")))


def test_cover_that_the_rules_put_out_of_reach():
    text = reason((nurse(REST, SHORT_RUNS),), (need(0, "Night"), need(1), need(4)))
    assert "day 0 (Mon)" in text or "day 1 (Tue)" in text
    assert "day 4" not in text
    assert "Rest after nights" in text
    assert "Two days running" not in text


def test_only_the_rules_that_conflict_are_named():
    five = Total(label="Five shifts", weight=HARD, amounts=(("Day", 1), ("Night", 1)), minimum=5)
    text = reason((nurse(REST, five, requests=(leave(1), leave(2))),), ())
    assert text.startswith(
        "no schedule for nurse 'RN 1' keeps all of: 'Five shifts'; "
        "'Leave' (day 1 (Tue), day 2 (Wed)). At best"
    )
    assert "total of 4, minimum 5" in text


def test_the_history_is_named_when_it_plays_a_part():
    fixed = Request(label="Fixed", weight=HARD, day=0, shifts=WORK, wanted=True)
    text = reason((nurse(SHORT_RUNS, REST, requests=(fixed,), recent=("Day", "Day")),), ())
    assert "of: 'Two days running'; 'Fixed' (day 0 (Mon)); the history. " in text
    assert "run of 3, maximum 2" in text


def test_the_numbers_allow_for_the_other_rules():
    ward = jaxnrp.Ward("w", days=6)
    ward.add_shift("Day", hours=12)
    ward.add_shift("Night", hours=12)
    ward.add_nurse("RN 1")
    ward.add_rule("run", max=1, weight="hard")
    ward.add_rule("hours", min=48, max=60, weight="hard")
    assert "36 hours, wanted 48 to 60" in jaxnrp.solve(ward.build()).reason


def test_staffing_that_the_rules_put_out_of_reach():
    ward = jaxnrp.Ward("w", days=6)
    ward.add_shift("Day")
    ward.add_shift("Night")
    for name in ("RN 1", "RN 2"):
        ward.add_nurse(name, groups="Senior")
    ward.add_rule("run", max=1, weight="hard")
    ward.add_staffing(group="Senior", on=[2, 3], min=2, weight="hard")
    text = jaxnrp.solve(ward.build()).reason
    assert "'Staffing' of Any shift (Senior) on day " in text
    assert "(minimum 2); solve with --best-effort" in text


def test_a_best_effort_is_offered_for_staffing_that_counts_one_nurse():
    ward = jaxnrp.Ward("w", days=6)
    ward.add_shift("Day")
    ward.add_nurse("RN 1", groups="Senior")
    ward.add_rule("run", max=1, weight="hard")
    ward.add_staffing(group="Senior", on=[2, 3], min=1, weight="hard")
    assert "; solve with --best-effort" in jaxnrp.solve(ward.build()).reason
    assert jaxnrp.solve(ward.build(), best_effort=True).roster is not None
