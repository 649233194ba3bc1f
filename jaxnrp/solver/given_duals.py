"""The root's start from a caller's duals.

Optimal duals prove the bound at once, but the LP still needs the schedules that blend into its
optimum. Frank-Wolfe finds most of them without an LP, if its penalty leaves the duals nearly still.
"""

import numpy as np
from jaxtyping import Float

from jaxnrp.colgen.frank_wolfe import FrankWolfe, columns_near
from jaxnrp.colgen.generation import ColumnGeneration
from jaxnrp.colgen.interface import WarmStart


def start_from(
    duals: Float[np.ndarray, " ward_cell"], usual: WarmStart, generation: ColumnGeneration
) -> tuple[WarmStart, bool]:
    """And whether they are near the optimum. Poor ones give way to the `usual` start."""
    problem = generation.problem
    relaxation = generation.relaxation()
    tuning = generation.options.tuning.frank_wolfe
    centre = np.concatenate([duals[problem.cells], usual.centre[len(problem.cells) :]])
    given, cold = relaxation.price(centre), relaxation.price(usual.centre, capacities=1)
    generation.note(max(given.bound, cold.bound, key=lambda bound: bound.value))
    schedules = given.columns.first_of_each()
    if given.bound.value < cold.bound.value or len(schedules) < len(problem.nurses):
        return usual, False

    method = FrankWolfe(problem, generation.engine, generation.clock, np.random.default_rng(0))
    mean, columns = columns_near(method, schedules, centre, tuning.sweeps_kept)
    generation.note(after := relaxation.price(mean, capacities=1).bound)
    is_near = after.value <= given.bound.value
    return WarmStart(centre if is_near else mean, columns), is_near
