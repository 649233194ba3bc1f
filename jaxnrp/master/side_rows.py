"""An instance's side rows, such as summed staffing and pairs, as rows of the master."""

import numpy as np

from jaxnrp.master.rows import Rows, SideTerms
from jaxnrp.model.instance import Instance
from jaxnrp.model.rules import HARD, SideRow
from jaxnrp.pricing.side_rows import side_entries


def side_rows(instance: Instance, members: list[int], owned: list[int]) -> tuple[Rows, SideTerms]:
    """The master's rows for the side rows at `owned`, whose nurses are all among `members`.

    A row has one target, so limits that differ become a row each. A limit that no roster can
    break gets none.
    """
    found = [(source, own) for source in owned for own in _limits(instance.side_rows[source])]
    source = np.array([source for source, _ in found], np.int64)
    rows = Rows(*np.array([own for _, own in found], np.int64).reshape(-1, len(Rows._fields)).T)

    # One term for each side row, day and choice, with the coefficients of all nurses.
    entries = side_entries(instance)
    kept = np.isin(entries.row, source)
    places = np.stack([entries.row, entries.day, entries.choice])[:, kept]
    (of_source, day, choice), term = np.unique(places, axis=1, return_inverse=True)
    coefficient = np.zeros((len(members), len(day)), np.int32)
    owner = np.searchsorted(members, entries.nurse[kept])
    np.add.at(coefficient, (owner, term), entries.coefficient[kept])
    first, end = (np.searchsorted(of_source, source, side) for side in ("left", "right"))
    row = np.repeat(np.arange(len(source)), end - first)
    term = first[row] + np.arange(len(row)) - np.searchsorted(row, row)
    return rows, SideTerms(
        source=source, row=row, day=day[term], choice=choice[term], coefficient=coefficient[:, term]
    )


def _limits(side_row: SideRow) -> list[tuple[int, int, int, int, int]]:
    """The fields of `Rows`. Where the activity has no hard limit, its own range stands in."""
    sizes = [term.coefficient * len(term.nurses) for term in side_row.terms]
    lowest = sum(size for size in sizes if size < 0)
    highest = sum(size for size in sizes if size > 0)
    below = side_row.minimum if side_row.minimum is not None and side_row.minimum > lowest else None
    above = (
        side_row.maximum if side_row.maximum is not None and side_row.maximum < highest else None
    )
    is_hard = side_row.weight is HARD
    weight = side_row.weight or 0
    return [
        (
            target if is_hard and target == below else min(lowest, target),
            target,
            target if is_hard and target == above else max(highest, target),
            weight if target == below else 0,
            weight if target == above else 0,
        )
        for target in dict.fromkeys((below, above))
        if target is not None and side_row.weight != 0
    ]
