"""The plain evaluator: the definition of a roster's cost, written to be read rather than fast."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from jaxnrp.model.balances import Balance, balances
from jaxnrp.model.instance import Instance, Nurse
from jaxnrp.model.roster import RosterLike, check_roster, join_cell, split_cell
from jaxnrp.model.rules import HARD, SideRow
from jaxnrp.model.units import breaches, spell_limits

SKILL_LABEL = "Required skill"
MINIMUM_COVER = "Minimum cover"
MAXIMUM_COVER = "Maximum cover"


@dataclass(frozen=True, kw_only=True)
class Penalty:
    """One breach of one rule over `first_day` to `last_day`, by a nurse or in a cover cell."""

    rule: str
    hard: bool
    units: int
    cost: int
    first_day: int
    last_day: int
    message: str
    nurse: str | None = None
    cell: str | None = None


@dataclass(frozen=True, repr=False)
class Evaluation:
    """All that is wrong with a roster, and its `balances`. Hard violations add no cost."""

    penalties: tuple[Penalty, ...]
    balances: tuple[Balance, ...] = ()

    @property
    def violations(self) -> tuple[Penalty, ...]:
        return tuple(penalty for penalty in self.penalties if penalty.hard)

    @property
    def feasible(self) -> bool:
        return not self.violations

    @property
    def cost(self) -> int:
        return sum(penalty.cost for penalty in self.penalties)

    @property
    def breakdown(self) -> dict[str, int]:
        """The cost under each rule label that has any, dearest first."""
        return self._costs_by("rule")

    @property
    def by_nurse(self) -> dict[str, int]:
        """The cost of each nurse who has any, dearest first. Cover belongs to no nurse."""
        return self._costs_by("nurse")

    def _costs_by(self, attribute: str) -> dict[str, int]:
        costs: Counter[str] = Counter()
        for penalty in self.penalties:
            if penalty.cost and (key := getattr(penalty, attribute)) is not None:
                costs[key] += penalty.cost
        return dict(costs.most_common())

    def __repr__(self) -> str:
        return f"<Evaluation: cost {self.cost}, {len(self.violations)} hard violations>"


def evaluate(instance: Instance, roster: RosterLike) -> Evaluation:
    """Price a roster and name each hard rule that it breaks."""
    rows = check_roster(instance, roster)
    penalties = list(_cover_penalties(instance, rows))
    penalties += filter(None, (row_penalty(instance, row, rows) for row in instance.side_rows))
    for nurse in instance.nurses:
        penalties += evaluate_schedule(instance, nurse, rows[nurse.id]).penalties
    return Evaluation(tuple(penalties), balances(instance, rows))


def evaluate_schedule(instance: Instance, nurse: Nurse, cells: Sequence[str | None]) -> Evaluation:
    """Price one nurse's row of a checked roster, cover aside."""
    found: list[tuple[str, int | None, int, int, int, str]] = []
    for day, cell in enumerate(cells):
        _, skill = split_cell(cell)
        if skill is not None and skill not in nurse.skills:
            found.append((SKILL_LABEL, HARD, 1, day, day, f"lacks the skill {skill}"))
    for rule in (*nurse.contract.rules, *nurse.requests):
        if rule.weight != 0:
            found += [(rule.label, rule.weight, *b) for b in breaches(instance, nurse, rule, cells)]
    return Evaluation(
        tuple(
            Penalty(
                rule=label,
                hard=weight is HARD,
                units=units,
                cost=units * (weight or 0),
                first_day=first,
                last_day=last,
                message=f"{nurse.id}, {_span(instance, first, last)}: {detail}",
                nurse=nurse.id,
            )
            for label, weight, units, first, last, detail in found
        )
    )


def _span(instance: Instance, first: int, last: int) -> str:
    if first == last:
        return instance.day_name(first)
    return f"{instance.day_name(first)} to {instance.day_name(last)}"


def row_sum(row: SideRow, roster: RosterLike) -> int:
    """What the terms of a side row come to in a checked roster."""
    total = 0
    for term in row.terms:
        for nurse in term.nurses:
            shift, skill = split_cell(roster[nurse][term.day])
            if shift in term.shifts and term.skill in (None, skill):
                total += term.coefficient
    return total


def row_penalty(instance: Instance, row: SideRow, roster: RosterLike) -> Penalty | None:
    """The breach of a side row by a checked roster, if there is one."""
    total = row_sum(row, roster)
    short = 0 if row.minimum is None else row.minimum - total
    excess = 0 if row.maximum is None else total - row.maximum
    units = max(short, excess)
    if units <= 0 or row.weight == 0:
        return None
    least = 0 if row.minimum is None else row.minimum + row.carried
    most = None if row.maximum is None else row.maximum + row.carried
    detail = f"{total + row.carried} staffed, {spell_limits(least, most)}"
    if row.is_pair:
        detail = "not kept"
    return Penalty(
        rule=row.label,
        hard=row.weight is HARD,
        units=units,
        cost=units * (row.weight or 0),
        first_day=row.day,
        last_day=row.day,
        message=f"{row.subject}, {instance.day_name(row.day)}: {detail}",
    )


def _cover_penalties(instance: Instance, roster: RosterLike) -> Iterator[Penalty]:
    staffing = Counter(pair for row in roster.values() for pair in enumerate(row))
    for cover in instance.cover:
        cell = join_cell(cover.shift, cover.skill)
        staffed = staffing[cover.day, cell]
        maximum = max(staffed, cover.target) if cover.maximum is None else cover.maximum
        within = min(max(staffed, cover.minimum), maximum)
        for label, weight, units, limit in (
            (MINIMUM_COVER, HARD, cover.minimum - staffed, f"minimum {cover.minimum}"),
            (MAXIMUM_COVER, HARD, staffed - maximum, f"maximum {maximum}"),
            (instance.under_label, cover.under_weight, cover.target - within, None),
            (instance.over_label, cover.over_weight, within - cover.target, None),
        ):
            if units > 0 and weight != 0:
                wanted = limit or f"target {cover.target}"
                yield Penalty(
                    rule=label,
                    hard=weight is HARD,
                    units=units,
                    cost=units * (weight or 0),
                    first_day=cover.day,
                    last_day=cover.day,
                    message=f"{cell}, {instance.day_name(cover.day)}: {staffed} staffed, {wanted}",
                    cell=cell,
                )
