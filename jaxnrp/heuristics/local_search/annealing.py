"""The local search's course: repair, then cycles of annealing, each longer than the last."""

import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from jaxnrp.heuristics.local_search.walker import Walker
from jaxnrp.heuristics.tuning import LocalSearchTuning
from jaxnrp.master.incumbent import Incumbent
from jaxnrp.master.problem import Problem, Schedules
from jaxnrp.pricing.compile.tables import Tables
from jaxnrp.runtime.clock import Clock, TooLate
from jaxnrp.runtime.meter import Meter


class Annealer:
    """Cools one walker from a temperature down to where the lightest weight counts."""

    def __init__(
        self, problem: Problem, walker: Walker, clock: Clock, tuning: LocalSearchTuning
    ) -> None:
        self.walker = walker
        self._problem = problem
        self._clock = clock
        self._tuning = tuning
        # A tiny ward has shown all that it has to offer after a few steps.
        self.ample_steps = 1 + tuning.ample_steps * len(problem.nurses) * problem.shape[1]
        self._coldest = min(
            tuning.last_temperature * walker.lightest_weight,
            tuning.last_heat * problem.typical_weight,
        )

    def repair(self, schedules: Schedules, steps: float) -> Iterator[Schedules | None]:
        """Heavy penalties and no heat, until no hard limit is missed or the steps run out."""
        walker = self.walker
        penalty = self._tuning.repair_penalty * self._problem.heaviest_weight
        walker.place(schedules, penalty)
        last_step = walker.steps + min(steps, 4 * self.ample_steps)
        found = None
        while found is None and walker.steps < last_step:
            self._clock.check()
            found = walker.walk(self._coldest, penalty, math.inf)
            yield found

    def cool(self, schedules: Schedules, heat: float, steps: float) -> Iterator[Schedules | None]:
        """From `heat`, in typical weights. The least penalty rises until it caps no weight."""
        problem = self._problem
        walker = self.walker
        hottest = max(heat * problem.typical_weight, self._coldest)
        lightest = self._tuning.least_penalty * problem.typical_weight
        heaviest = max(problem.heaviest_weight, lightest)
        walker.place(schedules, heaviest)
        began = walker.steps
        while (progress := (walker.steps - began) / steps) < 1:
            self._clock.check()
            temperature = hottest * (self._coldest / hottest) ** progress
            rise = min(progress / self._tuning.capped_share, 1) ** 2
            least_penalty = lightest * (heaviest / lightest) ** rise
            yield walker.walk(temperature, least_penalty, steps / 10)

    def polish(self, schedules: Schedules) -> Iterator[Schedules | None]:
        """Repair, and then a short cycle that keeps the roster's structure."""
        steps = min(self._tuning.polish_steps, self.ample_steps)
        found = None
        for found in self.repair(schedules, 4 * steps):
            yield found
        if found is not None:
            yield from self.cool(found, self._tuning.least_heat, steps)


class LocalSearch:
    """Improves a group's incumbent, one short `step` at a time.

    Each cycle reheats the incumbent. The next is a little hotter, or much hotter if this one found
    nothing, and after the hottest comes the coolest. Others' rosters are polished at once.
    """

    def __init__(
        self,
        problem: Problem,
        tables: Tables,
        incumbent: Incumbent,
        start: Schedules,
        rng: np.random.Generator,
        clock: Clock,
        meter: Meter,
        tuning: LocalSearchTuning,
    ) -> None:
        """`start` must keep all hard rules but rows and counts."""
        self.fruitless_cycles = 0
        self._problem = problem
        self._incumbent = incumbent
        self._clock = clock
        self._tuning = tuning
        self._walker = Walker(problem, tables, rng, tuning)
        self._annealer = Annealer(problem, self._walker, clock, tuning)
        self._polisher = self.annealer(rng)
        ample_work = self._annealer.ample_steps * self._walker.step_work
        self._first_cycle = min(tuning.first_cycle, ample_work)
        self._known_cost = incumbent.cost
        self._meter = meter
        self._has_to_compile = True
        self._leads = True
        self._is_unaided = True  # until another heuristic finds a better roster
        self._unaided_cost = incumbent.cost
        self._last_success = 0.0
        self._course = self._run(start)

    @property
    def work(self) -> float:
        return self._walker.work + self._polisher.walker.work

    @property
    def is_exhausted(self) -> bool:
        return self.priority < 4 * self._tuning.least_priority

    @property
    def priority(self) -> float:
        """From 1 down, as work goes by without a better roster; sooner once others lead."""
        tuning = self._tuning
        patience = tuning.patience * max(self._last_success, 6 * self._first_cycle)
        if not self._leads:
            patience = min(patience, tuning.patience_when_behind)
        fruitless = self.work - self._last_success
        return max(1 / (1 + (fruitless / patience) ** 2), tuning.least_priority)

    @property
    def has_had_its_lead(self) -> bool:
        return self.work >= self._tuning.lead or self.priority < 0.5

    def annealer(self, rng: np.random.Generator) -> Annealer:
        """One for another thread, which shares the kernel."""
        return Annealer(self._problem, self._walker.fork(rng), self._clock, self._tuning)

    def compile_if_due(self) -> None:
        """Move to JAX, if the search has run for long enough to repay that and still pays."""
        tuning = self._tuning
        is_outclassed = self._incumbent.cost * (1 + tuning.outclassed) < self._unaided_cost
        pays = self.work >= tuning.compile_after and not (is_outclassed or self.is_exhausted)
        if pays and self._has_to_compile:
            self._has_to_compile = False
            with suppress(TooLate):
                self._walker.compile(self._meter)
                self._last_success = self.work  # the kernel gets a trial of its own

    def step(self) -> None:
        schedules, cost = self._incumbent.best
        if schedules is not None and cost < self._known_cost:
            self._known_cost = cost
            self._leads = False
            self._is_unaided = False
            for found in self._polisher.polish(schedules):
                if found is not None and self._incumbent.offer(found):
                    self._known_cost = self._incumbent.cost_of(found)
        else:
            self._offer(next(self._course))

    def _offer(self, schedules: Schedules | None) -> None:
        if schedules is not None and self._incumbent.offer(schedules):
            self._known_cost = self._incumbent.cost_of(schedules)
            self._last_success = self.work
            self._leads = True
            if self._is_unaided:
                self._unaided_cost = self._known_cost

    def _run(self, start: Schedules) -> Iterator[Schedules | None]:
        tuning = self._tuning
        heat = tuning.first_heat
        steps = self._first_cycle / self._walker.step_work
        least_steps = min(tuning.least_steps, self._annealer.ample_steps)
        if self._incumbent.schedules is None:
            yield from self._annealer.repair(start, tuning.repair_steps)
            start = self._walker.schedules
        while True:
            best, before = self._incumbent.best
            steps = max(min(steps, tuning.longest_cycle / self._walker.step_work), least_steps)
            last = None
            for last in self._annealer.cool(start if best is None else best, heat, steps):
                yield last
            if last is None:
                for last in self._annealer.repair(self._walker.schedules, tuning.repair_steps):
                    yield last
            start = self._walker.schedules
            is_fruitful = self._incumbent.cost < before
            self.fruitless_cycles = 0 if is_fruitful else self.fruitless_cycles + 1
            heat *= tuning.heat_growth if is_fruitful else tuning.heat_factor
            heat = heat if heat <= tuning.most_heat else tuning.least_heat
            steps *= tuning.cycle_growth
