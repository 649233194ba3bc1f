"""Advice on a whole ward: keys that nothing else in it gives an effect, and limits out of reach."""

import math
import re
from collections.abc import Callable, Iterator
from difflib import SequenceMatcher

from jaxnrp.model.errors import InputError, some
from jaxnrp.model.instance import Instance, Nurse
from jaxnrp.model.names import fold
from jaxnrp.model.periods import past_weekends, periods_of
from jaxnrp.model.rules import (
    Count,
    MatchCount,
    Pattern,
    Rule,
    Stretch,
    Total,
    WeekendCount,
    WeekendRun,
    WeekendTotal,
)
from jaxnrp.ward.rows.staffing import Staffing
from jaxnrp.ward.rules.expansion import contracts_of
from jaxnrp.ward.rules.kinds import Fair, PeriodMatches, StatedRule
from jaxnrp.ward.rules.shares import Shares, first_shares
from jaxnrp.ward.statement import Statement

_NEARLY = 0.8  # by difflib's ratio: "Senoir" and "Senior" have 0.83, "Junior" and "Senior" 0.67


def review(instance: Instance, statement: Statement) -> Iterator[str]:
    """Each piece of advice, once for the ward."""
    yield from _idle_contracts(instance, statement)
    yield from _idle_facts(instance, statement)
    yield from _idle_cover_weights(instance)
    yield from _misspelt_groups(instance, statement)
    yield from _unknown_spans(instance, statement)
    if statement.version == 1:
        yield from _forgotten_weekends(instance, statement)
        yield from _first_version_shares(instance, statement)
        yield from _forgotten_following_days(instance, statement)
    else:
        yield from _shared_work(instance, statement)
    yield from dict.fromkeys(_minimums_out_of_reach(instance))


def _idle_contracts(instance: Instance, statement: Statement) -> Iterator[str]:
    held = {nurse.contract.id for nurse in instance.nurses}
    for rule in statement.rules:
        if rule.nurses is None and rule.contracts and held.isdisjoint(rule.contracts):
            yield (
                f"rule {rule.template.label!r} has no effect, as no nurse has the contract "
                f"{some(map(repr, rule.contracts))}; give it to one, or remove the rule"
            )
        elif (rule.groups or isinstance(rule.template, Fair)) and not any(
            map(rule.holds_for, instance.nurses)
        ):
            yield f"rule {rule.template.label!r} has no effect, as it holds for no nurse"


def _idle_facts(instance: Instance, statement: Statement) -> Iterator[str]:
    """What is said of nurses, and is read by no rule of any of those nurses."""

    def counts_hours(rule: Rule) -> bool:
        return isinstance(rule, Total | Count) and instance.counts_all_hours(rule)

    def counts_shifts(rule: Rule) -> bool:
        each_once = dict.fromkeys(instance.shift_ids, 1)
        return isinstance(rule, Total | Count) and dict(rule.amounts) == each_once

    def is_whole(rule: Rule) -> bool:
        if isinstance(rule, Count):
            return rule.days is None and rule.each is None and rule.window is None
        return not isinstance(rule, WeekendCount) or rule.window is None

    facts: list[tuple[str, Callable[[Nurse], object], Callable[[Rule], bool], str]] = [
        (
            "hours in leave",
            lambda nurse: any(leave.minutes for leave in nurse.leave),
            counts_hours,
            "an 'hours' rule on all work",
        ),
        (
            "neutral in leave",
            lambda nurse: any(leave.neutral for leave in nurse.leave),
            lambda rule: isinstance(rule, Stretch),
            "a 'run' rule",
        ),
        (
            "hours in the history",
            lambda nurse: nurse.history.minutes,
            lambda rule: counts_hours(rule) and is_whole(rule),
            "an 'hours' rule on all work over the whole horizon (weeks and windows read recent)",
        ),
        (
            "shifts in the history",
            lambda nurse: nurse.history.assignments,
            lambda rule: counts_shifts(rule) and is_whole(rule),
            "a 'shifts' rule on all work over the whole horizon (weeks and windows read recent)",
        ),
        (
            "weekends in the history",
            lambda nurse: nurse.history.weekends,
            lambda rule: isinstance(rule, WeekendTotal | WeekendCount) and is_whole(rule),
            "a 'weekends' rule over the whole horizon (windows and runs read recent)",
        ),
    ]
    for key, is_stated, reads, reader in facts:
        nurses = list(filter(is_stated, instance.nurses))
        if nurses and not any(reads(rule) for nurse in nurses for rule in nurse.contract.rules):
            yield f"the key {key} has no effect for {_names(nurses)}; it needs {reader}"
    part_time = [nurse for nurse in instance.nurses if nurse.fte != 1]
    by_fte = [rule for rule in statement.rules if rule.scaled or isinstance(rule.template, Fair)]
    if part_time and not any(rule.holds_for(nurse) for rule in by_fte for nurse in part_time):
        yield (
            f"the key fte has no effect for {_names(part_time)}; "
            "it needs a rule with scaled = true or per_week, or a 'fair' rule"
        )


