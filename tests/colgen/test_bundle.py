import pytest
from jaxnrp.solver.root import Root

import jaxnrp
from jaxnrp.solver.run import SolverRun
from tests.master.test_side_rows import ward_with_side_rows
from tests.oracles.enumeration import full_lp
from tests.pricing.helpers import small_ward

pytestmark = pytest.mark.usefixtures("roomy_tables")

ALWAYS = jaxnrp.Settings(tuning={"bundle.least_height": 1})


@pytest.mark.parametrize("make", [small_ward, ward_with_side_rows])
def test_the_root_after_it_is_the_lp_over_all_schedules(make):
    for ward in map(make, range(4)):
        result = jaxnrp.bound(ward, cuts="none", settings=ALWAYS)
        assert result.root_lp == pytest.approx(full_lp(ward), abs=1e-3)
        assert jaxnrp.verify(ward, result.certificate).valid


def test_alone_it_comes_near_the_lp():
    gaps = []
    for ward in (ward for ward in map(small_ward, range(15)) if full_lp(ward) is not None):
        run = SolverRun(ward, cuts="none", time_limit=None, seed=0, threads=1, settings=None)
        for group in run.prepare(merge_identical=True):
            Root(run, group).generation.bundle(group.problem.unrestricted)
        bound = run.unstaffed_cost + sum(group.bound for group in run.groups)
        gaps.append((full_lp(ward) - bound) / ward.cost_step)
    assert min(gaps) > -1e-6
    assert sum(gap < 0.5 for gap in gaps) >= 0.8 * len(gaps) > 5
