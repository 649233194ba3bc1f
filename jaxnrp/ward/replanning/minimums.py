"""Hard minimums of counts that settled days put out of reach, lowered to what is still in reach.

What a nurse can reach depends on all her hard rules together, so it takes a search.
"""

from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

from jaxnrp.model.errors import InputError
from jaxnrp.model.evaluation import evaluate_schedule
from jaxnrp.model.instance import Instance, Nurse
from jaxnrp.model.periods import periods_of
from jaxnrp.model.rules import HARD, Count, MatchCount, Rule, Total, WeekendCount, WeekendTotal
from jaxnrp.model.units import Days

if TYPE_CHECKING:
    from jaxnrp.proof.schedules.search import ScheduleSearch

Minimums = dict[tuple[int, int], int]  # by the position of a rule, and that of its period


class Reach:
    """Lowers the minimums of the nurses of `instance`."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance

    def within_reach(
        self, nurse: Nurse, unsettled: Nurse, settled: Collection[int], published: Days | None
    ) -> Nurse:
        """`nurse` with each minimum in turn as high as she can still meet, if the `settled` days
        are to blame. They are not if she has no schedule even when `unsettled`."""
        stated = self._begun_minimums(nurse, {*settled}) if settled else {}
        if not stated or (
            published and evaluate_schedule(self._instance, nurse, published).feasible
        ):
            return nurse
        minimums = dict.fromkeys(stated, 0)
        if self._has_schedule(nurse, {}) or not self._has_schedule(nurse, minimums):
            return nurse
        for place, minimum in stated.items():
            minimums[place] = _highest(
                minimum,
                lambda value, at=place: self._has_schedule(nurse, minimums | {at: value}),  # type: ignore[misc]
            )
        eased = self._with(nurse, minimums)
        if self._has_schedule(unsettled, {}):
            return eased
        # Her other days are to blame too. If they would be enough with none of them barred, it is
        # they that need a decision.
        first = (r for r in nurse.requests if r.day in settled)
        return nurse if self._has_schedule(replace(nurse, requests=tuple(first)), {}) else eased

    def _begun_minimums(self, nurse: Nurse, settled: set[int]) -> Minimums:
        """The hard minimums of the periods that hold a settled day."""
        found = {}
        for position, rule in enumerate(nurse.contract.rules):
            if rule.weight is not HARD or not getattr(rule, "minimum", 0):
                continue
            if isinstance(rule, MatchCount):
                found[position, 0] = rule.minimum
            elif isinstance(rule, Total | Count | WeekendTotal | WeekendCount):
                begun = settled
                if isinstance(rule, WeekendTotal | WeekendCount):
                    weekends = enumerate(self._instance.weekends(rule.weekend))
                    begun = {step for step, days in weekends if settled.intersection(days)}
                for index, period in enumerate(periods_of(self._instance, nurse, rule)):
                    if period.minimum and begun.intersection(period.steps):
                        found[position, index] = period.minimum
        return found

    def _with(self, nurse: Nurse, minimums: Minimums) -> Nurse:
        rules = list(nurse.contract.rules)
        for (position, index), minimum in minimums.items():
            rules[position] = self._with_minimum(nurse, rules[position], index, minimum)
        return replace(nurse, contract=replace(nurse.contract, rules=tuple(rules)))

    def _with_minimum(self, nurse: Nurse, rule: Rule, index: int, minimum: int) -> Rule:
        if isinstance(rule, MatchCount):
            return replace(rule, minimum=minimum)
        assert isinstance(rule, Total | Count | WeekendTotal | WeekendCount)
        periods = periods_of(self._instance, nurse, rule)
        if periods[index].minimum == minimum:
            return rule
        periods[index] = periods[index]._replace(minimum=minimum)
        general = Count if isinstance(rule, Total | Count) else WeekendCount
        return replace(general(**vars(rule)), periods=tuple(periods))

    def _has_schedule(self, nurse: Nurse, minimums: Minimums) -> bool:
        """False also if the search is too large, so that no minimum is raised on a guess."""
        with suppress(InputError):
            return self._search.feasible(self._with(nurse, minimums)) is not None
        return False

    @cached_property
    def _search(self) -> "ScheduleSearch":
        from jaxnrp.proof.schedules.search import ScheduleSearch  # most wards need no NumPy

        return ScheduleSearch(self._instance)


def _highest(most: int, holds: Callable[[int], bool]) -> int:
    """The highest number up to `most` that `holds`, as 0 and all below it do."""
    low, high = (most, most) if holds(most) else (0, most - 1)
    while low < high:
        middle = (low + high + 1) // 2
        low, high = (middle, high) if holds(middle) else (low, middle - 1)
    return low