def _idle_cover_weights(instance: Instance) -> Iterator[str]:
    """A table often fills a column in every row, so a weight must be idle wherever it is given."""
    under = [cover for cover in instance.cover if cover.under_weight]
    if under and all(cover.target == cover.minimum for cover in under):
        yield "under_weight has no effect where target is min, which is hard; lower min"
    over = [cover for cover in instance.cover if cover.over_weight]
    if over and all(cover.target == cover.maximum for cover in over):
        yield "over_weight has no effect where target is max, which is hard; raise max"


def _misspelt_groups(instance: Instance, statement: Statement) -> Iterator[str]:
    entries: list[StatedRule | Staffing] = [*statement.rules, *statement.staffing]
    named = {group for entry in entries for group in entry.groups or ()}
    for group in sorted({group for nurse in instance.nurses for group in nurse.groups} - named):
        if meant := [other for other in sorted(named) if is_nearly(group, other)]:
            members = [nurse for nurse in instance.nurses if group in nurse.groups]
            yield (
                f"the group {group!r} of {_names(members)} is nearly {meant[0]!r}, "
                "and nothing names it"
            )


def is_nearly(name: str, other: str) -> bool:
    """A number or a lone letter is no slip: it tells "Team A" from "Team B"."""
    names = (fold(name), fold(other))
    letters = [re.sub(r"[\W_]", "", text) for text in names]
    marks = [re.findall(r"\d+|\b\w\b", text) for text in names]
    is_close = (
        marks[0] == marks[1] and SequenceMatcher(None, letters[0], letters[1]).ratio() >= _NEARLY
    )
    return is_close or letters[0] == letters[1]


def _unknown_spans(instance: Instance, statement: Statement) -> Iterator[str]:
    """Rules about more days than are known, which therefore bind in part or not at all."""
    for stated in statement.rules:
        rule = stated.template
        nurses = list(filter(stated.holds_for, instance.nurses))
        if isinstance(rule, WeekendCount) and rule.window:
            span, unit = rule.window, "weekends"
            own = len(instance.weekends(rule.weekend))
            known = [own + len(past_weekends(instance, n, rule.weekend).worked) for n in nurses]
        elif isinstance(rule, Count | PeriodMatches) and rule.window:
            span, unit = rule.window, "days"
            known = [len(nurse.history.recent) + instance.days for nurse in nurses]
        elif isinstance(rule, Pattern | MatchCount):
            span, unit = len(rule.steps), "days"
            after = statement.following if statement.version > 1 else {}
            known = [
                len(n.history.recent) + instance.days + len(after.get(n.id, ())) for n in nurses
            ]
        else:
            continue
        if short := [nurse for nurse, count in zip(nurses, known, strict=True) if count < span]:
            most = max(count for count in known if count < span)
            what = "window" if getattr(rule, "window", None) else "pattern"
            yield (
                f"rule {rule.label!r} has a {what} of {span} {unit}, but only {most} are known for "
                f"{_names(short)}, so it may never bind; give more history"
            )


