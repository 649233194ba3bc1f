"""Advice on a whole ward: keys that nothing else in it gives an effect, and limits out of reach."""

from collections.abc import Callable, Iterator

from jaxnrp.model.errors import some
from jaxnrp.model.instance import Instance, Nurse
from jaxnrp.model.periods import past_weekends, periods_of
from jaxnrp.model.rules import (
    Count,
    Rule,
    Stretch,
    Total,
    WeekendCount,
    WeekendRun,
    WeekendTotal,
)
from jaxnrp.ward.rules.expansion import holds_for
from jaxnrp.ward.rules.kinds import Fair
from jaxnrp.ward.statement import Statement


def review(instance: Instance, statement: Statement) -> Iterator[str]:
    """Each piece of advice, once for the ward."""
    yield from _idle_contracts(instance, statement)
    yield from _idle_facts(instance, statement)
    yield from _idle_cover_weights(instance)
    yield from _forgotten_weekends(instance, statement)
    yield from dict.fromkeys(_minimums_out_of_reach(instance))


def _idle_contracts(instance: Instance, statement: Statement) -> Iterator[str]:
    held = {nurse.contract.id for nurse in instance.nurses}
    for rule in statement.rules:
        if rule.nurses is None and rule.contracts and held.isdisjoint(rule.contracts):
            yield (
                f"rule {rule.template.label!r} has no effect, as no nurse has the contract "
                f"{some(map(repr, rule.contracts))}; give it to one, or remove the rule"
            )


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
    if part_time and not any(holds_for(rule, nurse) for rule in by_fte for nurse in part_time):
        yield (
            f"the key fte has no effect for {_names(part_time)}; "
            "it needs a rule with scaled = true, or a 'fair' rule"
        )


def _idle_cover_weights(instance: Instance) -> Iterator[str]:
    """A table often fills a column in every row, so a weight must be idle wherever it is given."""
    under = [cover for cover in instance.cover if cover.under_weight]
    if under and all(cover.target == cover.minimum for cover in under):
        yield "under_weight has no effect where target is min, which is hard; lower min"
    over = [cover for cover in instance.cover if cover.over_weight]
    if over and all(cover.target == cover.maximum for cover in over):
        yield "over_weight has no effect where target is max, which is hard; raise max"


def _forgotten_weekends(instance: Instance, statement: Statement) -> Iterator[str]:
    for stated in statement.rules:
        rule = stated.template
        if not isinstance(rule, WeekendRun) or stated.continues is not None:
            continue
        nurses = (nurse for nurse in instance.nurses if holds_for(stated, nurse))
        pasts = (past_weekends(instance, nurse, rule.weekend) for nurse in nurses)
        if any(past.first_is_worked or any(past.worked[-1:]) for past in pasts):
            yield (
                f"the weekends in the history have no effect on rule {rule.label!r}; "
                "add continues = true to count them, or continues = false"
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
