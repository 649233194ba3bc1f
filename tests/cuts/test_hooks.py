"""A caller's separator and selector, of good will and of bad."""

import threading
import time
import traceback
from dataclasses import replace

import numpy as np
import pytest

import jaxnrp
from jaxnrp import Cut, Settings
from jaxnrp.master.decomposition import decompose
from tests.cuts.wards import seeds_with_a_gap, tripled, two_groups, wild_cuts
from tests.oracles.compact import compact_optimum
from tests.pricing.helpers import small_ward

pytestmark = [
    pytest.mark.usefixtures("roomy_tables"),
    pytest.mark.filterwarnings("ignore:a cut is taken without"),
]


@pytest.fixture
def ward():
    return small_ward(seeds_with_a_gap()[0])


@pytest.mark.slow
def test_cuts_at_random_lift_the_bound_and_never_past_the_optimum():
    rng, lifted = np.random.default_rng(0), 0
    wards = [small_ward(seed) for seed in seeds_with_a_gap()]
    for ward in (*wards, tripled(wards[0]), two_groups(wards[0])):
        result = jaxnrp.bound(
            ward,
            cuts="none",
            round_limit=3,
            separator=lambda lp: wild_cuts(lp, rng),
            selector=lambda lp, cuts, limit: [*wild_cuts(lp, rng, 30), *cuts],
        )
        assert result.root_lp <= result.cut_lp <= result.lower_bound + 1e-3
        assert result.lower_bound <= compact_optimum(ward)
        verdict = jaxnrp.verify(ward, result.certificate)
        assert (verdict.valid, verdict.lower_bound) == (True, result.lower_bound)
        lifted += result.cut_lp > result.root_lp + 1e-3
    assert lifted >= 3


@pytest.mark.slow
def test_solve_takes_them_too_and_certifies_its_optimum(ward):
    rng, chosen = np.random.default_rng(0), []
    result = jaxnrp.solve(
        ward,
        cuts="none",
        certify=True,
        node_limit=1000,
        settings=Settings(tuning={"tree.work_before_cuts": 1e-9}),
        separator=lambda lp: wild_cuts(lp, rng),
        selector=lambda lp, cuts, limit: chosen.append(cuts[0]) or cuts[:1],
    )
    assert 0 < result.cuts <= len(chosen)
    assert result.cost == compact_optimum(ward)
    assert jaxnrp.verify(ward, result.certificate, roster=result.roster).optimal


def test_a_selector_sees_the_violated_cuts_in_the_order_of_the_default(ward):
    def passing_on(lp, cuts, limit):
        assert limit == 1 and (lp.violations(cuts) > 0).all()
        return iter(cuts[:limit])

    def bound(selector):
        return jaxnrp.bound(ward, selector=selector, settings=Settings(cuts_per_round=1))

    default = bound(None).lp.cuts
    assert default == bound(passing_on).lp.cuts == bound(lambda lp, cuts, limit: cuts).lp.cuts
    assert default != bound(lambda lp, cuts, limit: cuts[::-1]).lp.cuts


@pytest.mark.parametrize("answer", [[], None, [Cut(2, nurses=((0, 1),))]])
def test_no_violated_cut_from_the_selector_ends_the_loop(ward, answer):
    calls = []
    result = jaxnrp.bound(ward, selector=lambda *_: calls.append(1) or answer)
    assert (result.status, result.cuts, len(calls)) == ("converged", 0, 1)


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (Cut(2), "returns a list of cuts"),
        ([(2, ((0, 1),))], "expected a jaxnrp.Cut"),
        ([Cut(1)], "denominator must be"),
        ([Cut(2.0)], "denominator must be"),
        ([Cut(2, minimum=(0, 1))], "pairs"),
        ([Cut(2, minimum=((-1, 1),))], "an index in a cut"),
        ([Cut(2, target=((24, 1),))], "an index in a cut"),
        ([Cut(2, nurses=((3, 1),))], "an index in a cut"),
        ([Cut(2, target=((0, -1),))], "numerator"),
        ([Cut(2, target=((0, 0.5),))], "numerator"),
        ([Cut(3, target=((0, 1), (0, 1)))], "one row twice"),
    ],
)
def test_a_malformed_cut_is_refused(ward, answer, cause):
    for hook in ("separator", "selector"):
        with pytest.raises(jaxnrp.InputError, match=cause):
            jaxnrp.bound(ward, **{hook: lambda *_: answer})


@pytest.mark.slow
def test_a_cell_without_a_row_is_left_out_with_a_warning(ward):
    ward = two_groups(ward)
    first, second = decompose(ward, merge_identical=True)[0][:2]
    stray = (int(second.cells[-1]), np.int64(1))

    def straying(lp, cuts, limit):
        is_first = lp.nurses[0] in first.nurses
        return [replace(cut, target=[stray, *cut.target]) for cut in cuts] if is_first else cuts

    with pytest.warns(UserWarning, match="without its cells that have no row"):
        strayed = jaxnrp.bound(ward, selector=straying)
    assert strayed.lp.cuts == jaxnrp.bound(ward).lp.cuts != ()
    with pytest.raises(ValueError, match="a row that its group lacks"):
        first.cut_rows([Cut(2, target=(stray,))])


@pytest.mark.parametrize("kind", [KeyError, MemoryError, StopIteration, SystemExit])
def test_an_exception_reaches_the_caller_with_its_traceback(ward, kind):
    def my_separator(lp):
        raise kind("mine")

    with pytest.raises(kind, match="mine") as caught:
        jaxnrp.bound(ward, separator=my_separator)
    assert traceback.extract_tb(caught.tb)[-1].name == "my_separator"


def test_they_are_never_called_two_at_a_time(ward):
    busy, threads = threading.Lock(), set()

    def separator(lp):
        assert busy.acquire(blocking=False)
        threads.add(threading.get_ident())
        time.sleep(0.05)
        busy.release()

    jaxnrp.bound(two_groups(ward), separator=separator, threads=4)
    assert len(threads) > 1


def test_a_hook_must_be_a_function(ward):
    with pytest.raises(jaxnrp.InputError, match="the selector must be a function"):
        jaxnrp.solve(ward, selector="mine:choose")
