import pytest

import jaxnrp
from jaxnrp.report import plots
from tests.experiments.work import step

Figure = pytest.importorskip("matplotlib.figure").Figure

TRACE = [step(1.0, 2.0, converged=False), step(2.0, 9.5, cost=20), step(4.0, 10.5, 5, cost=12)]


def drawn(plot, data):
    ax = Figure().subplots()
    assert plot(data, ax=ax) is ax
    labels = [text.get_text() for text in ax.get_legend().get_texts()]
    return {k: line.get_xydata().tolist() for k, line in zip(labels, ax.lines, strict=True)}


def test_bound_curves_start_at_the_root():
    assert drawn(plots.plot_bound_by_cuts, {"_a": TRACE}) == {"_a": [[0, 9.5], [5, 10.5]]}
    assert drawn(plots.plot_bound_by_time, {"a": TRACE, "b": TRACE[:1]}) == {
        "a": [[2, 9.5], [4, 10.5]],
        "b (root not reached)": [],
    }
    assert drawn(plots.plot_bound_by_time, {"b": TRACE[:1]}) == {"b": [[1, 2]]}


def test_markers_lie_on_their_curve_and_hours_get_a_log_scale():
    for end, scale in ((8.0, "linear"), (28_800.0, "log")):
        ax = plots.plot_bound_by_time({"a": [*TRACE, step(end, 11.0)]}, ax=Figure().subplots())
        marks = ax.collections[0].get_offsets().tolist()
        assert ax.get_xscale() == scale
        assert [y for _, y in marks] == [9.5 if x < 4 else 10.5 for x, _ in marks]
        assert 2 < marks[0][0] < marks[-1][0] < end


def test_cost_starts_at_the_first_roster():
    assert drawn(plots.plot_bound_and_cost, {"a": TRACE}) == {
        "a: cost": [[2, 20], [4, 12]],
        "a: bound": [[1, 2], [2, 10], [4, 11]],
    }


def test_a_profile_counts_the_cases_within_each_factor():
    seconds = {"a": [1, 10, None, None], "b": [5, 5, 2, None]}
    assert drawn(plots.plot_performance_profile, seconds) == {
        "a": [[1, 0.25], [2, 0.5], [6, 0.5]],
        "b": [[1, 0.5], [5, 0.75], [6, 0.75]],
    }
    with pytest.raises(jaxnrp.InputError, match="same cases"):
        plots.plot_performance_profile({"a": [1], "b": []})
