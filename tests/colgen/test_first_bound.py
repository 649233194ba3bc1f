import numpy as np

import jaxnrp
from jaxnrp.colgen.first_bound import FirstBound
from jaxnrp.master.decomposition import decompose
from jaxnrp.pricing.compile.tables import build_tables
from jaxnrp.proof.fingerprint import fingerprint
from tests.oracles.enumeration import full_lp
from tests.oracles.general_wards import general_ward


def test_the_ascent_rises_towards_the_lp_and_its_bounds_pass_the_checker():
    risen = 0
    for seed in range(14):
        ward = general_ward(seed, nurses=3, days=5, shifts=2, skills=0)
        if (lp := full_lp(ward)) is None:
            continue
        (problem,), _ = decompose(ward, merge_identical=False)
        rng = np.random.default_rng(seed)
        first = FirstBound(problem, problem.unrestricted, build_tables(ward), rng, work=seed % 2)
        bounds = list(first.ascend(lp))
        best = max(bounds, key=lambda bound: bound.value)
        assert best.value <= lp + 1e-6
        risen += best.value > 0.9 * lp + 0.1 * bounds[0].value > bounds[0].value
        certificate = jaxnrp.Certificate(
            instance=ward.name,
            fingerprint=fingerprint(ward),
            lower_bound=best.rounded,
            groups=(best.certificate(),),
        )
        assert jaxnrp.verify(ward, certificate).valid
    assert risen >= 3
