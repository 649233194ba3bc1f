"""What every separator promises, and how close each search comes to enumeration."""

from dataclasses import replace
from functools import partial
from itertools import combinations_with_replacement, product

import numpy as np
import pytest

from jaxnrp.cuts import mip
from jaxnrp.cuts.local_search import separate_by_local_search
from jaxnrp.cuts.mip import separate_rank_one, separate_zero_half_mip
from jaxnrp.cuts.nurse_rows import with_best_nurses
from jaxnrp.cuts.parity import separate_zero_half
from jaxnrp.cuts.rows import cover_rows, to_cut
from jaxnrp.cuts.subset_row import separate_subset_rows
from jaxnrp.proof.cut import Cut
from tests.cuts.points import (
    SMALL,
    all_schedules,
    best_violation,
    greatest_violation,
    inequality,
    never,
    random_point,
    violation,
)


def seeded(separator, **options):
    return lambda point, **common: separator(
        point, rng=np.random.default_rng(0), **options, **common
    )


SEPARATORS = {
    "subset rows": separate_subset_rows,
    "rank one": partial(separate_rank_one, denominator=3, time_limit=60),
    "zero-half MIP": partial(separate_zero_half_mip, time_limit=60),
    "parity": seeded(separate_zero_half, effort=20),
    "local search": seeded(separate_by_local_search, effort=4),
}
each_separator = pytest.mark.parametrize("separate", SEPARATORS.values(), ids=SEPARATORS)
POINTS = [random_point(seed, SMALL) for seed in range(24)]
SCHEDULES = all_schedules(SMALL)
# One nurse, then two identical ones.
ROSTERS = np.array(
    [
        (first, *pair)
        for first, pair in product(
            range(len(SCHEDULES)), combinations_with_replacement(range(len(SCHEDULES)), 2)
        )
    ]
)
STAFFED = SCHEDULES[ROSTERS].sum(axis=1)


def least_slack(point, cut):
    """Over every roster that meets the minimum cover."""
    cells, nurses, short, right = inequality(point, cut)
    touched = (SCHEDULES @ cells)[ROSTERS] + np.repeat(nurses, point.copies)
    shortfall = np.maximum(point.target - STAFFED, 0) @ short
    left = np.ceil(touched / cut.denominator).sum(axis=1) + shortfall
    return left[(point.minimum <= STAFFED).all(axis=1)].min() - right


@each_separator
def test_cuts_are_violated_in_order_and_remove_no_roster(separate):
    slacks = []
    for point in POINTS:
        cuts = separate(point, limit=4, stop=never)
        amounts = np.array([violation(point, cut) for cut in cuts])
        assert len(set(cuts)) == len(cuts) <= 4
        assert (amounts >= 1e-3).all()
        assert (np.diff(amounts) <= 1e-9).all()
        for cut in cuts:
            for pairs in (cut.minimum, cut.target, cut.nurses):
                assert list(pairs) == sorted(dict(pairs).items())
                assert all(type(u) is int and 0 < u < cut.denominator for _, u in pairs)
            slacks.append(least_slack(point, cut))
    assert min(slacks) == 0


@each_separator
@pytest.mark.parametrize("demand", [0, 1])
def test_an_integer_point_has_no_cut(separate, demand):
    point = POINTS[0]
    staffed = point.copies @ point.works[[0, -1]]
    point = replace(
        point,
        works=point.works[[0, -1]],
        owner=np.arange(2),
        weight=point.copies.astype(float),
        minimum=staffed * demand,
        target=staffed * demand,
        shortfall=np.zeros(len(staffed)),
    )
    assert separate(point, limit=5, stop=never) == []


@each_separator
def test_a_run_repeats_and_a_stop_ends_it(separate):
    point, cuts = next((p, cuts) for p in POINTS if (cuts := separate(p, limit=5, stop=never)))
    assert separate(point, limit=5, stop=never) == cuts
    assert separate(point, limit=5, stop=lambda: True) == []


@pytest.mark.parametrize(("name", "nurse_rows"), [("zero-half MIP", False), ("parity", True)])
def test_finds_the_most_violated_zero_half_cut(name, nurse_rows):
    expected = [greatest_violation(p, 2, nurse_rows=nurse_rows) for p in POINTS]
    found = [best_violation(p, SEPARATORS[name](p, limit=100, stop=never)) for p in POINTS]
    assert found == pytest.approx(expected, abs=1e-9)
    assert sum(amount > 0.1 for amount in expected) >= 3


@pytest.mark.parametrize("name", ["rank one", "local search"])
def test_is_as_good_as_any_cut_in_thirds_on_cover_rows(name):
    points = [random_point(seed, (1,) * 5, (1, 1)) for seed in range(1, 37, 3)]
    expected = np.array([greatest_violation(p, 3) for p in points])
    found = [best_violation(p, SEPARATORS[name](p, limit=5, stop=never)) for p in points]
    assert (found >= expected - 1e-9).all()
    assert (expected > 0.1).sum() >= 3


@pytest.mark.parametrize("denominator", [2, 3, 4])
def test_nurse_multipliers_are_the_best_for_any_cover_multipliers(denominator):
    rng, with_nurses = np.random.default_rng(denominator), 0
    for point in POINTS[:12]:
        rows = cover_rows(point, denominator)
        numerators = rng.integers(denominator, size=(4, len(rows)))
        choices = np.array(list(product(range(denominator), repeat=len(point.nurses))))
        found = with_best_nurses(point, rows, denominator, numerators)
        for on_rows, cut in zip(numerators, found, strict=True):
            others = (to_cut(point, rows, denominator, on_rows, choice) for choice in choices)
            assert violation(point, cut) == pytest.approx(max(violation(point, c) for c in others))
            with_nurses += bool(cut.nurses)
    assert with_nurses > 0


def test_a_point_measures_violation_as_defined():
    cut = Cut(5, minimum=((1, 2), (7, 4)), target=((7, 3), (16, 1)), nurses=((7, 3),))
    for point in POINTS:
        assert point.violation(cut) == pytest.approx(violation(point, cut))


def test_windows_find_cuts_when_the_whole_mip_gets_no_time(monkeypatch):
    monkeypatch.setattr(mip, "_FIRST_SHARE", 0)
    sizes, solve = [], mip.solve_separation

    def recorded(rows, *arguments, **options):
        sizes.append(len(set(rows.day)))
        return solve(rows, *arguments, **options)

    monkeypatch.setattr(mip, "solve_separation", recorded)
    for point in POINTS[:12]:
        cuts = separate_zero_half_mip(point, time_limit=60, limit=100, stop=never)
        assert best_violation(point, cuts) == pytest.approx(greatest_violation(point, 2), abs=1e-9)
    assert {3, 4} <= set(sizes)
