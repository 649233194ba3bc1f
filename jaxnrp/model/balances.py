"""What each nurse has worked beside what was due, under the rules that keep a balance."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from jaxnrp.model.instance import Instance
from jaxnrp.model.periods import periods_of
from jaxnrp.model.roster import Roster, split_cell
from jaxnrp.model.rules import Count
from jaxnrp.model.units import is_in_hours


@dataclass(frozen=True, kw_only=True)
class Balance:
    """The shifts or hours that a nurse has worked above her due, under the rule of that label."""

    nurse: str
    rule: str
    amount: float


@dataclass(frozen=True, kw_only=True)
class Account:
    """One nurse's period under one rule, in shifts or hours. `due` allows for `opening`."""

    nurse: str
    rule: str
    in_hours: bool
    opening: float
    due: float
    worked: float

    @property
    def balance(self) -> float:
        return round(self.worked - self.due, 6) + 0.0  # never -0.0


def account_names(labels: Iterable[str]) -> Iterator[str]:
    """The labels of one nurse's rules with a balance. A repeated one is numbered: "Hours (2)"."""
    seen: Counter[str] = Counter()
    for label in labels:
        seen[label] += 1
        yield label if seen[label] == 1 else f"{label} ({seen[label]})"


def accounts(instance: Instance, roster: Roster) -> Iterator[Account]:
    """Those of a checked roster, nurse by nurse."""
    for nurse in instance.nurses:
        row = roster[nurse.id]
        rules = [r for r in nurse.contract.rules if isinstance(r, Count) and r.share is not None]
        for name, rule in zip(account_names(rule.label for rule in rules), rules, strict=True):
            [period] = periods_of(instance, nurse, replace(rule, each=None, periods=None))
            amounts: dict[str | None, int] = dict(rule.amounts)
            worked = period.carried + sum(
                amounts.get(split_cell(row[d])[0], 0) for d in period.steps
            )
            unit = 60 if is_in_hours(instance, rule) else 1
            yield Account(
                nurse=nurse.id,
                rule=name,
                in_hours=unit == 60,
                opening=dict(nurse.balances).get(name, 0),
                due=(rule.share or 0) / unit,
                worked=worked / unit,
            )


def balances(instance: Instance, roster: Roster | None) -> tuple[Balance, ...]:
    """What a checked roster carries on to the next period."""
    found = () if roster is None else accounts(instance, roster)
    return tuple(Balance(nurse=own.nurse, rule=own.rule, amount=own.balance) for own in found)
