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

    stated = side_entries(instance)
    entries = np.stack([np.searchsorted(members, stated.nurse), stated.row, *stated[2:]])
    first, end = (np.searchsorted(source, stated.row, side) for side in ("left", "right"))
    by_limit = []
    for limit in range(2):
        entries[1] = first + limit
        by_limit.append(entries[:, first + limit < end])
    return rows, SideTerms.of(source, np.hstack(by_limit))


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
