"""Dual ascent: Adam on the Lagrangian dual, for first duals and columns without any LP.

In the batched layout all steps are one scan on the device (`ascent_scan`). In the sequential one
the host takes them, with the pricing kernel that column generation needs anyway: on a CPU a round
trip costs nothing, and compiling pricing a second time would.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import jax
import numpy as np
import optax
from jaxtyping import Array, Float

from jaxnrp.colgen.ascent_scan import ADAM, AscentState, DualRows, dual_ascent
from jaxnrp.colgen.lagrangian import PricingRound, Relaxation
from jaxnrp.colgen.row_terms import row_terms
from jaxnrp.master.problem import Columns
from jaxnrp.pricing.fixed_point import require_finite

_PASSES_PER_SCAN = 32  # a scan cannot be stopped, so it may take only as long as so many passes

OnStep = Callable[[PricingRound], object]


class _Step(NamedTuple):
    """The schedules that a step found, and the duals that it moved on to."""

    columns: Columns
    duals: Float[np.ndarray, " row"]


def ascend(
    relaxation: Relaxation,
    duals: Float[np.ndarray, " row"],
    steps: int,
    step_size: float,
    steps_kept: int,
    on_step: OnStep,
) -> tuple[Float[np.ndarray, " row"], Columns]:
    """The mean duals of the last steps, which is less noisy than any, and their schedules.

    A `step_size` below 1 suits `duals` that are already good.
    """
    problem = relaxation.problem
    first_rate = 0.5 * max(problem.typical_weight, problem.rows.under_weight.max(initial=0) / 2)
    rates = np.geomspace(step_size * first_rate, problem.typical_weight * 0.02, steps)
    take_steps = _on_device if relaxation.engine.dispatcher.is_batched else _on_host
    last = list(take_steps(relaxation, duals, rates, on_step))[-steps_kept:]
    averaged = [step.duals for step in last[-max(steps_kept * 3 // 4, 1) :]]
    return np.mean(averaged, axis=0), Columns.join([step.columns for step in last])


def adam_direction(
    gradient: Float[Array, " row"], state: Any, shape: None = None
) -> tuple[Float[Array, " row"], Any]:
    with jax.named_scope("dual_ascent"):
        return ADAM.update(gradient, state)


def _on_host(
    relaxation: Relaxation,
    duals: Float[np.ndarray, " row"],
    rates: Float[np.ndarray, " step"],
    on_step: OnStep,
) -> Iterator[_Step]:
    problem = relaxation.problem
    dispatcher = relaxation.engine.dispatcher
    rows = _dual_rows(relaxation)
    state = _first_adam_state(relaxation)
    for rate in rates:
        priced = relaxation.price(duals, capacities=1)
        on_step(priced)
        relaxation.clock.check()
        owners, first = np.unique(priced.columns.owner, return_index=True)
        best = priced.columns.take(first)
        gradient = rows.subgradient(duals, problem.copies[owners] @ problem.coefficients(best))
        padded = dispatcher.in_blocks(gradient.astype(np.float32))
        direction, state = dispatcher.launcher.run(adam_direction, padded, state, shape=None)
        duals = np.clip(duals + rate * direction[: len(duals)], rows.lowest, rows.highest)
        yield _Step(columns=best, duals=duals)


def _on_device(
    relaxation: Relaxation,
    duals: Float[np.ndarray, " row"],
    rates: Float[np.ndarray, " step"],
    on_step: OnStep,
) -> Iterator[_Step]:
    """`on_step` sees only the best step, priced again by the host."""
    problem = relaxation.problem
    engine = relaxation.engine
    dispatcher = engine.dispatcher
    nurses = len(problem.nurses)
    require_finite("row duals", duals)
    request = engine.request(np.zeros(problem.shape[1:]), relaxation.restriction.banned, max_cost=0)
    tuning = engine.options.tuning
    shape = engine.kernel_shape(tuning.first_capacity, 0, tuning.first_tightening_steps)
    prices, order, shape = dispatcher.one_call(request, problem.nurses, shape._replace(columns=1))
    terms = row_terms(problem, dispatcher, np.arange(nurses), len(order.nurses))
    rows = jax.tree.map(
        lambda a: dispatcher.in_blocks(a.astype(np.float32)), _dual_rows(relaxation)
    )
    state = AscentState(
        duals=dispatcher.in_blocks(duals.astype(np.float32)),
        adam=_first_adam_state(relaxation),
        resource=np.asarray(prices.multipliers.resource / request.scale, np.float32),
    )

    longest = max(_PASSES_PER_SCAN * engine.nurses_per_call // nurses, 1)
    for some in np.array_split(rates.astype(np.float32), -(-len(rates) // longest)):
        with engine.meter.timing("pricing"):
            arrays = dispatcher.tables, prices, order, terms, rows, state, some
            launch = dispatcher.launcher.launch(
                dual_ascent, *arrays, shape=(shape, engine.table_is_exact)
            )
            state, steps = dispatcher.launcher.fetch([launch])[0]
        dispatcher.tally(launch.use, order, shape)
        engine.meter.tally(launch.use, rounds=len(some))
        engine.count_scans(len(some) * nurses * (shape.steps + 1))
        best = steps.priced_at[np.argmax(steps.value), : problem.row_count]
        on_step(relaxation.price(best.astype(float), capacities=1))
        relaxation.clock.check()
        for own, found, moved in zip(steps.schedules, steps.found, steps.duals, strict=True):
            owners = np.flatnonzero(found[:nurses])
            columns = Columns(owner=owners, schedule=own[owners].astype(np.int32))
            yield _Step(columns=columns, duals=moved[: problem.row_count].astype(float))


def _dual_rows(relaxation: Relaxation) -> DualRows:
    """Beyond `lowest` and `highest` the Lagrangian only falls, as a slack absorbs any activity."""
    problem = relaxation.problem
    rows = problem.rows
    shortfall, excess = problem.slack_ranges(relaxation.restriction)
    can_work = ~relaxation.engine.forbidden[problem.nurses[:, None], problem.day, problem.choice]
    cells = len(problem.cells)
    absorbs_excess = excess[1] > 0
    absorbs_excess[:cells] = (rows.target + excess[1])[:cells] >= problem.copies @ can_work
    absorbs_shortfall = shortfall[1] > 0
    absorbs_shortfall[:cells] = (shortfall[1] >= rows.target)[:cells]
    return DualRows(
        target=rows.target.astype(float),
        under_weight=rows.under_weight.astype(float),
        over_weight=rows.over_weight.astype(float),
        shortfall=shortfall.astype(float),
        excess=excess.astype(float),
        lowest=np.where(absorbs_excess, -rows.over_weight, -np.inf),
        highest=np.where(absorbs_shortfall, rows.under_weight, np.inf),
    )


def _first_adam_state(relaxation: Relaxation) -> Any:
    dispatcher = relaxation.engine.dispatcher
    zeros = dispatcher.in_blocks(np.zeros(relaxation.problem.row_count, np.float32))
    return optax.ScaleByAdamState(count=np.int32(0), mu=zeros, nu=zeros)
