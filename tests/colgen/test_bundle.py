import numpy as np
import pytest

import jaxnrp
from jaxnrp.colgen.bundle import proximal_bundle
from jaxnrp.colgen.interface import WarmStart
from jaxnrp.solver.parts.root import Root
from tests.master.test_side_rows import ward_with_side_rows
from tests.oracles.enumeration import full_lp
from tests.pricing.helpers import small_ward
from tests.seeds import over_seeds
from tests.solver.by_hand import new_part, prepared

pytestmark = pytest.mark.usefixtures("roomy_tables")


@over_seeds(4, 8)
@pytest.mark.parametrize("make", [small_ward, ward_with_side_rows])
def test_the_root_after_it_is_the_lp_over_all_schedules(make, seeds):
    for ward in map(make, seeds):
        result = jaxnrp.bound(ward, cuts="none", settings=jaxnrp.Settings(without="frank_wolfe"))
        assert result.root_lp == pytest.approx(full_lp(ward), abs=1e-3)
        assert result.root_lp is None or "bundle" in result.parts
        assert jaxnrp.verify(ward, result.certificate).valid


def test_alone_it_comes_near_the_lp():
    gaps = []
    for ward in (ward for ward in map(small_ward, range(15)) if full_lp(ward) is not None):
        run = prepared(ward, merge_identical=True)
        for board in run.boards:
            generation = new_part(Root, run, board).generation
            generation.enter(board.problem.unrestricted, None)
            start = WarmStart(np.zeros(board.problem.row_count))
            tuning = generation.options.tuning.bundle
            proximal_bundle(generation.relaxation(), start, tuning, generation.note)
        bound = run.unstaffed_cost + sum(board.bound for board in run.boards)
        gaps.append((full_lp(ward) - bound) / ward.cost_step)
    assert min(gaps) > -1e-6
    assert sum(gap < 0.5 for gap in gaps) >= 0.8 * len(gaps) > 5
