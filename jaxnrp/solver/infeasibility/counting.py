"""Hard cover and staffing that cannot be met, as counting heads shows before any LP is solved.

Add up some hard limits, a minimum with the sign +1 and a maximum with −1. Whatever her rules, a
nurse adds no more to that sum than her best allowed choice on each day does. If all nurses together
fall short, there is no roster. This holds however the rows overlap: the signs are Farkas duals.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from jaxnrp.model.errors import some
from jaxnrp.model.instance import Instance
from jaxnrp.model.periods import check_period_count
from jaxnrp.model.roster import choices
from jaxnrp.proof.certificate import GroupCertificate, Tree, single_leaf
from jaxnrp.solver.infeasibility.conflicts import plain_conflict
from jaxnrp.solver.infeasibility.diagnosis import BEST_EFFORT_HINT
from jaxnrp.solver.infeasibility.heads import HeadCounter, Limit, disjoint
from jaxnrp.solver.infeasibility.totals import PerNurse, short_total


@dataclass(frozen=True, kw_only=True)
class Shortage:
    """A reason, and its proof by Farkas duals."""

    reason: str
    proof: Tree


def find_shortage(instance: Instance) -> Shortage | None:
    """The first limit that is out of reach alone, or a day's that are together; or else a nurse
    without a schedule; or else a total over all nurses."""
    check_period_count(instance)
    counter = HeadCounter(instance)
    limits = [*counter.cover_limits(), *counter.side_limits()]
    for chosen in _sums_to_try(limits):
        most = counter.most_from_each(chosen)
        if most.sum() < sum(limit.sign * limit.value for limit in chosen):
            reason = _reason(instance, chosen, int(most.sum())) + BEST_EFFORT_HINT
            return _shortage(instance, reason, [(c, c.sign) for c in chosen], most)
    if found := plain_conflict(instance):
        lacks = -1 * (np.arange(len(instance.nurses)) == found.nurse)
        return _shortage(instance, found.reason, [], lacks)
    if total := short_total(instance, counter, limits):
        reason = total.reason + BEST_EFFORT_HINT
        return _shortage(instance, reason, total.duals, total.most)
    return None


def _shortage(
    instance: Instance, reason: str, duals: list[tuple[Limit, int]], most: PerNurse
) -> Shortage:
    """`most` has the most that each nurse can add to the limits, each taken times its dual."""
    farkas = GroupCertificate(
        scale=0,
        nurse_duals=tuple(enumerate((-most).tolist())),
        cover_duals=tuple(sorted((c.cell, dual) for c, dual in duals if c.cell is not None)),
        side_duals=tuple(sorted((c.side_row, dual) for c, dual in duals if c.side_row is not None)),
    )
    return Shortage(reason=reason, proof=single_leaf(farkas, None, len(choices(instance))))


def _sums_to_try(limits: list[Limit]) -> Iterator[list[Limit]]:
    """Each limit alone; then a day's minimums of cover; then the largest that share no choice."""
    yield from ([limit] for limit in limits)
    by_day: dict[int, list[Limit]] = defaultdict(list)
    for limit in limits:
        if limit.asks_for_heads:
            by_day[limit.day].append(limit)
    for minimums in by_day.values():
        cover = [limit for limit in minimums if limit.cell is not None]
        yield cover
        if len(cover) < len(minimums):
            yield disjoint(minimums)


def _reason(instance: Instance, limits: list[Limit], most: int) -> str:
    first = limits[0]
    day = instance.day_name(first.day)
    if len(limits) > 1:
        needed = sum(limit.value for limit in limits)
        each = some(f"{limit.value} for {limit.name}" for limit in limits)
        return (
            f"the shifts of {day} need {needed} nurses together ({each}), but {most} can work them"
        )
    row = None if first.side_row is None else instance.side_rows[first.side_row]
    if row is not None and row.is_pair:
        return f"{first.name} cannot hold on {day}, given those nurses' leave and fixed shifts"
    carried = 0 if row is None else row.carried
    stated = first.value + carried
    if first.sign > 0:
        return (
            f"{first.name} on {day} needs {stated}, but {most + carried} of the nurses can work it"
        )
    return f"{first.name} on {day} allows {stated}, but {carried - most} of the nurses must work it"
