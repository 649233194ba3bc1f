"""A counting rule as one nurse has it: by her fte, her days in the ward and her balance."""

import math
from dataclasses import replace
from fractions import Fraction

from jaxnrp.model.fields import copy_as
from jaxnrp.model.instance import Instance, Nurse
from jaxnrp.model.periods import period_of, periods_of, spans_of
from jaxnrp.model.rules import OFF, Count, Period, Total
from jaxnrp.ward.rules.kinds import NO_MINIMUM, Fair, Tally, exact_fte, has_balance


def fair_count(instance: Instance, rule: Fair, share: Fraction, opening: float) -> Count:
    """Without a share she cannot make up for an earlier period, and her balance waits."""
    due = _less(share, opening)
    return Count(
        label=rule.label,
        weight=rule.weight,
        amounts=tuple((shift, 1) for shift in instance.shift_ids if shift in rule.shifts),
        days=rule.days,
        minimum=max(math.floor(due), 0) if share else 0,
        maximum=max(math.ceil(due), 0),
        squared=rule.squared,
        share=float(share) - opening,
    )


def own_count(
    instance: Instance, nurse: Nurse, rule: Total | Count, *, scaled: bool, opening: float
) -> Total | Count:
    """The model's rule, with periods of its own only if those of the calendar will not do."""
    fte = exact_fte(nurse) if scaled else Fraction(1)
    is_usual = nurse.start is None and nurse.end is None and not nurse.history.leave
    if is_usual and not isinstance(rule, Tally):
        minimum, maximum = _scaled(rule, fte)
        return replace(rule, minimum=minimum, maximum=maximum) if scaled else rule
    tally = Tally(**vars(rule))
    spans = spans_of(instance, nurse, tally.each, tally.window)
    spans = [span for span in spans if nurse.within(span)]
    horizon = _counted(tally, nurse.within(range(instance.days)))
    limits = []
    for span in spans:
        days, hers = _counted(tally, span), _counted(tally, nurse.within(span))
        # A rolling maximum that shrank with her days would keep her from her first shift.
        is_pro_rata = not tally.window and (scaled or tally.per_week is not None)
        part = Fraction(len(hers), len(days)) if is_pro_rata and days else 1
        if tally.per_week is None:
            minimum, maximum = _scaled(tally, fte * part)
        else:
            owed = 60 * opening * len({*hers} & {*horizon}) / max(len(horizon), 1)
            due = _less(tally.per_week * fte * part * Fraction(len(days), 7), owed)
            minimum, maximum = _around(due, tally)
        is_cut = hers != days and not is_pro_rata and bool(tally.each or tally.window)
        limits.append((NO_MINIMUM if is_cut else minimum, maximum))
    count = _unsigned(instance, nurse, tally, spans, limits)
    if has_balance(tally):
        share = float((tally.per_week or 0) * fte * len(horizon) / 7) - 60 * opening
        count = replace(count, share=share)
    plain = replace(count, periods=None)
    return plain if tuple(periods_of(instance, nurse, plain)) == count.periods else count


def _counted(rule: Count, span: range) -> list[int]:
    return [day for day in span if rule.days is None or day in rule.days]


def _less(due: Fraction, opening: float) -> Fraction:
    """A balance is a decimal, so what it leaves of a third may be just short of a whole."""
    return round(due - Fraction(opening), 3) if opening else due


def _scaled(rule: Total | Count, factor: Fraction) -> tuple[int, int | None]:
    minimum = NO_MINIMUM if rule.minimum == NO_MINIMUM else math.floor(rule.minimum * factor)
    return minimum, None if rule.maximum is None else math.ceil(rule.maximum * factor)


def _around(due: Fraction, rule: Tally) -> tuple[int, int]:
    is_maximum = rule.window is not None and rule.within is None
    within = rule.within or 0
    return 0 if is_maximum else math.floor(due - within), max(math.ceil(due + within), 0)


def _unsigned(
    instance: Instance,
    nurse: Nurse,
    rule: Tally,
    spans: list[range],
    limits: list[tuple[int, int | None]],
) -> Count:
    """The model's amounts are at least 0, so each day adds a `lift`, whether worked or not.

    With the amounts +1 and −1 over 4 days, these become 2 and 0, a day off adds 1, and a `zero`
    of 4 stands for a total of 0.
    """
    amounts = dict(rule.amounts)
    lift = -min([0, *amounts.values()])
    zero = max([0, *(lift * len(span) for span in spans), *(-(most or 0) for _, most in limits)])
    recent = nurse.history.recent
    leave = nurse.history.leave | {leave.day for leave in nurse.leave}
    known = range(-len(recent), instance.days)
    hers = nurse.within(known)
    off = {day: lift + rule.day_off * (day in hers and day not in leave) for day in known}
    for day, amount in rule.off_amounts:
        off[day] += amount
    lifted = tuple((shift, amounts.get(shift, 0) + lift) for shift in instance.shift_ids)
    count = replace(
        copy_as(Count, rule),
        amounts=lifted if lift else rule.amounts,
        off_amounts=tuple((day, amount) for day, amount in off.items() if day >= 0 and amount),
        zero=zero,
    )
    periods: list[Period] = []
    for span, (minimum, maximum) in zip(spans, limits, strict=True):
        past = [day for day in _counted(rule, span) if -len(recent) <= day < 0]
        # What leave in the history was credited with is not known.
        is_doubtful = instance.counts_all_hours(rule) and not leave.isdisjoint(past)
        minimum = 0 if is_doubtful else max(minimum + zero, 0)
        period = period_of(instance, nurse, replace(count, minimum=minimum), nurse.within(span))
        carried = period.carried + sum(off[day] for day in past if recent[day] is OFF)
        carried += zero - lift * (len(past) + len(period.steps))
        most = None if maximum is None else maximum + zero
        periods.append(period._replace(carried=carried, maximum=most))
    minimum = max((period.minimum for period in periods), default=0)
    maximum = max((p.maximum for p in periods if p.maximum is not None), default=None)
    return replace(count, minimum=minimum, maximum=maximum, periods=tuple(periods))
