"""The calendar of a counting rule: its periods, and what history and leave bring to each."""

import datetime
from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

from jaxnrp.model import limits
from jaxnrp.model.errors import InputError
from jaxnrp.model.instance import Instance, Nurse
from jaxnrp.model.rules import (
    OFF,
    SOME_SHIFT,
    Count,
    Limits,
    Period,
    Total,
    WeekendCount,
    WeekendTotal,
)


class PastWeekends(NamedTuple):
    """What a nurse's recent days tell of her weekends."""

    worked: tuple[bool, ...]  # each known weekend that ended before day 0, oldest first
    first_is_worked: bool  # the horizon's first weekend began before day 0, and with work


def periods_of(
    instance: Instance, nurse: Nurse, rule: Total | WeekendTotal | Count | WeekendCount
) -> list[Period]:
    """The periods in each of which `rule` holds for `nurse`."""
    if isinstance(rule, Total):
        return [_whole(rule, instance.days, instance.carried(nurse, rule))]
    if isinstance(rule, WeekendTotal):
        return [_whole(rule, len(instance.weekends(rule.weekend)), nurse.history.weekends)]
    if rule.periods is not None:
        return list(rule.periods)
    if isinstance(rule, WeekendCount):
        return _weekend_periods(instance, nurse, rule)
    spans = spans_of(instance, nurse, rule.each, rule.window)
    return [period_of(instance, nurse, rule, span) for span in spans]


def spans_of(instance: Instance, nurse: Nurse, each: str | None, window: int | None) -> list[range]:
    """The days, known or not, of `each` period or of every `window`, or else of the horizon."""
    if each is not None:
        return list(_calendar(instance, each))
    if window is not None:
        return _windows(window, len(nurse.history.recent), instance.days)
    return [range(instance.days)]


def check_period_count(instance: Instance) -> None:
    """Refuse more rolling windows than the solver can list in a few seconds."""
    windows = sum(
        instance.days
        for nurse in instance.nurses
        for rule in nurse.contract.rules
        if isinstance(rule, Count) and rule.window is not None and rule.weight != 0
    )
    if windows > limits.MAX_WINDOWS:
        raise InputError(
            f"the rolling limits of all nurses have {windows:,} windows, "
            f"more than the solver's limit of {limits.MAX_WINDOWS:,}"
        )


def past_weekends(instance: Instance, nurse: Nurse, weekdays: tuple[int, ...]) -> PastWeekends:
    """A weekend that began before the history is known only if a known day of it was worked."""
    recent = nurse.history.recent
    worked = []
    first_is_worked = False
    for first in range(1 - len(recent) - len(weekdays), 0):
        if instance.weekday(first) != weekdays[0]:
            continue
        known = range(max(first, -len(recent)), min(first + len(weekdays), 0))
        has_work = any(recent[day] is not OFF for day in known)
        if first + len(weekdays) > 0:
            first_is_worked = has_work
        elif has_work or len(known) == len(weekdays):
            worked.append(has_work)
    return PastWeekends(worked=tuple(worked), first_is_worked=first_is_worked)


def _whole(rule: Limits, steps: int, carried: int) -> Period:
    """The horizon as one period."""
    return Period(
        steps=tuple(range(steps)), carried=carried, minimum=rule.minimum, maximum=rule.maximum
    )


def _calendar(instance: Instance, each: str) -> Iterator[range]:
    """The whole weeks, fortnights or months that meet the horizon."""

    def number(day: int) -> int:
        if each == "month":
            assert instance.start is not None
            return (instance.start + datetime.timedelta(days=day)).month
        since_week_start = day + (instance.first_weekday - instance.week_start) % 7
        return since_week_start // (7 if each == "week" else 14)

    for _, group in groupby(range(-31, instance.days + 31), number):
        days = list(group)
        if days[-1] >= 0 and days[0] < instance.days:
            yield range(days[0], days[-1] + 1)


def _windows(length: int, past: int, steps: int) -> list[range]:
    """Every known window that ends inside the horizon, or else the one that ends with it."""
    firsts = range(max(-past, 1 - length), steps - length + 1) or [steps - length]
    return [range(first, first + length) for first in firsts] if steps else []


def period_of(instance: Instance, nurse: Nurse, rule: Count, span: range) -> Period:
    """The period of `rule` over the days of `span`."""
    if rule.each is None and rule.window is None and rule.days is None:
        return _whole(rule, instance.days, instance.carried(nurse, rule))
    recent = nurse.history.recent
    counted = [day for day in span if rule.days is None or day in rule.days]
    steps = tuple(day for day in counted if 0 <= day < instance.days)
    is_known = span.start >= -len(recent) and span.stop <= instance.days
    amounts = dict.fromkeys(instance.shift_ids, 0) | dict(rule.amounts)
    carried = doubt = 0
    for shift in (recent[day] for day in counted if -len(recent) <= day < 0):
        if shift == SOME_SHIFT:
            carried += min(amounts.values())
            doubt += max(amounts.values()) - min(amounts.values())
        elif shift is not OFF:
            carried += amounts[shift]
    if instance.counts_all_hours(rule):
        carried += sum(leave.minutes for leave in nurse.leave if leave.day in steps)
    # Work of unknown kind counts least towards the maximum, and most towards the minimum.
    minimum = rule.minimum - doubt if is_known else 0
    if doubt and minimum <= carried:
        minimum = 0
    return Period(steps=steps, carried=carried, minimum=minimum, maximum=rule.maximum)


def _weekend_periods(instance: Instance, nurse: Nurse, rule: WeekendCount) -> list[Period]:
    weekends = len(instance.weekends(rule.weekend))
    if rule.window is None:
        return [_whole(rule, weekends, nurse.history.weekends)]
    past = past_weekends(instance, nurse, rule.weekend)
    # A first weekend that is already worked is carried, so that it is not counted twice.
    settled = dict(enumerate(past.worked, -len(past.worked)))
    if past.first_is_worked:
        settled[0] = True
    return [
        Period(
            steps=tuple(step for step in span if step >= 0 and step not in settled),
            carried=sum(settled.get(step, False) for step in span),
            minimum=rule.minimum if span.start >= -len(past.worked) else 0,
            maximum=rule.maximum,
        )
        for span in _windows(rule.window, len(past.worked), weekends)
    ]
