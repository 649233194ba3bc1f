"""The proximal bundle method: a warm start for root LPs that are large or badly scaled.

The columns so far are a cutting-plane model of the Lagrangian. Each round maximises that model
less |π − centre|² / (2 step), prices at the π found, and moves the centre there if the model
still rises with the new columns in it. A box lets every dual run to one of its corners, whereas
this moves each only as far as its row is missed, and so needs far fewer rounds.
"""

from collections.abc import Callable

import numpy as np

from jaxnrp.colgen.interface import WarmStart
from jaxnrp.colgen.lagrangian import PricingRound, Relaxation
from jaxnrp.colgen.tuning import BundleTuning
from jaxnrp.master.interior_master import InteriorMaster
from jaxnrp.master.problem import Columns


def proximal_bundle(
    relaxation: Relaxation,
    start: WarmStart,
    tuning: BundleTuning,
    on_round: Callable[[PricingRound], object],
) -> WarmStart:
    """Nearly optimal duals, and the columns that weigh most in the LP's solution."""
    problem = relaxation.problem
    engine = relaxation.engine
    master = InteriorMaster(problem, engine.meter)
    master.restrict(relaxation.restriction)

    def add(columns: Columns) -> None:
        master.add_columns(columns, relaxation.costs(columns))

    centre = start.centre
    priced = relaxation.price(centre)
    on_round(priced)
    add(Columns.join([start.columns, priced.columns]) if start.columns else priced.columns)
    if not np.isfinite(level := master.dual_value(centre)):
        return start  # a nurse has no column

    step = tuning.first_step * problem.typical_weight
    predicted = max(abs(level), problem.heaviest_weight) / 10
    columns = master.columns
    for _ in range(tuning.rounds):
        relaxation.clock.check()
        solution = master.solve_near(centre, step, tuning.master_tolerance * predicted)
        if solution is None:
            break
        engine.work += solution.work
        heaviest = np.argsort(-solution.weight, kind="stable")
        columns = solution.columns.take(heaviest[: tuning.handed_over * problem.height])
        predicted = solution.value - level

        duals = solution.duals.row
        priced = relaxation.price(duals, None, master.least_reduced_costs(duals), capacities=1)
        on_round(priced)
        add(priced.columns)
        level = master.dual_value(centre)
        gained = master.dual_value(duals) - level
        if gained > 0:
            centre = duals
            level += gained
        if predicted < tuning.tolerance * problem.cost_step:
            break
        if np.abs(centre).max() > tuning.runaway * problem.heaviest_weight:
            break  # the LP looks infeasible, which phase 1 can prove
        if gained > tuning.good_gain * predicted:
            step *= tuning.step_growth
        elif gained < -tuning.bad_loss * predicted:
            step /= tuning.step_growth
    return WarmStart(centre, columns)
