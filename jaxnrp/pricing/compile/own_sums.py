"""Hard sums over one nurse's own shifts, restated as rules of hers, which pricing keeps exactly."""

from collections import Counter, defaultdict
from dataclasses import replace

from jaxnrp.model.instance import Contract, Instance, Nurse
from jaxnrp.model.limits import MAX_AMOUNT
from jaxnrp.model.rules import HARD, Count, Period, SideRow


def with_own_sums_as_counts(instance: Instance) -> Instance:
    """The same rosters at the same costs. A restated row keeps its place, at a weight of 0."""
    counts = defaultdict(list)
    rows = []
    for row in instance.side_rows:
        nurses = set().union(*(term.nurses for term in row.terms)) if row.weight is HARD else set()
        if len(nurses) == 1 and (count := _as_count(instance, row, nurse := nurses.pop())):
            counts[nurse].append(count)
            row = replace(row, weight=0)
        rows.append(row)
    if not counts:
        return instance

    def restated(own: Nurse) -> Nurse:
        rules = (*own.contract.rules, *counts[own.id])
        return replace(own, contract=Contract(f"{own.contract.id} ({own.id})", rules))

    return replace(instance, nurses=tuple(map(restated, instance.nurses)), side_rows=tuple(rows))


def own_label(row: SideRow, nurse: str) -> str:
    """With her name, no two nurses become alike whom the checker can tell apart."""
    return f"{row.label} ({nurse})"


def _as_count(instance: Instance, row: SideRow, nurse: str) -> Count | None:
    """None unless the row sees no skills, and counts each of its days alike."""
    by_day: dict[int, Counter[str]] = defaultdict(Counter)
    for term in row.terms:
        if term.skill is not None or not term.nurses:
            return None
        by_day[term.day].update(dict.fromkeys(term.shifts, term.coefficient))
    days = tuple(sorted(by_day))
    daily = {tuple(by_day[day][shift] for shift in instance.shift_ids) for day in days}
    if len(daily) != 1:
        return None
    # No amount may be negative, so all are raised, that of a day off included.
    amounts = daily.pop()
    raised = max(-min(amounts), 0)
    least = 0 if row.minimum is None else max(row.minimum + raised * len(days), 0)
    most = None if row.maximum is None else row.maximum + raised * len(days)
    if max(*amounts, 0) + raised > MAX_AMOUNT or (most is not None and most < least):
        return None
    return Count(
        label=own_label(row, nurse),
        weight=HARD,
        amounts=tuple(zip(instance.shift_ids, (own + raised for own in amounts), strict=True)),
        off_amounts=tuple((day, raised) for day in days if raised),
        periods=(Period(steps=days, carried=0, minimum=least, maximum=most),),
    )
