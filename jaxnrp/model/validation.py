"""Checks of numbers, names and rules, with messages for the user."""

import datetime
from collections import Counter
from collections.abc import Collection, Hashable, Iterable
from itertools import pairwise
from numbers import Integral
from typing import Protocol

from jaxnrp.model import limits
from jaxnrp.model.errors import InputError, unknown
from jaxnrp.model.rules import (
    OFF,
    Count,
    Limits,
    MatchCount,
    OnWeekends,
    Pattern,
    PeriodLimits,
    Request,
    Rule,
    Run,
    SideRow,
    StateMachine,
    Stretch,
    StretchLimits,
    Total,
)


class Scope(Protocol):
    """The days and names that a rule may refer to. An `Instance` is one."""

    @property
    def days(self) -> int: ...
    @property
    def start(self) -> datetime.date | None: ...
    @property
    def shift_ids(self) -> tuple[str, ...]: ...
    @property
    def skills(self) -> tuple[str, ...]: ...
    def day_name(self, day: int) -> str: ...
    def weekends(self, weekdays: tuple[int, ...]) -> list[range]: ...


def check_range(what: str, value: object, low: int, high: int) -> int:
    """`value` as a plain int, be it one of NumPy's, if it is from `low` to `high`."""
    is_whole = type(value) is int or (isinstance(value, Integral) and not isinstance(value, bool))
    if is_whole and low <= (number := int(value)) <= high:  # type: ignore[call-overload]
        return number
    raise InputError(f"{what} must be a whole number from {low} to {high}, not {value!r}")


def check_product(nurses: int, days: int, shifts: int, skills: int) -> None:
    if (product := nurses * days * shifts * max(skills, 1)) > limits.MAX_ASSIGNMENTS:
        raise InputError(
            f"nurses × days × shifts × skills comes to {product:,}, "
            f"more than the limit of {limits.MAX_ASSIGNMENTS:,}"
        )


def check_unique(kind: str, names: Iterable[Hashable]) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise InputError(f"{kind} {name!r} is defined {count} times")


def check_known(where: str, kind: str, names: Iterable[str | None], known: Collection[str]) -> None:
    """Refuse a name that is not `known`. None, for a day off or no skill, always passes."""
    for name in names:
        if name is not OFF and name not in known:
            raise InputError(f"{where}: {unknown(kind, name, known)}")


def check_rule(scope: Scope, rule: Rule | Request, where: str) -> None:
    """Refuse a rule that is out of range or names what `scope` lacks. `where` opens the message."""
    if rule.weight is not None:
        check_range(f"{where}: the weight", rule.weight, 0, limits.MAX_WEIGHT)
    if isinstance(rule, Limits):
        check_range(f"{where}: the minimum", rule.minimum, 0, limits.MAX_COUNT)
        if rule.maximum is not None:
            check_range(f"{where}: the maximum", rule.maximum, rule.minimum, limits.MAX_COUNT)
    if isinstance(rule, OnWeekends):
        check_range(f"{where}: the length of a weekend", len(rule.weekend), 1, 4)
        if list(rule.weekend) != [(rule.weekend[0] + i) % 7 for i in range(len(rule.weekend))]:
            raise InputError(f"{where}: a weekend must be consecutive weekdays")
    if isinstance(rule, Run | Stretch | Request):
        check_known(where, "shift", rule.shifts, scope.shift_ids)
    if isinstance(rule, Total | Count):
        _check_amounts(scope, rule, where)
    if isinstance(rule, Pattern | MatchCount):
        _check_steps(scope, rule, where)
    if isinstance(rule, Count | MatchCount):
        for day in rule.days or ():
            check_range(f"{where}: a day", day, -limits.MAX_DAYS, scope.days - 1)
    if isinstance(rule, PeriodLimits) and rule.window is not None:
        check_range(f"{where}: the window", rule.window, 1, limits.MAX_DAYS)
    if isinstance(rule, PeriodLimits):
        _check_periods(scope, rule, where)
    if isinstance(rule, Count):
        _check_count(scope, rule, where)
    if isinstance(rule, StretchLimits):
        _check_stretch(scope, rule, where)
    if isinstance(rule, StateMachine):
        _check_state_machine(scope, rule, where)


def _check_amounts(scope: Scope, rule: Total | Count, where: str) -> None:
    check_unique(f"{where}: the amount of", (shift for shift, _ in rule.amounts))
    check_range(f"{where}: per", rule.per, 1, limits.MAX_AMOUNT)
    for shift, amount in rule.amounts:
        check_known(where, "shift", [str(shift)], scope.shift_ids)
        check_range(f"{where}: the amount of {shift!r}", amount, 0, limits.MAX_AMOUNT)