def _forgotten_weekends(instance: Instance, statement: Statement) -> Iterator[str]:
    for stated in statement.rules:
        rule = stated.template
        if not isinstance(rule, WeekendRun) or stated.continues is not None:
            continue
        owes_if_closed = rule.open_start and rule.minimum > 1
        nurses = filter(stated.holds_for, instance.nurses)
        pasts = (past_weekends(instance, nurse, rule.weekend) for nurse in nurses)
        if any(p.first_is_worked or any(w or owes_if_closed for w in p.worked[-1:]) for p in pasts):
            yield (
                f"the weekends in the history have no effect on rule {rule.label!r}; add "
                "continues = true to count them, as version 2 does, or continues = false"
            )


def _first_version_shares(instance: Instance, statement: Statement) -> Iterator[str]:
    def rounded(shares: Shares) -> list[tuple[int, int]]:
        return [(math.floor(share), math.ceil(share)) for share in shares.values()]

    if not statement.fair_rules:
        return
    workload = statement.workload(instance)
    for stated, rule in statement.fair_rules:
        first = first_shares(instance, stated, rule)
        try:
            second = workload.shares(stated, rule)
        except InputError as error:
            amount = round(sum(first.values()))
            yield f"version 1 shares out {amount} shifts, but in version 2 {error.cause}"
            continue
        if rounded(first) != rounded(second):
            name = max(first, key=lambda name: abs(first[name] - second[name]))
            yield (
                f"the 'fair' rule {rule.label!r} keeps the shares of version 1, which reads cover "
                f"and leave alone: that of {name} is {float(first[name]):.3g}. With version = 2 it "
                f"would be {float(second[name]):.3g}"
            )


def _forgotten_following_days(instance: Instance, statement: Statement) -> Iterator[str]:
    if not statement.following:
        return
    with_days, without = (
        contracts_of(instance, statement.rules, {}, days) for days in (statement.following, {})
    )
    contracts = zip(instance.nurses, with_days, without, strict=True)
    if nurses := [nurse for nurse, heeding, plain in contracts if heeding != plain]:
        yield (
            f"the leave or fixed shifts of {_names(nurses)} after the horizon are passed over; "
            "with version = 2, the rules hold across its end"
        )


def _shared_work(instance: Instance, statement: Statement) -> Iterator[str]:
    rules = [
        (stated, rule)
        for stated, rule in statement.fair_rules
        if rule.total is None and rule.skills is None
        if not all(map(stated.holds_for, instance.nurses))
    ]
    workload = statement.workload(instance) if rules else None
    for stated, rule in rules:
        if workload and (others := workload.others(stated, rule)):
            yield (
                f"the 'fair' rule {rule.label!r} shares out work that {_names(others)} could do "
                "too, and leaves them none; if that is not meant, give it a skill or a total"
            )


def _minimums_out_of_reach(instance: Instance) -> Iterator[str]:
    """Minimums that are owed where nothing can be counted."""
    for nurse in instance.nurses:
        for rule in nurse.contract.rules:
            if isinstance(rule, Count) and rule.minimum and rule.days is not None:
                periods = periods_of(instance, nurse, rule)
                if any(not period.steps and period.carried < period.minimum for period in periods):
                    yield (
                        f"rule {rule.label!r}: min is owed even in a period with none of the days "
                        "of on and until; give each such period a rule of its own instead"
                    )
    empty: dict[str, list[str]] = {}
    for row in instance.side_rows:
        if not row.terms and (row.minimum or 0) > 0:
            empty.setdefault(row.subject, []).append(instance.day_name(row.day))
    for subject, days in empty.items():
        yield (
            f"staffing of {subject} cannot reach its min on {some(days)}, as no shift of the "
            "horizon spans it; narrow between or on, or give the night before in the history"
        )


def _names(nurses: list[Nurse]) -> str:
    return some(nurse.id for nurse in nurses)
