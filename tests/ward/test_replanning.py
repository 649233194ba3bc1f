from itertools import product

import pytest

import jaxnrp
from jaxnrp.model.evaluation import evaluate, evaluate_schedule
from jaxnrp.model.instance import Contract, Cover, History, Instance, Nurse, Shift
from jaxnrp.model.replanning import changes, with_fewer_changes
from jaxnrp.model.rules import (
    HARD,
    OFF,
    CompleteWeekend,
    Count,
    MatchCount,
    Pattern,
    Request,
    Run,
    SameShiftWeekend,
    SideRow,
    StateMachine,
    Stretch,
    Term,
    Total,
    WeekendCount,
    WeekendRun,
    WeekendStretch,
    WeekendTotal,
)
from jaxnrp.ward.replanning.instance import replan

WORK = frozenset("D")
FREE = frozenset([OFF])
ONCE = (("D", 1),)


def hard(kind, **keys):
    return kind(label="rule", weight=HARD, **keys)


def row(text):
    return [None if day == "." else day for day in text]


def ward(rule, days, recent=""):
    nurse = Nurse("RN 01", Contract("All", (rule,)), history=History(tuple(row(recent))))
    return Instance(name="ward", days=days, shifts=(Shift("D"),), nurses=(nurse,), first_weekday=5)


def is_allowed(instance, cells):
    return evaluate_schedule(instance, instance.nurses[0], cells).feasible


# Day 0 is a Saturday. Each rule is broken by the frozen days, which end at the bar.
BROKEN = [
    (hard(Total, amounts=ONCE, maximum=2), "DDD|...", "DDD|..D"),
    (hard(Count, amounts=ONCE, each="week", maximum=1), "DD|D....", "DD|D.D.."),
    (hard(Count, amounts=ONCE, window=3, minimum=1), "...|D..D", "...|D..."),
    (hard(Run, shifts=WORK, maximum=2), "DDD|.DD", "DDD|D.."),
    (hard(Run, shifts=WORK, minimum=2), "D.D|D..", "D.D|..."),
    (hard(Stretch, shifts=WORK, lengths=frozenset([2])), "DDD|.DD.", "DDD|.D.."),
    (hard(Pattern, steps=(WORK, FREE, WORK)), "D.D|..D", "D.D|.D."),
    (hard(Pattern, steps=(WORK, WORK, WORK), any_later=True), "DD|....", "DD|.D.."),
    (hard(MatchCount, steps=(WORK, FREE), maximum=1), "D.D.|..", "D.D.|D."),
    (hard(CompleteWeekend), "D.|.....DD", "D.|......D"),
    (hard(SameShiftWeekend), "D.|.....DD", "D.|.....D."),
    (hard(WeekendTotal, maximum=0), "D|D.......", "D|.......D"),
    (hard(WeekendCount, window=2, maximum=1), "D......D|D......", "D......D|......D"),
    (hard(WeekendRun, maximum=1), "D......D|D......", "D......D|......D"),
    (hard(WeekendStretch, worked=False, maximum=1), ".........|.....D", ".........|......"),
    (hard(StateMachine, symbols=(FREE, WORK), moves=((((0, 0), (0, 1)),),) * 2), "D|.", "D|D"),
]


@pytest.mark.parametrize(("rule", "good", "bad"), BROKEN)
def test_frozen_breaches_are_excused_and_new_ones_are_not(rule, good, bad):
    frozen_days = good.index("|")
    good, bad = (row(text.replace("|", "")) for text in (good, bad))
    base = ward(rule, len(good))
    instance = replan(base, {"RN 01": good}, frozen_days, 5)
    assert not is_allowed(base, good)
    assert is_allowed(instance, good)
    assert not is_allowed(instance, bad)


@pytest.mark.parametrize("rule", [rule for rule, _, _ in BROKEN[:-1]])
@pytest.mark.parametrize("recent", ["", ".D"])
def test_any_frozen_days_can_be_continued_and_sound_ones_excuse_nothing(rule, recent):
    base = ward(rule, 8, recent)
    for frozen in product([None, "D"], repeat=4):
        rows = [[*frozen, *rest] for rest in product([None, "D"], repeat=4)]
        instance = replan(base, {"RN 01": rows[0]}, 4, 5)
        before = [cells for cells in rows if is_allowed(base, cells)]
        after = [cells for cells in rows if is_allowed(instance, cells)]
        assert after
        assert after == before or not before


def test_cover_staffing_skills_and_leave_give_way_on_frozen_days_only():
    leave = Request(label="Leave", weight=HARD, day=0, shifts=WORK)
    heads = [Term(nurses=frozenset(["RN 02"]), day=day, shifts=WORK) for day in (0, 1)]
    base = Instance(
        name="ward",
        days=2,
        shifts=(Shift("D"),),
        skills=("A", "B"),
        nurses=(
            Nurse("RN 01", Contract("All"), frozenset("A"), (leave,)),
            Nurse("RN 02", Contract("All"), frozenset("A")),
        ),
        cover=tuple(Cover(day=day, shift="D", skill="A", minimum=1, target=1) for day in (0, 1)),
        side_rows=tuple(
            hard(SideRow, terms=(term,), minimum=1, day=term.day, subject="D") for term in heads
        ),
    )
    published = {"RN 01": ["D/B", "D/B"], "RN 02": [None, None]}
    instance = replan(base, published, 1, 5)
    faults = evaluate(instance, published).violations
    assert {(fault.rule, fault.first_day) for fault in faults} == {
        ("Minimum cover", 1),
        ("rule", 1),
        ("Required skill", 1),
    }
    mended = evaluate(instance, {"RN 01": ["D/B", None], "RN 02": [None, "D/A"]})
    assert (mended.feasible, mended.cost) == (True, 10)
    assert not evaluate(instance, {"RN 01": [None, None], "RN 02": [None, "D/A"]}).feasible
    assert instance.published.base == base


