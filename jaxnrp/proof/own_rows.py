"""Hard side rows that name one nurse only, read as counts of hers."""

from typing import NamedTuple

import numpy as np

from jaxnrp.model.choices import choice_of
from jaxnrp.proof.certificate import owner_of
from jaxnrp.proof.rows import InstanceRows
from jaxnrp.proof.schedules.calendar import Period
from jaxnrp.proof.schedules.counts import Tally


class OwnRow(NamedTuple):
    """Hard limits on a sum over `days`, raised so that no amount and no limit is negative."""

    days: tuple[int, ...]
    amounts: tuple[tuple[int, ...], ...]  # for each of those days, by action
    carried: int
    minimum: int
    maximum: int | None

    @property
    def can_break(self) -> bool:
        least, most = (self.carried + sum(map(end, self.amounts)) for end in (min, max))
        return least < self.minimum or (self.maximum is not None and most > self.maximum)

    def tally(self, days: int) -> Tally:
        amounts = np.zeros((days, len(self.amounts[0])), np.int64)
        amounts[list(self.days)] = self.amounts
        period = Period(list(self.days), self.carried, self.minimum, self.maximum)
        return Tally(amounts=amounts, periods=[period], weight=None, per=1, squared=False)


def own_rows(all_rows: InstanceRows) -> list[dict[int, OwnRow]]:
    """Each nurse's rows by their index, but for those that tell her skills apart."""
    instance = all_rows.instance
    index_of = {nurse.id: index for index, nurse in enumerate(instance.nurses)}
    found: list[dict[int, OwnRow]] = [{} for _ in instance.nurses]
    for index, row in enumerate(instance.side_rows):
        if (owner := owner_of(row)) is not None and (
            own := _read(all_rows, index, index_of[owner])
        ):
            found[index_of[owner]][index] = own
    return found


def _read(all_rows: InstanceRows, index: int, nurse: int) -> OwnRow | None:
    row = all_rows.instance.side_rows[index]
    coefficients = all_rows.side[index].get(nurse, {})
    skills = [skill for skill, nurses in enumerate(all_rows.able) if nurse in nurses] or [0]
    days = sorted({term.day for term in row.terms})
    shifts = range(len(all_rows.instance.shifts))
    choices = [[choice_of(s, skill, len(all_rows.able)) for s in shifts] for skill in skills]
    by_skill = np.array(
        [[[0, *(coefficients.get((day, c), 0) for c in own)] for day in days] for own in choices]
    )
    if (by_skill != by_skill[0]).any():
        return None
    lift = -int(by_skill.min())
    maximum = None if row.maximum is None else row.maximum + lift * len(days)
    carried = max(-(maximum or 0), 0)
    return OwnRow(
        days=tuple(days),
        amounts=tuple(map(tuple, (by_skill[0] + lift).tolist())),
        carried=carried,
        minimum=0 if row.minimum is None else max(row.minimum + lift * len(days) + carried, 0),
        maximum=None if maximum is None else maximum + carried,
    )
