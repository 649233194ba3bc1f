"""Rules that read days which are known beforehand: leave, a nurse's first and last day, and the
days just after the horizon.

The model has none of these, so such a rule becomes plain ones for the days that are left to choose.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import takewhile

from jaxnrp.model.fields import copy_as
from jaxnrp.model.instance import Instance, Nurse
from jaxnrp.model.periods import spans_of
from jaxnrp.model.rules import (
    OFF,
    MatchCount,
    Moves,
    Pattern,
    Rule,
    Run,
    Shifts,
    StateMachine,
    Stretch,
)
from jaxnrp.ward.rules.kinds import FollowingDay, PeriodMatches, has_leave_step
from jaxnrp.ward.shift_sets import LEAVE

Steps = tuple[Shifts, ...]


def pattern_rules(
    instance: Instance, nurse: Nurse, rule: Pattern | MatchCount, following: Sequence[FollowingDay]
) -> Iterator[Pattern | MatchCount]:
    """The pattern with her leave filled in, and its matches that end on the `following` days."""
    has_limits = isinstance(rule, MatchCount) and (rule.maximum != 0 or rule.squared)
    whole = instance.days - len(rule.steps) + 1  # matches from here on end after the horizon
    earliest = max(1 - len(rule.steps), -len(nurse.history.recent))
    hers = nurse.within(range(earliest, instance.days + len(following)))
    is_restated = has_leave_step(rule) or len(hers) < instance.days + len(following) - earliest
    if not is_restated:
        yield rule
        earliest = max(earliest, whole)
    stop = whole if has_limits else min(whole + len(following), instance.days)
    leave = nurse.history.leave | {leave.day for leave in nurse.leave}
    firsts: dict[tuple[Steps, bool], set[int]] = defaultdict(set)
    for first in range(earliest, stop):
        if (
            first in hers
            and first + len(rule.steps) - 1 in hers
            and _may_begin(instance, rule, first)
        ):
            inside = enumerate(rule.steps[: instance.days - first], first)
            steps = tuple(_on_day(step, is_leave=day in leave) for day, step in inside)
            later = zip(following, rule.steps[len(steps) :], strict=False)
            fits = [day.shifts <= _on_day(step, is_leave=day.is_leave) for day, step in later]
            if (left := _left_to_match(instance, steps, fits, rule.any_later)) is not None:
                firsts[left].add(first)
    if isinstance(rule, MatchCount) and has_limits and is_restated:
        # Here a step of leave is leave alone.
        steps = tuple(_on_day(step, is_leave=True) for step in rule.steps)
        yield replace(rule, steps=steps, days=frozenset().union(*firsts.values()))
        return
    for (steps, any_later), days in firsts.items():
        yield MatchCount(
            label=rule.label,
            weight=rule.weight,
            steps=steps,
            any_later=any_later,
            days=frozenset(days),
            maximum=0,
        )


def period_matches(instance: Instance, nurse: Nurse, rule: PeriodMatches) -> Iterator[Rule]:
    """A count for each period. Matches within the history are taken off its limits."""
    recent, length = nurse.history.recent, len(rule.steps)
    known = nurse.within(range(-len(recent), instance.days))

    def is_past_match(first: int) -> bool:
        head, *later = (
            instance.is_in(recent[day], _on_day(step, is_leave=day in nurse.history.leave))
            for day, step in enumerate(rule.steps, first)
        )
        return head and (any(later) if rule.any_later else all(later))

    for span in spans_of(instance, nurse, rule.each, rule.window):
        days = range(max(span.start, known.start), min(span.stop, known.stop) - length + 1)
        firsts = [first for first in days if _may_begin(instance, rule, first)]
        past = sum(first + length <= 0 and is_past_match(first) for first in firsts)
        is_known = span[0] in known and span[-1] in known
        own = replace(
            copy_as(MatchCount, rule),
            days=frozenset(first for first in firsts if first + length > 0),
            minimum=max(rule.minimum - past, 0) * is_known,
            maximum=None if rule.maximum is None else max(rule.maximum - past, 0),
        )
        if own.minimum or (own.days and own.maximum is not None):
            yield from pattern_rules(instance, nurse, own, ())


def _may_begin(instance: Instance, rule: Pattern | MatchCount, day: int) -> bool:
    if isinstance(rule, Pattern):
        return rule.weekday in (None, instance.weekday(day))
    return rule.days is None or day in rule.days


def _on_day(step: Shifts, *, is_leave: bool) -> Shifts:
    return (step | {OFF} if is_leave and LEAVE in step else step) - {LEAVE}


def _left_to_match(
    instance: Instance, steps: Steps, fits: list[bool], any_later: bool
) -> tuple[Steps, bool] | None:
    """The steps inside the horizon and their `any_later`, given which of the later ones fit."""
    if not any_later:
        return (steps, False) if all(steps) and all(fits) else None
    if steps[0] and any(fits):
        return (steps[0], *[frozenset((OFF, *instance.shift_ids))] * (len(steps) - 1)), False
    return (steps, True) if steps[0] and any(steps[1:]) else None


def run_overflow(
    instance: Instance, nurse: Nurse, rule: Run | Stretch, following: Sequence[FollowingDay]
) -> Iterator[StateMachine]:
    """What the `following` days add to a run that reaches the last day, if they can add anything.

    The state is the run's length so far. As in the history, excess among those days alone is free.
    """
    stretch = Stretch(**vars(rule))
    longest = max(stretch.lengths) if stretch.lengths else rule.maximum
    known = [*takewhile(lambda day: day.shifts <= rule.shifts and not day.is_neutral, following)]
    if not (longest and known):
        return
    more = min(len(known), longest)

    def units(length: int) -> int:
        if not length or length + more <= longest:
            return 0
        if stretch.lengths:  # one unit, unless the rule itself has charged it
            return int(length <= longest and (rule.open_end or length in stretch.lengths))
        charged = min(max(length - longest, 0), instance.days)
        added = min(length + more - longest, more)
        return (charged + added) ** 2 - charged**2 if stretch.squared else added

    top = longest + (instance.days if stretch.squared else 1)
    past = takewhile(lambda s: instance.is_in(s, rule.shifts), reversed(nurse.history.recent))
    others = frozenset((OFF, *instance.shift_ids)) - rule.shifts
    lengths = [len([*past])]  # that of each state, before the day
    moves: list[Moves] = []
    for day in range(instance.days):
        after = [0 if day in stretch.neutral else min(length + 1, top) for length in lengths]
        lengths = sorted({0, *after})
        is_last = day == instance.days - 1
        state_of = {length: state for state, length in enumerate(lengths)}
        going_on = ((state_of[length], units(length) * is_last) for length in after)
        moves.append(tuple((move, (0, 0)) if others else (move,) for move in going_on))
    symbols = (rule.shifts, others) if others else (rule.shifts,)
    yield StateMachine(label=rule.label, weight=rule.weight, symbols=symbols, moves=tuple(moves))
