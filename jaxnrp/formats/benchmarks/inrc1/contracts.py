"""INRC-I contracts as general rules, under the labels of the competition's evaluator."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

from jaxnrp.formats.reading.nodes import Node, by_id
from jaxnrp.model.instance import Contract
from jaxnrp.model.limits import MAX_PATTERN_DAYS, MAX_WEIGHT
from jaxnrp.model.rules import (
    OFF,
    CompleteWeekend,
    OnWeekends,
    Pattern,
    Rule,
    Run,
    SameShiftWeekend,
    Shifts,
    Total,
    WeekendRun,
)

_WEEKENDS = {
    "SaturdaySunday": (5, 6),
    "FridaySaturdaySunday": (4, 5, 6),
    "SaturdaySundayMonday": (5, 6, 0),
    "FridaySaturdaySundayMonday": (4, 5, 6, 0),
}
NEVER_PRICED = "is never priced, as the competition's evaluator ignores it"
_UNPRICED = ("NoNightShiftBeforeFreeWeekend", "MaxWorkingWeekendsInFourWeeks")
_NIGHT = "N"
_FREE: Shifts = frozenset({OFF})


@dataclass(frozen=True, kw_only=True)
class Period:
    """The scheduling period: its days, shifts and patterns, which contracts refer to."""

    first_weekday: int
    days: int
    shifts: tuple[str, ...]
    patterns: dict[str, Node]

    def cuts(self, weekday: int, length: int) -> bool:
        """Whether a border falls inside some `length` days that begin on `weekday`."""
        crossing = [*range(1 - length, 0), *range(self.days - length + 1, self.days)]
        return any((self.first_weekday + day) % 7 == weekday for day in crossing)


def switched_weight(contract: Node, name: str) -> int:
    """The weight of a rule that is either on or off; 0 if it is off."""
    rule = contract.get(name)
    return 0 if rule is None else _weight(rule, on=rule.flag())


def _weight(rule: Node, *, on: bool) -> int:
    weight = rule["weight"] if on else rule.get("weight")
    return 0 if weight is None else weight.integer(high=MAX_WEIGHT) * on


def read_contract(contract: Node, period: Period) -> Contract:
    for element in _UNPRICED:
        rule = contract.get(element)
        if rule is not None and _weight(rule, on=(rule.get("on") or rule).flag()):
            rule.passed_over = f"{element} {NEVER_PRICED}"
    contract.skip("Description", *_UNPRICED)
    if (single := contract.get("SingleAssignmentPerDay")) is not None:
        single.skip("weight")
        if not single.flag():
            raise single.error("more than one shift a day is not supported")
    definition = contract["WeekendDefinition"]
    weekend = _WEEKENDS[definition.keyword("weekend", _WEEKENDS)]
    found = [*_limits(contract, period, weekend), *_switches(contract, period, weekend)]
    listed = by_id("pattern", contract.entries("UnwantedPatterns", optional=True), key="")
    for name in listed.values():
        found += _pattern(period.patterns[name.among("pattern", period.patterns)], period)
    rules = tuple(rule for rule in found if rule.weight)
    if any(isinstance(r, OnWeekends) for r in rules) and period.cuts(weekend[0], len(weekend)):
        raise definition.error("a weekend cut by the period's start or end is not supported")
    return Contract(id=contract["ID"].id(), rules=rules)


def _limits(contract: Node, period: Period, weekend: tuple[int, ...]) -> Iterator[Rule]:
    kinds: dict[str, tuple[str, Callable[..., Rule]]] = {
        "NumAssignments": (
            "number of assignments",
            partial(Total, amounts=tuple((shift, 1) for shift in period.shifts)),
        ),
        "ConsecutiveWorkingDays": (
            "number of consecutive working days",
            partial(Run, shifts=frozenset(period.shifts)),
        ),
        "ConsecutiveFreeDays": ("number of consecutive free days", partial(Run, shifts=_FREE)),
        "ConsecutiveWorkingWeekends": (
            "consecutive working weekends",
            partial(WeekendRun, weekend=weekend),
        ),
    }
    for name, (label, make) in kinds.items():
        for side in ("Maximum", "Minimum"):
            if (limit := contract.get(side[:3] + name)) is not None:
                weight = _weight(limit, on=limit["on"].flag())
                yield make(
                    label=f"{side} {label}", weight=weight, **{side.lower(): limit.integer()}
                )


def _switches(contract: Node, period: Period, weekend: tuple[int, ...]) -> Iterator[Rule]:
    yield CompleteWeekend(
        label="Incomplete working weekends",
        weight=switched_weight(contract, "CompleteWeekends"),
        weekend=weekend,
    )
    yield SameShiftWeekend(
        label="Identical shifttypes during weekend",
        weight=switched_weight(contract, "IdenticalShiftTypesDuringWeekend"),
        weekend=weekend,
    )
    after_night = switched_weight(contract, "TwoFreeDaysAfterNightShifts")
    others = frozenset(period.shifts) - {_NIGHT}
    if _NIGHT in period.shifts and others:
        yield Pattern(
            label="Two free days after a night shift",
            weight=after_night,
            steps=(frozenset({_NIGHT}), others, others),
            any_later=True,
        )
    elif after_night and others == set(period.shifts):
        contract[
            "TwoFreeDaysAfterNightShifts"
        ].passed_over = f"only a shift {_NIGHT} is a night, and there is none"


def _pattern(pattern: Node, period: Period) -> Iterator[Pattern]:
    """The rule, if the evaluator prices a pattern that begins with these two entries."""
    entries = pattern.entries("PatternEntries")
    if not 2 <= len(entries) <= MAX_PATTERN_DAYS:
        raise pattern.error(f"a pattern must have 2 to {MAX_PATTERN_DAYS} entries")
    names = [_entry(entry, position, period) for position, entry in enumerate(entries)]
    weekdays = [None if entry["Day"].says("Any") else entry["Day"].weekday() for entry in entries]
    work = frozenset(period.shifts)
    later = len(names) - 1
    weekday = weekdays[0]
    weight = pattern["weight"].integer(high=MAX_WEIGHT)
    if names[0] in work and names[1] in work:
        if weekday is not None or not work.issuperset(names):
            raise pattern.error("a shift sequence with a weekday, Any or None is not supported")
        steps: list[Shifts] = [frozenset({name}) for name in names]
    elif names[:2] == ["None", "Any"]:
        steps = [_FREE, *[work] * later]
    elif names[0] != "None" and names[1] == "None":
        steps = [work if names[0] == "Any" else frozenset(names[:1]), *[_FREE] * later]
    else:
        pattern.passed_over = (
            f"a pattern that begins with {names[0]}, {names[1]} {NEVER_PRICED}" * bool(weight)
        )
        return
    is_as_stated = work.issuperset(names) or set(names[1:]) == {names[1]}
    days = [None if weekday is None else (weekday + step) % 7 for step in range(len(names))]
    if weight and not (
        is_as_stated and all(w in (None, d) for w, d in zip(weekdays, days, strict=True))
    ):
        pattern.passed_over = (
            "of a pattern, only the first two shifts and the first weekday are heeded"
        )
    if weight and weekday is not None and period.cuts(weekday, len(steps)):
        raise pattern.error("a weekday pattern cut by the period's start or end is not supported")
    yield Pattern(
        label="Unwanted pattern",
        weight=weight,
        steps=tuple(steps),
        weekday=weekday,
        any_later=names[0] == "None",
    )


def _entry(entry: Node, position: int, period: Period) -> str:
    """The shift of one entry of a pattern, or "Any" or "None"."""
    index = entry.get("index")
    shift = entry["ShiftType"]
    if index is not None and index.integer() != position:
        raise index.error(f"entry {position} of a pattern has the index {index.text}")
    if shift.text not in period.shifts and (shift.says("Any") or shift.says("None")):
        return shift.text.capitalize()
    return shift.among("shift", period.shifts)
