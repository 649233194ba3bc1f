"""Fair shares: how much work a `fair` rule shares out, and each nurse's part of it.

share = amount × presence / Σ presence,    presence = fte × the rule's days that she can work
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import product

from jaxnrp.model.errors import InputError, some
from jaxnrp.model.instance import Instance, Nurse
from jaxnrp.model.rules import (
    HARD,
    Count,
    MatchCount,
    Pattern,
    Run,
    SideRow,
    Stretch,
    Total,
    WeekendCount,
    WeekendTotal,
)
from jaxnrp.ward.rules.kinds import Fair, StatedRule, exact_fte

Slot = tuple[int, str]  # a day and a shift
Shares = dict[str, Fraction]  # by nurse


def first_shares(instance: Instance, stated: StatedRule, rule: Fair) -> Shares:
    """As version 1 has them: the targets of cover, by the days without leave."""
    wanted = sum(
        cover.target
        for cover in instance.cover
        if cover.shift in rule.shifts and cover.day in rule.days
        if rule.skills is None or cover.skill in rule.skills
    )
    days = {
        nurse.id: len(
            rule.days.intersection(nurse.within(range(instance.days)))
            - {leave.day for leave in nurse.leave}
        )
        for nurse in filter(stated.holds_for, instance.nurses)
    }
    return _divided(instance, wanted if rule.total is None else rule.total, days)


def _divided(instance: Instance, amount: int, days: dict[str, int]) -> Shares:
    presence = {n.id: exact_fte(n) * days[n.id] for n in instance.nurses if n.id in days}
    total = sum(presence.values())
    return {name: Fraction(amount * own, total or 1) for name, own in presence.items()}


@dataclass(kw_only=True)
class _Need:
    """`heads` of `nurses` must work one of `slots` in one of `skills`.

    It is not `is_clear` if the same heads may or may not serve another need on other shifts.
    """

    slots: frozenset[Slot]
    skills: frozenset[str | None]
    nurses: frozenset[str]
    heads: int
    is_clear: bool = True


class Workload:
    """The work that cover and the rows of `staffing` ask for, to be shared out as in version 2."""

    def __init__(
        self, instance: Instance, staffing: Sequence[SideRow], rules: Sequence[StatedRule]
    ) -> None:
        self._instance = instance
        self._staffing = staffing
        self._rules = rules

    def shares(self, stated: StatedRule, rule: Fair) -> Shares:
        """Or an `InputError` if the amount cannot be told."""
        slots = frozenset(product(rule.days, rule.shifts))
        names = [nurse.id for nurse in filter(stated.holds_for, self._instance.nurses)]
        days = {name: len({day for day, _ in slots - self._barred[name]}) for name in names}
        if rule.total is not None:
            return _divided(self._instance, rule.total, days)
        needs = self._needs_of(stated, rule)
        if doubt := self._doubt(stated, rule, needs):
            raise InputError(
                f"the 'fair' rule {rule.label!r} cannot tell how many shifts to share out, as "
                f"{doubt}; state that number as its total"
            )
        able = {name for need in needs for name in self._able(need, slots)}
        days = {name: days[name] * (name in able) for name in names}
        return _divided(self._instance, sum(need.heads for need in needs), days)

    def others(self, stated: StatedRule, rule: Fair) -> list[Nurse]:
        """The nurses outside a rule who could do some of the work that it shares out."""
        slots = frozenset(product(rule.days, rule.shifts))
        able = {name for need in self._needs_of(stated, rule) for name in self._able(need, slots)}
        return [n for n in self._instance.nurses if n.id in able and not stated.holds_for(n)]

    def _needs_of(self, stated: StatedRule, rule: Fair) -> list[_Need]:
        """Those that the rule's nurses can meet. A group or a skill with its own has no others."""
        slots = frozenset(product(rule.days, rule.shifts))
        names = {nurse.id for nurse in filter(stated.holds_for, self._instance.nurses)}
        needs = [need for need in self._needs if not names.isdisjoint(self._able(need, slots))]
        if rule.skills is not None:
            needs = [n for n in needs if len(n.skills) > 1 or n.skills <= {*rule.skills}]
        own = [need for need in needs if need.nurses <= names]
        return own if own and (stated.groups or rule.skills) else needs

    def _able(self, need: _Need, slots: frozenset[Slot]) -> Iterator[str]:
        if shared := need.slots & slots:
            yield from (name for name in need.nurses if not shared <= self._barred[name])

    def _doubt(self, stated: StatedRule, rule: Fair, needs: list[_Need]) -> str | None:
        slots = frozenset(product(rule.days, rule.shifts))
        asked = {slot for need in self._needs for slot in need.slots}
        asked.update((c.day, c.shift) for c in self._instance.cover if c.maximum == 0)
        if slots and slots.isdisjoint(asked):
            return "neither cover nor staffing asks for any"
        for need in needs:
            if not (need.is_clear and need.slots <= slots):
                shifts = " or ".join(sorted({shift for _, shift in need.slots}))
                day = self._instance.day_name(max(need.slots)[0])
                return f"staffing leaves open how many work {shifts} for {day}"
        twins = [
            twin
            for twin in self._rules
            if isinstance(twin.template, Fair)
            and (twin.template.shifts, twin.template.days) == (rule.shifts, rule.days)
        ]
        rivals = [n.id for n in self.others(stated, rule) if any(t.holds_for(n) for t in twins)]
        return f"another gives {some(rivals)} a share of the same" if rivals else None

    @cached_property
    def _barred(self) -> dict[str, set[Slot]]:
        return {nurse.id: set(_barred(self._instance, nurse)) for nurse in self._instance.nurses}

    @cached_property
    def _needs(self) -> list[_Need]:
        """All that is asked for, with no head counted twice: the narrow needs serve the wide."""
        needs: list[_Need] = []
        by_slot: dict[Slot, list[int]] = defaultdict(list)
        for asked in sorted(
            self._asked(), key=lambda n: (len(n.slots), len(n.skills), len(n.nurses))
        ):
            near = sorted({index for slot in asked.slots for index in by_slot[slot]})
            for need in _net_of(asked, [needs[index] for index in near]):
                for slot in need.slots:
                    by_slot[slot].append(len(needs))
                needs.append(need)
        return [need for need in needs if need.heads > 0]

    def _asked(self) -> Iterator[_Need]:
        instance = self._instance
        holders = {
            skill: frozenset(n.id for n in instance.nurses if skill in (None, *n.skills))
            for skill in (None, *instance.skills)
        }
        for cover in (cover for cover in instance.cover if cover.target):
            yield _Need(
                slots=frozenset({(cover.day, cover.shift)}),
                skills=frozenset({cover.skill}),
                nurses=holders[cover.skill],
                heads=cover.target,
            )
        for row in (row for row in self._staffing if row.terms and row.weight != 0):
            named = frozenset(term.skill for term in row.terms)
            yield _Need(
                slots=frozenset((term.day, shift) for term in row.terms for shift in term.shifts),
                skills=frozenset(instance.skills or named) if None in named else named,
                nurses=row.terms[0].nurses & frozenset().union(*map(holders.__getitem__, named)),
                heads=row.minimum or 0,
            )


