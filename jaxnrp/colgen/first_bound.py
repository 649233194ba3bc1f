"""Lagrangian bounds that need neither an LP nor a compiled kernel.

The host's scan follows only the counts on the resource grid, and without the grid none. The others
are priced like rows: a count x that costs at least w for each unit outside [a, b] costs at least
μ (a − x) + ν (b − x), for any μ from 0 to w and any ν from −w to 0.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Real

from jaxnrp.colgen.bound import Bound, lagrangian_bound
from jaxnrp.master.problem import Problem, Restriction, Schedules
from jaxnrp.model.choices import action_of
from jaxnrp.pricing.compile.tables import Tables
from jaxnrp.pricing.host_scan import HostScan

DEAREST_STEP = 0.035  # work; beyond it the resource grid is left out, and then the ascent
_ASCENT_WORK = 0.6
_HALVING_WORK = 0.4  # the ascent ends unless it halves the gap in so much work
_SCALE = 2**10
_HARD_SLOPE = 2**16  # a hard limit allows any, and this keeps all sums exact
_STEPS_PER_MEAN = 8
_WALL = 1e30

CountDuals = Real[np.ndarray, "2 nurse count"]  # μ and ν


class HostRound(NamedTuple):
    """A bound, the schedules that attain it, and its subgradients."""

    bound: Bound
    schedules: Schedules
    row_gradient: Real[np.ndarray, " row"]
    count_gradient: CountDuals


class FirstBound:
    """Prices a problem on the host, with the resource grid if a scan then takes at most `work`."""

    def __init__(
        self,
        problem: Problem,
        restriction: Restriction,
        tables: Tables,
        rng: np.random.Generator,
        work: float,
    ) -> None:
        self.work = 0.0
        self._problem = problem
        self._restriction = restriction
        self._tables = tables
        self._rng = rng
        counts = tables.nurses.counts
        with_grid = HostScan(tables, problem.nurses, with_grid=True).work <= work
        self._scan = HostScan(tables, problem.nurses, with_grid)
        limits = counts.limits.select(problem.nurses)
        self._limits = np.stack([limits.minimum, limits.maximum])
        is_followed = counts.on_grid[problem.nurses] & with_grid
        self._slope = np.where(limits.hard, _HARD_SLOPE, limits.weight / limits.per) * ~is_followed

    def at(
        self, duals: Float[np.ndarray, " row"], count_duals: CountDuals | None = None
    ) -> HostRound | None:
        """None if some nurse has no schedule."""
        problem = self._problem
        nurses = problem.nurses
        own = self._tables.nurses
        scale = _SCALE if duals.any() or count_duals is not None else 1
        whole = np.rint(duals * scale).astype(np.int64)
        rewards = np.where(self._restriction.banned[nurses], -np.inf, problem.cover_rewards(whole))
        if (side_rewards := problem.side_rewards(whole)) is not None:
            rewards += side_rewards[nurses]
        action = action_of(np.arange(problem.shape[2]), own.skills.shape[1])
        constant = np.zeros(len(nurses))
        if count_duals is not None:
            # Towards 0, and a hair inside the slopes, which are rounded themselves.
            steepest = self._slope * (1 - 1e-12)
            whole_counts = np.trunc(np.clip(count_duals, -steepest, steepest) * scale)
            constant = (whole_counts * self._limits).sum(axis=(0, 2))
            by_count = whole_counts.sum(axis=0)[:, None]
            by_slot = np.take_along_axis(by_count, own.counts.holder[nurses], axis=2)
            rewards += (own.counts.amount[nurses] @ by_slot[..., None])[:, :, action, 0]
        schedules, values = self._scan.best_schedules(rewards, scale, self._rng)
        self.work += self._scan.work
        if np.isinf(values).any():
            return None
        activity = problem.activity(schedules)
        return HostRound(
            bound=lagrangian_bound(
                problem,
                self._restriction,
                scale=scale,
                row_duals=whole,
                subproblem_bounds=(values + constant).astype(np.int64),
            ),
            schedules=schedules,
            row_gradient=problem.rows.target - activity,
            count_gradient=self._limits - own.counts.values(nurses, action[schedules]),
        )

    def ascend(self, goal: float) -> Iterator[Bound]:
        """The bounds along Adam's steps, if they are cheap and keep closing in on `goal`.

        The steps are noisy, so now and then the running mean of the duals is priced instead.
        """
        problem = self._problem
        work = self._scan.work
        if work > DEAREST_STEP:
            return
        steps = int(np.clip(_ASCENT_WORK / work, 45, 112))
        shortfall, excess = problem.slack_ranges(self._restriction)[:, 1]
        rows = _Adam(-problem.rows.over_weight, problem.rows.under_weight, excess, shortfall)
        zero = np.zeros_like(self._slope)
        counts = _Adam(np.stack([zero, -self._slope]), np.stack([self._slope, zero]))
        shift = self._tables.nurses.counts.max_amount[problem.nurses].clip(1)
        first_rate = 0.85 * max(problem.typical_weight, problem.heaviest_weight / 2)
        rates = np.geomspace(first_rate, 0.015 * problem.cost_step, steps)
        values = []
        # The second half of the steps is taken twice.
        for step, rate in enumerate([*rates, *rates[steps // 2 :]], start=1):
            is_mean = step % _STEPS_PER_MEAN == 0
            priced = self.at(*(adam.mean if is_mean else adam.duals for adam in (rows, counts)))
            assert priced is not None
            yield priced.bound
            values.append(priced.bound.value)
            halvings = step * work // _HALVING_WORK
            if goal - max(values) > (goal - values[0]) / 2**halvings:
                return
            if not is_mean:
                rows.step(priced.row_gradient, rate)
                counts.step(priced.count_gradient / shift, rate / 2 / shift)


class _Adam:
    """Duals whose gradient falls by `fall` above `high`, and rises by `rise` below `low`.

    Those kinks are where a slack becomes worth its weight. By default they are walls.
    """

    def __init__(
        self,
        low: Real[np.ndarray, "*dual"],
        high: Real[np.ndarray, "*dual"],
        rise: Real[np.ndarray, "*dual"] | float = _WALL,
        fall: Real[np.ndarray, "*dual"] | float = _WALL,
    ) -> None:
        self.duals, self.mean, self._momentum, self._variance = np.zeros((4, *low.shape))
        self._low = low
        self._high = high
        self._rise = rise
        self._fall = fall
        self._steps = 0

    def step(
        self, gradient: Real[np.ndarray, "*dual"], rate: Real[np.ndarray, "..."] | float
    ) -> None:
        self._steps += 1
        self._momentum += 0.3 * (gradient - self._momentum)
        least = -self._rise * (self.duals <= self._low)
        most = self._fall * (self.duals >= self._high)
        felt = gradient - np.clip(gradient, least, most)
        self._variance += (felt**2 - self._variance) / self._steps
        size = rate / np.sqrt(self._variance + 0.1)
        moved = self.duals + size * self._momentum
        self.duals = np.clip(moved, self._low, self._high)
        self.duals += np.maximum(moved - size * self._fall - self._high, 0)
        self.duals += np.minimum(moved + size * self._rise - self._low, 0)
        self.mean += 0.2 * (self.duals - self.mean)
