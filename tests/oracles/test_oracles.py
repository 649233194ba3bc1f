from collections import defaultdict
from dataclasses import fields, replace
from itertools import product
from random import Random
from typing import get_args

import pytest

from jaxnrp.model.evaluation import evaluate, evaluate_schedule
from jaxnrp.model.roster import choices
from jaxnrp.model.rules import HARD, Request, Rule, SideRow
from tests.oracles.compact import compact_optimum
from tests.oracles.enumeration import all_schedules, full_lp, optimum
from tests.oracles.general_wards import general_ward
from tests.oracles.wards import Draw, random_ward

SEEDS = range(28, 42)


def test_wards_use_every_rule_and_option():
    values = defaultdict(set)
    for ward in (draw(seed) for seed in range(40) for draw in (random_ward, general_ward)):
        rules = [rule for nurse in ward.nurses for rule in (*nurse.contract.rules, *nurse.requests)]
        for rule in (*rules, *ward.side_rows, *(t for row in ward.side_rows for t in row.terms)):
            for field in fields(rule):
                values[type(rule), field.name].add(getattr(rule, field.name))
    left_out = {"share", "label", "subject", "is_pair", "carried", "periods"}
    left_out |= {"agreed", "zero", "fault", "begins"}  # only readers and messages use these
    assert {name for (_, name), seen in values.items() if len(seen) == 1} <= left_out
    assert all(HARD in values[kind, "weight"] for kind in (*get_args(Rule), Request, SideRow))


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
        general_ward(seed, days=4),
    ):
        assert compact_optimum(ward) == optimum(ward)


def test_the_compact_model_prices_a_fixed_schedule_as_the_evaluator_does():
    outcomes = set()
    for seed in range(100):
        ward = general_ward(seed, nurses=1, days=17, skills=0)
        ward = replace(ward, cover=())
        row = Draw(Random(seed), ward).schedule(ward.nurses[0])
        fixed = [
            Request(label="Fixed", weight=HARD, day=day, shifts=frozenset([cell]), wanted=True)
            for day, cell in enumerate(row)
        ]
        ward = replace(ward, nurses=(replace(ward.nurses[0], requests=tuple(fixed)),))
        priced = evaluate(ward, {"N0": row})
        assert compact_optimum(ward) == (priced.cost if priced.feasible else None)
        outcomes.add(priced.feasible)
    assert outcomes == {True, False}


def test_some_wards_have_a_gap_and_some_no_roster():
    wards = [random_ward(seed, days=4) for seed in SEEDS]
    feasible = [ward for ward in wards if optimum(ward) is not None]
    assert len(wards) / 2 < len(feasible) < len(wards)
    assert sum(optimum(ward) > full_lp(ward) + 0.5 for ward in feasible) >= 3