def _net_of(asked: _Need, known: list[_Need]) -> Iterator[_Need]:
    """What `asked` adds to the `known` needs. Heads that can serve both are taken out of those."""
    known = [n for n in known if n.heads and n.skills & asked.skills and n.nurses & asked.nurses]
    within = [
        n.slots <= asked.slots and n.skills <= asked.skills and n.nurses <= asked.nurses
        for n in known
    ]
    short = asked.heads - sum(
        need.heads for need, is_in in zip(known, within, strict=True) if is_in
    )
    for need, is_in in zip(known, within, strict=True):
        if short > 0 and not is_in and need.slots <= asked.slots:
            both = min(short, need.heads)
            need.heads -= both
            short -= both
            skills, nurses = need.skills & asked.skills, need.nurses & asked.nurses
            yield replace(need, skills=skills, nurses=nurses, heads=both)
    if short > 0:
        yield replace(asked, heads=short, is_clear=all(n.slots <= asked.slots for n in known))


def _barred(instance: Instance, nurse: Nurse) -> Iterator[Slot]:
    """What her leave, a hard request or any one hard rule keeps her from."""
    horizon = range(instance.days)
    every = frozenset(instance.shift_ids)
    days: Iterable[int]
    for request in (request for request in nurse.requests if request.weight is HARD):
        days = horizon if request.day is None else [request.day]
        if not request.wanted and nurse.skills <= {
            request.skill or skill for skill in nurse.skills
        }:
            yield from product(days, every & request.shifts)
        elif request.wanted and request.day is None:  # a single fixed shift is part of her work
            yield from product(days, every - request.shifts)
    for rule in (rule for rule in nurse.contract.rules if rule.weight is HARD):
        chosen = getattr(rule, "days", None)
        days = horizon if chosen is None else chosen
        match rule:
            case Total(maximum=int(most)) | Count(maximum=int(most)):
                yield from product(days, [shift for shift, amount in rule.amounts if amount > most])
            case Run(maximum=0) | Stretch(maximum=0):
                yield from product(days, every & rule.shifts)
            case MatchCount(steps=(step,), maximum=0):
                yield from product(days, every & step)
            case Pattern(steps=(step,)):
                days = [day for day in horizon if rule.weekday in (None, instance.weekday(day))]
                yield from product(days, every & step)
            case WeekendTotal(maximum=0) | WeekendCount(maximum=0):
                yield from product(
                    [d for d in horizon if instance.weekday(d) in rule.weekend], every
                )
