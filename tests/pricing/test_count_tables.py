"""Tables of counts, against the evaluator on every schedule."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from jaxnrp.model.evaluation import evaluate_schedule
from jaxnrp.model.instance import Contract
from jaxnrp.model.rules import Count, Total
from jaxnrp.pricing.compile import count_tables
from jaxnrp.pricing.compile.count_tables import CountTables
from tests.oracles.general_wards import with_counts
from tests.oracles.wards import random_ward


def counting_nurse(seed, days):
    ward = with_counts(random_ward(seed, nurses=1, days=days, shifts=3, skills=0), seed)
    nurse = ward.nurses[0]
    counts = tuple(rule for rule in nurse.contract.rules if isinstance(rule, Total | Count))
    return ward, replace(nurse, contract=Contract("Counts", counts), requests=())


@pytest.mark.parametrize("most_tallies", [2, count_tables.MOST_TALLIES], ids=["by sum", "joint"])
def test_a_schedule_costs_what_its_points_do_and_lacks_one_only_if_infeasible(
    most_tallies, monkeypatch
):
    monkeypatch.setattr(count_tables, "MOST_TALLIES", most_tallies)
    seen = set()
    for seed in range(12):
        ward, nurse = counting_nurse(seed, days=4)
        tables = list(CountTables(ward).of(nurse))
        costs = [
            dict(zip(map(tuple, own.points.tolist()), own.cost.tolist(), strict=True))
            for own in (table.penalties for table in tables)
        ]
        for row in product(range(4), repeat=4):
            cost = sum(
                at.get(tuple(sum(t.amounts[row[d]] for d in t.days) for t in table.tallies), np.inf)
                for table, at in zip(tables, costs, strict=True)
            )
            true = evaluate_schedule(ward, nurse, [(None, *ward.shift_ids)[a] for a in row])
            assert cost == (true.cost if true.feasible else np.inf), (seed, row)
            seen.add(true.feasible)
    assert seen == {True, False}


def test_at_any_duals_a_corner_is_as_cheap_as_any_point():
    rng = np.random.default_rng(0)
    points = corners = 0
    for seed in range(20):
        ward, nurse = counting_nurse(seed, days=9)
        for own in {table.penalties for table in CountTables(ward).of(nurse)}:
            if not len(own.cost):
                continue
            sizes = np.geomspace(0.1, 10 * (own.cost.max() + 1), 400)
            prices = own.cost[:, None] + own.points @ (
                rng.normal(size=(own.points.shape[1], 400)) * sizes
            )
            assert prices[own.corners].min(axis=0) == pytest.approx(prices.min(axis=0))
            points += len(own.cost)
            corners += len(own.corners)
    assert 0 < corners < points / 2
