"""The entries of `pairs`, which keep nurses apart or together."""

from collections.abc import Iterator
from dataclasses import dataclass

from jaxnrp.model.instance import Instance
from jaxnrp.model.rules import SideRow, Term, Weighted
from jaxnrp.ward import values
from jaxnrp.ward.horizon import Horizon
from jaxnrp.ward.shift_sets import spell_set
from jaxnrp.ward.values import Entry

PAIR_LABELS = {"apart": "Kept apart", "with": "Working together"}


@dataclass(frozen=True, kw_only=True)
class Pair(Weighted):
    """`nurse` works `shifts` on `days` "apart" from each of `others`, or "with" one of them.

    With x(n) = 1 if n works a given shift on a given day, apart is x(nurse) + x(other) ≤ 1 for
    each of the others, and with is x(nurse) − Σ x(other) ≤ 0.
    """

    rule: str
    nurse: str
    others: tuple[str, ...]
    days: frozenset[int]
    shifts: frozenset[str]

    def rows(self, instance: Instance) -> Iterator[SideRow]:
        is_apart = self.rule == "apart"
        own = frozenset({self.nurse})
        for others in [(other,) for other in self.others] if is_apart else [self.others]:
            whom = f"{'apart from' if is_apart else 'with'} {' or '.join(others)}"
            for shift in (shift for shift in instance.shift_ids if shift in self.shifts):
                same = frozenset({shift})
                for day in sorted(self.days):
                    hers = Term(nurses=own, day=day, shifts=same)
                    sign = 1 if is_apart else -1
                    theirs = Term(nurses=frozenset(others), day=day, shifts=same, coefficient=sign)
                    yield SideRow(
                        label=self.label,
                        weight=self.weight,
                        terms=(hers, theirs),
                        maximum=1 if is_apart else 0,
                        day=day,
                        subject=f"{self.nurse} {whom} on {shift}",
                        is_pair=True,
                    )

    def spell(self, instance: Instance, horizon: Horizon) -> Entry:
        is_any_shift = len(self.shifts) == len(instance.shifts)
        return {
            "rule": self.rule,
            "nurse": self.nurse,
            "other": values.one_or_list(self.others),
            "of": None if is_any_shift else spell_set(self.shifts, instance.shift_ids),
            **({} if len(self.days) == horizon.days else horizon.spell_days(self.days)),
            "weight": values.spell_weight(self.weight),
            "label": values.unless(self.label, PAIR_LABELS[self.rule]),
        }
