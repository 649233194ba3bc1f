"""How a roster differs from the published one."""

from dataclasses import dataclass
from itertools import chain, combinations, groupby, islice

from jaxnrp.model.evaluation import evaluate
from jaxnrp.model.instance import Instance
from jaxnrp.model.roster import Roster

FROZEN_LABEL = "Frozen days"
CHANGE_LABEL = "Changes to the published roster"
_CELLS_TO_TRY = 50_000  # nurses × days, over all the rosters that `with_fewer_changes` evaluates


@dataclass(frozen=True, kw_only=True)
class Change:
    """A cell that differs from an earlier roster. None is a day off."""

    nurse: str
    day: int
    before: str | None
    after: str | None


def published_roster(instance: Instance) -> Roster | None:
    if instance.published is None:
        return None
    rows = zip(instance.nurses, instance.published.rows, strict=True)
    return {nurse.id: list(row) for nurse, row in rows}


def changes(instance: Instance, roster: Roster | None) -> tuple[Change, ...]:
    """How a checked roster differs from the published one, by nurse and then by day."""
    published = published_roster(instance)
    return () if published is None or roster is None else differences(published, roster)


def differences(earlier: Roster, roster: Roster) -> tuple[Change, ...]:
    return tuple(
        Change(nurse=nurse, day=day, before=before, after=after)
        for nurse, row in earlier.items()
        for day, (before, after) in enumerate(zip(row, roster[nurse], strict=True))
        if before != after
    )


def with_fewer_changes(instance: Instance, roster: Roster) -> Roster:
    """A feasible roster with those changes undone that gain nothing, so that ties disturb fewer.

    It tries a day's changes all together, then one and two at a time.
    """
    by_day = groupby(sorted(changes(instance, roster), key=lambda c: c.day), lambda c: c.day)
    days = [tuple(changed) for _, changed in by_day]
    if not days:
        return roster
    few = (
        part
        for size in (1, 2)
        for day in days
        if size < len(day)
        for part in combinations(day, size)
    )
    cost = evaluate(instance, roster).cost
    for undone in islice(chain(days, few), _CELLS_TO_TRY // (len(roster) * instance.days)):
        trial = {nurse: list(row) for nurse, row in roster.items()}
        for change in undone:
            trial[change.nurse][change.day] = change.before
        found = evaluate(instance, trial)
        if found.feasible and found.cost == cost:
            roster = trial
    return roster
