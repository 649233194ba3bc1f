"""The keys of a rule: the inverse of `parsing`."""

from collections.abc import Mapping
from typing import assert_never

from jaxnrp.model import rules
from jaxnrp.model.errors import InputError
from jaxnrp.model.instance import Shift
from jaxnrp.ward import values
from jaxnrp.ward.horizon import Horizon, spell_weekdays
from jaxnrp.ward.rules.kinds import (
    KINDS,
    NO_MINIMUM,
    OPEN_ENDS,
    Fair,
    PeriodMatches,
    Rest,
    StatedRule,
    Tally,
    Template,
    WeeklyRest,
    earliest_day,
)
from jaxnrp.ward.shift_sets import spell_set
from jaxnrp.ward.values import Entry, unless


def spell_rule(stated: StatedRule, shifts: Mapping[str, Shift], horizon: Horizon) -> Entry:
    """The keys, holders aside, that give a rule with the same costs and the same fingerprint."""
    rule = stated.template
    if isinstance(rule, rules.PeriodLimits) and rule.periods is not None:
        raise InputError(
            f"rule {rule.label!r} has periods of its own, which no ward file can state"
        )
    entry = _kind(rule, shifts, horizon)
    if isinstance(rule, rules.Limits):
        entry |= _limits(rule, is_in_hours=entry["rule"] == "hours")
    if isinstance(rule, rules.RunLimits):
        entry |= {end: False for end in OPEN_ENDS if not getattr(rule, end)}
    if isinstance(rule, rules.OnWeekends) and rule.weekend != rules.SATURDAY_SUNDAY:
        entry["weekend"] = spell_weekdays(rule.weekend)
    if isinstance(rule, rules.WeekendRun):
        entry["continues"] = bool(stated.continues)
    if isinstance(rule, rules.Squarable | Fair) and (rule.squared or _looks_plain(rule)):
        entry["squared"] = rule.squared
    entry["scaled"] = unless(stated.scaled, "per_week" in entry)
    entry["weight"] = values.spell_weight(rule.weight)
    entry["label"] = unless(rule.label, KINDS[entry["rule"]].label)
    return entry


def _looks_plain(rule: Template) -> bool:
    """Whether a general rule's keys would be parsed as a plain one's, but for `squared = false`."""
    match rule:
        case Tally():
            return False
        case rules.Count():
            return rule.days is None and rule.each is None and rule.window is None
        case rules.WeekendCount():
            return rule.window is None
        case rules.Stretch():
            return rule.lengths is None and not rule.neutral
    return False


def _limits(rule: rules.Limits, *, is_in_hours: bool) -> Entry:
    if isinstance(rule, rules.StretchLimits) and rule.lengths:
        return {"lengths": sorted(rule.lengths)}
    spell = values.spell_hours if is_in_hours else int
    if isinstance(rule, Tally) and rule.per_week is not None:
        return {"per_week": spell(rule.per_week), "within": rule.within and spell(rule.within)}
    is_signed = isinstance(rule, Tally) and any(amount < 0 for _, amount in rule.amounts)
    is_unsaid = rule.minimum == NO_MINIMUM * is_signed and rule.maximum is not None
    return {
        "min": None if is_unsaid else spell(rule.minimum),
        "max": None if rule.maximum is None else spell(rule.maximum),
    }


