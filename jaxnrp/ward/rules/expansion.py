"""The stated rules as each nurse has them: scaled to her fte, around her leave, at her share."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import count

from jaxnrp.model import limits
from jaxnrp.model.balances import account_names
from jaxnrp.model.errors import InputError
from jaxnrp.model.instance import Contract, Instance, Nurse
from jaxnrp.model.periods import periods_of
from jaxnrp.model.rules import (
    DAY_MINUTES,
    OFF,
    CompleteWeekend,
    Count,
    MatchCount,
    Pattern,
    Rule,
    Run,
    SameShiftWeekend,
    Shifts,
    Stretch,
    Total,
    WeekendCount,
    WeekendRun,
    WeekendStretch,
)
from jaxnrp.ward.rules.counts import fair_count, own_count
from jaxnrp.ward.rules.kinds import (
    Fair,
    FollowingDay,
    PeriodMatches,
    Rest,
    StatedRule,
    Tally,
    WeeklyRest,
    has_balance,
    has_leave_step,
)
from jaxnrp.ward.rules.known_days import pattern_rules, period_matches, run_overflow
from jaxnrp.ward.rules.machines import cut_weekends, weekly_rest
from jaxnrp.ward.rules.shares import Shares


def contracts_of(
    instance: Instance,
    stated: Sequence[StatedRule],
    shares: Mapping[StatedRule, Shares],
    following: Mapping[str, tuple[FollowingDay, ...]],
) -> list[Contract]:
    """A contract for each nurse. The rules that the instance's nurses now have are not read."""
    singled_out = {name for rule in stated for name in rule.nurses or ()}.union(*shares.values())
    groups = {group for rule in stated for group in rule.groups or ()}
    reads_days = any(
        isinstance(rule, Tally | PeriodMatches | WeeklyRest) or has_leave_step(rule)
        for rule in (rule.template for rule in stated)
    )
    by_case: dict[object, Contract] = {}
    contracts = []
    size = 0
    for nurse in instance.nurses:
        after = following.get(nurse.id, ())
        # Nurses whom no rule can tell apart share one contract.
        is_alone = nurse.id in singled_out or after or nurse.history.leave
        own_days = (nurse.history, nurse.leave) if reads_days else _neutral(nurse)
        traits = (nurse.fte, nurse.groups & groups, nurse.start, nurse.end, nurse.balances)
        case = (nurse.contract.id, *traits, own_days, nurse.id if is_alone else None)
        if case not in by_case:
            rules = tuple(_own_rules(instance, nurse, stated, shares, after))
            by_case[case] = Contract(nurse.contract.id, rules)
            size += len(rules)
            if size > limits.MAX_WARD_TERMS:
                cause = f"are more than the limit of {limits.MAX_WARD_TERMS:,}"
                raise InputError(f"the rules of all contracts and nurses {cause}")
        contracts.append(by_case[case])
    return contracts


def balance_names(nurse: Nurse, stated: Sequence[StatedRule]) -> list[str]:
    """Those of her rules with a balance, in order."""
    own = (rule.template for rule in stated if rule.holds_for(nurse))
    return list(account_names(rule.label for rule in own if has_balance(rule)))


