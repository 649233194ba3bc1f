from types import SimpleNamespace

import numpy as np

import jaxnrp
from jaxnrp.heuristics.starts import Starts
from jaxnrp.heuristics.subproblem import LnsSubproblem
from jaxnrp.master.interior_master import InteriorMaster
from jaxnrp.solver.run import SolverRun


def test_a_dive_gets_its_skills_before_the_local_search_may_repair_it():
    ward = jaxnrp.Ward("Two posts", days=2, skills=["Lead", "Floor"])
    ward.add_shift("Day")
    ward.add_nurse("RN 01", skills=["Lead", "Floor"])
    ward.add_nurse("RN 02", skills=["Floor"])
    for skill in ("Lead", "Floor"):
        ward.add_cover("Day", skill=skill, min=1)
    run = SolverRun(ward.build(), cuts="none", time_limit=None, seed=0, threads=1, settings=None)
    (group,) = run.prepare(merge_identical=False)
    given = []
    annealer = SimpleNamespace(polish=lambda schedules: given.append(schedules.tolist()) or ())
    generation = run.column_generation(InteriorMaster(group.problem, run.meter))
    rng = np.random.default_rng(0)
    tuning = run.tuning.heuristics
    whole = LnsSubproblem.whole(generation, tuning.diving)
    Starts(whole, group.incumbent, rng, tuning, annealer)._polished(np.full((2, 2), 2, np.int16))
    assert given == [[[1, 1], [2, 2]]]
