"""HiGHS with every status checked."""

import threading
from typing import Any

import highspy
import numpy as np
from jaxtyping import Float, Int

from jaxnrp.runtime.clock import Clock
from jaxnrp.runtime.failure import SolverFailure

# Pivots between two looks at the clock. Counting pivots, not seconds, keeps runs repeatable.
_PIVOTS = 2000

_PRIMAL = 4  # as a simplex_strategy
_OPTIONS = {
    "output_flag": False,
    "presolve": "off",
    "solver": "simplex",
    # Even after a branching or a cut: among so many tied columns the dual takes far more pivots.
    "simplex_strategy": _PRIMAL,
    "simplex_scale_strategy": 0,
    "simplex_dual_edge_weight_strategy": 1,  # steepest edge would start afresh on every run
    "simplex_iteration_limit": _PIVOTS,
}
_MAX_SLICES = 500
_ROWS_FOR_CROSSOVER = 420  # from here on it finds a first basis in half the simplex's time

_this_thread = threading.local()


def checked(status: Any) -> None:
    if status == highspy.HighsStatus.kError:
        raise SolverFailure("HiGHS refused a change to the master LP")


def new_model() -> Any:
    """An empty model with the master's options."""
    model = highspy.Highs()
    for name, value in _OPTIONS.items():
        checked(model.setOptionValue(name, value))
    return model


def copy_of(model: Any) -> Any:
    other = new_model()
    checked(other.passModel(model.getLp()))
    if (basis := model.getBasis()).valid:
        checked(other.setBasis(basis))
    return other


def run(model: Any) -> Any:
    """`model.run()` on the calling thread alone, which is one of the cores that a run may use.

    HiGHS keeps a pool of workers for each calling thread, sized by the first run there, and by
    default for half the machine. A model that then asks for another size is refused. So an empty
    model asks for one worker, and the real ones take the pool as it is, even if it is the user's.
    """
    if not hasattr(_this_thread, "has_pool"):
        _this_thread.has_pool = True
        empty = new_model()
        checked(empty.setOptionValue("threads", 1))
        empty.run()
    return model.run()


def column_entries(
    model: Any, ascending: Int[np.ndarray, " column"]
) -> tuple[Float[np.ndarray, " entry"], Int[np.ndarray, " entry"], Int[np.ndarray, " _"]]:
    """The values, rows and starts of some columns, as SciPy takes them."""
    status, starts, rows, values = model.getColsEntries(len(ascending), ascending)
    checked(status)
    return values, rows, np.append(starts, len(rows))


def row_surpluses(model: Any) -> Float[np.ndarray, " row"]:
    """By how much the solution exceeds each row's lower side."""
    status, _, lower, *_ = model.getRows(model.getNumRow(), np.arange(model.getNumRow()))
    checked(status)
    return model.getSolution().row_value - lower


def run_to_optimality(model: Any, clock: Clock) -> int:
    """Solve a feasible and bounded LP, once more from a cold basis if need be. Returns pivots."""
    pivots = 0
    if model.getNumRow() >= _ROWS_FOR_CROSSOVER and not model.getBasis().valid:
        pivots = _find_basis_by_crossover(model, clock)
    for _attempt in ("warm", "cold"):
        for _ in range(_MAX_SLICES):
            failed = run(model) == highspy.HighsStatus.kError
            pivots += max(model.getInfoValue("simplex_iteration_count")[1], 0)
            status = model.getModelStatus()
            if failed or status != highspy.HighsModelStatus.kIterationLimit:
                break
            clock.check()
        if not failed and status == highspy.HighsModelStatus.kOptimal:
            return pivots
        model.clearSolver()
    raise SolverFailure(f"HiGHS ended the master LP with '{model.modelStatusToString(status)}'")


def _find_basis_by_crossover(model: Any, clock: Clock) -> int:
    """Run HiGHS's interior-point method and its crossover. If they fail, no basis is left."""
    checked(model.setOptionValue("solver", "ipm"))
    model.cbIpmInterrupt.subscribe(lambda event: event.interrupt(clock.is_over()))
    run(model)
    model.cbIpmInterrupt.clear()
    checked(model.setOptionValue("solver", "simplex"))
    clock.check()
    return max(model.getInfoValue("crossover_iteration_count")[1], 0)
