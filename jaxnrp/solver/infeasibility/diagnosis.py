"""Why an LP that is proven infeasible has no solution, in the ward's own words."""

from collections.abc import Iterator

import numpy as np

from jaxnrp.colgen.interface import Result
from jaxnrp.master.problem import Problem
from jaxnrp.master.solution import TOLERANCE, Solution
from jaxnrp.model.errors import some
from jaxnrp.model.instance import Instance
from jaxnrp.model.roster import choices, split_cell
from jaxnrp.pricing.compile.own_sums import own_label
from jaxnrp.solver.infeasibility.conflicts import NO_BEST_EFFORT, conflict_of
from jaxnrp.solver.infeasibility.heads import cell_name

BEST_EFFORT_HINT = (
    "; solve with --best-effort for the roster that leaves the fewest places unfilled"
)
NO_WHOLE_ROSTER = (
    "each nurse has a schedule, but no combination of whole schedules meets the hard limits of "
    f"cover, staffing and pairs{BEST_EFFORT_HINT}"
)


def explain(instance: Instance, problem: Problem, result: Result) -> str:
    """The cause of an infeasible root LP: a nurse with no schedule, or rows out of reach."""
    assert result.farkas is not None
    if result.solution is None:
        lacking = result.farkas.subproblem_bounds.argmax()
        nurse = instance.nurses[problem.nurses[lacking]]
        reason = conflict_of(instance, nurse)
        # A best effort eases every side row, also one that pricing takes for a rule of hers.
        if any(repr(own_label(row, nurse.id)) in reason for row in instance.side_rows):
            return reason.removesuffix(NO_BEST_EFFORT) + BEST_EFFORT_HINT
        return reason
    misses = some(_missed_rows(instance, problem, result.solution))
    return (
        f"the nurses' hard rules put the cover out of reach; at best it fails for {misses}"
        f"{BEST_EFFORT_HINT}"
    )


def _missed_rows(instance: Instance, problem: Problem, solution: Solution) -> Iterator[str]:
    rows = problem.rows
    names = choices(instance)
    activity = solution.weight @ problem.coefficients(solution.columns)
    is_short = activity < rows.minimum - TOLERANCE
    for row in np.flatnonzero(is_short | (activity > rows.maximum + TOLERANCE)):
        word, limit = ("minimum", rows.minimum) if is_short[row] else ("maximum", rows.maximum)
        if row < len(problem.cells):
            name = cell_name(*split_cell(names[problem.choice[row]]))
            yield f"{name} on {instance.day_name(int(problem.day[row]))} ({word} {limit[row]})"
        else:
            side = instance.side_rows[problem.side.source[row - len(problem.cells)]]
            wanted = "" if side.is_pair else f" ({word} {limit[row] + side.carried})"
            yield f"{side.label!r} of {side.subject} on {instance.day_name(side.day)}{wanted}"
