"""A ward's rules as its planner stated them, from which contracts and side rows follow.

An instance keeps its statement, so that it is written back as one `fair` or `rest` entry and not
as all that the entry stands for.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace

from jaxnrp.model.errors import InputError
from jaxnrp.model.instance import Contract, Instance, Nurse
from jaxnrp.model.rules import Rule, SideRow
from jaxnrp.ward.horizon import Horizon
from jaxnrp.ward.rows.pairs import Pair
from jaxnrp.ward.rows.staffing import Staffing
from jaxnrp.ward.rows.sums import as_staffing, is_head_count, spell_sum
from jaxnrp.ward.rules.expansion import contracts_of
from jaxnrp.ward.rules.kinds import Fair, FollowingDay, StatedRule, has_leave_step
from jaxnrp.ward.rules.shares import Workload, first_shares
from jaxnrp.ward.rules.spelling import spell_rule
from jaxnrp.ward.shift_sets import spell_set
from jaxnrp.ward.values import Entry, grouped, one_or_list

VERSION = 2  # the latest meaning of a ward's keys


@dataclass(frozen=True, kw_only=True)
class Statement:
    """The lists of a ward whose entries do not stand in an instance one for one.

    `following` has each nurse's known days after the horizon, which version 1 does not heed.
    """

    version: int = VERSION
    contracts: tuple[str, ...]
    rules: tuple[StatedRule, ...]
    staffing: tuple[Staffing, ...] = ()
    pairs: tuple[Pair, ...] = ()
    sums: tuple[SideRow, ...] = ()
    following: dict[str, tuple[FollowingDay, ...]] = field(default_factory=dict)

    @property
    def reads_leave(self) -> bool:
        return any(
            isinstance(rule, Fair) or has_leave_step(rule) or getattr(rule, "day_off", 0)
            for rule in (stated.template for stated in self.rules)
        )

    @property
    def fair_rules(self) -> list[tuple[StatedRule, Fair]]:
        return [(rule, rule.template) for rule in self.rules if isinstance(rule.template, Fair)]

    def side_rows(self, instance: Instance) -> tuple[SideRow, ...]:
        entries: list[Staffing | Pair] = [*self.staffing, *self.pairs]
        return (*(row for entry in entries for row in entry.rows(instance)), *self.sums)

    def nurses(self, instance: Instance) -> tuple[Nurse, ...]:
        """The instance's nurses, each with the contract that these rules give her."""
        if self.version == 1 or not self.fair_rules:
            shares = {s: first_shares(instance, s, rule) for s, rule in self.fair_rules}
        else:
            workload = self.workload(instance)
            shares = {stated: workload.shares(stated, rule) for stated, rule in self.fair_rules}
        following = self.following if self.version > 1 else {}
        return _under(instance, contracts_of(instance, self.rules, shares, following))

    def workload(self, instance: Instance) -> Workload:
        """Who is barred from what follows from the rules that are not about shares."""
        nurses = _under(instance, contracts_of(instance, self.rules, {}, {}))
        rows = [row for entry in self.staffing for row in entry.rows(instance)]
        return Workload(replace(instance, nurses=nurses, side_rows=()), rows, self.rules)

    def describes(self, instance: Instance) -> bool:
        named = {name for rule in self.rules for name in rule.nurses or ()}
        with suppress(InputError):
            return (
                named.union(self.following) <= {nurse.id for nurse in instance.nurses}
                and all(nurse.contract.id in self.contracts for nurse in instance.nurses)
                and self.nurses(instance) == instance.nurses
                and self.side_rows(instance) == instance.side_rows
            )
        return False

    def latest_version(self, instance: Instance) -> int:
        is_same = self.version == VERSION or replace(self, version=VERSION).describes(instance)
        return VERSION if is_same else self.version

    def entries(self, instance: Instance) -> dict[str, list[Entry]]:
        horizon = Horizon.of(instance)
        shifts = {shift.id: shift for shift in instance.shifts}
        lists: dict[str, list[Entry]] = {
            "rules": [self._holders(r) | spell_rule(r, shifts, horizon) for r in self.rules],
            "staffing": [entry.spell(instance, horizon) for entry in self.staffing],
            "pairs": [pair.spell(instance, horizon) for pair in self.pairs],
            "sums": [spell_sum(row, instance, horizon) for row in self.sums],
            "leave": [],
            "fixed": [],
        }
        for name, known in self.following.items() if self.version > 1 else ():
            for day, dates in grouped((day, n) for n, day in enumerate(known, instance.days)):
                entry = {"nurse": name, **horizon.spell_dates(dates)}
                if day.is_leave:
                    lists["leave"].append(entry | {"neutral": day.is_neutral or None})
                else:
                    lists["fixed"].append(entry | {"shift": spell_set(day.shifts, list(shifts))})
        return lists

    def _holders(self, rule: StatedRule) -> Entry:
        holders: Entry = {"group": rule.groups and one_or_list(rule.groups)}
        if rule.nurses is not None:
            holders["nurse"] = one_or_list(rule.nurses)
        elif len(rule.contracts) < len(self.contracts):
            holders["contract"] = one_or_list([*map(spell_contract, rule.contracts)])
        return holders


def _under(instance: Instance, contracts: list[Contract]) -> tuple[Nurse, ...]:
    pairs = zip(instance.nurses, contracts, strict=True)
    return tuple(replace(nurse, contract=contract) for nurse, contract in pairs)


def spell_contract(name: str) -> str:
    """The model allows contract ids that are blank or padded, and a ward does not."""
    return name if name and name == name.strip() else repr(name)


def literal_statement(instance: Instance) -> Statement:
    """A statement of any instance, rule by rule and row by row."""
    members: dict[str, list[Nurse]] = defaultdict(list)
    for nurse in instance.nurses:
        members[nurse.contract.id].append(nurse)
    shared = {name: _shared_rules(nurses) for name, nurses in members.items()}
    by_contract = grouped((rule, name) for name in shared for rule in shared[name].elements())
    by_contract.sort(key=lambda group: len(group[1]) < len(members))
    rules = [StatedRule(template=rule, contracts=tuple(names)) for rule, names in by_contract]
    own = grouped(_own_rules(instance, shared))
    rules += (StatedRule(template=rule, nurses=tuple(names)) for rule, names in own)
    return Statement(
        contracts=tuple(members),
        rules=tuple(rules),
        staffing=tuple(as_staffing(filter(is_head_count, instance.side_rows), instance)),
        sums=tuple(row for row in instance.side_rows if not is_head_count(row)),
    )


def _shared_rules(nurses: list[Nurse]) -> Counter[Rule]:
    first, *others = {id(nurse.contract): nurse.contract for nurse in nurses}.values()
    shared = Counter(first.rules)
    for contract in others:
        shared &= Counter(contract.rules)
    return shared


def _own_rules(instance: Instance, shared: dict[str, Counter[Rule]]) -> Iterator[tuple[Rule, str]]:
    for nurse in instance.nurses:
        common = shared[nurse.contract.id]
        if len(nurse.contract.rules) > common.total():
            own = Counter(nurse.contract.rules) - common
            yield from ((rule, nurse.id) for rule in own.elements())