def _check_steps(scope: Scope, rule: Pattern | MatchCount, where: str) -> None:
    shortest = 2 if rule.any_later else 1
    check_range(f"{where}: the length", len(rule.steps), shortest, limits.MAX_PATTERN_DAYS)
    for step in rule.steps:
        check_known(where, "shift", step, scope.shift_ids)
    if isinstance(rule, Pattern) and rule.weekday is not None:
        check_range(f"{where}: the weekday", rule.weekday, 0, 6)


def _check_count(scope: Scope, rule: Count, where: str) -> None:
    check_unique(f"{where}: the amount of day", (day for day, _ in rule.off_amounts))
    for day, amount in rule.off_amounts:
        check_range(f"{where}: a day", day, 0, scope.days - 1)
        check_range(f"{where}: the amount of a day off", amount, 0, limits.MAX_AMOUNT)
    check_known(where, "period", [rule.each], ("week", "fortnight", "month"))
    if rule.each is not None and rule.window is not None:
        raise InputError(f"{where}: limits hold in each {rule.each} or in a window, not both")
    if rule.each == "month" and scope.start is None:
        raise InputError(f"{where}: limits for each month need a start date")


def _steps(scope: Scope, rule: PeriodLimits | StretchLimits) -> int:
    return len(scope.weekends(rule.weekend)) if isinstance(rule, OnWeekends) else scope.days


def _check_periods(scope: Scope, rule: PeriodLimits, where: str) -> None:
    most = 4 * limits.MAX_COUNT  # a carried total, with what shifts and leave add to it
    for steps, carried, minimum, maximum in rule.periods or ():
        if any(low >= high for low, high in pairwise((-1, *steps, _steps(scope, rule)))):
            raise InputError(
                f"{where}: the steps of a period must rise within the horizon, not {steps!r:.60}"
            )
        check_range(f"{where}: what a period carries", carried, 0, most)
        check_range(f"{where}: the minimum of a period", minimum, 0, most)
        if maximum is not None:
            check_range(f"{where}: the maximum of a period", maximum, minimum, most)


def _check_stretch(scope: Scope, rule: StretchLimits, where: str) -> None:
    steps = _steps(scope, rule)
    for step in rule.neutral:
        check_range(f"{where}: a neutral step", step, 0, steps - 1)
    if rule.lengths is None:
        return
    if not rule.lengths or rule.minimum or rule.maximum is not None:
        raise InputError(f"{where}: a run has either some lengths or a minimum and a maximum")
    for length in rule.lengths:
        check_range(f"{where}: a length", length, 1, limits.MAX_DAYS)


def _check_state_machine(scope: Scope, rule: StateMachine, where: str) -> None:
    read = Counter(shift for symbol in rule.symbols for shift in symbol)
    if read != Counter((OFF, *scope.shift_ids)) or not all(rule.symbols):
        raise InputError(f"{where}: each shift, and the day off, must be in exactly one symbol")
    if len(rule.moves) != scope.days:
        raise InputError(f"{where}: moves are needed for each of {scope.days} days")
    reached = {0}
    for day, states in enumerate(rule.moves):
        for state in reached:
            check_range(f"{where}: a state on day {day}", state, 0, len(states) - 1)
        if any(len(moves) != len(rule.symbols) for moves in states):
            raise InputError(f"{where}: each state needs one move for each symbol")
        for units in {units for moves in states for _, units in moves}:
            check_range(f"{where}: the units of a move", units, 0, limits.MAX_COUNT)
        reached = {state for moves in states for state, _ in moves}


def check_side_row(scope: Scope, row: SideRow, nurse_ids: Collection[str]) -> None:
    check_range(f"{row.label!r}: the day", row.day, 0, scope.days - 1)
    where = f"{row.label!r} of {row.subject} on {scope.day_name(row.day)}"
    if row.weight is not None:
        check_range(f"{where}: the weight", row.weight, 0, limits.MAX_WEIGHT)
    least = -limits.MAX_NURSES if row.minimum is None else row.minimum
    check_range(f"{where}: the minimum", least, -limits.MAX_NURSES, limits.MAX_NURSES)
    if row.maximum is not None:
        check_range(f"{where}: the maximum", row.maximum, least, limits.MAX_COUNT)
    check_range(f"{where}: the heads carried", row.carried, 0, limits.MAX_NURSES)
    for term in row.terms:
        check_range(f"{where}: a day", term.day, 0, scope.days - 1)
        check_known(where, "nurse", term.nurses, nurse_ids)
        check_known(where, "shift", map(str, term.shifts), scope.shift_ids)
        check_known(where, "skill", [term.skill], scope.skills)
        if term.coefficient not in (1, -1):
            raise InputError(f"{where}: a coefficient must be 1 or -1, not {term.coefficient!r}")
