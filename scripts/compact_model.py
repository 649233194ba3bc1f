"""The general rules as a compact integer programme over assignments, for any solver to take."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import assert_never

from jaxnrp.model import rules
from jaxnrp.model.instance import Cover, Instance, Nurse
from jaxnrp.model.roster import Roster, choices, join_cell, split_cell

CONSTANT = -1
Linear = dict[int, int]  # variable, or CONSTANT, to coefficient


def combine(*terms: tuple[int, Linear], plus: int = 0) -> Linear:
    result = Counter({CONSTANT: plus})
    for factor, linear in terms:
        for variable, coefficient in linear.items():
            result[variable] += factor * coefficient
    return {variable: coefficient for variable, coefficient in result.items() if coefficient}


def add(linears: Iterable[Linear], plus: int = 0) -> Linear:
    return combine(*((1, linear) for linear in linears), plus=plus)


def negate(flag: Linear) -> Linear:
    return combine((-1, flag), plus=1)


def all_of(flags: Sequence[Linear]) -> Linear:
    """1 if all flags are set, and otherwise at most 0."""
    return add(flags, plus=1 - len(flags))


class CompactModel:
    """Minimise `costs` over whole numbers from 0 to `upper`, with each of `rows` at most 0."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.costs: list[int] = []
        self.upper: list[int] = []
        self.rows: list[Linear] = []
        self.cells = {nurse.id: self._assignments(nurse) for nurse in instance.nurses}
        for nurse in instance.nurses:
            for rule in (*nurse.contract.rules, *nurse.requests):
                self._rule(nurse, rule)
        for cover in instance.cover:
            self._cover(cover)

    def roster(self, values: Sequence[float]) -> Roster:
        return {
            nurse: [next(c for c, v in day.items() if values[v] > 0.5) for day in days]
            for nurse, days in self.cells.items()
        }

    def _variable(self, upper: int = 1, cost: int = 0) -> int:
        self.costs.append(cost)
        self.upper.append(upper)
        return len(self.costs) - 1

    def _assignments(self, nurse: Nurse) -> list[dict[str | None, int]]:
        allowed = [c for c in choices(self.instance) if split_cell(c)[1] in {None, *nurse.skills}]
        days = [{cell: self._variable() for cell in allowed} for _ in range(self.instance.days)]
        for day in days:
            taken = dict.fromkeys(day.values(), 1)
            self.rows += [add([taken], plus=-1), negate(taken)]
        return days

    def _charge(self, amount: Linear, weight: int | None, per: int = 1) -> None:
        """Pay `weight` for each started `per` by which `amount` is above 0."""
        most = sum(c if v == CONSTANT else max(c, 0) * self.upper[v] for v, c in amount.items())
        if most <= 0 or weight == 0:
            return
        if weight is not None:
            amount = amount | {self._variable(-(-most // per), weight): -per}
        self.rows.append(amount)

    def _limit(self, value: Linear, rule: rules.Limits, per: int = 1) -> None:
        self._charge(combine((-1, value), plus=rule.minimum), rule.weight, per)
        if rule.maximum is not None:
            self._charge(add([value], plus=-rule.maximum), rule.weight, per)

    def _any_of(self, flags: Sequence[Linear]) -> Linear:
        result = {self._variable(): 1}
        self.rows += [combine((1, flag), (-1, result)) for flag in flags]
        self.rows.append(combine((1, result), (-1, add(flags))))
        return result

    def _is_in(
        self, nurse: Nurse, day: int, shifts: Iterable[str | None], skill: str | None = None
    ) -> Linear:
        shifts = frozenset(shifts)
        if day < 0:
            return add([], plus=int(self.instance.is_in(nurse.history.recent[day], shifts)))
        parts = ((*split_cell(cell), v) for cell, v in self.cells[nurse.id][day].items())
        return {v: 1 for s, k, v in parts if s in shifts and (s is None or skill in (None, k))}

    def _rule(self, nurse: Nurse, rule: rules.Rule | rules.Request) -> None:
        days, past = range(self.instance.days), len(nurse.history.recent)
        match rule:
            case rules.Request():
                for day in days if rule.day is None else [rule.day]:
                    inside = self._is_in(nurse, day, rule.shifts, rule.skill)
                    self._charge(negate(inside) if rule.wanted else inside, rule.weight)
            case rules.Total():
                terms = ((a, self._is_in(nurse, d, [s])) for d in days for s, a in rule.amounts)
                total = combine(*terms, plus=self.instance.carried(nurse, rule))
                self._limit(total, rule, rule.per)
            case rules.Run():
                flags = [self._is_in(nurse, day, rule.shifts) for day in range(-past, len(days))]
                self._runs(flags, past, rule)
            case rules.Pattern():
                self._pattern(nurse, rule)
            case rules.OnWeekends():
                self._weekends(nurse, rule)
            case _:
                assert_never(rule)

    def _runs(self, flags: list[Linear], past: int, rule: rules.RunLimits) -> None:
        if rule.maximum is not None:
            for last in range(max(past, rule.maximum), len(flags)):
                self._charge(all_of(flags[last - rule.maximum : last + 1]), rule.weight)
        for stop in range(past, len(flags) + 1 - rule.open_end):
            for start in range(max(stop - rule.minimum + 1, int(rule.open_start)), stop):
                self._short_run(flags, start, stop, rule.minimum, rule.weight)

    def _short_run(
        self, flags: list[Linear], start: int, stop: int, wanted: int, weight: int | None
    ) -> None:
        borders = [negate(flags[i]) for i in (start - 1, stop) if 0 <= i < len(flags)]
        cost = weight and weight * (wanted - (stop - start))
        self._charge(all_of([*flags[start:stop], *borders]), cost)

    def _pattern(self, nurse: Nurse, rule: rules.Pattern) -> None:
        length, past = len(rule.steps), len(nurse.history.recent)
        for first in range(max(-past, 1 - length), self.instance.days - length + 1):
            if rule.weekday in (None, self.instance.weekday(first)):
                head, *later = (self._is_in(nurse, first + i, s) for i, s in enumerate(rule.steps))
                if rule.any_later:
                    later = [self._any_of(later)]
                self._charge(all_of([head, *later]), rule.weight)

    def _weekends(self, nurse: Nurse, rule: rules.OnWeekends) -> None:
        shifts, spans = self.instance.shift_ids, self.instance.weekends(rule.weekend)
        weekends = [[self._is_in(nurse, day, shifts) for day in span] for span in spans]
        if isinstance(rule, rules.WeekendTotal):
            self._limit(add(map(self._any_of, weekends), plus=nurse.history.weekends), rule)
        elif isinstance(rule, rules.WeekendRun):
            self._runs([self._any_of(flags) for flags in weekends], 0, rule)
        elif isinstance(rule, rules.CompleteWeekend):
            for flags in weekends:
                for stop in range(len(flags) + 1):
                    for start in range(stop == len(flags), stop):
                        self._short_run(flags, start, stop, len(flags), rule.weight)
        else:
            for span in spans:
                for shift in shifts:
                    flags = [self._is_in(nurse, day, [shift]) for day in span]
                    missing = combine((len(span), self._any_of(flags)), (-1, add(flags)))
                    self._charge(missing, rule.weight)

    def _cover(self, cover: Cover) -> None:
        cell = join_cell(cover.shift, cover.skill)
        days = (days[cover.day] for days in self.cells.values())
        staffed = {day[cell]: 1 for day in days if cell in day}
        self._charge(combine((-1, staffed), plus=cover.minimum), rules.HARD)
        self._charge(combine((-1, staffed), plus=cover.target), cover.under_weight)
        self._charge(add([staffed], plus=-cover.target), cover.over_weight)
        if cover.maximum is not None:
            self._charge(add([staffed], plus=-cover.maximum), rules.HARD)
