"""A nurse's contract as a graph, built once and shared by all claims about her."""

from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from jaxtyping import Int

from jaxnrp.model import rules
from jaxnrp.model.instance import Contract, History, Instance, Nurse
from jaxnrp.proof.schedules import calendar
from jaxnrp.proof.schedules.counts import Counts, Tally
from jaxnrp.proof.schedules.deferred import WeightedMachine
from jaxnrp.proof.schedules.machines import Counting, Machine, machines, worked_weekends
from jaxnrp.proof.schedules.paths import Paths, TooLargeError

_WIDE = 10_000  # arcs a day; a rule that would widen the graph beyond this is deferred

# What a count adds up, if it takes more than the day's shift to tell: weekends or matches.
_Event = tuple[int, ...] | rules.MatchCount


class RuleGraph(NamedTuple):
    """`paths` are the schedules without skills, charged for all but `counts` and `deferred`.

    A label stands for an action and for the events that it brings about, such as the first work
    of a weekend. So every count is a plain sum over the labels of a path.
    """

    paths: Paths
    action: Int[np.ndarray, " label"]
    counts: Counts
    tallies: list[Tally]  # the rules of `counts`
    by_action: dict[int, Int[np.ndarray, "day action"]]  # the amounts of those that count shifts
    deferred: list[WeightedMachine]  # these read actions


class _Labelled(NamedTuple):
    paths: Paths
    action: Int[np.ndarray, " label"]
    happens: dict[_Event, Int[np.ndarray, " label"]]
    deferred: list[WeightedMachine]


class RuleGraphs:
    """Builds graphs for one instance. Nurses who differ only in their counts share the paths."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._labelled = lru_cache(maxsize=4)(self._build)

    def of(self, nurse: Nurse, own_rows: Iterable[Tally] = ()) -> RuleGraph:
        """`own_rows` are further counts, with amounts by action. They come last."""
        binding = [rule for rule in nurse.contract.rules if rule.weight != 0]
        counting = [rule for rule in binding if _is_count(rule)]
        events = dict.fromkeys(event for rule in counting if (event := _event(rule)))
        contract = Contract("", tuple(rule for rule in binding if not _is_count(rule)))
        anonymous = Nurse("", contract, history=History(recent=nurse.history.recent))
        graph = self._labelled(anonymous, tuple(events))
        tallies = [self._tally(nurse, rule, graph) for rule in counting]
        tallies += own_rows
        of_events = {index for index, rule in enumerate(counting) if _event(rule)}
        by_action = {i: tally.amounts for i, tally in enumerate(tallies) if i not in of_events}
        for index, amounts in by_action.items():
            tallies[index] = tallies[index]._replace(amounts=amounts[:, graph.action])
        return RuleGraph(
            paths=graph.paths,
            action=graph.action,
            counts=Counts.of(tallies, self._instance.days, len(graph.action)),
            tallies=tallies,
            by_action=by_action,
            deferred=graph.deferred,
        )

    def _build(self, nurse: Nurse, events: tuple[_Event, ...]) -> _Labelled:
        instance = self._instance
        parts = [
            WeightedMachine(machine, rule.weight)
            # Hard rules come first, as they leave fewer paths for the others to split.
            for rule in sorted(nurse.contract.rules, key=lambda rule: rule.weight is not rules.HARD)
            if not isinstance(rule, Counting)
            for machine in machines(instance, nurse, rule)
        ]
        action = np.arange(len(instance.shifts) + 1)
        largest = sum((weight or 0) * (machine.most + 1) for machine, weight in parts)
        paths = Paths.complete(instance.days, len(action), largest)
        deferred = [part for part in parts if not _charge_if_narrow(paths, part)]
        happens: dict[_Event, Int[np.ndarray, " label"]] = {}
        for event in events:
            old, units = np.divmod(paths.mark(self._detector(nurse, event).reading(action)), 2)
            happens = {earlier: flags[old] for earlier, flags in happens.items()} | {event: units}
            action = action[old]
        return _Labelled(paths=paths, action=action, happens=happens, deferred=deferred)

    def _detector(self, nurse: Nurse, event: _Event) -> Machine:
        if isinstance(event, rules.MatchCount):
            return machines(self._instance, nurse, event)[0]
        return worked_weekends(calendar.weekends(self._instance, event))

    def _tally(self, nurse: Nurse, rule: rules.Rule, graph: _Labelled) -> Tally:
        """The amounts are by action if the rule counts shifts, and else by label."""
        instance = self._instance
        per = 1
        if isinstance(rule, rules.Total | rules.Count):
            amounts = _amounts_by_action(instance, rule)
            periods = calendar.shift_periods(instance, nurse, rule)
            per = rule.per
        elif isinstance(rule, rules.WeekendTotal | rules.WeekendCount):
            amounts = np.tile(graph.happens[_event(rule)], (instance.days, 1))
            periods = calendar.weekend_periods(instance, nurse, rule)
        else:
            assert isinstance(rule, rules.MatchCount)
            amounts = np.tile(graph.happens[_event(rule)], (instance.days, 1))
            periods = [calendar.Period(list(range(instance.days)), 0, rule.minimum, rule.maximum)]
        squared = isinstance(rule, rules.Squarable) and rule.squared
        return Tally(amounts=amounts, periods=periods, weight=rule.weight, per=per, squared=squared)


def _charge_if_narrow(paths: Paths, part: WeightedMachine) -> bool:
    trial = Paths(list(paths.layers), paths.largest, max_arcs=_WIDE * len(paths.layers))
    try:
        trial.charge(part.machine, part.weight)
    except TooLargeError:
        return False
    paths.layers = trial.layers
    return True


def _amounts_by_action(
    instance: Instance, rule: rules.Total | rules.Count
) -> Int[np.ndarray, "day action"]:
    amount_of = dict(rule.amounts)
    amounts = np.tile([0, *(amount_of.get(s.id, 0) for s in instance.shifts)], (instance.days, 1))
    for day, amount in rule.off_amounts if isinstance(rule, rules.Count) else ():
        amounts[day, 0] = amount
    return amounts


def _is_count(rule: rules.Rule) -> bool:
    """Where every match is one unit, the pattern's own machine is enough."""
    if isinstance(rule, rules.MatchCount):
        return rule.maximum != 0 or rule.squared
    return isinstance(rule, Counting)


def _event(rule: rules.Rule) -> _Event:
    """What the rule counts, or () for shifts."""
    if isinstance(rule, rules.MatchCount):
        return replace(rule, label="", weight=1, minimum=0, maximum=None, squared=False)
    return rule.weekend if isinstance(rule, rules.OnWeekends) else ()
