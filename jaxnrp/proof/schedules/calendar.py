"""The checker's own reading of weekends, periods and history.

Days of the history are negative: `recent[-1]` is day −1.
"""

import datetime
from collections import defaultdict
from typing import NamedTuple

from jaxnrp.model import rules
from jaxnrp.model.instance import Instance, Nurse


class Period(NamedTuple):
    """Limits on `carried` plus what a schedule adds on `days`."""

    days: list[int]
    carried: int
    minimum: int
    maximum: int | None


def weekday(instance: Instance, day: int) -> int:
    return (instance.first_weekday + day) % 7


def is_surely_in(instance: Instance, shift: str | None, shifts: rules.Shifts) -> bool:
    """Work on an unrecorded shift is only in a set that holds every shift."""
    if shift == rules.SOME_SHIFT:
        return all(known.id in shifts for known in instance.shifts)
    return shift in shifts


def weekends(instance: Instance, weekdays: tuple[int, ...], since: int = 0) -> list[list[int]]:
    """The days of each weekend, as far as they lie between day `since` and the horizon's end."""
    found = defaultdict(list)
    for day in range(since, instance.days):
        if weekday(instance, day) in weekdays:
            found[day - weekdays.index(weekday(instance, day))].append(day)
    return list(found.values())


def past_weekends(
    instance: Instance, nurse: Nurse, weekdays: tuple[int, ...]
) -> tuple[list[bool], bool]:
    """Whether each known weekend before day 0 was worked, and whether one across day 0 already is.

    A weekend that is cut by the start of the history is known only if its known part was worked.
    """
    recent = nurse.history.recent
    past: list[bool] = []
    for days in weekends(instance, weekdays, since=-len(recent)):
        is_worked = any(recent[day] is not rules.OFF for day in days if day < 0)
        if days[-1] >= 0:
            return past, is_worked
        if is_worked or len(days) == len(weekdays):
            past.append(is_worked)
    return past, False


def shift_periods(
    instance: Instance, nurse: Nurse, rule: rules.Total | rules.Count
) -> list[Period]:
    """The periods of a rule that adds up an amount for each shift."""
    if isinstance(rule, rules.Count) and rule.periods is not None:
        return [Period(list(p.steps), p.carried, p.minimum, p.maximum) for p in rule.periods]
    amounts = dict(rule.amounts)
    counts_hours = amounts == {shift.id: shift.minutes for shift in instance.shifts}
    credits = {leave.day: leave.minutes for leave in nurse.leave if counts_hours}
    if isinstance(rule, rules.Count) and (rule.each or rule.window or rule.days is not None):
        return [
            _period(instance, nurse, rule, span, credits) for span in _spans(instance, nurse, rule)
        ]
    carried = sum(credits.values()) + nurse.history.minutes * counts_hours
    if amounts == {shift.id: 1 for shift in instance.shifts}:
        carried += nurse.history.assignments
    return [Period(list(range(instance.days)), carried, rule.minimum, rule.maximum)]


def weekend_periods(
    instance: Instance, nurse: Nurse, rule: rules.WeekendTotal | rules.WeekendCount
) -> list[Period]:
    """The periods of a rule that counts worked weekends."""
    coming = weekends(instance, rule.weekend)
    if isinstance(rule, rules.WeekendCount) and rule.periods is not None:
        return [
            Period(
                [day for step in p.steps for day in coming[step]], p.carried, p.minimum, p.maximum
            )
            for p in rule.periods
        ]
    if isinstance(rule, rules.WeekendTotal) or rule.window is None:
        days = [day for weekend in coming for day in weekend]
        return [Period(days, nurse.history.weekends, rule.minimum, rule.maximum)]
    past, is_begun = past_weekends(instance, nurse, rule.weekend)
    # Each known weekend: the days that can still make it a worked one, and whether it already is.
    known: list[tuple[list[int], bool]] = [([], is_worked) for is_worked in past]
    known += [(days, False) for days in coming]
    if is_begun:
        known[len(past)] = ([], True)
    periods = []
    for span in _windows(rule.window, len(past), len(coming)):
        inside = known[max(span.start + len(past), 0) : span.stop + len(past)]
        periods.append(
            Period(
                days=[day for days, _ in inside for day in days],
                carried=sum(is_worked for _, is_worked in inside),
                minimum=rule.minimum if len(inside) == rule.window else 0,
                maximum=rule.maximum,
            )
        )
    return periods


def _spans(instance: Instance, nurse: Nurse, rule: rules.Count) -> list[range]:
    """The days of each period, whether they are known or not."""
    if rule.window is not None:
        return _windows(rule.window, len(nurse.history.recent), instance.days)
    if rule.each is None:
        return [range(instance.days)]
    if rule.each == "month":
        assert instance.start is not None
        dates = {
            day: instance.start + datetime.timedelta(day) for day in range(-30, instance.days + 31)
        }
        firsts = [day for day, date in dates.items() if date.day == 1]
        months = map(range, firsts, firsts[1:])
        return [month for month in months if month.stop > 0 and month.start < instance.days]
    length = {"week": 7, "fortnight": 14}[rule.each]
    first = -((instance.first_weekday - instance.week_start) % 7)
    return [range(day, day + length) for day in range(first, instance.days, length)]


def _windows(length: int, past: int, steps: int) -> list[range]:
    """The known windows that end in the horizon. If too few steps are known, the last one."""
    stops = (stop for stop in range(1, steps + 1) if stop - length >= -past or stop == steps)
    return [range(stop - length, stop) for stop in stops]


def _period(
    instance: Instance, nurse: Nurse, rule: rules.Count, span: range, credits: dict[int, int]
) -> Period:
    """A period owes its minimum only if all its days are known, and as far as any reading of the
    unrecorded shifts would miss it."""
    recent = nurse.history.recent
    amount_of: dict[str | None, int] = dict(rule.amounts)
    possible = {amount_of.get(shift.id, 0) for shift in instance.shifts}
    amount_of[rules.SOME_SHIFT] = min(possible)
    counted = [day for day in span if rule.days is None or day in rule.days]
    days = [day for day in counted if 0 <= day < instance.days]
    past = [recent[day] for day in counted if -len(recent) <= day < 0]
    carried = sum(amount_of.get(shift, 0) for shift in past)
    carried += sum(credits.get(day, 0) for day in days)
    is_known = -len(recent) <= span.start and span.stop <= instance.days
    may_add = past.count(rules.SOME_SHIFT) * (max(possible) - min(possible))
    return Period(days, carried, max(rule.minimum - may_add, 0) if is_known else 0, rule.maximum)