def _kind(rule: Template, shifts: Mapping[str, Shift], horizon: Horizon) -> Entry:
    ids = list(shifts)

    def some(chosen: rules.Shifts) -> object:
        return None if chosen == set(ids) else spell_set(chosen, ids)

    match rule:
        case rules.Total():
            return _amounts(rule, shifts)
        case rules.Count():
            entry = _amounts(rule, shifts) | _days(rule, horizon)
            credits = [[horizon.spell(day), amount] for day, amount in rule.off_amounts]
            return entry | {
                "each": rule.each,
                "window": rule.window,
                "off_amounts": credits or None,
            }
        case Fair():
            days = {} if len(rule.days) == horizon.days else horizon.spell_days(rule.days)
            amount = {"skill": rule.skills and values.one_or_list(rule.skills), "total": rule.total}
            return {"rule": "fair", "of": some(rule.shifts), **days, **amount}
        case Rest():
            hours = values.spell_hours(rule.minutes)
            return {
                "rule": "rest",
                "of": some(rule.first),
                "before": some(rule.second),
                "min": hours,
            }
        case WeeklyRest():
            hours = values.spell_hours(rule.minutes)
            return {"rule": "weekly_rest", "min": hours, "each": unless(rule.each, "week")}
        case rules.Run():
            return {"rule": "run", "of": spell_set(rule.shifts, ids)}
        case rules.Stretch():
            neutral = [horizon.spell(day) for day in sorted(rule.neutral)]
            return {"rule": "run", "of": spell_set(rule.shifts, ids), "neutral": neutral or None}
        case rules.Pattern():
            weekday = None if rule.weekday is None else rules.WEEKDAYS[rule.weekday]
            return _steps(rule, ids) | {"weekday": weekday}
        case PeriodMatches():
            periods = {"each": rule.each, "window": rule.window}
            return _steps(rule, ids) | _days(rule, horizon) | periods
        case rules.MatchCount():
            return _steps(rule, ids) | _days(rule, horizon)
        case rules.WeekendTotal():
            return {"rule": "weekends"}
        case rules.WeekendCount():
            return {"rule": "weekends", "window": rule.window}
        case rules.WeekendRun():
            return {"rule": "weekend_run"}
        case rules.WeekendStretch():
            weekends = horizon.weekends(rule.weekend)
            neutral = [horizon.spell(weekends[position][0]) for position in sorted(rule.neutral)]
            of = "work" if rule.worked else "off"
            return {"rule": "weekend_run", "of": of, "neutral": neutral or None}
        case rules.CompleteWeekend():
            return {"rule": "complete_weekends"}
        case rules.SameShiftWeekend():
            return {"rule": "same_shift_weekends"}
        case rules.StateMachine():
            first_with: dict[rules.Moves, int] = {}
            firsts = [first_with.setdefault(moves, day) for day, moves in enumerate(rule.moves)]
            return {
                "rule": "machine",
                "symbols": [spell_set(symbol, ids) for symbol in rule.symbols],
                "moves": [rule.moves[day] if at == day else at for day, at in enumerate(firsts)],
            }
        case _:
            assert_never(rule)


def _days(rule: rules.Count | rules.MatchCount, horizon: Horizon) -> Entry:
    if rule.days is None:
        return {}
    first = earliest_day(rule)
    return horizon.spell_days([day for day in rule.days if day >= 0 or first < 0], first)


def _steps(rule: rules.Pattern | rules.MatchCount, ids: list[str]) -> Entry:
    steps = [spell_set(step, ids) for step in rule.steps]
    return {"rule": "pattern", "steps": steps, "any_later": rule.any_later or None}


def _amounts(rule: rules.Total | rules.Count, shifts: Mapping[str, Shift]) -> Entry:
    amounts = dict(rule.amounts)
    of = None if len(amounts) == len(shifts) else spell_set(frozenset(amounts), list(shifts))
    is_plain = isinstance(rule, rules.Total) or not rule.off_amounts
    if isinstance(rule, Tally) and rule.day_off:
        return {"rule": "shifts", "of": spell_set(frozenset((*amounts, rules.OFF)), list(shifts))}
    if is_plain and rule.per == 1 and all(amount == 1 for amount in amounts.values()):
        return {"rule": "shifts", "of": of}
    if is_plain and all(shifts[shift].minutes == amount for shift, amount in amounts.items()):
        return {"rule": "hours", "of": of, "per": unless(values.spell_hours(rule.per), 1)}
    return {"rule": "total", "amounts": amounts, "per": unless(rule.per, 1)}
