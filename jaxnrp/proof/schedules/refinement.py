"""The proof that none of a nurse's schedules lies below her dual.

A graph holds every schedule that might lie below it, priced too low: counts and cuts enter only
through lines. Each round drops the arcs that are too dear even so, then charges exactly whatever
misprices the cheapest path most. That ends with no path, or with a schedule below the dual.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Int, Shaped

from jaxnrp.model.choices import choice_of
from jaxnrp.model.instance import Instance, Nurse
from jaxnrp.model.rules import HARD, OFF
from jaxnrp.proof.certificate import CountDuals
from jaxnrp.proof.schedules.counts import CountLines
from jaxnrp.proof.schedules.deferred import DeferredRules, WeightedMachine
from jaxnrp.proof.schedules.estimate import Estimate, prune, tighten
from jaxnrp.proof.schedules.machines import Machine, PerArc, Step
from jaxnrp.proof.schedules.paths import Path, Paths, Prices, exact_type
from jaxnrp.proof.schedules.rewards import RewardLines, Rewards
from jaxnrp.proof.schedules.rule_graph import RuleGraph
from jaxnrp.proof.schedules.tables import Tables, Terms

Choices = Bool[np.ndarray, "day choice"]
ChoicePrices = Shaped[np.ndarray, "day choice"]

_RESOLUTION = 2**20  # smaller prices are magnified to this, so that lines can tilt finely
_STEEPEST = 8  # the most that a count's line may add on a day, in the largest of all prices
_HARD_RANK = 8  # a broken hard rule is as urgent as an error of the largest price over this
_SMALL_GRAPH = 20_000  # arcs; below this, splitting nodes is cheaper than tightening lines
_TIGHTENING_STEPS = 60
_GROWTH = 1.5  # by which a round may multiply the arcs before they are pruned again


class Claim(NamedTuple):
    """No schedule of `allowed` choices has a value below `dual`, which is to say of

        scale × its cost − the row duals of its choices − its rewards,

    and none that makes a `banned` choice has one below `dual + margin`. Numbers are Python's.
    The cost of the counts that `tables` cover is taken from these.
    """

    scale: int
    row_duals: ChoicePrices
    rewards: Rewards
    dual: int
    allowed: Choices
    banned: Choices
    margin: int
    tables: tuple[CountDuals, ...] = ()

    def magnified(self, factor: int) -> "Claim":
        return self._replace(
            scale=self.scale * factor,
            row_duals=self.row_duals * factor,
            rewards=self.rewards._replace(dual=self.rewards.dual * factor),
            dual=self.dual * factor,
            margin=self.margin * factor,
        )

    @property
    def step(self) -> int:
        """Every value is a multiple of this, with or without the margin. If it is 0, so are all."""
        return math.gcd(self.scale, self.margin, *self.row_duals.flat, *self.rewards.dual)


class Schedules:
    """All feasible schedules of one nurse, against which claims are checked.

    The last `priced_rows` of her counts are side rows that the claims have duals for.
    """

    def __init__(
        self,
        instance: Instance,
        nurse: Nurse,
        graph: RuleGraph,
        terms: Terms | None = None,
        priced_rows: int = 0,
    ) -> None:
        self._graph = graph
        self._shape = (instance.days, 1 + len(instance.shifts))
        self._terms = terms or Terms()
        self._has_dual = graph.counts.rule >= len(graph.tallies) - priced_rows
        self._skills = skills = max(len(instance.skills), 1)
        self._allowed, self._request_costs = _requests(instance, nurse)
        # Each arc of the rule graph gets a copy for each skill, and a day off has only the first.
        self._unskilled, skill = np.divmod(np.arange(len(graph.action) * skills), skills)
        action = graph.action[self._unskilled]
        self._exists = (action > 0) | (skill == 0)
        self._choice = np.where(action > 0, choice_of(action - 1, skill, skills), 0)
        self._counts = graph.counts._replace(amounts=graph.counts.amounts[..., self._unskilled])
        self._deferred = [WeightedMachine(m.reading(action), w) for m, w in graph.deferred]
        weights = (rule.weight or 0 for rule in (*nurse.contract.rules, *nurse.requests))
        self._heaviest_weight = max(weights, default=0)

    def counterexample(self, claim: Claim) -> Int[np.ndarray, " day"] | None:
        """The choices of a schedule that refutes the claim, if there is one."""
        if not claim.tables:
            return self._counterexample(claim, self._has_dual)
        if (priced := self._tables.priced(claim.tables, claim.scale)) is None:
            return None
        rewards = priced.rewards.repeat(self._skills, axis=1)[:, self._skills - 1 :]
        claim = claim._replace(row_duals=claim.row_duals + rewards, dual=claim.dual - priced.terms)
        return self._counterexample(claim, self._has_dual | priced.is_covered)

    @cached_property
    def _tables(self) -> Tables:
        return Tables(self._graph, self._shape, self._terms)

    def _counterexample(
        self, claim: Claim, has_dual: Bool[np.ndarray, " part"]
    ) -> Int[np.ndarray, " day"] | None:
        """Counts with a dual cost nothing. Their hard limits are a last resort, seldom needed."""
        typical = max(abs(claim.row_duals).max(), *claim.rewards.dual, 1)
        typical = max(typical, claim.scale * self._heaviest_weight)
        factor = max(_RESOLUTION // typical, 1)
        claim = claim.magnified(factor)
        # Values come in steps, so it is enough to rule out the last one below the dual.
        step = claim.step
        limit = (claim.dual - 1) // step * step + 1 if step else min(claim.dual, 1)

        prices = self._request_costs.astype(object) * claim.scale - claim.row_duals
        hard_price = typical * factor // _HARD_RANK
        counts, in_reserve = (
            CountLines(
                self._counts.select(parts), claim.scale, _STEEPEST * typical * factor, hard_price
            )
            for parts in (~has_dual, has_dual & self._counts.is_hard)
        )
        largest = abs(prices).max(axis=1).sum() + claim.scale * (self._graph.paths.largest + 1)
        largest += counts.most + in_reserve.most + claim.rewards.most + claim.margin + abs(limit)
        dtype = exact_type(largest)
        prices = prices.astype(dtype)

        allowed = self._useful_choices(claim, prices)
        labels = (allowed[:, self._choice] & self._exists).reshape(len(allowed), -1, self._skills)
        paths = self._graph.paths.expanded(labels, claim.scale, largest)
        if claim.margin and (banned := claim.banned & allowed).any():
            paths.charge(_first_use(banned[:, self._choice]), -claim.margin)
        rewards = RewardLines(claim.rewards.within(allowed), self._choice, allowed.shape, dtype)
        deferred = DeferredRules(self._deferred, claim.scale, hard_price)
        prices = prices[:, self._choice]
        path = _refine(paths, limit, prices, [counts, rewards, deferred])
        if path is not None and in_reserve.errors(path).any():
            path = _refine(paths, limit, prices, [counts, in_reserve, rewards, deferred])
        return None if path is None else self._choice[path]

    def _useful_choices(self, claim: Claim, prices: ChoicePrices) -> Choices:
        """No contract sees skills, so drop each that cannot be cheaper than its shift's best."""
        allowed = claim.allowed & self._allowed
        rewards = claim.rewards
        most_gain = rewards.by_choice(rewards.dual.astype(prices.dtype)[rewards.cut], prices.shape)
        most_gain += claim.banned.astype(prices.dtype) * claim.margin
        shape = (len(prices), -1, self._skills)
        able, price, gain = (array[:, 1:].reshape(shape) for array in (allowed, prices, most_gain))
        best = np.where(able, price, price.max() + 1).argmin(axis=2, keepdims=True)
        useful = price - gain < np.take_along_axis(price, best, axis=2)
        np.put_along_axis(useful, best, True, axis=2)
        return np.hstack([allowed[:, :1], (able & useful).reshape(len(prices), -1)])