@pytest.mark.parametrize(("weight", "left"), [(5, 2), (4, 4)])
def test_changes_that_only_tie_are_undone(weight, left):
    """A is ill on day 0. To give her B's shift of day 1 saves 10, for two more changes."""
    one_shift = Total(label="Shifts", weight=10, amounts=(("D", 1),), minimum=1)
    ill = Request(label="Ill", weight=HARD, day=0, shifts=WORK)
    base = Instance(
        name="tie",
        days=2,
        shifts=(Shift("D"),),
        nurses=(
            Nurse("A", Contract("C", (one_shift,)), requests=(ill,)),
            Nurse("B", Contract("C")),
        ),
        cover=tuple(Cover(day=day, shift="D", minimum=1, target=1, maximum=1) for day in (0, 1)),
    )
    ward = replan(base, {"A": ["D", None], "B": [None, "D"]}, 0, weight)
    assert (
        len(changes(ward, with_fewer_changes(ward, {"A": [None, "D"], "B": ["D", None]}))) == left
    )


def one_nurse(days, *rules, **settings):
    ward = jaxnrp.Ward("Ward", days=days, **settings)
    ward.add_shift("D", start="21:00", end="5:00")
    ward.add_nurse("A")
    for rule in rules:
        ward.add_rule(**{"weight": "hard"} | rule)
    return ward


def fewest_allowed(ward, frozen):
    """The fewest shifts in any feasible schedule after the frozen days, if there is one."""
    days = ward.horizon.days
    ward.add_published({"A": row(frozen.ljust(days, "."))}, frozen_until=len(frozen) - 1)
    instance = ward.build()
    rows = ([*row(frozen), *rest] for rest in product([None, "D"], repeat=days - len(frozen)))
    return min((cells.count("D") for cells in rows if is_allowed(instance, cells)), default=None)


@pytest.mark.parametrize(
    ("rules", "leave", "fewest"),
    [
        ([{"rule": "shifts", "min": 5}], [], 4),
        ([{"rule": "hours", "min": 40}], [], 4),
        ([{"rule": "pattern", "steps": ["D"], "min": 5}], [], 4),
        ([{"rule": "shifts", "min": 5}], [3], 3),
        ([{"rule": "shifts", "min": 4}], [3], 3),
        ([{"rule": "shifts", "min": 4}, {"rule": "run", "max": 3}], [], 3),
        ([{"rule": "shifts", "min": 3, "window": 3}], [], 4),
        ([{"rule": "shifts", "min": 3}], [], 3),
        ([{"rule": "shifts", "min": 4}], [2, 3], None),  # the later leave alone is to blame
    ],
)
def test_a_minimum_eases_to_the_most_that_a_frozen_day_off_leaves_in_reach(rules, leave, fewest):
    ward = one_nurse(5, *rules)
    for day in leave:
        ward.add_leave("A", on=day)
    assert fewest_allowed(ward, ".") == fewest


@pytest.mark.parametrize("period", [{}, {"window": 2}])
@pytest.mark.parametrize("first", ["D", None])
def test_sick_leave_on_a_frozen_day_counts_its_hours_once(first, period):
    ward = one_nurse(2, {"rule": "hours", "min": 16, "max": 16, "weight": 1} | period)
    ward.add_leave("A", on=0, hours=8)
    ward.add_published({"A": [first, "D"]}, frozen_until=0)
    found = evaluate(ward.build(), {"A": [first, "D"]})
    assert (found.feasible, found.cost) == (True, 0)


@pytest.mark.filterwarnings("ignore:staffing of")
@pytest.mark.parametrize(("before", "limit"), [("off", {"min": 1}), ("D", {"max": 0})])
def test_staffing_that_the_history_misses_on_a_frozen_day_is_let_pass(before, limit):
    ward = one_nurse(2)
    ward.add_history("A", recent=[before])
    ward.add_staffing(between="0:00-5:00", on=0, weight="hard", **limit)
    assert not evaluate(ward.build(), {"A": ["D", "D"]}).feasible
    ward.add_published({"A": ["D", "D"]}, frozen_until=0)
    assert evaluate(ward.build(), {"A": ["D", "D"]}).feasible


def test_a_nurse_added_after_publishing_was_published_off():
    ward = one_nurse(2)
    ward.add_nurse("Agency")
    with pytest.warns(UserWarning, match="no row for 'Agency'"):
        ward.add_published({"A": ["D", "D"]}, weight=3)
    assert evaluate(ward.build(), {"A": ["D", "D"], "Agency": [None, "D"]}).cost == 3
