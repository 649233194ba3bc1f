"""The proximal bundle method, which takes rough duals to where the simplex has little left to do.

The columns so far are a cutting-plane model of the Lagrangian. Each round maximises that model
less |π − centre|² / (2 step), prices at the π found, and moves the centre there if the model
still rises with the new columns in it. A box lets every dual run to one of its corners, whereas
this moves each only as far as its row is missed, and so needs far fewer rounds.
"""

import numpy as np

from jaxnrp.colgen.interface import WarmStart
from jaxnrp.colgen.lagrangian import OnRound, Relaxation
from jaxnrp.colgen.tuning import BundleTuning
from jaxnrp.master.problem import Columns
from jaxnrp.master.proximal import COLUMNS_PER_ROW, ProximalMaster, work_of_a_solve

# As shares of the gain that the model predicted:
_GOOD_GAIN = 0.3  # from which the step doubles
_BAD_LOSS = 2.0  # from which it halves
_MASTER_TOLERANCE = 0.2
_RUNAWAY = 1000  # in heaviest weights: at such a dual the LP looks infeasible, as phase 1 can prove


def proximal_bundle(
    relaxation: Relaxation, start: WarmStart, tuning: BundleTuning, on_round: OnRound
) -> WarmStart:
    """Nearly optimal duals, and the columns that weigh most in the LP's solution."""
    problem = relaxation.problem
    engine = relaxation.engine
    master = ProximalMaster(problem, relaxation.restriction)

    def add(columns: Columns) -> None:
        master.add_columns(columns, relaxation.costs(columns))

    centre = start.centre
    priced = relaxation.price(centre)
    on_round(priced.bound)
    add(Columns.join([start.columns, priced.columns]) if start.columns else priced.columns)
    if not np.isfinite(level := master.dual_value(centre)):
        return start  # a nurse has no column

    step = tuning.first_step * problem.typical_weight
    predicted = max(abs(level), problem.heaviest_weight) / 10
    columns = master.columns
    for _ in range(tuning.rounds):
        with engine.meter.timing("master"):
            found = master.solve(
                centre, step, _MASTER_TOLERANCE * predicted, relaxation.clock.check
            )
        engine.work += work_of_a_solve(problem, len(master.columns.owner))
        if found is None:
            break
        heaviest = np.argsort(-found.weight, kind="stable")
        columns = master.columns.take(heaviest[: COLUMNS_PER_ROW * problem.height])
        predicted = found.value - level

        below = master.least_reduced_costs(found.duals)
        priced = relaxation.price(found.duals, None, below, capacities=1)
        on_round(priced.bound)
        add(priced.columns)
        level = master.dual_value(centre)
        gained = master.dual_value(found.duals) - level
        if gained > 0:
            centre = found.duals
            level += gained
        has_run_away = np.abs(centre).max() > _RUNAWAY * problem.heaviest_weight
        if predicted < tuning.tolerance * problem.cost_step or has_run_away:
            break
        if gained > _GOOD_GAIN * predicted:
            step *= 2
        elif gained < -_BAD_LOSS * predicted:
            step /= 2
    return WarmStart(centre, columns)
