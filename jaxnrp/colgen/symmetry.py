"""A problem with its symmetries divided out: the same LP, with far fewer rows and equal columns.

Identical nurses share one convexity row. Two choices of a day are *interchangeable* if no nurse's
rules or requests and no side row tell them apart, and their cover has the same weights. Their
cover rows then add up to one, on the first of them, and the others are banned. Seven posts that
need one nurse each become one post that needs seven.
"""

from dataclasses import dataclass, replace

import numpy as np
from jaxtyping import Int

from jaxnrp.colgen.bound import Bound, lagrangian_bound
from jaxnrp.master.problem import Problem, Restriction
from jaxnrp.master.rows import Rows
from jaxnrp.model.choices import action_of
from jaxnrp.pricing.compile.tables import Tables


@dataclass(frozen=True, eq=False, kw_only=True)
class Quotient:
    """The smaller `problem`, which stands for the `original` only under `restriction`."""

    original: Problem
    problem: Problem
    restriction: Restriction
    row_class: Int[np.ndarray, " original_row"]
    nurse_class: Int[np.ndarray, " original_nurse"]

    @property
    def size_ratio(self) -> float:
        """Its rows times its nurses, over the original's."""
        own, original = (
            max(problem.row_count, 1) * len(problem.nurses)
            for problem in (self.problem, self.original)
        )
        return own / original

    def lift(self, bound: Bound) -> Bound:
        """The original's bound of the same value, for one without cuts.

        Interchangeable choices all get their class's dual, so the bans change no best value.
        """
        assert bound.restriction is self.restriction
        assert not bound.cut_duals
        lifted = lagrangian_bound(
            self.original,
            self.original.unrestricted,
            scale=bound.scale,
            row_duals=bound.row_duals[self.row_class],
            subproblem_bounds=bound.subproblem_bounds[self.nurse_class],
        )
        count_duals = (bound.count_duals[own] for own in self.nurse_class if bound.count_duals)
        return replace(lifted, count_duals=tuple(count_duals))


def quotient_of(original: Problem, merged: Problem, tables: Tables) -> Quotient:
    """`merged` is the same problem as `original`, with its identical nurses merged."""
    cells = len(merged.cells)
    first = np.arange(merged.row_count)
    for day in np.unique(merged.day).tolist():
        today = np.flatnonzero(merged.day == day)
        first[today] = today[_first_alike(merged, tables, day, today)]
    kept, row_class = np.unique(first, return_inverse=True)

    def summed(limit: Int[np.ndarray, " row"]) -> Int[np.ndarray, " class"]:
        return np.bincount(row_class, limit, len(kept)).astype(limit.dtype)

    rows = Rows(
        minimum=summed(merged.rows.minimum),
        target=summed(merged.rows.target),
        maximum=summed(merged.rows.maximum),
        under_weight=merged.rows.under_weight[kept],
        over_weight=merged.rows.over_weight[kept],
    )
    is_spare = first[:cells] != np.arange(cells)
    banned = np.zeros(merged.shape, bool)
    banned[:, merged.day[is_spare], merged.choice[is_spare]] = True
    class_of = {nurse: index for index, alike in enumerate(merged.identical) for nurse in alike}
    return Quotient(
        original=original,
        problem=replace(merged, cells=merged.cells[~is_spare], rows=rows),
        restriction=Restriction(banned=banned, least=rows.minimum, most=rows.maximum),
        row_class=row_class,
        nurse_class=np.array([class_of[nurse] for nurse in original.nurses.tolist()]),
    )


def _first_alike(
    problem: Problem, tables: Tables, day: int, rows: Int[np.ndarray, " row"]
) -> Int[np.ndarray, " row"]:
    """For each of a day's cover rows, the position of the first that it is interchangeable with."""
    own = tables.nurses
    in_side_rows = set(problem.side.choice[problem.side.day == day].tolist())
    seen: dict[object, int] = {}
    first = []
    for position, (row, choice) in enumerate(zip(rows, problem.choice[rows].tolist(), strict=True)):
        action = action_of(choice, own.skills.shape[1])
        traits = (
            choice if choice in in_side_rows else None,
            problem.rows.under_weight[row],
            problem.rows.over_weight[row],
            tables.successor[:, day, action].tobytes(),
            tables.arc_cost[:, day, action].tobytes(),
            own.choice_cost[problem.nurses, day, choice].tobytes(),
            own.counts.amount[problem.nurses, day, action].tobytes(),
        )
        first.append(seen.setdefault(traits, position))
    return np.array(first)
