"""Corners of the general rules, priced by hand, and rules that an instance refuses."""

import pytest

from jaxnrp.model.errors import InputError
from jaxnrp.model.evaluation import evaluate
from jaxnrp.model.instance import Contract, History, Instance, Nurse, Shift
from jaxnrp.model.rules import (
    OFF,
    Count,
    SideRow,
    StateMachine,
    Stretch,
    Term,
    WeekendCount,
    WeekendStretch,
)

WORK = frozenset("DN")
ONCE = (("D", 1), ("N", 1))
SYMBOLS = (frozenset([OFF]), WORK)
STAY = (((0, 0), (0, 1)),)


def soft(kind, **keys):
    return kind(label="rule", weight=1, **keys)


def ward(rules=(), days=2, recent=(), side_rows=()):
    return Instance(
        name="from a Sunday",
        days=days,
        first_weekday=6,
        shifts=(Shift("D"), Shift("N")),
        nurses=(Nurse("RN 01", Contract("All", rules), history=History(tuple(recent))),),
        side_rows=side_rows,
    )


TWO_OR_FOUR = soft(Stretch, shifts=WORK, lengths=frozenset([2, 4]))


@pytest.mark.parametrize(
    ("rule", "days", "cost"),
    [
        (TWO_OR_FOUR, "DDD|.", 1),  # day 0 could have made it 4
        (TWO_OR_FOUR, "DDDDD|.", 0),  # nothing could have mended it
        (TWO_OR_FOUR, "DDDDD|D.", 1),
        (soft(Stretch, shifts=WORK, maximum=2, squared=True), "DDDD|DDD.", 9),
        (soft(Stretch, shifts=WORK, minimum=3, neutral=frozenset([0])), "D|DD.D.", 2),
        (soft(Count, amounts=ONCE, window=3, minimum=3), "*.|D", 1),
        (
            soft(Count, amounts=(("N", 1),), window=3, minimum=3),
            "*.|D",
            2,
        ),  # "*" is at most one night
        (soft(Count, amounts=ONCE, maximum=1, off_amounts=((0, 5), (1, 5))), "|.D", 5),
        (soft(WeekendCount, window=2, maximum=1), "D|D......D", 1),  # one weekend, not two
        (soft(WeekendCount, window=2, maximum=1), "D|.......D", 1),
        (soft(WeekendStretch, maximum=1), "D......D|.", 1),
        (soft(WeekendStretch, worked=False, maximum=1), ".......|.", 0),  # a Saturday is unknown
        (soft(WeekendStretch, worked=False, maximum=1), "........|.", 1),
    ],
)
def test_corners(rule, days, cost):
    recent, row = ([None if day == "." else day for day in part] for part in days.split("|"))
    assert evaluate(ward((rule,), len(row), recent), {"RN 01": row}).cost == cost


@pytest.mark.parametrize(
    ("rule", "cause"),
    [
        (soft(Count, amounts=ONCE, each="month"), "need a start date"),
        (soft(Count, amounts=ONCE, each="week", window=7), "not both"),
        (soft(Count, amounts=ONCE, days=frozenset([2])), "a day must be"),
        (soft(Stretch, shifts=WORK, lengths=frozenset([2]), maximum=3), "either some lengths"),
        (soft(StateMachine, symbols=(WORK,), moves=(STAY, STAY)), "exactly one symbol"),
        (soft(StateMachine, symbols=SYMBOLS, moves=(STAY,)), "each of 2 days"),
        (soft(StateMachine, symbols=SYMBOLS, moves=((((0, 0), (1, 0)),), STAY)), "state on day 1"),
    ],
)
def test_faulty_rules_are_refused(rule, cause):
    with pytest.raises(InputError, match=cause):
        ward((rule,))


def test_side_rows_name_known_nurses_and_enter_the_cost_step():
    def row(nurse):
        term = Term(nurses=frozenset([nurse]), day=0, shifts=WORK)
        return SideRow(label="row", weight=6, terms=(term,), minimum=1, day=0, subject="work")

    rule = Count(label="rule", weight=4, amounts=ONCE, maximum=1)
    assert ward((rule,), side_rows=(row("RN 01"),)).cost_step == 2
    with pytest.raises(InputError, match="unknown nurse"):
        ward(side_rows=(row("RN 02"),))
