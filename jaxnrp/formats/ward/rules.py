"""The kinds of rule that a ward can name, to and from the model's general rules."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, assert_never

from jaxnrp.formats.ward import horizon, values
from jaxnrp.formats.ward.shift_sets import shift_set, spell_set
from jaxnrp.formats.ward.values import fault
from jaxnrp.model import limits
from jaxnrp.model.rules import (
    HARD,
    OFF,
    SATURDAY_SUNDAY,
    WEEKDAYS,
    CompleteWeekend,
    Limits,
    OnWeekends,
    Pattern,
    Rule,
    Run,
    RunLimits,
    SameShiftWeekend,
    Total,
    WeekendRun,
    WeekendTotal,
)

Entry = dict[str, Any]
Lengths = Mapping[str, int | None]  # minutes by shift id


class Kind(NamedTuple):
    model: type[Rule]
    label: str
    keys: tuple[str, ...]


_RUN_KEYS = ("min", "max", "open_start", "open_end")
KINDS = {
    "shifts": Kind(Total, "Shifts worked", ("of", "min", "max")),
    "hours": Kind(Total, "Hours", ("of", "min", "max", "per")),
    "total": Kind(Total, "Total", ("amounts", "min", "max", "per")),
    "run": Kind(Run, "Days in a row", ("of", *_RUN_KEYS)),
    "pattern": Kind(Pattern, "Unwanted pattern", ("steps", "weekday", "any_later")),
    "weekends": Kind(WeekendTotal, "Weekends worked", ("min", "max", "weekend")),
    "weekend_run": Kind(WeekendRun, "Weekends in a row", (*_RUN_KEYS, "weekend")),
    "complete_weekends": Kind(CompleteWeekend, "Complete weekends", ("weekend",)),
    "same_shift_weekends": Kind(SameShiftWeekend, "Same shift all weekend", ("weekend",)),
}


def make_rule(name: object, label: object, weight: object, given: Entry, lengths: Lengths) -> Rule:
    """The rule of kind `name`; `given` holds its other keys."""
    name = values.choose("rule", "rule", values.fold_key(values.text("rule", name)), KINDS)
    model, default_label, keys = KINDS[name]
    for key in given:
        if key not in keys:
            raise fault(key, f"a {name!r} rule has no {key}; it takes {', '.join(keys)}")
    fields: Entry = {
        "label": default_label if label is None else values.text("label", label),
        "weight": values.weight(weight),
    }
    if issubclass(model, Limits):
        fields |= _limits(given, values.minutes if name == "hours" else values.whole)
    if issubclass(model, RunLimits):
        fields |= {end: values.flag(end, given.get(end), True) for end in _RUN_KEYS[2:]}
    if "weekend" in given:
        fields["weekend"] = _weekend(given["weekend"])
    if model is Total:
        fields |= _free_total(given, lengths) if name == "total" else _total(name, given, lengths)
    if model is Run:
        fields["shifts"] = shift_set("of", given.get("of", "/work"), lengths)
    if model is Pattern:
        fields |= _pattern(given, lengths)
    return model(**fields)


def _limits(given: Entry, read: Callable[[str, object], int]) -> Entry:
    if "min" not in given and "max" not in given:
        raise fault("rule", "this rule needs a min, a max or both")
    minimum = read("min", given.get("min", 0))
    maximum = read("max", given["max"]) if "max" in given else None
    if maximum is not None and maximum < minimum:
        raise values.out_of_order("min", given["min"], "max", given["max"])
    return {"minimum": minimum, "maximum": maximum}


def _weekend(value: object) -> tuple[int, ...]:
    days = horizon.weekdays("weekend", value)
    if not 1 <= len(days) <= 4 or days != [(days[0] + step) % 7 for step in range(len(days))]:
        raise fault("weekend", 'a weekend is one to four weekdays in a row, such as "Fri-Sun"')
    return tuple(days)


def _total(name: str, given: Entry, lengths: Lengths) -> Entry:
    chosen = shift_set("of", given.get("of", "/work"), lengths)
    if OFF in chosen:
        raise fault("of", f"a {name!r} rule counts work; to get more days off, lower its max")
    counted = [shift for shift in lengths if shift in chosen]
    if name == "shifts":
        return {"amounts": tuple((shift, 1) for shift in counted)}
    for shift in counted:
        if lengths[shift] is None:
            raise fault("rule", f"an 'hours' rule needs the hours of shift {shift!r}")
    return {
        "amounts": tuple((shift, lengths[shift]) for shift in counted),
        "per": values.minutes("per", given.get("per", 1), 1, limits.MAX_AMOUNT),
    }


def _free_total(given: Entry, lengths: Lengths) -> Entry:
    if not isinstance(given.get("amounts"), Mapping):
        raise fault("amounts", "a 'total' rule needs amounts, such as { Late = 1, Night = 2 }")
    amounts = {
        values.choose("amounts", "shift", shift, lengths): values.whole(
            "amounts", amount, 0, limits.MAX_AMOUNT
        )
        for shift, amount in given["amounts"].items()
    }
    per = values.whole("per", given.get("per", 1), 1, limits.MAX_AMOUNT)
    return {"amounts": tuple(amounts.items()), "per": per}


def _pattern(given: Entry, lengths: Lengths) -> Entry:
    any_later = values.flag("any_later", given.get("any_later"), False)
    steps = values.items(given.get("steps", []), lengths)
    if not 1 + any_later <= len(steps) <= limits.MAX_PATTERN_DAYS:
        cause = f"a pattern needs {1 + any_later} to {limits.MAX_PATTERN_DAYS} steps, one a day"
        raise fault("steps", cause)
    return {
        "steps": tuple(shift_set("steps", step, lengths) for step in steps),
        "weekday": horizon.weekday("weekday", given["weekday"]) if "weekday" in given else None,
        "any_later": any_later,
    }


def spell_rule(rule: Rule, lengths: Lengths) -> Entry:
    """The keys from which `make_rule` builds a rule that prices every schedule as `rule` does."""
    entry = _spell_kind(rule, lengths)
    if isinstance(rule, Limits):
        spell = values.spell_hours if entry["rule"] == "hours" else int
        if rule.minimum or rule.maximum is None:
            entry["min"] = spell(rule.minimum)
        if rule.maximum is not None:
            entry["max"] = spell(rule.maximum)
    if isinstance(rule, RunLimits):
        entry |= {end: False for end in _RUN_KEYS[2:] if not getattr(rule, end)}
    if isinstance(rule, OnWeekends) and rule.weekend != SATURDAY_SUNDAY:
        entry["weekend"] = horizon.spell_weekdays(rule.weekend)
    entry["weight"] = "hard" if rule.weight is HARD else rule.weight
    if rule.label != KINDS[entry["rule"]].label:
        entry["label"] = rule.label
    return entry


def _spell_kind(rule: Rule, lengths: Lengths) -> Entry:
    match rule:
        case Total():
            return _spell_total(rule, lengths)
        case Run():
            return {"rule": "run", "of": spell_set(rule.shifts, list(lengths))}
        case Pattern():
            return {
                "rule": "pattern",
                "steps": [spell_set(step, list(lengths)) for step in rule.steps],
                "weekday": None if rule.weekday is None else WEEKDAYS[rule.weekday],
                "any_later": rule.any_later or None,
            }
        case WeekendTotal() | WeekendRun() | CompleteWeekend() | SameShiftWeekend():
            return {"rule": next(name for name, kind in KINDS.items() if kind.model is type(rule))}
        case _:
            assert_never(rule)


def _spell_total(rule: Total, lengths: Lengths) -> Entry:
    amounts = dict(rule.amounts)
    of = None if len(amounts) == len(lengths) else spell_set(frozenset(amounts), list(lengths))
    if rule.per == 1 and all(amount == 1 for amount in amounts.values()):
        return {"rule": "shifts", "of": of}
    if all(lengths[shift] == amount for shift, amount in amounts.items()):
        per = None if rule.per == 60 else values.spell_hours(rule.per)
        return {"rule": "hours", "of": of, "per": per}
    return {"rule": "total", "amounts": amounts, "per": None if rule.per == 1 else rule.per}