def _own_rules(
    instance: Instance,
    nurse: Nurse,
    all_stated: Sequence[StatedRule],
    shares: Mapping[StatedRule, Shares],
    following: Sequence[FollowingDay],
) -> Iterator[Rule]:
    openings = (dict(nurse.balances).get(name, 0) for name in balance_names(nurse, all_stated))
    for stated in (stated for stated in all_stated if stated.holds_for(nurse)):
        rule = stated.template
        opening = next(openings) if has_balance(rule) else 0
        match rule:
            case Fair():
                if stated in shares:
                    yield fair_count(instance, rule, shares[stated][nurse.id], opening)
            case _ if not has_balance(rule) and not nurse.within(range(instance.days)):
                continue
            case Total() | Count():
                yield own_count(instance, nurse, rule, scaled=stated.scaled, opening=opening)
            case Rest():
                latest = [_latest_start(instance, rule, day) for day in following]
                for pattern in _rest_patterns(instance, rule):
                    yield from pattern_rules(instance, nurse, pattern, latest)
            case WeeklyRest():
                yield weekly_rest(instance, nurse, rule, following)
            case PeriodMatches():
                yield from period_matches(instance, nurse, rule)
            case Pattern() | MatchCount():
                yield from pattern_rules(instance, nurse, rule, following)
            case Run() | Stretch():
                yield (run := _run(instance, nurse, rule))
                yield from run_overflow(instance, nurse, run, following)
            case CompleteWeekend() | SameShiftWeekend():
                yield cut_weekends(instance, nurse, rule)
            case WeekendRun() if stated.continues:
                yield _over_weekends(instance, nurse, WeekendStretch(**vars(rule)))
            case WeekendRun() | WeekendStretch() | WeekendCount():
                yield _over_weekends(instance, nurse, rule)
            case _:
                yield rule


def _latest_start(instance: Instance, rule: Rest, day: FollowingDay) -> FollowingDay:
    """A choice of shifts surely comes too soon if the latest of them does."""
    if not day.shifts <= rule.second:
        return day
    chosen = (shift for shift in instance.shifts if shift.id in day.shifts)
    return FollowingDay(frozenset({max(chosen, key=lambda shift: shift.start or 0).id}))


def _neutral(nurse: Nurse) -> frozenset[int]:
    return frozenset(leave.day for leave in nurse.leave if leave.neutral)


def _run(instance: Instance, nurse: Nurse, rule: Run | Stretch) -> Run | Stretch:
    horizon = range(instance.days)
    if not (neutral := _neutral(nurse) | ({*horizon} - {*nurse.within(horizon)})):
        return rule
    stretch = Stretch(**vars(rule))
    return replace(stretch, neutral=stretch.neutral | neutral)


def _over_weekends(
    instance: Instance, nurse: Nurse, rule: WeekendRun | WeekendStretch | WeekendCount
) -> Rule:
    """Weekends outside her days belong to no run, and a window that has one owes no minimum."""
    weekends = enumerate(instance.weekends(rule.weekend))
    away = {position for position, days in weekends if not nurse.within(days)}
    if not away or (isinstance(rule, WeekendCount) and rule.window is None):
        return rule
    if isinstance(rule, WeekendCount):
        periods = periods_of(instance, nurse, rule)
        eased = (p if away.isdisjoint(p.steps) else p._replace(minimum=0) for p in periods)
        return replace(rule, periods=tuple(eased))
    stretch = WeekendStretch(**vars(rule))
    return replace(stretch, neutral=stretch.neutral | away)


def _rest_patterns(instance: Instance, rule: Rest) -> Iterator[Pattern]:
    """Each pair of shifts that lie too close with no day off between them, one, two and so on.

    Grouped by the later shift, so that work of unknown kind in the history matches if every shift
    would. Under 11 hours of rest: (Late or Night, Early) and (Night, Late).
    """
    ends = {s.id: s.end for s in instance.shifts if s.id in rule.first and s.end is not None}
    starts = {s.id: s.start for s in instance.shifts if s.id in rule.second and s.start is not None}
    for days_off in count():
        too_soon: dict[Shifts, set[str]] = defaultdict(set)
        for later, start in starts.items():
            latest_end = (days_off + 1) * DAY_MINUTES + start - rule.minutes
            if earlier := frozenset(shift for shift, end in ends.items() if end > latest_end):
                too_soon[earlier].add(later)
        if not too_soon:
            return
        between: list[Shifts] = [frozenset({OFF})] * days_off
        for first, second in too_soon.items():
            steps = (first, *between, frozenset(second))
            yield Pattern(label=rule.label, weight=rule.weight, steps=steps)
