import pytest

import jaxnrp
from jaxnrp import Settings
from jaxnrp.solver.tuning import parameters, tuned
from tests.pricing.helpers import small_ward


def test_equal_tunings_are_equal_settings():
    first = Settings(tuning={"tree.candidates": 2, "diving.allowance": 1})
    second = Settings(tuning=[("diving.allowance", 1.0), ("tree.candidates", 2)])
    assert (first, hash(first)) == (second, hash(second))
    assert Settings(tuning=parameters()) == Settings() != first
    assert tuned(dict(first.tuning)).heuristics.diving.allowance == 1


@pytest.mark.parametrize(
    ("tuning", "message"),
    [
        ({"tree.candidate": 2}, "did you mean 'tree.candidates'"),
        ({"tree.candidates": 2.5}, "whole number"),
        ({"tree.candidates": 0}, "above 0"),
        ({"diving.allowance": float("nan")}, "number"),
        (3, "map names to numbers"),
    ],
)
def test_bad_tuning_is_named(tuning, message):
    with pytest.raises(jaxnrp.InputError, match=message):
        Settings(tuning=tuning)


@pytest.mark.usefixtures("roomy_tables")
def test_tuning_reaches_its_component():
    def ascent_steps(steps):
        settings = Settings(tuning={"colgen.ascent_steps": steps})
        trace = jaxnrp.bound(small_ward(1), cuts="none", settings=settings, threads=1).trace
        return max(row.iterations for row in trace if row.phase == "ascent")

    assert ascent_steps(3) < ascent_steps(9)
