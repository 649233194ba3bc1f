"""Periods and windows as label resources, against enumeration under the plain evaluator."""

from dataclasses import replace

import numpy as np
import pytest

import jaxnrp
from jaxnrp.model.instance import Contract
from jaxnrp.model.rules import HARD, Count
from tests.oracles.general_wards import general_ward
from tests.pricing.helpers import DAYS, NURSES, SHIFTS, SKILLS, assert_exact, random_arguments

pytestmark = pytest.mark.usefixtures("roomy_tables")


def counting_ward(seed):
    """A ward with general rules, whose first nurse has nothing but overlapping counts."""
    ward = general_ward(seed, side_rows=0, nurses=NURSES, days=DAYS, shifts=SHIFTS, skills=SKILLS)
    rng = np.random.default_rng(seed)

    def count(**period):
        amounts = tuple(zip(ward.shift_ids, rng.integers(1, 6, SHIFTS).tolist(), strict=True))
        least = int(rng.choice([0, 2, 4]))
        return Count(
            label="Count",
            weight=HARD if rng.random() < 0.25 else int(rng.integers(1, 9)),
            amounts=amounts,
            minimum=least,
            maximum=least + int(rng.integers(2, 7)),
            per=int(rng.choice([1, 1, 2, 3])),
            squared=bool(rng.random() < 0.5),
            **period,
        )

    rules = (
        count(window=2),
        count(window=3),
        count(each="week"),
        count(days=frozenset({0, 2, 3, 5}), off_amounts=((2, 3), (4, 1), (5, 7))),
    )
    first = replace(ward.nurses[0], contract=Contract("Counts", rules))
    return replace(ward, nurses=(first, *ward.nurses[1:]))


@pytest.mark.parametrize(("columns", "cuts"), [(1, 0), (8, 12)])
def test_pricing_with_counts_is_that_of_enumeration(columns, cuts):
    relaxed = 0
    for seed in range(12):
        ward = counting_ward(seed)
        arguments = random_arguments(seed, cuts=cuts)
        pricer = jaxnrp.Pricer(ward, columns=columns, max_capacity=16_384)
        relaxed += pricer._engine.tables.nurses.counts.is_relaxed().sum()
        assert_exact(ward, pricer.price(**arguments), arguments)
    assert relaxed > 50


def test_dominance_alone_keeps_the_best_schedule():
    """Without completion bounds every label is held against its representatives, on every day."""
    for seed in range(12):
        ward = counting_ward(seed)
        arguments = random_arguments(seed, cuts=0)
        pricer = jaxnrp.Pricer(ward, bounds=False, max_capacity=16_384)
        assert_exact(ward, pricer.price(**arguments), arguments)