def _refine(paths: Paths, limit: int, prices: Prices, estimates: list[Estimate]) -> Path | None:
    """A path whose exact value lies below `limit`, if there is one."""
    tighten_above = _SMALL_GRAPH
    while cheapest := prune(paths, limit, prices, estimates):
        errors = [
            (error, part, estimate)
            for estimate in estimates
            for part, error in enumerate(estimate.errors(cheapest.path).tolist())
            if error
        ]
        if not errors:
            return cheapest.path
        if paths.arcs > tighten_above:
            tighten(paths, limit, prices, estimates, _TIGHTENING_STEPS)
            tighten_above = max(2 * paths.arcs, _SMALL_GRAPH)
            continue
        most_arcs = _GROWTH * paths.arcs
        for _, part, estimate in sorted(errors, key=lambda entry: -entry[0]):
            estimate.settle(part, paths)
            if paths.arcs > most_arcs:
                break
    return None


def _first_use(banned: Bool[np.ndarray, "day label"]) -> Machine:
    """One unit for the first banned label. The state is 1 after it."""

    def step(day: int, state: PerArc, label: PerArc) -> Step:
        used = state | banned[day][label]
        return used, used - state

    return Machine(0, step, most=1)


def _requests(instance: Instance, nurse: Nurse) -> tuple[Choices, Int[np.ndarray, "day choice"]]:
    """What the nurse's skills and hard requests allow, and what the soft requests cost."""
    skills = instance.skills or (None,)
    parts = [(OFF, None), *((shift.id, skill) for shift in instance.shifts for skill in skills)]
    skilled = [skill is None or skill in nurse.skills for _, skill in parts]
    allowed = np.tile(skilled, (instance.days, 1))
    costs = np.zeros(allowed.shape, np.int64)
    for request in nurse.requests:
        matches = [
            shift in request.shifts and (shift is OFF or request.skill in (None, skill))
            for shift, skill in parts
        ]
        broken = np.array(matches) != request.wanted
        days = slice(None) if request.day is None else request.day
        if request.weight is HARD:
            allowed[days] &= ~broken
        else:
            costs[days] += request.weight * broken
    return allowed, costs
