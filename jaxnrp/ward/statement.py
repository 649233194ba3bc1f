"""A ward's rules as its planner stated them, from which contracts and side rows follow.

An instance keeps its statement, so that it is written back as one `fair` or `rest` entry and not
as all that the entry stands for.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from jaxnrp.model.instance import Instance, Nurse
from jaxnrp.model.rules import Rule, SideRow
from jaxnrp.ward.horizon import Horizon
from jaxnrp.ward.rows.pairs import Pair
from jaxnrp.ward.rows.staffing import Staffing
from jaxnrp.ward.rows.sums import as_staffing, is_head_count, spell_sum
from jaxnrp.ward.rules.expansion import contracts_of
from jaxnrp.ward.rules.kinds import Fair, StatedRule
from jaxnrp.ward.rules.spelling import spell_rule
from jaxnrp.ward.values import Entry, grouped, one_or_list


@dataclass(frozen=True, kw_only=True)
class Statement:
    """The lists of a ward whose entries do not stand in an instance one for one."""

    contracts: tuple[str, ...]
    rules: tuple[StatedRule, ...]
    staffing: tuple[Staffing, ...] = ()
    pairs: tuple[Pair, ...] = ()
    sums: tuple[SideRow, ...] = ()

    def side_rows(self, instance: Instance) -> tuple[SideRow, ...]:
        entries: list[Staffing | Pair] = [*self.staffing, *self.pairs]
        return (*(row for entry in entries for row in entry.rows(instance)), *self.sums)

    @property
    def has_shares(self) -> bool:
        return any(isinstance(rule.template, Fair) for rule in self.rules)

    def describes(self, instance: Instance) -> bool:
        named = {name for rule in self.rules for name in rule.nurses or ()}
        return (
            named <= {nurse.id for nurse in instance.nurses}
            and all(nurse.contract.id in self.contracts for nurse in instance.nurses)
            and contracts_of(instance, self.rules) == [nurse.contract for nurse in instance.nurses]
            and self.side_rows(instance) == instance.side_rows
        )

    def entries(self, instance: Instance) -> dict[str, list[Entry]]:
        horizon = Horizon.of(instance)
        shifts = {shift.id: shift for shift in instance.shifts}
        return {
            "rules": [self._holders(r) | spell_rule(r, shifts, horizon) for r in self.rules],
            "staffing": [entry.spell(instance, horizon) for entry in self.staffing],
            "pairs": [pair.spell(instance, horizon) for pair in self.pairs],
            "sums": [spell_sum(row, instance, horizon) for row in self.sums],
        }

    def _holders(self, rule: StatedRule) -> Entry:
        if rule.nurses is not None:
            return {"nurse": one_or_list(rule.nurses)}
        if len(rule.contracts) < len(self.contracts):
            return {"contract": one_or_list([*map(spell_contract, rule.contracts)])}
        return {}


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
