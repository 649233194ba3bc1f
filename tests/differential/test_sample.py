"""A sample of the differential test. `scripts/differential.py --replay SEED` repeats a failure."""

import inspect
from collections import Counter, defaultdict
from itertools import count, product
from math import inf

import pytest

import jaxnrp
from jaxnrp.model import periods
from tests.differential.literal import Literal
from tests.differential.trial import Trial
from tests.differential.wards import METHODS, Frame, WardDraw, build


def sharing_kernels(seeds):
    """These frames share their kernels, which take most of the time."""
    trials = map(Trial, seeds)
    return [t.seed for t in trials if t.frame in ("crowd", "fortnight") and not t.kernel_switches]


SAMPLE = sharing_kernels(range(14))
SAMPLE += [
    2138,  # infeasible, with weights on which the warm start's duals run off to 1e20
    3494,  # unstabilised duals that are too large for fixed point
    3812,  # the same on a side row that no choice counts in
]


def run(seeds, *, with_solver):
    for trial in map(Trial, seeds):
        print("seed", trial.seed, trial.describe())
        if not with_solver or trial.shares_kernels():
            trial.run(with_solver=with_solver)


@pytest.mark.slow
def test_a_sample_gets_no_false_answer_until_bounds_are_rounded_too_far(monkeypatch):
    # One test, so that one process loads the kernels.
    run(SAMPLE, with_solver=True)
    monkeypatch.setattr(jaxnrp.Instance, "cost_step", 77)
    with pytest.raises(AssertionError, match="bound claims"):
        run(SAMPLE, with_solver=True)


@pytest.mark.slow
def test_a_larger_sample_gets_no_false_answer():
    run(sharing_kernels(range(14, 48)), with_solver=True)


@pytest.mark.slow
def test_wards_with_many_counts_get_no_false_answer():
    wanted = {"smoothed duals", "own sums", "max_labels=16", "count duals in a tree"}
    seen = Counter()
    for trial in (Trial(seed, counted=True) for seed in range(100)):
        print("seed", trial.seed, "--counted", trial.describe())
        if trial.shares_kernels():
            trial.run()
            seen += trial.seen
        if wanted <= seen.keys():
            return
    pytest.fail(f"no trial had {wanted - seen.keys()}")


@pytest.mark.slow
@pytest.mark.parametrize("switch", ["layout", "dominance", "completion_bounds", "max_labels"])
def test_a_kernel_switch_gets_no_false_answer(switch):
    drawn = (trial for trial in map(Trial, count()) if switch in trial.kernel_switches)
    trial = next(
        t for t in drawn if t.draw.literal.costs(t.draw.hidden) != {inf} and t.shares_kernels()
    )
    run([trial.seed], with_solver=True)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_frozen_days_lower_a_hard_minimum_to_the_most_that_is_left_in_reach():
    lowered = 0
    for seed in range(35):
        draw = WardDraw(seed, Frame(nurses=1, kinds=1, days=5, shifts=("E", "N")), basic=True)
        [(name, hidden)] = draw.hidden.items()
        rules = [r for r in draw.ward["rules"] if r["weight"] == "hard" and "min" not in r]
        ward = draw.ward | {"rules": rules, "cover": [], "requests": [], "history": []}
        rows = map(list, product((None, "E", "N"), repeat=5))
        rows = [row for row in rows if inf not in Literal(ward).costs({name: row})]
        left = [row for row in rows if row[:2] == hidden[:2]]
        if not left:
            continue
        most, reach = (max(5 - row.count(None) for row in some) for some in (rows, left))
        ward["rules"] = [*rules, {"rule": "shifts", "min": most, "weight": "hard"}]
        ward["published"] = {"roster": draw.hidden, "frozen_until": draw.literal.date(1)}
        instance = build(ward)
        for row in left:
            is_feasible = jaxnrp.evaluate(instance, {name: row}).feasible
            assert is_feasible == (5 - row.count(None) == reach), (seed, row)
        lowered += reach < most
    assert lowered >= 5


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_agreed_cells_excuse_what_they_break_and_no_more():
    excused = 0
    rows = [list(row) for row in product((None, "E", "N"), repeat=5)]
    for seed in range(90):
        draw = WardDraw(
            3 * seed + 2, Frame(nurses=1, kinds=1, days=5, shifts=("E", "N")), basic=True
        )
        [(name, hidden)] = draw.hidden.items()
        draw.ward["shifts"][0] |= {"start": "7:00", "end": "15:00"}
        draw.ward["shifts"][1] |= {"start": "21:00", "end": "7:00"}
        kinds = (draw.count, draw.run, draw.pattern, draw.rest, draw.weekly_rest, draw.days_off)
        rule = kinds[seed % len(kinds)]()
        days = draw.rng.sample(range(5), 3)
        cells = [{"on": draw.literal.date(day), "shift": hidden[day] or "off"} for day in days]
        ward = draw.ward | {"cover": [], "requests": [], "leave": [], "history": [], "fixed": []}
        soft = Literal(ward | {"rules": [rule | {"weight": 1}]})
        units = {
            tuple(row): min(soft.costs({name: row}))
            for row in rows
            if all(row[d] == hidden[d] for d in days)
        }
        least = min(units.values())
        if least and all(0 not in soft.costs({name: row}) for row in rows):
            continue  # the cells are not to blame
        fixed = [{"nurse": name, "agreed": True} | cell for cell in cells]
        instance = build(ward | {"rules": [rule | {"weight": "hard"}], "fixed": fixed})
        kept = {row for row in units if jaxnrp.evaluate(instance, {name: row}).feasible}
        best = {row for row in units if units[row] == least}
        # A run that is too short in any case may have any length, and a rest no other shift in it.
        assert kept, seed
        assert kept == best or (least and rule["rule"] in ("run", "rest")), seed
        excused += least > 0
    assert excused >= 15


@pytest.mark.slow
def test_the_keys_mean_what_they_say_until_a_window_is_dropped(monkeypatch):
    run(range(40), with_solver=False)
    windows = periods._windows
    monkeypatch.setattr(periods, "_windows", lambda *arguments: windows(*arguments)[1:])
    with pytest.raises(AssertionError, match="keys, Ward and convert"):
        run(range(40), with_solver=False)


def test_the_wards_use_every_key_of_the_rules_soft_and_hard():
    keys = defaultdict(set)
    for seed in range(250):
        ward = Trial(seed).draw.ward
        for name in METHODS:
            for entry in ward[name]:
                keys[name, entry.get("weight") == "hard"].update(entry)
    # Names for the report, and the spellings that `convert` needs for the benchmarks.
    left_out = {"self", "label", "continues", "neutral", "off_amounts", "symbols", "moves"}
    assert {"start", "end"} <= keys["nurses", False]
    assert "booked" in keys["shifts", False]
    assert keys["balances", False]
    for name in ("rules", "staffing", "pairs", "requests"):
        known = set(inspect.signature(getattr(jaxnrp.Ward, METHODS[name])).parameters)
        assert known - left_out == keys[name, True] - {"label"} == keys[name, False] - {"label"}
