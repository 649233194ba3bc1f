"""The bound that some duals prove, in integers."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from jaxtyping import Float, Int

from jaxnrp.master.problem import Problem, Restriction
from jaxnrp.master.rows import NO_SOURCE, CutRows
from jaxnrp.pricing.compile.count_tables import CountTable
from jaxnrp.proof.certificate import CountDuals, GroupCertificate, TallyDual, Tree, single_leaf
from jaxnrp.proof.cut import Cut

if TYPE_CHECKING:
    from jaxnrp.pricing.request import PricingRequest


class NurseCountDuals(NamedTuple):
    """One nurse's count tables, and the duals of their tallies in turn."""

    tables: list[CountTable]
    duals: Int[np.ndarray, " tally"]

    def certified(self, nurse: int) -> Iterator[CountDuals]:
        """But for the tables that add nothing."""
        duals = iter(self.duals.tolist())
        for table in self.tables:
            tallies = tuple(TallyDual(*tally, dual=next(duals)) for tally in table.tallies)
            if any(tally.dual for tally in tallies) or (tallies and table.penalties.cost.all()):
                yield CountDuals(nurse=nurse, days=table.days, tallies=tallies)


@dataclass(frozen=True, eq=False, kw_only=True)
class Bound:
    """No roster that `restriction` allows costs less than `total / scale`.

    At a scale of 0 the costs are left out, so a positive total proves that there is no such
    roster at all: the duals are then those of Farkas' lemma. All numbers are in fixed point.
    """

    problem: Problem
    restriction: Restriction
    request: "PricingRequest | None"  # as the kernels saw the duals, if they did the pricing
    scale: int
    row_duals: Int[np.ndarray, " row"]
    cut_duals: tuple[tuple[Cut, int], ...]
    subproblem_bounds: Int[np.ndarray, " nurse"]  # no schedule has a lower reduced cost
    slack_costs: Int[np.ndarray, "2 row"]  # reduced costs of shortfall and excess
    total: int
    # Behind each nurse's bound, unless labels gave it. None at all if labels gave every one.
    count_duals: tuple[NurseCountDuals | None, ...] = ()

    @property
    def value(self) -> float:
        return self.total / self.scale

    @property
    def duals(self) -> Float[np.ndarray, " row"]:
        return self.row_duals / self.scale

    @property
    def rounded(self) -> int:
        return self.problem.round_up(self.total, self.scale)

    @property
    def proves_infeasibility(self) -> bool:
        return self.scale == 0 and self.total > 0

    def beats(self, other: "Bound | None") -> bool:
        """Count duals are so much quicker to check that only a higher rounded bound beats them."""
        if other is not None and other.count_duals and not self.count_duals:
            return self.rounded > other.rounded
        return other is None or self.value > other.value

    def holds_for_all_of(self, problem: Problem) -> bool:
        """As against a bound of one node, or of a heuristic's part of the problem."""
        return self.problem is problem and self.restriction is problem.unrestricted

    def certificate(self) -> GroupCertificate:
        """The duals in the instance's terms. Those of a side row's two limits add up to one."""
        problem = self.problem
        nurse_duals = zip(problem.identical, self.subproblem_bounds.tolist(), strict=True)
        cover_duals = zip(problem.cells.tolist(), self.row_duals.tolist(), strict=False)
        side_duals: Counter[int] = Counter()
        for row, dual in zip(
            problem.side.source, self.row_duals[len(problem.cells) :], strict=True
        ):
            side_duals[int(row)] += int(dual) * (int(row) != NO_SOURCE)
        count_duals = zip(problem.identical, self.count_duals, strict=False)
        return GroupCertificate(
            scale=self.scale,
            nurse_duals=tuple(sorted((n, dual) for alike, dual in nurse_duals for n in alike)),
            cover_duals=tuple((cell, dual) for cell, dual in cover_duals if dual),
            cut_duals=tuple(
                (problem.for_each_copy(cut), dual) for cut, dual in self.cut_duals if dual
            ),
            side_duals=tuple((row, dual) for row, dual in sorted(side_duals.items()) if dual),
            count_duals=tuple(
                table
                for alike, own in count_duals
                for nurse in alike
                for table in (own.certified(nurse) if own else ())
            ),
        )

    def farkas_proof(self) -> Tree:
        """For Farkas duals that hold for the whole problem."""
        return single_leaf(self.certificate(), None, self.problem.shape[2])


def lagrangian_bound(
    problem: Problem,
    restriction: Restriction,
    *,
    scale: int,
    row_duals: Int[np.ndarray, " row"],
    subproblem_bounds: Int[np.ndarray, " nurse"],
    request: "PricingRequest | None" = None,
    cut_rows: CutRows | None = None,
) -> Bound:
    """π·target + σ·(the cuts' right sides) + Σ subproblem bounds + each slack at its best.

    `cut_rows` are those of the cuts in `request`, which also has their duals σ.
    """
    rows = problem.rows
    cuts = request.cuts if request else ()
    cut_rows = cut_rows or problem.cut_rows([])
    cut_duals = np.asarray(request.prices.cut_duals if request else [], np.int64)[: len(cuts)]
    shortfall = scale * rows.under_weight - row_duals
    shortfall[: len(problem.cells)] -= cut_duals @ cut_rows.on_target
    slack_costs = np.stack([shortfall, scale * rows.over_weight + row_duals])
    slacks = (slack_costs[:, None] * problem.slack_ranges(restriction)).min(axis=1)
    terms = [
        row_duals * rows.target,
        cut_duals * cut_rows.right_side,
        subproblem_bounds * problem.copies,
        *slacks,
    ]
    return Bound(
        problem=problem,
        restriction=restriction,
        request=request,
        scale=scale,
        row_duals=row_duals,
        cut_duals=tuple(zip(cuts, cut_duals.tolist(), strict=True)),
        subproblem_bounds=subproblem_bounds,
        slack_costs=slack_costs,
        # Each term fits 64 bits; Python's integers make sure of the sum.
        total=sum(np.concatenate(terms).tolist()),
    )
