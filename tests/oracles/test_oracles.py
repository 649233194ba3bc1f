from collections import defaultdict
from dataclasses import fields
from itertools import product
from typing import get_args

import pytest

from jaxnrp.model.evaluation import evaluate_schedule
from jaxnrp.model.roster import choices
from jaxnrp.model.rules import HARD, Request, Rule
from tests.oracles.compact import compact_optimum
from tests.oracles.enumeration import all_schedules, full_lp, optimum
from tests.oracles.wards import random_ward

SEEDS = range(28, 42)


def test_wards_use_every_rule_and_option():
    values = defaultdict(set)
    for seed in range(40):
        for nurse in random_ward(seed).nurses:
            for rule in (*nurse.contract.rules, *nurse.requests):
                for field in fields(rule):
                    values[type(rule), field.name].add(getattr(rule, field.name))
    assert all(len(seen) > 1 for seen in values.values())
    assert all(HARD in values[kind, "weight"] for kind in (*get_args(Rule), Request))


@pytest.mark.parametrize("seed", range(4))
def test_enumeration_equals_pricing_each_schedule_whole(seed):
    ward = random_ward(seed, nurses=2, days=3, skills=2)
    cells = choices(ward)
    for index, nurse in enumerate(ward.nurses):
        expected = {}
        for row in product(range(len(cells)), repeat=ward.days):
            priced = evaluate_schedule(ward, nurse, [cells[choice] for choice in row])
            if priced.feasible:
                expected[row] = priced.cost
        rows, costs = all_schedules(ward, index)
        assert dict(zip(map(tuple, rows.tolist()), costs, strict=True)) == expected


@pytest.mark.parametrize("seed", SEEDS)
def test_the_compact_model_equals_enumeration(seed):
    for ward in (
        random_ward(seed, days=4),
        random_ward(seed, nurses=2, days=8, shifts=1, skills=0),
    ):
        assert compact_optimum(ward) == optimum(ward)


def test_some_wards_have_a_gap_and_some_no_roster():
    wards = [random_ward(seed, days=4) for seed in SEEDS]
    feasible = [ward for ward in wards if optimum(ward) is not None]
    assert len(wards) / 2 < len(feasible) < len(wards)
    assert sum(optimum(ward) > full_lp(ward) + 0.5 for ward in feasible) >= 3
