"""The optimum of a ward too big to enumerate, from the compact assignment model."""

from functools import lru_cache
from math import inf

from jaxnrp.model.evaluation import evaluate
from scripts.compact_model import CONSTANT, CompactModel
from tests.oracles.highs import minimise


@lru_cache(maxsize=1024)
def compact_optimum(instance):
    """The least cost of a feasible roster, or None if there is none."""
    compact, rows = CompactModel(instance), []
    for row in compact.rows:
        terms = {variable: value for variable, value in row.items() if variable != CONSTANT}
        rows.append((-inf, list(terms), list(terms.values()), -row.get(CONSTANT, 0)))
    model = minimise(compact.costs, compact.upper, rows, integer=True)
    if model is None:
        return None
    priced = evaluate(instance, compact.roster(model.getSolution().col_value))
    assert priced.feasible
    assert priced.cost == round(model.getObjectiveValue())
    return priced.cost
