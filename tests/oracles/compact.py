"""Answers from the compact assignment model, for wards too big to enumerate."""

from dataclasses import dataclass, replace
from functools import lru_cache
from math import inf

import numpy as np

from jaxnrp.model.evaluation import evaluate
from jaxnrp.model.roster import Roster, choices
from jaxnrp.model.rules import HARD
from scripts.compact_model import CONSTANT, CompactModel
from tests.oracles.highs import is_optimal, minimise


@dataclass(frozen=True, kw_only=True)
class Found:
    """The best roster of a search and its cost in the model, if there is one."""

    roster: Roster | None = None
    cost: float = inf
    is_proven: bool


@lru_cache(maxsize=1024)
def compact_optimum(instance):
    """The least cost of a feasible roster, or None if there is none."""
    found = compact_search(instance)
    if found.roster is None:
        return None
    priced = evaluate(instance, found.roster)
    assert priced.feasible
    assert priced.cost == found.cost
    return priced.cost


def compact_search(instance, *, nodes=None):
    compact = CompactModel(instance)
    model = _solve(compact, integer=True, nodes=nodes)
    if model is None or not model.getSolution().value_valid:
        return Found(is_proven=model is None)
    roster = compact.roster(model.getSolution().col_value)
    return Found(roster=roster, cost=round(model.getObjectiveValue()), is_proven=is_optimal(model))


def fewest_places(instance):
    """The fewest places of hard cover and staffing that a roster can miss, and then its least cost.

    None if the other hard rules allow no roster.
    """
    compact = _EasedModel(instance)
    own_costs = compact.costs
    compact.costs = np.isin(range(len(own_costs)), compact.places)
    if (model := _solve(compact, integer=True)) is None:
        return None
    places = round(model.getObjectiveValue())
    compact.costs = own_costs
    compact.rows.append(dict.fromkeys(compact.places, 1) | {CONSTANT: -places})
    return places, round(_solve(compact, integer=True).getObjectiveValue())


class _EasedModel(CompactModel):
    """Hard cover and staffing may be missed at no cost, by the variables `places`."""

    def __init__(self, instance):
        self.places = []
        self._is_eased = False
        super().__init__(instance)

    def _cover(self, cover):
        self._is_eased = True
        earlier = len(self.places)
        super()._cover(cover)
        # Only the nurses between the hard limits have a cost, so a missed place gives it back.
        weights = (cover.under_weight, cover.over_weight)
        for missed, weight in zip(self.places[earlier:], weights, strict=False):
            self.costs[missed] = -weight

    def _side_row(self, row):
        self._is_eased = not row.is_pair
        super()._side_row(row)

    def _charge(self, amount, weight, **options):
        if self._is_eased and weight is HARD:
            missed = self._variable(upper=inf)
            self.places.append(missed)
            self.rows.append(amount | {missed: -1})
        else:
            super()._charge(amount, weight, **options)


def compact_lp(instance):
    """The model's LP relaxation, which is never above the master's."""
    model = _solve(CompactModel(instance), integer=False)
    return inf if model is None else model.getObjectiveValue()


def best_schedule(instance, nurse_index, rewards):
    """A nurse's choices of least cost less `rewards[day, choice]`, or None. A reward of −∞ bans."""
    nurse = instance.nurses[nurse_index]
    alone = replace(instance, nurses=(nurse,), cover=(), side_rows=(), published=None)
    compact = CompactModel(alone)
    cells = choices(instance)
    for day, variables in enumerate(compact.cells[nurse.id]):
        for cell, variable in variables.items():
            if (reward := rewards[day, cells.index(cell)]) == -inf:
                compact.upper[variable] = 0
            else:
                compact.costs[variable] -= reward
    model = _solve(compact, integer=True)
    if model is None:
        return None
    return [cells.index(cell) for cell in compact.roster(model.getSolution().col_value)[nurse.id]]


def _solve(compact, **options):
    rows = []
    for row in compact.rows:
        terms = {variable: value for variable, value in row.items() if variable != CONSTANT}
        rows.append((-inf, list(terms), list(terms.values()), -row.get(CONSTANT, 0)))
    return minimise(compact.costs, compact.upper, rows, **options)
