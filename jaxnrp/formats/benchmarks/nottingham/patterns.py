"""Elements about sequences of shifts: patterns, successions and rest."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

from jaxnrp.formats.benchmarks.nottingham.clauses import Clause, Rules
from jaxnrp.formats.benchmarks.nottingham.history import OTHER_DUTY
from jaxnrp.formats.benchmarks.nottingham.period import OUTSIDE, REPLACED
from jaxnrp.formats.reading.nodes import Node
from jaxnrp.model.limits import MAX_PATTERN_DAYS, MAX_WEIGHT
from jaxnrp.model.rules import DAY_MINUTES, OFF, MatchCount, Pattern, Shifts

Steps = tuple[Shifts, ...]
_STEP_NAMES = ("Shift", "NotShift", "ShiftGroup")


def _step_nodes(pattern: Node) -> list[Node]:
    steps = [child for child in pattern.children if child.name in _STEP_NAMES]
    if not 1 <= len(steps) <= MAX_PATTERN_DAYS:
        raise pattern.error(f"a Pattern needs 1 to {MAX_PATTERN_DAYS} steps")
    for step in steps:
        step.was_read = True
    return steps


def _admits(clause: Clause, step: Node, *, on_duty: bool, is_anchored: bool) -> Shifts:
    """What fits a step on a day with or without other duty."""
    period = clause.period
    match step.text:
        case "":
            return frozenset() if on_duty else frozenset({OFF})
        case "*":
            return period.anything
        case "+":
            return period.anything if on_duty else frozenset()
        case "$":
            return period.anything if on_duty and not is_anchored else period.work
    if step.name == "ShiftGroup":
        return period.group(step)
    return period.shift(step) if step.name == "Shift" else period.anything - period.shift(step)


def _steps_from(clause: Clause, steps: list[Node], first: int, *, is_anchored: bool) -> Steps:
    """The steps from day 0 on of a match that begins on `first`; none if there can be no match."""
    past = clause.employee.history.assignments
    if first < -len(past):
        return ()
    found = []
    for day, step in enumerate(steps, first):
        on_duty = day in clause.employee.other_duty if day >= 0 else past[day] == OTHER_DUTY
        admitted = _admits(clause, step, on_duty=on_duty, is_anchored=is_anchored)
        if day >= 0:
            found.append(admitted)
        elif is_anchored and step.text in ("+", "$"):
            # In the history of an anchored pattern, these two mean the same.
            if past[day] is OFF:
                return ()
        elif (OFF if on_duty else past[day]) not in admitted:
            return ()
    return tuple(found) if all(found) else ()


def bad_patterns(clause: Clause) -> Rules:
    """Of two identical patterns without an anchor, only the last counts."""
    latest: dict[object, Node] = {}
    for pattern in clause.entries:
        pattern.get("weight")
        steps = tuple((step.text and step.name, step.text) for step in _step_nodes(pattern))
        key = pattern if pattern.get("StartDay") or pattern.get("StartDate") else steps
        if key in latest:
            latest[key].passed_over = REPLACED
        latest[key] = pattern
    for pattern in latest.values():
        if weight := pattern["weight"].integer(high=MAX_WEIGHT):
            yield from _bad_pattern(replace(clause, weight=weight), pattern)


def _bad_pattern(clause: Clause, pattern: Node) -> Rules:
    """One `Pattern` if its steps are the same on every day, and dated ones for what differs."""
    period = clause.period
    steps = _step_nodes(pattern)
    start_day = pattern.get("StartDay")
    start_date = pattern.get("StartDate")
    weekday = start_day.weekday() if start_day else None
    firsts = [
        first
        for first in range(1 - len(steps), period.days - len(steps) + 1)
        if weekday in (None, period.weekday(first))
        and (start_date is None or period.day(start_date) == first)
    ]
    if start_date and not firsts:
        pattern.passed_over = OUTSIDE
    days_by_steps: dict[Steps, list[int]] = defaultdict(list)
    for first in firsts:
        if fitting := _steps_from(clause, steps, first, is_anchored=bool(start_day or start_date)):
            days_by_steps[fitting].append(max(first, 0))
    usual_days = [first for first in firsts if first >= 0]
    for fitting, days in days_by_steps.items():
        if len(fitting) == len(steps) and days == usual_days and start_date is None:
            yield Pattern(label=clause.name, weight=clause.weight, steps=fitting, weekday=weekday)
        else:
            yield MatchCount(
                label=clause.name,
                weight=clause.weight,
                steps=fitting,
                days=frozenset(days),
                maximum=0,
            )


def good_patterns(clause: Clause) -> Rules:
    for group in clause.entries:
        weight = group["weight"].integer(high=MAX_WEIGHT)
        wanted = list(_dated_patterns(clause, group))
        if weight:
            yield from _any_of(replace(clause, weight=weight), wanted)


def _dated_patterns(clause: Clause, group: Node) -> Iterator[dict[int, Shifts]]:
    """For each pattern that can match, what it needs on each of its days."""
    for pattern in group.every("Pattern"):
        pattern.skip("weight")
        first = clause.period.day(pattern["StartDate"])
        steps = _step_nodes(pattern)[: max(clause.period.days - first, 0)]
        if first + len(steps) <= 0 or not steps:
            raise pattern.error("a good Pattern outside the horizon is not supported")
        if fitting := _steps_from(clause, steps, first, is_anchored=False):
            yield dict(enumerate(fitting, max(first, 0)))


def _any_of(clause: Clause, patterns: list[dict[int, Shifts]]) -> Rules:
    """One unit unless one of `patterns` matches. The state is those that still can, or None."""

    def step(day: int, alive: tuple[int, ...] | None, shift: str | None) -> tuple[object, int]:
        if alive is None:
            return None, 0
        alive = tuple(i for i in alive if day not in patterns[i] or shift in patterns[i][day])
        return None if any(day == max(patterns[i]) for i in alive) else alive, 0

    sets = {shifts for pattern in patterns for shifts in pattern.values()}
    return clause.machine(sets, tuple(range(len(patterns))), step, lambda alive: alive is not None)


def _pairs(clause: Clause, units: dict[tuple[str | None, str | None], int]) -> Rules:
    """`units` for each pair of shifts on consecutive days, the last of the history included."""
    history = clause.employee.history
    seconds: dict[tuple[str | None, int], set[str | None]] = defaultdict(set)
    for (first, second), count in units.items():
        seconds[first, count].add(second)
    most = MAX_WEIGHT // clause.weight
    for (first, count), shifts in seconds.items():
        # Minutes of rest times a heavy weight may be more than one rule can weigh.
        for part in (min(most, count - done) for done in range(0, count, most)):
            steps = (frozenset({first}), frozenset(shifts))
            yield Pattern(label=clause.name, weight=clause.weight * part, steps=steps)
            if history.is_given and history.last_worked == first:
                yield from clause.request(0, steps[1], part)


def successions(clause: Clause) -> Rules:
    """One unit for each pair that is not listed. An empty id is a day off."""
    shifts = clause.period.shifts
    listed = set()
    for entry in clause.entries:
        ids = entry["ShiftTypeID1"], entry["ShiftTypeID2"]
        listed.add(tuple(name.among("shift", shifts) if name.text else OFF for name in ids))
    days = (OFF, *shifts)
    return _pairs(clause, {(a, b): 1 for a in days for b in days if (a, b) not in listed})


def rest(clause: Clause) -> Rules:
    """One unit for each minute lacking after the first shift, and each before the second."""
    units: dict[tuple[str | None, str | None], int] = {}
    for first in clause.period.shifts.values():
        for second in clause.period.shifts.values():
            gap = DAY_MINUTES + second.start - first.end
            lacking = max(first.rest_after - gap, 0) + max(second.rest_before - gap, 0)
            units[first.id, second.id] = lacking
    return _pairs(clause, units)
