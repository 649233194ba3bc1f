from dataclasses import replace
from itertools import product
from random import Random

import jaxnrp
from jaxnrp.model.rules import HARD
from jaxnrp.pricing.compile.own_sums import with_own_sums_as_counts
from tests.oracles.general_wards import own_sum
from tests.oracles.wards import random_ward


def test_restated_sums_leave_the_same_rosters_at_the_same_costs():
    restated_rows = kept_rows = mattered = 0
    for seed in range(16):
        rng = Random(seed)
        ward = replace(random_ward(seed, nurses=1, days=4, shifts=2, skills=0), cover=())
        name = ward.nurses[0].id
        rows = [[None] * 4, rng.choices(ward.shift_ids, k=4)]
        stated = replace(ward, side_rows=tuple(own_sum(ward, name, row, rng) for row in rows))
        restated = with_own_sums_as_counts(stated)
        restated_rows += sum(row.weight == 0 for row in restated.side_rows)
        kept_rows += sum(row.weight is HARD for row in restated.side_rows)
        for row in product((None, *ward.shift_ids), repeat=4):
            free, before, after = (
                jaxnrp.evaluate(w, {name: row}) for w in (ward, stated, restated)
            )
            assert (before.feasible, before.cost) == (after.feasible, after.cost), (seed, row)
            mattered += free.feasible and not after.feasible
    assert restated_rows > kept_rows > 0 < mattered
