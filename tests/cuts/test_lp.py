"""`jaxnrp.LP`, against HiGHS, the pricer, and the definition of a cut."""

import pickle
from dataclasses import FrozenInstanceError, replace

import highspy
import numpy as np
import pytest

import jaxnrp
from jaxnrp.model.instance import Cover
from tests.cuts.wards import seeds_with_a_gap, tripled, two_groups, wild_cuts
from tests.oracles.general_wards import general_ward
from tests.pricing.helpers import DAYS, NURSES, SHIFTS, SKILLS, small_ward

pytestmark = pytest.mark.usefixtures("roomy_tables")


def wards():
    """With cuts, identical nurses, several groups, cover that none can staff, and side rows."""
    first, second, _ = map(small_ward, seeds_with_a_gap())
    unstaffed = Cover(day=0, shift="S0", skill="none", target=2, under_weight=3 * first.cost_step)
    both = two_groups(first)
    yield from (second, tripled(first))
    yield replace(both, skills=(*both.skills, "none"), cover=(*both.cover, unstaffed))
    for seed in range(6):
        drawn = general_ward(seed, nurses=NURSES, days=DAYS, shifts=SHIFTS, skills=SKILLS)
        yield replace(second, side_rows=drawn.side_rows)


def solved(path):
    model = highspy.Highs()
    model.setOptionValue("output_flag", False)
    assert model.readModel(str(path)) == highspy.HighsStatus.kOk
    model.run()
    return model


@pytest.mark.slow
def test_highs_solves_each_file_to_the_value(tmp_path):
    names = set()
    for ward in wards():
        seen = []
        result = jaxnrp.bound(
            ward, separator=seen.append, settings=jaxnrp.Settings(cuts_per_round=1)
        )
        if result.status == "infeasible":
            assert result.lp is None
            continue
        assert result.lp.value == result.cut_lp
        for lp in (*seen[-2:], pickle.loads(pickle.dumps(result)).lp):
            for path in (tmp_path / "master.mps", tmp_path / "master.lp"):
                lp.write(path)
                model = solved(path)
                assert model.getObjectiveValue() == pytest.approx(lp.value, abs=1e-6)
                names |= {*model.getLp().row_names_, *model.getLp().col_names_}
    assert {"nurse_0", "cut_0", "side_0", "schedule_0", "short_side_0", "unstaffed"} <= names
    with pytest.raises(jaxnrp.InputError, match=r"\.mps or \.lp"):
        lp.write(tmp_path / "master.txt")


@pytest.mark.slow
def test_at_its_duals_no_schedule_beats_those_with_weight():
    with_side_duals = with_cut_duals = 0
    for ward in wards():
        if len(ward.skills) > SKILLS or not (lp := jaxnrp.bound(ward).lp):
            continue
        duals = {"cuts": lp.cuts, "cut_duals": lp.cut_duals, "side_duals": lp.side_duals}
        pricer = jaxnrp.Pricer(ward)
        best = pricer.price(lp.duals, **duals).reduced_costs
        assert lp.weights.sum() == pytest.approx(len(ward.nurses))
        for column in np.flatnonzero(lp.weights):
            nurse, schedule = lp.nurses[column], lp.schedules[column]
            bans = np.zeros((len(ward.nurses), DAYS, SHIFTS * SKILLS), bool)
            bans[nurse] = schedule[:, None] != np.arange(1, SHIFTS * SKILLS + 1)
            only = {"bans": bans.reshape(-1, *lp.duals.shape), "must_work": bans.sum(2) == 3}
            own = pricer.price(lp.duals, **duals, **only).reduced_costs[nurse]
            assert own == pytest.approx(best[nurse], abs=0.01)
        assert (lp.violations(lp.cuts) < 1e-6).all()
        with_side_duals += lp.side_duals.any()
        with_cut_duals += lp.cut_duals.any()
    assert with_side_duals and with_cut_duals


def test_violations_are_as_a_cut_defines_them():
    ward = small_ward(seeds_with_a_gap()[0])
    lp = jaxnrp.bound(ward, cuts="none").lp
    cuts = wild_cuts(lp, np.random.default_rng(0))
    works = (lp.schedules[..., None] == np.arange(1, SHIFTS * SKILLS + 1)).reshape(
        len(lp.nurses), -1
    )
    minimum, target = np.zeros((2, DAYS, SHIFTS, SKILLS), int)
    for c in ward.cover:
        at = c.day, ward.shift_ids.index(c.shift), ward.skills.index(c.skill)
        minimum[at], target[at] = c.minimum, c.target
    shortfall = (target.ravel() - lp.weights @ works).clip(0)

    def violation(cut):
        right = sum(u * minimum.flat[cell] for cell, u in cut.minimum)
        right += sum(u * target.flat[cell] for cell, u in cut.target) + sum(
            dict(cut.nurses).values()
        )
        touched = sum(u * works[:, cell] for cell, u in cut.minimum + cut.target)
        touched += [dict(cut.nurses).get(nurse, 0) for nurse in lp.nurses]
        left = (
            np.ceil(touched / cut.denominator) @ lp.weights
            + shortfall[list(dict(cut.target))].sum()
        )
        return np.ceil(right / cut.denominator) - left

    assert lp.violations(cuts) == pytest.approx(list(map(violation, cuts)), abs=1e-6)
    assert lp.violations(cuts).max() > 0


def test_it_is_read_only():
    lp = jaxnrp.bound(small_ward(seeds_with_a_gap()[0])).lp
    for name in ("schedules", "nurses", "weights", "duals", "side_duals", "cut_duals"):
        with pytest.raises(ValueError, match="read-only"):
            getattr(lp, name)[...] = 0
    with pytest.raises(FrozenInstanceError):
        lp.weights = None
