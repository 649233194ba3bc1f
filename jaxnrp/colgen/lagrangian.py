"""The Lagrangian relaxation: pricing at some duals, and the bound that this proves, in integers."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxnrp.colgen.bound import Bound, lagrangian_bound
from jaxnrp.master.problem import Columns, Problem, Restriction
from jaxnrp.master.rows import CutRows
from jaxnrp.pricing.compile.tables import schedule_costs
from jaxnrp.pricing.engine import Engine
from jaxnrp.pricing.fixed_point import CEILING, INFINITY, require_finite
from jaxnrp.pricing.request import PricingRequest
from jaxnrp.proof.cut import Cut
from jaxnrp.runtime.clock import Clock

# Rounding the duals moves a schedule's value by a few units of the last place.
_ROUNDING = 4


class PricingRound(NamedTuple):
    """What pricing all nurses at one vector of duals gave."""

    bound: Bound
    columns: Columns  # each nurse's best first
    settled: Bool[np.ndarray, " nurse"]  # whether no better column can have been missed
    out_of_labels: bool  # whether even the largest capacity left a nurse unsettled
    is_shrunk: bool  # whether the duals were too large for fixed point, and were scaled down


OnRound = Callable[[Bound], object]


class Relaxation(NamedTuple):
    """A restricted problem with its rows and cuts priced into the objective.

    What remains is one shortest-path subproblem for each nurse.
    """

    problem: Problem
    restriction: Restriction
    cuts: list[Cut]
    cut_rows: CutRows
    engine: Engine
    clock: Clock

    def price(
        self,
        row_duals: Float[np.ndarray, " row"],
        cut_duals: Float[np.ndarray, " cut"] | None = None,
        below: Float[np.ndarray, " nurse"] | None = None,
        *,
        capacities: int | None = None,
        costs: bool = True,
        known: Float[np.ndarray, " nurse"] | None = None,
    ) -> PricingRound:
        """Each nurse's best schedules, or with `below` only those of a lower value.

        The label capacity stops growing once a fair share of nurses has such a schedule, or
        after so many `capacities`. Without `costs` the bound is at a scale of 0. With `known`
        bounds, it grows for just those nurses who may still turn out to lie above theirs.
        """
        problem = self.problem
        nurses = problem.nurses
        active = np.zeros(len(self.cuts), bool) if cut_duals is None else cut_duals > 0
        request, whole_duals = self._request(
            row_duals,
            [self.cuts[index] for index in np.flatnonzero(active)],
            np.zeros(0) if cut_duals is None else cut_duals[active],
            highest=float((self.engine.max_cost[nurses] if below is None else below).max()),
        )
        threshold = np.full(problem.shape[0], CEILING)
        if below is not None:
            require_finite("nurse duals", below)
            threshold[nurses] = np.clip(np.rint(below * request.scale), -CEILING, CEILING)
        if not costs:
            request = request.without_costs()

        bounds = np.full(len(nurses), -INFINITY)
        settled = np.zeros(len(nurses), bool)
        has_column = np.zeros(len(nurses), bool)
        found = []
        out_of_labels = False
        floor = np.full(problem.shape[0], -np.inf)
        if known is not None:
            floor[nurses] = known * request.scale
        passes = self.engine.passes(request, nurses, threshold, tolerance=_ROUNDING, known=floor)
        for done in passes:
            owner = np.searchsorted(nurses, done.nurses)
            paths = done.paths
            bounds[owner] = np.maximum(bounds[owner], paths.lower_bound)
            settled[owner] = done.settled
            row, column = np.nonzero(paths.values < INFINITY)
            found.append(Columns(owner[row], np.asarray(paths.schedules[row, column])))
            has_column[owner] |= paths.values[:, 0] < threshold[done.nurses] - 8 * _ROUNDING
            if done.ends_capacity and capacities is not None:
                capacities -= 1
            is_enough = (
                has_column.all() if below is None else 4 * has_column.sum() >= (~settled).sum() > 0
            )
            if bounds.min() > -INFINITY and ((is_enough and known is None) or capacities == 0):
                break
            self.clock.check()
        else:
            out_of_labels = not settled.all()
        return PricingRound(
            bound=lagrangian_bound(
                problem,
                self.restriction,
                scale=request.scale,
                row_duals=whole_duals,
                subproblem_bounds=bounds,
                request=request,
                cut_rows=self.cut_rows.take(active),
            ),
            columns=Columns.join(found),
            settled=settled,
            out_of_labels=out_of_labels,
            is_shrunk=bool(request.shrunk),
        )

    def costs(self, columns: Columns) -> Int[np.ndarray, " column"]:
        nurses = self.problem.nurses[columns.owner]
        return schedule_costs(self.engine.tables, nurses, columns.schedule)

    def _request(
        self,
        row_duals: Float[np.ndarray, " row"],
        cuts: list[Cut],
        cut_duals: Float[np.ndarray, " active"],
        highest: float,
    ) -> tuple[PricingRequest, Int[np.ndarray, " row"]]:
        """The duals in fixed point, for pricing and by row, given the `highest` value of interest.

        Each row's dual is rounded before a choice adds up those of its rows. Pricing and the
        bound then see the very same numbers.
        """
        problem = self.problem
        require_finite("row duals", row_duals)
        sizes = problem.cover_rewards(np.abs(row_duals))
        rows_per_choice = 1
        if problem.side.row_count:
            unsigned = problem.side._replace(coefficient=np.abs(problem.side.coefficient))
            side_duals = np.abs(row_duals[len(problem.cells) :])
            sizes = sizes + unsigned.rewards(side_duals, problem.shape)
            # A row that no choice counts in has a dual too, which must fit like any other.
            sizes[:, 0, 0] = side_duals.max()
            rows_per_choice += int(unsigned.rewards(np.ones_like(side_duals), problem.shape).max())
        rounding = self.engine.rounding(
            sizes, max_cost=highest, rows_per_choice=rows_per_choice, cuts=cuts, cut_duals=cut_duals
        )
        whole = rounding.duals(row_duals).astype(np.int64)
        request = self.engine.whole_request(
            rounding,
            problem.cover_rewards(whole),
            self.restriction.banned,
            nurse_duals=problem.side_rewards(whole),
            cuts=cuts,
            cut_duals=cut_duals,
        )
        return request, whole
