"""Elements that count shifts, days or hours."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

from jaxnrp.formats.benchmarks.nottingham.clauses import Clause, Rules
from jaxnrp.formats.benchmarks.nottingham.period import OUTSIDE, minutes, whole_minutes
from jaxnrp.formats.reading.nodes import Node
from jaxnrp.model.limits import MAX_AMOUNT, MAX_DAYS
from jaxnrp.model.rules import OFF, SATURDAY_SUNDAY, Count, Shifts, Total

HOUR = 60
# The weeks of the `StartMon` elements, which were written for one month of 31 days.
_MONDAY_WEEKS = [range(*ends) for ends in pairwise((0, 5, 12, 19, 26, 31))]


def _limit(
    clause: Clause,
    amounts: Mapping[str, int],
    days: Iterable[int],
    limit: int,
    *,
    is_maximum: bool,
    per: int = 1,
    units: int = 1,
    squared: bool = False,
    off_amounts: tuple[tuple[int, int], ...] = (),
) -> Rules:
    """The plainest rule that charges `units` for each started `per` beyond `limit`, if any can."""
    period = clause.period
    counted = sorted({day for day in days if 0 <= day < period.days})
    most = len(counted) * max([0, *amounts.values(), *dict(off_amounts).values()])
    if limit >= most if is_maximum else limit <= 0:
        return
    if limit < 0:
        certain = -(limit // per)
        yield from clause.request(0, period.anything, certain * units)
        limit += certain * per
    is_whole = len(counted) == period.days
    if limit == 0 and set(amounts.values()) == {per} and not squared and not off_amounts:
        for day in [None] if is_whole else counted:
            yield from clause.request(day, frozenset(amounts), units)
        return
    total = Total(
        label=clause.name,
        weight=clause.weight * units,
        amounts=tuple(amounts.items()),
        per=per,
        minimum=0 if is_maximum else limit,
        maximum=limit if is_maximum else None,
    )
    if is_whole and not squared and not off_amounts:
        yield total
    else:
        only = None if is_whole else frozenset(counted)
        yield Count(**vars(total), days=only, squared=squared, off_amounts=off_amounts)


def _ones(clause: Clause, shifts: Shifts) -> dict[str, int]:
    return {shift: 1 for shift in clause.period.shifts if shift in shifts}


def _shifts(
    clause: Clause, shifts: Shifts, days: Iterable[int], limit: int, *, squared: bool = False
) -> Rules:
    ones = _ones(clause, shifts)
    return _limit(clause, ones, days, limit, is_maximum=clause.is_maximum, squared=squared)


def _busy_days(clause: Clause, days: range, limit: int, *, is_maximum: bool) -> Rules:
    open_days = [day for day in days if day not in clause.employee.other_duty]
    limit -= len(days) - len(open_days)
    return _limit(
        clause, _ones(clause, clause.period.work), open_days, limit, is_maximum=is_maximum
    )


def _weeks(clause: Clause, length: int = 7) -> list[range]:
    """Spans that begin every seventh day from day 0, whatever its weekday."""
    days = clause.period.days
    return [range(first, min(first + length, days)) for first in range(0, days, 7)]


def _dates(clause: Clause, entry: Node) -> range:
    first = clause.period.day(entry["StartDate"])
    return range(first, clause.period.day(entry["EndDate"]) + 1)


def assignments(clause: Clause) -> Rules:
    return _shifts(clause, clause.period.work, range(clause.period.days), clause.value)


def days_off(clause: Clause) -> Rules:
    days = range(clause.period.days)
    return _busy_days(clause, days, len(days) - clause.value, is_maximum=not clause.is_maximum)


def days_off_between_dates(clause: Clause) -> Rules:
    """A request that reaches outside the horizon is not charged."""
    days = _dates(clause, clause.node)
    least = clause.node["MinimumDaysOff"].integer(high=MAX_DAYS)
    most = clause.node["MaximumDaysOff"].integer(least, MAX_DAYS)
    if days.start >= 0 and days.stop <= clause.period.days:
        ones = _ones(clause, clause.period.work)
        yield from _limit(clause, ones, days, len(days) - least, is_maximum=True)
        yield from _limit(clause, ones, days, len(days) - most, is_maximum=False)
    else:
        clause.node.passed_over = OUTSIDE


def shift_types(clause: Clause) -> Rules:
    for _, shifts, limit in clause.limits_by_shifts():
        yield from _shifts(clause, shifts, range(clause.period.days), limit)


def shift_type_ratios(clause: Clause) -> Rules:
    """One unit for each whole percentage point by which the share of some shifts misses."""
    for _, shifts, ratio in clause.limits_by_shifts("Ratio"):
        if ratio < 100 if clause.is_maximum else ratio > 0:
            yield from clause.shared((shifts, ratio), _ratio(clause, shifts, ratio))


def _ratio(clause: Clause, shifts: Shifts, ratio: int) -> Rules:
    def step(_: int, state: tuple[int, int], shift: str | None) -> tuple[tuple[int, int], int]:
        chosen, worked = state
        return (chosen + (shift in shifts), worked + (shift is not OFF)), 0

    def finish(state: tuple[int, int]) -> int:
        chosen, worked = state
        above = 100 * chosen // max(worked, 1) - ratio
        return max(above if clause.is_maximum else -above, 0)

    yield from clause.machine([shifts, clause.period.work], (0, 0), step, finish)


def shifts_per_week(clause: Clause) -> Rules:
    for week in _weeks(clause):
        yield from _shifts(clause, clause.period.work, week, clause.value, squared=True)


def shifts_per_week_from_monday(clause: Clause) -> Rules:
    """The minimum of the last week is charged only if it is missed by 3 or more."""
    work = clause.period.work
    limit = clause.value
    *weeks, last = _MONDAY_WEEKS
    if clause.period.days != last.stop:
        raise clause.node.error(f"{clause.name} is supported only over {last.stop} days")
    for week in _MONDAY_WEEKS if clause.is_maximum else weeks:
        yield from _shifts(clause, work, week, limit, squared=True)
    if not clause.is_maximum:
        yield from clause.machine(
            [work],
            0,
            lambda day, count, shift: (count + (day in last and shift is not OFF), 0),
            lambda count: (limit - count) ** 2 if limit - count >= 3 else 0,
        )


def working_days_per_week(clause: Clause) -> Rules:
    for week in _weeks(clause):
        yield from _busy_days(clause, week, clause.value, is_maximum=True)


def shift_types_per_week(clause: Clause) -> Rules:
    limits = {}
    for entry in clause.entries:
        key = entry["Week"].integer(1), clause.period.shift(entry["ShiftType"])
        limits[key] = entry["Value"].integer()
        entry.passed_over = "" if key[0] <= len(_weeks(clause)) else OUTSIDE
    for (week, shifts), limit in limits.items():
        yield from _shifts(clause, shifts, range(7 * week - 7, 7 * week), limit)


def assignments_by_weekday(clause: Clause) -> Rules:
    for entry in clause.entries:
        days = clause.period.days_on(entry["Day"].weekday())
        yield from _shifts(clause, clause.period.work, days, entry["Value"].integer())


def weekend_days(clause: Clause) -> Rules:
    days = (day for weekday in SATURDAY_SUNDAY for day in clause.period.days_on(weekday))
    return _shifts(clause, clause.period.work, days, clause.value)


def bank_holidays(clause: Clause) -> Rules:
    limit = clause.value - clause.employee.history.counts["PreviousWorkingBankHolidays"]
    if clause.period.bank_holidays:
        yield from _shifts(clause, clause.period.work, clause.period.bank_holidays, limit)


def _lengths(clause: Clause) -> dict[str, int]:
    return {shift.id: shift.minutes for shift in clause.period.shifts.values()}


def hours(clause: Clause) -> Rules:
    """Whole hours missed, all of them charged once the miss is above the threshold.

    With a maximum of 160 hours and a threshold of 10, that is 10 units for going above 170 hours
    at all, and one more at each of 171, 172 and so on. A minimum is the mirror image.
    """
    employee = clause.employee
    sign = 1 if clause.is_maximum else -1
    limit = sign * (minutes(clause.node) - employee.history.overtime)
    threshold = clause.node.get("threshold")
    tolerated = math.floor(limit + (max(minutes(threshold), Fraction(0)) if threshold else 0))
    at_once = math.floor((tolerated + 1 - limit) / HOUR)
    before_next = math.ceil(limit) + HOUR * (at_once + 1) - 1

    paid = employee.contract.get("StandardPerformance")
    credit = 0 if paid is None else whole_minutes(paid)
    credited = sorted(employee.holidays) if credit else []
    lengths = _lengths(clause)
    days = range(clause.period.days)
    yield from _limit(
        clause,
        lengths,
        days,
        sign * before_next,
        is_maximum=clause.is_maximum,
        per=HOUR,
        off_amounts=tuple((day, credit) for day in credited),
    )
    if at_once:
        # A `per` that no miss exceeds makes a single step. Coarser amounts keep it in range.
        grain = math.gcd(credit, *lengths.values()) or 1
        if len(days) * max(credit, *lengths.values()) + abs(tolerated) > MAX_AMOUNT * grain:
            raise clause.node.error(f"a threshold of {clause.name} needs rounder shift lengths")
        yield from _limit(
            clause,
            {shift: length // grain for shift, length in lengths.items()},
            days,
            sign * (tolerated // grain),
            is_maximum=clause.is_maximum,
            per=MAX_AMOUNT,
            units=at_once,
            off_amounts=tuple((day, credit // grain) for day in credited),
        )


def hours_per_week(clause: Clause) -> Rules:
    """The weight times the hours in excess, rounded down, in each week or each week and the next.

    Where the product is always whole, `per` is the grain of the excess. Elsewhere it is the
    minutes that cost 1.
    """
    lengths = _lengths(clause)
    limit = whole_minutes(clause.node)
    per = math.gcd(limit, *lengths.values()) or 1
    cost = Fraction(clause.weight * per, HOUR)
    if cost.denominator != 1:
        if HOUR % clause.weight:
            raise clause.node.error(f"this weight of {clause.name} gives fractions of a cost")
        per = HOUR // clause.weight
        cost = Fraction(1)
        limit += per - 1
    repriced = replace(clause, weight=int(cost))
    for days in _weeks(clause, 14 if clause.name.endswith("Fortnight") else 7):
        yield from _limit(repriced, lengths, days, limit, is_maximum=True, per=per)


def hours_between_dates(clause: Clause) -> Rules:
    """The hours worked are rounded down."""
    for entry in clause.entries:
        limit = HOUR * entry["Value"].integer(high=24 * MAX_DAYS)
        limit += HOUR - 1 if clause.is_maximum else 0
        days = _dates(clause, entry)
        within = range(max(days.start, 0), min(days.stop, clause.period.days))
        entry.passed_over = "" if within else OUTSIDE
        yield from _limit(
            clause, _lengths(clause), within, limit, is_maximum=clause.is_maximum, per=HOUR
        )


def alternative_skill(clause: Clause) -> Rules:
    secondary = clause.employee.secondary_skills
    shifts = frozenset(s.id for s in clause.period.shifts.values() if s.skills & secondary)
    return clause.request(None, shifts)
