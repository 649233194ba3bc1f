"""The root's start from a caller's duals.

Optimal duals prove the bound at once, but the LP still needs the schedules that blend into its
optimum. Frank-Wolfe finds most of them without an LP, if its penalty leaves the duals nearly still.
"""

import numpy as np
from jaxtyping import Float

from jaxnrp.colgen.frank_wolfe import FrankWolfe
from jaxnrp.colgen.generation import ColumnGeneration
from jaxnrp.colgen.interface import WarmStart
from jaxnrp.master.problem import Columns

_GENTLE = 0.1  # of the penalty with which Frank-Wolfe would seek the duals


def start_from(
    duals: Float[np.ndarray, " ward_cell"], usual: WarmStart, generation: ColumnGeneration
) -> tuple[WarmStart, bool]:
    """And whether they are near the optimum. Poor ones give way to the `usual` start."""
    problem = generation.problem
    relaxation = generation.relaxation()
    tuning = generation.options.tuning.frank_wolfe
    centre = np.concatenate([duals[problem.cells], usual.centre[len(problem.cells) :]])
    given, cold = relaxation.price(centre), relaxation.price(usual.centre, capacities=1)
    generation.note(max(given, cold, key=lambda priced: priced.bound.value))
    schedules = given.columns.first_of_each()
    if given.bound.value < cold.bound.value or len(schedules) < len(problem.nurses):
        return usual, False

    method = FrankWolfe(problem, generation.engine, generation.clock, np.random.default_rng(0))
    method.place(schedules, centre)
    penalty = (
        _GENTLE * (problem.cost_step * max(np.mean(centre**2) ** 0.5, problem.cost_step)) ** 0.5
    )
    columns, moved = [given.columns], []
    for _ in range(tuning.sweeps_kept):
        method.sweep(penalty, concavity=0, least_step=0, dual_step=tuning.dual_step)
        columns.append(method.responses)
        moved.append(method.duals)
    generation.note(after := relaxation.price(mean := np.mean(moved, axis=0), capacities=1))
    is_near = after.bound.value <= given.bound.value
    return WarmStart(centre if is_near else mean, Columns.join(columns)), is_near
