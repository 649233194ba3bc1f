"""scripts/cut_study.py, on a small ward and on made-up samples."""

from pathlib import Path

import numpy as np
import pytest

import jaxnrp
from tests.cuts.wards import seeds_with_a_gap
from tests.pricing.helpers import small_ward


@pytest.mark.slow
def test_it_learns_what_makes_a_cut_worthy_and_chooses_by_that(roomy_tables, monkeypatch, tmp_path):
    monkeypatch.syspath_prepend(Path(__file__).parents[1] / "scripts")
    import cut_choices
    import cut_study

    features = np.random.default_rng(0).normal(size=(500, len(cut_choices.FEATURES)))
    weights = cut_study.train(features, np.exp(features[:, 0]))
    assert weights == pytest.approx(np.eye(len(weights))[0], abs=0.05)
    (tmp_path / "cut_model.py").write_text(f"WEIGHTS = {weights.round().tolist()}")
    monkeypatch.syspath_prepend(tmp_path)

    def selector(lp, cuts, limit):
        chosen = cut_choices.learned(lp, cuts, limit)
        assert lp.violations(chosen)[0] == pytest.approx(lp.violations(cuts).max())
        return chosen

    assert jaxnrp.bound(small_ward(seeds_with_a_gap()[0]), selector=selector).cuts > 0
