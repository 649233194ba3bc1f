"""Nearly optimal duals of counts as rows, with no LP: the smoothed dual at falling temperatures.

Its maximum moves almost in a straight line as the temperature falls. So the last two maxima tell
where to start at the next temperature, and where the true optimum lies, at a temperature of 0.
"""

from collections.abc import Iterator

import jax
import numpy as np
from jaxtyping import Float

from jaxnrp.colgen.bound import Bound
from jaxnrp.colgen.counts_as_rows import CountsAsRows
from jaxnrp.colgen.dual_arrays import DualArrays, entries
from jaxnrp.colgen.tuning import SmoothingTuning
from jaxnrp.master.problem import Restriction
from jaxnrp.pricing.engine import Engine
from jaxnrp.pricing.kernels.smoothed_dual import Ascent, Dual, Evaluation, ascend
from jaxnrp.runtime import work as rates
from jaxnrp.runtime.clock import Clock

_COOLING = 3
_EVALUATIONS = 25  # in one call of the kernel
_MOST_CALLS = 16  # at one temperature
_SETTLED = 0.3  # in temperatures: the gain of a call after which the next temperature comes
_LEAST_VARIANCE = 0.01  # of one choice
_RESUMED_STAGE = 2
_DEAR = 2.0  # work, at one temperature


class SmoothedDual:
    """Ascends under any restriction. Later ascents resume the first, at a middling temperature."""

    def __init__(
        self, relaxation: CountsAsRows, engine: Engine, clock: Clock, tuning: SmoothingTuning
    ) -> None:
        problem = relaxation.problem
        self.relaxation = relaxation
        self._engine = engine
        self._clock = clock
        self._tuning = tuning
        self._arrays = DualArrays(relaxation, engine.dispatcher)
        self._constants = engine.dispatcher.launcher.send(self._arrays.constants)
        self._work = _EVALUATIONS * (
            rates.SOFT_EVALUATION + rates.SOFT_ARC * entries(problem, relaxation.automata)
        )
        self._temperature = tuning.first_temperature * problem.typical_weight
        self._duals = np.zeros(self._arrays.size)
        self._has_cooled = False

    @property
    def is_dear(self) -> bool:
        """Whether its first bound is many seconds away."""
        return _MOST_CALLS * self._work > _DEAR

    def bounds(self, restriction: Restriction) -> Iterator[Bound]:
        """One for each temperature but the first, until they have stopped rising."""
        dual = self._arrays.under(restriction)
        cost_step = self.relaxation.problem.cost_step
        temperature = self._temperature
        duals, last = self._maximum(dual, self._duals, temperature, None)
        drift = np.zeros_like(duals)
        values = [-np.inf]
        while temperature > self._tuning.last_temperature * cost_step or len(values) == 1:
            temperature /= _COOLING
            cooler, last = self._maximum(dual, duals + drift / _COOLING, temperature, last)
            duals, drift = cooler, cooler - duals
            if len(values) == _RESUMED_STAGE and not self._has_cooled:
                self._has_cooled, self._duals, self._temperature = True, duals, temperature
            bound = self._bound(restriction, duals + drift / (_COOLING - 1))
            if bound is None or bound.value < values[-1]:
                # Along a nearly flat direction the maxima wander, and point far past the optimum.
                found = filter(None, (bound, self._bound(restriction, duals)))
                bound = max(found, key=lambda own: own.value, default=None)
            if bound is None:
                return
            yield bound
            values.append(bound.value)
            if abs(values[-1] - values[-2]) < self._tuning.tolerance * cost_step:
                return

    def _bound(self, restriction: Restriction, duals: Float[np.ndarray, " row"]) -> Bound | None:
        self._engine.work += self.relaxation.work
        with self._engine.meter.timing("pricing"):
            return self.relaxation.bound(restriction, *self._arrays.split(duals))

    def _maximum(
        self,
        dual: Dual,
        duals: Float[np.ndarray, " row"],
        temperature: float,
        last: Evaluation | None,
    ) -> tuple[Float[np.ndarray, " row"], Evaluation]:
        launcher = self._engine.dispatcher.launcher
        ascent = Ascent.start(dual, duals, _units(dual, len(duals), last), temperature)
        sent = Dual(*self._constants, *launcher.send((dual.choice_cost, dual.corners)))
        value = -np.inf
        for _ in range(_MOST_CALLS):
            self._clock.check()
            self._engine.work += self._work
            with self._engine.meter.timing("pricing"):
                launch = launcher.launch(ascend, sent, ascent, shape=_EVALUATIONS)
                ascent = launch.output
                before, value = (
                    value,
                    launcher.fetch([launch._replace(output=ascent.at_duals.value)])[0],
                )
            if not value - before >= _SETTLED * temperature:
                break
        return np.asarray(ascent.duals, float), jax.device_get(ascent.at_duals)


def _units(dual: Dual, rows: int, last: Evaluation | None) -> Float[np.ndarray, " row"]:
    """One over the root of the curvature in each dual, which is the variance of its row.

    That is of the nurses' sum, as if their choices were independent, plus that of its table.
    """
    terms, tallies, corners = dual.terms, dual.tallies, dual.corners
    nurses, days, choices = dual.choice_cost.shape
    shares = np.full((nurses, days, choices), 1 / choices) if last is None else last.shares
    worked = shares[..., 1:].reshape(nurses, days, tallies.amounts.shape[2] - 1, -1).sum(axis=3)
    of_choices, of_actions = (
        own * (1 - own).clip(0) + _LEAST_VARIANCE
        for own in (shares, np.concatenate([shares[..., :1], worked], axis=2))
    )
    of_terms = of_choices.reshape(nurses, -1)[terms.nurse, terms.cell]
    in_terms = terms.copies[terms.nurse] * terms.coefficient**2 * of_terms
    in_tallies = (tallies.days @ of_actions * tallies.amounts**2).sum(axis=2)
    variance = np.bincount(terms.row, in_terms, rows)
    variance[rows - in_tallies.size :] = (in_tallies * terms.copies[:, None]).ravel()
    if last is not None:
        mean, square = (
            np.bincount(corners.row.ravel(), (own * last.corner_shares).sum(axis=1).ravel(), rows)
            for own in (corners.value, corners.value.astype(float) ** 2)
        )
        variance += (square - mean**2).clip(0)
    return np.where(variance > 0, variance, 1) ** -0.5
